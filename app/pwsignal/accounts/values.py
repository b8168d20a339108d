"""What the account operations return, and the hooks that they call."""

import asyncio
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field

from pwsignal.telemetry.crashes import log_crash


@dataclass(frozen=True)
class User:
    id: str
    username: str


@dataclass(frozen=True)
class Login:
    """`expires_in` is the absolute timeout in seconds; a session that idles ends sooner."""

    user: User
    access_token: str = field(repr=False)
    expires_in: int


@dataclass(frozen=True)
class SessionInfo:
    """Times are Unix seconds. `current` marks the session that asked."""

    id: str
    user_agent: str
    created_at: float
    last_seen_at: float
    expires_at: float
    current: bool


@dataclass(frozen=True)
class AccountInfo:
    """What an operator may see of one account. Its signal is not part of that."""

    id: str
    username: str
    created_at: float
    disabled: bool
    imported: bool
    failures: int


@dataclass(frozen=True)
class ResetToken:
    reset_token: str = field(repr=False)
    expires_in: int


Hook = Callable[[User], object]


@dataclass(frozen=True, kw_only=True)
class Hooks:
    """Functions of a `User`, plain or async, called once the change is committed.

    The request waits for its hook. One that raises is logged, and the request still succeeds.
    """

    after_register: Hook | None = None
    after_login: Hook | None = None
    after_password_change: Hook | None = None


async def run_hook(hook: Hook | None, user: User) -> None:
    if hook is None:
        return
    try:
        is_async = inspect.iscoroutinefunction(hook)
        result = hook(user) if is_async else await asyncio.to_thread(hook, user)
        if inspect.isawaitable(result):
            await result
    except Exception as error:
        log_crash("A hook", error)
