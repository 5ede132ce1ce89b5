"""Improving a good arrangement by solving a few of its rows at a time exactly."""

import numpy as np

from .._arrays import Floats
from .._runtime.progress import progress_bar
from .exact_cover import best_cover, can_cover

MOST_ROWS_LISTED = 120_000  # which allows 12 rows of 4 columns, 10 of 5, 7 of 6 and 4 of 8
MOST_ROWS = 12  # in one exact solution
FEWEST_ROWS = 4  # block moves already solve fewer
NANOSECONDS = 4e8  # for a matrix that is solved whole
ROUNDS = 8  # on some rows of a larger one
ROUND_NANOSECONDS = 5e6


def polished(columns: Floats, goal: str, rng: np.random.Generator) -> Floats:
    """Return ``(d, n)`` columns that are no worse. A small enough matrix gets its optimum."""
    d, n = columns.shape
    count = min(n, MOST_ROWS)
    while not can_cover(d, count, MOST_ROWS_LISTED) and count > 1:
        count -= 1
    if d < 3 or count < min(FEWEST_ROWS, n):
        return columns
    if count == n:
        return best_cover(columns, goal, NANOSECONDS).columns
    columns = columns.copy()
    with progress_bar("polishing") as bar:
        for _ in range(ROUNDS):
            by_sum = np.argsort(columns.sum(axis=0), kind="stable")
            # The lowest and the highest row have the most to gain, and can make up for each other.
            others = rng.choice(by_sum[1:-1], count - 2, replace=False)
            rows = np.append(by_sum[[0, -1]], others)
            part = np.ascontiguousarray(columns[:, rows])
            columns[:, rows] = best_cover(part, goal, ROUND_NANOSECONDS).columns
            bar.advance()
    return columns
