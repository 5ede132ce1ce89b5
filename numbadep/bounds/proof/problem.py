"""The checked arguments of a bound, and when its interval is narrow."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, get_args

import numpy as np

from ..._arrays import Integers
from ..._input.options import LinearKind, as_count, as_number, check_choice
from ..._input.table import Use
from ..._input.types import Seed
from ..._runtime.memory import check_size
from ...marginals.discrete import Discrete
from ...marginals.moments import TooHeavy
from ...marginals.reading import as_marginals
from ...marginals.risks import Marginals
from ...marginals.tails.safe_quantiles import Tail
from ...marginals.ties import has_atoms
from .cells import is_listed
from .constraints import Constraints, read_constraints
from .covariances import Covariances
from .figures import Figure

# The relative width of an interval, unless the user gives one:
AIM = 1e-3
ACCEPTED = 1e-2
ACCEPTED_WITH_CONSTRAINTS = 3e-2
NEAR_ZERO = 0.01  # of the summed interquartile ranges: a smaller figure is as good as zero

# A quantile may be off in its last digits: 450 roundings cover SciPy's special functions.
QUANTILE_ROUNDING = 1e-13
DYADIC = 1024  # sums of multiples of 1 / DYADIC are exact, up to LARGEST_EXACT
LARGEST_EXACT = 2.0**40


class Options(NamedTuple):
    """The arguments that all the bounds share, as the user gave them."""

    corr: Any
    kind: str
    max_std: Any
    n: Any
    rtol: float | None
    rng: Seed


@dataclass(frozen=True)
class Problem:
    risks: Marginals
    figure: Figure
    constraints: Constraints | None
    n: int | None  # the user's own number of rows
    rtol: float | None
    rng: np.random.Generator

    @classmethod
    def checked(cls, marginals: Any, figure: Figure, options: Options) -> Self:
        corr, kind, max_std, n, rtol, rng = options
        check_choice(kind, "kind", get_args(LinearKind))
        is_free = corr is None and max_std is None
        risks = as_marginals(marginals, use=Use.SUMS, keeps_rows=not is_free)
        if n is not None:
            n = as_count(n, "n", 1 if is_free else 2)
            check_size(n, risks.d, copies=6 + 8 / risks.d)  # six grids, and eight columns
        if rtol is not None:
            rtol = as_number(rtol, "rtol", strict=True)
        figure = figure.for_risks(risks, None if is_free else n)
        constraints = None if is_free else read_constraints(risks, corr, kind, max_std)
        if constraints is not None and corr is None and n is None and not figure.averaged_mass:
            rules_nothing_out = constraints.max_std >= constraints.stds.sum()
            constraints = None if rules_nothing_out else constraints
        return cls(risks, figure, constraints, n, rtol, np.random.default_rng(rng))

    @property
    def aim(self) -> float:
        return self.rtol or AIM

    @property
    def accepted(self) -> float:
        return self.rtol or (ACCEPTED if self.constraints is None else ACCEPTED_WITH_CONSTRAINTS)

    @functools.cached_property
    def covariances(self) -> Covariances | None:
        try:
            return None if self.constraints is None else Covariances(self.constraints)
        except TooHeavy:  # a rank correlation needs no variance
            return None

    @functools.cached_property
    def law_of(self) -> Integers:
        return np.array(self.risks.index)

    @functools.cached_property
    def tails(self) -> list[Tail]:
        """Of each distinct law."""
        return [Tail(marginal, self.figure.side) for marginal in self.risks.distinct]

    @functools.cached_property
    def classes(self) -> list[Integers]:
        """The sets of risks that may share a pool."""
        if self.constraints is not None:
            return self.constraints.classes
        return [np.flatnonzero(self.law_of == k) for k in range(len(self.risks.distinct))]

    @functools.cached_property
    def has_atoms(self) -> bool:
        return any(map(has_atoms, self.risks.distinct))

    @property
    def is_discrete(self) -> bool:
        return all(map(is_listed, self.tails))

    @functools.cached_property
    def sum_rounding(self) -> float:
        """How far a sum of the risks may be off, as a share of its terms' sizes."""
        of_adding = self.risks.d * float(np.finfo(float).eps)
        atoms = [each.atoms.values for each in self.risks.distinct if isinstance(each, Discrete)]
        if len(atoms) < len(self.risks.distinct):
            return of_adding + QUANTILE_ROUNDING
        are_small = max(np.abs(values).max() for values in atoms) < LARGEST_EXACT / self.risks.d
        are_exact = are_small and not any((values * DYADIC % 1).any() for values in atoms)
        return 0.0 if are_exact else 2 * of_adding  # decimals are rounded as they are read, too

    @functools.cached_property
    def spread(self) -> float:
        """The sum of the risks' interquartile ranges."""
        quartiles = self.risks.columns(lambda marginal: marginal.midpoints(2))
        return float(np.ptp(quartiles, axis=1).sum())

    def is_narrow(self, floor: float, ceiling: float, width: float) -> bool:
        """Tell whether two merits agree to this share, which near zero needs a size to hold on."""
        gap = 0.0 if floor == ceiling else ceiling - floor
        if gap == np.inf:
            return False
        if gap <= width * min(abs(floor), abs(ceiling)):
            return True
        return gap <= self.figure.negligible_gap(width, NEAR_ZERO * self.spread)
