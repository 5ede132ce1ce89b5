"""Tails so heavy that a sample misleads: its figure is infinite, or its spread is no error.

If a tail's values grow like ``chance ** -index``, an index from 1/2 on leaves no variance, and one
from 1 on no mean. Most samples then lack the rare rows that make up much of a mean, so both their
figure and their spread are too low. What lies beyond the farthest row is an error of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..marginals.base import Marginal
from ..marginals.discrete import Counts, Discrete
from ..marginals.risks import Marginals
from ..marginals.tails.means import tail_mean
from ..marginals.tails.precision import FAILURES
from .measures import Measure
from .outcomes import Outcomes, outcomes_of

FAR_TAILS = np.array([2.0**-30, 2.0**-40])  # beyond any sample, and still exact beside 1
FADING = 0.999  # of what the nearer of those adds to a figure; a tail like 1 / p adds as much again
FARTHEST = 1e-14  # a chance, soon after which no law is drawn any farther
TAIL_ROWS = 2.0  # times the root of the number of rows: those that tell the index
TAIL_SHARE = 0.15  # of the rows above the body, at most: the lower ones of a rare loss are no tail
FEWEST_IN_A_TAIL = 40  # rows; among fewer, a rare loss beside smooth ones looks like a power
FEWEST_ROWS = 10  # above a quantile that is well seen
CHANCE = 3.0  # standard deviations, by which an index may be off
UNTIED = 0.75  # the least share of a tail's rows that differ
BENT = 1.63  # Kolmogorov's distance at 1%: the steps of a power tail add up along a straight line


class HeavyTail(NamedTuple):
    exponent: float  # the index
    noise: float  # its standard error
    farthest: float  # how far above the body one draw reaches


def refuse_infinite_figure(risks: Marginals, rule: Measure, measure: object) -> None:
    """``measure`` is what the user gave for the rule."""
    for side in (1, -1):
        weights = rule.weights_of_tail(side, FAR_TAILS)
        for law in risks.distinct:
            if not _fades(law, side, weights):
                raise ValueError(
                    f"The {'upper' if side > 0 else 'lower'} tail of {law.name} is too heavy for "
                    f"measure={measure!r}: the figure is infinite, or rests on outcomes too rare "
                    "to draw. Pass measure='var', which needs no mean, or cap that risk."
                )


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


def unseen_part(losses: Outcomes, rule: Measure) -> float:
    """Return the size of what a figure lacks beyond the farthest row, if there is no variance."""
    sides = [side for side in (1, -1) if rule.weights_of_tail(side, FAR_TAILS).all()]
    if not sides:
        return 0.0
    values, mean = losses.if_possible(losses.values), losses.mean_of(losses.values)
    side = max(sides, key=lambda side: values.max() - mean if side > 0 else mean - values.min())
    if side < 0:
        losses, values, mean = outcomes_of(-values, losses.row_weights), -values, -mean
    row = values.argmax()
    if losses.probabilities[row] == 0:  # all possible rows are below its zero
        row = np.where(losses.probabilities > 0, values, -np.inf).argmax()
    of_one_draw = max(losses.squared_probabilities[row] / losses.probabilities[row], FARTHEST)
    body = losses.mean_of(np.minimum(values, mean))  # as such a tail draws the mean itself away
    tail = _power_tail(losses, body, of_one_draw)
    if tail is None:
        return 0.0
    index, noise, farthest = tail
    weight, of_more = rule.weights_of_tail(side, of_one_draw * np.array([1, FEWEST_ROWS])).tolist()
    if weight == 0:
        return 0.0
    fading = math.log(of_more / weight, FEWEST_ROWS) - index
    if fading < -CHANCE * noise:
        return math.inf
    return farthest * weight * index / max(fading, noise)  # a smaller one cannot be told from it


def _power_tail(losses: Outcomes, body: float, of_one_draw: float) -> HeavyTail | None:
    """Return the tail, if it surely has no variance.

    The index is Hill's (1975), with each step between two rows weighed by the worth of those above.
    A cliff or a skewed body can make it large too, but then the steps are uneven.
    """
    above_the_body = losses.mean_of((losses.values > body).astype(float))
    chance = min(TAIL_ROWS * math.sqrt(of_one_draw), TAIL_SHARE * above_the_body)
    if chance < FEWEST_IN_A_TAIL * of_one_draw:
        return None
    rows = np.flatnonzero(losses.values > max(losses.var(1 - chance), body))
    rows = rows[losses.probabilities[rows] > 0]
    rows = rows[np.argsort(-losses.values[rows])]
    chances = np.cumsum(losses.probabilities[rows])
    worths = np.square(chances) / np.cumsum(losses.squared_probabilities[rows])
    ends_its_tie = np.diff(losses.values[rows], append=-np.inf) < 0
    is_capped = (chances[ends_its_tie][:1] > 1.5 * of_one_draw).any()  # several draws are highest
    is_drawn = chances >= FARTHEST
    is_kept = ends_its_tie & is_drawn
    is_tied = is_kept.sum() < UNTIED * is_drawn.sum()  # as the totals of loans are
    descending = losses.values[rows[is_kept]] - body
    chances, worths = chances[is_kept], worths[is_kept][:-1]
    counts = np.cumsum(worths * np.diff(np.log(chances)))  # about 1, 2, 3 for equally likely rows
    rises = np.cumsum(worths * -np.diff(np.log(descending)))
    count = counts.max(initial=0)
    if is_capped or is_tied or count < FEWEST_ROWS:
        return None
    index, noise = float(rises[-1] / count), count**-0.5
    has_no_variance = index > (1 + CHANCE * noise) / 2
    if not has_no_variance or np.abs(rises / rises[-1] - counts / count).max() > BENT * noise:
        return None
    well_seen = np.interp(FEWEST_ROWS * of_one_draw, chances, descending)
    return HeavyTail(index, index * noise, float(well_seen) * FEWEST_ROWS**index)
