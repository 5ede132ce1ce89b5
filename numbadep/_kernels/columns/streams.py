"""Seeded random streams. Draw ``k`` of a stream is a pure function of its seed and ``k``."""

import math

import numpy as np

from ..._arrays import Floats, Rows, Seeds
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import AHEAD, FLOATS_IN_A_LINE, keep_loops_plain, prefetch
from ..compiling.views import part

DRAWN = 1024  # places that a shuffle draws at a time
# The constants of the SplitMix64 generator. Seeded samples depend on every bit of them.
GOLDEN = 0x9E3779B97F4A7C15  # its step: 2**64 over the golden ratio
FIRST_MIX = 0xBF58476D1CE4E5B9
SECOND_MIX = 0x94D049BB133111EB
KEPT_BITS = 52  # of each draw; with a half added, they still fit a float


@inner_kernel
def advanced(seed: np.uint64, draws: int) -> np.uint64:
    """Return the seed of the same stream, so many draws on, or back if that is negative."""
    steps = np.uint64(np.int64(draws))  # uncompiled, only NumPy's own integers wrap round
    return seed + steps * np.uint64(GOLDEN)


@inner_kernel
def uniform(seed: np.uint64, draw: int) -> float:
    """Return a uniform number strictly inside (0, 1), by the SplitMix64 generator."""
    bits = advanced(seed, draw)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(FIRST_MIX)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(SECOND_MIX)
    bits ^= bits >> np.uint64(31)
    cell = np.int64(bits >> np.uint64(64 - KEPT_BITS))
    return (float(cell) + 0.5) * 2.0**-KEPT_BITS


@inner_kernel
def below(seed: np.uint64, draw: int, bound: int) -> np.uint32:
    """Return a uniform integer from 0 to ``bound - 1``."""
    return np.uint32(np.int32(uniform(seed, draw) * bound))  # signed converts faster


@inner_kernel
def _draw_places(seed: np.uint64, first: int, places: Rows) -> None:
    for k in range(places.size):
        places[k] = below(seed, first + k, first + k + 1)


@inner_kernel
def shuffle_into(source: Floats | Rows, seed: np.uint64, places: Rows, out: Floats | Rows) -> None:
    """Fill ``out``, which may be ``source`` itself, with a uniform permutation of ``source``.

    This is Fisher and Yates' shuffle. ``places`` is scratch for ``DRAWN + AHEAD`` of its draws,
    which are made early so that they can be vectorised, and their targets fetched.
    """
    keep_loops_plain()
    for first in range(0, source.size, DRAWN):
        last = min(first + DRAWN, source.size)
        values = part(source, first, last)
        newest = part(out, first, last)
        _draw_places(seed, first, places)
        for k in range(values.size):
            prefetch(out, places[k + AHEAD])
            value = values[k]
            newest[k] = out[places[k]]
            out[places[k]] = value


@inner_kernel(inline=True)
def shuffle_few(source: Floats | Rows, seed: np.uint64, out: Floats | Rows) -> None:
    """Give the permutation that ``shuffle_into`` does, without scratch, for values in cache."""
    for k in range(source.size):
        place = below(seed, k, k + 1)
        value = source[k]
        out[k] = out[place]
        out[place] = value


@kernel
def shuffle_column(
    j: int, worker: int, scores: Floats, seeds: Seeds, places: Rows, columns: Floats
) -> None:
    shuffle_into(scores, seeds[j], places[worker], columns[j])


@kernel
def shuffle_long_column(
    j: int, worker: int, scores: Floats, seeds: Seeds, places: Rows, columns: Floats, piles: Rows
) -> None:
    """Deal the scores at random into piles that fit the cache, and shuffle each pile.

    ``piles`` holds a zero for each column and pile.
    """
    n = scores.size
    seed = seeds[j]
    column = columns[j]
    ends = piles[j]
    for i in range(n):
        ends[below(seed, n + i, ends.size)] += 1
    start = int64(0)
    for pile in range(ends.size):
        size = int64(ends[pile])
        ends[pile] = start
        start += size
    for i in range(n):
        dealt = below(seed, n + i, ends.size)
        column[ends[dealt]] = scores[i]
        ends[dealt] += 1
        prefetch(column, ends[dealt] + FLOATS_IN_A_LINE)
    start = int64(0)
    for end in ends:
        shuffle_into(column[start:end], advanced(seed, start), places[worker], column[start:end])
        start = int64(end)


@kernel
def normal_column(j: int, worker: int, seeds: Seeds, columns: Floats) -> None:
    """Fill a column with standard normals, by Marsaglia's polar method."""
    column = columns[j]
    seed = seeds[j]
    in_pairs = column.size // 2 * 2
    draw = int64(0)
    filled = 0
    while filled < in_pairs:  # points in the unit disc; one outside is overwritten, with no branch
        x = 2 * uniform(seed, draw) - 1
        y = 2 * uniform(seed, draw + 1) - 1
        column[filled] = x
        column[filled + 1] = y
        filled += 2 * int(x * x + y * y < 1)
        draw += 2
    for i in range(0, in_pairs, 2):
        square = column[i] ** 2 + column[i + 1] ** 2
        stretch = math.sqrt(-2 * math.log(square) / square)
        column[i] *= stretch
        column[i + 1] *= stretch
    if in_pairs < column.size:  # the odd one, by Box and Muller's formula
        radius = math.sqrt(-2 * math.log(uniform(seed, draw)))
        angle = 2 * math.pi * uniform(seed, draw + 1)
        column[in_pairs] = radius * math.cos(angle)
