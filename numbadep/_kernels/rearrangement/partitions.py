"""The rank correlation between the sums of two blocks. It is NaN where one of them is constant."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats
from ..columns.ordering import argsort
from ..columns.ties import fill_mid_ranks
from ..compiling.decorators import inner_kernel, kernel
from .blocks import BlockScratch, Move, move_of, sum_blocks


class Rounding(NamedTuple):
    """Two sums tie if they differ by at most ``share * (abs(sum) + size)``."""

    share: float
    size: float  # of the terms, which may have cancelled


@inner_kernel
def _merge_near_ties(ascending: Floats, rounding: Rounding) -> None:
    for k in range(1, ascending.size):
        if ascending[k] - ascending[k - 1] <= rounding.share * (abs(ascending[k]) + rounding.size):
            ascending[k] = ascending[k - 1]


@inner_kernel
def _centred_ranks(values: Floats, rounding: Rounding, move: Move, out: Floats) -> float:
    """Sort ``values``, fill ``out`` with their mid-ranks about 0, and return the sum of squares."""
    argsort(values, move.order, move.work)
    _merge_near_ties(values, rounding)
    ranks = move.totals
    fill_mid_ranks(values, ranks)
    middle = (values.size + 1) / 2
    squares = 0.0
    for k in range(values.size):
        centred = 2 * (ranks[k] - middle)  # a whole number, so that the sums are exact
        out[move.order[k]] = centred
        squares += centred * centred
    return squares


@kernel
def spearman_of_partition(
    item: int,
    worker: int,
    columns: Floats,
    partitions: Flags,
    rounding: Rounding,
    out: Floats,
    scratch: BlockScratch,
) -> None:
    """Fill ``out[item]`` for the ``(d, n)`` columns, split as ``partitions[item]`` says.

    The ranks of the blocks' sums are left in the worker's ``keys`` and ``spare``.
    """
    move = move_of(scratch, worker)
    inside_ranks = move.keys
    outside_ranks = move.spare
    sum_blocks(columns, partitions[item], move)
    squares = _centred_ranks(move.inside, rounding, move, inside_ranks)
    squares *= _centred_ranks(move.outside, rounding, move, outside_ranks)
    products = 0.0
    for i in range(columns.shape[1]):
        products += inside_ranks[i] * outside_ranks[i]
    out[item] = products / math.sqrt(squares) if squares > 0 else np.nan
