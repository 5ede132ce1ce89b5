"""Each risk's share of a total's capital by Euler's rule, and that capital's sampling error.

A risk's share of the ES is its mean over the tail, and of the VaR its mean given that the total is
the VaR. Each is a weighted mean of rows whose totals average to the figure, so the shares add up.
Tasche (2007, arXiv:0708.2542) surveys the rule.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._input.table import Table
from ..marginals.equally_likely import quantile_rank
from .levels import COUNT_ROUNDING
from .outcomes import Outcomes

WINDOW_POWER = 0.8  # of the rows in the tail: the rate that balances a local mean's bias and noise
SLOPE_REACH = 2.0  # standard deviations of the VaR's level, over which the density is measured


class Influences(NamedTuple):
    """What each row adds to a figure, but for a constant. The figure's error is their mean's."""

    means: Floats
    variances: Floats | float = 0.0  # where that is left to chance within a row


class Tail:
    """The rows' totals, as seen from their VaR. Totals that are equal but for rounding tie."""

    def __init__(self, table: Table, totals: Outcomes, level: float) -> None:
        self.columns = table.columns
        self.totals = totals
        self.level = level
        self._is_possible = totals.probabilities > 0
        possible_totals = totals.values * self._is_possible
        self.unit = float(np.abs(possible_totals).max()) or 1.0  # so that squares cannot overflow
        self.scaled_totals = possible_totals / self.unit
        self._roundings = table.rounding_of_sums()
        self._var = totals.var(level)
        self._gaps = self._gaps_from(self._var)

    def _gaps_from(self, total: float) -> Floats:
        """Return how far each row lies above one of the totals."""
        gaps = self.totals.values - total
        is_source = (gaps == 0) & self._is_possible
        own_rounding = self._roundings[is_source].max()
        gaps[np.abs(gaps) <= self._roundings + own_rounding] = 0
        return gaps

    def shares_above(self) -> Floats:
        """Return the part of each row that lies above the level. Those at the VaR share alike."""
        probabilities = self.totals.probabilities
        is_above = self._gaps > 0
        is_at = self._gaps == 0
        left = max(1 - self.level - probabilities[is_above].sum(), 0)
        return is_above + is_at * min(left / probabilities[is_at].sum(), 1)

    def scaled_excesses(self) -> Floats:
        return (self._gaps * self._is_possible).clip(0) / self.unit

    def means(self) -> Floats:
        """Of each column."""
        return np.array([self.totals.mean_of(column) for column in self.columns])

    def _means_over(self, rows: Integers, weights: Floats) -> Floats:
        return np.einsum("jk,k->j", self.columns[:, rows], weights)

    def means_above_var(self) -> Floats:
        shares = self.shares_above()
        rows = np.flatnonzero(shares)
        weights = shares[rows] * self.totals.probabilities[rows]
        return self._means_over(rows, weights / (1 - self.level))

    def means_at_var(self) -> Floats:
        """Take the rows on each side of the VaR, in the proportion that averages to it."""
        n = self.totals.effective_size(self.level)
        rank = int(quantile_rank(self.level, n))
        room = min(rank, n - 1 - rank)
        reach = math.ceil(min(room / 2, room**WINDOW_POWER))
        lowest = min(self.totals.var((rank - reach + 0.5) / n), self._var)
        highest = max(self.totals.var((rank + reach + 0.5) / n), self._var)
        is_inside = (self._gaps_from(lowest) >= 0) & (self._gaps_from(highest) <= 0)
        rows = np.flatnonzero(is_inside | (self._gaps == 0))
        gaps = self._gaps[rows]
        weights = self.totals.probabilities[rows]
        pull_down = -(weights * gaps)[gaps < 0].sum()
        pull_up = (weights * gaps)[gaps > 0].sum()
        is_an_atom = n * weights[gaps == 0].sum() > reach + COUNT_ROUNDING
        if is_an_atom or pull_down == 0 or pull_up == 0:  # the rows at the VaR then speak for it
            weights[gaps != 0] = 0
        else:
            weights[gaps > 0] *= pull_down / pull_up
        return self._means_over(rows, weights / weights.sum())

    def quantile_slope(self) -> float:
        """Return the VaR's slope in its level, measured in logits, where a tail bends far less."""
        variance = self.level * (1 - self.level)
        reach = SLOPE_REACH / math.sqrt(self.totals.effective_size(self.level) * variance)
        levels = special.expit(special.logit(self.level) + np.array([-reach, reach]))
        low, high = (self.totals.var(level) / self.unit for level in levels)
        return (high - low) / (2 * reach * variance)

    def standard_error(self, influences: Influences) -> float:
        deviations = influences.means - self.totals.mean_of(influences.means)
        squares = np.square(deviations) + influences.variances
        return self.unit * math.sqrt((self.totals.squared_probabilities * squares).sum())
