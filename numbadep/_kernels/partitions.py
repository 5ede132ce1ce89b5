"""The correlation between the sums of two blocks. It is NaN where one of them is constant."""

import math

import numpy as np

from .blocks import Move, Scratch, move_of, sum_blocks
from .compiler import Flags, Floats, inner_kernel, kernel
from .ordering import argsort

ROUNDING = 1e-14  # a block's variance below this share of its columns' is taken for zero


@inner_kernel
def _centred_ranks(values: Floats, move: Move, out: Floats) -> float:
    """Sort ``values``, fill ``out`` with their mid-ranks about 0, and return the sum of squares."""
    argsort(values, move.order, move.work)
    n = values.size
    first = 0
    squares = 0.0
    for last in range(n):
        if last + 1 == n or values[last + 1] != values[last]:
            rank = float(first + last + 1 - n)
            for tied in range(first, last + 1):
                out[move.order[tied]] = rank
                squares += rank * rank
            first = last + 1
    return squares


@kernel
def spearman_of_partition(
    item: int, worker: int, columns: Floats, partitions: Flags, out: Floats, scratch: Scratch
) -> None:
    move = move_of(scratch, worker)
    inside_ranks = move.keys
    outside_ranks = move.spare
    sum_blocks(columns, partitions[item], move)
    squares = _centred_ranks(move.inside, move, inside_ranks)
    squares *= _centred_ranks(move.outside, move, outside_ranks)
    products = 0.0
    for i in range(columns.shape[1]):
        products += inside_ranks[i] * outside_ranks[i]
    out[item] = products / math.sqrt(squares) if squares > 0 else np.nan


@kernel(reassociate=True)
def pearson_of_partition(
    item: int, worker: int, covariance: Floats, partitions: Flags, out: Floats
) -> None:
    partition = partitions[item]
    inside = outside = between = 0.0  # the blocks' variances, and their covariance
    inside_terms = outside_terms = 0.0  # the sums of their columns' variances
    for j in range(partition.size):
        with_inside = with_outside = 0.0
        for k in range(partition.size):
            with_inside += covariance[j, k] if partition[k] else 0.0
            with_outside += 0.0 if partition[k] else covariance[j, k]
        if partition[j]:
            inside += with_inside
            between += with_outside
            inside_terms += covariance[j, j]
        else:
            outside += with_outside
            outside_terms += covariance[j, j]
    both_vary = inside > ROUNDING * inside_terms and outside > ROUNDING * outside_terms
    out[item] = between / math.sqrt(inside) / math.sqrt(outside) if both_vary else np.nan
