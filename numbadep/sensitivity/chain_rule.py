"""From a group's payoff to the payoff of one of its parts.

A part's own correlations change the law of its total, and not that total's rank among the other
parts. So the part has a payoff too. Its weight at a value is the mean of the group's weight, over
the rows in which the part has that value's rank.
"""

import numpy as np
from scipy import special

from .._arrays import Floats
from .._kernels.dependence.slopes import RankedPart, add_overlaps
from .._runtime.columns import orders_of
from .._runtime.threads import Team
from ..marginals.equally_likely import cell_middles
from ..risk.payoffs import BatchedTotals, Payoff, payoff_between, replicates
from .samples import Part

# The part's knots lie at these normal scores, and at so many quantiles of the group's weights:
EVEN_SCORES = np.linspace(-5, 5, 41)
WEIGHTED_KNOTS = 64
WIDE_GAP = 0.25  # of the interval between two knots; the ends of such a gap become knots too
LEAST_REACH = 0.05  # in scores, of the rows that stand for an interval
FEWEST_ROWS = 50  # to each side, likewise
OVERLAP_COST = 0.5  # nanoseconds for each row and each of the group's knots


def _knots(own: BatchedTotals, ascending_scores: Floats, row_weights: Floats) -> Floats:
    """Place knots all over the part's law, and closer where the group's weights fall."""
    running = np.cumsum(row_weights)
    due = running[-1] * cell_middles(WEIGHTED_KNOTS)
    knots = own.at_scores(np.append(EVEN_SCORES, ascending_scores[running.searchsorted(due)]))
    values = own.law.atoms.values
    gaps = np.diff(values)
    places = values.searchsorted(knots)
    lengths = np.repeat(np.diff(knots), np.diff(places))
    wide = places[0] + np.flatnonzero(gaps[places[0] : places[-1]] > WIDE_GAP * lengths)
    return np.unique(np.concatenate([knots, values[wide], values[wide + 1]]))


def payoff_of_part(payoff: Payoff, totals: BatchedTotals, part: Part, own: BatchedTotals) -> Payoff:
    """``part`` is in the rows of the group's ``totals``, and ``own`` is the part's own sample."""
    (order,) = orders_of(part.scores[np.newaxis])
    scores = part.scores[order]
    usual_window = min(1, payoff.weights.shape[1] - 1)
    weights = payoff.weights[0, usual_window, payoff.knots.searchsorted(totals.values)]
    knots = _knots(own, scores, (totals.probabilities * weights.clip(min=0))[order])
    count = knots.size - 1

    # An interval that is a gap in the part's law has just one score, and takes the rows near it.
    atoms = own.law.atoms.values.searchsorted(knots)
    lowest = -special.ndtri(own.law.edges.above[atoms[:-1] + 1])
    highest = -special.ndtri(own.law.edges.above[atoms[1:]])
    middles = (lowest + highest) / 2
    middle_rows = scores.searchsorted(middles)
    starts = scores.searchsorted(np.minimum(lowest, middles - LEAST_REACH))
    stops = scores.searchsorted(np.maximum(highest, middles + LEAST_REACH))
    ranked = RankedPart(
        knots=knots,
        starts=np.minimum(starts, middle_rows - FEWEST_ROWS).clip(min=0),
        stops=np.maximum(stops, middle_rows + FEWEST_ROWS).clip(max=scores.size),
        order=order,
        others=totals.values - part.values,
        probabilities=totals.probabilities,
        batches=totals.batch_of_rows,
    )
    edges = np.concatenate([[-np.inf], payoff.knots, [np.inf]])
    sums = np.zeros((count, totals.batches, edges.size - 1))
    team = Team(count, OVERLAP_COST * edges.size * scores.size / max(count, 1))
    team.run(add_overlaps, ranked, edges, sums)
    shares = replicates(sums.swapaxes(0, 1))
    shares /= shares.sum(axis=-1, keepdims=True)
    return payoff_between(knots, np.einsum("rkq,rwq->rwk", shares, payoff.weights))
