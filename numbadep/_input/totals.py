"""Finding the column, or the row, that is the sum of others."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Floats

ROUNDED = 1e-2  # of a total's deviation: how far a file's rounding may leave it from the sum
ROUNDED_ROW = 1e-3  # likewise, of a last row's size
PROPORTIONAL = 0.999  # a correlation. Like laws on one grid have it, and may add up by chance
MOST_SEARCHED = 256  # columns, among which subtotals are sought at a cost of their number cubed
FEWEST_SUMMED = 4  # figures that are not zero. With fewer, they may add up to a row by chance


def total_column(columns: Floats) -> tuple[int, list[int]] | None:
    """Return a column that is, row by row, the sum of some others, and those."""
    d, n = columns.shape
    # Means over blocks of rows keep every linear relation, even one among rare losses.
    edges = np.linspace(0, n, min(n, 2 * d + 32) + 1).astype(np.int64)
    sketch = np.add.reduceat(columns, edges[:-1], axis=1) / np.diff(edges)
    with np.errstate(all="ignore"):
        return next((each for each in _candidates(sketch) if _is_sum(columns, *each)), None)


def _candidates(sketch: Floats) -> Iterator[tuple[int, list[int]]]:
    d, blocks = sketch.shape
    misses = np.abs(2 * sketch - sketch.sum(axis=0)).sum(axis=1)
    for j in np.flatnonzero(misses < ROUNDED * np.abs(sketch).sum(axis=1)).tolist():
        yield j, [k for k in range(d) if k != j]
    if 3 < d <= min(MOST_SEARCHED, blocks - 1):
        for signs in _relations(sketch):
            for side in (signs, -signs):
                if (side == 1).sum() == 1 and (side == -1).sum() == np.count_nonzero(side) - 1 > 1:
                    yield int(side.argmax()), np.flatnonzero(side == -1).tolist()


def _relations(sketch: Floats) -> Iterator[Floats]:
    """For each column that those before it explain, give the rounded weights that cancel it."""
    residuals = sketch - sketch.mean(axis=1, keepdims=True)
    products = np.einsum("im,jm->ij", residuals, residuals)
    floors = ROUNDED**2 * products.diagonal()
    try:
        np.linalg.cholesky(products - np.diag(floors - (floors == 0)))
    except np.linalg.LinAlgError:  # some column is nearly explained, which is seldom
        weights = np.eye(len(sketch))
        for j, floor in enumerate(floors):
            if products[j, j] <= floor:
                yield weights[j].round()
                continue
            slopes = products[j + 1 :, j, np.newaxis] / products[j, j]
            weights[j + 1 :] -= slopes * weights[j]
            products[j + 1 :] -= slopes * products[j]


def _is_sum(columns: Floats, j: int, parts: list[int]) -> bool:
    total = columns[j]
    miss = np.sqrt(np.square(total - sum(columns[k] for k in parts)).mean())
    if not miss < ROUNDED * total.std():
        return False
    seen = [columns[k] for k in parts if columns[k].std() > 2 * miss]
    return any(abs(np.corrcoef(total, part)[0, 1]) < PROPORTIONAL for part in seen)


def ends_in_total(columns: Floats) -> bool:
    """Tell whether the last row is the sum of those above it."""
    with np.errstate(all="ignore"):
        if not all(abs(c[:-1].sum() - c[-1]) <= ROUNDED_ROW * abs(c[-1]) for c in columns):
            return False
    # Gains and losses, or one default and then another, may add up to an ordinary row.
    stands_out = np.abs(columns[:, -1]) > np.abs(columns[:, :-1]).max(axis=1, initial=0)
    has_fractions = (columns[:, -1] % 1 != 0).sum() > 1
    summed = columns[:, :-1] if has_fractions else columns[stands_out, :-1]
    return bool(np.count_nonzero(summed) >= FEWEST_SUMMED)
