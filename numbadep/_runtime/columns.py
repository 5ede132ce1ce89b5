"""Sorting, scattering and ranking of ``(d, n)`` columns: scratch space, threads, a kernel."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers, Rows
from .._kernels.columns.moving import (
    LOAD_ROWS,
    ORDER,
    VALUES,
    add_up_rows,
    gather_column,
    load_rows,
    place_column,
    scatter_column,
    sort_column,
)
from .._kernels.columns.ordering import order_work_size, sort_work_size
from .._kernels.columns.sorting import values_work_size
from .._kernels.columns.ties import PROBES, SLOTS, may_have_ties, rank_column
from .threads import Team

SORT_COST = 8  # nanoseconds for each key
SCATTER_COST = 2  # likewise, for one pass over a column
CACHED = 50_000  # values; so few are transposed as fast by NumPy
ROOM_TO_SPARE = 1_000_000  # values; for more, fresh memory costs more time than a second round


def sort_work(team: Team, n: int) -> Floats:
    return np.empty((team.workers, sort_work_size(n)))


def _sort(wanted: int, columns: Floats, orders: Rows) -> None:
    d, n = columns.shape
    team = Team(d, SORT_COST * n)
    size = values_work_size(n) if wanted == VALUES else order_work_size(n)
    team.run(sort_column, wanted, columns, orders, np.empty((team.workers, size)))


def sort_columns(columns: Floats) -> Floats:
    """Sort each column in place, and return them."""
    _sort(VALUES, columns, np.empty((0, 0), dtype=np.uint32))
    return columns


def orders_of(columns: Floats) -> Rows:
    """Return each column's rows, from that of its smallest value up. The columns are only read."""
    orders = np.empty(columns.shape, dtype=np.uint32)
    _sort(ORDER, columns, orders)
    return orders


def argsort_columns(columns: Floats) -> Rows:
    """Sort each column in place, and return the row that each value came from."""
    d, n = columns.shape
    orders = orders_of(columns)
    team = Team(d, SCATTER_COST * n)
    team.run(gather_column, columns, orders, np.empty((team.workers, n)))
    return orders


def orders_at_random(columns: Floats, rng: np.random.Generator) -> Rows:
    """Do as ``orders_of``, but put equal values in random order. The columns are overwritten."""
    d, n = columns.shape
    shuffles = np.empty((d, n), dtype=np.uint32)
    for shuffle in shuffles:
        shuffle[:] = rng.permutation(n)
    team = Team(d, SCATTER_COST * n)
    team.run(gather_column, columns, shuffles, np.empty((team.workers, n)))
    orders = orders_of(columns)
    for order, shuffle in zip(orders, shuffles, strict=True):
        order[:] = shuffle.take(order)
    return orders


def sorted_copy(columns: Floats) -> Floats:
    ascending = np.empty(columns.shape)
    copy_columns(columns, 0, ascending)
    return sort_columns(ascending)


def scatter_columns(ascending: Floats, orders: Rows, out: Floats | None = None) -> Floats:
    """Undo ``argsort_columns``: put each value into the row that ``orders`` gives."""
    d, n = ascending.shape
    if out is None:
        out = np.empty((d, n))
    Team(d, SCATTER_COST * n).run(scatter_column, ascending, orders, out)
    return out


def place_columns(ascending: Floats, orders: Rows) -> Floats:
    """Do as ``scatter_columns``, in place."""
    d, n = ascending.shape
    team = Team(d, 1.5 * SCATTER_COST * n)
    team.run(place_column, ascending, orders, np.empty((team.workers, n)))
    return ascending


def copy_columns(columns: Floats, first: int, out: Floats) -> None:
    """Fill ``out`` with ``columns[first:]``, which may be the transpose of a C-ordered sample."""
    d, n = out.shape
    if columns.flags.c_contiguous or out.size <= CACHED:
        out[:] = columns[first : first + d]
    else:
        tiles = math.ceil(n / LOAD_ROWS)
        Team(tiles, LOAD_ROWS * d).run(load_rows, columns.T, first, out)


def match_columns(columns: Floats, reference: Floats) -> Floats:
    """Overwrite ``reference`` with the values of ``columns``, in its own rank order.

    ``columns`` is only read. Large ones are done half at a time, so their orders take less room.
    """
    d, n = columns.shape
    workers = Team(d, SORT_COST * n).workers
    at_once = workers * math.ceil(d / 2 / workers) if columns.size > ROOM_TO_SPARE else d
    for first in range(0, d, at_once):
        out = reference[first : first + at_once]
        orders = orders_of(out)
        copy_columns(columns, first, out)
        place_columns(sort_columns(out), orders)
        del orders  # before the next are made
    return reference


class Runs(NamedTuple):
    """Run k of equal values is ``values[starts[k]:stops[k]]``."""

    starts: Integers
    stops: Integers

    @property
    def lengths(self) -> Integers:
        return self.stops - self.starts


def runs_of(values: Floats) -> Runs:
    differs_from_last = values[1:] != values[:-1]
    edges = np.flatnonzero(np.concatenate([[True], differs_from_last, [True]]))
    return Runs(edges[:-1], edges[1:])


def columns_may_tie(columns: Floats) -> bool:
    """Tell, from a few rows, whether any column may have ties that matter to its ranks."""
    return may_have_ties(columns, np.empty(PROBES, dtype=np.uint32), np.empty(SLOTS))


def mid_ranks(ascending: Floats) -> Floats:
    """Return the ranks of ascending columns, from 1, with tied values sharing their mean rank."""
    d, n = ascending.shape
    ranks = np.empty((d, n))
    Team(d, SCATTER_COST * n).run(rank_column, ascending, ranks)
    return ranks


def ranks_of(columns: Floats) -> Floats:
    """Return the mid-rank of each value in its own row. The columns are only read."""
    ascending = np.array(columns, order="C")
    orders = argsort_columns(ascending)
    return scatter_columns(mid_ranks(ascending), orders, out=ascending)


def row_totals(columns: Floats, name: str) -> Floats:
    """Return the sum of the columns, or refuse one that overflows. Any layout rounds alike."""
    d, n = columns.shape
    if columns.size > CACHED and not columns.flags.c_contiguous and columns.flags.f_contiguous:
        totals = np.empty(n)
        Team(math.ceil(n / LOAD_ROWS), LOAD_ROWS * d).run(add_up_rows, columns.T, totals)
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            totals = np.ascontiguousarray(columns).sum(axis=0)
    if not np.isfinite(totals).all():
        raise ValueError(f"{name} has row sums that overflow float64. Use a larger unit.")
    return totals
