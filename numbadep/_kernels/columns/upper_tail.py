"""The VaR and ES of totals, which need their few largest and no sort."""

import math
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..compiling.decorators import for_both, inner_kernel, int64, kernel
from ..compiling.views import nth, part
from ..constants import LEVEL_ROUNDING
from .moving import LOAD_ROWS, add_up_rows

FEWEST_GROUPS = 32  # so that the loop over them is vectorised
FEWEST_IN_A_GROUP = 3  # with fewer, the groups' maxima rule out too little
MULTIPLIER, INCREMENT, MODULUS = 1_103_515_245, 12_345, 2**31  # of the pivots' generator
COARSE = 2.0**12  # added and taken away, it rounds masses so that they add up exactly


@for_both
def rows_to_quantile(level: Any, n: int) -> Any:
    """Return how many of ``n`` ascending values it takes to reach a level, or each of several."""
    return np.ceil(level * n * (1 - LEVEL_ROUNDING))


@for_both
def rows_from_var(level: float, n: int) -> int:
    """Return how many of ``n`` ascending values are at the lower ``level``-quantile or after it."""
    return n + 1 - max(int(rows_to_quantile(level, n)), 1)


@inner_kernel
def _move_to_front(keys: Floats, pivot: float, with_equals: int) -> int:
    """Put the keys above the pivot first, without a branch, and count them."""
    count = 0
    for i in range(keys.size):
        key = keys[i]
        keys[i] = keys[count]
        keys[count] = key
        count += (key > pivot) | ((key == pivot) & (with_equals > 0))
    return count


@inner_kernel
def _select(keys: Floats, count: int) -> float:
    """Put the ``count`` largest keys first, and return the least of those."""
    state = 0
    while count < keys.size:
        state = (state * MULTIPLIER + INCREMENT) % MODULUS
        pivot = keys[state * keys.size // MODULUS]
        above = _move_to_front(keys, pivot, int64(0))
        if above >= count:
            keys = part(keys, 0, above)
            continue
        above += _move_to_front(part(keys, above, keys.size), pivot, int64(1))
        if above >= count:
            return pivot
        keys = part(keys, above, keys.size)
        count -= above
    least = keys[0]
    for key in keys:
        least = min(least, key)
    return least


@inner_kernel
def _floor_of_tail(totals: Floats, count: int, work: Floats) -> float:
    """Return a value that at least ``count`` totals reach, and few more, or NaN for bad totals.

    It is among the maxima of twice so many groups. Zero times a total that is not finite is NaN.
    """
    groups = max(2 * count, FEWEST_GROUPS)
    rounds = totals.size // groups if totals.size >= FEWEST_IN_A_GROUP * groups else 0
    maxima = part(work, 0, groups if rounds else 0)
    for g in range(maxima.size):
        maxima[g] = -np.inf
    for k in range(rounds):
        stretch = nth(totals, k, groups)
        for g in range(groups):
            maxima[g] = (stretch[g] if stretch[g] > maxima[g] else maxima[g]) + 0 * stretch[g]
    zero = 0.0
    for total in maxima:
        zero += 0 * total
    for total in part(totals, rounds * groups, totals.size):
        zero += 0 * total
    if zero != 0:
        return np.nan
    return _select(maxima, count) if rounds else -np.inf


@kernel
def var_and_es(totals: Floats, count: int, tail: float, work: Floats) -> tuple[float, float]:
    """The VaR is the least of the ``count`` largest totals, and ``tail`` rows lie beyond the level.

    Both are NaN if a total is not finite, or if ``work`` is too short. The length of ``totals``
    is always enough, and without ties nearly always a few times ``count``.
    """
    floor = _floor_of_tail(totals, count, work)
    if math.isnan(floor):
        return np.nan, np.nan
    kept = 0
    for total in totals:
        if total >= floor:
            if kept == work.size:
                return np.nan, np.nan
            work[kept] = total
            kept += 1
    var = _select(part(work, 0, kept), count)
    excess = 0.0
    for total in part(work, 0, count):
        excess += (total - var) / tail
    return var, var + excess


@kernel
def var_and_es_at(totals: Floats, level: float, work: Floats) -> tuple[float, float]:
    """Do as ``var_and_es``. Both are NaN too unless some total lies beyond a valid level."""
    n = totals.size
    if not (0 < level < 1 and rows_from_var(level, n) > 1):
        return np.nan, np.nan
    return var_and_es(totals, rows_from_var(level, n), n * (1 - level), work)


@kernel
def var_and_es_of_sample(
    k: int, worker: int, stack: Floats, level: float, totals: Floats, work: Floats, figures: Floats
) -> None:
    """Fill column ``k`` of the ``(2, samples)`` figures. Each worker has ``totals`` of its own."""
    own_totals = part(totals[worker], 0, stack.shape[1])
    for tile in range(math.ceil(own_totals.size / LOAD_ROWS)):
        add_up_rows(tile, worker, stack[k], own_totals)
    figures[0, k], figures[1, k] = var_and_es_at(own_totals, level, work[worker])


@inner_kernel
def _weigh_front(keys: Floats, masses: Floats, pivot: float, with_equals: int) -> tuple[int, float]:
    """Do as ``_move_to_front``, to the keys' masses too, and add up those in front."""
    count = 0
    for i in range(keys.size):
        key, mass = keys[i], masses[i]
        keys[i], masses[i] = keys[count], masses[count]
        keys[count], masses[count] = key, mass
        count += (key > pivot) | ((key == pivot) & (with_equals > 0))
    coarse = fine = 0.0
    for mass in part(masses, 0, count):
        rounded = (mass + COARSE) - COARSE
        coarse += rounded
        fine += mass - rounded
    return count, coarse + fine


@kernel
def weighted_var(keys: Floats, masses: Floats, tail: float) -> float:
    """Return the largest key with more than ``tail`` at it or above, or else minus infinity.

    Both arrays are reordered.
    """
    state, beyond = 0, 0.0
    while keys.size:
        state = (state * MULTIPLIER + INCREMENT) % MODULUS
        pivot = keys[state * keys.size // MODULUS]
        count, mass = _weigh_front(keys, masses, pivot, int64(0))
        if beyond + mass > tail:
            keys, masses = part(keys, 0, count), part(masses, 0, count)
            continue
        keys, masses = part(keys, count, keys.size), part(masses, count, masses.size)
        count, at_pivot = _weigh_front(keys, masses, pivot, int64(1))
        beyond += mass + at_pivot
        if beyond > tail:
            return pivot
        keys, masses = part(keys, count, keys.size), part(masses, count, masses.size)
    return -np.inf
