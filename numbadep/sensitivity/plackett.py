"""The slope of capital in the latent correlations of a Gaussian or t copula, from one sample.

For normal scores, the slope of E f(Z) in the correlation of i and j is the mean of f's mixed
derivative in z_i and z_j (Plackett, 1954; Price, 1958). Let f be a measure's payoff of the total,
and that is the measure's slope. The derivative is taken as a difference, for which a row needs only
each risk's change when its own score moves up or down.

Mostly rows in the tail count. So half the rows are drawn there, and weighted to make up for that.
"""

import math

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._kernels.dependence.slopes import MovedRows, add_differences
from .._runtime.columns import row_totals
from .._runtime.linalg import mix
from .._runtime.memory import check_size
from .._runtime.progress import tracked
from .._runtime.threads import Team
from ..copulas.reference import ALL_ROWS
from ..correlation.matrix import factor
from ..joint.draws import CopulaDraw
from ..latent.solve import Latent
from ..risk.payoffs import BATCHES, BatchedTotals, Payoff
from .samples import Differences, GroupSample, Part

# A wider difference has less noise and more bias. This width suits so many rows in the tail:
USUAL_TAIL_ROWS = 1000
SCORE_STEP = 0.25
NARROWING = 1 / 7  # the power of the rows by which it shrinks when there are more
WIDEST_TAIL = 0.1  # that is left out of a range
LEAST_LEFT = 1e-4  # a shorter step would drown in the error of the quantiles
HEDGE_POWER = 1.5  # above 1, as the blur of a step cannot be taken back near a singular matrix
SHIFT = 0.8  # of half the rows, as a share of the level's score; a total's tail is not all one way
SHIFTED_ROWS = slice(None, None, 2)  # so that every batch has as many
GATHERED_ROWS = 8192  # whose changes are held at once
PAIR_COST = 0.05  # nanoseconds for each row and knot


def _steepest_direction(score: float, draw: CopulaDraw, lower: Floats) -> Floats:
    """Return the unit vector of independent scores that takes the total outward fastest."""
    probes = np.array([0, score, score + math.copysign(1, score)])
    middle, at_level, beyond = draw.values_of(np.tile(probes, (len(lower), 1))).T
    spreads = (at_level - middle) / 2 + (beyond - middle) / 2
    direction = (spreads / (np.abs(spreads).max() or 1)) @ lower
    length = np.linalg.norm(direction)
    return direction / length if length else np.eye(len(lower))[0]


def _shift_toward(level: float, draw: CopulaDraw, lower: Floats) -> Floats:
    """Move half of the rows toward the level, and return the probabilities of all.

    The other half stays, so no row counts for more than two, however poor the direction is.
    """
    reference = draw.reference
    n = reference.independent.shape[1]
    score = float(special.ndtri(level))
    length = SHIFT * abs(score)
    log_ratios = np.full(n, -(length**2) / 2)
    if reference.mixing is not None and reference.scale is not None:
        # The rows' scale takes its part of the shift, by how fast its logarithm grows.
        scores, to_scale = reference.mixing
        growth = np.diff(np.log(to_scale(np.array([-0.5, 0.5])))).mean()
        angle = math.atan(growth * length)
        scores[SHIFTED_ROWS] += length * math.sin(angle)
        reference.scale[:] = to_scale(scores)
        log_ratios += length * math.sin(angle) * scores
        length *= math.cos(angle)
    shift = length * _steepest_direction(score, draw, lower)
    reference.independent[:, SHIFTED_ROWS] += shift[:, np.newaxis]
    log_ratios += np.einsum("j,jn->n", shift, reference.independent)
    weights = special.expit(-log_ratios)
    return weights / weights.sum()


class ScoreSample(GroupSample):
    """A sample's correlated normal scores, and what moving one of them does to its risk."""

    def __init__(self, draw: CopulaDraw, latent: Latent, level: float) -> None:
        self._draw = draw
        self._latent = latent.matrix
        probabilities = _shift_toward(level, draw, latent.lower)
        reference = draw.reference
        self._scores = reference.unscaled(latent.matrix, latent.lower, reference.independent)
        totals, self._highest = self._totals_and_reach()
        self.totals = BatchedTotals(totals, probabilities)
        tail_rows = self.totals.effective_size(level) * min(level, 1 - level)
        self._step = SCORE_STEP * min(USUAL_TAIL_ROWS / tail_rows, 1) ** NARROWING
        self.left_by_hedges = self._range_of_total(level)
        self._step *= self.left_by_hedges**HEDGE_POWER

    def _range_of_total(self, level: float) -> float:
        """Return the total's range as a share of the widest risk's, up to 1.

        Where risks cancel, a usual step in one of them would be a long one for the total.
        """
        outer = min(level, 1 - level, WIDEST_TAIL)
        scores = special.ndtri([outer, 1 - outer])
        widest = max(np.ptp(to_values(scores)) for to_values in self._draw.to_values)
        of_total = self.totals.var(1 - outer) - self.totals.var(outer)
        return max(of_total / widest, LEAST_LEFT) if 0 < of_total < widest else 1.0

    def _values(self, j: int, scores: Floats, rows: slice | Integers = ALL_ROWS) -> Floats:
        return self._draw.values(j, self._draw.reference.scaled(j, scores, rows))

    def part(self, j: int) -> Part:
        reference = self._draw.reference
        scores = reference.scores(j, reference.scaled(j, self._scores[j]))
        return Part(scores, self._draw.to_values[j](scores))

    def _totals_and_reach(self) -> tuple[Floats, Floats]:
        """Return each row's total, and about the most that moving two scores up can make of it."""
        d, n = self._scores.shape
        totals = np.zeros((1, n))
        largest_rises = np.zeros(n)
        with np.errstate(over="ignore", invalid="ignore"):
            for j in tracked(range(d), "risks"):
                values = self._values(j, self._scores[j])
                totals += values
                rises = self._values(j, self._scores[j] + SCORE_STEP)
                rises -= values
                np.maximum(largest_rises, rises, out=largest_rises)
            return totals[0], row_totals(totals + 2 * largest_rises, "marginals")

    def _shrinking(self) -> Floats:
        """Return the factor L of a matrix L @ L.T that takes from scores what a difference adds.

        A difference blurs a score, with the variance step**2 / 3. Taking half as much of the
        inverse of the latent matrix makes up for that, and leaves the correlations as they are.
        """
        blur = self._step**2 / 3
        identity = np.eye(len(self._latent))
        inverse = np.linalg.inv(self._latent + blur * identity)  # finite, even if that is singular
        return factor(identity - blur / 2 * inverse)

    def _moved(self, rows: Integers, shrinking: Floats) -> MovedRows:
        scores = self._scores.take(rows, axis=1)
        centres = mix(shrinking.T[::-1, ::-1], scores[::-1].copy(), np.empty_like(scores))
        centres = mix(shrinking, centres[::-1].copy(), centres)
        rises = np.empty_like(scores)
        falls = np.empty_like(scores)
        for j, (own, centre) in enumerate(zip(scores, centres, strict=True)):
            unmoved = self._values(j, own, rows)
            np.subtract(self._values(j, centre + self._step, rows), unmoved, out=rises[j])
            np.subtract(self._values(j, centre - self._step, rows), unmoved, out=falls[j])
        totals = self.totals.values[rows]
        return MovedRows(
            rises=np.ascontiguousarray(rises.T),
            falls=np.ascontiguousarray(falls.T),
            totals=totals,
            lowest=totals + 2 * falls.min(axis=0),
            highest=totals + 2 * rises.max(axis=0),
            probabilities=self.totals.probabilities[rows],
            batches=self.totals.batch_of_rows[rows],
        )

    def differences(self, payoff: Payoff) -> Differences:
        d = len(self._scores)
        knots = payoff.knots
        seconds, firsts = np.tril_indices(d, -1)
        check_size(firsts.size, knots.size * BATCHES, copies=2)
        sums = np.zeros((knots.size, BATCHES, firsts.size))
        all_widths = np.zeros(d)
        moved_rows = np.zeros(d)
        shrinking = self._shrinking()
        near = np.flatnonzero(self._highest > knots[0])
        for start in tracked(range(0, near.size, GATHERED_ROWS), "slopes"):
            moved = self._moved(near[start : start + GATHERED_ROWS], shrinking)
            widths = moved.rises - moved.falls
            all_widths += np.einsum("mj,m->j", widths, moved.probabilities)
            moved_rows += np.count_nonzero(widths, axis=0)
            team = Team(knots.size, PAIR_COST * moved.totals.size * (d * d + 100))
            team.run(add_differences, moved, knots, sums)
        usual_widths = all_widths / moved_rows.clip(1)
        of_one_row = np.minimum(usual_widths[firsts], usual_widths[seconds])
        area = (2 * self._step) ** 2
        sums /= area
        return Differences(sums, of_one_row / area)
