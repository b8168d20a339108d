"""The best mixture of caps for a range of v/k, with harm nowhere in it.

In a mixture a coin first assigns each account to one cap, or to none, and the signal tells which.
The attacker then faces each part alone, so the gain at every v/k is linear in the weights. The
gains are step functions: a constraint at each step covers the whole range.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import linprog

from pwsignal_optimizer.attacker import HARM_TOLERANCE, Attack, Classes, attack
from pwsignal_optimizer.distribution import Distribution, Floats
from pwsignal_optimizer.levels import thresholds_at
from pwsignal_optimizer.policy import MAX_LEVELS, MAX_SIGNALS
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
_SLACK = 1.5
# Losses count this much more than they are, so that the solver's tolerance cannot leave harm.
_LOSS_WEIGHT = 1 + 1e-5
_SOLVER_TOLERANCE = 1e-9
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
    # Levels cut for the lowest cap of a wide range would be too rough for the caps that get used,
    # so the caps are chosen first, with as many levels as a policy can have.
    if np.count_nonzero(distribution.probabilities > lowest) >= levels:
        draft = _Mixture.best(distribution, value_cost, lowest, highest, MAX_LEVELS)
        lowest = max(lowest, min([draft.single, *draft.weights]) / _SLACK)
    mixture = _Mixture.best(distribution, value_cost, lowest, highest, levels)
    candidates = [
        # The cap for the low end is always harmless, so a very narrow range has an answer too.
        solve_cap(distribution, value_cost.low, levels),
        _scheme(distribution, mixture.head, {mixture.single: 1.0}),
        _scheme(distribution, mixture.head, mixture.weights),
    ]
    return _best_harmless(distribution, value_cost, candidates, signals)


@dataclass(frozen=True, eq=False)
class _Mixture:
    """The weight of each cap in use, and the best cap that is harmless on its own."""

    head: Head
    weights: dict[float, float]
    single: float

    @classmethod
    def best(
        cls,
        distribution: Distribution,
        value_cost: ValueCost,
        lowest: float,
        highest: float,
        levels: int,
    ) -> Self:
        head = Head.above(distribution, lowest, levels)
        classes = Classes.of(distribution, thresholds_at(distribution, head.ends))
        attacks: dict[float, Attack] = {}
        fresh = np.geomspace(lowest, highest, _FIRST_CAPS)
        for _ in range(_REFINEMENTS + 1):
            attacks |= {cap: attack(classes, head.matrix(cap)) for cap in fresh.tolist()}
            caps = sorted(attacks)
            means, losses = _tabulate([attacks[cap] for cap in caps], value_cost)
            weights = _best_weights(means, losses)
            used = np.flatnonzero(weights).tolist()
            # Of equally good caps the largest is taken: it needs the fewest levels.
            harmless = np.where(losses.min(axis=0, initial=0) < 0, -1, means)
            single = len(caps) - 1 - int(harmless[::-1].argmax())
            fresh = _around(np.array(caps), [single, *used])
        return cls(head, {caps[i]: float(weights[i]) for i in used}, caps[single])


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
        weights = np.where(solution.x > _SOLVER_TOLERANCE, solution.x, 0.0)
        slack = rows @ weights
        slack[active] = 0
        if not np.any(slack < -_SOLVER_TOLERANCE):
            return weights
        active.append(int(slack.argmin()))


def _around(caps: Floats, chosen: list[int]) -> Floats:
    """More caps in the gaps on both sides of the chosen ones."""
    gaps = sorted({i + side for i in chosen for side in (-1, 0)} & set(range(caps.size - 1)))
    starts = np.array(gaps, dtype=np.intp)
    return np.geomspace(caps[starts], caps[starts + 1], _CAPS_BETWEEN + 2)[1:-1].ravel()


def _scheme(distribution: Distribution, head: Head, weights: dict[float, float]) -> Scheme:
    """Two signals for each cap, and one for the accounts that none takes."""
    parts = [weight * head.matrix(cap) for cap, weight in weights.items()]
    if (rest := 1.0 - sum(weights.values())) > _WORTH_MORE_SIGNALS:
        parts.append(np.full((head.ends.size + 1, 1), rest))
    matrix = np.hstack(parts)
    matrix /= matrix.sum(axis=1, keepdims=True)
    differs = np.any(matrix[1:] != matrix[:-1], axis=1)
    return Scheme(thresholds_at(distribution, head.ends[differs]), matrix[np.append(True, differs)])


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
