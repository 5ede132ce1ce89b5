"""Splits of the columns into two blocks, and the dependence between the blocks' sums.

Row sums are flattest only if, for every split, one block's sum falls as the other's rises. The mean
correlation over the splits tells how far a matrix is from that (Bernard and McLeish 2016, section
1).
"""

from __future__ import annotations

from typing import get_args

import numpy as np

from .._arrays import Flags, Floats
from .._input.options import SampleKind, as_count, check_choice
from .._input.table import Use, as_table
from .._input.types import Sample, Seed
from .._kernels.rearrangement import blocks
from .._kernels.rearrangement.partitions import Rounding, spearman_of_partition
from .._runtime.columns import SORT_COST, sort_work
from .._runtime.linalg import mean_products
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress, tracked
from .._runtime.threads import PADDING, SLICE, Team
from .objectives import checked_range

FEW_COLUMNS = 12  # up to so many, all the partitions are used by default
SAMPLED = 512  # partitions, for more columns
CODED_COLUMNS = 60  # up to so many, a partition fits the bits of one integer
ROW_BYTES = 4
ZERO_VARIANCE = 1e-14  # a block's variance below this share of its columns' is taken for zero
EXACT = Rounding(0.0, 0.0)


def count_partitions(d: int, most: int) -> int:
    """Return how many partitions of ``d`` columns are used, when at most ``most`` may be."""
    return min(2 ** (d - 1) - 1, most)


def draw_partitions(d: int, most: int, rng: np.random.Generator) -> Flags:
    """Return all partitions in random order, or a uniform sample of ``most`` of them."""
    count = count_partitions(d, most)
    if d > CODED_COLUMNS:  # a repeat or an empty block is then too rare to matter
        return rng.integers(2, size=(count, d), dtype=bool)
    codes = 1 + rng.choice(2 ** (d - 1) - 1, count, replace=False)
    bits = (codes[:, np.newaxis] >> np.arange(d)) & 1
    return bits == 1


def move_cost(d: int, n: int) -> int:
    """Return the rough nanoseconds of one block move: two sorts, and a pass over the matrix."""
    return (2 * SORT_COST + d) * n


def move_scratch(team: Team, n: int) -> blocks.BlockScratch:
    """Return what block kernels need. The rows beyond ``LANES`` keep the workers' caches apart."""
    shape = team.workers, blocks.LANES + PADDING // (ROW_BYTES * n), n
    return blocks.BlockScratch(
        np.empty(shape), np.empty(shape, dtype=np.uint32), sort_work(team, n)
    )


def _pearson(columns: Floats, partitions: Flags) -> Floats:
    """Work from the columns' covariances alone."""
    centred = columns - columns[:, :1]
    centred /= max(centred.max(), -centred.min()) or 1  # so that products cannot overflow
    centred -= centred.mean(axis=1, keepdims=True)
    covariance = mean_products(centred)
    sides = np.array([partitions, ~partitions], dtype=float)
    with_columns = sides @ covariance
    variances = np.vecdot(with_columns, sides)
    varies = variances > ZERO_VARIANCE * (sides @ covariance.diagonal())
    inside_std, outside_std = np.sqrt(np.where(varies, variances, np.nan))
    return np.vecdot(with_columns[0], sides[1]) / inside_std / outside_std


def correlations(
    columns: Floats, partitions: Flags, kind: str, rounding: Rounding = EXACT
) -> Floats:
    """Return the correlation between the blocks' sums for each partition, or NaN if one is flat."""
    if kind == "pearson":
        return _pearson(columns, partitions).clip(-1, 1)
    d, n = columns.shape
    out = np.empty(len(partitions))
    team = Team(out.size, move_cost(d, n))
    scratch = move_scratch(team, n)
    step = 1 if kind == "kendall" else team.workers * max(1, SLICE // move_cost(d, n))
    for first in tracked(range(0, out.size, step), "partitions"):
        some = slice(first, first + step)
        given = columns, partitions[some], rounding, out[some], scratch
        team.run(spearman_of_partition, *given, count=out[some].size)
        if kind == "kendall" and not np.isnan(out[first]):
            from scipy.stats import kendalltau

            out[first] = kendalltau(*scratch.floats[0, 2:4]).statistic  # the ranks that it left
    return out.clip(-1, 1)


def _rounding_of_sums(columns: Floats) -> Rounding:
    if (columns == columns.round()).all():
        return EXACT
    usual_size = float(np.median(np.abs(columns).sum(axis=0)))
    return Rounding(len(columns) * float(np.finfo(float).eps), usual_size)


@shows_progress
def partition_dependence(
    matrix: Sample,
    *,
    kind: SampleKind = "spearman",
    partitions: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> float:
    """Return the mean correlation between the sums of two blocks, over splits of the columns.

    Without ties, the Spearman measure is -1 exactly when no block move helps.

    Parameters
    ----------
    matrix : (n, d) array_like or DataFrame
        At least two columns. A split in which a block's sum is constant is left out.
    kind : {"spearman", "kendall", "pearson"}
        Ties get their mean rank, and Kendall's is tau-b. Sums that differ only by rounding tie.
    partitions : int, optional
        Use a uniform sample of so many of the ``2**(d - 1) - 1`` splits, or all if there are no
        more. The default is all for up to twelve columns, and else 512.
    rng : int or numpy.random.Generator, optional
        The seed of that sample.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    float

    See Also
    --------
    block_rearrange

    References
    ----------
    C. Bernard and D. McLeish (2016), arXiv:1502.02130, section 1.

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.partition_dependence([[1, 3, 2], [2, 1, 3], [3, 2, 1]])
    -1.0
    """
    check_choice(kind, "kind", get_args(SampleKind))
    table = as_table(matrix, "matrix", Use.SUMS)
    checked_range(table.columns)
    if partitions is None:
        partitions = 2**FEW_COLUMNS if table.d <= FEW_COLUMNS else SAMPLED
    most = as_count(partitions, "partitions")
    check_size(count_partitions(table.d, most), table.d, copies=3)
    chosen = draw_partitions(table.d, most, np.random.default_rng(rng))
    columns = table.shifted()
    rounding = EXACT if kind == "pearson" else _rounding_of_sums(columns)
    # Sorted, so that the order of the partitions does not show in the mean's rounding.
    values = np.sort(correlations(columns, chosen, kind, rounding))
    if np.isnan(values).all():
        raise ValueError("matrix needs two blocks of columns whose sums vary, and has none.")
    return float(np.nanmean(values))
