"""What a search may hand over, and how that sets the two ends of an interval."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .coupling import Coupling, ValuesOf, centres, lows
from .figures import ExceedanceChance, Quantile, Shortfall
from .problem import Problem
from .verify import verify

Ends = tuple[float, float]
# The ends may cross by this relative width, since a coupling has the matrix only to 1e-6.
CROSSING = 1e-5


class Evidence:
    """For a limit. Each method works out a merit that no coupling passes, or gives infinity.

    All its classes are in ``limits/``, and none trusts the fields that a search has filled in.
    """

    def limit(self, known: Known) -> float:
        figure = known.problem.figure
        if isinstance(figure, Quantile):
            return self.of_var(known, figure)
        if isinstance(figure, Shortfall):
            return self.of_shortfall(known, figure)
        assert isinstance(figure, ExceedanceChance)
        return self.of_exceedance(known, figure)

    def of_var(self, known: Known, figure: Quantile) -> float:
        return np.inf

    def of_shortfall(self, known: Known, figure: Shortfall) -> float:
        return np.inf

    def of_exceedance(self, known: Known, figure: ExceedanceChance) -> float:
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

    def shown(self, known: Known) -> Shown:
        is_whole = self.coupling.pools[0].cells.mass == 1
        return Shown(self.coupling, centres if is_whole else lows, self.sample)


Findings = Iterator[Proposal | Evidence | None]  # None is a sign of life, from a long search


class Known:
    """The extreme merit lies from ``floor`` to ``ceiling``. Only checked findings move them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Proposal | None = None  # which attains the floor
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

    @property
    def is_impossible(self) -> bool:
        """Whether no coupling has the constraints, as when a worst case is below the best."""
        return self._ceiling == -np.inf or (self.best is None and self._has_crossed)

    def is_narrow(self, width: float) -> bool:
        return self.problem.is_narrow(self._floor, self._ceiling, width)

    def take_proposal(self, proposal: Proposal) -> None:
        attained = verify(proposal.coupling, self.problem)
        if attained is not None and (self.best is None or attained > self._floor):
            self._floor = attained
            self.best = proposal
            self._check_the_order()

    def take_evidence(self, evidence: Evidence) -> None:
        limit = evidence.limit(self)
        if limit == -np.inf and self.best is not None:  # corr is out of reach only by rounding
            return
        if limit < self._ceiling:  # which NaN is not
            self._ceiling = limit
            self._check_the_order()

    def take_opposite(self, opposite: Known) -> None:
        """Without a coupling, all that is sure is that no worst case is below the best."""
        self._floor = max(self._floor, -opposite.ceiling)

    @property
    def _has_crossed(self) -> bool:
        return not self.problem.is_narrow(self._ceiling, max(self._floor, self._ceiling), CROSSING)

    def _check_the_order(self) -> None:
        if self._has_crossed:
            side = self.problem.figure.side
            raise RuntimeError(
                f"A coupling attains {side * self._floor:.12g}, which is beyond the limit of "
                f"{side * self._ceiling:.12g}. So one of the two proofs is wrong. That is a bug in "
                "numbadep, unless a marginal's quantile function is inaccurate."
            )
