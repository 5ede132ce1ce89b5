"""Finding the step that a normal score falls on, in constant time.

With a binary search, drawing counts takes 2.5 times as long, and data 4 times.
"""

import math
import weakref

import numpy as np
from scipy import special

from .._arrays import Floats
from .._kernels.compiling.hints import AHEAD
from .._kernels.dependence.piecewise import CHUNK, step_chunk
from .._runtime.threads import Team

LIMIT = 4.0  # of the scores that the guide tells apart
CELLS_FOR_AN_EDGE = 2  # so that the fullest cells have fewer than two edges on average
POINT_COST = 12  # nanoseconds


class GuideTable:
    """The ascending scores at which a law goes from one value to the next."""

    def __init__(self, edges: Floats) -> None:
        count = CELLS_FOR_AN_EDGE * edges.size + 1
        cells = ((edges + LIMIT) * (count / (2 * LIMIT))).clip(0, count - 1).astype(np.intp)
        self._guide = np.cumsum(np.bincount(cells + 1, minlength=count)[:count], dtype=np.uint32)
        self._edges = np.append(edges, [np.inf, np.inf])

    def look_up(self, values: Floats, scores: Floats) -> Floats:
        scores = np.ascontiguousarray(scores)
        out = np.empty(scores.size)
        team = Team(math.ceil(scores.size / CHUNK), POINT_COST * CHUNK)
        scratch = np.empty((team.workers, CHUNK + AHEAD), dtype=np.uint32)
        team.run(step_chunk, self._edges, self._guide, LIMIT, values, scores, out, scratch)
        return out


_IN_USE: "weakref.WeakValueDictionary[int, GuideTable]" = weakref.WeakValueDictionary()


def even_guide_table(count: int) -> GuideTable:
    """Return that of so many equally likely values. All the columns of a table share it."""
    found = _IN_USE.get(count)
    if found is None:
        found = _IN_USE[count] = GuideTable(special.ndtri(np.arange(1, count) / count))
    return found
