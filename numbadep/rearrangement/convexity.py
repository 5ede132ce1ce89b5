"""Telling whether a user's objective is one that rearrangement can lower.

Every move flattens the row sums, which helps only an objective that flattening never raises: a
convex one that ignores the order of the rows, or an increasing function of such. So stretches of
the most spread sums that the columns can have are flattened, one by one, to see if it rises.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._arrays import Floats
from .._errors import warn
from .._runtime.columns import sort_columns
from .objectives import Objective

SAME_OBJECTIVE = 1e-9  # as a share of the objective, or of the sums that it is given


def _stretches(n: int) -> Iterator[slice]:
    """Yield all the rows, and then both sides of cuts that halve toward either end."""
    yield slice(0, n)
    outer = n // 2
    while outer > 0:
        yield slice(n - outer, n)
        yield slice(0, outer)
        yield slice(outer, n)
        yield slice(0, n - outer)
        outer //= 2


def _loss_or_nan(objective: Objective, sums: Floats) -> float:
    try:
        with np.errstate(all="ignore"):
            return objective.loss(sums)
    except Exception:  # it was written for the sums of a search, and these are wider
        return math.nan


def check_convex(objective: Objective, columns: Floats) -> bool:
    """Return False, with a warning, if flattening the sums of ``(d, n)`` columns can do harm."""
    if isinstance(objective.goal, str):
        return True
    spread = sort_columns(columns.copy()).sum(axis=0)
    before = _loss_or_nan(objective, spread)
    nudged = _loss_or_nan(objective, spread + SAME_OBJECTIVE * np.abs(spread).max())
    noise = abs(nudged - before) + SAME_OBJECTIVE * abs(before)
    for stretch in _stretches(spread.size):
        flatter = spread.copy()
        flatter[stretch] = spread[stretch].mean()
        after = _loss_or_nan(objective, flatter)
        if after > before + noise:
            warn(
                "objective is not convex, or depends on the order of the rows: flattening some row "
                f"sums raised it from {before:.6g} to {after:.6g}. Rearrangement only flattens, so "
                "its result may be far from the least. For the least VaR, or chance of exceeding "
                "a threshold, use best_var or best_exceedance."
            )
            return False
    return True
