"""Each risk's share of a total's capital by Euler's rule, and that capital's sampling error.

A risk's share of the ES is its mean over the tail, and of the VaR its mean given that the total is
the VaR. Each is a weighted mean of rows whose totals average to the figure, so the shares add up.
Tasche (2007, arXiv:0708.2542) surveys the rule.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Floats
from .._input.table import Table
from ..marginals.equally_likely import quantile_rank
from .levels import COUNT_ROUNDING
from .outcomes import Outcomes

WINDOW_POWER = 0.8  # of the rows in the tail: the rate that balances a local mean's bias and noise
SLOPE_REACH = 2.0  # standard deviations of the VaR's level, over which the density is measured


class Influences(NamedTuple):
    """What each row adds to a figure, but for a constant. The figure's error is their mean's."""

    of_rows: Floats  # fresh
    more_variance: float = 0.0  # of that mean, from what is left to chance within rows


class Tail:
    """The rows' totals, as seen from their VaR. Totals that are equal but for rounding tie.

    It keeps only the rows from a *window* round the VaR upward.
    """

    def __init__(self, table: Table, totals: Outcomes, level: float) -> None:
        self.columns = table.columns
        self.totals = totals
        self.level = level
        possible = totals.possible_values
        self.unit = float(max(-possible.min(), possible.max())) or 1.0  # so no square overflows
        self._size = totals.effective_size(level)
        self._var = totals.var(level)
        rank = int(quantile_rank(level, self._size))
        room = min(rank, self._size - 1 - rank)
        self._reach = math.ceil(min(room / 2, room**WINDOW_POWER))  # of the window, in rows
        self._lowest = min(totals.var((rank - self._reach + 0.5) / self._size), self._var)
        self._highest = max(totals.var((rank + self._reach + 0.5) / self._size), self._var)

        rows = np.flatnonzero(totals.values >= self._lowest - 2 * table.most_rounding_of_sums())
        self._rows = rows[totals.probabilities[rows] > 0]
        self._probabilities = totals.probabilities[self._rows]
        self._roundings = table.rounding_of_sums(self._rows)
        self._gaps = self._gaps_from(self._var)

    def _gaps_from(self, total: float) -> Floats:
        """Return how far each kept row lies above one of the totals."""
        gaps = self.totals.values[self._rows] - total
        own_rounding = self._roundings[gaps == 0].max()
        gaps[np.abs(gaps) <= self._roundings + own_rounding] = 0
        return gaps

    def _shares_above(self) -> Floats:
        """Return the part of each kept row above the level. Those at the VaR share alike."""
        is_above = self._gaps > 0
        is_at = self._gaps == 0
        left = max(1 - self.level - self._probabilities[is_above].sum(), 0)
        return is_above + is_at * min(left / self._probabilities[is_at].sum(), 1)

    def _in_all_rows(self, of_kept_rows: Floats) -> Floats:
        figures = np.zeros(self.totals.values.size)
        figures[self._rows] = of_kept_rows
        return figures

    def _means_with(self, weights: Floats) -> Floats:
        counts = weights > 0
        return np.einsum("jk,k->j", self.columns[:, self._rows[counts]], weights[counts])

    def means(self) -> Floats:
        """Of each column."""
        return np.array([self.totals.mean_of(column) for column in self.columns])

    def means_above_var(self) -> Floats:
        return self._means_with(self._shares_above() * self._probabilities / (1 - self.level))

    def means_at_var(self) -> Floats:
        """Take the rows on each side of the VaR, in the proportion that averages to it."""
        gaps = self._gaps
        is_inside = (self._gaps_from(self._lowest) >= 0) & (self._gaps_from(self._highest) <= 0)
        weights = self._probabilities * (is_inside | (gaps == 0))
        pull_down = -(weights * gaps)[gaps < 0].sum()
        pull_up = (weights * gaps)[gaps > 0].sum()
        is_an_atom = self._size * weights[gaps == 0].sum() > self._reach + COUNT_ROUNDING
        if is_an_atom or pull_down == 0 or pull_up == 0:  # the rows at the VaR then speak for it
            weights[gaps != 0] = 0
        else:
            weights[gaps > 0] *= pull_down / pull_up
        return self._means_with(weights / weights.sum())

    def _quantile_slope(self) -> float:
        """Return the VaR's slope in its level, measured in logits, where a tail bends far less."""
        variance = self.level * (1 - self.level)
        reach = SLOPE_REACH / math.sqrt(self._size * variance)
        levels = special.expit(special.logit(self.level) + np.array([-reach, reach]))
        low, high = (self.totals.var(level) / self.unit for level in levels)
        return (high - low) / (2 * reach * variance)

    def influences_on_var(self) -> Influences:
        slope = self._quantile_slope()
        shares = self._shares_above()
        by_chance = shares * (1 - shares)  # a row at the VaR may be above it or not
        variance = (self.totals.squared_probabilities[self._rows] * by_chance).sum()
        return Influences(self._in_all_rows(slope * shares), slope**2 * variance)

    def influences_on_es(self) -> Influences:
        excesses = self._gaps.clip(0) / self.unit
        return Influences(self._in_all_rows(excesses / (1 - self.level)))

    def standard_error(self, influences: Influences) -> float:
        gaps = influences.of_rows
        gaps -= self.totals.mean_of(gaps)
        variance = np.einsum("n,n,n", self.totals.squared_probabilities, gaps, gaps)
        return self.unit * math.sqrt(variance + influences.more_variance)
