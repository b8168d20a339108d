"""Account files: CSV, JSON Lines and htpasswd, told apart by their content."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TextIO

from pwsignal.storage.credentials import Credential
from pwsignal_optimizer.errors import InputError

_LINES_BEFORE_HEADER = 20
_REQUIRED = ("username", "password_hash")
_EXPORTED = (*_REQUIRED, "signaling", "disabled")
# A spreadsheet runs a cell that starts with one of these. An apostrophe in front keeps it text, and
# one more goes before a name that already looks escaped, so that taking one off is always right.
_FORMULA = re.compile(r"'*[=+\-@]")


@dataclass(frozen=True)
class Fault:
    """`cause` never quotes a hash: a column that should hold hashes may hold passwords."""

    line: int
    cause: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


Entry = tuple[int, dict[str, Any]] | Fault


def read_entries(lines: Iterator[str]) -> Iterator[Entry]:
    """Each account's line number and fields, or what is wrong with its line."""
    head = list(islice(lines, _LINES_BEFORE_HEADER))
    numbered = enumerate(chain(head, lines), 1)
    first = next((line.strip() for line in head if not _is_blank_or_comment(line)), "")
    if not head:
        raise InputError("the file is empty")
    if first.startswith("{"):
        return _json_lines(numbered)
    for number, line in enumerate(head, 1):
        for delimiter in ",;\t|":
            columns = [_column(name) for name in line.split(delimiter)]
            if set(_REQUIRED) <= set(columns):
                return _csv(chain(head[number:], lines), number, columns, delimiter)
    if re.match(r"[^:,;\t\[]+:", first):
        return _htpasswd(numbered)
    raise InputError(
        "expected CSV with a header that names username and password_hash, JSON Lines with those"
        " keys, or htpasswd"
    )


def write_csv(file: TextIO, records: Iterable[Credential]) -> None:
    file.write(",".join(_EXPORTED) + "\r\n")
    # Quoted throughout, so that a spreadsheet set to semicolons cannot split a name.
    writer = csv.writer(file, quoting=csv.QUOTE_ALL)
    for record in records:
        name = f"'{record.username}" if _FORMULA.match(record.username) else record.username
        flags = (json.dumps(record.signaling), json.dumps(record.disabled))
        writer.writerow((name, record.password_hash, *flags))


def write_json_lines(file: TextIO, records: Iterable[Credential]) -> None:
    for record in records:
        file.write(json.dumps({key: getattr(record, key) for key in _EXPORTED}) + "\n")


def _json_lines(numbered: Iterable[tuple[int, str]]) -> Iterator[Entry]:
    for number, line in numbered:
        if _is_blank_or_comment(line):
            continue
        try:
            fields = json.loads(line)
        except (ValueError, RecursionError):
            fields = None
        yield (number, fields) if isinstance(fields, dict) else Fault(number, "not a JSON object")


def _csv(lines: Iterable[str], offset: int, columns: list[str], delimiter: str) -> Iterator[Entry]:
    named = [name for name in columns if name]
    if len(set(named)) < len(named):
        yield Fault(offset, "the header names a column twice")
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            number, cells = offset + reader.line_num, [cell.strip() for cell in row]
            if not any(cells):
                continue
            if any(cells[len(columns) :]):
                yield Fault(number, "more cells than the header has; quote a hash that has commas")
                continue
            fields = dict(zip(columns, cells, strict=False))
            name = fields.get("username", "")
            if name.startswith("'") and _FORMULA.match(name):
                fields["username"] = name[1:]
            yield number, fields
    except csv.Error:
        yield Fault(offset + reader.line_num, "a quotation mark before this line is never closed")


def _htpasswd(numbered: Iterable[tuple[int, str]]) -> Iterator[Entry]:
    for number, line in numbered:
        if _is_blank_or_comment(line):
            continue
        name, colon, rest = line.strip().partition(":")
        # A comment may follow after a colon. Only Werkzeug's hashes have colons of their own.
        password_hash = rest.partition(":")[0] if rest.startswith("$") else rest
        fields = {"username": name, "password_hash": password_hash}
        yield (number, fields) if colon else Fault(number, "expected name:hash")


def _column(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().strip('"').strip().lower())


def _is_blank_or_comment(line: str) -> bool:
    return not line.strip() or line.lstrip().startswith("#")
