"""A measure as the mean of a function of the total, which is all that its slopes need.

When the total's law changes a little, a measure changes as the mean of a fixed *payoff* does. The
payoff's derivative at a total is the weight that the measure gives that total: for the ES, it is a
call option on the total, struck at the VaR. We hold it as a broken line.

Errors come from a jackknife. So every figure here has a first axis of *replicates*: the whole
sample, and then the sample without each of its batches of rows.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Floats, Integers
from .._errors import warn
from ..weighted import RowWeights
from .outcomes import WeightedOutcomes
from .windows import (
    FEWEST_DRAWS,
    WIDEST,
    Interval,
    level_noise,
    levels_round,
    values_round,
    window_reaches,
    window_weights,
)

# For a VaR:
WINDOWS = 7
OFFSETS = np.array([1.5, 3.5, 6, 9, 13, 18, 24, 32, 42, 53, 64]) / 64  # of knots, over the reach
FEWEST_ATOMS = 8  # a window that one atom fills more of sees the steps, and not their trend
LARGE_ATOM = 0.1  # of the tail; on such an atom, the VaR stays put as correlations move
CLIFF_DOUBT = 3.0  # standard deviations of the level, within which a cliff leaves the VaR unknown
CLIFF_STEEPNESS = 3.0  # of the quantiles there, over that of the widest window

# For a distortion:
FINE_SCORES = np.linspace(-6, 6, 2401)  # of the totals at which its payoff is worked out
COARSE_SCORES = np.linspace(-5, 5, 41)  # of those that are knots in any case
MORE_KNOTS = 16  # at most, where the payoff bends sharply
BEND_ROUNDING = 1e-9  # of the payoff's rise or its greatest weight
SECANT_SHARE = 0.02  # of a tail, over which a user's function is given a slope


def replicates(of_batches: Floats) -> Floats:
    """From sums over each batch, on the first axis, return the sums over each replicate."""
    sums = np.empty((1 + len(of_batches), *of_batches.shape[1:]))
    of_batches.sum(axis=0, out=sums[0, ...])
    np.subtract(sums[0], of_batches, out=sums[1:])
    return sums


def jackknife_variance(figures: Floats) -> Floats:
    return (len(figures) - 2) * figures[1:].var(axis=0)


class BatchedTotals(WeightedOutcomes):
    """Weighted totals, whose rows fall into independent batches, which are numbered from 0."""

    def __init__(self, values: Floats, probabilities: Floats, batches: NDArray[np.integer]) -> None:
        super().__init__(values, RowWeights(probabilities, np.ones(values.size), are_counts=False))
        self.batch_of_rows: Integers = batches.astype(np.int64)
        self.batches = int(batches.max()) + 1
        self.masses = replicates(self.batch_sums(np.ones(values.size)))

    def batch_sums(self, figures: Floats) -> Floats:
        """Return each batch's part in the mean of any figures."""
        sums = np.bincount(self.batch_of_rows, figures * self.probabilities, self.batches)
        return sums.astype(float)

    @functools.cached_property
    def ascending(self) -> Floats:
        return self.values[self.order]

    def at_scores(self, scores: Floats) -> Floats:
        """Return the distinct quantiles at some normal scores."""
        return np.unique(self.law.at_scores(scores))

    def tails(self, points: Floats, *, or_equal: bool = False) -> Floats:
        """Return each replicate's probability above each of some ascending points."""
        edges = self.ascending.searchsorted(points, "left" if or_equal else "right")
        lengths = np.diff(edges, append=self.values.size)
        rows = self.order[edges[0] :]
        cells = np.repeat(np.arange(points.size), lengths) + points.size * self.batch_of_rows[rows]
        sums = np.bincount(cells, self.probabilities[rows], self.batches * points.size)
        from_the_top = sums.reshape(self.batches, -1)[:, ::-1].cumsum(axis=1)
        return (replicates(from_the_top[:, ::-1]) / self.masses[:, np.newaxis]).clip(0, 1)


class Payoff(NamedTuple):
    """A broken line for each replicate and each window. Any but a VaR has one window."""

    knots: Floats  # (k,), ascending
    weights: Floats  # (replicates, windows, k + 1): its derivative below, between and above them

    @property
    def bends(self) -> Floats:
        """The payoff is a line plus so much of the total's excess over each knot."""
        return np.diff(self.weights)

    def pruned(self) -> "Payoff":
        """Return it without the knots at which it never bends. One always stays."""
        sizes = np.abs(self.bends).max(axis=(0, 1))
        is_kept = sizes > BEND_ROUNDING * np.abs(self.weights).max()
        is_kept[sizes.argmax()] = True
        weights = self.weights[..., np.append(True, is_kept)]
        return self._replace(knots=self.knots[is_kept], weights=weights)


def payoff_between(knots: Floats, weights: Floats, beyond: float | None = None) -> Payoff:
    """Return the payoff with these weights between its knots, and that one above them.

    Where no weight is given, it goes on straight.
    """
    if knots.size == 1:  # of a constant
        return Payoff(knots, np.ones((*weights.shape[:2], 2)))
    padded = np.pad(weights, [(0, 0), (0, 0), (1, 1)], mode="edge")
    if beyond is not None:
        padded[..., -1] = beyond
    return Payoff(knots, padded).pruned()


def secant_rates(
    distort: Callable[[Floats], Floats], tails: Floats, least_reach: Floats | float
) -> Floats:
    """Return a distortion's slope at some tails. It is a secant, since the function may jump."""
    reach = np.maximum(SECANT_SHARE * np.minimum(tails, 1 - tails), least_reach) / 2
    outer = (tails - reach).clip(min=0)
    inner = (tails + reach).clip(max=1)
    rises = distort(inner) - distort(outer)
    return np.divide(rises, inner - outer, out=np.zeros(tails.shape), where=inner > outer)


def _excess_of_chords(points: Floats, heights: Floats, masses: Floats, is_knot: Flags) -> Floats:
    """Return how far the broken line through the knots lies above a curve, round each knot.

    Chords all lie on one side of a convex payoff, which would bias every slope.
    """
    knots = points[is_knot]
    excesses = np.interp(points, knots, heights[is_knot]) - heights
    places = np.interp(points, knots, np.arange(knots.size))
    nearness = (1 - np.abs(places - np.arange(knots.size)[:, np.newaxis])).clip(min=0)
    shares = nearness * (masses + np.finfo(float).tiny)
    return (shares * excesses).sum(axis=1) / shares.sum(axis=1)


def distorted_payoff(totals: BatchedTotals, rates: Callable[[Floats], Floats]) -> Payoff:
    """``rates`` is the distortion's slope, which is the weight of a total with that tail."""
    points = totals.at_scores(FINE_SCORES)
    above = totals.tails(points)
    at_least = totals.tails(points, or_equal=True)
    rises = rates((above[:, :-1] + at_least[:, 1:]) / 2) * np.diff(points)
    heights = np.pad(rises.cumsum(axis=1), [(0, 0), (1, 0)])
    is_knot = np.isin(points, totals.at_scores(COARSE_SCORES))
    is_knot[[0, -1]] = True
    importance = np.minimum(at_least[0], 1 - above[0])
    for _ in range(MORE_KNOTS):
        line = np.interp(points, points[is_knot], heights[0, is_knot])
        misses = np.abs(line - heights[0])
        misses[misses <= BEND_ROUNDING * heights[0, -1]] = 0
        is_knot[(importance * misses).argmax()] = True
    knots = points[is_knot]
    masses = -np.diff(at_least[0], append=0)
    at_knots = heights[:, is_knot] - _excess_of_chords(points, heights[0], masses, is_knot)
    weights = np.diff(at_knots) / np.diff(knots)
    # A total that no row has shown, such as two rare losses at once, is about as rare as one row.
    (of_unseen,) = rates(above[0, -1:] + totals.probabilities[totals.order[-1]] / 2)
    return payoff_between(knots, weights[:, np.newaxis], beyond=of_unseen)


def _is_on_a_large_atom(totals: BatchedTotals, level: float) -> bool:
    masses = totals.probabilities[totals.values == totals.var(level)]
    return masses.size >= FEWEST_DRAWS and masses.sum() > LARGE_ATOM * min(level, 1 - level)


def _payoff_of_steps(totals: BatchedTotals, level: float, doubt: Interval) -> Payoff:
    """Among atoms a VaR stays put until it leaps, so its slope is 0. At a cliff it has none."""
    if all(np.count_nonzero(totals.values == end) > 1 for end in doubt):
        warn(
            f"The VaR's slopes are all 0: at level={level:.10g} the total has atoms, so the VaR "
            "stays put until it leaps. measure='es' shows which correlations matter.",
            UserWarning,
        )
        return Payoff(np.array([doubt.low]), np.zeros((1 + totals.batches, 1, 2)))
    low, high = levels_round(level, WIDEST)
    raise ValueError(
        f"The VaR has no slope at level={level:.10g}, which lies on a cliff: it may be anywhere "
        f"from {doubt.low:.6g} to {doubt.high:.6g}. With measure='es' there is one. So there is "
        "for the VaR's mean over nearby levels, with "
        f"measure=Distortion(lambda s: np.interp(s, [{1 - high:.6g}, {1 - low:.6g}], [0, 1]))."
    )


def var_payoff(totals: BatchedTotals, level: float) -> Payoff:
    """Return the payoffs of the windows round the VaR, or refuse a VaR that has no slope."""
    var = totals.var(level)
    reaches = window_reaches(totals, level, WIDEST, WINDOWS)
    logits = CLIFF_DOUBT * level_noise(totals, level)
    doubt = values_round(totals, level, logits)  # where the true VaR may lie
    usual_rise = 2 * logits * reaches[1] / WIDEST
    is_on_a_cliff = doubt.high - doubt.low >= max(reaches[1] / 2, CLIFF_STEEPNESS * usual_rise)
    if is_on_a_cliff or _is_on_a_large_atom(totals, level):
        return _payoff_of_steps(totals, level, doubt)

    offsets = reaches[0] * np.concatenate([-OFFSETS[::-1], [0], OFFSETS])
    knots = var + offsets
    tails = totals.tails(knots)
    masses = -np.diff(tails)
    # Each replicate's windows are round its own VaR.
    places = [np.interp(level, 1 - own, offsets) for own in tails]
    shifts = np.array(places) - places[0]
    gaps = (offsets[:-1] + offsets[1:]) / 2 - shifts[:, np.newaxis]
    weights = window_weights(gaps[:, np.newaxis] / reaches[:, np.newaxis], masses[:, np.newaxis])

    starts = totals.ascending.searchsorted(var - reaches)
    draws = totals.ascending.searchsorted(var + reaches) - starts
    ties = np.count_nonzero(totals.values == var)
    is_usable = (draws >= FEWEST_DRAWS) & (draws >= FEWEST_ATOMS * ties)
    is_usable[:2] = True
    is_usable &= np.isfinite(weights).all(axis=(0, 2))
    count = int(np.cumprod(is_usable).sum())
    if count < 2:
        return _payoff_of_steps(totals, level, doubt)
    return Payoff(knots, np.pad(weights[:, :count], [(0, 0), (0, 0), (1, 1)])).pruned()
