"""Secondary uncertainty: the law of an occurrence's loss round its event's mean.

A loss over its exposure is beta, with the event's mean and deviation. With no exposure it is gamma.
"""

import math

import numpy as np
from scipy import special

from .._arrays import Floats, Rows
from .._input.events import Events
from .._kernels.dependence.occurrences import Batch
from .._kernels.dependence.severities import Laws, draw_chances, draw_losses
from ..marginals.reading import as_marginal

NO_SPREAD = 1e-7  # of the mean. Below it, the shapes are too large to compute with
NO_LIMIT = 1e12  # times the size of a loss. Past such an exposure, a beta is a gamma
ROUNDING = 1e-9  # by which a deviation may miss the largest, that of all or nothing


def certain_losses(losses: Floats) -> Laws:
    return Laws(-1, np.empty(0), np.empty(0), losses)


def _laws_of(events: Events, j: int, scale: Floats) -> Laws:
    """Return the laws of one column, and write that column of ``scale``."""
    mean, sd = events.losses[j], events.deviations[j]
    exposure = events.exposures.get(j, np.full(mean.size, np.inf))
    with np.errstate(all="ignore"):
        most = np.where(mean > 0, np.sqrt(mean) * np.sqrt(exposure - mean), 0)
        is_possible = np.isfinite(sd) & (sd >= 0) & (sd <= most * (1 + ROUNDING))
        is_possible &= mean <= exposure
        if not is_possible.all():
            row = int(is_possible.argmin())
            raise ValueError(
                f"{events.name_of(row)} has the mean loss {mean[row]:g} in column "
                f"{events.labels.of(j)}, and the sd {sd[row]:g}. "
                + _fault(mean[row], sd[row], exposure[row], most[row])
            )
        is_drawn = sd > NO_SPREAD * np.abs(mean)
        is_beta = is_drawn & (exposure < NO_LIMIT * (mean + sd * (sd / mean)))
        both = np.maximum((most / sd) ** 2 - 1, ROUNDING)
        a = np.select([is_beta, is_drawn], [both * (mean / exposure), (mean / sd) ** 2])
        b = np.where(is_beta, both * ((exposure - mean) / exposure), 0)
        scale[j] = np.select([is_beta, is_drawn], [exposure, mean / a], mean)
    return Laws(j, a, b, scale)


def _fault(mean: float, sd: float, exposure: float, most: float) -> str:
    if math.isnan(exposure):
        return "Its exposure is missing. For a loss with no limit, give inf."
    if mean > exposure:  # perhaps only by a file's rounding, which six digits would hide
        return (
            f"Its exposure is {exposure:g}, which is {mean - exposure:g} too low: it must be at "
            "least that mean. Correct the row."
        )
    if not 0 <= sd < math.inf:
        return "An sd is finite and not negative. For a loss that is certain, give 0."
    if mean <= 0:
        return "Only a loss with a mean above 0 can have a spread. Give the sd 0, or drop the row."
    return (
        f"A loss from 0 to the exposure {exposure:g} with that mean has an sd from 0 to {most:g}. "
        "Correct the row, or cap its sd at sqrt(mean * (exposure - mean))."
    )


def _quantiles(laws: Laws, rows: Rows, chances: Floats) -> Floats:
    a, b, losses = laws.a[rows], laws.b[rows], laws.scale[laws.column, rows]
    is_beta = b > 0
    is_gamma = (a > 0) & ~is_beta
    losses[is_beta] *= special.betaincinv(a[is_beta], b[is_beta], chances[is_beta])
    losses[is_gamma] *= special.gammaincinv(a[is_gamma], chances[is_gamma])
    return losses


class Severities:
    """The losses of the occurrences of some events.

    ``in_kernel`` has their laws if kernels can draw them all. Several uncertain columns must share
    a probability, and so take SciPy's far slower quantiles.
    """

    def __init__(self, events: Events) -> None:
        self._scale = events.losses.copy() if events.deviations else events.losses
        self._laws = [_laws_of(events, j, self._scale) for j in events.deviations]
        self._marginal = None if events.law is None else as_marginal(events.law, "events")
        self.are_certain = not self._laws and self._marginal is None
        self.in_kernel = self._laws[0] if len(self._laws) == 1 else None
        if self.are_certain:
            self.in_kernel = certain_losses(self._scale)

    def of(self, batch: Batch) -> Floats:
        """Return ``(d, occurrences)`` losses."""
        losses = self._scale.take(batch.rows, axis=1)
        if self.in_kernel is None:
            chances = np.empty(batch.rows.size)
            draw_chances(batch.seeds, chances)
            for laws in self._laws:
                losses[laws.column] = _quantiles(laws, batch.rows, chances)
            if self._marginal is not None:
                losses[0] = self._marginal.quantile(chances, 1 - chances)
                self._marginal.refuse_non_finite(losses[0], chances)
        elif not self.are_certain:
            draw_losses(self.in_kernel, batch.rows, batch.seeds, losses[self.in_kernel.column])
        return losses
