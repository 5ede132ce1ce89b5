"""Fitting several families to the same data, and telling how sure the choice among them is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from ..._arrays import Floats
from ..._errors import warn
from ..._input.containers import Container
from ..._input.labels import Labels
from ..._input.libraries import is_collection
from ..._input.limits import read_limits
from ..._input.options import check_choice
from ..._input.readers import as_container
from ..._input.table import Table, Use
from ..._input.types import Losses
from ..._runtime.columns import ranks_of
from ..._runtime.memory import check_size
from ..._runtime.one_core import one_thread_of
from ..._runtime.progress import Progress, progress_bar, show_as_done, shows_progress
from ...weighted import FEWEST_SINGLE_DRAWS, RowWeights, Weighted, as_scenarios
from ..base import Copula
from ..families import FAMILIES, Family, FamilyName, as_copula
from .censored import Censored
from .estimate import Estimate
from .pseudo_likelihood import Model, variance_of
from .ranked_rows import FIT_COPIES, RankedRows
from .result import CopulaFit
from .unfit_data import FEWEST_SHARED, check_for_copies, check_shared_rows, warn_of_series
from .untied import Untied

Families: TypeAlias = FamilyName | Copula | CopulaFit | Sequence[FamilyName | Copula] | None

CLEARLY_MORE = 1.25  # rows, if whole weights are counts; the errors then differ by more than noise
HIDDEN_SHARE = 5e-4  # of the scores' variance: ties that hide more matter, as a cap at 99.4% does
CLEAR_GAP = 4.0  # in the AIC; a smaller one is too close to tell
CLEAR_ERRORS = 2.0  # and so is one of fewer standard errors
AT_THE_EDGE = 1e-5  # a correlation so small means that the family is no better than independence


def _families(family: Any, d: int) -> dict[str, Family]:
    if family is None:  # for a pair, one number is the whole matrix
        return {name: each for name, each in FAMILIES.items() if d > 2 or not each.is_equal}
    chosen = {}
    for each in family if is_collection(family) else [family]:
        if isinstance(each, CopulaFit):
            chosen[each.family] = FAMILIES.get(each.family) or Family(as_copula(each.copula))
        elif isinstance(each, Copula):
            chosen[repr(each)] = Family(each)
        else:
            check_choice(each, "family", FAMILIES)
            chosen[each] = FAMILIES[each]
    if not chosen:
        raise ValueError("family is empty. Name at least one, or leave it out to try them all.")
    return chosen


def _check_shape(rows: RankedRows, labels: Labels, families: dict[str, Family]) -> None:
    shape = f"shape {(rows.n, rows.d)}"
    if rows.weights is not None:
        shape += f", with weights that make it worth {rows.size:.3g} equal rows"
    if rows.d < 2 or rows.size < 3:
        raise ValueError(f"data needs at least two columns and three rows; it has the {shape}.")
    if rows.size <= rows.d and not all(each.is_one_number for each in families.values()):
        fitting = [name for name, each in FAMILIES.items() if each.is_one_number]
        raise ValueError(
            f"A whole matrix needs more rows than columns, and data has the {shape}. To fit one "
            f"correlation for all pairs, pass family={fitting}."
        )
    if rows.is_complete and not rows.has_ties:
        return
    is_known: Any = True
    if rows.is_gap is not None:
        check_shared_rows(rows.is_gap, rows.weights, labels)
        is_known = ~rows.is_gap
    if rows.is_limit is not None:
        is_known &= ~rows.is_limit
    least = rows.mid_ranks.min(axis=1, where=is_known, initial=np.inf)
    is_constant = least == rows.mid_ranks.max(axis=1)
    if is_constant.any():
        name = labels.of(int(is_constant.argmax()))
        raise ValueError(f"data, column {name}, is constant, or all censored. Leave it out.")


def _refuse_if_counts_matter(row_weights: RowWeights | None) -> None:
    if row_weights is None or row_weights.if_single is None:
        return
    counted = row_weights.draws.sum()
    single = row_weights.if_single
    if_single = 1 / (np.square(single.probabilities) / single.draws).sum()
    if counted > CLEARLY_MORE * if_single and single.draws.size >= FEWEST_SINGLE_DRAWS:
        raise ValueError(
            f"The weights are whole, so they may count {counted:,.0f} rows. If each row is a "
            f"single draw, they are worth only {if_single:,.0f}, and the fit is less sure. Say "
            "which: give Weighted are_counts=True or are_counts=False."
        )


def _warn_if_worth_little(rows: RankedRows) -> None:
    if rows.weights is not None and rows.size < FEWEST_SINGLE_DRAWS:
        warn(
            f"The weights make data worth only {rows.size:.3g} equal rows, so the fit may be far "
            "off. If they are the probabilities of cells, pass the number of observations in each, "
            "with are_counts=True.",
            UserWarning,
        )


def _ties_matter(rows: RankedRows) -> bool:
    """Tell whether some column's ties hide more of its normal scores than one row is worth."""
    n = rows.n
    scores = special.ndtri(np.arange(1, n + 1) / (n + 1))
    running = np.append(0, np.cumsum(scores))
    all_squares = np.square(scores).sum()
    for halves in rows.halves:
        counts = np.bincount(halves)
        sizes = counts[counts > 0]
        sums = np.diff(running[np.cumsum(sizes)], prepend=0)
        hidden = all_squares - (np.square(sums) / sizes).sum()
        if hidden > max(HIDDEN_SHARE * n, 1):
            return True
    return False


def _is_clearly_better(first: Estimate, second: Estimate) -> bool:
    gap = second.aic() - first.aic()
    if gap <= CLEAR_GAP:
        return False
    return gap > CLEAR_ERRORS * 2 * math.sqrt(variance_of(first.replicates - second.replicates))


def _opposed_columns(rows: RankedRows) -> list[int]:
    """Return the columns that move against most of the others, by more than chance."""
    d = rows.d
    if min(rows.with_others) > -CLEAR_ERRORS * math.sqrt((d - 1) / rows.size):
        return []
    _, vectors = np.linalg.eigh(rows.rough_matrix)
    is_opposed = vectors[:, -1] * vectors[0, -1] < 0
    if is_opposed.sum() > d / 2:
        is_opposed = ~is_opposed
    return np.flatnonzero(is_opposed).tolist()


def _given_rows(data: Any, table: Table) -> Container:
    """Return the rows that the user's flags go with, which lack a ``Weighted``'s row of zeros."""
    if not isinstance(data, Weighted) or data._weights.size == table.n:
        return table.container
    return as_container(table.container.take_rows(np.arange(table.n - 1)), "data")


class Choice:
    """A user's data, and the families that are to be tried on them."""

    def __init__(self, data: Any, family: Any, censored: Any = None) -> None:
        scenarios = as_scenarios(data, "data", Use.RANKS, may_have_gaps=True)
        table = scenarios.table
        check_size(table.n, table.d, FIT_COPIES)
        self._labels = table.labels
        self._families = _families(family, table.d)
        _refuse_if_counts_matter(scenarios.row_weights)
        is_gap = np.isnan(table.columns)
        is_limit = None
        if censored is not None:
            is_limit = read_limits(censored, _given_rows(data, table), is_gap)
        columns = table.comparable()
        self.rows = RankedRows.of(columns, scenarios.row_weights, is_gap, is_limit)
        _check_shape(self.rows, self._labels, self._families)
        if self.rows.n == table.n and self.rows.is_complete:
            warn_of_series(columns, self.rows.mid_ranks)
        else:
            whole_rows = columns.compress(~is_gap.any(axis=0), axis=1)
            if whole_rows.shape[1] >= FEWEST_SHARED:
                warn_of_series(whole_rows, ranks_of(whole_rows))
        check_for_copies(self.rows, self._labels)
        _warn_if_worth_little(self.rows)
        are_points = self.rows.is_complete and not (self.rows.has_ties and _ties_matter(self.rows))
        self._likelihood_of = Untied if are_points else Censored

    def refitted(self, name: str, rows: RankedRows) -> Model:
        """Fit one of the families to other rows, in the way that it is fitted to the data."""
        return Estimate(self._likelihood_of(rows), self._families[name]).model

    def _estimates(
        self, rows: RankedRows, families: dict[str, Family], bar: Progress
    ) -> dict[str, Estimate]:
        """Return the best of each family, best first."""
        pseudo = self._likelihood_of(rows)
        found = {}
        for name, family in families.items():
            found[name] = Estimate(pseudo, family)
            bar.advance()
        if len(found) == 1:  # whose AIC may never be needed
            return found
        return dict(sorted(found.items(), key=lambda item: item[1].aic()))

    def _labelled(self, figures: float | Floats) -> Any:
        return figures if isinstance(figures, float | int) else self._labels.on_matrix(figures)

    def _fields_of(self, estimate: Estimate) -> dict[str, Any]:
        copula, latent, loglik, converged = estimate.model
        parameter = estimate.parameter()
        return {
            "copula": copula,
            "corr": self._labelled(latent),
            "corr_standard_error": lambda: self._labelled(estimate.latent_error),
            "parameter": parameter,
            "standard_error": None if parameter is None else estimate.parameter_error,
            "loglik": loglik,
            "aic": estimate.aic if estimate.pseudo.is_pairwise else estimate.aic(),
            "converged": converged,
            "is_pairwise": estimate.pseudo.is_pairwise,
            "is_censored": self.rows.is_limit is not None,
        }

    def best(self) -> tuple[CopulaFit, Model]:
        is_pair = self.rows.d == 2
        if is_pair and len(self._families) == 1:  # so brief that setting up a bar would be felt
            show_as_done("families", 1)
            return self._best(Progress(False, "families"))
        # BLAS threads only get in the way of these many small products. A pair has none.
        limit = nullcontext() if is_pair else one_thread_of("blas")
        with progress_bar("families", len(self._families)) as bar, limit:
            return self._best(bar)

    def _best(self, bar: Progress) -> tuple[CopulaFit, Model]:
        estimates = self._estimates(self.rows, self._families, bar)
        (name, best), *others = estimates.items()
        if best.model.copula._has_one_parameter and 0 < best.model.latent < AT_THE_EDGE:
            warn(
                f"The {name} copula fits these data no better than independence: it cannot give "
                "them negative dependence. Leave out family to try the others.",
                UserWarning,
            )
        else:
            self._warn_if_better_negated(name, best, bar)
        fields = {each: self._fields_of(found) for each, found in estimates.items()}
        fits = {each: CopulaFit(each, **own) for each, own in fields.items()}
        for each, fit in fits.items():
            if not fit.converged:
                warn(
                    f"The search for the {each} copula's matrix stopped short, so its best "
                    f"log-likelihood may be above {fit.loglik:.1f}."
                )
        rivals = tuple(each for each, other in others if not _is_clearly_better(best, other))
        return CopulaFit(name, **fields[name], candidates=fits, rivals=rivals), best.model

    def _warn_if_better_negated(self, name: str, best: Estimate, bar: Progress) -> None:
        """Only a one-parameter family can gain, since a matrix may have either sign."""
        families = {
            each: family
            for each, family in self._families.items()
            if family.copula._has_one_parameter
        }
        columns = _opposed_columns(self.rows) if families else []
        has_limits = self.rows.is_limit is not None and self.rows.is_limit[columns].any()
        if not columns or has_limits:
            return
        estimates = self._estimates(self.rows.mirrored(columns), families, bar)
        (better_name, better), *_ = estimates.items()
        if _is_clearly_better(better, best):
            named = ", ".join(map(self._labels.of, columns))
            warn(
                f"With column{'s' * (len(columns) > 1)} {named} negated, the {better_name} copula "
                f"fits far better: its AIC is {better.aic():.1f}, against {best.aic():.1f} for the "
                f"{name} copula on the data as they are. Negate before the fit, and again after "
                "sampling.",
                UserWarning,
            )


@shows_progress
def fit_copula(
    data: Losses,
    family: Families = None,
    *,
    censored: Any = None,
    progress: bool | None = None,
) -> CopulaFit:
    """Fit a copula to data by maximum pseudo-likelihood, or choose among several.

    Parameters
    ----------
    data : (n, d) array_like, DataFrame or Weighted
        Only the ranks count. A tie, such as a zero or a cap, stands for an interval of
        probability. NaN is a gap, and each pair of columns uses the rows that it has, which must be
        10 or more. A whole matrix needs n > d. Weighted rows count for what they are worth.
    family : str or copula, or a list of them, optional
        "gaussian" or "t", with a whole matrix; "equal_gaussian" or "equal_t", with one number for
        all pairs; "gumbel", "clayton", "frank", "flipped_gumbel", "flipped_clayton" or
        "independence". Of a copula, such as ``StudentT(4)``, only the correlation is fitted. By
        default all the names are tried, and the one with the least AIC is returned.
    censored : table of bool, or dict, optional
        True where a value is only a lower limit, as for a claim that reached its policy's limit.
        Give a table like ``data``, or the flags of some columns by label: ``{"loss": flags}``.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    CopulaFit

    See Also
    --------
    goodness_of_fit, tail_dependence, sample_copula, plot.joint_tails

    Notes
    -----
    Whether a value is missing, and where its limit lies, must not depend on the row's values. Do
    not fill the gaps, which would add ties and weaken the dependence.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> data = nd.sample_copula([stats.expon()] * 3, 0.7, 2000, copula=nd.Gumbel(), rng=1)
    >>> fit = nd.fit_copula(data)
    >>> fit.family, round(fit.corr, 1)
    ('gumbel', 0.7)
    """
    fit, _ = Choice(data, family, censored).best()
    return fit
