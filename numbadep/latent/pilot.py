"""How a rank correlation follows from the latent one, where no formula tells.

Both rank correlations are plain correlations of a feature. For Spearman's it is a draw's mid-rank,
and for Kendall's tau-b the sign of the difference between two draws. So one pilot sample of the
bivariate copula, at each of a ladder of latent values, gives the curves of all pairs at once.
Risks with the same ties share their curves.
"""

import itertools
from collections.abc import Hashable

import numpy as np
from scipy import special

from .._arrays import Floats, Rows
from .._kernels.dependence.rank_sums import sum_between_edges
from .._runtime.columns import SCATTER_COST, orders_of, scatter_columns
from .._runtime.draws import sobol_columns
from .._runtime.memory import check_size
from .._runtime.progress import progress_bar
from .._runtime.threads import Team
from ..copulas.base import Copula, Task
from ..copulas.gaussian import GAUSSIAN
from ..marginals.equally_likely import cell_middles
from ..marginals.ties import Ties
from .attainable import rank_range
from .curves import Formula, Ladder

ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 33)  # the latent values are their sines
PILOT_OVER_SAMPLE = 4  # so the pilot's error is at most half the sample's own
MIN_ROWS = 2**11  # of the pilot; powers of two suit its Sobol points
USUAL_ROWS = 2**16
MAX_ROWS = 2**21
ANGLES_AT_ONCE = 4  # which threads sort side by side
FEW_RISKS = 16  # for so few, waking the BLAS threads costs more than it saves
UNTIED_ROWS = 4000  # a risk that is nearly always zero needs more than the usual rows


def _count_rows(ties: list[Ties], n: int) -> int:
    untied_share = 1 - max(each.chance for each in ties)
    needed = max(USUAL_ROWS, UNTIED_ROWS / untied_share)
    rows = np.clip(min(needed, PILOT_OVER_SAMPLE * n), MIN_ROWS, MAX_ROWS)
    return 1 << int(np.ceil(np.log2(rows)))


def _standardized(features: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("ij,ij->i", features, features))
    features /= np.where(lengths > 0, lengths, 1)[:, np.newaxis]
    return features


class _Pilot:
    """Some distinct risks, each with its ties and its variant of the copula's column."""

    def __init__(self, ties: list[Ties], variants: list[int], kind: str, size: int) -> None:
        self._variants = variants
        self._kind = kind
        middles = cell_middles(size)
        self._mid_ranks = np.array([each.mid_ranks(middles) for each in ties])
        if kind == "spearman":
            self._mid_ranks -= self._mid_ranks.mean(axis=1, keepdims=True)
            _standardized(self._mid_ranks)
            # Between the ends of atoms, each mid-rank is a line in the rank.
            ends = np.concatenate([[each.left, each.right] for each in ties], axis=None)
            self._edges = np.union1d(middles.searchsorted(special.ndtr(ends)), [0, size])
            first = self._edges[:-1]
            last = self._edges[1:] - 1
            rises = self._mid_ranks[:, last] - self._mid_ranks[:, first]
            slopes = rises / np.maximum(last - first, 1)
            self._lines = np.stack([self._mid_ranks[:, first] - slopes * first, slopes], axis=2)
        self._first: Floats | None = None
        self._of_first = np.empty(0)

    def _features(self, orders: Rows) -> Floats:
        features = scatter_columns(self._mid_ranks, orders[self._variants])
        if self._kind == "spearman":
            return features
        first_draws, second_draws = np.hsplit(features, 2)
        return _standardized(np.sign(first_draws - second_draws))

    def correlations(self, first: Floats, seconds: list[Floats]) -> Floats:
        """Return the matrix of all pairs, for each second column that may go with the first."""
        if first is not self._first:
            self._first = first
            self._of_first = np.ascontiguousarray(self._features(orders_of(first)).T)
        orders = orders_of(np.concatenate(seconds))
        if self._kind == "kendall":
            is_many = len(self._variants) > FEW_RISKS
            products = np.array(
                [
                    np.einsum("jn,ni->ji", self._features(each), self._of_first, optimize=is_many)
                    for each in np.split(orders, len(seconds))
                ]
            )
        else:
            n = len(self._of_first)
            m = len(self._variants)
            sums = np.zeros((len(orders), self._edges.size - 1, 2, m))
            team = Team(len(orders), SCATTER_COST * n * m)
            team.run(sum_between_edges, orders, self._edges, self._of_first, sums)
            by_variant = sums.reshape(len(seconds), -1, *sums.shape[1:])
            risks = zip(self._lines, self._variants, strict=True)
            rows = [np.einsum("kp,akpi->ai", lines, by_variant[:, own]) for lines, own in risks]
            products = np.stack(rows, axis=1)
        return (products + products.swapaxes(1, 2)) / 2


def _simulate(
    ties: list[Ties], variants: list[int], kind: str, copula: Copula, d: int, n: int, angles: Floats
) -> Floats:
    """Return the correlation of each pair of risks, at each of these angles."""
    draws = 2 if kind == "kendall" else 1
    rows = _count_rows(ties, n)
    check_size(draws * rows, len(ties), copies=5)
    rng = np.random.default_rng(0)  # fixed, since the curves are a property of the law
    points = sobol_columns((2 + copula._shared_scores) * draws, rows, rng)
    scores = np.hstack(np.vsplit(points, draws))  # all first draws, then all second ones
    pair_at = copula._pair_sampler(scores, d, rng)
    pilot = _Pilot(ties, variants, kind, draws * rows)
    curves = []
    with progress_bar("pilot", angles.size) as bar:
        for start in range(0, angles.size, ANGLES_AT_ONCE):
            pairs = [pair_at(latent) for latent in np.sin(angles[start : start + ANGLES_AT_ONCE])]
            for _, alike in itertools.groupby(pairs, key=lambda pair: id(pair[0])):
                firsts, seconds = zip(*alike, strict=True)
                curves.append(pilot.correlations(firsts[0], list(seconds)))
            bar.advance(len(pairs))
    return np.concatenate(curves)


class PilotCurves(Ladder):
    """Simulated curves for the pairs with ties, and the copula's own formula for the others."""

    def __init__(
        self, ties: list[Ties], index: list[int], kind: str, copula: Copula, n: int
    ) -> None:
        d = len(index)
        follows_formula = np.array([ties[k].are_absent for k in index])
        variant_of = copula._variants(d)
        traits = zip((ties[k].key for k in index), variant_of, strict=True)
        firsts: dict[Hashable, int] = {}
        leaders, like = np.unique_inverse(
            [firsts.setdefault(key, j) for j, key in enumerate(traits)]
        )
        distinct = [ties[index[j]] for j in leaders]
        variants = [variant_of[j] for j in leaders]
        if copula._can(Task.FORMULA):
            lower, upper = rank_range(distinct, kind)
            inner = _simulate(distinct, variants, kind, copula, d, n, ANGLES[1:-1])
            heights = np.concatenate([[lower], inner.clip(lower, upper), [upper]])
        else:  # no pair has a formula, and a latent value of 1 does not give two columns one order
            heights = _simulate(distinct, variants, kind, copula, d, n, ANGLES)
            copula = GAUSSIAN  # whose formula then serves only the diagonal
            follows_formula[:] = False
        super().__init__(ANGLES, heights, like)
        self._follows_formula = np.outer(follows_formula, follows_formula) | np.eye(d, dtype=bool)
        self._formula = Formula(kind, copula)

    def latent(self, target: Floats) -> Floats:
        return np.where(self._follows_formula, self._formula.latent(target), super().latent(target))

    def correlation(self, latent: Floats) -> Floats:
        simulated = super().correlation(latent)
        return np.where(self._follows_formula, self._formula.correlation(latent), simulated)

    def slopes(self, latent: Floats) -> Floats:
        """Rare events bend a curve so much between two angles that a secant would be too steep."""
        from scipy.interpolate import CubicSpline

        angles = np.arcsin(latent)
        steps = self._steps_below(angles)
        coefficients = CubicSpline(ANGLES, self._heights).derivative().c[:, steps, *self._pairs]
        in_angle = np.polynomial.polynomial.polyval(
            angles - ANGLES[steps], coefficients[::-1], tensor=False
        )
        simulated = in_angle.clip(0) / np.cos(angles)
        return np.where(self._follows_formula, self._formula.slopes(latent), simulated)
