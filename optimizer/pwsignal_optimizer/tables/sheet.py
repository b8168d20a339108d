"""From lines to cells: the delimiter, and the title and header above the data."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Self

from pwsignal_optimizer.errors import InputError
from pwsignal_optimizer.tables.lines import Line
from pwsignal_optimizer.tables.numbers import looks_numeric

WHITESPACE = " "
# On a tie the earlier wins: a comma may also sit inside a number.
_DELIMITERS = ("\t", ";", "|", WHITESPACE, ",")
_SAMPLE_LINES = 5000
_DELIMITER_LINES = 200
_MAX_PREAMBLE = 20
_STARTS_AS_NUMBER = re.compile(r"""[\s,;|"'=]*[-+−.]?\d""")


@dataclass(frozen=True, repr=False)
class Sheet:
    """Rows of data, of which `sample` has been read and `rest` is still a stream.

    `delimiter` is None for a single column. `header` is empty, or has a name for each column.
    """

    delimiter: str | None
    header: tuple[str, ...]
    sample: list[Line]
    rest: Iterator[Line]

    @classmethod
    def of(cls, lines: Iterator[Line], *, single_column: bool = False) -> Self:
        sample = list(islice(lines, _SAMPLE_LINES))
        if not sample:
            raise InputError("the file is empty")
        delimiter = _delimiter([text for _, text in sample[:_DELIMITER_LINES]])
        if single_column and delimiter in (",", WHITESPACE) and _is_one_column(sample):
            delimiter = None
        start = _first_data_row(sample, delimiter)
        if start == 0:
            return cls(delimiter, (), sample, lines)
        heading = sample[start - 1][1]
        names = tuple(map(column_name, split(heading, delimiter)))
        # Files that were joined end to end repeat their heading.
        above = {text for _, text in sample[:start]}
        return cls(
            delimiter,
            names,
            [line for line in sample[start:] if line[1] not in above],
            (line for line in lines if line[1] not in above),
        )

    @property
    def unclear_marks(self) -> str:
        """Semicolons come from places where the comma and the point may swap their roles."""
        return ",." if self.delimiter == ";" else ""

    def lines(self) -> Iterator[Line]:
        """All rows of data. This can be consumed once."""
        return chain(self.sample, self.rest)

    def cells(self, text: str) -> list[str]:
        return split(text, self.delimiter)

    def filled_cells(self, text: str) -> list[str]:
        """A row's cells without the empty columns that a spreadsheet leaves around a table."""
        return [cell for cell in self.cells(text) if cell]


def column_name(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", cell.casefold()))


def split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [text.strip().strip(",;").strip()]
    if delimiter == WHITESPACE:
        return text.split()
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    row = next(csv.reader([text.replace("\r", " ")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in row]


def _delimiter(texts: list[str]) -> str | None:
    """The one that cuts most rows into several cells with a number among them."""

    def votes(delimiter: str | None) -> int:
        rows = ([cell for cell in split(text, delimiter) if cell] for text in texts)
        return sum(
            (delimiter is None or len(row) > 1) and any(map(looks_numeric, row)) for row in rows
        )

    return max([*_DELIMITERS, None], key=votes)


def _is_one_column(sample: list[Line]) -> bool:
    return all(looks_numeric(text) for _, text in sample if _STARTS_AS_NUMBER.match(text))


def _first_data_row(sample: list[Line], delimiter: str | None) -> int:
    """Skip a title and a header, but never a damaged row of data: that must be reported."""
    top = [text for _, text in sample[: _MAX_PREAMBLE + 1]]
    rows = [[cell for cell in split(text, delimiter) if cell] for text in top]
    numeric = [any(map(looks_numeric, row)) for row in rows]
    for index, (text, row) in enumerate(zip(top, rows, strict=True)):
        if _STARTS_AS_NUMBER.match(text) or (row and looks_numeric(row[0])):
            return index
        # A row that starts with text is data if it has a number and the shape of a row next to it.
        neighbours = [i for i in (index - 1, index + 1) if 0 <= i < len(rows)]
        if numeric[index] and any(
            len(rows[i]) == len(row) and (numeric[i] or i < index) for i in neighbours
        ):
            return index
    raise InputError(f"line {sample[0][0]}: no row of numbers starts here or soon after")
