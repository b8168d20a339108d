"""For commands that read the settings, or work on the database directly."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from pwsignal.errors import SetupError, Unavailable
from pwsignal.settings import Settings
from pwsignal.storage.database import Database


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"PWSIGNAL_{str(fault['loc'][0]).upper()}: " if fault["loc"] else ""
        raise SetupError(name + fault["msg"].removeprefix("Value error, ")) from None


@contextmanager
def using(database: Database) -> Iterator[Database]:
    """Closes it afterwards, and turns an outage into one line."""
    logging.getLogger("pwsignal.database").disabled = True
    try:
        yield database
    except Unavailable:
        raise SetupError(f"the database is not available: {database.last_failure}") from None
    finally:
        logging.getLogger("pwsignal.database").disabled = False
        database.close()
