"""What a summary says about the passwords behind it, as *worlds*: whole populations that could
have left it, each password with a true probability and a level."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pwsignal_optimizer.attacker import Classes
from pwsignal_optimizer.distribution import Floats, Indices
from pwsignal_optimizer.inference.background import Law, cell_law, median_law
from pwsignal_optimizer.inference.density import draw_densities
from pwsignal_optimizer.inference.evidence import Evidence
from pwsignal_optimizer.inference.grids import Rates, Sampling, bin_edges
from pwsignal_optimizer.sketch_health import noise_floor
from pwsignal_optimizer.summary import Summary

_PLAUSIBLE_DRAWS, _WARY_DRAWS = 48, 16
_WORLDS_PER_DRAW = 3
# Beyond this a Poisson draw differs from its mean by nothing that matters, and soon overflows.
_MANY = 1e9
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True, eq=False)
class Posterior:
    """Bins run from the highest estimate down, as levels do, and the last takes all that is left.

    thresholds  (bins − 1,)    the least estimated share of each bin but the last
    chances     (bins, rates)  Pr[a password of that rate shows in that bin]
    cells       (top,)         for the bins above the noise floor, the cells that were seen there
    owners      (top, rates)   whether a password of that rate is most of such a cell
    plausible   (draws, rates) numbers of passwords, drawn from the posterior
    wary        (draws, rates) the same under a rougher prior: for finding harm, not for predicting
    """

    summary: Summary
    rates: Rates
    thresholds: Floats
    chances: Floats
    cells: NDArray[np.int64]
    owners: NDArray[np.bool_]
    plausible: Floats
    wary: Floats

    @classmethod
    def fit(cls, summary: Summary, rng: np.random.Generator) -> Self:
        """Needs a summary in which somebody is counted."""
        shape, counted = summary.shape, summary.counted
        cells = cell_law(summary)
        centre, top = cells.quantile(0.5), cells.values[-1] - cells.values[0]
        rates = Rates.up_to(min(2 * top + 20, 1.05 * counted), counted)
        sampling = Sampling.of(rates)
        bins = bin_edges(cells, cells.values[-1] + sampling.edges[-1])
        floor = noise_floor(summary) * (1 - 1 / shape.width) + counted / shape.width
        kernel = sampling.users_seen(cells, bins) @ rates.hats
        evidence = Evidence.of(summary, cells, bins, kernel, floor)
        users = draw_densities(evidence, rates.knots, _PLAUSIBLE_DRAWS, _WARY_DRAWS, rng)
        plausible, wary = (draws @ rates.hats.T / rates.values for draws in users)

        # A median may end in a half. A quarter under the edge is safe from rounding on both sides.
        thresholds = shape.debias(bins - 0.25, counted) / counted
        usable = np.flatnonzero((thresholds[1:-1] > 0) & (thresholds[1:-1] <= 1))[::-1] + 1
        edges = np.concatenate([bins[:1], bins[usable[::-1]], bins[-1:]])
        medians = median_law(cells, shape.depth)
        background = Law.tally(np.floor(medians.values), medians.chances)
        chances = sampling.passwords_seen(background, edges)[::-1]
        lows = bins[usable][bins[usable] > floor]
        values, numbers = np.array(summary.histograms[0]).T
        seen = np.histogram(values, edges, weights=numbers)[0][::-1][: lows.size]
        owners = rates.values > (lows[:, None] - centre) / 4
        return cls(
            summary,
            rates,
            thresholds[usable],
            chances,
            seen.astype(np.int64),
            owners,
            plausible,
            wary,
        )

    @property
    def probabilities(self) -> Floats:
        return self.rates.values / self.summary.counted

    @cached_property
    def expected(self) -> Floats:
        """The posterior mean of the number of passwords. Shape: (bins, rates)."""
        total = np.zeros_like(self.chances)
        for passwords in self.plausible:
            free, owner = self._split(passwords)
            total += free
            total[: self.cells.size] += owner[:, :-1] * self.cells[:, None]
        return total / len(self.plausible)

    def mean_world(self, starts: Indices, rng: np.random.Generator) -> Classes:
        """`expected`, with level i made of the bins from `starts[i]` up to `starts[i + 1]`."""
        return self._classes(np.add.reduceat(self.expected, starts), rng, together=False)

    def worlds(self, starts: Indices, rng: np.random.Generator, *, wary: bool) -> list[Classes]:
        """A few populations for each plausible or wary draw, with levels as in `mean_world`."""
        occupied = np.flatnonzero(self.cells)
        levels = np.searchsorted(starts, occupied, side="right") - 1
        worlds = []
        for passwords in self.wary if wary else self.plausible:
            free, owner = self._split(passwords)
            means = np.add.reduceat(free, starts)
            for _ in range(_WORLDS_PER_DRAW):
                counts = np.where(means < _MANY, rng.poisson(np.minimum(means, _MANY)), means)
                owned = rng.multinomial(self.cells[occupied], owner[occupied])
                np.add.at(counts, levels, owned[:, :-1])
                worlds.append(self._classes(counts, rng, together=wary))
        return worlds

    def _classes(self, counts: Floats, rng: np.random.Generator, *, together: bool) -> Classes:
        """The entries of `counts[level, rate]`, scaled to a mass of 1.

        The truth lies between the rates of the grid, so each class moves by up to half a step.
        Moving `together`, they stand for many equally likely passwords on one side of the bar.
        """
        rates, levels = np.nonzero((counts * self.probabilities).T[::-1] > _NEGLIGIBLE)
        rates = self.probabilities.size - 1 - rates
        moves = rng.uniform(-0.5, 0.5, 1 if together else rates.size) * self.rates.widths[-1]
        probabilities = self.probabilities[rates] * np.exp(moves)
        if together:
            probabilities = np.where(
                self.rates.values[rates] > 1, probabilities, self.probabilities[rates]
            )
        numbers = counts[levels, rates]
        return Classes(probabilities / (probabilities @ numbers), numbers, levels)

    def _split(self, passwords: Floats) -> tuple[Floats, Floats]:
        """Above the noise floor the cells are known one by one, and most have one owner.

        Returns the expected passwords that own no such cell, (bins, rates), and the law of the rate
        of a cell's owner, (top, rates + 1), whose last column is for a cell without one.
        """
        table = self.chances * passwords
        top = self.cells.size
        owning = np.where(self.owners, table[:top], 0.0)
        sharing = table[:top] - owning
        expected = owning.sum(axis=1)
        # Two passwords can share a cell that neither owns, so owners need not explain every cell.
        explained = np.where(expected < self.cells - 4 * np.sqrt(self.cells), expected, self.cells)
        scale = explained / np.maximum(self.cells, 1) / np.maximum(expected, 1e-300)
        owner = owning * scale[:, None] * (1 - 1e-12)
        table[:top] = sharing
        return table, np.column_stack([owner, 1 - owner.sum(axis=1)])
