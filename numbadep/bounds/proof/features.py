"""What a correlation is taken of: a risk's value for Pearson's, and its mid-rank for Spearman's."""

import abc
import math

import numpy as np
from scipy import special

from ..._arrays import Floats
from ...marginals.base import Marginal
from ...marginals.moments import scaled_profile
from ...marginals.tails.safe_quantiles import ON_AN_EDGE
from ...marginals.ties import Ties, ties_of
from .cells import AtomCells, Cells


class Feature(abc.ABC):
    """An increasing function of ``side`` times a risk, on the cells of its whole law."""

    std: float

    @abc.abstractmethod
    def _means(self, cells: Cells) -> Floats: ...

    @abc.abstractmethod
    def _ends(self, cells: Cells) -> tuple[Floats, Floats]: ...

    def _standardized(self, values: Floats, cells: Cells) -> Floats:
        means = self._means(cells)
        commonest = means[cells.masses.argmax()]  # counting from it keeps a shifted law's digits
        means = means - commonest
        values = values - commonest
        mean = (cells.masses * means).sum()
        if isinstance(cells, AtomCells):  # their own keeps all its digits, however rare they are
            unit = np.ptp(means)
            std = unit * math.sqrt((cells.masses * np.square((means - mean) / unit)).sum())
            return (values - mean) / std
        return (values - mean) / self.std

    def means(self, cells: Cells) -> Floats:
        """Return each cell's mean, in standard deviations from that of the law."""
        return self._standardized(self._means(cells), cells)

    def ends(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return the least and the most that it is in each cell, likewise."""
        low, high = self._ends(cells)
        return self._standardized(low, cells), self._standardized(high, cells)


class Values(Feature):
    def __init__(self, marginal: Marginal) -> None:
        profile, _, unit = scaled_profile(marginal, power=2)
        self.std = unit * profile.moments().std
        self.profile = profile.standardized()

    def _means(self, cells: Cells) -> Floats:
        return cells.means

    def _ends(self, cells: Cells) -> tuple[Floats, Floats]:
        return cells.lows, cells.highs


class MidRanks(Feature):
    """Minus the probability beyond a value, counting half of its own."""

    def __init__(self, marginal: Marginal) -> None:
        self.ties = ties_of(marginal)
        self.std = math.sqrt((1 - (self.ties.masses**3).sum()) / 12)

    def _from_the_far_end(self, cells: Cells) -> Ties:
        return self.ties.mirrored() if cells.tail.side > 0 else self.ties

    def _means(self, cells: Cells) -> Floats:
        middles = cells.edges[1:] + cells.masses / 2
        if isinstance(cells, AtomCells) or self.ties.are_absent:
            return -middles
        # Inside an atom, the integral of the mid-rank is above that of the rank by a parabola.
        ties = self._from_the_far_end(cells)
        starts = special.ndtr(ties.left)
        stops = special.ndtr(ties.right)
        atoms = (starts.searchsorted(cells.edges, "right") - 1).clip(0)
        bumps = ((cells.edges - starts[atoms]) * (stops[atoms] - cells.edges) / 2).clip(0)
        return -middles + np.diff(bumps) / cells.masses

    def _ends(self, cells: Cells) -> tuple[Floats, Floats]:
        ties = self._from_the_far_end(cells)
        low = -ties.mid_ranks(cells.edges[:-1] + ON_AN_EDGE)
        high = -ties.mid_ranks(cells.edges[1:] - ON_AN_EDGE)
        return low, high
