"""Site-wide counters behind the metrics: one row for all time, and one for each recent hour."""

from collections.abc import Mapping

from sqlalchemy import Connection, select

from pwsignal.storage.schema import tallies
from pwsignal.storage.upsert import upsert

ALL_TIME = 0


def add(connection: Connection, amounts: Mapping[tuple[int, str], int]) -> None:
    """Add to the counters (hour, name)."""
    statement = upsert(connection, tallies)
    statement = statement.on_conflict_do_update(
        index_elements=["hour", "name"], set_={"value": tallies.c.value + statement.excluded.value}
    )
    # Sorted, so that two workers lock the rows in one order.
    rows = [{"hour": h, "name": name, "value": n} for (h, name), n in sorted(amounts.items())]
    connection.execute(statement, rows)


def read(connection: Connection, first_hour: int, last_hour: int) -> dict[tuple[int, str], int]:
    query = select(tallies).where(tallies.c.hour.between(first_hour, last_hour))
    return {(hour, name): value for hour, name, value in connection.execute(query)}
