"""Checking a level, and that a sample has rows beyond it."""

import math
from typing import Any

import numpy as np

from .._errors import warn
from .._input.arrays import as_written
from .._input.options import as_number
from .._kernels.columns.upper_tail import rows_from_var

COUNT_ROUNDING = 1e-9  # 1 / (1 - 0.9) is 10.000000000000002, and means 10 rows
LIKE_A_TAIL = 0.1  # a level up to this was meant as the chance of the tail


def as_level(level: Any) -> float:
    number = as_number(level, "level", -np.inf)
    if not isinstance(level, float):  # float32(0.99) is 0.99000001, which is one row more
        (number,) = as_written(np.array([level])).tolist()
    if not 0 < number < 1:
        hint = f" For {number:g}%, write {number / 100:g}." if 1 < number < 100 else ""
        raise ValueError(f"level must lie strictly between 0 and 1; got {number:g}.{hint}")
    return number


def warn_if_low(level: float) -> None:
    if level <= LIKE_A_TAIL:
        warn(
            f"Levels count from below, so level={level:g} takes in nearly all the losses. For the "
            f"worst {100 * level:g}%, pass {1 - level:.10g}. If the values are gains, negate them.",
            UserWarning,
        )


def check_tail_rows(n: int, level: float, name: str) -> None:
    if rows_from_var(level, n) == 1:
        needed = math.ceil((1 - COUNT_ROUNDING) / (1 - level))
        raise ValueError(
            f"{name} has too few rows above level={level:.10g}: none of its {n:,}. That level "
            f"needs at least {needed:,} rows."
        )
