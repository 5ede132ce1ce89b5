"""Increasing functions that keep their interpolant, for a model that is asked again and again."""

import functools

from .._arrays import Floats
from .interpolant import Map, interpolated

FEW_POINTS = 500  # which the function itself serves sooner than a table
MANY_CALLS = 10**6  # that a table is taken to serve, so that it is as fine as it needs to be
TOLERANCE = 1e-12  # tight, as a heavy tail magnifies a score's error


def tabulated(function: Map, limit: float) -> Map:
    """Do as ``interpolated``, for points of any shape, but fit only when many points come."""
    table = functools.cache(lambda: interpolated(function, limit, MANY_CALLS, 1, TOLERANCE))

    def evaluate(points: Floats) -> Floats:
        chosen = function if points.size < FEW_POINTS else table()
        return chosen(points.ravel()).reshape(points.shape)

    return evaluate
