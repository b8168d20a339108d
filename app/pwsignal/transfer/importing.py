"""Import: every line is checked and staged first, and one statement then adds them all."""

import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from pwsignal.accounts.names import canonical_name
from pwsignal.errors import InvalidUsername, UsernameTaken
from pwsignal.hashing.foreign import recognise
from pwsignal.hashing.phc import UNUSABLE
from pwsignal.storage import staging
from pwsignal.storage.database import Database
from pwsignal.transfer.formats import Entry, Fault
from pwsignal_optimizer.errors import InputError

MOST_FAULTS_LISTED = 100
_BATCH = 5000
_FLAGS = dict.fromkeys(("true", "t", "yes", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "0"), False
)


@dataclass
class Outcome:
    """Nothing was imported unless `fault_count` is 0. `faults` lists the first of them."""

    accounts: int = 0
    fault_count: int = 0
    faults: list[Fault] = field(default_factory=list)

    def add(self, fault: Fault) -> None:
        self.fault_count += 1
        if len(self.faults) < MOST_FAULTS_LISTED:
            self.faults.append(fault)


def import_accounts(
    database: Database,
    entries: Iterator[Entry],
    *,
    memory_limit: int,
    now: float,
    dry_run: bool,
    announce: Callable[[str], None] = lambda step: None,
) -> Outcome:
    outcome = Outcome()

    def good_rows() -> Iterator[staging.Staged]:
        for entry in entries:
            checked = entry if isinstance(entry, Fault) else _check(*entry, memory_limit)
            if isinstance(checked, Fault):
                outcome.add(checked)
            else:
                outcome.accounts += 1
                yield checked

    with database.own_connection() as connection:
        staging.create(connection)
        rows = good_rows()
        while batch := list(islice(rows, _BATCH)):
            staging.add(connection, batch)
        announce("Looking for colliding names")
        for line, name, first_line in staging.collisions(connection):
            holder = f"line {first_line}" if first_line else "an existing account"
            outcome.add(Fault(line, f"the name {name!r} collides with {holder}"))
        if not outcome.fault_count and not dry_run:
            announce("Adding the accounts")
            try:
                staging.move_to_credentials(connection, now)
            except UsernameTaken:
                raise InputError("one of the names was registered meanwhile") from None
    outcome.faults.sort(key=lambda fault: fault.line)
    return outcome


def _check(line: int, fields: dict[str, Any], memory_limit: int) -> staging.Staged | Fault:
    try:
        name = canonical_name(_text(fields, "username"))
        password_hash = _text(fields, "password_hash")
        # Django marks an account without a password in the same way, with random text after it.
        if password_hash == UNUSABLE or (password_hash[0] == UNUSABLE and len(password_hash) == 41):
            password_hash = UNUSABLE
        elif recognise(password_hash).memory_bytes > memory_limit:
            raise InputError("the hash needs more memory than PWSIGNAL_HASH_MEMORY_MIB allows")
        signaling = _flag(fields, "signaling", True)
        disabled = _flag(fields, "disabled", False) or not _flag(fields, "is_active", True)
    except InvalidUsername:
        return Fault(line, "the name is too long, or holds characters that names cannot")
    except InputError as error:
        return Fault(line, str(error))
    return staging.Staged(line, str(uuid.uuid4()), name, password_hash, signaling, disabled)


def _text(fields: dict[str, Any], key: str) -> str:
    value = fields.get(key)
    if not isinstance(value, str) or not value:
        raise InputError(f"{key} is missing, empty or not text")
    return value


def _flag(fields: dict[str, Any], key: str, default: bool) -> bool:
    value = fields.get(key)
    if value is None or value == "":
        return default
    if (flag := _FLAGS.get(str(value).lower())) is None:
        raise InputError(f"{key} must be true or false")
    return flag
