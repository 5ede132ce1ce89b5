"""A picture of a correlation matrix beside its target."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._input.types import Matrix
from ..correlation.matrix import read_correlation, read_own_correlation
from ..joint.distribution import JointDistribution
from ..matching.match import MatchResult
from .axes import font_size, name_ticks, titled_axes

LARGEST_SIDE = 12  # inches
PALE = 1.5  # the colours run to this correlation, so that the figures on them stay legible
LEAST_MISS = 1e-16  # for the colour bar of an exact match
MOST_WITH_FIGURES = 16  # risks
FIGURE_ROOM = 100  # points, for all the figures along one side


def correlation(
    target: Matrix, achieved: Matrix | MatchResult | JointDistribution, *, ax: Axes | None = None
) -> Axes:
    """Show a target matrix below the diagonal, and how far the achieved one misses it above.

    Parameters
    ----------
    target : float, or (d, d) array_like or DataFrame
        The correlations that were asked for. A labelled matrix is matched by name.
    achieved : (d, d) array_like or DataFrame, MatchResult or JointDistribution
        Those that were reached, or a result that has them as ``achieved``.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    check_correlation, plot.pairs

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> result = nd.sample_matched([stats.expon()] * 3, 0.5, 1000, rng=1)
    >>> nd.plot.correlation(0.5, result).get_xlabel()
    'below the diagonal: target'
    """
    if isinstance(achieved, MatchResult | JointDistribution):
        achieved = achieved.achieved
    got, labels = read_own_correlation(achieved, free=True)  # a constant column gives NaN
    d = len(got)
    wanted, labels = read_correlation(target, d, labels, free=True)
    side = min(4 + d / 3, LARGEST_SIDE)
    ax = titled_axes(
        ax, "below the diagonal: target", "above the diagonal: achieved - target", side
    )
    is_below = np.tri(d, k=-1, dtype=bool)
    targets = np.where(is_below, wanted, np.nan)
    misses = np.where(is_below.T, got - wanted, np.nan)
    worst = np.nanmax(np.abs(misses), initial=0) or LEAST_MISS
    below = ax.imshow(targets, "BrBG", vmin=-PALE, vmax=PALE, extent=(0, d, d, 0))
    image = ax.imshow(misses, "RdBu_r", vmin=-worst, vmax=worst, extent=(0, d, d, 0))
    ax.figure.colorbar(image, ax=ax, label="achieved - target", shrink=0.7)
    of_target = ax.figure.colorbar(below, ax=ax, label="target", shrink=0.7, location="top")
    of_target.ax.set_xlim(-1, 1)
    if d <= MOST_WITH_FIGURES:
        size = font_size(d, FIGURE_ROOM)
        for i, j in np.argwhere(~np.isnan(targets)):
            ax.text(j + 0.5, i + 0.5, f"{wanted[i, j]:.2f}", ha="center", va="center", size=size)
    name_ticks(ax, labels.as_text(d), labels.as_text(d))
    return ax
