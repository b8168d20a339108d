"""The exact solver's counterpart for a sketch: noisy caps, from bold to cautious, until one is
trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pwsignal_optimizer.attacker import Classes, attack, cracked
from pwsignal_optimizer.distribution import Floats, Indices
from pwsignal_optimizer.inference.design import Aim, Masses, best_starts
from pwsignal_optimizer.inference.mixture import best_mixture
from pwsignal_optimizer.inference.trust import LEAST_GAIN, TOLERATED_LOSS, Jury, Trial
from pwsignal_optimizer.value_cost import ValueCost

_CAUTIONS = (0.0, 1.0, 4.0, 20.0, 200.0, 5000.0)
_RANGE_AIMS = 17
_LOW_END_WEIGHTS = (0.0, 0.04, 0.08, 0.13, 0.2, 0.3, 0.45, 0.7, 1.2)
_HEARINGS = 12
_BAR_FACTORS = np.geomspace(1.6, 0.1, 25)
_FINE_FACTORS = np.geomspace(1.09, 1 / 1.09, 7)


def aims_at(world: Classes, ratios: Floats) -> list[Aim]:
    """A guess of mass u pays when u·v exceeds the mass still left, which gives the first bar."""
    prices = world.prices_without
    left = np.maximum(1 - cracked(prices, world.masses, ratios), 0.3)
    reaches = [world.probabilities[prices <= ratio].min(initial=1.0) for ratio in ratios]
    return [
        Aim(float(bar), float(reach), 1 / len(ratios))
        for bar, reach in zip(left / ratios, reaches, strict=True)
    ]


def choose_levels(masses: Masses, world: Classes, value_cost: ValueCost, levels: int) -> Indices:
    """Where the levels start, so that both bold and cautious schemes can be told in them."""
    aims = aims_at(world, value_cost.grid(3))
    tables = [masses.saved([aim], 0.0)[1] for aim in aims]
    return best_starts([*tables, masses.saved(aims[:1], 20.0)[1]], levels)


@dataclass(frozen=True, eq=False)
class CapSearch:
    """`masses`, the mean `world` and the jury's worlds all have the same levels."""

    masses: Masses
    world: Classes
    jury: Jury

    def trials(self, signals: int) -> list[Trial]:
        """Every matrix that was worth hearing, trusted or not."""
        if self.jury.value_cost.is_known:
            return list(self._for_one_ratio())
        trials = self._for_a_range()
        mixture = best_mixture(trials, signals)
        return trials if mixture is None else [*trials, self.jury.hear(mixture)]

    def _for_one_ratio(self) -> Iterator[Trial]:
        value_cost = self.jury.value_cost
        aims = aims_at(self.world, value_cost.grid(1))
        for caution in _CAUTIONS:
            best = self._tuned(aims, caution, value_cost)
            # The mean world knows where the edge is and the others do not: a step back may pay.
            matrices = [self._scheme(_scaled(best, factor), caution) for factor in (1, 0.97, 0.9)]
            trials = [self.jury.hear(matrix) for matrix in matrices]
            yield from trials
            if any(t.trusted for t in trials) or max(t.gain for t in trials) < LEAST_GAIN / 2:
                return

    def _for_a_range(self) -> list[Trial]:
        """Start from the best mean gain, and give up gain until neither end of the range is harmed.

        Against a poor attacker, a cap gives away users whom he would not have reached: the cure is
        more weight on the low end. Against a rich one, "strong" has lost the rare passwords that
        share a cell with popular ones, so he goes a little further: the cure is to cap the top
        levels so low that even he leaves them.
        """
        jury, value_cost = self.jury, self.jury.value_cost
        aims = self._tuned(aims_at(self.world, value_cost.grid(_RANGE_AIMS)), 0.0, value_cost)
        low, high = aims_at(self.world, jury.guarded.grid(2))
        spread = [self._scheme([*aims, replace(low, weight=w)], 0.0) for w in _LOW_END_WEIGHTS]
        spread += [self._scheme([low], caution) for caution in _CAUTIONS[2:]]
        (high,) = self._tuned([high], 0.0, ValueCost.at(value_cost.high))
        firm = self._scheme(_scaled([high], 0.95), 0.0)
        trials = [jury.hear(_matrix(np.ones(len(firm))))]
        step, top = 0, 0
        # The mean world alone is a far cheaper jury, and gets most of the way.
        for court, hearings in ((Jury(value_cost, [self.world], []), 100), (jury, _HEARINGS)):
            for _ in range(hearings):
                trial = court.hear(np.vstack([firm[:top], spread[step][top:]]))
                if court is jury:
                    trials.append(trial)
                harmed = trial.floors.min(axis=0) < -TOLERATED_LOSS
                peak = int(trial.floors.mean(axis=0).argmax())
                if harmed[: peak + 1].any() and step + 1 < len(spread):
                    step += 1
                elif harmed[peak + 1 :].any() and top < len(firm):
                    top += max(2, top // 2) if court is jury else 1
                else:
                    break
        return trials

    def _tuned(self, aims: Sequence[Aim], caution: float, value_cost: ValueCost) -> Sequence[Aim]:
        """Scale the bars to do best in the mean world, where an attack on many passwords together
        can pay although no single guess does."""

        def merit(trial: Sequence[Aim]) -> float:
            outcome = attack(self.world, self._scheme(trial, caution)).outcome(value_cost)
            return outcome.gain - caution * outcome.unlucky

        for factors in (_BAR_FACTORS, _FINE_FACTORS):
            aims = max((_scaled(aims, factor) for factor in factors), key=merit)
        return aims

    def _scheme(self, aims: Sequence[Aim], caution: float) -> Floats:
        return _matrix(self.masses.strong(aims, caution))


def _scaled(aims: Sequence[Aim], factor: float) -> list[Aim]:
    return [replace(aim, bar=aim.bar * factor) for aim in aims]


def _matrix(strong: Floats) -> Floats:
    return np.column_stack([1 - strong, strong])
