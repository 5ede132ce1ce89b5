"""What a rearrangement tries to achieve, as a loss of the row sums."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from .._kernels.compiler import Floats
from .._support.checks import check_choice
from .._support.columns import row_totals

Goal: TypeAlias = str | Callable[[Floats], float]
NAMES = ("variance", "maximin", "minimax")


@dataclass(frozen=True)
class Objective:
    """A goal as a loss to be minimised, which stays finite where a variance would not."""

    goal: Goal
    unit: float  # a power of two near the widest range of a column

    @classmethod
    def of(cls, goal: Goal, columns: Floats) -> Self:
        if not callable(goal):
            check_choice(goal, "objective, unless it is a function,", NAMES)
        low, high = columns.min(axis=1), columns.max(axis=1)
        row_totals(np.abs(np.concatenate([low, high]))[:, np.newaxis], "matrix")
        return cls(goal, math.ldexp(0.5, math.frexp((high - low).max())[1]))

    def loss(self, sums: Floats) -> float:
        if self.goal == "variance":
            return float(((sums - sums[0]) / self.unit).var())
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
