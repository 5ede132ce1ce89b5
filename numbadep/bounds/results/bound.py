"""The result of a search for an extreme risk figure."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..._input.non_data import HoldsData
from ..._input.types import ArrayOrFrame
from ..._storage import public
from ...weighted import Weighted
from ..proof.constraints import Constraints
from ..proof.evidence import Ends, Known, Proposal
from ..proof.limits.monotone import directions
from .pooled_rows import PooledRows
from .tables import Tables
from .whole_sample import WholeSample


@public
@dataclass(frozen=True, eq=False)
class Bound(HoldsData):
    """The extreme value of a risk figure over all dependences.

    Attributes
    ----------
    value : float
        The best estimate. It is the figure of ``coupling``, kept inside ``interval``.
    interval : (float, float)
        Proven to hold the true value.
    grid_range : (float, float)
        The customary results on the left and right ends of n cells. It may miss the true value.
        Where no such grid was used, both are ``value``.
    n : int
        The number of rows in ``tail_matrix`` if there is one, and else in ``matrix``.
    converged : bool
        Whether ``interval`` is within the accepted width.
    corr_at_ends : bool
        Whether every entry of ``corr`` was taken to be an end of its pair's range, which leaves one
        joint law. An entry counts as that within 1e-12 of it, or up to 1e-9 beyond it.
    coupling : Weighted or None
        The whole extremal joint law, built when first asked for. Where shuffling like risks in all
        ways would take too many rows, a sample of those ways is used. None if ``value`` is
        infinite, or is only a limit because no coupling was found.
    matrix : ndarray or DataFrame, or None
        A whole sample of equally likely rows that follow ``coupling``, built when first asked for.
        Its own figure is ``value``, as nearly as such rows allow. None if ``coupling`` is.
    matrix_miss : float
        The most by which a correlation of ``matrix`` misses ``corr``. NaN without either.
    tail_matrix : (n, d) ndarray or DataFrame, or None
        Only the rows that decide a VaR or an exceedance, as papers print them. None for an ES,
        under ``corr`` or ``max_std``, and for a probability that needs no rows.

    See Also
    --------
    worst_var, best_var, Weighted

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> bound = nd.worst_var([[1, 2, 3, 4], [1, 2, 3, 4]], 0.6)
    >>> bound.matrix.sum(axis=1), bound.tail_matrix.sum(axis=1)
    (array([2., 4., 7., 7.]), array([7., 7.]))
    >>> loans = nd.best_var([stats.bernoulli(0.01)] * 2, 0.995, corr=0.5)
    >>> loans.interval, round(float(loans.coupling.probabilities[-1]), 5)
    ((2.0, 2.0), 0.00505)
    """

    value: float
    interval: Ends
    grid_range: Ends
    n: int
    converged: bool
    _build: Callable[[], Any] | None = field(default=None, repr=False)
    _pooled: Callable[[], PooledRows] | None = field(default=None, repr=False)
    corr_at_ends: bool = field(default=False, kw_only=True)
    # None if _build gives a whole sample, and not only a tail.
    _whole: WholeSample | None = field(default=None, repr=False, kw_only=True)
    _constraints: Constraints | None = field(default=None, repr=False, kw_only=True)

    _pass_instead: ClassVar[str] = "its .matrix, or its .coupling"

    @functools.cached_property
    def matrix(self) -> ArrayOrFrame:
        if self._whole is None:
            return None if self._build is None else self._build()
        return None if self._pooled is None else self._whole.taken_from(self._pooled(), self.value)

    @functools.cached_property
    def matrix_miss(self) -> float:
        if self._constraints is None or not self._constraints.has_corr:
            return np.nan
        return self._constraints.miss_in(np.asarray(self.matrix).T)

    @functools.cached_property
    def tail_matrix(self) -> ArrayOrFrame:
        return None if self._whole is None or self._build is None else self._build()

    @functools.cached_property
    def coupling(self) -> Weighted | None:
        return None if self._pooled is None else self._pooled().written_out()

    def __getstate__(self) -> dict[str, Any]:
        # The marginals that would build the tables later may be functions that cannot be pickled.
        pooled = None if self._pooled is None else self._pooled().stored()
        state = vars(self) | {"tail_matrix": self.tail_matrix, "_build": None, "_pooled": pooled}
        state |= {"matrix_miss": self.matrix_miss, "_constraints": None}
        state.pop("coupling", None)  # it is far larger than its pooled rows
        if self._whole is None:
            return state | {"matrix": self.matrix}
        state.pop("matrix", None)  # and so is this
        return state | {"_whole": tuple(self._whole)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        pooled = state["_pooled"] and functools.partial(PooledRows.from_stored, state["_pooled"])
        whole = state["_whole"] and WholeSample(*state["_whole"])
        vars(self).update(state, _pooled=pooled, _whole=whole)


INFINITE = Bound(np.inf, (np.inf, np.inf), (np.inf, np.inf), 0, converged=True)


def signed(side: int, merits: Ends) -> Ends:
    """The proof lets its ends cross only by rounding."""
    low, high = sorted(float(side * merit) + 0.0 for merit in merits)  # never -0.0
    return low, high


def bound_of(known: Known, proposal: Proposal) -> Bound:
    """Return the figure for the risks themselves, given its merit."""
    problem = known.problem
    figure = problem.figure
    shown = proposal.shown(known)
    tables = Tables(problem, shown)
    interval = signed(figure.side, (known.floor, known.ceiling))
    value = float(np.clip(figure.side * tables.merit, *interval)) + 0.0
    return Bound(
        value=value,
        interval=interval,
        grid_range=signed(figure.side, shown.grid_range) if shown.grid_range else (value, value),
        n=tables.n,
        converged=bool(known.is_narrow(problem.accepted)),
        corr_at_ends=problem.risks.d > 1 and directions(problem) is not None,
        _build=tables.matrix if tables.n else None,
        _pooled=tables.pooled_rows,
        _whole=tables.whole_sample(),
        _constraints=problem.constraints,
    )
