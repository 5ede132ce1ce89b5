"""What knowing other risks does to one risk's normal score."""

from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import Floats
from .interpolant import Map


class ScoreShift(NamedTuple):
    before: Map  # from a score under the new law to that of the same value under the old
    after: Map  # the way back
    log_ratio: Map  # of the new density over the old, at a score under the old


class HasShifts(Protocol):
    """A copula, which makes a shift of the plain numbers that its law gave."""

    def _shift(self, *numbers: float) -> ScoreShift: ...


def normal_shift(mean: float, deviation: float) -> ScoreShift:
    """Under the Gaussian copula, the old score is still normal."""

    def after(before: Floats) -> Floats:
        return (before - mean) / deviation

    def log_ratio(before: Floats) -> Floats:
        return (np.square(before) - np.square(after(before))) / 2 - np.log(deviation)

    return ScoreShift(lambda scores: mean + deviation * scores, after, log_ratio)
