"""Another library's copula as a law of normal scores, through its Rosenblatt transform."""

import numpy as np
from scipy import special

from ..._arrays import Floats
from ..._input.outside_copulas import OutsideMethods
from .base import Remainder, ScoreLaw

# Those libraries work in probabilities, and nearer to 0 or 1 they cut them off or round them.
EDGE = 1e-10
FARTHEST_SCORE = 6.36  # just short of that


def _rows_of(scores: Floats) -> Floats:
    return special.ndtr(scores).clip(EDGE, 1 - EDGE).T


class OutsideLaw(ScoreLaw):
    def __init__(self, name: str, methods: OutsideMethods) -> None:
        super().__init__(name, methods.d)
        self.methods = methods
        self.unseen = methods.d * EDGE

    def _scores_of(self, rows: Floats) -> Floats:
        if np.isnan(rows).any():
            raise ValueError(f"{self.name} gave NaN for a probability. Check its parameters.")
        return special.ndtri(np.ascontiguousarray(rows.T).clip(EDGE, 1 - EDGE))

    def scores(self, normals: Floats) -> Floats:
        return self._scores_of(self.methods.inverse_rosenblatt(_rows_of(normals)))

    def from_normal(self, normals: Floats) -> Floats:
        """A vine takes the columns in an order of its own."""
        return self._within_sight(self.scores(self._within_sight(normals)))

    def to_normal(self, scores: Floats) -> Floats:
        return self._within_sight(self.cut_normals(self._within_sight(scores)))

    def cut_normals(self, scores: Floats) -> Floats:
        """Undo ``scores``, which likewise takes a point beyond the edge to be on it."""
        return self._scores_of(self.methods.rosenblatt(_rows_of(scores)))

    def _within_sight(self, scores: Floats) -> Floats:
        is_beyond = (np.abs(scores) >= FARTHEST_SCORE).any(axis=0)
        if is_beyond.any():
            raise ValueError(
                f"{self.name} cuts its probabilities off at {EDGE:.0e}, and {is_beyond.sum():,} of "
                "the points are less likely, alone or given other risks. Use a family from "
                "fit_copula, which has no such limit."
            )
        return scores

    def log_densities(self, scores: Floats) -> Floats:
        if scores.size == 0:  # which those libraries refuse
            return np.empty(0)
        with np.errstate(divide="ignore"):
            return np.log(self.methods.pdf(_rows_of(self._within_sight(scores))))

    def given(self, known: dict[int, float]) -> Remainder:
        raise ValueError(
            f"{self.name} has no conditional laws here, so given() cannot serve. Draw with rvs, "
            "and keep the rows near those values. Or use a family from fit_copula."
        )
