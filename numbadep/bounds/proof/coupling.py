"""A joint law, as rows of cells with a probability for each row."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..._kernels.bounds.couplings import add_masses, add_values
from .cells import Cells

ValuesOf = Callable[[Cells], Floats]


class Pool(NamedTuple):
    """Risks of one law that are shuffled at random within each row, and so share their cells."""

    risks: Integers
    cells: Cells


class Sums(NamedTuple):
    """Of each row."""

    totals: Floats
    sizes: Floats  # the sum of its terms' sizes, on which rounding depends


@dataclass(frozen=True)
class Coupling:
    """Draw a row, shuffle each pool, and draw each risk within its cell, independently.

    The cells may cover only the top of each law. What lies below is then joined in any way.
    """

    pools: list[Pool]
    rows: Rows  # (d, m): the number of each risk's cell
    probabilities: Floats  # (m,)
    signs: Integers | None = None  # not independently: one uniform moves each risk up or down

    def sums(self, values_of: ValuesOf, pools: list[Pool] | None = None) -> Sums:
        """Add up a value of each cell, over all the pools or over some."""
        sums = Sums(*np.zeros((2, self.probabilities.size)))
        for pool in pools or self.pools:
            values = np.ascontiguousarray(values_of(pool.cells))
            add_values(self.rows, pool.risks, values, *sums)
        return sums

    def misfits(self, pool: Pool) -> Floats:
        """Return by how much the rows miss the probability of each cell, for one of its risks."""
        used = np.zeros(pool.cells.count)
        add_masses(self.rows, pool.risks, self.probabilities, used)
        return np.abs(used / pool.risks.size - pool.cells.masses)

    def columns(self, values_of: ValuesOf) -> Floats:
        """Return the ``(d, m)`` values of the cells."""
        columns = np.empty(self.rows.shape)
        for pool in self.pools:
            columns[pool.risks] = values_of(pool.cells)[self.rows[pool.risks]]
        return columns


lows: ValuesOf = attrgetter("lows")
highs: ValuesOf = attrgetter("highs")
middles: ValuesOf = attrgetter("middles")
centres: ValuesOf = attrgetter("centres")
