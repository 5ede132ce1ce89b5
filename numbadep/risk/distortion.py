"""Distortion measures: means under probabilities that a function bends toward the tail."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Self, cast

import numpy as np
from scipy import special

from .._arrays import Floats
from .._input.arrays import as_floats
from .._input.options import as_number
from .._input.stack import is_stack
from .._input.types import Losses, Numbers
from .._runtime.columns import sort_columns
from .._storage import public
from ..marginals.continuous import evaluate
from .outcomes import (
    LossColumns,
    check_rows_suffice,
    distorted_weights,
    read_losses,
    read_stack,
    totals_of,
    totals_of_stack,
)

DISTORTION_ROUNDING = 1e-12  # by which a function may miss 0 or 1, or fall
# Where a function is checked at once. It is checked again wherever it is used.
CHECKED_TAILS = np.union1d(np.linspace(0, 1, 1001), np.geomspace(1e-12, 1e-3, 91))


def _wang(shift: float, tails: Floats) -> Floats:
    return special.ndtr(special.ndtri(tails) + shift)


def _proportional_hazard(power: float, tails: Floats) -> Floats:
    return tails**power


def _dual_power(power: float, tails: Floats) -> Floats:
    return -np.expm1(power * np.log1p(-tails))


FAMILIES = {"wang": _wang, "proportional_hazard": _proportional_hazard, "dual_power": _dual_power}


@public
class Distortion:
    """A risk measure that is the mean of a total, once its tail probabilities are distorted.

    It serves as the ``measure`` of ``allocate_capital`` and ``correlation_sensitivity``.

    Parameters
    ----------
    g : callable
        From the probability of exceeding a loss to the weight of all that lies beyond it. It must
        rise from g(0) = 0 to g(1) = 1, and may be flat or jump. A concave one loads for risk.

    See Also
    --------
    allocate_capital, correlation_sensitivity, expected_shortfall

    References
    ----------
    S. S. Wang (1996), "Premium calculation by transforming the layer premium density".

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> nd.Distortion.dual_power(2).of([0, 0, 4, 8])
    4.75
    >>> nd.Distortion(lambda s: np.minimum(s / 0.5, 1)).of([0, 0, 4, 8])  # the ES at 0.5
    6.0
    """

    _family: tuple[str, float] | None = None  # its name and parameter, if it is one of ours

    def __init__(self, g: Callable[[Any], Any]) -> None:
        if not callable(g):
            raise TypeError(
                f"g must be a function of a probability; got {g!r:.100}. Distortion.wang, "
                ".proportional_hazard and .dual_power take a number."
            )
        self._g = g
        at_zero, at_one = self._evaluated(np.array([0.0, 1.0]))
        if max(abs(at_zero), abs(at_one - 1)) > DISTORTION_ROUNDING:
            raise ValueError(
                f"g is no distortion: g(0) must be 0 and g(1) must be 1, but they are "
                f"{at_zero:.15g} and {at_one:.15g}. Its argument is the chance to exceed a loss."
            )
        self._at(CHECKED_TAILS[::-1])

    @classmethod
    def _of_family(cls, name: str, parameter: float) -> Self:
        distortion = cls(functools.partial(FAMILIES[name], parameter))
        distortion._family = name, parameter
        return distortion

    @classmethod
    def wang(cls, shift: float) -> Self:
        """Return ``g(s) = Φ(Φ⁻¹(s) + shift)``, which adds ``shift`` deviations to a normal loss.

        Parameters
        ----------
        shift : float
            Above 0 it loads for risk.
        """
        return cls._of_family("wang", as_number(shift, "shift", -np.inf))

    @classmethod
    def proportional_hazard(cls, power: float) -> Self:
        """Return ``g(s) = s**power``.

        Parameters
        ----------
        power : float
            Positive. Below 1 it loads for risk.
        """
        return cls._of_family("proportional_hazard", as_number(power, "power", strict=True))

    @classmethod
    def dual_power(cls, power: float) -> Self:
        """Return ``g(s) = 1 - (1 - s)**power``: the mean of the worst of ``power`` draws.

        Parameters
        ----------
        power : float
            Positive. Above 1 it loads for risk.
        """
        return cls._of_family("dual_power", as_number(power, "power", strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {"family": self._family, "g": None if self._family else self._g}

    def __setstate__(self, state: dict[str, Any]) -> None:
        restored = self._of_family(*state["family"]) if state["family"] else Distortion(state["g"])
        vars(self).update(vars(restored))

    def __repr__(self) -> str:
        if self._family is None:
            return "Distortion(g)"
        name, parameter = self._family
        return f"Distortion.{name}({parameter:.10g})"

    def __call__(self, s: Numbers) -> Numbers:
        """Return ``g`` at one probability, or at several.

        Parameters
        ----------
        s : float or array_like
            Probabilities of exceeding a loss, from 0 to 1.
        """
        tails = as_floats(s, "s")
        if ((tails < 0) | (tails > 1)).any():
            raise ValueError("s must hold probabilities, from 0 to 1.")
        values = self._evaluated(tails)
        return values if values.ndim else float(values)

    def of(self, losses: Losses, *, columns: LossColumns = None) -> float:
        """Return the measure of the total loss.

        Parameters
        ----------
        losses : (n,) or (n, d) array_like, Series, DataFrame or Weighted
            Losses are positive. The rows of a sample are summed. A ``(k, n, d)`` array is a stack
            of samples, and gives an array of k figures.
        columns : label, list of labels or positions, or Hierarchy, optional
            Which columns are losses. The others may hold anything. By default all are.
        """
        if is_stack(losses):
            samples = totals_of_stack(read_stack(losses, columns))
            n = samples.shape[1]
            weights = distorted_weights(np.arange(n, 0, -1) / n, self._at)
            return cast(float, np.einsum("kn,n->k", sort_columns(samples), weights))
        totals = totals_of(read_losses(losses, columns, borrow=True))
        check_rows_suffice(totals, np.nan, needs_body=True)
        return totals.distorted_mean(self._at)

    def _evaluated(self, tails: Floats) -> Floats:
        try:
            values = evaluate(self._g, tails, "g")
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(
                f"g must give one number for each probability from 0 to 1, but failed: {error}"
            ) from error
        is_inside = (values >= -DISTORTION_ROUNDING) & (values <= 1 + DISTORTION_ROUNDING)
        if not is_inside.all():
            k = is_inside.argmin()
            raise ValueError(
                f"g is no distortion: its values must lie from 0 to 1, but g({tails.flat[k]:.10g}) "
                f"is {values.flat[k]:.15g}."
            )
        return values.clip(0, 1)

    def _at(self, tails: Floats) -> Floats:
        """Return ``g`` at descending probabilities, checked to descend too."""
        values = self._evaluated(tails)
        rises = np.diff(values)
        if rises.max(initial=0) > DISTORTION_ROUNDING:
            k = rises.argmax()
            raise ValueError(
                f"g is no distortion: it must never fall, but g({tails[k + 1]:.10g}) is "
                f"{values[k + 1]:.10g} and g({tails[k]:.10g}) is {values[k]:.10g}."
            )
        return values
