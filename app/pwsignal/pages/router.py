"""All pages in one router."""

from fastapi import APIRouter

from pwsignal.api.dependencies import Dependencies
from pwsignal.api.route import route_class
from pwsignal.pages import account, assets, login, register, reset
from pwsignal.pages.console import overview, rotation
from pwsignal.pages.console.access import Access
from pwsignal.pages.replies import Replies


def build_pages(needs: Dependencies) -> APIRouter:
    """Raises `SetupError` for an unusable `templates_dir` or `redirect_origins`."""
    events = needs.core.events
    replies = Replies(needs.core, needs.core.settings.templates_dir)
    users = APIRouter(route_class=route_class(events, replies.failure), include_in_schema=False)
    for flow in (login, register, reset, account):
        flow.add_routes(users, needs, replies)
    assets.add_routes(users)

    # No overrides here: the scripts and origins that a host adds have no business in the console.
    access = Access(needs, Replies(needs.core))
    operators = APIRouter(route_class=route_class(events, access.failure), include_in_schema=False)
    for part in (overview, rotation):
        part.add_routes(operators, needs.core, access)
    return APIRouter(routes=[*users.routes, *operators.routes])
