"""Connections and transactions on SQLite or PostgreSQL, kept off the event loop."""

import asyncio
import logging
import time
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from threading import Lock
from typing import TypeVar

from sqlalchemy import Connection, exc, func, select

from pwsignal.errors import Unavailable
from pwsignal.settings import Settings
from pwsignal.storage import engines

T = TypeVar("T")
Work = Callable[[Connection], T]

_READ_THREADS = 4
_POSTGRES_WRITE_THREADS = 6
_SLOW_THREADS = 2
_DEADLOCK = "40P01"
_LOG_EVERY_SECONDS = 5

_log = logging.getLogger("pwsignal.database")


class Database:
    """A read is one statement at a time, with no transaction. A write is one transaction.

    Every failure of the database itself is raised as `Unavailable`. The async methods first call
    `before_use`, on their thread, so that a host that never ran the lifespan still works.
    """

    def __init__(self, settings: Settings, before_use: Callable[[], None] = lambda: None) -> None:
        self.url = engines.database_url(settings)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        writers = 1 if self.is_sqlite else _POSTGRES_WRITE_THREADS
        self._reader = engines.create(self.url, _READ_THREADS, transactions=False)
        self._writer = engines.create(self.url, writers, transactions=True)
        # Separate threads: a quick read never queues behind a write or a long scan.
        self._read_threads = ThreadPoolExecutor(_READ_THREADS, "pwsignal-read")
        self._write_threads = ThreadPoolExecutor(writers, "pwsignal-write")
        self._slow_threads = ThreadPoolExecutor(_SLOW_THREADS, "pwsignal-slow")
        # SQLite makes a second writer sleep and poll; within a process, a lock is quicker.
        self._write_turn = Lock() if self.is_sqlite else nullcontext()
        self.before_use = before_use
        self._logged_at = -float("inf")
        self.last_failure = ""

    async def read(self, work: Work[T]) -> T:
        return await self._on(self._read_threads, lambda: self.read_now(work))

    async def write(self, work: Work[T]) -> T:
        return await self._on(self._write_threads, lambda: self.write_now(work))

    async def slowly(self, job: Callable[[], T]) -> T:
        """Run a long job that makes its own calls to `read_now` and `write_now`."""
        return await self._on(self._slow_threads, job)

    def read_now(self, work: Work[T]) -> T:
        with self._guard():
            with _once_more(), self._reader.connect() as connection:
                return work(connection)
            with self._reader.connect() as connection:
                return work(connection)

    def write_now(self, work: Work[T]) -> T:
        """`work` may be run twice, so it must change nothing outside the database."""
        with self._guard(), self._write_turn, self._writer.connect() as connection:
            done: list[T] = []
            with _once_more():
                done.append(work(connection))
            if not done:
                connection.rollback()
                done.append(work(connection))
            # A failed commit is not tried again: it may have taken effect.
            connection.commit()
            return done[0]

    @contextmanager
    def own_connection(self) -> Iterator[Connection]:
        """A connection that commits each statement, and is never handed to anybody else."""
        with self._guard(), self._reader.connect() as connection:
            try:
                yield connection
            finally:
                connection.invalidate()

    def scrub(self) -> None:
        """Drop old page images from SQLite's write-ahead log, unless somebody is reading them."""
        if self.is_sqlite:
            with suppress(Unavailable), self._write_turn:
                self.read_now(engines.truncate_wal)

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()

    async def _on(self, threads: ThreadPoolExecutor, job: Callable[[], T]) -> T:
        def run() -> T:
            self.before_use()
            return job()

        return await asyncio.get_running_loop().run_in_executor(threads, run)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except (exc.IntegrityError, exc.ProgrammingError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            # The first line names the cause; PostgreSQL puts row values on later ones.
            self.last_failure = str(getattr(error, "orig", error)).partition("\n")[0]
            if time.monotonic() - self._logged_at > _LOG_EVERY_SECONDS:
                self._logged_at = time.monotonic()
                _log.warning("The database is unavailable: %s", self.last_failure)
            raise Unavailable from None


@contextmanager
def _once_more() -> Iterator[None]:
    """Swallow the errors that a second try cures: a stale pooled connection, or a deadlock."""
    try:
        yield
    except exc.DBAPIError as error:
        if not error.connection_invalidated and getattr(error.orig, "sqlstate", "") != _DEADLOCK:
            raise


def lock(connection: Connection, name: str, *, shared: bool = False) -> None:
    """Hold a named lock until the transaction ends. A SQLite write already excludes all others."""
    if connection.dialect.name == "postgresql":
        take = func.pg_advisory_xact_lock_shared if shared else func.pg_advisory_xact_lock
        connection.execute(select(take(zlib.crc32(f"pwsignal {name}".encode()))))
