"""What a rearrangement tries to achieve, as a loss of the row sums."""

import ctypes
import functools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self, TypeAlias, get_args

import numpy as np

from .._arrays import Floats
from .._errors import warn
from .._input.frozen_state import frozen_state
from .._input.options import check_choice
from .._kernels.rearrangement.losses import as_callback
from .._kernels.rearrangement.whole import LOWEST_EXPONENT
from .._runtime.columns import row_totals, sort_columns

GoalName: TypeAlias = Literal["variance", "maximin", "minimax"]
Goal: TypeAlias = GoalName | Callable[[Floats], float]
NAMES = get_args(GoalName)  # in the order of their codes in kernels
ROW_SUM_ROUNDING = 1e-15  # as a share of a row sum's size
KEPT_CALLBACKS = 32  # users' objectives that stay compiled
LARGEST_NOISE = 1e100  # in units, so that its square is finite
SAME_OBJECTIVE = 1e-9  # as a share of the objective, or of the sums that it is given


class Floor(NamedTuple):
    """The best that any arrangement could do."""

    loss: float  # of constant row sums
    noise: float  # how far from that loss rounding may leave them


@dataclass(frozen=True)
class _Keyed:
    key: Hashable
    function: Callable[[Floats], float] = field(compare=False)


@functools.lru_cache(maxsize=KEPT_CALLBACKS)
def _compiled(keyed: _Keyed) -> Any:
    return as_callback(keyed.function)


def check_goal(goal: Goal) -> None:
    if not callable(goal):
        check_choice(goal, "objective, unless it is a function,", NAMES)


def checked_range(columns: Floats) -> float:
    """Return the widest range of a column, or refuse columns whose sums could overflow."""
    low = columns.min(axis=1)
    high = columns.max(axis=1)
    sizes = np.abs(np.concatenate([low, high]))
    row_totals(sizes[:, np.newaxis], "matrix")  # refuses a sum that overflows
    return float((high - low).max())


@dataclass(frozen=True)
class Objective:
    """A goal as a loss to be minimised, which stays finite where a variance would not."""

    goal: Goal
    unit: float  # a power of two near the widest range of a column

    @classmethod
    def of(cls, goal: Goal, columns: Floats) -> Self:
        check_goal(goal)
        _, exponent = math.frexp(checked_range(columns))
        return cls(goal, unit=math.ldexp(0.5, max(exponent, LOWEST_EXPONENT)))

    def loss(self, sums: Floats) -> float:
        if self.goal == "variance":
            gaps = (sums - sums[0]) / self.unit  # small ones survive between large sums
            return float(gaps.var())
        if isinstance(self.goal, str):
            return -float(sums.min()) if self.goal == "maximin" else float(sums.max())
        loss = self.goal(sums.copy())
        if np.ndim(loss) or math.isnan(loss):
            raise ValueError(f"objective must give one number for the row sums; it gave {loss!r}.")
        return float(loss)

    def values(self, losses: Floats) -> Floats:
        """Return losses as users know them."""
        if self.goal == "variance":
            with np.errstate(over="ignore", under="ignore"):
                return losses * self.unit * self.unit
        return -losses if self.goal == "maximin" else losses

    def floor(self, sums: Floats) -> Floor:
        mean = (sums / sums.size).sum()  # divided first, as the sum could overflow
        noise = float(ROW_SUM_ROUNDING * (abs(mean) + self.unit))
        if self.goal == "variance":
            return Floor(0.0, min(noise / self.unit, LARGEST_NOISE) ** 2)
        loss = self.loss(np.full(sums.size, mean))
        is_built_in = isinstance(self.goal, str)  # a user's function may be in any unit
        return Floor(loss, noise if is_built_in else 0.0)

    @property
    def code(self) -> int:
        """What stands for the goal in kernels."""
        if isinstance(self.goal, str):
            return NAMES.index(self.goal)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value
        assert address is not None
        return address

    @functools.cached_property
    def _callback(self) -> Any:
        assert callable(self.goal)
        try:
            return _compiled(_Keyed(frozen_state(self.goal), self.goal))
        except Exception as error:  # Numba's failures have many types
            raise TypeError(
                "objective cannot be compiled by Numba. It must be a plain function that turns a "
                "1-D array into a number, using only arithmetic, loops and NumPy. block_rearrange "
                "takes any function."
            ) from error

    def refuse_nan(self, loss: float) -> None:
        if math.isnan(loss):
            raise ValueError("objective raised an error, or gave NaN, for some row sums.")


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
    """Return False, with a warning, if flattening the sums of ``(d, n)`` columns can do harm.

    Every move flattens the row sums, which helps only an objective that flattening never raises: a
    convex one that ignores the order of the rows, or an increasing function of such. So stretches
    of the most spread sums that the columns can have are flattened, one by one, to see if it rises.
    """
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
