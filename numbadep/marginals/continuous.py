"""Marginals that are known through functions. Any atoms that they have are found by search."""

import contextlib
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._arrays import Flags, Floats
from .._input.laws import Hooks
from .base import Marginal
from .tails.extrapolation import LADDER, PowerTail
from .tails.inversion import TailInverse, unheard_failures
from .tails.precision import EXTRAPOLATED_BELOW, FAILURES, HARMLESS, LAST_BELOW_ONE, LOST_BESIDE_ONE

Curve = Callable[[Any], Any]

POINTS_AT_ONCE = 32_768  # SciPy makes a dozen arrays as large as its argument


class Functions(NamedTuple):
    """A law's functions, under SciPy's names. Only a law with a density has more than two."""

    ppf: Curve
    isf: Curve | None = None
    cdf: Curve | None = None
    sf: Curve | None = None
    logpdf: Curve | None = None


def evaluate(function: Curve, points: Floats, name: str) -> Floats:
    """Call a user's function on a copy of the points: many at once, or else one at a time."""
    flat = points.ravel()
    if flat.size > POINTS_AT_ONCE:
        parts = np.array_split(flat, 1 + flat.size // POINTS_AT_ONCE)
        values = np.concatenate([evaluate(function, part, name) for part in parts])
        return values.reshape(points.shape)
    if flat.size == 0:
        return points
    shapes = [flat.shape, (flat.size, 1)]  # some libraries give a column
    with np.errstate(all="ignore"):
        try:
            values = np.array(function(flat.copy()), dtype=float)
        except (TypeError, ValueError):  # perhaps written for one number at a time
            values = np.empty(0)
        if values.shape not in shapes:
            values = np.array([function(point) for point in flat], dtype=float)
    if values.shape not in shapes:
        raise ValueError(
            f"{name} must give one quantile for each probability, and so have scalar parameters. "
            "Give one marginal for each risk."
        )
    return values.reshape(points.shape)


class Continuous(Marginal):
    """A law whose quantiles come from a function."""

    def __init__(self, name: str, functions: Functions, *, is_atomless: bool = False) -> None:
        super().__init__(name)
        self.is_atomless = is_atomless  # known to be, so that no search is needed
        self._functions = functions

    @cached_property
    def inverses(self) -> dict[int, TailInverse]:
        """Those of the tails by their side, or none if the law has only quantiles."""
        ppf, _, cdf, sf, *_ = self._functions
        if cdf is None or sf is None:
            return {}
        quantile = partial(evaluate, ppf, name=self.name)
        return {
            side: TailInverse(side, partial(evaluate, tail, name=self.name), quantile)
            for side, tail in ((1, sf), (-1, cdf))
        }

    def quantile(self, below: Floats, above: Floats) -> Floats:
        if np.minimum(below, above).min(initial=1) >= HARMLESS or not self.inverses:
            return self._own_quantile(below, above)
        with unheard_failures():
            values = self._own_quantile(below, above)
            for side, beyond in ((1, above), (-1, below)):
                is_far = (beyond > 0) & (beyond < HARMLESS)
                if is_far.any():
                    values[is_far] = self.inverses[side].mended(values[is_far], beyond[is_far])
        return values

    def _own_quantile(self, below: Floats, above: Floats) -> Floats:
        if self._functions.isf is None:
            return self._from_below(below, above)
        is_upper = above < below
        if is_upper.all():  # as in a tail's grid, where picking out would cost a quarter more
            return self._from_above(self._functions.isf, below, above)
        lower = np.flatnonzero(~is_upper)  # places pick faster than a mask with no pattern
        upper = np.flatnonzero(is_upper)
        isf = self._functions.isf
        values = np.empty(below.size)
        values[lower] = evaluate(self._functions.ppf, below.take(lower), self.name)
        values[upper] = self._from_above(isf, below.take(upper), above.take(upper))
        return values.reshape(below.shape)

    def _from_above(self, isf: Curve, below: Floats, above: Floats) -> Floats:
        try:
            return evaluate(isf, above, self.name)
        except FAILURES:
            return self._from_below(below, above)

    def _from_below(self, below: Floats, above: Floats) -> Floats:
        short_of_one = np.where(above > 0, below.clip(0, LAST_BELOW_ONE), 1)
        return evaluate(self._functions.ppf, short_of_one, self.name)

    def tail_probability(self, values: Floats, side: int) -> Floats | None:
        function = self._functions.sf if side > 0 else self._functions.cdf
        return None if function is None else evaluate(function, values, self.name)

    def log_density(self, values: Floats) -> Floats | None:
        function = self._functions.logpdf
        return None if function is None else evaluate(function, values, self.name)

    def resolves_tail(self, side: int) -> bool:
        return side < 0 or self._has_a_true_isf

    @cached_property
    def _has_a_true_isf(self) -> bool:
        """Tell it from one that only calls ``ppf`` at ``1 - p``."""
        if self._functions.isf is None:
            return False
        with unheard_failures(), contextlib.suppress(*FAILURES, ValueError):
            near, far = evaluate(self._functions.isf, np.array(LOST_BESIDE_ONE), self.name)
            return bool(near < far < np.inf)
        return False

    @property
    def _is_seen_far_out(self) -> bool:
        return self._has_a_true_isf or (bool(self.inverses) and self.inverses[1].keeps_its_digits)

    def extended(self, below: Floats, above: Floats) -> Floats:
        is_far = above < EXTRAPOLATED_BELOW
        if not is_far.any() or self._is_seen_far_out or self._far_tail is None:
            return self.quantile(below, above)
        values = np.empty(below.shape)
        values[~is_far] = self.quantile(below[~is_far], above[~is_far])
        values[is_far] = self._far_tail(above[is_far])
        return values

    @cached_property
    def _far_tail(self) -> PowerTail | None:
        above = np.append(0.5, LADDER)
        values = self.quantile(1 - above, above)
        return PowerTail.through(median=values[0], values=values[1:])


class Hooked(Continuous):
    """One of SciPy's own laws. Its body needs no mending, and that halves a short draw's time."""

    def __init__(self, name: str, hooks: Hooks) -> None:
        ppf, isf = partial(hooks.anywhere, "ppf"), partial(hooks.anywhere, "isf")
        cdf, sf = partial(hooks.probability, "cdf"), partial(hooks.probability, "sf")
        super().__init__(name, Functions(ppf, isf, cdf, sf, hooks.law.logpdf), is_atomless=True)
        self._hooks = hooks

    def quantile(self, below: Floats, above: Floats) -> Floats:
        values = self._in_the_body(np.minimum(below, above), above < below)
        return super().quantile(below, above) if values is None else values

    def at_scores(self, scores: Floats) -> Floats:
        values = self._in_the_body(special.ndtr(-np.abs(scores)), scores > 0)
        if values is None or not np.isfinite(values).all():
            return super().at_scores(scores)
        return values

    def _in_the_body(self, beyond: Floats, is_upper: Flags) -> Floats | None:
        """Return quantiles by their nearer tail's probability, or None if they need more care."""
        is_short = beyond.ndim == 1 and 0 < beyond.size <= POINTS_AT_ONCE
        if not (is_short and beyond.min() >= HARMLESS):
            return None
        values = np.empty(beyond.size)
        try:
            with np.errstate(all="ignore"):
                for name, is_chosen in (("ppf", ~is_upper), ("isf", is_upper)):
                    (places,) = is_chosen.nonzero()
                    if places.size:
                        values[places] = self._hooks.inside(name, beyond[places])
        except (*FAILURES, ValueError):
            return None
        return values


class Polynomial(Continuous):
    """A polynomial in a standard normal variable, whose values come straight from its scores."""

    def __init__(
        self, name: str, functions: Functions, of_scores: Curve, hermite: Callable[[], Floats]
    ) -> None:
        super().__init__(name, functions, is_atomless=True)
        self.of_scores = of_scores
        self.hermite = hermite  # gives the coefficients in the orthonormal Hermite basis

    def at_scores(self, scores: Floats) -> Floats:
        values = self.of_scores(scores)
        self.refuse_non_finite(values, special.ndtr(scores))
        return values
