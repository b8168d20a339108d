"""A temporary table for an import. Filling it blocks no other connection, even on SQLite."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection, text
from sqlalchemy.exc import IntegrityError

from pwsignal.errors import UsernameTaken


class Staged(NamedTuple):
    line: int
    id: str
    username: str
    password_hash: str
    signaling: bool
    disabled: bool


def create(connection: Connection) -> None:
    """`connection` commits each statement by itself, and is thrown away afterwards."""
    is_sqlite = connection.dialect.name == "sqlite"
    if is_sqlite:
        # Indexes on random keys are built far faster in a 64 MiB cache.
        connection.exec_driver_sql("PRAGMA main.cache_size = -65536")
    ordered = "TEXT" if is_sqlite else 'TEXT COLLATE "C"'
    connection.exec_driver_sql(
        f"CREATE TEMPORARY TABLE pwsignal_import (line BIGINT, id {ordered}, username {ordered},"
        " password_hash TEXT, signaling BOOLEAN, disabled BOOLEAN)"
    )


def add(connection: Connection, rows: list[Staged]) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN")
        connection.exec_driver_sql("INSERT INTO pwsignal_import VALUES (?, ?, ?, ?, ?, ?)", rows)
        connection.exec_driver_sql("COMMIT")
    else:
        connection.exec_driver_sql(
            "INSERT INTO pwsignal_import SELECT * FROM unnest(%b::bigint[], %b::text[],"
            " %b::text[], %b::text[], %b::boolean[], %b::boolean[])",
            tuple(map(list, zip(*rows, strict=True))),
        )


def collisions(connection: Connection) -> Iterator[tuple[int, str, int | None]]:
    """(line, name, the earlier line with that name), or None there for an existing account."""
    query = text(
        "SELECT line, username, first_line FROM (SELECT line, username,"
        " min(line) OVER (PARTITION BY username) AS first_line FROM pwsignal_import) AS named"
        " WHERE line > first_line"
        " UNION ALL SELECT line, username, NULL FROM pwsignal_import"
        " JOIN credentials USING (username) ORDER BY line"
    )
    # A server-side cursor needs a transaction, and keeps a million collisions out of memory.
    connection.exec_driver_sql("BEGIN")
    with connection.execute(query, execution_options={"yield_per": 5000}) as rows:
        yield from ((line, username, first_line) for line, username, first_line in rows)
    connection.exec_driver_sql("COMMIT")


def move_to_credentials(connection: Connection, now: float) -> None:
    move = text(
        "INSERT INTO credentials (id, username, password_hash, signaling, counted_in,"
        " password_serial, imported, disabled, created_at)"
        " SELECT id, username, password_hash, signaling, 0, 0, password_hash <> '!', disabled, :now"
        " FROM pwsignal_import ORDER BY id"
    )
    try:
        connection.execute(move, {"now": now})
    except IntegrityError:
        raise UsernameTaken from None
