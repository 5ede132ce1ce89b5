"""The law of correlated normal scores whose rows have been rescaled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...marginals.interpolant import Map
from .base import ScoreLaw
from .normal import NormalLaw


class Rescaling(NamedTuple):
    scale: Callable[[Floats, Floats], Floats]  # of the shared normal, and the uncorrelated ones
    drift: Floats | None  # (d,): what each column gains for each unit of squared scale
    to_scores: list[Map]  # from each rescaled column


class MixtureLaw(ScoreLaw):
    def __init__(self, name: str, normal: NormalLaw, rescaling: Rescaling) -> None:
        super().__init__(name, normal.d, shared=1)
        self.normal = normal
        self.rescaling = rescaling

    def scores(self, normals: Floats) -> Floats:
        own = normals[: self.d]
        scale = self.rescaling.scale(normals[self.d], own)
        self.normal.scores(own)
        if self.rescaling.drift is not None:
            own += np.outer(self.rescaling.drift, scale)
        own *= scale
        for column, to_scores in zip(own, self.rescaling.to_scores, strict=True):
            column[:] = to_scores(column)
        return own
