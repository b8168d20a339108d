"""Numbers as people and spreadsheets write them."""

import re
from decimal import Decimal

from pwsignal_optimizer.errors import InputError

MAX_WHOLE = 10**15

_MARKS = " \xa0\u2009\u202f'\u2019_"
_GROUPED = re.compile(rf"[+-]?[1-9]\d{{0,2}}([{_MARKS},.])\d{{3}}(?:\1\d{{3}})*(?!\1)([.,]\d+)?")
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,9})?")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
_LONGEST = 400


def looks_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, usable or not."""
    text = _bare(cell)
    return len(text) <= _LONGEST and any(p.fullmatch(text) for p in (_PLAIN, _GROUPED, _NOT_FINITE))


def number(cell: str, name: str, *, unclear: str = "") -> Decimal:
    """Read a finite number. Raises `InputError`, calling the number `name`.

    In 1,234 the comma groups thousands, and in 1.234 the point starts a fraction, unless the mark
    is in `unclear`: then the cell has two readings and is refused.
    """
    text = _bare(cell)
    if not text:
        raise InputError(f"the {name} is missing")
    if len(text) > _LONGEST:
        raise InputError(f"the {name} is too long")
    if _NOT_FINITE.fullmatch(text):
        raise InputError(f"the {name} is not finite")
    if grouped := _GROUPED.fullmatch(text):
        mark, fraction = grouped.groups()
        lone = text.count(mark) == 1 and not fraction
        if lone and mark in unclear:
            raise InputError(
                f"the '{mark}' in the {name} may mark thousands or decimals: save the numbers "
                "without separators"
            )
        if not (lone and mark == "."):
            text = text.replace(mark, "")
    elif not _PLAIN.fullmatch(text):
        raise InputError(f"the {name} is not a number")
    return Decimal(text.replace(",", "."))


def whole_number(cell: str, name: str, *, unclear: str = "") -> int:
    """Read a number of users or passwords: 12, 12.0 or 1.2e1."""
    if len(cell) < 16 and cell.isascii() and cell.isdigit():
        return int(cell)
    value = number(cell, name, unclear=unclear + ".")
    if value < 0:
        raise InputError(f"the {name} is negative")
    if value > MAX_WHOLE:
        raise InputError(f"the {name} is larger than {MAX_WHOLE:.0e}")
    if value != value.to_integral_value():
        raise InputError(f"the {name} is not a whole number")
    return int(value)


def _bare(cell: str) -> str:
    """Without padding, quotes, and the marks that make a spreadsheet keep a number as text."""
    return cell.strip().removeprefix("=").strip("\"'\u200b").strip().replace("−", "-")
