"""The figures that can be bounded, and what each is under a coupling of cells.

A row's sum lies between those of its cells' ends, and has the sum of their means for its mean.
"""

import abc
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._arrays import Flags, Floats
from ...marginals.discrete import Discrete, Empirical, running_totals
from ...marginals.equally_likely import quantile_rank
from ...marginals.risks import Marginals
from ...marginals.tails.means import QUADRATURE_ERROR
from ...marginals.ties import has_atoms
from ...risk.levels import check_tail_rows
from .cells import Cells
from .coupling import Coupling, Sums, highs, lows

PROBABILITY_ROUNDING = 1e-14  # of a level, and of a sum of probabilities
SAME_PROBABILITY = 1e-9  # of the tail: a level so near an atom's edge is meant to be on it
NO_CHANCE = 1e-11  # smaller probabilities are not told apart
T_PRECISION = 1e-7  # of the t of an ES, as a share of its range. Any t is valid


@dataclass(frozen=True)
class Figure(abc.ABC):
    """A figure's *merit* is ``side`` times it. All sums here are of ``side`` times the risks."""

    side: int

    def opposite(self) -> Self:
        return replace(self, side=-self.side)

    def for_risks(self, risks: Marginals, sample_rows: int | None) -> Self:
        """Return it as it applies to these risks, unless their data or a sample are too short."""
        return self

    @abc.abstractmethod
    def deciding_mass(self, merit: float) -> float:
        """Return the probability of the rows that decide it, if it has this merit."""

    def are_deciding(self, sums: Floats, merit: float) -> Flags:
        """Mark the rows that decide it."""
        return np.ones(sums.size, dtype=bool)

    def negligible_gap(self, width: float, size: float) -> float:
        """Return what is as good as no gap near zero, where a sum of this size is as good as 0."""
        return width * size

    def rounded(self, sums: Sums, rounding: float) -> Floats:
        """Return the totals as it sees them, if they may be off by this share of their sizes."""
        return sums.totals

    def outer_values(self, cells: Cells) -> tuple[Floats, float]:
        """Return values that give a merit no lower than the cells', and the mean they leave out."""
        return cells.highs, 0.0

    def inner_values(self, cells: Cells) -> Floats:
        """Return the values of cells that a search should add up, to raise the sure merit."""
        return cells.lows

    @property
    def averaged_mass(self) -> float:
        """The probability of the rows that it is a mean of, if it is one."""
        return 0.0

    @abc.abstractmethod
    def merit(self, sums: Floats, probabilities: Floats) -> float:
        """Return the merit of rows that have just these sums."""

    @abc.abstractmethod
    def at_least(self, coupling: Coupling, misplaced: float, rounding: float) -> float:
        """Return a merit that is sure, though this much probability is moved anywhere.

        A sum may be off by the share ``rounding`` of its terms' sizes.
        """

    def at_most(self, coupling: Coupling, rounding: float) -> float:
        """Return a merit that a coupling of whole laws cannot pass."""
        sums, sizes = coupling.sums(highs)
        return self.merit(sums + _allowances(sizes, rounding), coupling.probabilities)


def _allowances(sizes: Floats, rounding: float) -> Floats:
    return rounding * np.where(np.isfinite(sizes), sizes, 0)


def _reached_with(mass: float, sums: Floats, probabilities: Floats) -> float:
    """Return the highest value that the sums reach with this much probability."""
    lowest = sums.argmin()
    spare = probabilities.sum() - mass
    if 0 <= spare < probabilities[lowest]:  # as in a tail, all of whose rows count
        return float(sums[lowest])
    descending = np.argsort(-sums)
    count = running_totals(probabilities[descending])[1:].searchsorted(mass)
    return float(sums[descending[count]]) if count < sums.size else -np.inf


@dataclass(frozen=True)
class AtLevel(Figure):
    level: float

    @property
    def mass(self) -> float:
        """The probability of the rows that decide a VaR: those above the level, or below."""
        return 1 - self.level if self.side > 0 else self.level

    def for_risks(self, risks: Marginals, sample_rows: int | None) -> Self:
        for marginal in risks.distinct:
            if isinstance(marginal, Empirical):
                check_tail_rows(marginal.values.size, self.level, marginal.name)
        if sample_rows is not None:
            check_tail_rows(sample_rows, self.level, "The sample for corr or max_std")
        return self

    def deciding_mass(self, merit: float) -> float:
        return self.mass

    def deciding_rows(self, n: int) -> int:
        """Return how many of ``n`` rows reach the VaR, counting from the end of its side."""
        rank = int(quantile_rank(self.level, n))
        return n - rank if self.side > 0 else rank + 1


@dataclass(frozen=True)
class Quantile(AtLevel):
    has_atoms: bool = False  # among the risks

    def for_risks(self, risks: Marginals, sample_rows: int | None) -> Self:
        checked = super().for_risks(risks, sample_rows)
        return replace(checked, has_atoms=any(map(has_atoms, risks.distinct)))

    def are_deciding(self, sums: Floats, merit: float) -> Flags:
        return sums >= merit

    @property
    def resolution(self) -> float:
        """The least difference between two probabilities that counts."""
        near_an_edge = SAME_PROBABILITY * min(self.level, 1 - self.level)
        return PROBABILITY_ROUNDING + near_an_edge * self.has_atoms

    @property
    def needed(self) -> float:
        """A worst VaR needs more than its mass at or above it, and a best VaR just its mass."""
        return self.mass + self.side * self.resolution

    @property
    def ample_mass(self) -> float:
        """What a search should aim at, so that its own rounding still leaves what is needed."""
        return self.mass + 2 * self.resolution if self.side > 0 else self.mass

    def merit(self, sums: Floats, probabilities: Floats) -> float:
        return _reached_with(self.needed, sums, probabilities)

    def at_least(self, coupling: Coupling, misplaced: float, rounding: float) -> float:
        sums, sizes = coupling.sums(lows)
        sums -= _allowances(sizes, rounding)
        return _reached_with(self.needed + misplaced, sums, coupling.probabilities)


@dataclass(frozen=True)
class ExceedanceChance(Figure):
    """Its *event* is that the total exceeds the threshold, or for a best case that it does not."""

    threshold: float
    has_ties: bool = False  # as sums of discrete risks do: equal but for rounding is not above

    def for_risks(self, risks: Marginals, sample_rows: int | None) -> Self:
        return replace(self, has_ties=all(isinstance(law, Discrete) for law in risks.distinct))

    def deciding_mass(self, merit: float) -> float:
        return float(np.clip(self.probability_of(merit), NO_CHANCE, 1 - NO_CHANCE))

    def are_deciding(self, sums: Floats, merit: float) -> Flags:
        return self.happens(sums)

    def negligible_gap(self, width: float, size: float) -> float:
        return NO_CHANCE if width > 0 else 0.0

    def rounded(self, sums: Sums, rounding: float) -> Floats:
        return sums.totals - self.has_ties * self.side * _allowances(sums.sizes, rounding)

    @property
    def cap(self) -> float:
        """What the sums must pass, or for a best case reach."""
        return self.side * self.threshold

    def merit_of(self, probability: float) -> float:
        """Return the merit at which the event has this probability."""
        chance = min(max(probability, 0.0), 1.0)
        return chance if self.side > 0 else chance - 1

    def probability_of(self, merit: float) -> float:
        chance = merit if self.side > 0 else merit + 1
        return min(max(chance, 0.0), 1.0)

    def happens(self, sums: Floats) -> Flags:
        return sums > self.cap if self.side > 0 else sums >= self.cap

    def merit(self, sums: Floats, probabilities: Floats) -> float:
        return self.merit_of(float(probabilities[self.happens(sums)].sum()))

    def at_least(self, coupling: Coupling, misplaced: float, rounding: float) -> float:
        sums = coupling.sums(lows)
        if self.has_ties:
            sure = self.rounded(sums, rounding)
        else:
            sure = sums.totals - _allowances(sums.sizes, rounding)
        probability = float(coupling.probabilities[self.happens(sure)].sum())
        return self.merit_of(probability - misplaced - PROBABILITY_ROUNDING)

    def at_most(self, coupling: Coupling, rounding: float) -> float:
        return super().at_most(coupling, rounding) + PROBABILITY_ROUNDING


@dataclass(frozen=True)
class Shortfall(AtLevel):
    """The ES is the least of ``t + E(S - t)+ / (1 - level)`` over t, which it takes at the VaR."""

    def outer_values(self, cells: Cells) -> tuple[Floats, float]:
        means = leaning_means(cells, 1)
        if self.side < 0:  # by Jensen's inequality
            return means, 0.0
        excess = cells.masses[-1] * (means[-1] - cells.lows[-1])
        return np.append(cells.highs[:-1], means[-1]), float(excess)

    def inner_values(self, cells: Cells) -> Floats:
        return cells.centres

    @property
    def averaged_mass(self) -> float:
        return 1 - self.level

    def merit(self, sums: Floats, probabilities: Floats) -> float:
        totals = self.side * sums
        var = _reached_with(1 - self.level, totals, probabilities)
        if not np.isfinite(var):
            return self.side * var
        excess = (probabilities * (totals - var).clip(0)).sum()
        return self.side * float(var + excess / (1 - self.level))

    def at_least(self, coupling: Coupling, misplaced: float, rounding: float) -> float:
        if coupling.pools[0].cells.mass < 1:
            return -np.inf
        bound = self._of_means if self.side > 0 else self._of_ends
        return bound(coupling, -1, rounding) - self._worth_of(misplaced, coupling)

    def at_most(self, coupling: Coupling, rounding: float) -> float:
        bound = self._of_ends if self.side > 0 else self._of_means
        return bound(coupling, 1, rounding) + self._worth_of(0.0, coupling)

    def _worth_of(self, misplaced: float, coupling: Coupling) -> float:
        """Return what moving this much probability, and its rounding, can change."""
        span = sum(pool.risks.size * np.ptp(pool.cells.centres) for pool in coupling.pools)
        return float(span * (misplaced / (1 - self.level) + PROBABILITY_ROUNDING))

    def _of_means(self, coupling: Coupling, lean: int, rounding: float) -> float:
        """By Jensen's inequality, the ES is at least that of the rows' means."""
        sums, sizes = coupling.sums(lambda cells: leaning_means(cells, lean))
        return self.merit(sums + lean * _allowances(sizes, rounding), coupling.probabilities)

    def _of_ends(self, coupling: Coupling, lean: int, rounding: float) -> float:
        """As ``(S - t)+`` is convex, the ES is at most that of rows that take only their ends."""

        def totals(values_of: Callable[[Cells], Floats]) -> Floats:
            def raised(cells: Cells) -> Floats:  # a cell without a lower end is put at its upper
                return np.where(np.isinf(left_ends(cells)), right_ends(cells), values_of(cells))

            sums, sizes = coupling.sums(raised)
            return self.side * sums + _allowances(sizes, rounding)

        left_ends, right_ends = (lows, highs) if self.side > 0 else (highs, lows)
        with np.errstate(invalid="ignore"):
            lefts = totals(left_ends)
            rights = totals(right_ends)
            means = totals(lambda cells: leaning_means(cells, lean)).clip(lefts, rights)
        if not np.isfinite(means).all():
            return self.side * np.inf
        return self.side * self._least_over_t(lefts, means, rights, coupling.probabilities)

    def _least_over_t(
        self, lefts: Floats, means: Floats, rights: Floats, probabilities: Floats
    ) -> float:
        from scipy.optimize import minimize_scalar

        tail = 1 - self.level
        lowest = _reached_with(tail, lefts, probabilities)
        matters = rights > lowest
        lefts = lefts[matters]
        lifts = means[matters] - lefts
        widths = np.maximum(rights[matters] - lefts, np.finfo(float).tiny)
        weights = probabilities[matters] / tail

        def bound_at(t: float) -> float:
            share_above = 1 - (t - lefts).clip(0, widths) / widths
            excesses = (lefts - t).clip(0) + lifts * share_above
            return float(t + (weights * excesses).sum())

        at_lowest = bound_at(lowest)
        span = at_lowest - lowest  # the best t is a VaR, and so is below any ES
        found = minimize_scalar(
            lambda share: bound_at(lowest + share * span),
            bounds=(0, 1),
            options={"xatol": T_PRECISION},
        )
        return min(at_lowest, float(found.fun))


def leaning_means(cells: Cells, lean: int) -> Floats:
    """Return the means, moved up (``lean`` 1) or down (-1) by what quadrature may have missed."""
    means = cells.means * (1 + lean * QUADRATURE_ERROR * np.sign(cells.means))
    return means.clip(cells.lows, cells.highs)
