"""Row sums that rounding cannot spoil. Rearrangement adds and removes values without end.

If rounding could reorder two equal sums, ties would swap forever. There are two ways to be exact:

- **On a grid.** Each value is rounded to a multiple of a *grain* so coarse that every sum of them
  is a float. The grain is that of the largest possible row sum, so nothing of note is lost.
- **Doubled.** Each sum is a pair (high, low) of twice the precision. Taking a huge value out of
  it leaves the small ones intact, however wide their span.

Only doubled sums suit every matrix. But without the grid, the RA takes 1.75 times as long on
100,000 rows of 8 columns, and the Block RA 1.25 times on 10,000 rows of 10.
"""

import numpy as np

from ..._arrays import Floats
from ..compiling.decorators import inner_kernel
from ..compiling.hints import keep_loops_plain


@inner_kernel
def on_grid(value: float, rounder: float) -> float:
    """Round to the grid. ``rounder`` is so large that its last place is one grain."""
    return (value + rounder) - rounder


@inner_kernel
def two_sum(a: float, b: float) -> tuple[float, float]:
    """Return the rounded sum and its exact rounding error, by Knuth's method."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


@inner_kernel(inline=True)
def add_doubled(sums: Floats, row: np.uint32, high: float, low: float) -> None:
    """Add ``high + low`` to one row. ``sums`` holds each row's high and low part in turn."""
    at = np.uint32(2 * row)
    total, error = two_sum(sums[at], high)
    sums[at], sums[at + 1] = two_sum(total, error + (sums[at + 1] + low))


@inner_kernel
def add_up(columns: Floats, sums: Floats) -> None:
    """Sum the rows plainly, where no value is ever taken out again."""
    keep_loops_plain()
    for i in range(sums.size):
        total = 0.0
        for j in range(columns.shape[0]):
            total += columns[j, i]
        sums[i] = total
