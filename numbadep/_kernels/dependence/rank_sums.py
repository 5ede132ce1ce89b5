"""Sums over stretches of a column's ranks, from which its rank correlations follow."""

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..compiling.decorators import kernel
from ..compiling.hints import AHEAD, prefetch


@kernel
def sum_between_edges(
    item: int, worker: int, orders: Rows, edges: Integers, features: Floats, sums: Floats
) -> None:
    """Add up the rows of ``(n, m)`` features over each stretch ``edges[k]:edges[k + 1]`` of ranks.

    ``sums[item]`` is ``(stretches, 2, m)``, and takes them as they are and times their rank.
    """
    order = orders[item]
    m = features.shape[1]
    for k in range(edges.size - 1):
        for rank in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
            if rank + AHEAD < order.size:
                prefetch(features, m * order[rank + np.uint64(AHEAD)])
            row = order[rank]
            for j in range(m):
                sums[item, k, 0, j] += features[row, j]
                sums[item, k, 1, j] += rank * features[row, j]
