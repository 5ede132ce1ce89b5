"""Finding the column, or the row, that is the sum of others."""

import contextlib
from collections.abc import Iterator

import numpy as np

from .._arrays import Floats

ROUNDED = 1e-2  # of a total's deviation: how far a file's rounding may leave it from the sum
COARSE = 0.1  # likewise, if the misses are a few multiples of one unit
ROUNDED_ROW = 1e-3  # likewise, of a last row's size
PROPORTIONAL = 0.999  # a correlation. Like laws on one grid have it, and may add up by chance
MOST_SEARCHED = 256  # columns, among which subtotals are sought at a cost of their number cubed
GLANCED = 16_384  # rows, among which a total is sought before all of them confirm it
RUN = 8  # of those rows lie side by side, as memory gives so many for the cost of one
FEWEST_ROWS = 3
FEWEST_SUMMED = 4  # figures that are not zero. With fewer, they may add up to a row by chance


def total_column(columns: Floats) -> tuple[int, list[int]] | None:
    """Return a column that is, row by row, the sum of some others, and those."""
    with np.errstate(all="ignore"):
        candidates = _candidates(_sketch(columns))
        return next((each for each in candidates if _is_sum(columns, *each)), None)


def _sketch(columns: Floats) -> Floats:
    """Return means over blocks of rows, which keep every linear relation.

    A glance at a long table serves, unless it misses most of some rare loss.
    """
    d, n = columns.shape
    if n > GLANCED:
        spacing = n // (GLANCED // RUN)
        runs = columns[:, n % spacing :].reshape(d, -1, spacing)[:, :, -RUN:]
        sketch = _block_means(np.einsum("jkr->jk", runs))
        if 2 * np.count_nonzero(sketch, axis=1).min() > sketch.shape[1]:
            return sketch
    return _block_means(columns)


def _block_means(columns: Floats) -> Floats:
    d, n = columns.shape
    blocks = min(n, 2 * d + 32)
    edges = np.arange(blocks + 1) * n // blocks
    return np.add.reduceat(columns, edges[:-1], axis=1) / (edges[1:] - edges[:-1])


def _candidates(sketch: Floats) -> Iterator[tuple[int, list[int]]]:
    d, blocks = sketch.shape
    misses = np.abs(2 * sketch - sketch.sum(axis=0)).sum(axis=1)
    for j in np.flatnonzero(misses < COARSE * np.abs(sketch).sum(axis=1)).tolist():
        yield j, [k for k in range(d) if k != j]
    if not 3 < d <= min(MOST_SEARCHED, blocks - 1):
        return
    residuals = sketch - sketch.sum(axis=1, keepdims=True) / blocks
    products = np.einsum("im,jm->ij", residuals, residuals)
    for share in (COARSE, ROUNDED):
        floors = share**2 * products.diagonal()
        with contextlib.suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(products - np.diag(floors - (floors == 0)))
            return  # no column is nearly explained by others, which is usual
        for signs in _relations(products.copy(), floors):
            for side in (signs, -signs):
                if (side == 1).sum() == 1 and (side == -1).sum() == np.count_nonzero(side) - 1 > 1:
                    yield int(side.argmax()), np.flatnonzero(side == -1).tolist()


def _relations(products: Floats, floors: Floats) -> Iterator[Floats]:
    """For each column that those before it explain, give the rounded weights that cancel it."""
    weights = np.eye(len(products))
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


def suspect_rows(columns: Floats) -> dict[int, bool]:
    """Return the rows that may be totals, and whether each is one.

    A total is the largest row, or else the last. One block's may stand above another's. The sums of
    the first and the last column clear most rows, which spares a pass over the whole table.
    """
    if len(columns) == 0:
        return {}
    lead = np.ascontiguousarray(columns[0])
    largest = _farthest_from_zero(lead)
    rows = sorted({_farthest_from_zero(lead[: largest or 1]), largest, lead.size - 1})
    with np.errstate(all="ignore"):
        likely = {*_rows_that_add_up(lead, rows), *_rows_that_add_up(columns[-1], rows)}
        return {row: row in likely and _is_total_row(columns, row) for row in rows}


def _farthest_from_zero(values: Floats) -> int:
    first, second = sorted((int(values.argmax()), int(values.argmin())))
    return first if abs(values[first]) >= abs(values[second]) else second


def _rows_that_add_up(column: Floats, rows: list[int]) -> list[int]:
    """Do as ``_is_total_row`` for one column and some ascending rows, in one pass."""
    starts = sorted({0, *rows})
    *partial_sums, whole_sum = np.add.reduceat(column, starts).cumsum().tolist()
    sums = [whole_sum - column[0], *partial_sums]
    return [
        row
        for row, total in zip(starts, sums, strict=True)
        if abs(total - column[row]) <= ROUNDED_ROW * abs(column[row])
    ]


def _is_total_row(columns: Floats, row: int) -> bool:
    """Tell whether a row is the sum of those above it, or the first row that of all the others."""
    summed = columns[:, :row] if row else columns[:, 1:]
    own = columns[:, row]
    if summed.shape[1] < FEWEST_ROWS:
        return False
    is_sum = np.abs(summed.sum(axis=1) - own) <= ROUNDED_ROW * np.abs(own)
    if not (is_sum.all() or np.count_nonzero(own[is_sum]) > 1):
        return False
    # Gains and losses, or one default and then another, may add up to an ordinary row.
    stands_out = np.abs(own) > np.abs(summed).max(axis=1, initial=0)
    has_fractions = is_sum.all() and np.count_nonzero(own % 1) > 1
    return bool(np.count_nonzero(summed[is_sum & (stands_out | has_fractions)]) >= FEWEST_SUMMED)
