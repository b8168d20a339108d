"""The policy document: thresholds, signaling matrix and free attempts. NumPy only."""

import json
import math
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pwsignal_optimizer.errors import InputError

FORMAT = 1
MAX_BYTES = 1 << 20
MAX_LEVELS = 4096
MAX_SIGNALS = 64
MAX_FREE_ATTEMPTS = 100
MAX_REPORT_NESTING = 16
_ROW_TOLERANCE = 1e-6
_REQUIRED = ("format", "thresholds", "matrix", "free_attempts")


@dataclass(frozen=True)
class Policy:
    """`matrix[level][signal]`, with level 0 the most popular and signal 0 the weakest-looking.

    Raises `InputError`, naming the fault, unless the parts are consistent.
    """

    thresholds: tuple[float, ...]
    matrix: tuple[tuple[float, ...], ...]
    free_attempts: tuple[int, ...]
    report: dict[str, Any] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        self._check_thresholds()
        self._check_matrix()
        if len(self.free_attempts) != self.signals:
            raise InputError(f"free_attempts needs one entry for each of {self.signals} signals")
        if not all(type(n) is int and 0 <= n <= MAX_FREE_ATTEMPTS for n in self.free_attempts):
            raise InputError(f"free_attempts must be whole numbers from 0 to {MAX_FREE_ATTEMPTS}")

    @property
    def signals(self) -> int:
        return len(self.matrix[0])

    def levels(self, shares: ArrayLike) -> NDArray[np.intp]:
        """For each share, the index of the first threshold that it reaches, or the last level."""
        falling = -np.asarray(self.thresholds, dtype=np.float64)
        return np.asarray(np.searchsorted(falling, -np.asarray(shares, dtype=np.float64)))

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "thresholds": list(self.thresholds),
            "matrix": [list(row) for row in self.matrix],
            "free_attempts": list(self.free_attempts),
            "report": self.report,
        }

    @classmethod
    def from_json(cls, document: Any) -> Self:
        if not isinstance(document, dict):
            raise InputError("a policy must be a JSON object")
        for key in _REQUIRED:
            if key not in document:
                raise InputError(f"the policy lacks {key}")
        if document["format"] is True or document["format"] != FORMAT:
            raise InputError(f"the policy's format must be {FORMAT}")
        # The service adds `version` to the policies that it returns; they can be sent back as is.
        if not document.keys() <= {*_REQUIRED, "report", "version"}:
            raise InputError(f"a policy has only the fields {', '.join(_REQUIRED)} and report")
        report = document.get("report", {})
        if not isinstance(report, dict):
            raise InputError("report must be an object")
        _check_report(report, MAX_REPORT_NESTING)
        rows = _list(document["matrix"], "matrix")
        return cls(
            _numbers(document["thresholds"], "thresholds"),
            tuple(_numbers(row, f"matrix row {level}") for level, row in enumerate(rows)),
            tuple(_list(document["free_attempts"], "free_attempts")),
            report,
        )

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read a policy file's bytes: JSON in UTF-8, UTF-16 or UTF-32, with or without a BOM."""
        if len(data) > MAX_BYTES:
            raise InputError(f"the policy is larger than {MAX_BYTES:,} bytes")
        try:
            document = json.loads(data)
        except json.JSONDecodeError as error:
            raise InputError(f"the policy is not JSON: line {error.lineno}: {error.msg}") from None
        except (ValueError, RecursionError):
            raise InputError("the policy is not JSON text of a usable depth and size") from None
        return cls.from_json(document)

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                return cls.parse(file.read(MAX_BYTES + 1))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _check_thresholds(self) -> None:
        if len(self.thresholds) >= MAX_LEVELS:
            raise InputError(f"thresholds make more than {MAX_LEVELS} levels")
        if not all(0 < share <= 1 for share in self.thresholds):
            raise InputError("thresholds must be shares above 0 and at most 1")
        if any(a <= b for a, b in pairwise(self.thresholds)):
            raise InputError("thresholds must be sorted in strictly descending order")

    def _check_matrix(self) -> None:
        levels = len(self.thresholds) + 1
        if len(self.matrix) != levels:
            raise InputError(f"matrix needs {levels} rows, one more than there are thresholds")
        if not 1 <= self.signals <= MAX_SIGNALS:
            raise InputError(f"matrix must have from 1 to {MAX_SIGNALS} columns")
        for level, row in enumerate(self.matrix):
            if len(row) != self.signals:
                raise InputError(f"matrix is ragged: row {level} differs in length from row 0")
            if any(entry < 0 for entry in row):
                raise InputError(f"matrix row {level} has a negative entry")
            if not abs(sum(row) - 1) <= _ROW_TOLERANCE:
                raise InputError(f"matrix row {level} does not sum to 1")


def _list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list")
    return value


def _numbers(value: Any, name: str) -> tuple[float, ...]:
    entries = _list(value, name)
    if not all(type(entry) in (int, float) for entry in entries):
        raise InputError(f"{name} must hold only numbers")
    if not all(abs(entry) < 1e300 for entry in entries):
        raise InputError(f"{name} holds NaN or a number that is not finite")
    return tuple(map(float, entries))


def _check_report(value: Any, depth: int) -> None:
    """The report is free-form, but it is stored and sent again, so it must be strict JSON."""
    if isinstance(value, dict | list):
        if depth == 0:
            raise InputError(f"report is nested more than {MAX_REPORT_NESTING} deep")
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check_report(item, depth - 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise InputError("report holds NaN or a number that is not finite")
    elif isinstance(value, str) and any("\ud800" <= char <= "\udfff" for char in value):
        raise InputError("report holds text that is not valid Unicode")
