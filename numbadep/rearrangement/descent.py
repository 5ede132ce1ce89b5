"""The loop that sweeps several starts until each stops gaining."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from .._arrays import Flags, Floats, Integers
from .._errors import warn
from .._input.options import as_count, as_number
from .._input.table import Table
from .._kernels.rearrangement.whole import FLAT, TOL
from .._runtime.progress import progress_bar
from .objectives import Objective
from .result import Rearrangement, finish


def still_changing(max_sweeps: int) -> str:
    return f"The matrix was still changing after max_sweeps={max_sweeps}. Raise that, or tol."


class Sweeper(Protocol):
    """The state of one or more starts of a method."""

    starts: int

    @property
    def may_stop(self) -> bool:
        """Whether a sweep that gains nothing shows that the matrix is at rest."""

    def sweep(self, active: Integers) -> Flags:
        """Sweep these starts once, and tell for every start whether its matrix changed."""

    def row_sums(self, start: int) -> Floats: ...

    def columns(self, start: int) -> Floats:
        """Return a start's final columns. No sweep may follow."""


class Winner(NamedTuple):
    best: int  # the start with the lowest loss
    losses: list[float]  # after each of its sweeps
    converged: bool


@dataclass
class Descent:
    """When to stop sweeping."""

    tol: float
    max_sweeps: int
    flat: float = 0.0  # if positive, a range of the row sums that is narrow enough

    @classmethod
    def checked(cls, tol: float, max_sweeps: int) -> Self:
        return cls(as_number(tol, "tol"), as_count(max_sweeps, "max_sweeps"))

    @classmethod
    def until_flat(cls, columns: Floats, max_sweeps: int = 1000) -> Self:
        """Go to the nearest local optimum, or until the row sums are as good as equal.

        With many columns, block moves shrink a variance that is already negligible by a steady
        share, for hundreds of sweeps.
        """
        lower, upper = np.quantile(columns, [0.25, 0.75], axis=1, method="nearest")
        spreads = (upper - lower)[upper > lower]
        narrowest = spreads.min() if spreads.size else 0.0
        return cls(TOL, max_sweeps, flat=FLAT * narrowest)

    def run(self, sweeper: Sweeper, objective: Objective) -> Winner:
        """Sweep each start until it stops gaining. The matrices stay in the sweeper."""
        active = list(range(sweeper.starts))
        losses = [[objective.loss(sweeper.row_sums(start))] for start in active]
        with progress_bar("sweeps") as bar:
            for _ in range(self.max_sweeps):
                goes_on = sweeper.sweep(np.array(active))
                for start in active:
                    sums = sweeper.row_sums(start)
                    losses[start].append(objective.loss(sums))
                    goes_on[start] &= not self._are_flat(sums)
                if sweeper.may_stop:
                    active = [start for start in active if goes_on[start]]
                    active = [start for start in active if self._gains(losses[start])]
                bar.advance()
                if not active:
                    break
        best = min(range(sweeper.starts), key=lambda start: losses[start][-1])
        return Winner(best, losses[best][1:], converged=best not in active)

    def result(self, table: Table, sweeper: Sweeper, objective: Objective) -> Rearrangement:
        """Run, and return the best start as the user's own table."""
        best, losses, converged = self.run(sweeper, objective)
        if not converged:
            warn(still_changing(self.max_sweeps))
        return finish(table, sweeper.columns(best), objective, losses[:-1], converged)

    def _are_flat(self, sums: Floats) -> bool:
        return self.flat > 0 and float(np.ptp(sums)) <= self.flat

    def _gains(self, losses: list[float]) -> bool:
        """Tell whether the last sweep gained enough to go on. From an infinite loss, any does."""
        before, after = losses[-2:]
        if self.tol == 0 or math.isinf(before):
            return True
        return before - after > self.tol * abs(before)
