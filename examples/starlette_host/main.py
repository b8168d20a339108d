"""A plain Starlette site with a members' area. Run from this folder: uvicorn main:app"""

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.routing import Mount, Route

from pwsignal import PwSignal, PwSignalMiddleware, Settings

auth = PwSignal(Settings())


async def home(request: Request) -> PlainTextResponse:
    return PlainTextResponse("Open to all. Members: see /members")


async def members(request: Request) -> PlainTextResponse:
    return PlainTextResponse(f"Hello, {request.user.username}")


app = Starlette(
    routes=[Route("/", home), Route("/members", members), Mount("/auth", auth.app)],
    middleware=[
        Middleware(PwSignalMiddleware, auth=auth, paths=["/members"], login_url="/auth/login")
    ],
    lifespan=auth.lifespan,
)
