"""Finding the column, or the row, that is the sum of others."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Floats

ROUNDED = 1e-2  # of a total's deviation: how far a file's rounding may leave it from the sum
COARSE = 0.1  # likewise, if the misses are a few multiples of one unit
ROUNDED_ROW = 1e-3  # likewise, of a last row's size
PROPORTIONAL = 0.999  # a correlation. Like laws on one grid have it, and may add up by chance
MOST_SEARCHED = 256  # columns, among which subtotals are sought at a cost of their number cubed
GLANCED = 16_384  # rows, among which a total is sought before all of them confirm it
FEWEST_ROWS = 3
FEWEST_SUMMED = 4  # figures that are not zero. With fewer, they may add up to a row by chance


def total_column(columns: Floats) -> tuple[int, list[int]] | None:
    """Return a column that is, row by row, the sum of some others, and those."""
    glance = columns[:, :: 1 + columns.shape[1] // GLANCED]
    d, n = glance.shape
    # Means over blocks of rows keep every linear relation, even one among rare losses.
    edges = np.linspace(0, n, min(n, 2 * d + 32) + 1).astype(np.int64)
    sketch = np.add.reduceat(glance, edges[:-1], axis=1) / np.diff(edges)
    with np.errstate(all="ignore"):
        return next((each for each in _candidates(sketch) if _is_sum(columns, *each)), None)


def _candidates(sketch: Floats) -> Iterator[tuple[int, list[int]]]:
    d, blocks = sketch.shape
    misses = np.abs(2 * sketch - sketch.sum(axis=0)).sum(axis=1)
    for j in np.flatnonzero(misses < COARSE * np.abs(sketch).sum(axis=1)).tolist():
        yield j, [k for k in range(d) if k != j]
    if 3 < d <= min(MOST_SEARCHED, blocks - 1):
        for signs in (*_relations(sketch, COARSE), *_relations(sketch, ROUNDED)):
            for side in (signs, -signs):
                if (side == 1).sum() == 1 and (side == -1).sum() == np.count_nonzero(side) - 1 > 1:
                    yield int(side.argmax()), np.flatnonzero(side == -1).tolist()


def _relations(sketch: Floats, share: float) -> Iterator[Floats]:
    """For each column that those before it explain, give the rounded weights that cancel it."""
    residuals = sketch - sketch.mean(axis=1, keepdims=True)
    products = np.einsum("im,jm->ij", residuals, residuals)
    floors = share**2 * products.diagonal()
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
    gaps = total - sum(columns[k] for k in parts)
    miss = np.sqrt(np.square(gaps).mean())
    are_steps = (
        np.mean(gaps != 0) > COARSE
        and np.unique(np.round(gaps[:1000] / miss, 3)).size <= len(parts) + 2
    )
    if not miss < (COARSE if are_steps else ROUNDED) * total.std():
        return False
    seen = [columns[k] for k in parts if columns[k].std() > 2 * miss]
    return any(abs(np.corrcoef(total, part)[0, 1]) < PROPORTIONAL for part in seen)


def is_total_row(columns: Floats, row: int) -> bool:
    """Tell whether a row is the sum of those above it, or the first row that of all the others."""
    summed = columns[:, :row] if row else columns[:, 1:]
    own = columns[:, row]
    if summed.shape[1] < FEWEST_ROWS:
        return False
    with np.errstate(all="ignore"):
        if not any(abs(summed[j].sum() - own[j]) <= ROUNDED_ROW * abs(own[j]) for j in (0, -1)):
            return False  # which spares a pass over the whole table
        is_sum = np.abs(summed.sum(axis=1) - own) <= ROUNDED_ROW * np.abs(own)
    if not (is_sum.all() or np.count_nonzero(own[is_sum]) > 1):
        return False
    # Gains and losses, or one default and then another, may add up to an ordinary row.
    stands_out = np.abs(own) > np.abs(summed).max(axis=1, initial=0)
    has_fractions = is_sum.all() and np.count_nonzero(own % 1) > 1
    return bool(np.count_nonzero(summed[is_sum & (stands_out | has_fractions)]) >= FEWEST_SUMMED)
