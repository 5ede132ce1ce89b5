"""What the theorem in ``docs/convergence.md`` says of the plain iteration.

On an infinite sample, each pair's correlation is a known curve of its latent value. Each step then
multiplies that pair's error by ``1 - slope``. So the iteration converges if every slope lies
between 0 and 2, and no iterate leaves the valid matrices.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats
from .._input.types import ArrayOrFrame, Laws, Matrix
from .._runtime.progress import shows_progress, tracked
from .._storage import public
from ..correlation.matrix import (
    ZERO_EIGENVALUE,
    factor,
    factor_or_none,
    from_upper,
    read_correlation,
    smallest_eigenvalue,
    upper_pairs,
)
from ..latent.curves import SeriesCurves
from ..latent.hermite_series import Expansion, Link
from ..marginals.moments import TooHeavy
from ..marginals.reading import as_marginals

SLOPE_GRID = np.linspace(-1, 1, 33)  # places in each pair's interval at which slopes are checked
FOLLOWED_STEPS = 200
ARRIVED = 1e-8  # from the solution, in every latent value
STILL_SHRINKING = 0.9999  # the share of the gap that two steps may leave; a cycle leaves all of it


@public
@dataclass(frozen=True, eq=False)
class ConvergencePrediction:
    """How the plain iteration behaves on an infinite sample, under the Gaussian copula.

    Attributes
    ----------
    slopes : (d, d) ndarray or DataFrame
        How fast each correlation grows with its latent value, at the solution. The diagonal is 1.
    rate : float
        The factor by which the error ends up changing in each step: the largest ``|1 - slope|``.
    converges : bool
        Whether ``rate < 1``, and the solution and the iterates from ``corr`` are valid matrices.
    guaranteed : bool
        Whether the theorem's sufficient conditions hold, with the slopes checked on a grid.

    See Also
    --------
    predict_convergence

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> nd.predict_convergence([stats.uniform()] * 2, 0.5)
    ConvergencePrediction(rate=0.011..., converges=True, guaranteed=True)
    """

    slopes: ArrayOrFrame = field(repr=False)
    rate: float
    converges: bool
    guaranteed: bool


def _arrives(link: Link, target: Floats, solution: Floats, d: int) -> bool:
    """Follow the iteration itself, since an attracting solution may be out of its reach."""
    latent = target
    gaps = []
    for _ in range(FOLLOWED_STEPS):
        if factor_or_none(from_upper(latent, d)) is None:
            return False
        gaps.append(np.abs(latent - solution).max(initial=0))
        if gaps[-1] < ARRIVED:
            return True
        latent = latent - (link.correlation(latent) - target)
    return bool(gaps[-1] < STILL_SHRINKING * gaps[-3])


def _is_guaranteed(link: Link, target: Floats, solution: Floats, least_eigenvalue: float) -> bool:
    """Check the theorem's conditions. ``least_eigenvalue`` is the solution's."""
    radii = np.abs(target - solution)
    stays_valid = np.sqrt(2 * np.square(radii).sum()) < least_eigenvalue
    slopes = (link.slope(solution + place * radii) for place in SLOPE_GRID)
    return bool(stays_valid) and all((np.abs(1 - each) < 1).all() for each in slopes)


@shows_progress
def predict_convergence(
    marginals: Laws, corr: Matrix, *, progress: bool | None = None
) -> ConvergencePrediction:
    """Predict whether ``sample_matched(..., update="plain")`` converges, and how fast.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk, with a finite variance.
    corr : float, or (d, d) array_like or DataFrame
        The Pearson target.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    ConvergencePrediction

    See Also
    --------
    sample_matched, plot.convergence

    References
    ----------
    J. Komelj, an open problem on iteratively adjusting a copula's correlation matrix (ITERGENDEP),
    algorithm 2.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> prediction = nd.predict_convergence([stats.lognorm(2)] * 2, 0.8)
    >>> round(float(prediction.slopes[0, 1]), 2), prediction.converges
    (3.27, False)
    """
    risks = as_marginals(marginals)
    d = risks.d
    matrix, labels = read_correlation(corr, d, risks.labels)
    factor(matrix)
    marginals_in_turn = tracked(risks.distinct, "marginals")
    try:
        expansions = [Expansion.of_marginal(marginal) for marginal in marginals_in_turn]
    except TooHeavy as error:
        raise ValueError(f"{error.fault} No Pearson iteration converges for it.") from None
    curves = SeriesCurves(expansions, risks.index)
    link = curves.link
    target = matrix[*upper_pairs(d)]
    solution = curves.exact_latent(matrix, labels)[*upper_pairs(d)]
    slopes = link.slope(solution)
    rate = float(np.abs(1 - slopes).max(initial=0))
    least_eigenvalue = smallest_eigenvalue(from_upper(solution, d))
    guaranteed = _is_guaranteed(link, target, solution, least_eigenvalue)
    attracts = rate < 1 and least_eigenvalue > -ZERO_EIGENVALUE
    converges = guaranteed or (attracts and _arrives(link, target, solution, d))
    slope_matrix = risks.labels.on_matrix(from_upper(slopes, d))
    return ConvergencePrediction(slope_matrix, rate, converges, guaranteed)
