"""The ratios v/k at which the paper measures."""

from collections.abc import Iterable


def _decades(steps: Iterable[float], first: int, last: int) -> set[float]:
    return {float(f"{step}e{power}") for step in steps for power in range(first, last + 1)}


_WHOLE = range(1, 10)

EMPIRICAL = tuple(sorted(_decades(_WHOLE, 3, 7) | _decades([i + 0.5 for i in _WHOLE], 6, 7)))
MONTE_CARLO = tuple(sorted(_decades(_WHOLE, 5, 10)))
# The paper gives only the upper end for online attacks.
ONLINE = tuple(sorted(_decades(_WHOLE, 2, 4) | {1e5}))
ROBUSTNESS_ANCHORS = (1e5, 1e6)
# Judging a fixed scheme is cheap, and its edges fall between the paper's points.
ROBUSTNESS = tuple(sorted(_decades([round(10 ** (i / 50), 2) for i in range(50)], 4, 6) | {1e7}))
