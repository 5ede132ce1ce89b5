"""One tail of a marginal, addressed by the probability that lies beyond a point."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._kernels.compiler import Floats
from ..marginals.base import Marginal, Steps
from ..marginals.discrete import Counts
from ..marginals.moments import reach_out
from ..marginals.profile import density, fit_profile, normal_rule

NUDGE = 2.0**-51  # more than the rounding of any probability


@dataclass(frozen=True)
class Tail:
    """The upper tail of ``side * X``."""

    marginal: Marginal
    side: int

    def values(self, beyond: Floats) -> Floats:
        """Return the ascending values that leave these descending probabilities beyond them."""
        beyond = beyond.clip(0, 1)
        if self.side > 0:
            return self.marginal.ascending(1 - beyond, beyond)
        return -self.marginal.ascending(beyond[::-1], 1 - beyond[::-1])[::-1]

    def at_most(self, beyond: Floats) -> Floats:
        """Return values that rounding cannot have pushed up, over an atom's edge."""
        return self.values(beyond + NUDGE if self.side > 0 else beyond * (1 - 4 * NUDGE))

    def mean_at_most(self, near: float, far: float, cells: int) -> float:
        """Return a sure upper bound on the mean between two probabilities, from monotony alone."""
        coarse = np.union1d(np.geomspace(far, near, 129), np.linspace(far, near, 129))[::-1]
        # The error is least if every cell has the same product of width and rise.
        shares = np.sqrt(np.diff(self.values(coarse))) * np.sqrt(-np.diff(coarse))
        progress = np.append(0, np.cumsum(shares + 1e-300))
        edges = np.union1d(
            np.interp(np.linspace(0, progress[-1], cells), progress, coarse), coarse
        )[::-1]
        widths = -np.diff(edges)
        return float((self.values(edges[1:] - NUDGE) * (widths / widths.sum())).sum())

    def means(self, beyond: Floats) -> Floats:
        """Return the mean between each of these descending probabilities and the next, or 0.

        The last is infinite if the tail has no mean.
        """
        steps = self.marginal.steps
        integrals = (
            self._smooth_integrals(beyond) if steps is None else self._step_integrals(steps, beyond)
        )
        return integrals / -np.diff(beyond, append=0)

    def _step_integrals(self, steps: Steps, beyond: Floats) -> Floats:
        values = self.side * steps.values[:: -self.side]  # from the far end inward
        reached = special.ndtr(-self.side * steps.edges[:: -self.side])
        running = np.append(0, np.cumsum(values * np.diff(reached)))
        if (
            isinstance(self.marginal, Counts) and reached[0] > 0
        ):  # atoms that are not listed: the law knows its mean
            with np.errstate(all="ignore"):
                missing = self.side * self.marginal.moments.mean() - running[-1]
            running, reached = np.append(0, running + missing), np.append(0, reached)
            if not np.isfinite(missing):
                return np.full(beyond.size, np.inf)
        return -np.diff(np.interp(beyond, reached, running), append=0)

    def _smooth_integrals(self, beyond: Floats) -> Floats:
        starts = -special.ndtri(beyond)
        edges = np.append(starts[0], np.arange(np.floor(starts[0]) + 1, max(9, starts[0] + 2)))
        values = self.values(special.ndtr(-edges[edges <= 8])) if edges[0] < 8 else np.zeros(1)
        centre, unit = values[0], (np.ptp(values) or 1.0)

        def curve(scores: Floats) -> Floats:
            below, above = special.ndtr(self.side * scores), special.ndtr(-self.side * scores)
            return (self.side * self.marginal.extended(below, above) - centre) / unit

        total = float((curve(edges) * density(edges)).sum()) or 1.0
        end, _, is_heavy = reach_out(curve, edges[-1], total, power=1)
        rest = 0.0
        if is_heavy:  # beyond what float64 can see, the tail goes on as a power
            ends = end - np.array([2.0, 1, 0])  # the last may be part of the way into nonsense
            heights, masses = curve(ends), special.ndtr(-ends)
            index = np.log(heights[1] / heights[0]) / np.log(masses[0] / masses[1])
            if not index < 1 - (1e-6 if self.marginal.sees_far else 1e-4):
                return np.full(beyond.size, np.inf)
            rest = heights[2] * masses[2] / (1 - index)
        edges = np.append(edges, np.arange(edges[-1] + 1, end + 1))
        profile = fit_profile(
            lambda scores: curve(scores) / total, edges, self.marginal.name, power=1
        )
        nodes, weights = normal_rule(np.union1d(profile.edges, starts.clip(None, end)), flat=False)
        cells = starts.searchsorted(nodes).clip(1) - 1
        integrals = total * np.bincount(cells, weights * profile(nodes), beyond.size)
        integrals[-1] += rest
        return unit * integrals - centre * np.diff(beyond, append=0)
