"""The range of correlations that two marginals allow.

Every kind of correlation is lowest when the two risks are in opposite order, and highest when they
are in the same order.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple, get_args, overload

import numpy as np

from .._arrays import Floats
from .._errors import CorrelationError
from .._input.arrays import first_place
from .._input.labels import Labels
from .._input.options import SampleKind, check_choice
from .._input.table import Use
from .._input.types import Frame, FrameT, Laws, NamedLaws, PandasFrame, UnnamedLaws
from .._runtime.columns import mid_ranks
from .._runtime.linalg import mean_products, standardize
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress, tracked
from ..correlation.matrix import MATRIX_COPIES
from ..marginals.moments import profile_of
from ..marginals.profile import Profile, normal_rule, probabilities
from ..marginals.reading import as_marginals
from ..marginals.risks import Marginals
from ..marginals.ties import Ties, distinct_ties, ties_of_marginals

BOUNDARY = 1e-9  # a target this far outside its range counts as on the boundary
MAX_PANELS_AT_ONCE = 1 << 19  # summed over the marginals


class Range(NamedTuple):
    """The lowest and the highest correlation of each pair."""

    lower: Floats
    upper: Floats

    def for_risks(self, index: list[int]) -> Range:
        """From the range of distinct marginals, return that of the risks which share them."""
        cells = np.ix_(index, index)
        ends = Range(self.lower[cells], self.upper[cells])
        for end in ends:
            np.fill_diagonal(end, 1)
        return ends


def ascending_range(ascending: Floats) -> Range:
    """Return the mean products of ascending columns, in opposite order and in the same order."""
    n = ascending.shape[1]
    half = (n + 1) // 2
    low = ascending[:, :half]
    high = ascending[:, ::-1][:, :half]
    # Reversing a column keeps its even part and negates its odd part.
    even = low + high
    odd = low - high
    if n % 2:
        even[:, -1] *= np.sqrt(0.5)  # the middle row was counted twice
    of_even = mean_products(even) * (half / n / 2)
    of_odd = mean_products(odd) * (half / n / 2)
    return Range((of_even - of_odd).clip(-1, 1), (of_even + of_odd).clip(-1, 1))


def profile_range(profiles: list[Profile]) -> Range:
    """Return the correlations of standardised profiles at latent values of -1 and of 1."""
    d = len(profiles)
    all_edges = np.concatenate([profile.edges for profile in profiles])
    edges = np.unique(np.abs(all_edges))
    if d > 2 and edges.size * d > MAX_PANELS_AT_ONCE:  # each pair then gets only its own edges
        lower, upper = np.empty((2, d, d))
        for pair in itertools.combinations(range(d), 2):
            block = np.ix_(pair, pair)
            lower[block], upper[block] = profile_range([profiles[j] for j in pair])
        return Range(lower, upper)
    are_flat = all(profile.is_flat for profile in profiles)
    half_scores, half_weights = normal_rule(np.union1d(edges, 0), are_flat)
    # On a symmetric rule, weighted values behave like the rows of a sample.
    scores = np.append(-half_scores[::-1], half_scores)
    weights = np.append(half_weights[::-1], half_weights)
    factors = np.sqrt(weights * weights.size)
    return ascending_range(np.array([profile(scores) * factors for profile in profiles]))


def _highest_tau(first: Ties, second: Ties) -> float:
    """Return Kendall's tau-b in the same order, where two draws agree unless either risk ties."""
    edges = np.unique(np.concatenate([first.left, first.right, second.left, second.right]))
    middles = (edges[:-1] + edges[1:]) / 2
    is_in_both = np.ones(middles.size, dtype=bool)
    for ties in (first, second):
        is_in_both &= ties.left.searchsorted(middles) > ties.right.searchsorted(middles)
    masses = probabilities(edges[:-1], edges[1:])
    both_tie = np.square(masses[is_in_both]).sum()
    agree = 1 - first.chance - second.chance + both_tie
    untied = np.sqrt((1 - first.chance) * (1 - second.chance))
    return min(float(agree / untied), 1.0)


def rank_range(ties: list[Ties], kind: str) -> Range:
    """Return the range of Spearman's rho or Kendall's tau-b, for risks with these ties."""
    ties, index = distinct_ties(ties)
    if kind == "spearman":
        lower, upper = profile_range([each.rank_profile() for each in ties])
    else:
        mirrored = [each.mirrored() for each in ties]
        lower, upper = np.empty((2, len(ties), len(ties)))
        pairs = list(itertools.combinations_with_replacement(range(len(ties)), 2))
        for i, j in tracked(pairs, "pairs"):
            lower[i, j] = lower[j, i] = -_highest_tau(ties[i], mirrored[j])
            upper[i, j] = upper[j, i] = _highest_tau(ties[i], ties[j])
    cells = np.ix_(index, index)
    return Range(lower[cells], upper[cells])


def standardized_sample(ascending: Floats, labels: Labels, name: str) -> Floats:
    """Standardise ascending columns in place, or refuse a constant one."""
    is_constant = ascending[:, 0] == ascending[:, -1]
    if is_constant.any():
        raise ValueError(
            f"Column {labels.of(int(is_constant.argmax()))} of {name} is constant, so it has no "
            "correlation. Leave it out."
        )
    return standardize(ascending)


def marginal_range(risks: Marginals, kind: str) -> Range:
    check_size(risks.d, risks.d, MATRIX_COPIES)
    may_use_sample = len(risks.distinct) == risks.d and kind != "kendall"
    sample = risks.sample() if may_use_sample else None
    if sample is not None:
        ascending = mid_ranks(sample) if kind == "spearman" else sample
        ends = ascending_range(standardized_sample(ascending, risks.labels, "marginals"))
    elif kind == "pearson":
        ends = profile_range(list(map(profile_of, tracked(risks.distinct, "marginals"))))
    else:
        ends = rank_range(ties_of_marginals(risks.distinct), kind)
    return ends.for_risks(risks.index)


def unattainable(subject: str, target: float, lower: float, upper: float) -> CorrelationError:
    return CorrelationError(
        f"{subject} is {target:.9g}, but these two marginals can only reach "
        f"[{lower:.6f}, {upper:.6f}]. Choose a value inside that range; attainable_correlation "
        "gives its ends exactly."
    )


def refuse_unattainable(target: Floats, ends: Range, labels: Labels) -> None:
    is_too_low = target < ends.lower - BOUNDARY
    is_too_high = target > ends.upper + BOUNDARY
    is_outside = np.triu(is_too_low | is_too_high, 1)
    if is_outside.any():
        i, j = first_place(is_outside)
        subject = f"corr[{labels.of_pair(i, j)}]"
        raise unattainable(subject, target[i, j], ends.lower[i, j], ends.upper[i, j])


@overload
def attainable_correlation(
    marginals: NamedLaws, *, kind: SampleKind = "pearson", progress: bool | None = None
) -> tuple[PandasFrame, PandasFrame]: ...
@overload
def attainable_correlation(
    marginals: FrameT | UnnamedLaws, *, kind: SampleKind = "pearson", progress: bool | None = None
) -> tuple[FrameT, FrameT]: ...
@shows_progress
def attainable_correlation(
    marginals: Laws, *, kind: SampleKind = "pearson", progress: bool | None = None
) -> tuple[Frame | Floats, Frame | Floats]:
    """Return the lowest and highest correlation that each pair of marginals allows.

    A matrix within these ranges may still be out of reach as a whole.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (n, d) sample
        Each must vary, and for Pearson's correlation have a finite variance.
    kind : {"pearson", "spearman", "kendall"}
        A rank correlation spans -1 to 1 unless there are ties. Those get their mean rank, and
        Kendall's is tau-b.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    lower, upper : (d, d) ndarray or DataFrame
        The correlations in opposite order and in the same order. Both have a unit diagonal.

    See Also
    --------
    latent_correlation, match_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> lower, upper = nd.attainable_correlation([stats.lognorm(1), stats.lognorm(2)])
    >>> print(f"{lower[0, 1]:.6f} {upper[0, 1]:.6f}")
    -0.090100 0.665755
    """
    check_choice(kind, "kind", get_args(SampleKind))
    risks = as_marginals(marginals, use=Use.VALUES if kind == "pearson" else Use.RANKS)
    lower, upper = marginal_range(risks, kind)
    return risks.labels.on_matrix(lower), risks.labels.on_matrix(upper)
