"""Seeded random streams. Draw ``k`` of a stream is a pure function of its seed and ``k``."""

import math

import numpy as np

from .compiler import Floats, Rows, Seeds, int64, kernel
from .hints import prefetch


@kernel
def advanced(seed: np.uint64, draws: int) -> np.uint64:
    """Return the seed of the same stream, so many draws on."""
    return seed + np.uint64(draws) * np.uint64(0x9E3779B97F4A7C15)


@kernel
def uniform(seed: np.uint64, draw: int) -> float:
    """Return a uniform number strictly inside (0, 1), by the SplitMix64 generator."""
    bits = advanced(seed, draw)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def below(seed: np.uint64, draw: int, bound: int) -> np.uint32:
    """Return a uniform integer from 0 to ``bound - 1``."""
    return np.uint32(uniform(seed, draw) * bound)


@kernel
def shuffle_into(source: Floats | Rows, seed: np.uint64, out: Floats | Rows) -> None:
    """Fill ``out``, which may be ``source`` itself, with a uniform permutation of ``source``."""
    for i in range(source.size):
        value, place = source[i], below(seed, i, i + 1)
        out[i] = out[place]
        out[place] = value


@kernel
def shuffle_column(j: int, worker: int, scores: Floats, seeds: Seeds, columns: Floats) -> None:
    shuffle_into(scores, seeds[j], columns[j])


@kernel
def shuffle_long_column(
    j: int, worker: int, scores: Floats, seeds: Seeds, columns: Floats, piles: Rows
) -> None:
    """Deal the scores at random into piles that fit the cache, and shuffle each pile."""
    n, seed, column, ends = scores.size, seeds[j], columns[j], piles[j]
    for i in range(n):
        ends[below(seed, n + i, ends.size)] += 1
    start = int64(0)
    for pile in range(ends.size):
        ends[pile], start = start, start + int64(ends[pile])
    for i in range(n):
        dealt = below(seed, n + i, ends.size)
        column[ends[dealt]] = scores[i]
        ends[dealt] += 1
        prefetch(column, ends[dealt] + 8)
    start = int64(0)
    for end in ends:
        shuffle_into(column[start:end], advanced(seed, start), column[start:end])
        start = int64(end)


@kernel
def normal_column(j: int, worker: int, seeds: Seeds, columns: Floats) -> None:
    """Fill a column with standard normals, by Marsaglia's polar method."""
    column, seed, draw = columns[j], seeds[j], int64(0)
    pairs, filled = column.size // 2 * 2, 0
    while filled < pairs:  # points in the unit disc first, without a branch to mispredict
        x, y = 2 * uniform(seed, draw) - 1, 2 * uniform(seed, draw + 1) - 1
        column[filled], column[filled + 1] = x, y
        filled += 2 * int(x * x + y * y < 1)
        draw += 2
    for i in range(0, pairs, 2):
        square = column[i] ** 2 + column[i + 1] ** 2
        stretch = math.sqrt(-2 * math.log(square) / square)
        column[i] *= stretch
        column[i + 1] *= stretch
    if pairs < column.size:
        radius = math.sqrt(-2 * math.log(uniform(seed, draw)))
        column[pairs] = radius * math.cos(2 * math.pi * uniform(seed, draw + 1))
