"""The latent correlation that gives risks a prescribed one. Every sampler finds it here.

For each pair, the correlation is an increasing *curve* of the latent value. The curve comes from a
formula if there are no ties, from a series under the Gaussian copula, and else from quadrature for
a law or a pilot for a sample. Inverting each pair's curve need not give a valid matrix. That is
then refused, or repaired.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Flags, Floats
from .._errors import CorrelationError
from .._input.arrays import as_floats
from .._input.labels import Labels
from .._input.options import Kind, check_choice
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
from ..marginals.moments import profile_of
from ..marginals.reading import as_marginal
from ..marginals.risks import Marginals
from ..marginals.ties import Ties, distinct_ties, ties_of_marginals
from .curves import Curves, Formula, SeriesCurves, secants
from .hermite_series import Expansion, Link
from .misses import NEAR_ENOUGH, SLIGHT, out_of_reach, refuse_or_warn
from .pilot import PilotCurves
from .quadrature import QuadratureCurves, needed_reach

RARE_TIES = 1e-3  # the chance of a tie up to which Kendall's formula is taken to be exact
CHANCE_ROUNDING = 1e-9  # so that 1,000 distinct data are just enough
LAW_MISS = 1e-4  # by which one parameter may miss the targets of a law
SECANT_REACH = 0.1  # on each side of a latent value, for its slope; wide, as curves may be noisy
LEAST_SLOPE = 0.05  # so that a repair leaves no pair quite free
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
    risks: Marginals | TiedRisks,
    corr: Any,
    kind: str,
    repair: bool,
    copula: Copula = GAUSSIAN,
    used: Flags | None = None,
) -> Latent:
    """Return the latent matrix under which the risks have ``corr``.

    What cannot be met is refused. With ``repair`` it gives the nearest, and a warning. Only a
    Pearson target outside its pair's range is refused even then. If the copula has more columns
    than there are marginals, ``used`` marks theirs.
    """
    d = len(risks.index)
    copula._check_not_parameter(corr)
    target, labels = read_correlation(corr, d, risks.labels)
    if kind != "pearson":  # one parameter gives unlike marginals unlike Pearson correlations
        copula._check_matrix(target, labels)
    if kind != "latent" and not repair:
        _refuse_invalid(target)
    if isinstance(risks, Marginals):
        used = np.ones(d, dtype=bool) if used is None else used
        copula._check_sign(target.min(), used.size)
        curves = _curves_of_laws(risks, kind, copula, used)
        may_miss = repair and kind != "pearson"
        latent = curves.latent(target) if may_miss else curves.exact_latent(target, labels)
        if copula._has_one_parameter and d > 2 and isinstance(curves, QuadratureCurves):
            return _nearest_even(curves, target, labels, repair)
        return _made_valid(latent, target, labels, curves, kind, repair)

    has_formula = kind == "latent" or copula._can(Task.FORMULA)
    formula = Formula(kind, copula if has_formula else GAUSSIAN)
    untied = formula.latent(target)
    ties_are_moot = kind == "latent" or all(each.are_absent for each in risks.ties)
    if d == 1 or (has_formula and ties_are_moot):
        return _made_valid(untied, target, labels, formula, kind, repair)
    if has_formula and not repair:
        _refuse_invalid_among_untied(untied, risks, kind)
    tied = curves_of_sample(risks, kind, copula)
    if copula._has_one_parameter and d > 2:
        return _evened(tied, target, labels, repair)
    latent = tied.latent(target)
    if copula._has_one_parameter:  # the pilot's noise must not turn a zero negative
        latent = np.abs(latent) * np.sign(target)
    return _made_valid(latent, target, labels, tied, kind, repair, risks.n)


def curves_of_sample(risks: TiedRisks, kind: str, copula: Copula) -> Curves:
    ties_are_moot = all(each.are_absent for each in risks.ties) and copula._can(Task.FORMULA)
    if kind == "latent" or ties_are_moot:
        return Formula(kind, copula)
    if kind == "spearman" and copula._has_normal_scores:
        return SeriesCurves(_rank_expansions(risks.ties), risks.index)
    return PilotCurves(risks.ties, risks.index, kind, copula, risks.n)


def _curves_of_laws(
    risks: Marginals, kind: str, copula: Copula, used: Flags
) -> Formula | SeriesCurves | QuadratureCurves:
    check_choice(kind, "kind", get_args(Kind))
    if copula._has_normal_scores or kind == "latent" or risks.d == 1:
        found = _exact_expansions(risks.distinct, kind)
        return Formula(kind, GAUSSIAN) if found is None else SeriesCurves(found, risks.index)
    if kind == "kendall":
        if not copula._is_even:
            raise ValueError(
                f"kind='kendall' has no exact latent value under {copula!r}. Use 'spearman'."
            )
        _refuse_frequent_ties(risks.distinct)
        return Formula(kind, copula)
    if kind == "pearson":
        profiles = [profile_of(marginal) for marginal in tracked(risks.distinct, "marginals")]
        reach = max(map(needed_reach, profiles, risks.distinct))
        return QuadratureCurves(profiles, risks.index, copula, used, reach)
    ties, like = distinct_ties(ties_of_marginals(risks.distinct))
    if copula._is_even and used.all() and all(each.are_absent for each in ties):
        return Formula(kind, copula)
    profiles = [each.rank_profile() for each in ties]
    return QuadratureCurves(profiles, [like[k] for k in risks.index], copula, used)


def _exact_expansions(marginals: list[Marginal], kind: str) -> list[Expansion] | None:
    """Return what gives a law's correlation under a Gaussian copula, or None if a formula does."""
    check_choice(kind, "kind", get_args(Kind))
    if kind == "latent":
        return None
    if kind == "pearson":
        return [Expansion.of_marginal(marginal) for marginal in tracked(marginals, "marginals")]
    if kind == "kendall":
        _refuse_frequent_ties(marginals)
        return None
    ties = ties_of_marginals(marginals)
    return None if all(each.are_absent for each in ties) else _rank_expansions(ties)


def _refuse_frequent_ties(marginals: list[Marginal]) -> None:
    for marginal, each in zip(marginals, ties_of_marginals(marginals), strict=True):
        if each.chance > RARE_TIES * (1 + CHANCE_ROUNDING):
            raise ValueError(
                f"kind='kendall' has no exact latent value, because two draws of {marginal.name} "
                f"tie with probability {each.chance:.2g}. Use 'spearman', which allows for ties, "
                "or sample_copula, which does for both."
            )


def _refuse_invalid_among_untied(untied: Floats, risks: TiedRisks, kind: str) -> None:
    """The risks without ties tell this before any long work."""
    smooth = [j for j, k in enumerate(risks.index) if risks.ties[k].are_absent]
    among_smooth = untied[np.ix_(smooth, smooth)]
    if smooth and factor_or_none(among_smooth) is None:
        raise _invalid_after_conversion(among_smooth, kind)


def _evened(curves: Curves, target: Floats, labels: Labels, repair: bool) -> Latent:
    """Return the one latent value that suits all pairs best, though their ties differ."""
    is_pair = ~np.eye(len(target), dtype=bool)
    mean_angle = np.arcsin(curves.latent(target)[is_pair]).mean()
    common = np.sin(max(mean_angle, 0)) if target[is_pair].any() else 0
    latent = np.where(is_pair, common, 1.0)
    achieved = curves.correlation(latent)
    if np.abs(achieved - target).max() > SLIGHT:
        faults = out_of_reach(target, curves, labels) or [
            "This copula has one parameter, and the ties weaken some pairs more than others. "
            "StudentT(df) can allow for each pair."
        ]
        refuse_or_warn(faults, achieved, target, labels, repair)
    return Latent(latent, factor(latent), achieved, curves)


def _nearest_even(curves: Curves, target: Floats, labels: Labels, repair: bool) -> Latent:
    """Return the one latent value under which a law's largest miss is least."""
    from scipy.optimize import brentq

    is_pair = ~np.eye(len(target), dtype=bool)

    def imbalance(common: float) -> float:
        misses = (curves.correlation(np.where(is_pair, common, 1.0)) - target)[is_pair]
        return float(misses.max() + misses.min())

    common = 0 if imbalance(0) >= 0 else 1 if imbalance(1) <= 0 else brentq(imbalance, 0, 1)
    latent = np.where(is_pair, common, 1.0)
    achieved = curves.correlation(latent)
    if np.abs(achieved - target).max() > LAW_MISS:
        fault = (
            "This copula has one parameter, so it cannot give each pair of these marginals its "
            "target. StudentT(df) can allow for each pair."
        )
        refuse_or_warn([fault], achieved, target, labels, repair)
    return Latent(latent, factor(latent), achieved, curves)


def _refuse_invalid(target: Floats) -> None:
    if factor_or_none(target) is None:
        raise indefinite(target, REPAIR_IT)


def _made_valid(
    latent: Floats,
    target: Floats,
    labels: Labels,
    curves: Curves,
    kind: str,
    repair: bool,
    n: int | None = None,
) -> Latent:
    """Factor the latent matrix, and refuse what it does not deliver, or else ``repair`` that.

    In a sample of ``n`` rows, rare events leave some latent values almost free. So its repair takes
    most from the pairs that feel it least, and needs no asking if sampling error hides the miss.
    """
    lower = factor_or_none(latent)
    if lower is None and n is None and not repair:
        _refuse_invalid(target)
        raise _invalid_after_conversion(latent, kind)
    has_pair_at_an_end = np.count_nonzero(np.abs(latent) == 1) > len(latent)
    faults = out_of_reach(target, curves, labels) if has_pair_at_an_end else []
    if lower is not None and not faults:
        return Latent(latent, lower, target, curves)
    allowed = None if n is None or faults else np.clip(n**-0.5, NEAR_ENOUGH, SLIGHT)
    if lower is None:
        weights = np.ones_like(latent)
        if n is not None:
            weights = secants(curves, latent, SECANT_REACH).clip(LEAST_SLOPE)
        latent = repair_matrix(latent, weights, floor=FLOOR).matrix
        lower = factor(latent)
        faults.append(
            "The latent matrix was indefinite and has been repaired."
            if repair
            else "This copula cannot give all the pairs their targets at once."
        )
    achieved = curves.correlation(latent)
    if allowed is None or np.abs(achieved - target).max() > allowed:
        refuse_or_warn(faults, achieved, target, labels, repair)
    return Latent(latent, lower, achieved, curves)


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
