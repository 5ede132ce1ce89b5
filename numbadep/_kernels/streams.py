"""Seeded random streams. Draw ``k`` of a stream is a pure function of its seed and ``k``."""

import numpy as np

from .compiler import Floats, Rows, Seeds, kernel
from .memory import AHEAD, prefetch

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
