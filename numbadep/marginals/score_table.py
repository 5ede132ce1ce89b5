"""Several risks' values at any normal scores, from polynomials that are fitted as they are needed.

A reliability search asks for one point at a time, and a call of SciPy costs as much as thousands of
polynomials. A cell is fitted from its own points alone, so earlier calls change no result.
"""

import contextlib
import functools
import math

import numpy as np

from .._arrays import Floats, Rows
from .._kernels.dependence.piecewise import CELL_SIZE, CHUNK, interpolate_columns
from .._runtime.threads import Team
from .interpolant import POINT_COST, fit_cells
from .risks import Marginals
from .tails.far_quantiles import sure_values_at, values_at
from .tails.precision import FAILURES

LIMIT = 16.0  # of the scores that are tabulated
CELLS = 256
TOLERANCE = 1e-12  # tight, since an optimiser may take differences


class ScoreTable:
    def __init__(self, risks: Marginals) -> None:
        self._risks = risks
        self._index = np.array(risks.index)
        self._cells = np.full((len(risks.distinct), CELLS, CELL_SIZE), np.nan)
        self._is_tried = np.zeros((len(risks.distinct), CELLS), dtype=bool)

    def values(self, scores: Floats) -> Floats:
        """Return the risks at ``(d, n)`` scores, as ``values_at`` would."""
        values = self._looked_up(scores)
        is_missing = np.isnan(values)
        if not is_missing.any():
            return values
        lacking = np.flatnonzero(is_missing.any(axis=1)).tolist()
        for j in lacking:
            self._fit(self._index[j], scores[j, is_missing[j]])
        values = self._looked_up(scores)
        for j in lacking:
            has_failed = np.isnan(values[j])
            if has_failed.any():
                values[j, has_failed] = values_at(self._risks[j], scores[j, has_failed])
        return values

    def _looked_up(self, scores: Floats) -> Floats:
        values = np.empty_like(scores)
        team = Team(math.ceil(scores.shape[1] / CHUNK), POINT_COST * CHUNK * len(scores))
        scratch: Rows = np.empty((team.workers, CHUNK), dtype=np.uint32)
        team.run(interpolate_columns, self._cells, self._index, LIMIT, scores, values, scratch)
        return values

    def _fit(self, k: int, scores: Floats) -> None:
        places = (scores[np.abs(scores) <= LIMIT] + LIMIT) * (CELLS / (2 * LIMIT))
        cells = np.unique(places.astype(np.int64).clip(max=CELLS - 1))
        cells = cells[~self._is_tried[k, cells]]
        if cells.size == 0:
            return
        function = functools.partial(sure_values_at, self._risks.distinct[k])
        with contextlib.suppress(*FAILURES, ValueError):  # at a point that may not be needed
            self._cells[k, cells] = fit_cells(function, LIMIT, CELLS, None, TOLERANCE, cells)
        self._is_tried[k, cells] = True
