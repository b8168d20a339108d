"""Look-ups that arrive while one query runs share the next."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Lock
from typing import Generic, TypeVar

from sqlalchemy import Connection

from pwsignal.storage.database import Database

V = TypeVar("V")

_BATCH = 500


class Lookups(Generic[V]):
    """Nothing is cached: each answer comes from a query that began after the question."""

    def __init__(
        self, database: Database, query: Callable[[Connection, list[bytes]], Mapping[bytes, V]]
    ) -> None:
        self._database = database
        self._query = query
        self._waiting: list[tuple[bytes, Future[V | None]]] = []
        self._lock = Lock()
        self._thread = ThreadPoolExecutor(1, "pwsignal-lookup")

    async def get(self, key: bytes) -> V | None:
        answer: Future[V | None] = Future()
        with self._lock:
            self._waiting.append((key, answer))
            if len(self._waiting) == 1:
                self._thread.submit(self._answer_all)
        return await asyncio.wrap_future(answer)

    def _answer_all(self) -> None:
        with self._lock:
            waiting, self._waiting = self._waiting, []
        waiting = [each for each in waiting if each[1].set_running_or_notify_cancel()]
        keys = list({key for key, _ in waiting})

        def read(connection: Connection) -> dict[bytes, V]:
            found: dict[bytes, V] = {}
            for start in range(0, len(keys), _BATCH):
                found |= self._query(connection, keys[start : start + _BATCH])
            return found

        try:
            self._database.before_use()
            found = self._database.read_now(read)
        except Exception as error:
            for _, answer in waiting:
                answer.set_exception(error)
        else:
            for key, answer in waiting:
                answer.set_result(found.get(key))
