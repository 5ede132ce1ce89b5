"""How a rank correlation follows from the latent one, where no formula tells.

Both rank correlations are plain correlations of a feature. For Spearman's it is a draw's mid-rank,
and for Kendall's tau-b the sign of the difference between two draws. So one pilot sample of the
bivariate copula, at each of a ladder of latent values, gives the curves of all pairs at once.
"""

import numpy as np

from .._kernels.compiler import Floats, Integers
from .._runtime.columns import orders_of, scatter_columns
from .._runtime.draws import sobol_columns
from .._runtime.memory import check_size
from ..marginals.equally_likely import cell_middles
from ..marginals.ties import Ties
from .attainable import Range, rank_range
from .copulas.base import Copula, Task
from .copulas.gaussian import GAUSSIAN
from .curves import Curves, Formula

ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 33)  # the latent values are their sines
PILOT_OVER_SAMPLE = 4  # so the pilot's error is at most half the sample's own
MIN_ROWS = 2**11  # of the pilot; powers of two suit its Sobol points
USUAL_ROWS = 2**16
MAX_ROWS = 2**21
FEW_RISKS = 16  # for so few, waking the BLAS threads costs more than it saves
UNTIED_ROWS = 4000  # a risk that is nearly always zero needs more than the usual rows


def _count_rows(ties: list[Ties], n: int) -> int:
    untied_share = 1 - max(each.chance for each in ties)
    needed = max(USUAL_ROWS, UNTIED_ROWS / untied_share)
    rows = np.clip(min(needed, PILOT_OVER_SAMPLE * n), MIN_ROWS, MAX_ROWS)
    return 1 << int(np.ceil(np.log2(rows)))


def _features(mid_ranks: Floats, draws: Floats, kind: str) -> Floats:
    """Return each risk's standardised feature, with the ranks of its own or of shared draws."""
    orders = np.broadcast_to(orders_of(draws), mid_ranks.shape).copy()
    features = scatter_columns(mid_ranks, orders)
    if kind == "kendall":
        first_draws, second_draws = np.hsplit(features, 2)
        features = np.sign(first_draws - second_draws)
    else:
        features -= features.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("ij,ij->i", features, features))
    return features / np.where(lengths > 0, lengths, 1)[:, np.newaxis]


def _simulate(
    ties: list[Ties], kind: str, copula: Copula, d: int, n: int, angles: Floats
) -> Floats:
    """Return the correlation of each pair of risks, at each of these angles."""
    draws = 2 if kind == "kendall" else 1
    rows = _count_rows(ties, n)
    check_size(draws * rows, len(ties), copies=8)
    rng = np.random.default_rng(0)  # fixed, since the curves are a property of the law
    points = sobol_columns((2 + copula.shared_scores) * draws, rows, rng)
    scores = np.hstack(np.vsplit(points, draws))  # all first draws, then all second ones
    pair_at = copula.pair_sampler(scores, d, rng)
    mid_ranks = np.array([each.mid_ranks(cell_middles(draws * rows)) for each in ties])
    curves = []
    last_first = None
    for angle in angles:
        first, second = pair_at(np.sin(angle))
        if last_first is None or (first != last_first).any():  # most copulas move only the second
            last_first = first
            of_first = _features(mid_ranks, first, kind)
        of_second = _features(mid_ranks, second, kind)
        products = np.einsum("in,jn->ij", of_first, of_second, optimize=len(ties) > FEW_RISKS)
        curves.append((products + products.T) / 2)
    return np.array(curves)


class PilotCurves(Curves):
    """Simulated curves for the pairs with ties, and the copula's own formula for the others."""

    def __init__(
        self, ties: list[Ties], index: list[int], kind: str, copula: Copula, n: int
    ) -> None:
        d = len(index)
        follows_formula = np.array([ties[k].are_absent for k in index])
        if not copula.can(Task.FORMULA):
            # No pair has a formula, and a latent value of 1 does not give two columns one order.
            heights = _simulate([ties[k] for k in index], kind, copula, d, n, ANGLES)
            index = list(range(d))
            copula = GAUSSIAN  # whose formula then serves only the diagonal
            follows_formula[:] = False
        else:
            lower, upper = rank_range(ties, kind)
            inner = _simulate(ties, kind, copula, d, n, ANGLES[1:-1]).clip(lower, upper)
            heights = np.concatenate([[lower], inner, [upper]])
        heights = np.maximum.accumulate(heights)  # noise must not make a curve fall
        rows, columns = np.ix_(index, index)
        self._heights = heights[:, rows, columns]  # (angles, d, d)
        self._follows_formula = np.outer(follows_formula, follows_formula) | np.eye(d, dtype=bool)
        self._formula = Formula(kind, copula)

    def ends(self) -> Range:
        return Range(self._heights[0], self._heights[-1])

    def _heights_round(self, steps: Integers) -> tuple[Floats, Floats]:
        """Return each pair's correlation at the angle before its step, and at its step."""
        before = np.take_along_axis(self._heights, steps[np.newaxis] - 1, axis=0)
        after = np.take_along_axis(self._heights, steps[np.newaxis], axis=0)
        return before[0], after[0]

    def latent(self, target: Floats) -> Floats:
        steps = (self._heights < target).sum(axis=0).clip(1, ANGLES.size - 1)
        before, after = self._heights_round(steps)
        rises = np.where(after > before, after - before, 1)
        shares = ((target - before) / rises).clip(0, 1)
        latent = np.sin(ANGLES[steps - 1] + shares * (ANGLES[1] - ANGLES[0]))
        latent[target >= self._heights[-1]] = 1
        return np.where(self._follows_formula, self._formula.latent(target), latent)

    def correlation(self, latent: Floats) -> Floats:
        angles = np.arcsin(latent)
        steps = ANGLES.searchsorted(angles).clip(1, ANGLES.size - 1)
        before, after = self._heights_round(steps)
        shares = (angles - ANGLES[steps - 1]) / (ANGLES[1] - ANGLES[0])
        simulated = before + shares * (after - before)
        return np.where(self._follows_formula, self._formula.correlation(latent), simulated)

    def slopes(self, latent: Floats) -> Floats:
        """Rare events bend a curve so much between two angles that a secant would be too steep."""
        from scipy.interpolate import CubicSpline

        angles = np.arcsin(latent)
        steps = ANGLES.searchsorted(angles).clip(1, ANGLES.size - 1) - 1
        pieces = CubicSpline(ANGLES, self._heights).derivative().c
        coefficients = np.take_along_axis(pieces, steps[np.newaxis, np.newaxis], axis=1)[:, 0]
        in_angle = np.polynomial.polynomial.polyval(
            angles - ANGLES[steps], coefficients[::-1], tensor=False
        )
        simulated = in_angle.clip(0) / np.cos(angles)
        return np.where(self._follows_formula, self._formula.slopes(latent), simulated)
