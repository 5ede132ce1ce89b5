"""The method that suits each kind of law."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...._arrays import Floats, Integers
from ..archimedean import ArchimedeanLaw
from ..base import ScoreLaw
from ..mixture import MixtureLaw
from ..normal import NormalLaw
from ..outside import OutsideLaw
from .frailty import by_corners, frailty_estimates
from .normal import OUT_OF_REACH, OrthantEstimate, estimates
from .outside import outside_estimates
from .rescaled import rescaled_estimates

OUTSIDE_ROUNDING = 1e-12  # of another library's distribution function


def closed_forms(law: ScoreLaw, sign: float, limits: Floats) -> tuple[Floats, Floats]:
    """Return chances and errors of ``(n, d)`` limits. With no formula, errors are infinite."""
    if isinstance(law, ArchimedeanLaw):
        return by_corners(law, sign, limits)
    if isinstance(law, OutsideLaw) and law.d == 2 and law.methods.pair_cdf is not None:
        below = special.ndtr(sign * limits)
        chances = law.methods.pair_cdf(below) + (sign < 0) * (1 - below.sum(axis=1))
        return chances.clip(0, 1), np.full(len(limits), OUTSIDE_ROUNDING)
    return np.zeros(len(limits)), np.full(len(limits), np.inf)


def estimates_under(
    law: ScoreLaw, risks: Integers, signs: Floats, limits: Floats
) -> Iterator[OrthantEstimate]:
    """Yield ever better chances that these risks' scores, times signs, are within the limits."""
    if isinstance(law, NormalLaw):
        return estimates(signs[:, np.newaxis] * law.lower[risks], limits)
    binds = limits < OUT_OF_REACH
    least = special.ndtr(limits.min())
    if binds.sum() <= 1 or least == 0:
        return iter([OrthantEstimate(least, 0.0)])
    event = risks[binds], signs[binds], limits[binds]
    if isinstance(law, MixtureLaw):
        return rescaled_estimates(law, *event)
    if isinstance(law, ArchimedeanLaw):
        return frailty_estimates(law, *event)
    assert isinstance(law, OutsideLaw)
    return outside_estimates(law, *event)
