"""Equally likely rows for a bound whose search arranged only the tail that decides it."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._input.types import ArrayOrFrame
from ...marginals.equally_likely import cell_middles, quantile_rank
from ..proof.figures import PROBABILITY_ROUNDING
from .pooled_rows import MAX_TABLE_CELLS, PooledRows, shuffle_pools

USUAL_ROWS = 100_000  # of a matrix, unless another number gives the probabilities exactly
FEWEST_TAIL_ROWS = 10
MAX_SAMPLE_CELLS = 2**26
NO_TAIL = 1e-7  # a bound does not tell so small a chance from none
WHOLE_NUMBER = 1e-3  # how near to one a count of rows must be
SAME_TOTAL = 1e-9  # relative
INSIDE = 1e-6  # the share of the tail by which a level keeps clear of its rounding


class WholeSample(NamedTuple):
    """How to take them from the coupling."""

    rows: int
    level: float | None  # of a VaR

    def taken_from(self, pooled: PooledRows, value: float) -> ArrayOrFrame:
        """Take rows at even steps through the law of the total. The one at the level is the VaR."""
        if self.rows * len(pooled.columns) > MAX_SAMPLE_CELLS:
            raise ValueError(
                f"A whole sample needs {self.rows:,} rows to show so small a tail, which is more "
                f"than {MAX_SAMPLE_CELLS:,} values. Use .coupling, whose rows have weights."
            )
        totals = pooled.columns.sum(axis=0)
        by_total = np.argsort(totals, kind="stable")
        running = np.cumsum(pooled.probabilities[by_total])
        picks = by_total[running[:-1].searchsorted(cell_middles(self.rows) * running[-1])]
        if self.level is not None:
            rank = quantile_rank(self.level, self.rows)
            if not math.isclose(totals[picks[rank]], value, rel_tol=SAME_TOTAL):
                picks[rank] = np.abs(totals - value).argmin()
        rng = np.random.default_rng(pooled.seed)
        columns = shuffle_pools(pooled.columns[:, picks], pooled.pools, rng)
        return pooled.labels.on_columns(columns.T)


def plan_sample(tail_rows: int, mass: float, level: float | None, d: int) -> WholeSample:
    """Keep each of the rows that share this probability evenly, if a whole sample can."""
    most = max(MAX_TABLE_CELLS // d, 1)
    share = mass if level is None else level
    thinner_side = min(share, 1 - share)
    exact = tail_rows / mass if tail_rows else 0.0
    shows_both_sides = exact * thinner_side > 1 - WHOLE_NUMBER
    if shows_both_sides and exact <= most and abs(exact - round(exact)) < WHOLE_NUMBER:
        return WholeSample(round(exact), level)
    usual = min(USUAL_ROWS, most)
    if level is None and thinner_side < NO_TAIL:
        return WholeSample(usual, level)
    rows_beyond = max(round(usual * thinner_side), FEWEST_TAIL_ROWS)
    return WholeSample(round(rows_beyond / thinner_side), level)


def plan_of_old_bound(
    totals: Floats, value: float, pooled: PooledRows | None
) -> WholeSample | None:
    """Earlier pickles do not say what they bound. Return None if their rows are no tail.

    The tail of a VaR has that VaR at one end. That of an exceedance has its probability.
    """
    is_worst, is_best = np.isclose([totals.min(), totals.max()], value, rtol=SAME_TOTAL, atol=0)
    if pooled is None:
        return WholeSample(0, None) if is_worst or is_best else None
    all_totals = pooled.columns.sum(axis=0)
    rounding = SAME_TOTAL * np.abs(totals).max()
    below = float(pooled.probabilities[all_totals < totals.min() - rounding].sum())
    above = float(pooled.probabilities[all_totals > totals.max() + rounding].sum())
    d = len(pooled.columns)
    if is_worst and below > 0:
        return plan_sample(totals.size, 1 - below, below + PROBABILITY_ROUNDING, d)
    if is_best and above > 0:
        return plan_sample(totals.size, 1 - above, 1 - above * (1 + INSIDE), d)
    for rest, chance in ((below, 1 - below), (above, above)):
        if rest > 0 and math.isclose(chance, value, rel_tol=WHOLE_NUMBER):
            return plan_sample(totals.size, 1 - rest, None, d)
    return None
