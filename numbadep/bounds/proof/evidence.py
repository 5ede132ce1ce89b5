"""What a search may hand over: a coupling, or evidence for a limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .coupling import Coupling, ValuesOf, centres, lows

if TYPE_CHECKING:
    from .figures import Exceedance, Quantile, Shortfall
    from .known import Known

Ends = tuple[float, float]


class Evidence:
    """For a limit. Each method works out a merit that no coupling passes, or gives infinity.

    All its classes are in ``limits/``, and none trusts the fields that a search has filled in.
    """

    def of_var(self, known: "Known", figure: "Quantile") -> float:
        return np.inf

    def of_shortfall(self, known: "Known", figure: "Shortfall") -> float:
        return np.inf

    def of_exceedance(self, known: "Known", figure: "Exceedance") -> float:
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

    def shown(self, known: "Known") -> Shown:
        is_whole = self.coupling.pools[0].cells.mass == 1
        return Shown(self.coupling, centres if is_whole else lows, self.sample)


Findings = Iterator[Proposal | Evidence | None]  # None is a sign of life, from a long search
