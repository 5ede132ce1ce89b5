"""A quick look for tied values, so that data without ties need not be sorted to know it."""

import numpy as np

from .compiler import Floats, Rows, kernel
from .streams import uniform

PROBES = 160  # an atom with 7% of the rows is then missed once in 10,000 times
SLOT_BITS = 9
SLOTS = 1 << SLOT_BITS
GOLDEN = 0x9E3779B97F4A7C15  # multiplying by it mixes every bit into the highest ones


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
            hashed = (bits * np.uint64(GOLDEN)) >> np.uint64(64 - SLOT_BITS)
            if seen[hashed] == value or (row > 0 and columns[j, row - 1] == value):
                return True
            seen[hashed] = value
    return False
