"""Seeded random streams. Draw ``k`` of a stream is a pure function of its seed and ``k``."""

import math

import numpy as np

from .compiler import Floats, Rows, Seeds, int64, kernel
from .hints import AHEAD, prefetch

IN_CACHE = 1 << 18  # entries


@kernel
def uniform(seed: np.uint64, draw: int) -> float:
    """Return a uniform number strictly inside (0, 1), by the SplitMix64 generator."""
    bits = seed + np.uint64(draw) * np.uint64(0x9E3779B97F4A7C15)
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
        if i > IN_CACHE:
            prefetch(out, below(seed, i + AHEAD, i + AHEAD + 1))
        value, place = source[i], below(seed, i, i + 1)
        out[i] = out[place]
        out[place] = value


@kernel
def shuffle_column(j: int, worker: int, scores: Floats, seeds: Seeds, columns: Floats) -> None:
    shuffle_into(scores, seeds[j], columns[j])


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
