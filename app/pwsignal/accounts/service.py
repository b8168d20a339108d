"""What users do with their accounts."""

import unicodedata

from sqlalchemy import Connection

from pwsignal.accounts import passwords
from pwsignal.accounts.admin import AccountAdmin
from pwsignal.accounts.context import Context
from pwsignal.accounts.names import canonical_name
from pwsignal.accounts.rules import check_text
from pwsignal.accounts.sessions import Sessions, open_session, resolve
from pwsignal.accounts.values import Login, User, run_hook
from pwsignal.errors import InvalidCredentials, InvalidResetToken, Overloaded, PasswordRefused
from pwsignal.keys import digest
from pwsignal.signaling.signaler import is_due
from pwsignal.storage import credentials, resets
from pwsignal.storage.credentials import Credential
from pwsignal.throttle.throttle import Attempt


class Accounts:
    """Every refusal is a `PwSignalError`. Pass the client's `address` to get the per-address limit,
    and a solved `challenge` after `ChallengeRequired`."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.sessions = Sessions(context)
        self.admin = AccountAdmin(context)

    async def register(
        self, username: str, password: str, *, signaling: bool = True, address: str | None = None
    ) -> User:
        """Works while open registration is off too: that setting closes only the routes."""
        name = canonical_name(username)
        return await passwords.create_account(self._context, name, password, signaling, address)

    async def login(
        self,
        username: str,
        password: str,
        *,
        challenge: str | None = None,
        address: str | None = None,
        user_agent: str = "",
    ) -> Login:
        """A good login also renews an outdated hash, counts the account, and fills in ⊥."""
        context = self._context
        with context.hasher.admit():
            attempt, record = await self._check(
                canonical_name(username), password, challenge, address
            )
            outdated = record.imported or not context.hasher.is_current(record.password_hash)
            rehash = await context.hasher.hash(password) if outdated else None
            draw = await context.signaler.for_good_login(password, record, attempt.site)

            def store(connection: Connection) -> Login | None:
                signal = draw.columns(connection)
                now = passwords.lock_if_unchanged(connection, record)
                context.throttle.settle(connection, attempt, good=now is not None)
                if now is None:
                    return None
                if rehash:
                    credentials.change(connection, now.id, password_hash=rehash, imported=False)
                # Asked again under the lock, so that concurrent logins store one draw.
                if signal["signal"] is not None and is_due(now, attempt.site):
                    credentials.change(connection, now.id, **signal)
                return open_session(context, connection, User(now.id, now.username), user_agent)

            login = await context.database.write(store)
        if login is None:
            context.events.record("login_failed", record, address=address)
            raise InvalidCredentials
        context.signaler.count(record.id, draw)
        context.events.record("login_succeeded", record, address=address)
        await run_hook(context.hooks.after_login, login.user)
        return login

    async def change_password(
        self,
        token: str,
        current_password: str,
        new_password: str,
        *,
        signaling: bool | None = None,
        challenge: str | None = None,
        address: str | None = None,
    ) -> None:
        """Throttled like a login. Draws a new signal and ends the other sessions. With `signaling`
        left out, the account keeps its choice."""
        context = self._context
        user, session_id = await resolve(context, token)
        context.rules.check(new_password, user.username)
        if _nfc(new_password) == _nfc(current_password):
            # That would be a second draw for one password, or an opt-out after seeing the signal.
            raise PasswordRefused("unchanged", "The new password is the same as the current one.")
        with context.hasher.admit():
            record = await self._confirm(user, current_password, challenge, address)
            await passwords.replace_password(
                context,
                record,
                new_password,
                signaling,
                keep_session=session_id,
                confirm=lambda connection: _lock_or_refuse(connection, record),
            )
        context.events.record("password_changed", user, address=address)
        await run_hook(context.hooks.after_password_change, user)

    async def reset_password(
        self,
        reset_token: str,
        new_password: str,
        *,
        signaling: bool | None = None,
        address: str | None = None,
    ) -> User:
        """Redeem an operator's token. Ends every session. A refused password leaves it unspent."""
        context, token_hash = self._context, digest(reset_token)

        def owner(connection: Connection) -> Credential:
            account_id = resets.owner(connection, token_hash, context.clock())
            found = credentials.by_id(connection, account_id) if account_id else None
            if found is None or found.disabled:
                raise InvalidResetToken
            return found

        def confirm(connection: Connection) -> None:
            if not passwords.lock_if_unchanged(connection, record):
                raise InvalidResetToken
            owner(connection)

        record = await context.database.read(owner)
        context.rules.check(new_password, record.username)
        with context.hasher.admit():
            await passwords.replace_password(
                context, record, new_password, signaling, confirm=confirm
            )
        user = User(record.id, record.username)
        context.events.record("password_reset", user, address=address)
        await run_hook(context.hooks.after_password_change, user)
        return user

    async def delete(
        self, token: str, password: str, *, challenge: str | None = None, address: str | None = None
    ) -> None:
        """Delete the caller's own account. Throttled like a login."""
        context = self._context
        user, _ = await resolve(context, token)
        with context.hasher.admit():
            record = await self._confirm(user, password, challenge, address)

        def remove(connection: Connection) -> None:
            _lock_or_refuse(connection, record)
            passwords.remove_account(connection, record.id)

        await context.database.write(remove)
        context.events.record("account_deleted", user, address=address)

    async def _check(
        self, username: str, password: str, challenge: str | None, address: str | None
    ) -> tuple[Attempt, Credential]:
        """An unknown name, a disabled account and a wrong password take one path. A good attempt
        is returned unsettled."""
        context = self._context
        check_text(password)
        attempt = await context.throttle.reserve(username, challenge, address)
        record = attempt.record
        stored, imported = (record.password_hash, record.imported) if record else (None, False)
        try:
            matches = await context.hasher.verify(password, stored, imported=imported)
        except Overloaded:
            await context.database.write(lambda c: context.throttle.settle(c, attempt, good=None))
            raise
        if matches and record and not record.disabled:
            return attempt, record
        await context.database.write(lambda c: context.throttle.settle(c, attempt, good=False))
        context.events.record("login_failed", record, address=address)
        raise InvalidCredentials

    async def _confirm(
        self, user: User, password: str, challenge: str | None, address: str | None
    ) -> Credential:
        attempt, record = await self._check(user.username, password, challenge, address)
        throttle = self._context.throttle
        await self._context.database.write(lambda c: throttle.settle(c, attempt, good=True))
        if record.id != user.id:
            raise InvalidCredentials
        return record


def _lock_or_refuse(connection: Connection, record: Credential) -> None:
    if not passwords.lock_if_unchanged(connection, record):
        raise InvalidCredentials


def _nfc(password: str) -> str:
    return unicodedata.normalize("NFC", password)
