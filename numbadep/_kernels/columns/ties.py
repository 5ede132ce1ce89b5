"""Tied values: a quick look for them, and the ranks that they share."""

import numpy as np

from ..._arrays import Floats, Rows
from ..compiling.decorators import inner_kernel, kernel
from .streams import GOLDEN, uniform

PROBES = 160  # an atom with 7% of the rows is then missed once in 10,000 times
SLOT_BITS = 9
SLOTS = 1 << SLOT_BITS


@kernel
def may_have_ties(columns: Floats, rows: Rows, seen: Floats) -> bool:
    """Tell whether a value repeats among a few rows of any of the ``(d, n)`` columns.

    One row is drawn from each of ``PROBES`` equal stretches, and compared with its neighbour too,
    so no order of the rows hides an atom. ``rows`` and ``seen`` are scratch for ``PROBES`` row
    numbers and ``SLOTS`` values.
    """
    d, n = columns.shape
    probes = min(n, PROBES)
    for probe in range(probes):
        first = probe * n // probes
        length = (probe + 1) * n // probes - first
        rows[probe] = first + int(length * uniform(np.uint64(0), probe))
    for j in range(d):
        for slot in range(SLOTS):
            seen[slot] = np.nan
        for row in rows[:probes]:
            value = columns[j, row] + 0.0  # so that -0.0 has the bits of 0.0
            bits = np.float64(value).view(np.uint64)
            mixed = bits * np.uint64(GOLDEN)  # every bit then shows in the highest ones
            hashed = mixed >> np.uint64(64 - SLOT_BITS)
            if seen[hashed] == value or (row > 0 and columns[j, row - 1] == value):
                return True
            seen[hashed] = value
    return False


@inner_kernel
def has_ties(ascending: Floats) -> bool:
    ties = 0
    for k in range(ascending.size - 1):
        ties += int(ascending[k] == ascending[k + 1])
    return ties > 0


@inner_kernel
def fill_mid_ranks(ascending: Floats, ranks: Floats) -> None:
    """Fill in the ranks of ascending values, from 1. Tied values share their mean rank."""
    n = ascending.size
    if not has_ties(ascending):
        for k in range(n):
            ranks[k] = k + 1
        return
    start = 0
    for stop in range(1, n + 1):
        if stop == n or ascending[stop] != ascending[start]:
            for tied in range(start, stop):
                ranks[tied] = (start + 1 + stop) / 2
            start = stop


@kernel
def rank_column(j: int, worker: int, ascending: Floats, ranks: Floats) -> None:
    fill_mid_ranks(ascending[j], ranks[j])
