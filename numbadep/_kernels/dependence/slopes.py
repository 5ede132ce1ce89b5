"""The sums over rows behind the slope of capital in each pair's correlation."""

import numpy as np

from ..._arrays import Floats
from ..compiling.decorators import kernel

PLAIN, SQUARED, MARKED = range(3)  # the sums that are kept of each pair
THRESHOLDS = 8  # fixed, so that their loop is unrolled and the rows are vectorised


@kernel(reassociate=True)
def add_differences(
    j: int,
    worker: int,
    rises: Floats,
    falls: Floats,
    totals: Floats,
    thresholds: Floats,
    weights: Floats,
    probabilities: Floats,
    marks: Floats,
    sums: Floats,
) -> None:
    """Add to ``sums[:, j, :j]`` the mixed differences of the total's excess over thresholds.

    ``rises`` and ``falls`` are ``(d, m)``: each risk's change when its score moves up or down.
    The difference in risk j alone is the excess cut to that risk's width, so a row far from a
    threshold gives exactly zero.
    """
    for i in range(j):
        plain = squared = marked = 0.0
        for row in range(np.uint64(totals.size)):
            width = rises[j, row] - falls[j, row]
            difference = 0.0
            for k in range(THRESHOLDS):
                raised = totals[row] + rises[j, row] - thresholds[k]
                if_up = min(max(raised + rises[i, row], 0.0), width)
                if_down = min(max(raised + falls[i, row], 0.0), width)
                difference += weights[k] * (if_up - if_down)
            term = probabilities[row] * difference
            plain += term
            squared += term * term
            marked += term * marks[row]
        sums[PLAIN, j, i] += plain
        sums[SQUARED, j, i] += squared
        sums[MARKED, j, i] += marked
