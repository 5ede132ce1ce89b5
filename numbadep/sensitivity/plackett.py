"""The slope of capital in the latent correlations, from one sample.

For normal scores, the slope of E f(Z) in the correlation of i and j is the mean of f's mixed
derivative in z_i and z_j (Plackett, 1954; Price, 1958). Let f be the total's excess over its VaR,
and that is the slope of the ES times the tail's probability. The derivative is taken as a
difference, for which a row needs only each risk's change when its own score moves up or down.

Only rows near the VaR count. So half the rows are drawn near it, and weighted to make up for that.
"""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._input.weighted import RowWeights
from .._kernels.dependence.slopes import MARKED, PLAIN, SQUARED, THRESHOLDS, add_differences
from .._runtime.columns import row_totals
from .._runtime.progress import tracked
from .._runtime.threads import Team
from ..correlation.copulas.base import Copula
from ..correlation.copulas.reference import ALL_ROWS
from ..correlation.latent import Latent
from ..correlation.matrix import factor
from ..risk.outcomes import Outcomes, WeightedOutcomes
from ..sampling.copula import CopulaDraw

SlopeMeasure: TypeAlias = Literal["scr", "var", "es"]  # those that are a blend of shortfalls

# Wider differences have less noise and more bias. These widths suit so many rows in the tail:
USUAL_TAIL_ROWS = 1000
SCORE_STEP = 0.25
VAR_WINDOW = 0.8  # to each side, as a share of the tail: the levels over which a VaR is averaged
NARROWING = 1 / 7  # the power of the rows by which both shrink when there are more
LATENT_STEP = 0.02  # to each side, under a copula with one parameter
SHIFT = 0.8  # of half the rows, as a share of the level's score; a total's tail is not all one way
GATHERED_ROWS = 8192  # whose changes are held at once
PAIR_COST = 3  # nanoseconds for each row


class Slopes(NamedTuple):
    totals: Outcomes
    values: Floats
    errors: Floats


class _Blend(NamedTuple):
    """A figure as ``weights @ (tails * ES)``, with the ES at some tail probabilities."""

    tails: Floats
    weights: Floats
    score_step: float

    @classmethod
    def of(cls, measure: str, level: float, totals: Outcomes) -> "_Blend":
        outer = min(level, 1 - level)
        narrowing = min(USUAL_TAIL_ROWS / (totals.effective_size(level) * outer), 1) ** NARROWING
        step = SCORE_STEP * narrowing
        if measure == "es":
            tails = np.full(THRESHOLDS, 1 - level)
            return cls(tails, 1 / (THRESHOLDS * tails), step)
        # The VaR is the slope of tail * ES in the tail. That of a fitted line is less noisy.
        offsets = np.linspace(-1, 1, THRESHOLDS) * VAR_WINDOW * narrowing
        weights = offsets / (offsets @ offsets)
        # Centre the window in the logarithm of the tail, in which a VaR bends far less.
        mean_log = weights @ ((1 + offsets) * np.log1p(offsets)) - 1
        centre = outer * math.exp(-mean_log)
        if level < 0.5:
            return cls(1 - centre * (1 + offsets), -weights / centre, step)
        return cls(centre * (1 + offsets), weights / centre, step)

    def thresholds(self, totals: Outcomes) -> Floats:
        return np.array([totals.var(1 - tail) for tail in self.tails])

    def figure(self, totals: Outcomes) -> float:
        shortfalls = [totals.es(1 - tail) for tail in self.tails]
        return float(self.weights @ (self.tails * shortfalls))

    def influences(self, totals: Outcomes) -> Floats:
        """Return each row's part in the figure, but for a constant."""
        found = np.zeros(totals.values.size)
        for weight, threshold in zip(self.weights, self.thresholds(totals), strict=True):
            found += weight * (totals.values - threshold).clip(0)
        return found

    def marks(self, totals: Outcomes) -> Floats:
        """Return each row's part in the chance that moves the thresholds, and so the slopes."""
        found = np.zeros(totals.values.size)
        for weight, threshold in zip(self.weights, self.thresholds(totals), strict=True):
            found += weight * (totals.values > threshold)
        return found


def _steepest_direction(score: float, draw: CopulaDraw, lower: Floats) -> Floats:
    """Return the unit vector of independent scores that takes the total outward fastest."""
    probes = np.array([0, score, score + math.copysign(1, score)])
    middle, at_level, beyond = draw.values_of(np.tile(probes, (len(lower), 1))).T
    spreads = (at_level - middle) / 2 + (beyond - middle) / 2
    direction = (spreads / (np.abs(spreads).max() or 1)) @ lower
    length = np.linalg.norm(direction)
    return direction / length if length else np.eye(len(lower))[0]


def _shift_toward(level: float, draw: CopulaDraw, lower: Floats) -> RowWeights:
    """Move half of the rows toward the level, and return the weights of all.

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
        scores[: n // 2] += length * math.sin(angle)
        reference.scale[:] = to_scale(scores)
        log_ratios += length * math.sin(angle) * scores
        length *= math.cos(angle)
    shift = length * _steepest_direction(score, draw, lower)
    reference.independent[:, : n // 2] += shift[:, np.newaxis]
    log_ratios += np.einsum("j,jn->n", shift, reference.independent)
    weights = special.expit(-log_ratios)
    return RowWeights(weights / weights.sum(), draws=np.ones(n), are_counts=False)


class _Moves:
    """A sample's correlated normal scores, and what moving one of them does to its risk."""

    def __init__(self, draw: CopulaDraw, latent: Latent) -> None:
        self._draw = draw
        reference = draw.reference
        self._scores = reference.unscaled(latent.matrix, latent.lower, reference.independent)

    def _values(self, j: int, step: float, rows: slice | Integers = ALL_ROWS) -> Floats:
        scores = self._scores[j, rows]
        if step:
            # A difference blurs a score, with the variance step**2 / 3. Shrinking makes up for it.
            scores = math.sqrt(1 - step**2 / 3) * scores
            scores += step
        return self._draw.values(j, self._draw.reference.scaled(j, scores, rows))

    def totals_and_reach(self) -> tuple[Floats, Floats]:
        """Return each row's total, and a limit to what moving two scores up can make of it."""
        d, n = self._scores.shape
        totals = np.zeros((1, n))
        largest_rises = np.zeros(n)
        with np.errstate(over="ignore", invalid="ignore"):
            for j in tracked(range(d), "risks"):
                values = self._values(j, 0)
                totals += values
                rises = self._values(j, SCORE_STEP)
                rises -= values
                np.maximum(largest_rises, rises, out=largest_rises)
            return totals[0], row_totals(totals + 2 * largest_rises, "marginals")

    def changes(self, rows: Integers, step: float) -> Floats:
        """Return each risk's rise and fall in these rows, as ``(2, d, m)``."""
        found = np.empty((2, len(self._scores), rows.size))
        for j in range(len(self._scores)):
            unmoved = self._values(j, 0, rows)
            found[0, j] = self._values(j, step, rows) - unmoved
            found[1, j] = self._values(j, -step, rows) - unmoved
        return found


def slopes_of_pairs(draw: CopulaDraw, latent: Latent, measure: str, level: float) -> Slopes:
    d = len(latent.matrix)
    row_weights = _shift_toward(level, draw, latent.lower)
    moves = _Moves(draw, latent)
    sums_of_rows, reach = moves.totals_and_reach()
    totals = WeightedOutcomes(sums_of_rows, row_weights)
    blend = _Blend.of(measure, level, totals)
    thresholds = blend.thresholds(totals)
    marks = row_weights.probabilities * blend.marks(totals)
    near = np.flatnonzero(reach > thresholds.min())
    unit = float(np.abs(reach).max()) or 1.0  # so that squares neither overflow nor vanish
    weights = blend.weights / (2 * blend.score_step) ** 2 / unit
    sums = np.zeros((3, d, d))
    all_widths = np.zeros(d)
    moved_rows = np.zeros(d)
    for start in tracked(range(0, near.size, GATHERED_ROWS), "slopes"):
        rows = near[start : start + GATHERED_ROWS]
        rises, falls = moves.changes(rows, blend.score_step)
        widths = rises - falls
        all_widths += np.einsum("jm,m->j", widths, row_weights.probabilities[rows])
        moved_rows += np.count_nonzero(widths, axis=1)
        can_cross = sums_of_rows[rows] + 2 * falls.min(axis=0) < thresholds.max()
        rows = rows[can_cross]
        changes = rises.compress(can_cross, axis=1), falls.compress(can_cross, axis=1)
        of_rows = (
            sums_of_rows[rows],
            thresholds,
            weights,
            row_weights.probabilities[rows],
            marks[rows],
        )
        Team(d, PAIR_COST * rows.size * d / 2).run(add_differences, *changes, *of_rows, sums)
    sums = sums + sums.swapaxes(1, 2)
    slopes = sums[PLAIN]
    # A row's influence is its term, less the slope times its mark.
    variances = sums[SQUARED] - 2 * slopes * sums[MARKED] + slopes**2 * np.square(marks).sum()
    # A pair that no row happened to show is not known to be zero, so one more row is allowed for.
    usual_terms = np.abs(weights).sum() * all_widths / moved_rows.clip(1)
    variances += np.minimum.outer(usual_terms, usual_terms) ** 2 * (1 - np.eye(d))
    return Slopes(totals, slopes * unit, np.sqrt(variances.clip(0)) * unit)


def common_slope(
    draw: CopulaDraw, latent: Latent, measure: str, level: float, copula: Copula
) -> Slopes:
    """Move the one latent value of all the pairs, on the same random numbers."""
    d = len(latent.matrix)
    scratch = np.empty_like(draw.reference.independent)

    def totals_at(value: float) -> Outcomes:
        matrix = np.where(np.eye(d), 1, value)
        return Outcomes(row_totals(draw.columns(matrix, factor(matrix), scratch), "marginals"))

    value = latent.matrix[0, 1]
    low = max(value - LATENT_STEP, copula.least_latent(d))
    high = min(value + LATENT_STEP, 1)
    below, totals, above = map(totals_at, (low, value, high))
    blend = _Blend.of(measure, level, totals)
    slope = (blend.figure(above) - blend.figure(below)) / (high - low)
    changes = (blend.influences(above) - blend.influences(below)) / (high - low)
    unit = float(np.abs(changes).max()) or 1.0
    error = unit * (changes / unit).std() / math.sqrt(changes.size)
    return Slopes(totals, np.array(slope), np.array(error))
