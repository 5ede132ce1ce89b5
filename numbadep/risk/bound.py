"""The result of a search for an extreme risk figure, and the loop that refines its grid."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from .._errors import warn
from .._input.kinds import HoldsData
from .._input.labels import Labels
from .._input.options import Seed, as_count, as_number
from .._input.table import Use
from .._kernels.compiler import Floats, Rows
from .._runtime.columns import scatter_columns
from .._runtime.memory import check_size
from .._runtime.progress import Progress
from ..marginals.discrete import Empirical
from ..marginals.reading import as_marginals
from ..marginals.risks import Marginals
from ..rearrangement.objectives import Goal
from .grids import Arranger
from .measures import as_level, check_tail_rows

MAX_CELLS, MAX_GRID_ROWS = 2**26, 2**22  # under 2 GB
Ends = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Bound(HoldsData):
    """The extreme value of a risk figure over all dependences.

    Attributes
    ----------
    value : float
        The best estimate, which is the figure of ``matrix``.
    interval : (float, float) or None
        Proven to hold the true value. None where there is no proof.
    grid_range : (float, float)
        The customary results on the left and right ends of n cells. It may miss the true value.
    n : int
        The number of rows in the grid.
    converged : bool
        Whether ``rtol`` was met. With a given grid, whether its rearrangement came to rest; with
        data, it is also enough that finer grids no longer change the result.
    matrix : (n, d) ndarray or DataFrame, or None
        The extremal scenarios, built when first asked for. For a VaR they cover only the levels
        that decide it. None if ``value`` is infinite.

    Examples
    --------
    >>> nd.worst_var([[1, 2, 3, 4], [1, 2, 3, 4]], 0.6).matrix.sum(axis=1)
    array([7., 7.])
    """

    value: float
    interval: Ends | None
    grid_range: Ends
    n: int
    converged: bool
    _build: Callable[[], Any] | None = field(default=None, repr=False)

    _pass_instead: ClassVar[str] = "its .matrix"

    @functools.cached_property
    def matrix(self) -> Any:
        return None if self._build is None else self._build()

    def __getstate__(self) -> dict[str, Any]:
        # The marginals that would build it later may be functions that cannot be pickled.
        return vars(self) | {"matrix": self.matrix, "_build": None}


def matrix_builder(
    ascending: Callable[[], Floats], orders: Rows, side: int, labels: Labels
) -> Callable[[], Any]:
    return lambda: labels.on_columns(side * scatter_columns(ascending(), orders).T)


def as_risks(marginals: Any, level: Any) -> tuple[Marginals, float]:
    level, risks = as_level(level), as_marginals(marginals, use=Use.SUMS)
    for marginal in risks.distinct:
        if isinstance(marginal, Empirical):
            check_tail_rows(marginal.values.size, level, marginal.name)
    return risks, level


@dataclass(frozen=True)
class Problem:
    """The checked arguments of a bound."""

    risks: Marginals
    level: float
    n: int | None
    rtol: float
    rng: np.random.Generator
    progress: bool | None

    @classmethod
    def checked(
        cls, marginals: Any, level: Any, n: Any, rtol: float, rng: Seed, progress: bool | None
    ) -> Self:
        risks, level = as_risks(marginals, level)
        if n is not None:
            check_size(n := as_count(n, "n"), risks.d, 4 + 8 / risks.d)
        rtol = as_number(rtol, "rtol", strict=True)
        return cls(risks, level, n, rtol, np.random.default_rng(rng), progress)

    def arranger(self, goal: Goal) -> Arranger:
        return Arranger(goal, min(self.rtol / 100, 1e-5), self.rng)

    def sample(self) -> Floats | None:
        """Return the ascending columns, if the risks are data of one length and n was not given."""
        return None if self.n else self.risks.sample()

    def sizes(self, first: int) -> Iterator[int]:
        """Yield the given n, or else sizes that double up to the limit."""
        limit = max(min(MAX_GRID_ROWS, MAX_CELLS // self.risks.d), 2)
        n = self.n or min(first, limit)
        with Progress(self.progress, "grids") as bar:
            yield n
            while self.n is None and (n := 2 * n) <= limit:
                bar.advance()
                yield n

    @functools.cached_property
    def _near_zero(self) -> float:
        """A size below which a figure is as good as zero, so that rtol has something to hold on."""
        return 0.01 * float(
            np.ptp(self.risks.columns(lambda each: each.midpoints(2)), axis=1).sum()
        )

    def is_narrow(self, a: float, b: float) -> bool:
        return abs(a - b) <= self.rtol * max(min(abs(a), abs(b)), self._near_zero)

    def warn_unless(self, converged: bool, n: int) -> None:
        if not converged:
            warn(
                f"The bound did not settle to rtol={self.rtol:g} on a grid of {n:,} rows. See its "
                "interval and grid_range for how far it got."
            )
