"""Figures that are infinite under the laws, though every sample gives a number for them."""

import numpy as np

from .._arrays import Floats
from ..marginals.base import Marginal
from ..marginals.discrete import Counts, Discrete
from ..marginals.risks import Marginals
from ..marginals.tails.means import tail_mean
from ..marginals.tails.precision import FAILURES
from ..risk.distortion import Distortion
from ..risk.measures import MEASURES

FAR_TAILS = np.array([2.0**-30, 2.0**-40])  # beyond any sample, and still exact beside 1
FADING = 0.999  # of what the nearer of those adds to a figure; a tail like 1 / p adds as much again


def refuse_infinite_figure(risks: Marginals, measure: str | Distortion) -> None:
    for side, weights in _weights_of_tails(measure).items():
        for law in risks.distinct:
            if not _fades(law, side, weights):
                raise ValueError(
                    f"The {'upper' if side > 0 else 'lower'} tail of {law.name} is too heavy for "
                    f"measure={measure!r}: the figure is infinite, or rests on outcomes too rare "
                    "to draw. Pass measure='var', which needs no mean, or cap that risk."
                )


def _weights_of_tails(measure: str | Distortion) -> dict[int, Floats]:
    """Return the weight that a measure gives each of ``FAR_TAILS``, up to a factor, by side."""
    if isinstance(measure, Distortion):
        return {1: np.asarray(measure(FAR_TAILS)), -1: 1 - np.asarray(measure(1 - FAR_TAILS))}
    return dict.fromkeys(MEASURES[measure].tail_sides, FAR_TAILS)


def _fades(law: Marginal, side: int, weights: Floats) -> bool:
    """Tell whether a tail's weight falls faster than its values grow."""
    if not weights.all():
        return True
    if isinstance(law, Discrete):  # data are bounded, and a count knows whether it has a mean
        return not isinstance(law, Counts) or tail_mean(law, side, 0.5) < np.inf
    beyond = np.append(0.5, FAR_TAILS)
    try:
        values = law.extended(*(1 - beyond, beyond)[::side])
    except (*FAILURES, ValueError):  # a tail that cannot be seen is no evidence
        return True
    near, far = weights * np.abs(values[1:] - values[0])
    return not 0 < FADING * near < far < np.inf
