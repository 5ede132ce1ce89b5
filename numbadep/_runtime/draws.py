"""Seeded random ``(d, n)`` columns. Each has its own stream, so threads change nothing."""

import copy

import numpy as np
from scipy import special

from .._arrays import Floats, Rows, Seeds
from .._kernels.columns.streams import DRAWN, normal_column, shuffle_column, shuffle_long_column
from .._kernels.compiling.hints import AHEAD
from .threads import Team

SOBOL_BITS = 32
SHUFFLE_COST = 5  # nanoseconds for each value
NORMAL_COST = 6
# Seeded samples depend on these two:
LONG = 1_500_000  # rows, beyond which a column's random accesses miss every cache
STRETCH = 1 << 16  # rows, among which scattered writes stay in cache


def draw_seeds(rng: np.random.Generator, count: int) -> Seeds:
    """Return one seed for each of ``count`` streams in a kernel."""
    if type(rng.bit_generator) is np.random.PCG64:  # the same numbers, ten times as soon
        return rng.bit_generator.random_raw(count)
    return rng.integers(2**64, size=count, dtype=np.uint64)


def keyed_seed(entropy: list[int], digest: bytes, *counts: int) -> np.random.SeedSequence:
    """Return the seed of a stream that depends on what it is for, and not on its turn."""
    words = np.frombuffer(digest, "<u4").tolist()
    return np.random.SeedSequence(entropy, spawn_key=(*words, *counts))


def shuffle_places(team: Team, n: int) -> Rows:
    """Return the scratch for shuffles of ``n`` values."""
    return np.empty((team.workers, min(n, DRAWN) + AHEAD), dtype=np.uint32)


def shuffled_copies(values: Floats, d: int, rng: np.random.Generator) -> Floats:
    """Return ``d`` independent shuffles of ``values``."""
    n = values.size
    seeds = draw_seeds(rng, d)
    columns = np.empty((d, n))
    team = Team(d, SHUFFLE_COST * n)
    if n > LONG:
        piles = np.zeros((d, n // STRETCH), dtype=np.uint32)
        team.run(shuffle_long_column, values, seeds, shuffle_places(team, n), columns, piles)
    else:
        team.run(shuffle_column, values, seeds, shuffle_places(team, n), columns)
    return columns


def normal_columns(d: int, n: int, rng: np.random.Generator) -> Floats:
    columns = np.empty((d, n))
    Team(d, NORMAL_COST * n).run(normal_column, draw_seeds(rng, d), columns)
    return columns


def gumbel_columns(d: int, n: int, rng: np.random.Generator) -> Floats:
    """Return minus the logarithms of standard exponentials."""
    columns = rng.standard_exponential((d, n))
    np.log(columns, out=columns)
    return np.negative(columns, out=columns)


def _scrambler(rng: np.random.Generator) -> np.random.Generator:
    """Return the generator for SciPy to spawn from. It looks at the seed, and not at the state.

    An unused generator's state follows from its seed, which is then kept, as is its sample.
    """
    bits = rng.bit_generator
    seed = bits.seed_seq
    if isinstance(seed, np.random.SeedSequence):
        same_seed = np.random.SeedSequence(
            seed.entropy, spawn_key=seed.spawn_key, pool_size=seed.pool_size
        )
        first_draws = type(bits)(same_seed).random_raw(2)
        next_draws = copy.deepcopy(bits).random_raw(2)
        if (first_draws == next_draws).all():
            return np.random.Generator(type(bits)(same_seed))
    return np.random.default_rng(draw_seeds(rng, 2))


def sobol_columns(d: int, n: int, rng: np.random.Generator) -> Floats:
    """Return the normal scores of ``n`` scrambled Sobol points."""
    from scipy.stats import qmc

    engine = qmc.Sobol(d, bits=SOBOL_BITS, rng=_scrambler(rng))
    # In two parts, since SciPy warns of a first draw that is no power of two.
    points = np.vstack([engine.random(1), engine.random(n - 1)]).T.copy()
    points += rng.random((d, n)) * 2.0**-SOBOL_BITS  # off the lattice, which includes zero
    return special.ndtri(points)
