"""A risk cut into cells, each of which is a range of its probability."""

import functools
from typing import Self

import numpy as np

from ..._arrays import Floats
from ...marginals.discrete import Discrete
from ...marginals.tails.means import cell_means
from ...marginals.tails.safe_quantiles import Tail

FEW_ATOMS = 500  # a law with more is treated like a continuous one
# An end counts as none if it lies so many times further from the median than all but this chance:
OUT_OF_SIGHT = 100
SLIGHT_CHANCE = 1e-9


def _far_end(tail: Tail) -> float:
    """Infinity is as safe as any end, and one far out of sight would drown sums in its rounding."""
    end = tail.far_end()
    if end == np.inf or isinstance(tail.marginal, Discrete):
        return end
    median, far = tail.values(np.array([0.5, SLIGHT_CHANCE]))
    return np.inf if end - median > OUT_OF_SIGHT * (far - median) else end


class Cells:
    """The top ``mass`` of a tail, ascending. Cell k has ``edges[k]`` to ``edges[k + 1]`` beyond."""

    def __init__(self, tail: Tail, edges: Floats, masses: Floats | None = None) -> None:
        self.tail = tail
        self.edges = edges
        self.masses = -np.diff(edges) if masses is None else masses

    @classmethod
    def even(cls, tail: Tail, mass: float, count: int) -> Self:
        edges = mass * (np.arange(count, -1, -1) / count)
        return cls(tail, edges, np.broadcast_to(mass / count, count))

    @property
    def mass(self) -> float:
        return float(self.edges[0])

    @property
    def count(self) -> int:
        return self.masses.size

    @functools.cached_property
    def lows(self) -> Floats:
        """A value that each cell surely reaches throughout. The first may be minus infinity."""
        if self.mass < 1:
            return self.tail.at_least(self.edges[:-1], self.mass)
        lowest = -_far_end(self.tail.opposite())
        return np.append(lowest, self.tail.at_least(self.edges[1:-1], self.mass))

    @functools.cached_property
    def highs(self) -> Floats:
        """A value that no cell exceeds. The last may be infinite."""
        return np.append(self.tail.at_most(self.edges[1:-1]), _far_end(self.tail))

    @functools.cached_property
    def means(self) -> Floats:
        """Of the cells of a whole law. The first and the last may be infinite."""
        means = cell_means(self.tail, self.edges)
        if isinstance(self.tail.marginal, Discrete):  # a cell within an atom is that atom exactly
            return means.clip(self.lows, self.highs)
        return means

    @functools.cached_property
    def middles(self) -> Floats:
        return self.tail.values(self.edges[1:] + self.masses / 2)

    @functools.cached_property
    def centres(self) -> Floats:
        """Finite and ascending values that stand for the cells: their means, where those exist."""
        is_finite = np.isfinite(self.means)
        centres = self.means if is_finite.all() else np.where(is_finite, self.means, self.middles)
        return np.maximum.accumulate(centres)


class AtomCells(Cells):
    """A cell for each atom in the top ``mass`` of a discrete law."""

    def __init__(self, tail: Tail, mass: float = 1.0) -> None:
        law = tail.marginal
        assert isinstance(law, Discrete)
        beyond = law.edges.above if tail.side > 0 else law.edges.below[::-1]
        edges = np.minimum(beyond, mass)
        masses = law.atoms.masses[:: tail.side] / law.atoms.masses.sum()
        first = max(int(np.count_nonzero(beyond >= mass)) - 1, 0) if mass < 1 else 0
        if mass < 1:  # the lowest atom may be cut short
            masses[first] = mass - edges[first + 1]
        super().__init__(tail, edges[first:], masses[first:])
        values = tail.side * law.atoms.values[:: tail.side]
        self.lows = self.highs = self.means = self.centres = self.middles = values[first:]


def is_listed(tail: Tail) -> bool:
    """Tell whether a law can be cut into its atoms."""
    return isinstance(tail.marginal, Discrete) and tail.marginal.is_listed_whole


def has_few_atoms(tail: Tail) -> bool:
    law = tail.marginal
    return isinstance(law, Discrete) and is_listed(tail) and law.atoms.values.size <= FEW_ATOMS
