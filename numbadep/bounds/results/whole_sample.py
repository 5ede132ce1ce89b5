"""Equally likely rows for a bound whose search arranged only the tail that decides it."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..._input.types import ArrayOrFrame
from ...marginals.equally_likely import cell_middles, quantile_rank
from .pooled_rows import MAX_TABLE_CELLS, PooledRows, shuffle_pools

USUAL_ROWS = 100_000  # of a matrix, unless another number gives the probabilities exactly
FEWEST_TAIL_ROWS = 10
MAX_SAMPLE_CELLS = 2**26
NO_TAIL = 1e-7  # a bound does not tell so small a chance from none
WHOLE_NUMBER = 1e-3  # how near to one a count of rows must be
SAME_TOTAL = 1e-9  # relative


def at_even_steps(
    totals: Floats, probabilities: Floats, n: int, level: float | None, var: float
) -> Integers:
    """Pick n rows evenly through the law of the total. The one at any level has this VaR."""
    by_total = np.argsort(totals, kind="stable")
    running = np.cumsum(probabilities[by_total])
    picks = by_total[running[:-1].searchsorted(cell_middles(n) * running[-1])]
    if level is not None:
        rank = quantile_rank(level, n)
        if not math.isclose(totals[picks[rank]], var, rel_tol=SAME_TOTAL):
            picks[rank] = np.abs(totals - var).argmin()
    return picks


class WholeSample(NamedTuple):
    """How to take them from the coupling."""

    rows: int
    level: float | None  # of a VaR

    def taken_from(self, pooled: PooledRows, value: float) -> ArrayOrFrame:
        if self.rows * len(pooled.columns) > MAX_SAMPLE_CELLS:
            raise ValueError(
                f"A whole sample needs {self.rows:,} rows to show so small a tail, which is more "
                f"than {MAX_SAMPLE_CELLS:,} values. Use .coupling, whose rows have weights."
            )
        totals = pooled.columns.sum(axis=0)
        picks = at_even_steps(totals, pooled.probabilities, self.rows, self.level, value)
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
