"""The correlation between the sums of two blocks. It is NaN where one of them is constant."""

import math

import numpy as np

from .blocks import block_sums
from .compiler import Flags, Floats, Rows, kernel
from .sorting import argsort


@kernel
def _centred_ranks(values: Floats, order: Rows, work: Floats, out: Floats) -> float:
    """Sort ``values``, fill ``out`` with their mid-ranks about 0, and return the sum of squares."""
    argsort(values, order, work)
    first, squares, n = 0, 0.0, values.size
    for k in range(n):
        if k + 1 == n or values[k + 1] != values[k]:
            rank = float(first + k + 1 - n)
            for tied in range(first, k + 1):
                out[order[tied]] = rank
                squares += rank * rank
            first = k + 1
    return squares


@kernel
def spearman_of_partition(
    item: int,
    worker: int,
    columns: Floats,
    partitions: Flags,
    out: Floats,
    all_sums: Floats,
    places: Rows,
    work: Floats,
) -> None:
    sums, order = all_sums[worker], places[worker, 0]
    block_sums(columns, partitions[item], sums)
    squares = _centred_ranks(sums[0], order, work[worker], sums[2])
    squares *= _centred_ranks(sums[1], order, work[worker], sums[0])
    products = 0.0
    for i in range(columns.shape[1]):
        products += sums[0, i] * sums[2, i]
    out[item] = products / math.sqrt(squares) if squares > 0 else np.nan


@kernel(reassociate=True)
def pearson_of_partition(
    item: int, worker: int, covariance: Floats, partitions: Flags, out: Floats
) -> None:
    partition = partitions[item]
    first = second = between = first_terms = second_terms = 0.0
    for j in range(partition.size):
        with_first = with_second = 0.0
        for k in range(partition.size):
            with_first += covariance[j, k] if partition[k] else 0.0
            with_second += 0.0 if partition[k] else covariance[j, k]
        if partition[j]:
            first, between = first + with_first, between + with_second
            first_terms += covariance[j, j]
        else:
            second, second_terms = second + with_second, second_terms + covariance[j, j]
    varies = first > 1e-14 * first_terms and second > 1e-14 * second_terms  # beyond rounding
    out[item] = between / math.sqrt(first) / math.sqrt(second) if varies else np.nan
