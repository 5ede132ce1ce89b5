"""One interface to every kind of marginal that users may give."""

import functools
import sys
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np
from scipy import special

from .._kernels.compiler import Floats
from .._support.columns import argsort_columns
from .._support.labels import Labels, is_pandas, label_of, split_labels
from .._support.table import as_table
from .far_tail import BEGINS, LADDER, FarTail

Curve = Callable[[Any], Any]
LAST_BELOW_ONE = 1 - 2.0**-53
# How SciPy's own inverses fail in a far tail.
FAILURES = (ArithmeticError, RuntimeError, RuntimeWarning, TypeError)


class Marginal:
    """A law on the real line, known through its quantiles from below and from above."""

    def __init__(self, name: str, ppf: Curve, isf: Curve | None = None, source: Any = None) -> None:
        self.name, self.source, self._ppf, self._isf = name, source, ppf, isf
        self.of_scores: Curve | None = getattr(source, "_of_scores", None)  # of a polynomial

    def quantile(self, below: Floats, above: Floats) -> Floats:
        """Return the quantiles with these probabilities below and above them.

        The two sum to one. Both are given because only the smaller is accurate in a tail.
        """
        if self._isf is None:
            return self._from_below(below, above)
        values, upper = np.empty(below.shape), above < below
        values[~upper] = self._evaluate(self._ppf, below[~upper])
        try:
            values[upper] = self._evaluate(self._isf, above[upper])
        except FAILURES:
            values[upper] = self._from_below(below[upper], above[upper])
        return values

    def _from_below(self, below: Floats, above: Floats) -> Floats:
        return self._evaluate(self._ppf, np.where(above > 0, below.clip(0, LAST_BELOW_ONE), 1))

    def at_scores(self, scores: Floats) -> Floats:
        """Return the values that have these normal scores, checked to be finite."""
        below = special.ndtr(scores)
        values = (
            self.of_scores(scores)
            if self.of_scores
            else self.quantile(below, special.ndtr(-scores))
        )
        self.refuse_non_finite(values, below)
        return values

    @functools.cached_property
    def sees_far(self) -> bool:
        """Whether it knows upper quantiles whose probability below rounds to 1."""
        if self._isf is None:
            return False
        try:
            near, far = self._evaluate(self._isf, np.array([2.0**-56, 2.0**-60]))
        except (*FAILURES, ValueError):
            return False
        return bool(near < far < np.inf)

    def extended(self, below: Floats, above: Floats) -> Floats:
        """Return quantiles for integrals: beyond its sight, the upper tail goes on as a power."""
        far = above < BEGINS
        if not far.any() or self.sees_far or self._far_tail is None:
            return self.quantile(below, above)
        values = np.empty(below.shape)
        values[~far], values[far] = (
            self.quantile(below[~far], above[~far]),
            self._far_tail(above[far]),
        )
        return values

    @functools.cached_property
    def _far_tail(self) -> FarTail | None:
        above = np.append(0.5, LADDER)
        values = self.quantile(1 - above, above)
        return FarTail.through(values[0], values[1:])

    def ascending(self, below: Floats, above: Floats) -> Floats:
        """Return the quantiles on an ascending grid, checked to be finite and in order."""
        values = self.quantile(below, above)
        self.refuse_non_finite(values, below)
        falls = values[1:] < values[:-1]
        if falls.any():
            noise = 1e-9 * (np.abs(values[1:]) + np.ptp(np.quantile(values, [0.25, 0.75])))
            for k in np.flatnonzero(values[1:] < values[:-1] - noise)[:1]:
                raise ValueError(
                    f"{self.name} decreases, from {values[k]:g} at probability {below[k]:.10g} to "
                    f"{values[k + 1]:g} at {below[k + 1]:.10g}. A quantile function never does."
                )
            np.maximum.accumulate(values, out=values)
        return values

    def midpoints(self, n: int) -> Floats:
        """Return the quantiles at the middles of ``n`` cells of equal probability."""
        below = cell_middles(n)
        return self.ascending(below, below[::-1])

    def refuse_constant(self, ascending: Floats) -> None:
        if ascending[0] == ascending[-1]:
            raise ValueError(f"{self.name} is constant, and must vary. Leave it out.")

    def refuse_non_finite(self, values: Floats, below: Floats) -> None:
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            what = "NaN" if np.isnan(values.flat[k]) else "infinity"
            raise ValueError(
                f"{self.name} gives {what} as its quantile at probability {below.flat[k]:.10g}. "
                "Check its parameters."
            )

    def _evaluate(self, function: Curve, probabilities: Floats) -> Floats:
        flat = probabilities.ravel()
        if flat.size == 0:
            return probabilities
        with np.errstate(all="ignore"):
            try:
                values = np.array(function(flat.copy()), dtype=float)
            except (TypeError, ValueError):  # perhaps written for one number at a time
                values = np.empty(0)
            if values.shape != flat.shape:
                values = np.array([function(p) for p in flat], dtype=float)
        if values.shape != flat.shape:
            raise ValueError(f"{self.name} must give one quantile for each probability.")
        return values.reshape(probabilities.shape)


class Empirical(Marginal):
    """The law that gives each of the ascending ``values`` the same probability."""

    def __init__(self, name: str, values: Floats) -> None:
        super().__init__(name, self._order_statistic)
        self.values = values

    def _order_statistic(self, below: Floats) -> Floats:
        return self.values[quantile_rank(below, self.values.size)]


def cell_middles(n: int) -> Floats:
    """Return the probabilities at the middles of ``n`` equally likely cells."""
    return (np.arange(n) + 0.5) / n


def quantile_rank(level: Any, n: int) -> Any:
    """Return the place, from 0, of the lower ``level``-quantile among ``n`` ascending values."""
    # 0.07 * 100 is 7.000000000000001, and means 7.
    return np.clip(np.ceil(level * n * (1 - 2.0**-51)) - 1, 0, n - 1).astype(np.intp)


def as_marginal(value: Any, name: str) -> Marginal:
    if getattr(value, "numargs", 0) or isinstance(value, type):
        raise TypeError(f"{name} needs its parameters, as in scipy.stats.gamma(2).")
    if hasattr(value, "support") and np.size(value.support()) != 2:
        raise ValueError(f"{name} must have scalar parameters. Give one marginal for each risk.")
    if hasattr(value, "ppf"):
        return Marginal(name, value.ppf, getattr(value, "isf", None), value)
    if hasattr(value, "icdf"):
        return Marginal(name, value.icdf, getattr(value, "iccdf", None), value)
    if callable(value):
        return Marginal(name, value)
    if np.ndim(value) != 1:
        raise TypeError(
            f"{name} must be a SciPy distribution, a quantile function or a 1-D array of data; "
            f"got {type(value).__name__} of shape {np.shape(value)}."
        )
    columns = as_table(value, name, vector=True).columns
    argsort_columns(columns)
    return Empirical(name, columns[0])


@dataclass(frozen=True)
class Marginals:
    """The marginals of ``d`` risks. Risks with the same law share one entry."""

    distinct: list[Marginal]
    index: list[int]  # each risk's entry in distinct
    labels: Labels

    @property
    def d(self) -> int:
        return len(self.index)

    def __getitem__(self, j: int) -> Marginal:
        return self.distinct[self.index[j]]

    def sample(self) -> Floats | None:
        """Return fresh ascending columns, if all the risks are data of one length."""
        data = [each.values for each in self.distinct if isinstance(each, Empirical)]
        if len(data) < len(self.distinct) or len({values.size for values in data}) > 1:
            return None
        return np.array([data[k] for k in self.index])

    def columns(self, evaluate: Callable[[Marginal], Floats]) -> Floats:
        """Stack ``evaluate(marginal)`` for all risks, calling it once for each distinct one."""
        values = np.array([evaluate(marginal) for marginal in self.distinct])
        return values if len(self.distinct) == self.d else values[self.index]


def as_marginals(values: Any, name: str = "marginals") -> Marginals:
    """Check a sequence or dict of marginals, or an ``(n, d)`` sample."""
    if is_pandas(values) or (isinstance(values, np.ndarray) and values.ndim == 2):
        table = as_table(values, name)
        argsort_columns(table.columns)
        names = [f"{name}[{label_of(table.labels, j)}]" for j in range(table.d)]
        return Marginals(
            list(map(Empirical, names, table.columns)), [*range(table.d)], table.labels
        )
    labels, values = split_labels(values)
    if isinstance(values, str | set) or not isinstance(values, Iterable):
        raise TypeError(
            f"{name} must be a sequence or dict of marginals, or an (n, d) sample; got "
            f"{type(values).__name__}. For d alike risks, write [marginal] * d."
        )
    values = list(values)
    if not values:
        raise ValueError(f"{name} is empty.")
    if labels is None and _look_like_rows(values):
        raise ValueError(
            f"{name} could be the rows of a sample, or one list of data for each risk. Pass "
            "np.array(rows) for the first, or a list of 1-D arrays for the second."
        )
    entries: dict[Hashable, int] = {}
    distinct: list[Marginal] = []
    keys = list(map(_identity, values))
    for j, key in enumerate(keys):
        if key not in entries:
            entries[key] = len(distinct)
            distinct.append(as_marginal(values[j], f"{name}[{label_of(labels, j)}]"))
    return Marginals(distinct, [entries[key] for key in keys], labels)


def _identity(value: Any) -> Hashable:
    """Return a key that two marginals share only if they are surely the same law."""
    if isinstance(value, FunctionType):
        held = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return (
            id(value.__code__),
            id(value.__globals__),
            *map(id, [*held, *(value.__closure__ or ())]),
        )
    family: Any = getattr(value, "dist", None)
    built_in = getattr(sys.modules.get("scipy.stats"), str(getattr(family, "name", "")), None)
    if built_in is not None and type(built_in) is type(family):
        parameters = [*value.args, *value.kwds.values()]
        if all(isinstance(parameter, int | float) for parameter in parameters):
            return family.name, family.a, family.b, *value.kwds, *parameters
    return id(value)


def _look_like_rows(values: list[Any]) -> bool:
    """Tell whether plain lists are of one length, and more in number than that length."""
    lengths = {len(value) if isinstance(value, list | tuple) else -1 for value in values}
    return len(lengths) == 1 and 0 < min(lengths) < len({id(value) for value in values})
