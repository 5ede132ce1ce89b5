"""A smooth law's scores and log densities at many values, from polynomials.

They are fitted in a *place*: the logarithm of the distance to each end of the support, or the
arcsinh if it has none. In that, both are nearly polynomials already. Asking the law itself takes
ten times as long.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special

from .._arrays import Floats
from .base import Marginal
from .continuous import Continuous
from .interpolant import USUAL_SCORES, Interpolant, Map
from .jacobian import are_in_gaps, log_densities
from .scores import scores_of
from .tabulated import FEW_POINTS, TOLERANCE

CELLS = 128
PROBED_SCORES = np.linspace(-USUAL_SCORES, USUAL_SCORES, 41)


def _squeeze(low: float, high: float, median: float, spread: float) -> tuple[Map, Map]:
    """Return the map from values to places, and the way back."""
    if np.isfinite(low) and np.isfinite(high):
        width = high - low
        return lambda x: np.log((x - low) / (high - x)), lambda y: low + width * special.expit(y)
    if np.isfinite(low):
        return lambda x: np.log(x - low), lambda y: low + np.exp(y)
    if np.isfinite(high):
        return lambda x: -np.log(high - x), lambda y: high - np.exp(-y)
    return lambda x: np.arcsinh((x - median) / spread), lambda y: median + spread * np.sinh(y)


class ValueTable:
    def __init__(self, marginal: Marginal) -> None:
        self._marginal = marginal
        self._is_smooth = isinstance(marginal, Continuous) and marginal.is_atomless

    def _exactly(self, values: Floats) -> Floats:
        scores = scores_of(self._marginal, values)
        return np.array([scores, log_densities(self._marginal, scores, values)])

    def scores_and_log_densities(self, values: Floats) -> Floats:
        """Return a row of each, for a law without atoms."""
        if values.size < FEW_POINTS or not self._is_smooth:
            return self._exactly(values)
        with np.errstate(all="ignore"):
            found = self._quick(values)
        missed = np.flatnonzero(np.isnan(found[0] + found[1]))
        if missed.size:
            found[:, missed] = self._exactly(values[missed])
        return found

    def scores(self, values: Floats) -> Floats:
        """Do as ``scores_of``, but give NaN in a gap of the support."""
        if self._marginal.steps is not None:
            return scores_of(self._marginal, values)
        if self._is_smooth:
            scores, logs = self.scores_and_log_densities(values)
            doubtful = np.flatnonzero((logs == -np.inf) & np.isfinite(scores))
        else:
            scores = scores_of(self._marginal, values)
            doubtful = np.flatnonzero(np.isfinite(scores))
        if doubtful.size:
            is_in_a_gap = are_in_gaps(self._marginal, scores[doubtful], values[doubtful])
            scores[doubtful[is_in_a_gap]] = np.nan
        return scores

    @functools.cached_property
    def _quick(self) -> Callable[[Floats], Floats]:
        """It gives NaN outside the usual range, and wherever a polynomial does not fit."""
        marginal = self._marginal
        probed = marginal.at_scores(PROBED_SCORES)
        low, high = marginal.end(-1), marginal.end(1)
        probed = probed[~(probed <= low) & ~(probed >= high)]  # some may have rounded onto an end
        lower, median, upper = marginal.at_scores(np.array([-1.0, 0.0, 1.0]))
        to_places, to_values = _squeeze(low, high, median, upper - lower)
        places = to_places(probed)
        middle, half = (places[0] + places[-1]) / 2, (places[-1] - places[0]) / 2
        # Cells hold increasing functions, so the log density is tilted until it is one.
        falls = -np.diff(self._exactly(probed)[1]) / np.diff(places)
        tilt = 1 + 2 * falls[np.isfinite(falls)].max(initial=0)

        def scores(offsets: Floats) -> Floats:
            return scores_of(marginal, to_values(middle + offsets))

        def tilted(offsets: Floats) -> Floats:
            return self._exactly(to_values(middle + offsets))[1] + tilt * offsets

        table = Interpolant([scores, tilted], half, CELLS, 1, TOLERANCE)
        for k in range(2):
            table.fit(k, np.arange(CELLS))

        def quick(values: Floats) -> Floats:
            offsets = np.empty((2, values.size))
            offsets[:] = to_places(values) - middle
            found = table.looked_up(np.arange(2), offsets)
            found[1] -= tilt * offsets[1]
            return found

        return quick
