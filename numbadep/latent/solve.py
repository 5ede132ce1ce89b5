"""The latent correlation that gives risks a prescribed one. Every sampler finds it here.

For each pair, the correlation is an increasing *curve* of the latent value. The curve comes from a
formula if there are no ties, from a series under the Gaussian copula, and else from a pilot sample.
Inverting each pair's curve need not give a valid matrix. That is then refused, or repaired.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import CorrelationError, warn
from .._input.arrays import as_floats
from .._input.labels import Labels
from .._input.options import (
    Kind,
    check_choice,
)
from .._input.types import Law, Series, Unnamed
from .._runtime.progress import tracked
from ..copulas.base import Copula, Task
from ..copulas.convert import convert
from ..copulas.gaussian import GAUSSIAN
from ..correlation.matrix import (
    check_range,
    factor,
    factor_or_none,
    indefinite,
    read_correlation,
    smallest_eigenvalue,
)
from ..correlation.repair import FLOOR, repair_matrix
from ..marginals.base import Marginal
from ..marginals.reading import as_marginal
from ..marginals.risks import Marginals
from ..marginals.ties import Ties, distinct_ties, ties_of_marginals
from .attainable import Range
from .curves import Curves, Formula, SeriesCurves, secants
from .hermite_series import Expansion, Link
from .pilot import PilotCurves

RARE_TIES = 1e-3  # the chance of a tie up to which Kendall's formula is taken to be exact
CHANCE_ROUNDING = 1e-9  # so that 1,000 distinct data are just enough
NEAR_ENOUGH = 1e-3  # a sampler does not warn of a rank target that is out of reach by less
EVEN_ENOUGH = 0.01  # nor of a miss by less, under a copula with one parameter
SECANT_REACH = 0.1  # on each side of a latent value, for its slope; wide, as curves may be noisy
LEAST_SLOPE = 0.05  # so that a repair leaves no pair quite free
PAIRS_NAMED = 3  # in a warning
REPAIR_IT = (
    "Pass repair=True to come as close as the copula can. nearest_correlation shows which entries "
    "have to give."
)


class Latent(NamedTuple):
    matrix: Floats  # valid
    lower: Floats  # its Cholesky factor
    achieved: Floats  # the correlation, of the kind that was asked for, that it gives
    curves: Curves


def _rank_expansions(ties: list[Ties]) -> list[Expansion]:
    distinct, index = distinct_ties(ties)
    found = [Expansion.of_profile(each.rank_profile()) for each in tracked(distinct, "marginals")]
    return [found[k] for k in index]


@dataclass(frozen=True)
class TiedRisks:
    """The columns of a sample of ``n`` rows. Column j has ``ties[index[j]]``."""

    ties: list[Ties]
    index: list[int]
    labels: Labels
    n: int


def find_latent(
    risks: Marginals | TiedRisks, corr: Any, kind: str, repair: bool, copula: Copula = GAUSSIAN
) -> Latent:
    """Return the latent matrix under which the risks have ``corr``.

    Marginals are given it exactly, under the Gaussian copula, or it is refused. A sample's ties can
    hardly be foreseen, so what they put out of reach gives the nearest, and a warning.
    """
    d = len(risks.index)
    target, labels = read_correlation(corr, d, risks.labels)
    copula.check_matrix(target, labels)
    if kind != "latent" and not repair:
        _refuse_invalid(target)
    if isinstance(risks, Marginals):
        curves = _curves_of_laws(risks, kind)
        latent = curves.exact_latent(target, labels)
        return _made_valid(latent, target, labels, curves, kind, repair)

    has_formula = kind == "latent" or copula.can(Task.FORMULA)
    formula = Formula(kind, copula if has_formula else GAUSSIAN)
    untied = formula.latent(target)
    ties_are_moot = kind == "latent" or all(each.are_absent for each in risks.ties)
    if d == 1 or (has_formula and ties_are_moot):
        return _made_valid(untied, target, labels, formula, kind, repair)
    if has_formula and not repair:
        _refuse_invalid_among_untied(untied, risks, kind)
    tied = curves_of_sample(risks, kind, copula)
    if copula.has_one_parameter and d > 2:
        return _evened(tied, target, labels)
    latent = tied.latent(target)
    if copula.has_one_parameter:  # the pilot's noise must not turn a zero negative
        latent = np.abs(latent) * np.sign(target)
    may_repair = repair or factor_or_none(untied) is not None
    return _made_valid(latent, target, labels, tied, kind, may_repair, by_slope=True)


def curves_of_sample(risks: TiedRisks, kind: str, copula: Copula) -> Curves:
    ties_are_moot = all(each.are_absent for each in risks.ties) and copula.can(Task.FORMULA)
    if kind == "latent" or ties_are_moot:
        return Formula(kind, copula)
    if kind == "spearman" and copula.has_normal_scores:
        return SeriesCurves(_rank_expansions(risks.ties), risks.index)
    return PilotCurves(risks.ties, risks.index, kind, copula, risks.n)


def _curves_of_laws(risks: Marginals, kind: str) -> Formula | SeriesCurves:
    expansions = _exact_expansions(risks.distinct, kind)
    return Formula(kind, GAUSSIAN) if expansions is None else SeriesCurves(expansions, risks.index)


def _exact_expansions(marginals: list[Marginal], kind: str) -> list[Expansion] | None:
    """Return what gives a law's correlation under a Gaussian copula, or None if a formula does."""
    check_choice(kind, "kind", get_args(Kind))
    if kind == "latent":
        return None
    if kind == "pearson":
        return [Expansion.of_marginal(marginal) for marginal in tracked(marginals, "marginals")]
    ties = ties_of_marginals(marginals)
    if kind == "spearman":
        return None if all(each.are_absent for each in ties) else _rank_expansions(ties)
    for marginal, each in zip(marginals, ties, strict=True):
        if each.chance > RARE_TIES * (1 + CHANCE_ROUNDING):
            raise ValueError(
                f"kind='kendall' has no exact latent value, because two draws of {marginal.name} "
                f"tie with probability {each.chance:.2g}. Use 'spearman', which allows for ties, "
                "or sample_copula, which does for both."
            )
    return None


def _refuse_invalid_among_untied(untied: Floats, risks: TiedRisks, kind: str) -> None:
    """The risks without ties tell this before any long work."""
    smooth = [j for j, k in enumerate(risks.index) if risks.ties[k].are_absent]
    among_smooth = untied[np.ix_(smooth, smooth)]
    if smooth and factor_or_none(among_smooth) is None:
        raise _invalid_after_conversion(among_smooth, kind)


def _evened(curves: Curves, target: Floats, labels: Labels) -> Latent:
    """Return the one latent value that suits all pairs best, though their ties differ."""
    is_pair = ~np.eye(len(target), dtype=bool)
    mean_angle = np.arcsin(curves.latent(target)[is_pair]).mean()
    common = np.sin(max(mean_angle, 0)) if target[is_pair].any() else 0
    latent = np.where(is_pair, common, 1.0)
    achieved = curves.correlation(latent)
    if np.abs(achieved - target).max() > EVEN_ENOUGH:
        fault = (
            "This copula has one parameter, and the ties weaken some pairs more than others. "
            "StudentT(df) can allow for each pair."
        )
        _warn_of_miss(fault, achieved, target, labels)
    return Latent(latent, factor(latent), achieved, curves)


def describe_miss(achieved: Floats, target: Floats, labels: Labels) -> str:
    """Return what follows "The correlations". Entries of ``target`` that are NaN do not count."""
    misses = np.nan_to_num(np.abs(achieved - target))
    i, j = divmod(int(misses.argmax()), len(misses))
    return (
        f"miss corr by up to {misses[i, j]:.3g}: "
        f"corr[{labels.of_pair(i, j)}] comes to {achieved[i, j]:.3g}."
    )


def _warn_of_miss(fault: str, achieved: Floats, target: Floats, labels: Labels) -> None:
    warn(f"{fault} The correlations now {describe_miss(achieved, target, labels)}")


def _refuse_invalid(target: Floats) -> None:
    if factor_or_none(target) is None:
        raise indefinite(target, REPAIR_IT)


def _made_valid(
    latent: Floats,
    target: Floats,
    labels: Labels,
    curves: Curves,
    kind: str,
    may_repair: bool,
    by_slope: bool = False,
) -> Latent:
    """Factor the latent matrix, repairing it if need be, and warn of what it does not deliver.

    ``by_slope`` lets a repair take most from the pairs whose ties make them feel it least.
    """
    lower = factor_or_none(latent)
    if lower is None and not may_repair:
        _refuse_invalid(target)
        raise _invalid_after_conversion(latent, kind)
    faults = []
    if not isinstance(curves, Formula):
        has_pair_at_an_end = np.count_nonzero(np.abs(latent) == 1) > len(latent)
        if has_pair_at_an_end:
            faults = _out_of_reach(target, curves.ends(), labels)
    if lower is None:
        weights = np.ones_like(latent)
        if by_slope:
            weights = secants(curves, latent, SECANT_REACH).clip(LEAST_SLOPE)
        latent = repair_matrix(latent, weights, floor=FLOOR).matrix
        lower = factor(latent)
        faults.append("The latent matrix was indefinite and has been repaired.")
    if not faults:
        return Latent(latent, lower, target, curves)
    achieved = curves.correlation(latent)
    _warn_of_miss(" ".join(faults), achieved, target, labels)
    return Latent(latent, lower, achieved, curves)


def _out_of_reach(target: Floats, ends: Range, labels: Labels) -> list[str]:
    excess = np.triu(np.maximum(ends.lower - target, target - ends.upper), 1)
    pairs = np.argwhere(excess > NEAR_ENOUGH).tolist()
    faults = [
        f"corr[{labels.of_pair(i, j)}] is {target[i, j]:g}, but with their ties and this copula "
        f"these two can only reach [{ends.lower[i, j]:.4f}, {ends.upper[i, j]:.4f}]."
        for i, j in pairs[:PAIRS_NAMED]
    ]
    if len(pairs) > PAIRS_NAMED:
        faults.append(f"{len(pairs) - PAIRS_NAMED} more pairs are out of reach.")
    return faults


def _invalid_after_conversion(latent: Floats, kind: str) -> CorrelationError:
    exactly = f", or use match_correlation(..., kind={kind!r}), which may reach it by swaps"
    return CorrelationError(
        f"corr is valid as given, but after conversion from {kind!r} the latent matrix is not "
        f"positive semidefinite: its smallest eigenvalue is {smallest_eigenvalue(latent):.6g}. So "
        "this copula cannot give it. Pass repair=True to come as close as the copula can"
        f"{'' if kind == 'kendall' else exactly}."
    )


@overload
def latent_correlation(x: Law, y: Law, corr: float, *, kind: Kind = "pearson") -> float: ...
@overload
def latent_correlation(
    x: Law, y: Law, corr: Unnamed | Series, *, kind: Kind = "pearson"
) -> Floats: ...
def latent_correlation(
    x: Law, y: Law, corr: ArrayLike | Series, *, kind: Kind = "pearson"
) -> float | Floats:
    """Return the Gaussian copula's correlation that gives two marginals the correlation ``corr``.

    Parameters
    ----------
    x : marginal
        The law of one risk: continuous, discrete, mixed, data or ``PolynomialNormal``.
    y : marginal
        That of the other.
    corr : float or array_like
        One target, or several.
    kind : {"pearson", "spearman", "kendall"}
        Pearson needs finite variances. Spearman gives ties their mean rank. Kendall is refused
        for a marginal whose draws tie with a probability above 0.001.

    Returns
    -------
    float or ndarray
        Shaped like ``corr``.

    Raises
    ------
    CorrelationError
        If a target is outside the attainable range, which the message gives.

    See Also
    --------
    Norta, attainable_correlation, convert_correlation

    References
    ----------
    Q. Xiao (2015), arXiv:1508.06433, section 3.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> round(nd.latent_correlation(stats.bernoulli(0.3), stats.bernoulli(0.3), 0.5), 7)
    0.7232263
    """
    targets = check_range(as_floats(corr, "corr"))
    expansions = _exact_expansions([as_marginal(x, "x"), as_marginal(y, "y")], kind)
    if expansions is None:
        latent = convert(targets, kind, "latent", GAUSSIAN, 2)
    else:
        link = Link(expansions, pairs=np.repeat([[0], [1]], targets.size, axis=1))
        entries = link.latent_or_refuse(targets.ravel(), lambda _: "corr['x', 'y']")
        latent = entries.reshape(targets.shape)
    return latent if latent.ndim else float(latent)
