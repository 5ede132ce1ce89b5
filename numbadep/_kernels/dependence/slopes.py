"""The sums over rows behind the slope of capital in each pair's correlation."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..compiling.decorators import kernel


class MovedRows(NamedTuple):
    """Some rows of a sample, and what moving each risk's score does to them."""

    rises: Floats  # (m, d): each risk's change when its score moves up
    falls: Floats  # (m, d): and when it moves down
    totals: Floats  # (m,)
    lowest: Floats  # (m,): no two moves take the total below this
    highest: Floats  # (m,): nor above this
    probabilities: Floats  # (m,)
    batches: Integers  # (m,)


@kernel
def add_differences(k: int, worker: int, rows: MovedRows, knots: Floats, sums: Floats) -> None:
    """Add to ``sums[k, batch, pair]`` the mixed difference of the total's excess over a knot.

    The pairs are those below the diagonal, row by row. The difference in risk j alone is the excess
    cut to that risk's width, so a row far from the knot gives exactly zero.
    """
    rises = rows.rises
    falls = rows.falls
    for row in range(np.uint64(rows.totals.size)):
        if not rows.lowest[row] < knots[k] < rows.highest[row]:
            continue
        excess = rows.totals[row] - knots[k]
        others_fall = (rows.lowest[row] - rows.totals[row]) / 2
        others_rise = (rows.highest[row] - rows.totals[row]) / 2
        probability = rows.probabilities[row]
        batch = np.uint64(rows.batches[row])
        for j in range(np.uint64(1), np.uint64(rises.shape[1])):
            raised = excess + rises[row, j]
            width = rises[row, j] - falls[row, j]
            if width == 0 or raised + others_rise <= 0 or raised + others_fall >= width:
                continue
            first_pair = j * (j - np.uint64(1)) // np.uint64(2)
            for i in range(j):
                if_up = min(max(raised + rises[row, i], 0.0), width)
                if_down = min(max(raised + falls[row, i], 0.0), width)
                sums[k, batch, first_pair + i] += probability * (if_up - if_down)


class RankedPart(NamedTuple):
    """One part of a total, and the rows that stand for each interval between its own knots."""

    knots: Floats  # (k + 1,)
    starts: Integers  # (k,): interval k has the rows order[starts[k]:stops[k]]
    stops: Integers  # (k,)
    order: Rows  # (n,)
    others: Floats  # (n,): the rest of each row's total
    probabilities: Floats  # (n,)
    batches: Integers  # (n,)


@kernel
def add_overlaps(k: int, worker: int, part: RankedPart, edges: Floats, sums: Floats) -> None:
    """Let the part cross its interval k, and so each row's total cross some between ``edges``.

    Add to ``sums[k, batch]`` the share of the way that lies in each of those.
    """
    length = part.knots[k + 1] - part.knots[k]
    for place in range(part.starts[k], part.stops[k]):
        row = part.order[place]
        start = part.knots[k] + part.others[row]
        batch = np.uint64(part.batches[row])
        share = part.probabilities[row] / length
        for q in range(np.uint64(edges.size - 1)):
            entry = min(max(edges[q] - start, 0.0), length)
            leaving = min(max(edges[q + np.uint64(1)] - start, 0.0), length)
            sums[k, batch, q] += share * (leaving - entry)
