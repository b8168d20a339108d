"""The best mixture of caps for a range of v/k, with harm nowhere in it.

In a mixture a coin first assigns each account to one cap, or to none, and the signal tells which.
The attacker then faces each part alone, so the gain at every v/k is linear in the weights. The
gains are step functions: a constraint at each step covers the whole range.
"""

import numpy as np
from scipy.optimize import linprog

from pwsignal_optimizer.attacker import HARM_TOLERANCE, Attack, Classes, attack
from pwsignal_optimizer.distribution import Distribution, Floats
from pwsignal_optimizer.levels import thresholds_at
from pwsignal_optimizer.policy import MAX_SIGNALS
from pwsignal_optimizer.solvers.cap import (
    DEFAULT_LEVELS,
    Head,
    largest_safe_cap,
    lowest_useful_cap,
    solve_cap,
)
from pwsignal_optimizer.solvers.scheme import Scheme
from pwsignal_optimizer.value_cost import ValueCost

_FIRST_CAPS = 64
_REFINEMENTS = 3
_CAPS_BETWEEN = 5
# Losses count this much more than they are, so that the solver's tolerance cannot leave harm.
_LOSS_WEIGHT = 1 + 1e-5
# More signals must save at least this share of users more than a single cap does.
_WORTH_MORE_SIGNALS = 1e-5


def solve_mixture(
    distribution: Distribution,
    value_cost: ValueCost,
    levels: int = DEFAULT_LEVELS,
    signals: int = MAX_SIGNALS,
) -> Scheme:
    """Maximise the mean gain with at most so many levels and signals; silent if none is gained."""
    lowest = largest_safe_cap(distribution, value_cost.high, levels) or lowest_useful_cap(
        distribution, value_cost.high
    )
    highest = largest_safe_cap(distribution, value_cost.low, levels)
    if highest is None:
        return Scheme.silent()
    head = Head.above(distribution, lowest, levels)
    thresholds = thresholds_at(distribution, head.ends)
    classes = Classes.of(distribution, thresholds)

    def pair(cap: float) -> Floats:
        return np.column_stack([1 - head.strong(cap), head.strong(cap)])

    attacks: dict[float, Attack] = {}
    fresh = np.geomspace(lowest, highest, _FIRST_CAPS)
    for _ in range(_REFINEMENTS + 1):
        attacks |= {cap: attack(classes, pair(cap)) for cap in fresh.tolist() if cap not in attacks}
        caps = np.array(sorted(attacks))
        means, losses = _tabulate([attacks[cap] for cap in caps], value_cost)
        weights = _best_weights(means, losses)
        single = int(np.where(losses.min(axis=0, initial=0) < 0, -1, means).argmax())
        fresh = _around(caps, [single, *np.flatnonzero(weights)])

    parts = [w * pair(cap) for cap, w in zip(caps, weights, strict=True) if w]
    if weights.sum() < 1 - _WORTH_MORE_SIGNALS or not parts:
        parts.append(np.full((len(thresholds) + 1, 1), 1 - weights.sum()))
    mixed = np.hstack(parts)
    candidates = [
        # The cap for the low end is always harmless, so a very narrow range has an answer too.
        solve_cap(distribution, value_cost.low, levels),
        _without_idle_levels(thresholds, pair(caps[single])),
        _without_idle_levels(thresholds, mixed / mixed.sum(axis=1, keepdims=True)),
    ]
    return _best_harmless(distribution, value_cost, candidates, signals)


def _tabulate(attacks: list[Attack], value_cost: ValueCost) -> tuple[Floats, Floats]:
    """Each cap's mean gain (caps,), and its gain at each step where any cap loses (steps, caps)."""
    means = np.array([each.outcome(value_cost).gain for each in attacks])
    curves = [each.gain_steps(value_cost) for each in attacks]
    # A sum of step functions is least at the low end, or where one of them steps down.
    drops = np.unique(
        np.concatenate(
            [at[np.diff(gains, prepend=np.inf) < -HARM_TOLERANCE] for at, gains in curves]
        )
    )
    table = np.column_stack(
        [gains[np.searchsorted(at, drops, side="right") - 1] for at, gains in curves]
    )
    table[np.abs(table) <= HARM_TOLERANCE] = 0
    return means, table[table.min(axis=1) < 0]


def _best_weights(means: Floats, losses: Floats) -> Floats:
    """Weights of sum at most 1. The rest goes unsignaled, so all zeros is always feasible."""
    rows = np.where(losses < 0, losses * _LOSS_WEIGHT, losses)
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    # Of thousands of constraints only a few bind, so each is added when it is first broken.
    active: list[int] = []
    while True:
        solution = linprog(
            -means / max(means.max(), HARM_TOLERANCE),
            A_ub=np.vstack([-rows[active], np.ones(means.size)]),
            b_ub=np.append(np.zeros(len(active)), 1.0),
        )
        if solution.x is None:
            return np.zeros(means.size)
        weights = np.where(solution.x > 1e-9, solution.x, 0.0)
        slack = rows @ weights
        slack[active] = 0
        if not np.any(slack < 0):
            return weights
        active.append(int(slack.argmin()))


def _around(caps: Floats, chosen: list[int]) -> Floats:
    """More caps in the gaps on both sides of the chosen ones."""
    gaps = sorted({i + side for i in chosen for side in (-1, 0)} & set(range(caps.size - 1)))
    starts = np.array(gaps, dtype=np.intp)
    return np.geomspace(caps[starts], caps[starts + 1], _CAPS_BETWEEN + 2)[1:-1].ravel()


def _without_idle_levels(thresholds: tuple[float, ...], matrix: Floats) -> Scheme:
    """Join neighbouring levels that have the same row."""
    differs = np.any(matrix[1:] != matrix[:-1], axis=1)
    return Scheme(tuple(np.array(thresholds)[differs].tolist()), matrix[np.append(True, differs)])


def _best_harmless(
    distribution: Distribution, value_cost: ValueCost, candidates: list[Scheme], signals: int
) -> Scheme:
    """Judge the finished schemes, simplest first, by the real attack."""
    best, best_gain = Scheme.silent(), 0.0
    for scheme in candidates:
        result = scheme.attacked(distribution)
        gain, used = result.outcome(value_cost).gain, scheme.matrix.shape[1]
        needed = best_gain + (_WORTH_MORE_SIGNALS if used > 2 else HARM_TOLERANCE)
        if used <= signals and gain > needed and result.worst_gain(value_cost) >= -HARM_TOLERANCE:
            best, best_gain = scheme, gain
    return best
