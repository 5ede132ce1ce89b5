"""Each risk's share of a total's capital by Euler's rule, and that capital's sampling error.

A risk's share of the ES is its mean over the tail, and of the VaR its mean given that the total is
the VaR. Each is a weighted mean of rows whose totals average to the figure, so the shares add up.
Tasche (2007, arXiv:0708.2542) surveys the rule.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._input.table import Table
from .._kernels.compiler import Floats, Integers
from ..marginals.equally_likely import quantile_rank
from .measures import COUNT_ROUNDING
from .outcomes import Outcomes

WINDOW_POWER = 0.8  # of the rows in the tail: the rate that balances a local mean's bias and noise
SLOPE_REACH = 2.0  # standard deviations of the VaR's level, over which the density is measured


class RowMix(NamedTuple):
    """Some rows, with weights that are not negative and add up to 1."""

    rows: Integers
    weights: Floats


class Tail:
    """The rows' totals, as seen from their VaR. Totals that are equal but for rounding tie."""

    def __init__(self, table: Table, totals: Outcomes, level: float) -> None:
        self._totals = totals
        self._level = level
        self._roundings = table.rounding_of_sums()
        self._var = totals.var(level)
        self._gaps = self._gaps_from(self._var)

    def _gaps_from(self, total: float) -> Floats:
        """Return how far each row lies above one of the totals."""
        gaps = self._totals.values - total
        is_source = (gaps == 0) & (self._totals.probabilities > 0)
        own_rounding = self._roundings[is_source].max()
        gaps[np.abs(gaps) <= self._roundings + own_rounding] = 0
        return gaps

    def _shares_above(self) -> Floats:
        """Return the part of each row that lies above the level. Those at the VaR share alike."""
        probabilities = self._totals.probabilities
        is_above = self._gaps > 0
        is_at = self._gaps == 0
        left = max(1 - self._level - probabilities[is_above].sum(), 0)
        return is_above + is_at * min(left / probabilities[is_at].sum(), 1)

    def rows_of_shortfall(self) -> RowMix:
        shares = self._shares_above()
        rows = np.flatnonzero(shares)
        weights = shares[rows] * self._totals.probabilities[rows]
        return RowMix(rows, weights / (1 - self._level))

    def rows_at_var(self) -> RowMix:
        """Take the rows on each side of the VaR, in the proportion that averages to it."""
        n = self._totals.effective_size(self._level)
        rank = int(quantile_rank(self._level, n))
        room = min(rank, n - 1 - rank)
        reach = math.ceil(min(room / 2, room**WINDOW_POWER))
        lowest = min(self._totals.var((rank - reach + 0.5) / n), self._var)
        highest = max(self._totals.var((rank + reach + 0.5) / n), self._var)
        is_inside = (self._gaps_from(lowest) >= 0) & (self._gaps_from(highest) <= 0)
        rows = np.flatnonzero(is_inside | (self._gaps == 0))
        gaps = self._gaps[rows]
        weights = self._totals.probabilities[rows]
        pull_down = -(weights * gaps)[gaps < 0].sum()
        pull_up = (weights * gaps)[gaps > 0].sum()
        is_an_atom = n * weights[gaps == 0].sum() > reach + COUNT_ROUNDING
        if is_an_atom or pull_down == 0 or pull_up == 0:  # the rows at the VaR then speak for it
            weights[gaps != 0] = 0
        else:
            weights[gaps > 0] *= pull_down / pull_up
        return RowMix(rows, weights / weights.sum())

    def _quantile_slope(self, unit: float) -> float:
        """Return the VaR's slope in its level, measured in logits, where a tail bends far less."""
        variance = self._level * (1 - self._level)
        reach = SLOPE_REACH / math.sqrt(self._totals.effective_size(self._level) * variance)
        levels = special.expit(special.logit(self._level) + np.array([-reach, reach]))
        low, high = (self._totals.var(level) / unit for level in levels)
        return (high - low) / (2 * reach * variance)

    def standard_error(self, measure: str) -> float:
        """Return that of the mean of each row's influence on the figure."""
        totals = self._totals
        is_possible = totals.probabilities > 0
        values = totals.values * is_possible
        unit = np.abs(values).max() or 1.0  # so that squares cannot overflow
        if measure == "es":
            influences = (self._gaps * is_possible).clip(0) / (unit * (1 - self._level))
            within_rows = np.zeros(1)
        else:
            slope = self._quantile_slope(unit)
            shares = self._shares_above()
            influences = slope * shares
            within_rows = slope**2 * shares * (1 - shares)  # a tied row is above only by chance
        if measure == "scr":
            influences -= values / unit
        squares = np.square(influences - totals.mean_of(influences)) + within_rows
        return float(unit * math.sqrt((totals.squared_probabilities * squares).sum()))
