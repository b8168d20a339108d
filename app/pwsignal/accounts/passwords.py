"""Setting a password, which is the paper's Algorithm 1: hash, strength, signal, store."""

from collections.abc import Callable
from dataclasses import replace

from sqlalchemy import Connection

from pwsignal.accounts.context import Context
from pwsignal.accounts.values import User, run_hook
from pwsignal.errors import UsernameTaken
from pwsignal.hashing.phc import UNUSABLE
from pwsignal.storage import credentials, failures, policies, resets, sessions
from pwsignal.storage.credentials import Credential
from pwsignal.storage.failures import Key


async def create_account(
    context: Context, username: str, password: str, signaling: bool, address: str | None
) -> User:
    """`username` is canonical."""
    context.rules.check(password, username)
    with context.hasher.admit():
        await context.throttle.charge_address(address)
        taken, site = await context.database.read(
            lambda c: (credentials.by_name(c, username), policies.read_site(c))
        )
        if taken:
            raise UsernameTaken
        password_hash = await context.hasher.hash(password)
        record = credentials.new(username, password_hash, context.clock(), signaling=signaling)
        draw = await context.signaler.for_new_password(password, record, site)
        await context.database.write(
            lambda c: credentials.add(c, replace(record, **draw.columns(c)))
        )
    context.signaler.count(record.id, draw)
    return await _announce(context, record, address)


async def create_account_without_password(context: Context, username: str, signaling: bool) -> User:
    record = credentials.new(username, UNUSABLE, context.clock(), signaling=signaling)
    await context.database.write(lambda connection: credentials.add(connection, record))
    return await _announce(context, record, None)


async def replace_password(
    context: Context,
    record: Credential,
    password: str,
    signaling: bool | None,
    *,
    keep_session: str = "",
    confirm: Callable[[Connection], None],
) -> None:
    """Ends the account's other sessions, its reset token and its failure count.

    The caller holds a place in the hashing queue. `confirm` runs in the transaction, locks the
    credential, and raises if the right to change it has lapsed meanwhile.
    """
    if signaling is not None:
        record = replace(record, signaling=signaling)
    site = await context.database.read(policies.read_site)
    password_hash = await context.hasher.hash(password)
    draw = await context.signaler.for_new_password(password, record, site)

    def store(connection: Connection) -> None:
        signal = draw.columns(connection)
        confirm(connection)
        credentials.change(
            connection,
            record.id,
            password_hash=password_hash,
            password_serial=record.password_serial + 1,
            imported=False,
            signaling=record.signaling,
            **signal,
        )
        sessions.end_all(connection, record.id, but=keep_session)
        resets.revoke(connection, record.id)
        failures.clear(connection, Key("account", record.id))

    await context.database.write(store)
    context.signaler.count(record.id, draw)


def lock_if_unchanged(connection: Connection, record: Credential) -> Credential | None:
    """The account as it is now, unless it was deleted, disabled or given another password while
    this request was hashing."""
    now = credentials.by_id(connection, record.id, lock=True)
    if now is None or now.disabled or now.password_serial != record.password_serial:
        return None
    return now


def remove_account(connection: Connection, account_id: str) -> None:
    """Its sessions and reset token go with it. Its one count stays in the sketch, under noise."""
    credentials.remove(connection, account_id)
    failures.clear(connection, Key("account", account_id))


async def _announce(context: Context, record: Credential, address: str | None) -> User:
    user = User(record.id, record.username)
    context.events.record("registered", user, address=address)
    await run_hook(context.hooks.after_register, user)
    return user
