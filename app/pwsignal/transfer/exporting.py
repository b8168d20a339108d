"""Export: names and hashes. Signals stay behind, as they mean nothing without their sketch."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from pwsignal.storage import credentials
from pwsignal.storage.credentials import Credential
from pwsignal.storage.database import Database
from pwsignal.transfer.formats import write_csv, write_json_lines
from pwsignal_optimizer.errors import InputError

_PAGE = 5000


def export_accounts(database: Database, path: Path) -> int:
    """Write a file of mode 0600, whole or not at all, and return the number of accounts."""
    exported = 0

    def records() -> Iterator[Credential]:
        nonlocal exported
        after = ""
        while page := database.read_now(
            partial(credentials.search, prefix="", after=after, limit=_PAGE)
        ):
            yield from page
            exported += len(page)
            after = page[-1].username

    write = write_json_lines if path.suffix.lower() in (".jsonl", ".ndjson", ".json") else write_csv
    try:
        if path.exists() and (not path.is_file() or path.stat().st_size):
            raise InputError(f"{path} exists already; name another file, or remove it")
        descriptor, draft = tempfile.mkstemp(dir=path.parent)
        try:
            with open(descriptor, "w", encoding="utf-8", newline="") as file:
                write(file, records())
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return exported
