"""One tail of a marginal, addressed by the probability that lies beyond a point.

Proofs use values that rounding cannot have moved the wrong way, and sums that err on one side.
Those rest on nothing but the quantile function's being right, and never falling.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._arrays import Floats
from ..base import Marginal
from ..discrete import Discrete
from ..ties import ties_of
from .precision import FARTHEST_SUMMED, NUDGE

ON_AN_EDGE = 1e-12  # a probability this near the end of an atom is meant to be on it
FAR_PROBES = 12  # of whether a far tail has quantiles
COARSE_CELLS = 129  # on which the fine cells of a one-sided sum are planned


def _edge_rounding(marginal: Discrete, beyond: Floats) -> Floats:
    """Return a step that takes a probability clear of an atom's edge, on which it may be meant."""
    return 2 * marginal.edge_rounding * np.minimum(beyond, 1 - beyond) + 2 * NUDGE


@dataclass(frozen=True)
class Tail:
    """The upper tail of ``side * X``."""

    marginal: Marginal
    side: int

    def opposite(self) -> "Tail":
        """Return the marginal's other tail."""
        return Tail(self.marginal, -self.side)

    def far_end(self) -> float:
        """Return the largest value, or infinity if there is none or the law will not tell."""
        end = self.marginal.end(self.side)
        return self.side * end if np.isfinite(end) else np.inf

    def values(self, beyond: Floats) -> Floats:
        """Return the ascending values that leave these descending probabilities beyond them."""
        beyond = beyond.clip(0, 1)
        if self.side > 0:
            return self.marginal.ascending(1 - beyond, beyond)
        return -self.marginal.ascending(beyond[::-1], 1 - beyond[::-1])[::-1]

    def at_least(self, beyond: Floats, mass: float) -> Floats:
        """Return values that the tail surely reaches, with these probabilities up to ``mass``.

        For a best VaR that is the user's own number, and takes no nudge.
        """
        if isinstance(self.marginal, Discrete):  # on an atom's edge, that is the atom above
            return self.values(beyond - _edge_rounding(self.marginal, beyond))
        if self.side > 0:
            return self.values(beyond + NUDGE)
        nudged = np.minimum(beyond * (1 + NUDGE), mass)
        for edge in special.ndtr(ties_of(self.marginal).right):
            nudged[np.abs(nudged - edge) <= ON_AN_EDGE] = edge - ON_AN_EDGE
        return self.values(nudged)

    def at_most(self, beyond: Floats) -> Floats:
        """Return values that the tail exceeds with no more than these descending probabilities."""
        if isinstance(self.marginal, Discrete):
            return self.values(beyond + _edge_rounding(self.marginal, beyond))
        return self.values(beyond - NUDGE)

    def _edges(self, near: float, far: float, cells: int) -> Floats:
        """Return descending probabilities between which a one-sided sum errs the least.

        That is where every cell has the same product of width and rise.
        """
        geometric = np.geomspace(far, near, COARSE_CELLS)
        even = np.linspace(far, near, COARSE_CELLS)
        coarse = np.union1d(geometric, even)[::-1]
        shares = np.sqrt(np.diff(self.values(coarse))) * np.sqrt(-np.diff(coarse))
        progress = np.append(0, np.cumsum(shares + np.finfo(float).tiny))
        fine = np.interp(np.linspace(0, progress[-1], cells), progress, coarse)
        return np.union1d(fine, coarse)[::-1]

    def mean_at_most(self, near: float, far: float, cells: int) -> float:
        """Return a sure upper bound on the mean between two probabilities above ``NUDGE``."""
        if isinstance(self.marginal, Discrete) and self.marginal.is_listed_whole:
            # Looking further out can only raise the mean, and covers a level on an atom's edge.
            shift = min(2 * self.marginal.edge_rounding * near, far)
            return self._mean_of_atoms(self.marginal, near - shift, far - shift)
        edges = self._edges(near, far, cells)
        widths = -np.diff(edges)
        outer_values = self.values(edges[1:] - NUDGE)
        return float((outer_values * (widths / widths.sum())).sum())

    def _farthest_seen(self) -> float:
        """SciPy's t, for one, gives infinities far out. A sum from below may stop anywhere."""
        beyond = np.geomspace(NUDGE, FARTHEST_SUMMED, FAR_PROBES)
        below, above = (1 - beyond, beyond)[:: self.side]
        is_finite = np.isfinite(self.marginal.quantile(below, above))
        return FARTHEST_SUMMED if is_finite.all() else beyond[max(int(is_finite.argmin()) - 2, 0)]

    def integral_at_least(self, near: float, far: float, cells: int) -> float:
        """Return a sure lower bound on the integral between two probabilities. ``far`` may be 0."""
        if isinstance(self.marginal, Discrete) and self.marginal.is_listed_whole:
            return (near - far) * self._mean_of_atoms(self.marginal, near, far)
        is_resolved = self.marginal.resolves_tail(self.side)
        last_seen = min(self._farthest_seen() if is_resolved else NUDGE, near)
        edges = self._edges(near, max(far, last_seen), cells)
        inner_ends = edges[:-1] * (1 + NUDGE) if is_resolved else edges[:-1] + NUDGE
        edges[-1] = far  # the last cell takes in what is out of sight
        return float((self.values(inner_ends) * -np.diff(edges)).sum())

    def _mean_of_atoms(self, marginal: Discrete, near: float, far: float) -> float:
        outward = marginal.edges.above if self.side > 0 else marginal.edges.below
        overlaps = np.abs(np.diff(outward.clip(far, near)))
        return self.side * float((marginal.atoms.values * (overlaps / overlaps.sum())).sum())
