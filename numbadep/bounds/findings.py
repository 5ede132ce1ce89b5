"""What searches and limits report, and what is known from all of that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .coupling import Coupling, ValuesOf, centres, lows
from .figures import AtLevel, Exceedance
from .problem import NO_CHANCE, Problem

Ends = tuple[float, float]


class Limit(NamedTuple):
    """A score that no coupling passes. Only ``limits/`` makes one."""

    score: float


class Shown(NamedTuple):
    """What the user is given of a proposal. Nothing in an interval depends on it."""

    coupling: Coupling
    values_of: ValuesOf  # what stands for each cell
    sample: Coupling | None = None  # equally likely rows that are nearly the coupling
    grid_range: Ends | None = None


@dataclass(frozen=True)
class Proposal:
    coupling: Coupling
    sample: Coupling | None = None
    is_at_rest: bool = True  # its search ended by itself

    def shown(self, known: "Known") -> Shown:
        is_whole = self.coupling.pools[0].cells.mass == 1
        return Shown(self.coupling, centres if is_whole else lows, self.sample)


Findings = Iterator[Proposal | Limit | None]  # None is a sign of life, from a long search


@dataclass
class Known:
    """The extreme score lies from ``floor`` to ``ceiling``. Only ``refine`` changes this."""

    problem: Problem
    floor: float = -np.inf
    ceiling: float = np.inf
    best: Proposal | None = None  # which attains the floor

    @property
    def mass(self) -> float:
        """About how much probability decides the figure. It steers searches, and proves nothing."""
        figure = self.problem.figure
        if isinstance(figure, AtLevel):
            return figure.mass
        assert isinstance(figure, Exceedance)
        return float(np.clip(figure.probability_of(self.ceiling), NO_CHANCE, 1 - NO_CHANCE))

    def is_narrow(self, width: float) -> bool:
        return self.problem.is_narrow(self.floor, self.ceiling, width)
