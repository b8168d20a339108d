"""What an operator does with other people's accounts."""

from collections.abc import Callable

from sqlalchemy import Connection

from pwsignal.accounts import passwords
from pwsignal.accounts.context import Context
from pwsignal.accounts.names import canonical_name
from pwsignal.accounts.sessions import checked_id
from pwsignal.accounts.values import AccountInfo, ResetToken, User
from pwsignal.errors import NotFound, PasswordDisabled
from pwsignal.keys import digest, new_token
from pwsignal.storage import credentials, failures, resets, sessions
from pwsignal.storage.credentials import Credential
from pwsignal.storage.failures import Key


class AccountAdmin:
    """Methods that take an account's id raise `NotFound` if there is none."""

    def __init__(self, context: Context) -> None:
        self._context = context

    async def find(self, username: str) -> AccountInfo | None:
        name = canonical_name(username)
        found = await self._describe(lambda connection: [credentials.by_name(connection, name)])
        return found[0] if found else None

    async def search(
        self, prefix: str = "", *, after: str = "", limit: int = 100
    ) -> list[AccountInfo]:
        """Accounts in order of name. To page, pass the last name as `after`."""
        prefix, after = (canonical_name(text) if text else "" for text in (prefix, after))
        return await self._describe(lambda c: [*credentials.search(c, prefix, after, limit)])

    async def get(self, account_id: str) -> AccountInfo:
        account_id = checked_id(account_id)
        found = await self._describe(lambda connection: [credentials.by_id(connection, account_id)])
        if not found:
            raise NotFound
        return found[0]

    async def record(self, username: str) -> Credential | None:
        """The stored (u, salt, sig, h). No route offers this: keep it from users and logs."""
        name = canonical_name(username)
        return await self._context.database.read(lambda c: credentials.by_name(c, name))

    async def create(
        self, username: str, password: str | None = None, *, signaling: bool = True
    ) -> User:
        """Without a password, nobody can log in until a reset token is redeemed."""
        name = canonical_name(username)
        if password is None:
            return await passwords.create_account_without_password(self._context, name, signaling)
        return await passwords.create_account(self._context, name, password, signaling, None)

    async def disable(self, account_id: str) -> None:
        """Ends its sessions and reset token. Its logins then fail like wrong passwords."""

        def disable(connection: Connection, record: Credential) -> None:
            credentials.change(connection, record.id, disabled=True)
            sessions.end_all(connection, record.id)
            resets.revoke(connection, record.id)

        await self._act("account_disabled", account_id, disable)

    async def enable(self, account_id: str) -> None:
        await self._act(
            "account_enabled", account_id, lambda c, r: credentials.change(c, r.id, disabled=False)
        )

    async def delete(self, account_id: str) -> None:
        await self._act(
            "account_deleted", account_id, lambda c, r: passwords.remove_account(c, r.id)
        )

    async def end_sessions(self, account_id: str) -> None:
        await self._act("sessions_ended", account_id, lambda c, r: sessions.end_all(c, r.id))

    async def unthrottle(self, account_id: str) -> None:
        """Raises `PasswordDisabled` past the failure limit: only a reset lifts that."""
        limit = self._context.settings.failure_limit

        def clear(connection: Connection, record: Credential) -> None:
            counter = failures.lock(connection, Key("account", record.id), self._context.clock())
            if limit and counter.failures >= limit:
                raise PasswordDisabled
            failures.clear(connection, counter.key)

        await self._act("account_unthrottled", account_id, clear)

    async def issue_reset(self, account_id: str) -> ResetToken:
        """Replaces any earlier token. The password keeps working until this one is redeemed."""
        token = ResetToken(new_token(), self._context.settings.reset_seconds)
        stored = (digest(token.reset_token), self._context.clock() + token.expires_in)
        await self._act("reset_issued", account_id, lambda c, r: resets.put(c, r.id, *stored))
        return token

    async def _act(
        self, event: str, account_id: str, action: Callable[[Connection, Credential], None]
    ) -> None:
        account_id = checked_id(account_id)

        def act(connection: Connection) -> Credential:
            record = credentials.by_id(connection, account_id, lock=True)
            if record is None:
                raise NotFound
            action(connection, record)
            return record

        self._context.events.record(event, await self._context.database.write(act), by="admin")

    async def _describe(
        self, select: Callable[[Connection], list[Credential | None]]
    ) -> list[AccountInfo]:
        def read(connection: Connection) -> list[AccountInfo]:
            records = [record for record in select(connection) if record]
            counts = failures.of_accounts(connection, [record.id for record in records])
            return [
                AccountInfo(
                    r.id, r.username, r.created_at, r.disabled, r.imported, counts.get(r.id, 0)
                )
                for r in records
            ]

        return await self._context.database.read(read)
