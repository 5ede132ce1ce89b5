"""The result of a search for an extreme risk figure."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..._input.kinds import HoldsData
from ..._input.labels import Labels
from ..._input.types import ArrayOrFrame
from ..._kernels.compiler import Floats, Rows
from ..._runtime.columns import scatter_columns
from ..._storage import public

Ends = tuple[float, float]


@public
@dataclass(frozen=True, eq=False)
class Bound(HoldsData):
    """The extreme value of a risk figure over all dependences.

    Attributes
    ----------
    value : float
        The best estimate, which is the figure of ``matrix``.
    interval : (float, float)
        Proven to hold the true value. It is None only in a best ES that release 0.1.0 stored.
    grid_range : (float, float)
        The customary results on the left and right ends of n cells. It may miss the true value.
        Where no such grid was used, both are ``value``.
    n : int
        The number of rows in ``matrix``.
    converged : bool
        Whether ``rtol`` was met: by ``interval`` if a marginal has atoms, and else by that or by
        the grid. With a given ``n``, whether the rearrangement came to rest. With ``corr`` or
        ``max_std``, whether the search ended without a warning, however wide ``interval`` is.
    matrix : (n, d) ndarray or DataFrame, or None
        Equally likely rows of the extremal coupling, built when first asked for. For a VaR or an
        exceedance they are only the tail that decides it, unless ``corr`` or ``max_std`` was given.
        None if ``value`` is infinite, or a probability that needs no rows.

    Examples
    --------
    >>> nd.worst_var([[1, 2, 3, 4], [1, 2, 3, 4]], 0.6).matrix.sum(axis=1)
    array([7., 7.])
    """

    value: float
    interval: Ends
    grid_range: Ends
    n: int
    converged: bool
    _build: Callable[[], Any] | None = field(default=None, repr=False)

    _pass_instead: ClassVar[str] = "its .matrix"

    @functools.cached_property
    def matrix(self) -> ArrayOrFrame:
        return None if self._build is None else self._build()

    def __getstate__(self) -> dict[str, Any]:
        # The marginals that would build it later may be functions that cannot be pickled.
        return vars(self) | {"matrix": self.matrix, "_build": None}


@dataclass(frozen=True)
class Coupling:
    """Equally likely rows of ``side`` times the risks, which are built only on demand."""

    n: int
    columns: Callable[[], Floats]  # (d, n)

    @classmethod
    def arranged(cls, ascending: Callable[[], Floats], orders: Rows) -> "Coupling":
        return cls(orders.shape[1], lambda: scatter_columns(ascending(), orders))

    def builder(self, side: int, labels: Labels) -> Callable[[], Any]:
        return lambda: labels.on_columns(side * self.columns().T + 0.0)  # never -0.0


@dataclass(frozen=True)
class Extreme:
    """What is known of an extreme figure: it lies from ``floor`` to ``ceiling``."""

    value: float
    floor: float
    ceiling: float
    coupling: Coupling | None
    grid_range: Ends | None = None
    is_settled: bool = False  # finer grids would change little, however wide the interval is

    def as_bound(self, side: int, labels: Labels, converged: bool) -> Bound:
        """Return the figure for the risks themselves, given that for ``side`` times them."""

        def signed(ends: Ends) -> Ends:
            low, high = sorted(float(side * end) + 0.0 for end in ends)
            return low, high

        return Bound(
            value=float(side * self.value) + 0.0,  # never -0.0
            interval=signed((self.floor, self.ceiling)),
            grid_range=signed(self.grid_range or (self.value, self.value)),
            n=0 if self.coupling is None else self.coupling.n,
            converged=bool(converged),
            _build=None if self.coupling is None else self.coupling.builder(side, labels),
        )
