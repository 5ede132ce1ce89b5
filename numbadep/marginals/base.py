"""What every marginal answers, whatever the user gave for it. ``reading.py`` makes them."""

import abc
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats
from .equally_likely import cell_middles
from .tails.precision import FAILURES, HARMLESS

ORDER_NOISE = 1e-9  # a quantile may fall by this share of its size, as root searches are inexact


@dataclass(frozen=True)
class Steps:
    """``values[k]`` is taken between the normal scores ``edges[k]`` and ``edges[k + 1]``.

    The outer edges are infinite, unless a tail has more atoms than were listed.
    """

    values: Floats
    edges: Floats


class Marginal(abc.ABC):
    """A law on the real line, known through its quantiles from below and from above."""

    source: Any  # what ``as_marginal`` makes this marginal of; a pickle holds that in its place

    def __init__(self, name: str) -> None:
        self.name = name

    @abc.abstractmethod
    def quantile(self, below: Floats, above: Floats) -> Floats:
        """Return the quantiles with these probabilities below and above them.

        The two sum to one. Both are given because only the smaller is accurate in a tail.
        """

    @property
    def steps(self) -> Steps | None:
        """The atoms, if the law is known to have nothing else."""
        return None

    def resolves_tail(self, side: int) -> bool:
        """Tell whether it knows that tail's quantiles at probabilities that are lost beside 1."""
        return True

    def extended(self, below: Floats, above: Floats) -> Floats:
        """Return quantiles for integrals: an upper tail that is not resolved goes on as a power."""
        return self.quantile(below, above)

    def tail_probability(self, values: Floats, side: int) -> Floats | None:
        """Return the probability above values (``side`` 1) or up to them (-1), if it tells."""
        return None

    def log_density(self, values: Floats) -> Floats | None:
        """Return what the user's law gives as its log density, if it gives any."""
        return None

    def end(self, side: int) -> float:
        """Return the highest value (``side`` 1) or the lowest (-1), or NaN if it will not tell."""
        below = np.array([1.0 if side > 0 else 0.0])
        try:
            (value,) = self.quantile(below, 1 - below)
        except (*FAILURES, ValueError):
            return np.nan
        return float(value)

    def at_scores(self, scores: Floats) -> Floats:
        """Return the values that have these normal scores, checked to be finite."""
        below = special.ndtr(scores)
        values = self.quantile(below, special.ndtr(-scores))
        self.refuse_non_finite(values, below)
        return values

    def ascending(self, below: Floats, above: Floats) -> Floats:
        """Return the quantiles on an ascending grid, checked to be finite and in order."""
        values = self.quantile(below, above)
        self.refuse_non_finite(values, below)
        if (values[1:] < values[:-1]).any():
            self._refuse_fall(values, below)
            np.maximum.accumulate(values, out=values)
        return values

    def _refuse_fall(self, values: Floats, below: Floats) -> None:
        spread = np.ptp(np.quantile(values, [0.25, 0.75]))
        noise = ORDER_NOISE * (np.abs(values[1:]) + spread)
        falls = values[1:] < values[:-1] - noise
        if falls.any():
            k = falls.argmax()
            raise ValueError(
                f"{self.name} decreases, from {values[k]:g} at probability {below[k]:.10g} to "
                f"{values[k + 1]:g} at {below[k + 1]:.10g}. A quantile function never does."
            )

    def midpoints(self, n: int) -> Floats:
        """Return the quantiles at the middles of ``n`` cells of equal probability."""
        below = cell_middles(n)
        return self.ascending(below, below[::-1])

    def constant_error(self) -> ValueError:
        return ValueError(f"{self.name} is constant, and must vary. Leave it out.")

    def refuse_constant(self, ascending: Floats) -> None:
        if ascending[0] == ascending[-1]:
            raise self.constant_error()

    def refuse_non_finite(self, values: Floats, below: Floats) -> None:
        is_finite = np.isfinite(values)
        if not is_finite.all():
            k = is_finite.argmin()
            what = "NaN" if np.isnan(values.flat[k]) else "infinity"
            above = 1 - below.flat[k]
            where = f"1 - {above:.2g}" if 0 < above < HARMLESS else f"{below.flat[k]:.10g}"
            raise ValueError(
                f"{self.name} gives {what} as its quantile at probability {where}. "
                "Check its parameters, or pass a large sample of it."
            )


class OwnLaw(abc.ABC):
    """A public class of ours that is more than its quantiles, and so makes its own marginal."""

    @abc.abstractmethod
    def _as_marginal(self, name: str) -> Marginal: ...
