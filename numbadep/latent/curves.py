"""For each pair of risks, the increasing curve from its latent value to its correlation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._arrays import Floats, Integers
from .._input.labels import Labels
from ..copulas.base import Copula
from ..copulas.convert import convert
from ..correlation.matrix import from_upper, upper_pairs
from .attainable import Range, profile_range, refuse_unattainable
from .hermite_series import Expansion, Link

TANGENT_REACH = 1e-3


class Curves(Protocol):
    """The curves of all pairs. Arguments and results are full ``(d, d)`` matrices."""

    def latent(self, target: Floats) -> Floats:
        """Return the latent values. A target out of reach gets -1 or 1."""

    def correlation(self, latent: Floats) -> Floats: ...

    def ends(self) -> Range:
        """Return the correlations at the latent values -1 and 1."""

    def slopes(self, latent: Floats) -> Floats:
        """Return the derivative of each correlation. A smooth curve needs only a short secant."""
        return secants(self, latent, TANGENT_REACH)


def secants(curves: Curves, latent: Floats, reach: float) -> Floats:
    """Return each curve's mean slope within ``reach`` of its latent value."""
    low = (latent - reach).clip(-1, 1)
    high = (latent + reach).clip(-1, 1)
    return (curves.correlation(high) - curves.correlation(low)) / (high - low)


@dataclass(frozen=True)
class Formula(Curves):
    """The rank correlations of risks without ties, which depend on the copula alone."""

    kind: str
    copula: Copula

    def latent(self, target: Floats) -> Floats:
        return convert(target, self.kind, "latent", self.copula, len(target))

    def exact_latent(self, target: Floats, labels: Labels) -> Floats:
        return self.latent(target)

    def correlation(self, latent: Floats) -> Floats:
        return convert(latent, "latent", self.kind, self.copula, len(latent))

    def ends(self) -> Range:
        return Range(-np.ones((1, 1)), np.ones((1, 1)))


class SeriesCurves(Curves):
    """Exact curves under the Gaussian copula. Risk j has ``expansions[index[j]]``."""

    def __init__(self, expansions: list[Expansion], index: list[int]) -> None:
        self._expansions = expansions
        self._index = index
        self._pairs = upper_pairs(len(index))
        self.link = Link(expansions, np.array(index)[self._pairs])

    def ends(self) -> Range:
        return profile_range([each.profile for each in self._expansions]).for_risks(self._index)

    def exact_latent(self, target: Floats, labels: Labels) -> Floats:
        """Return the latent values, or refuse a target that is out of reach."""
        entries = self.link.latent_or_refuse(
            target[*self._pairs], lambda p: f"corr[{labels.of_pair(*self._pairs[:, p])}]"
        )
        return from_upper(entries, len(target))

    def latent(self, target: Floats) -> Floats:
        targets = target[*self._pairs]
        entries = self.link.latent(targets)
        if np.isnan(entries).any():  # only then are all the ends worth finding
            lower, upper = self.ends()
            is_low = targets <= lower[*self._pairs]
            is_high = targets >= upper[*self._pairs]
            entries = self.link.latent(np.where(is_low | is_high, 0.0, targets))
            entries[is_low] = -1
            entries[is_high] = 1
        return from_upper(entries, len(target))

    def correlation(self, latent: Floats) -> Floats:
        return from_upper(self.link.correlation(latent[*self._pairs]), len(latent))


class Ladder(Curves):
    """Curves that are known on ``2**k + 1`` evenly spaced angles, whose sines are latent values.

    ``heights`` is ``(angles, m, m)``, and risk j is like number ``like[j]`` of those m.
    """

    def __init__(self, angles: Floats, heights: Floats, like: Integers) -> None:
        self._angles = angles
        self._gap = angles[1] - angles[0]
        self._heights = np.maximum.accumulate(heights)  # noise must not make a curve fall
        self._pairs = np.ix_(like, like)
        self._is_own = np.eye(like.size, dtype=bool)

    def _at(self, steps: Integers | int) -> Floats:
        return np.where(self._is_own, 1, self._heights[steps, *self._pairs])

    def _steps_below(self, angles: Floats) -> Integers:
        return self._angles.searchsorted(angles).clip(1, self._angles.size - 1) - 1

    def ends(self) -> Range:
        return Range(self._at(0), self._at(-1))

    def exact_latent(self, target: Floats, labels: Labels) -> Floats:
        refuse_unattainable(target, self.ends(), labels)
        return self.latent(target)

    def latent(self, target: Floats) -> Floats:
        steps = np.zeros(target.shape, dtype=np.int64)
        stride = self._angles.size // 2
        while stride:  # bisect for the last step below the target
            steps += stride * (self._at(steps + stride) < target)
            stride //= 2
        before, after = self._at(steps), self._at(steps + 1)
        shares = ((target - before) / np.where(after > before, after - before, 1)).clip(0, 1)
        latent = np.sin(self._angles[steps] + shares * self._gap)
        return np.where(target >= self._at(-1), 1, latent)

    def correlation(self, latent: Floats) -> Floats:
        angles = np.arcsin(latent)
        steps = self._steps_below(angles)
        before, after = self._at(steps), self._at(steps + 1)
        return before + (angles - self._angles[steps]) / self._gap * (after - before)
