"""Marginals that are lists of atoms: data, tables of probabilities, and counts."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._arrays import Flags, Floats
from .._runtime.columns import orders_of, runs_of
from ..weighted import Weighted
from .base import Marginal, Steps
from .continuous import Continuous, Curve, evaluate
from .equally_likely import quantile_rank

# A probability this close to an atom's edge, relative to its size, is meant to be on it. SciPy's
# probabilities are off by several roundings: binom(4, 0.5) need not give exactly 1/16.
EDGE_ROUNDING = 1e-14
COMPLEMENT_ROUNDING = 2.0**-53  # the absolute error of 1 - level
SMALLEST_COMPLEMENT = 1e-12  # a smaller probability was not found as 1 - level
EXACT_GRAIN = 2.0**-40  # probabilities that are multiples of this add up without rounding

FIRST_REACH = 32  # of the search for a count's atoms, on each side of its median
REACH_GROWTH = 8  # from one try to the next
MAX_ATOMS = 1 << 21
NEGLIGIBLE = 1e-20  # an atom's probability
LISTED_ENOUGH = 1 - 1e-7  # SciPy's probabilities may not add up any better
MOST_UNLISTED = 0.01  # with more probability left over, a count is treated as continuous


def running_totals(masses: Floats) -> Floats:
    """Return the cumulative sums from 0, with an error that does not grow with their number."""
    coarse = np.round(masses / EXACT_GRAIN) * EXACT_GRAIN
    return np.append(0, np.cumsum(coarse) + np.cumsum(masses - coarse))


def most_above(tail: Any, edge_rounding: float) -> Any:
    """Return the probability that may lie above a quantile with this tail, for rounding."""
    return tail + (tail * edge_rounding + COMPLEMENT_ROUNDING * (tail > SMALLEST_COMPLEMENT))


class Atoms(NamedTuple):
    """Ascending values, their probabilities, and any probability that lies outside them."""

    values: Floats
    masses: Floats
    unlisted_below: float = 0.0
    unlisted_above: float = 0.0

    @classmethod
    def of_weighted(cls, values: Floats, probabilities: Floats) -> "Atoms":
        """Gather values that are in any order, and may be repeated."""
        (order,) = orders_of(values[np.newaxis])
        return cls.of_ascending(values[order], probabilities[order])

    @classmethod
    def of_ascending(cls, ascending: Floats, probabilities: Floats) -> "Atoms":
        starts = runs_of(ascending).starts
        return cls(ascending[starts], np.add.reduceat(probabilities, starts))


class Edges(NamedTuple):
    """The probability below and above each gap between atoms, and each end."""

    below: Floats
    above: Floats


class GivenRows(NamedTuple):
    """Data in the order of the user's rows."""

    values: Floats
    probabilities: Floats | None  # None if they are equal


class Discrete(Marginal):
    """A law with finitely many atoms."""

    rows: GivenRows | None = None  # of data, if they were asked for
    edge_rounding = EDGE_ROUNDING

    def __init__(self, name: str, atoms: Atoms) -> None:
        super().__init__(name)
        is_real = atoms.masses > 0
        values = atoms.values[is_real].astype(float)
        self._atoms = atoms._replace(values=values, masses=atoms.masses[is_real])

    @property
    def atoms(self) -> Atoms:
        return self._atoms

    @functools.cached_property
    def edges(self) -> Edges:
        below = self.atoms.unlisted_below + running_totals(self.atoms.masses)
        above = self.atoms.unlisted_above + running_totals(self.atoms.masses[::-1])[::-1]
        return Edges(below / (below + above), above / (below + above))

    @functools.cached_property
    def steps(self) -> Steps:
        below, above = self.edges
        tails = special.ndtri(np.minimum(below, above))
        return Steps(self.atoms.values, np.where(below <= above, tails, -tails))

    @property
    def is_listed_whole(self) -> bool:
        return self.atoms.unlisted_below + self.atoms.unlisted_above == 0

    def lists(self, below: Floats, above: Floats) -> Flags:
        """Tell which quantiles are among the listed atoms."""
        return np.ones(below.shape, dtype=bool)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        """On an edge between two atoms, the quantile is the lower one."""
        from_below = self.edges.below[1:-1].searchsorted(below * (1 - self.edge_rounding))
        from_above = (-self.edges.above[1:-1]).searchsorted(-most_above(above, self.edge_rounding))
        return self.atoms.values[np.where(above < below, from_above, from_below)]


class Empirical(Discrete):
    """The law that gives each of the ascending ``values`` the same probability."""

    def __init__(self, name: str, values: Floats) -> None:
        Marginal.__init__(self, name)  # many calls need no atoms, so those are found on demand
        self.values = values
        self.source = values

    @functools.cached_property
    def atoms(self) -> Atoms:
        runs = runs_of(self.values)
        return Atoms(self.values[runs.starts], runs.lengths / self.values.size)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.values[quantile_rank(below, self.values.size)]


class WeightedData(Discrete):
    """The law of a column whose rows have probabilities."""

    def __init__(self, name: str, atoms: Atoms, rounding: float) -> None:
        super().__init__(name, atoms)
        self.edge_rounding = EDGE_ROUNDING + rounding

    @functools.cached_property
    def source(self) -> Weighted:
        return Weighted(self.atoms.values, self.atoms.masses)


class Moments(NamedTuple):
    mean: Callable[[], float]
    std: Callable[[], float]


class Counts(Discrete):
    """A law on evenly spaced values, whose tails may go on past those that are listed."""

    def __init__(
        self,
        name: str,
        atoms: Atoms,
        whole_law: Continuous,
        moments: Moments,
        tails: dict[int, Curve | None],
    ) -> None:
        super().__init__(name, atoms)
        self._whole_law = whole_law
        self.moments = moments
        self._tails = tails  # its sf and cdf, by their side
        # An unlisted tail holds no more than this, unless it was measured.
        self._blind_below = max(atoms.unlisted_below, atoms.masses[0] * atoms.masses.size)
        self._blind_above = max(atoms.unlisted_above, atoms.masses[-1] * atoms.masses.size)

    def lists(self, below: Floats, above: Floats) -> Flags:
        return (below >= self._blind_below) & (above >= self._blind_above)

    def tail_probability(self, values: Floats, side: int) -> Floats | None:
        function = self._tails[side]
        return None if function is None else evaluate(function, values, self.name)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        values = super().quantile(below, above)
        is_unlisted = ~self.lists(below, above)
        if is_unlisted.any():
            values[is_unlisted] = self._whole_law.quantile(below[is_unlisted], above[is_unlisted])
        return values


def list_counts(pmf: Curve, cdf: Curve, median: float) -> Atoms | None:
    """List a count's atoms outward from its median, or give None if too many would be missing."""
    reach = FIRST_REACH
    while True:
        values = median + np.arange(-reach, reach + 1.0)
        with np.errstate(all="ignore"):
            masses = pmf(values)
        if max(masses[0], masses[-1]) < NEGLIGIBLE and masses.sum() > LISTED_ENOUGH:
            return Atoms(values, masses)
        if 2 * reach >= MAX_ATOMS:
            below = float(cdf(values[0] - 1))
            within = float(cdf(values[-1] + 0.5)) - below
            if masses.sum() < LISTED_ENOUGH * within:  # the rest lies between them, not in a tail
                return None
            above = max(1 - below - masses.sum(), NEGLIGIBLE)
            return Atoms(values, masses, below, above) if below + above < MOST_UNLISTED else None
        reach *= REACH_GROWTH
