"""Fitting several families to the same data, and telling how sure the choice among them is."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..._arrays import Floats
from ..._errors import warn
from ..._input.labels import Labels
from ..._input.options import check_choice
from ..._input.table import Table, Use, as_table
from ..._input.types import Sample
from ..._kernels.columns.linalg import SINGULAR
from ..._runtime.columns import ranks_of
from ..._runtime.linalg import cholesky, mean_products, standardize
from ..._runtime.one_core import one_thread_of
from ..._runtime.progress import Progress, progress_bar, shows_progress
from ..copulas.base import Copula
from ..copulas.families import FAMILIES, Family, FamilyName
from .censored import Censored
from .estimate import Estimate, Estimator
from .pseudo_likelihood import PseudoLikelihood, variance_of
from .result import CopulaFit
from .untied import Untied, as_ranks

HIDDEN_SHARE = 5e-4  # of the scores' variance: ties that hide more matter, as a cap at 99.4% does
CLEAR_GAP = 4.0  # in the AIC; a smaller one is too close to tell
CLEAR_ERRORS = 2.0  # and so is one of fewer standard errors
AT_THE_EDGE = 1e-5  # a correlation so small means that the family is no better than independence


def _families(family: Any, d: int) -> dict[str, Family]:
    if family is None:  # for a pair, one number is the whole matrix
        return {name: each for name, each in FAMILIES.items() if d > 2 or not each.is_equal}
    is_list = isinstance(family, Iterable) and not isinstance(family, str)
    chosen = {}
    for each in family if is_list else [family]:
        if isinstance(each, Copula):
            chosen[repr(each)] = Family(each)
        else:
            check_choice(each, "family", FAMILIES)
            chosen[each] = FAMILIES[each]
    if not chosen:
        raise ValueError("family is empty. Name at least one, or leave it out to try them all.")
    return chosen


def _check_shape(table: Table, families: dict[str, Family]) -> None:
    if table.d < 2 or table.n < 3:
        raise ValueError(
            f"data needs at least two columns and three rows; its shape is {(table.n, table.d)}."
        )
    if table.n <= table.d and not all(each.is_one_number for each in families.values()):
        fitting = [name for name, each in FAMILIES.items() if each.is_one_number]
        raise ValueError(
            f"A whole matrix needs more rows than columns, and data has the shape "
            f"{(table.n, table.d)}. To fit one correlation for all pairs, pass family={fitting}."
        )
    is_constant = np.ptp(table.comparable(), axis=1) == 0
    if is_constant.any():
        name = table.labels.of(int(is_constant.argmax()))
        raise ValueError(f"data, column {name}, is constant. Leave it out.")


def _rough_matrix(mid_ranks: Floats) -> Floats:
    """Return the correlations of the normal scores."""
    d, n = mid_ranks.shape
    levels, places = as_ranks(mid_ranks, n)
    matrix = mean_products(standardize(special.ndtri(levels)[places]))
    if n > d and cholesky(matrix, SINGULAR).rank < d:
        raise ValueError(
            "The ranks of one column of data follow from those of others, so no copula with a "
            "density fits. Leave out any column that repeats or mirrors another."
        )
    return matrix


def _ties_matter(mid_ranks: Floats) -> bool:
    """Tell whether some column's ties hide more of its normal scores than one row is worth."""
    n = mid_ranks.shape[1]
    scores = special.ndtri(np.arange(1, n + 1) / (n + 1))
    running = np.append(0, np.cumsum(scores))
    all_squares = np.square(scores).sum()
    for column in mid_ranks:
        counts = np.bincount((2 * column).astype(np.int64))
        sizes = counts[counts > 0]
        sums = np.diff(running[np.cumsum(sizes)], prepend=0)
        hidden = all_squares - (np.square(sums) / sizes).sum()
        if hidden > max(HIDDEN_SHARE * n, 1):
            return True
    return False


def _is_clearly_better(first: Estimate, second: Estimate) -> bool:
    error = 2 * math.sqrt(variance_of(first.replicates - second.replicates))
    return second.aic - first.aic > max(CLEAR_GAP, CLEAR_ERRORS * error)


def _estimates(
    pseudo: PseudoLikelihood, start: Floats, families: dict[str, Family], bar: Progress
) -> dict[str, Estimate]:
    """Return the best of each family, best first."""
    estimator = Estimator(pseudo, start)
    found = {}
    for name, family in families.items():
        found[name] = estimator.estimate(family)
        bar.advance()
    return dict(sorted(found.items(), key=lambda item: item[1].aic))


def _opposed_columns(matrix: Floats, n: int) -> list[int]:
    """Return the columns that move against most of the others, by more than chance."""
    d = len(matrix)
    with_others = matrix.sum(axis=1) - 1
    if with_others.min() > -CLEAR_ERRORS * math.sqrt((d - 1) / n):
        return []
    _, vectors = np.linalg.eigh(matrix)
    is_opposed = vectors[:, -1] * vectors[0, -1] < 0
    if is_opposed.sum() > d / 2:
        is_opposed = ~is_opposed
    return np.flatnonzero(is_opposed).tolist()


def _as_fit(name: str, estimate: Estimate, labels: Labels, is_pairwise: bool) -> CopulaFit:
    copula, latent, loglik, converged = estimate.model
    return CopulaFit(
        family=name,
        copula=None if copula.has_normal_scores else copula,
        corr=labels.on_matrix(latent) if isinstance(latent, np.ndarray) else latent,
        parameter=estimate.parameter,
        loglik=loglik,
        aic=estimate.aic,
        standard_error=estimate.standard_error,
        is_pairwise=is_pairwise,
        converged=converged,
    )


class _Choice:
    """The data, and the families that are to be tried on them."""

    def __init__(self, table: Table, families: dict[str, Family], bar: Progress) -> None:
        self._labels = table.labels
        self._families = families
        self._bar = bar
        self._mid_ranks = ranks_of(table.comparable())
        self._start = _rough_matrix(self._mid_ranks)
        self._evidence_of = Censored if _ties_matter(self._mid_ranks) else Untied

    def fit(self) -> CopulaFit:
        pseudo = self._evidence_of(self._mid_ranks)
        estimates = _estimates(pseudo, self._start, self._families, self._bar)
        (name, best), *others = estimates.items()
        if best.model.copula.has_one_parameter and 0 < best.model.latent < AT_THE_EDGE:
            warn(
                f"The {name} copula fits these data no better than independence: it cannot give "
                "them negative dependence. Leave out family to try the others.",
                UserWarning,
            )
        else:
            self._warn_if_better_negated(name, best)
        fits = {
            each: _as_fit(each, estimate, self._labels, pseudo.is_pairwise)
            for each, estimate in estimates.items()
        }
        for each, fit in fits.items():
            if not fit.converged:
                warn(
                    f"The search for the {each} copula's matrix stopped short, so its best "
                    f"log-likelihood may be above {fit.loglik:.1f}."
                )
        rivals = tuple(each for each, other in others if not _is_clearly_better(best, other))
        return replace(fits[name], candidates=fits, rivals=rivals)

    def _warn_if_better_negated(self, name: str, best: Estimate) -> None:
        """Only a one-parameter family can gain, since a matrix may have either sign."""
        d, n = self._mid_ranks.shape
        columns = _opposed_columns(self._start, n)
        families = {
            each: family
            for each, family in self._families.items()
            if family.copula.has_one_parameter
        }
        if not columns or not families:
            return
        signs = np.ones((d, 1))
        signs[columns] = -1
        mirrored = self._evidence_of((signs * self._mid_ranks) % (n + 1))
        start = self._start * signs * signs.T
        (better_name, better), *_ = _estimates(mirrored, start, families, self._bar).items()
        if _is_clearly_better(better, best):
            named = ", ".join(map(self._labels.of, columns))
            warn(
                f"With column{'s' * (len(columns) > 1)} {named} negated, the {better_name} copula "
                f"fits far better: its AIC is {better.aic:.1f}, against {best.aic:.1f} for the "
                f"{name} copula on the data as they are. Negate before the fit, and again after "
                "sampling.",
                UserWarning,
            )


@shows_progress
def fit_copula(
    data: Sample,
    family: FamilyName | Copula | Sequence[FamilyName | Copula] | None = None,
    *,
    progress: bool | None = None,
) -> CopulaFit:
    """Fit a copula to data by maximum pseudo-likelihood, or choose among several.

    Parameters
    ----------
    data : (n, d) array_like or DataFrame
        Only the ranks count. A tie, such as a zero or a cap, stands for an interval of
        probability. A whole matrix needs n > d.
    family : str or copula, or a list of them, optional
        "gaussian" or "t", with a whole matrix; "equal_gaussian" or "equal_t", with one number for
        all pairs; "gumbel", "clayton", "frank", "flipped_gumbel" or "flipped_clayton". Of a
        copula, such as ``StudentT(4)``, only the correlation is fitted. By default all the names
        are tried, and the one with the least AIC is returned.
    progress : bool, optional
        As in ``rearrange``.

    Returns
    -------
    CopulaFit

    See Also
    --------
    sample_copula, plot.joint_tails

    Notes
    -----
    If the histories differ in length, fit the rows that they all have, as with ``data.dropna()``.
    Each column's whole history can still be its marginal: ``sample_copula`` takes a dict of
    columns of any lengths. Do not fill the gaps, which would add ties and weaken the dependence.

    Examples
    --------
    >>> data = nd.sample_copula([stats.expon()] * 3, 0.7, 2000, copula=nd.Gumbel(), rng=1)
    >>> fit = nd.fit_copula(data)
    >>> fit.family, round(fit.corr, 1)
    ('gumbel', 0.7)
    """
    table = as_table(data, "data", Use.RANKS, copies=12)
    families = _families(family, table.d)
    _check_shape(table, families)
    # BLAS threads only get in the way of these many small products.
    with progress_bar("families", len(families)) as bar, one_thread_of("blas"):
        return _Choice(table, families, bar).fit()
