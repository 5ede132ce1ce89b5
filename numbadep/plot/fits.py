"""Pictures of a fitted law beside its target."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from .._arrays import Floats
from .._input.types import Law
from ..marginals.base import Marginal
from ..marginals.discrete import Empirical
from ..marginals.polynomial import PolynomialNormal
from ..marginals.reading import as_marginal
from ..rearrangement.target_sum import SumFit
from .axes import Scale, probability_axis, titled_axes

ROWS_IN_A_BIN = 100  # on average
FEWEST_BINS = 9
MOST_BINS = 79
USUAL_RANGE = (0.001, 0.999)  # of the probabilities, for a polynomial that was not fitted
BEYOND = 0.5  # normal scores that are shown on either side of that range
POINTS = 400
TICKS = (1e-4, 0.01, 0.1, 0.5, 0.9, 0.99, 0.9999)


def sum_fit(fit: SumFit, target: Law, *, ax: Axes | None = None) -> Axes:
    """Show the histogram of a fitted sum against its target's.

    Parameters
    ----------
    fit : SumFit
        From ``fit_sum``.
    target : marginal
        The one that was given to ``fit_sum``.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    fit_sum

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> fit = nd.fit_sum([stats.norm()] * 2, stats.norm(), 2000, rng=1)
    >>> nd.plot.sum_fit(fit, stats.norm()).get_ylabel()
    'density'
    """
    wanted = as_marginal(target, "target").midpoints(fit.sums.size)
    scale = Scale.suiting(np.append(wanted, fit.sums))
    bins = int(np.clip(wanted.size / ROWS_IN_A_BIN - 1, FEWEST_BINS, MOST_BINS))
    edges = scale.edges(bins)
    is_linear = scale.unit is None
    ax = titled_axes(ax, "weighted sum", "density" if is_linear else "share of the rows")
    scale.apply_to(ax, "x")

    def heights(sums: Floats) -> Floats:
        counts, _ = np.histogram(sums, edges)
        return counts / sums.size / (np.diff(edges) if is_linear else 1)

    label = f"fitted sum (KS {fit.ks:.1e})"
    ax.stairs(heights(fit.sums), edges, fill=True, alpha=0.5, label=label)
    ax.stairs(heights(wanted), edges, color="black", label="target")
    ax.margins(y=0.25)
    ax.legend(loc="upper right")
    return ax


def _legend_of(fit: PolynomialNormal, law: Marginal) -> str:
    """Name the degree and the error. A fit to data counts only what chance cannot explain."""
    degree = f"degree {fit.coefficients.size - 1}"
    if fit.error is None:
        return degree
    if not isinstance(law, Empirical):
        return f"{degree}, error {fit.error:.1e}"
    if fit.error == 0:
        return f"{degree}, within the data's sampling error"
    return f"{degree}, {fit.error:.1e} beyond the data's sampling error"


def polynomial_fit(fit: PolynomialNormal, marginal: Law, *, ax: Axes | None = None) -> Axes:
    """Show a polynomial against the quantiles of its marginal, a little beyond the fitted range.

    Parameters
    ----------
    fit : PolynomialNormal
        From ``from_percentiles`` or ``from_pwm``.
    marginal : marginal
        The law or the data that it was fitted to.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    PolynomialNormal

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> fit = nd.PolynomialNormal.from_percentiles(stats.gamma(2))
    >>> nd.plot.polynomial_fit(fit, stats.gamma(2)).get_ylabel()
    'quantile'
    """
    law = as_marginal(marginal, "marginal")
    low, high = special.ndtri(fit.fitted_range or USUAL_RANGE)
    scores = np.linspace(low - BEYOND, high + BEYOND, POINTS)
    below = special.ndtr(scores)
    true = law.at_scores(scores)
    ax = titled_axes(ax, "probability", "quantile")
    if fit.fitted_range:
        ax.axvspan(*fit.fitted_range, color="0.94", label="fitted range")
    ax.plot(below, true, color="black", label="marginal")
    ax.plot(below, fit._of_scores(scores), "--", color="C1", label=_legend_of(fit, law))
    probability_axis(ax, [tick for tick in TICKS if below[0] < tick < below[-1]])
    ax.legend()
    return ax
