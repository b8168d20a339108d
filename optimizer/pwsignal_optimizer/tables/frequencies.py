"""Frequency tables."""

from pathlib import Path

from pwsignal_optimizer.distribution import Distribution
from pwsignal_optimizer.errors import InputError


def read_frequencies(path: Path, format: str | None = None) -> Distribution:
    """Read `frequency count` rows."""
    try:
        rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
        return Distribution.from_frequencies([(int(a), int(b)) for a, b in rows])
    except (OSError, ValueError):
        raise InputError(f"{path}: not a readable table of `frequency count` rows") from None
