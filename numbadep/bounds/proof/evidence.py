"""What a search is told, and what it may hand over: a coupling, or evidence for a limit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .coupling import Coupling, ValuesOf, centres, lows
from .figures import ExceedanceChance, Quantile, Shortfall
from .problem import Problem

Ends = tuple[float, float]


class KnownEnds:
    """The extreme merit lies from ``floor`` to ``ceiling``. Only ``Known`` moves them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._floor = -np.inf
        self._ceiling = np.inf

    @property
    def floor(self) -> float:
        return self._floor

    @property
    def ceiling(self) -> float:
        return self._ceiling

    @property
    def mass(self) -> float:
        """About how much probability decides the figure. It steers searches, and proves nothing."""
        return self.problem.figure.deciding_mass(self._ceiling)


class Evidence:
    """For a limit. Each method works out a merit that no coupling passes, or gives infinity.

    All its classes are in ``limits/``, and none trusts the fields that a search has filled in.
    """

    def limit(self, known: KnownEnds) -> float:
        figure = known.problem.figure
        methods: dict[type, Callable[[KnownEnds, Any], float]] = {
            Quantile: self.of_var,
            Shortfall: self.of_shortfall,
            ExceedanceChance: self.of_exceedance,
        }
        return methods[type(figure)](known, figure)

    def of_var(self, known: KnownEnds, figure: Quantile) -> float:
        return np.inf

    def of_shortfall(self, known: KnownEnds, figure: Shortfall) -> float:
        return np.inf

    def of_exceedance(self, known: KnownEnds, figure: ExceedanceChance) -> float:
        return np.inf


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
    start: str = ""  # what it is, if it is only where a search starts from

    def shown(self, known: KnownEnds) -> Shown:
        is_whole = self.coupling.pools[0].cells.mass == 1
        return Shown(self.coupling, centres if is_whole else lows, self.sample)


Findings = Iterator[Proposal | Evidence | None]  # None is a sign of life, from a long search
