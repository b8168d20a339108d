"""A guard for paths of any ASGI application."""

import posixpath
from collections.abc import Iterable
from urllib.parse import quote, urlencode

from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from pwsignal.api.identity import session_token
from pwsignal.api.problems import problem
from pwsignal.errors import InvalidToken, PwSignalError
from pwsignal.facade import PwSignal

_POLICY_VIOLATION = 1008


class PwSignalMiddleware:
    """Requires a session for `paths` and all below them, except `exempt` and all below those.

    The application finds the `User` in `scope["user"]`, which is Starlette's `request.user`.
    Without a session, a browser that asks for a page is sent to `login_url` if there is one; any
    other request gets 401, and a WebSocket is refused.
    """

    def __init__(
        self,
        app: ASGIApp,
        auth: PwSignal,
        *,
        paths: Iterable[str] = ("/",),
        exempt: Iterable[str] = (),
        login_url: str | None = None,
    ) -> None:
        self._app = app
        self._sessions = auth.accounts.sessions
        self._paths = _prefixes(paths)
        self._exempt = _prefixes(exempt)
        self._login_url = login_url

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] in ("http", "websocket") and self._guards(scope):
            connection = HTTPConnection(scope)
            try:
                scope["user"] = await self._sessions.authenticate(session_token(connection))
            except PwSignalError as error:
                if scope["type"] == "websocket":
                    await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
                else:
                    await self._refusal(connection, error)(scope, receive, send)
                return
        await self._app(scope, receive, send)

    def _guards(self, scope: Scope) -> bool:
        path: str = scope["path"]
        root = scope.get("root_path", "").rstrip("/")
        if f"{path}/".startswith(f"{root}/"):
            path = path[len(root) :]
        # Routers match the path as sent, while file servers resolve dots and doubled slashes.
        spellings = (f"{path}/", posixpath.normpath("/" + path.lstrip("/")) + "/")
        return any(
            spelling.startswith(self._paths) and not spelling.startswith(self._exempt)
            for spelling in spellings
        )

    def _refusal(self, connection: HTTPConnection, error: PwSignalError) -> Response:
        scope = connection.scope
        wants_page = scope["method"] == "GET" and "text/html" in connection.headers.get(
            "accept", ""
        )
        if not (self._login_url and wants_page and isinstance(error, InvalidToken)):
            return problem(error)
        here = quote(scope["path"])
        if scope.get("query_string"):
            here += "?" + scope["query_string"].decode("latin-1")
        joint = "&" if "?" in self._login_url else "?"
        return RedirectResponse(self._login_url + joint + urlencode({"next": here}), 303)


def _prefixes(paths: Iterable[str]) -> tuple[str, ...]:
    listed = [paths] if isinstance(paths, str) else list(paths)
    if not all(path.startswith("/") and "*" not in path for path in listed):
        raise ValueError("each path must start with / and hold no *; it covers all below it")
    return tuple(path.rstrip("/") + "/" for path in listed)
