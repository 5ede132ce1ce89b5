"""The slope of capital in the latent correlations of a Gaussian or t copula, from one sample.

For normal scores, the slope of E f(Z) in the correlation of i and j is the mean of f's mixed
derivative in z_i and z_j (Plackett, 1954; Price, 1958). Let f be a measure's payoff of the total,
and that is the measure's slope. The derivative is taken as a difference, for which a row needs only
each risk's change when its own score moves up or down.
"""

from typing import cast

import numpy as np
from scipy import special

from .._arrays import Floats
from .._kernels.dependence.slopes import MovedRows, add_differences
from .._runtime.linalg import mix
from .._runtime.memory import check_size
from .._runtime.progress import tracked
from .._runtime.threads import Team
from ..copulas.laws.base import ScoreLaw
from ..copulas.laws.mixture import MixtureLaw
from ..copulas.laws.normal import NormalLaw
from ..correlation.matrix import factor
from ..marginals.interpolant import Map
from ..risk.payoffs import Payoff
from .samples import Differences, GroupSample, Part, drawn_toward, total_of

# A wider difference has less noise and more bias. This width suits so many rows in the tail:
USUAL_TAIL_ROWS = 1000
SCORE_STEP = 0.25
NARROWING = 1 / 7  # the power of the rows by which it shrinks when there are more
WIDEST_TAIL = 0.1  # that is left out of a range
LEAST_LEFT = 1e-4  # a shorter step would drown in the error of the quantiles
HEDGE_POWER = 1.5  # above 1, as the blur of a step cannot be taken back near a singular matrix
GATHERED_ROWS = 8192  # whose changes are held at once
PAIR_COST = 0.05  # nanoseconds for each row and knot


class ScoreSample(GroupSample):
    """A sample's correlated normal scores, and what moving one of them does to its risk."""

    def __init__(
        self, to_values: list[Map], law: ScoreLaw, level: float, n: int, rng: np.random.Generator
    ) -> None:
        self._to_values = to_values
        mixture = cast(MixtureLaw, law) if law.is_mixture else None
        self._rescaling = mixture.rescaling if mixture else None
        normal = mixture.normal if mixture else cast(NormalLaw, law)
        self._latent = normal.latent

        def to_totals(normals: Floats) -> Floats:
            scores, scales = normal.scores(normals[: law.d]), self._scales_of(normals)
            return total_of(self._values(j, own, scales) for j, own in enumerate(scores))

        rows, self.totals = drawn_toward(level, law, to_totals, n, rng)
        self._scores, self._scales = rows[: law.d], self._scales_of(rows)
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
        widest = max(np.ptp(to_values(scores)) for to_values in self._to_values)
        of_total = self.totals.var(1 - outer) - self.totals.var(outer)
        return max(of_total / widest, LEAST_LEFT) if 0 < of_total < widest else 1.0

    def _scales_of(self, rows: Floats) -> Floats:
        """Return the factor of each risk in each row. Only a t has any, from its last normal."""
        d, n = len(self._latent), rows.shape[1]
        if self._rescaling is None:
            return np.empty((0, n))
        return np.broadcast_to(self._rescaling.scale(rows[d], rows[:d]), (d, n))

    def _scaled(self, j: int, scores: Floats, scales: Floats) -> Floats:
        if self._rescaling is None:
            return scores
        return self._rescaling.to_scores[j](scores * scales[j])

    def _values(self, j: int, scores: Floats, scales: Floats) -> Floats:
        return self._to_values[j](self._scaled(j, scores, scales))

    def part(self, j: int) -> Part:
        scores = self._scaled(j, self._scores[j], self._scales)
        return Part(scores, self._to_values[j](scores))

    def _shrinking(self) -> Floats:
        """Return the factor L of a matrix L @ L.T that takes from scores what a difference adds.

        A difference blurs a score, with the variance step**2 / 3. Taking half as much of the
        inverse of the latent matrix makes up for that, and leaves the correlations as they are.
        """
        blur = self._step**2 / 3
        identity = np.eye(len(self._latent))
        inverse = np.linalg.inv(self._latent + blur * identity)  # finite, even if that is singular
        return factor(identity - blur / 2 * inverse)

    def _moved(self, rows: slice, shrinking: Floats) -> MovedRows:
        scores, scales = self._scores[:, rows], self._scales[:, rows]
        centres = mix(shrinking.T[::-1, ::-1], scores[::-1].copy(), np.empty(scores.shape))
        centres = mix(shrinking, centres[::-1].copy(), centres)
        rises = np.empty(scores.shape)
        falls = np.empty(scores.shape)
        for j, (own, centre) in enumerate(zip(scores, centres, strict=True)):
            unmoved = self._values(j, own, scales)
            np.subtract(self._values(j, centre + self._step, scales), unmoved, out=rises[j])
            np.subtract(self._values(j, centre - self._step, scales), unmoved, out=falls[j])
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
        check_size(firsts.size, knots.size * self.totals.batches, copies=2)
        sums = np.zeros((knots.size, self.totals.batches, firsts.size))
        all_widths = np.zeros(d)
        moved_rows = np.zeros(d)
        shrinking = self._shrinking()
        for start in tracked(range(0, self.totals.values.size, GATHERED_ROWS), "slopes"):
            moved = self._moved(slice(start, start + GATHERED_ROWS), shrinking)
            widths = moved.rises - moved.falls
            widths[moved.highest <= knots[0]] = 0  # rows that reach no knot
            all_widths += np.einsum("mj,m->j", widths, moved.probabilities)
            moved_rows += np.count_nonzero(widths, axis=0)
            team = Team(knots.size, PAIR_COST * moved.totals.size * (d * d + 100))
            team.run(add_differences, moved, knots, sums)
        usual_widths = all_widths / moved_rows.clip(1)
        of_one_row = np.minimum(usual_widths[firsts], usual_widths[seconds])
        area = (2 * self._step) ** 2
        sums /= area
        return Differences(sums, of_one_row / area)
