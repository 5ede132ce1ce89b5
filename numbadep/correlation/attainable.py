"""The range of Pearson correlations that two marginals allow."""

import itertools
from typing import Any

import numpy as np

from .._errors import CorrelationError
from .._input.labels import Labels
from .._kernels.compiler import Floats
from .._runtime.linalg import mean_products, standardize
from .._runtime.memory import check_size
from ..marginals.profile import Profile, normal_rule, profile_of
from ..marginals.reading import as_marginals
from ..marginals.risks import Marginals

Range = tuple[Floats, Floats]
BOUNDARY = 1e-9  # a target this far outside its range counts as on the boundary
MAX_PANELS_AT_ONCE = 1 << 19  # summed over the marginals


def ascending_range(ascending: Floats) -> Range:
    """Return the mean products of ascending columns, in opposite order and in the same order."""
    n = ascending.shape[1]
    half = (n + 1) // 2
    low, high = ascending[:, :half], ascending[:, ::-1][:, :half]
    even, odd = low + high, low - high
    if n % 2:
        even[:, -1] *= np.sqrt(0.5)  # the middle row was counted twice
    even, odd = (mean_products(part) * (half / n / 2) for part in (even, odd))
    return (even - odd).clip(-1, 1), (even + odd).clip(-1, 1)


def profile_range(profiles: list[Profile]) -> Range:
    """Return the correlations of standardised profiles at latent values of -1 and of 1."""
    d = len(profiles)
    edges = np.unique(np.abs(np.concatenate([profile.edges for profile in profiles])))
    if d > 2 and edges.size * d > MAX_PANELS_AT_ONCE:
        lower, upper = np.empty((2, d, d))
        for pair in itertools.combinations(range(d), 2):
            block = np.ix_(pair, pair)
            lower[block], upper[block] = profile_range([profiles[j] for j in pair])
        return lower, upper
    scores, weights = normal_rule(np.union1d(edges, 0), all(each.is_flat for each in profiles))
    # On a symmetric rule, weighted values behave like the rows of a sample.
    scores, weights = np.append(-scores[::-1], scores), np.append(weights[::-1], weights)
    factors = np.sqrt(weights * weights.size)
    return ascending_range(np.array([profile(scores) * factors for profile in profiles]))


def standardized_sample(ascending: Floats, labels: Labels, name: str) -> Floats:
    """Standardise ascending columns in place, or refuse a constant one."""
    for j in np.flatnonzero(ascending[:, 0] == ascending[:, -1])[:1]:
        raise ValueError(
            f"Column {labels.of(j)} of {name} is constant, so it has no correlation. Leave it out."
        )
    return standardize(ascending)


def marginal_range(risks: Marginals) -> Range:
    check_size(risks.d, risks.d, 6)
    if len(risks.distinct) == risks.d and (sample := risks.sample()) is not None:
        lower, upper = ascending_range(standardized_sample(sample, risks.labels, "marginals"))
    else:
        ends = profile_range([profile_of(marginal) for marginal in risks.distinct])
        lower, upper = (end[np.ix_(risks.index, risks.index)] for end in ends)
    for end in (lower, upper):
        np.fill_diagonal(end, 1)
    return lower, upper


def unattainable(subject: str, target: float, lower: float, upper: float) -> CorrelationError:
    return CorrelationError(
        f"{subject} is {target:.9g}, but these two marginals can only reach "
        f"[{lower:.6f}, {upper:.6f}]. Choose a value in that range."
    )


def refuse_unattainable(target: Floats, ends: Range, labels: Labels) -> None:
    lower, upper = ends
    outside = (target < lower - BOUNDARY) | (target > upper + BOUNDARY)
    for i, j in np.argwhere(np.triu(outside, 1))[:1]:
        raise unattainable(f"corr[{labels.of_pair(i, j)}]", target[i, j], lower[i, j], upper[i, j])


def attainable_correlation(marginals: Any) -> tuple[Any, Any]:
    """Return the lowest and highest Pearson correlation that each pair of marginals allows.

    A matrix within these ranges may still be out of reach as a whole.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (n, d) sample
        Each must vary and have a finite variance.

    Returns
    -------
    lower, upper : (d, d) ndarray or DataFrame
        The correlations in opposite order and in the same order. Both have a unit diagonal.

    Examples
    --------
    >>> lower, upper = nd.attainable_correlation([stats.lognorm(1), stats.lognorm(2)])
    >>> print(f"{lower[0, 1]:.6f} {upper[0, 1]:.6f}")
    -0.090100 0.665755
    """
    risks = as_marginals(marginals)
    lower, upper = (risks.labels.on_matrix(end) for end in marginal_range(risks))
    return lower, upper
