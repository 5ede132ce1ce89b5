"""Sorting, shuffling and scattering of ``(d, n)`` columns: scratch space, threads, a kernel."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._kernels.columns import (
    STRETCH,
    argsort_column,
    match_long_ranks,
    match_ranks,
    scatter_column,
)
from .._kernels.compiler import Floats, Integers, Rows, Seeds
from .._kernels.sorting import sort_work_size
from .._kernels.streams import normal_column, shuffle_column, shuffle_long_column
from .._kernels.ties import PROBES, SLOTS, may_have_ties
from .threads import Team

SOBOL_BITS = 32
SORT_COST = 10  # nanoseconds for each key
LONG = 1_500_000  # rows, beyond which a column's random accesses miss every cache


def draw_seeds(rng: np.random.Generator, count: int) -> Seeds:
    """Return one seed for each of ``count`` streams in a kernel."""
    return rng.integers(2**64, size=count, dtype=np.uint64)


def sort_work(team: Team, n: int) -> Floats:
    return np.empty((team.workers, sort_work_size(n)))


def argsort_columns(columns: Floats) -> Rows:
    """Sort each column in place, and return the row that each value came from."""
    d, n = columns.shape
    team, orders = Team(d, SORT_COST * n), np.empty((d, n), dtype=np.uint32)
    team.run(argsort_column, columns, orders, sort_work(team, n))
    return orders


def scatter_columns(ascending: Floats, orders: Rows, out: Floats | None = None) -> Floats:
    """Undo ``argsort_columns``: put each value into the row that ``orders`` gives."""
    d, n = ascending.shape
    out = np.empty((d, n)) if out is None else out
    Team(d, 2 * n).run(scatter_column, ascending, orders, out)
    return out


def match_columns(columns: Floats, reference: Floats) -> Floats:
    """Sort ``columns`` in place, and write them over ``reference`` in its rank order."""
    d, n = columns.shape
    team = Team(d, 2 * SORT_COST * n)
    orders = np.empty((team.workers, n), dtype=np.uint32)
    team.run(
        match_long_ranks if n > LONG else match_ranks,
        columns,
        reference,
        orders,
        sort_work(team, n),
    )
    return reference


def argsort_at_random(keys: Floats, rng: np.random.Generator) -> Integers:
    """Return the rows of one column in ascending order, with equal keys in random order."""
    shuffle = rng.permutation(keys.size)
    (order,) = argsort_columns(keys[shuffle][np.newaxis])
    return shuffle[order]


class Runs(NamedTuple):
    """Run k of equal values is ``values[starts[k]:stops[k]]``."""

    starts: Integers
    stops: Integers


def runs_of(values: Floats) -> Runs:
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    return Runs(edges[:-1], edges[1:])


def columns_may_tie(columns: Floats) -> bool:
    """Tell, from a few rows, whether any column may have ties that matter to its ranks."""
    return may_have_ties(columns, np.empty(PROBES, dtype=np.uint32), np.empty(SLOTS))


def mid_ranks(ascending: Floats) -> Floats:
    """Return the ranks of ascending columns, from 1, with tied values sharing their mean rank."""
    ranks = np.empty_like(ascending)
    for column, out in zip(ascending, ranks, strict=True):
        starts, stops = runs_of(column)
        if starts.size == column.size:
            out[:] = stops
        else:
            out[:] = np.repeat((starts + stops + 1) / 2, stops - starts)
    return ranks


def shuffled_copies(values: Floats, d: int, rng: np.random.Generator) -> Floats:
    """Return ``d`` independent shuffles of ``values``."""
    n, seeds = values.size, draw_seeds(rng, d)
    columns, team = np.empty((d, n)), Team(d, 5 * n)
    if n > LONG:
        team.run(
            shuffle_long_column, values, seeds, columns, np.zeros((d, n // STRETCH), np.uint32)
        )
    else:
        team.run(shuffle_column, values, seeds, columns)
    return columns


def normal_columns(d: int, n: int, rng: np.random.Generator) -> Floats:
    columns = np.empty((d, n))
    Team(d, 6 * n).run(normal_column, draw_seeds(rng, d), columns)
    return columns


def sobol_columns(d: int, n: int, rng: np.random.Generator) -> Floats:
    """Return the normal scores of ``n`` scrambled Sobol points."""
    from scipy.stats import qmc

    engine = qmc.Sobol(d, bits=SOBOL_BITS, rng=rng)
    # In two parts, since SciPy warns of a first draw that is no power of two.
    points = np.vstack([engine.random(1), engine.random(n - 1)]).T.copy()
    points += rng.random((d, n)) * 2.0**-SOBOL_BITS  # off the lattice, which includes zero
    return special.ndtri(points)


def row_totals(columns: Floats, name: str) -> Floats:
    """Return the sum of the columns, or refuse one that overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        totals: Floats = columns.sum(axis=0)
    if not np.isfinite(totals).all():
        raise ValueError(f"{name} has row sums that overflow float64. Use a larger unit.")
    return totals
