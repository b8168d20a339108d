"""What differs between SQLite and PostgreSQL when connecting."""

import os
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from pwsignal.errors import SetupError
from pwsignal.settings import Settings

_LOCK_SECONDS = 15
_EXTRA_CONNECTIONS = 4
_POSTGRES_DEFAULTS = {
    "application_name": "pwsignal",
    "connect_timeout": "3",
    # Notice a host that went away without closing its connections.
    "tcp_user_timeout": "15000",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
}


def database_url(settings: Settings) -> URL:
    """The URL with this package's driver in it, whichever driver a host names for its own use."""
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir.resolve() / "pwsignal.db"))
    try:
        url = make_url(settings.database_url)
    except (ArgumentError, ValueError):
        raise SetupError("PWSIGNAL_DATABASE_URL is not a database URL") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})
    if url.get_backend_name() != "sqlite":
        raise SetupError("PWSIGNAL_DATABASE_URL must start with sqlite:// or postgresql://")
    if not url.database or url.database == ":memory:":
        raise SetupError("PWSIGNAL_DATABASE_URL must name a file: SQLite in memory is not shared")
    return URL.create("sqlite", database=str(Path(url.database).resolve()))


def create(url: URL, pool_size: int, *, transactions: bool) -> Engine:
    options: dict[str, Any] = {
        "pool_size": pool_size,
        # The connection that was used last has the warmest caches.
        "pool_use_lifo": True,
        "max_overflow": _EXTRA_CONNECTIONS,
        "pool_timeout": _LOCK_SECONDS,
        "hide_parameters": True,
    }
    if url.get_backend_name() == "sqlite":
        engine = create_engine(url, connect_args={"timeout": _LOCK_SECONDS}, **options)
        event.listen(engine, "do_connect", lambda *_: _create_private(Path(str(url.database))))
        event.listen(engine, "connect", _configure_sqlite)
        if transactions:
            # A deferred transaction that reads and then writes fails at once when another writer
            # got in between; an immediate one waits its turn.
            event.listen(engine, "begin", lambda c: c.exec_driver_sql("BEGIN IMMEDIATE"))
        return engine
    # The row locks in this package assume READ COMMITTED, whatever the server's default is.
    level = "READ COMMITTED" if transactions else "AUTOCOMMIT"
    try:
        engine = create_engine(url, isolation_level=level, **options)
    except ImportError:
        raise SetupError("PostgreSQL needs the `postgres` extra: pwsignal[postgres]") from None
    event.listen(engine, "connect", _configure_postgres)
    return engine


def truncate_wal(connection: Connection) -> None:
    # Writers wait while this does, so it gives a long reader only a moment.
    connection.exec_driver_sql("PRAGMA busy_timeout = 50")
    try:
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").close()
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {_LOCK_SECONDS * 1000}")


def _create_private(path: Path) -> None:
    # Never open a file that exists: closing it would drop this process's SQLite locks.
    # Any other failure is reported by the connection that follows.
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # Two processes that both convert a new file are refused without the usual wait.
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    # FULL: an acknowledged account survives a power cut. secure_delete: a replaced epoch or hash
    # does not linger in free pages.
    for pragma in ("synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _configure_postgres(connection: Any, _record: object) -> None:
    # A frozen worker's lock then costs the others a 503, and not all of their threads for good.
    connection.execute(f"SET lock_timeout = '{_LOCK_SECONDS}s'")
    connection.commit()
