"""Pictures of capital: its range, and its shares."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._input.arrays import as_floats
from .._input.types import Laws, Losses, Seed
from ..bounds.var import best_var, worst_var
from ..risk.allocation import Allocation
from ..risk.measures import value_at_risk
from .axes import AS_TYPED, font_size, probability_axis, titled_axes

BAR = 0.4  # the thickness of each of a risk's two
MARGIN = 0.6  # from the middle of the first and last risk to the frame
NAME_ROOM = 250  # points, for all the risks' names
MAX_TICKS = 7


def allocation(capital: Allocation, *, ax: Axes | None = None) -> Axes:
    """Show each risk's contribution to the capital, beside what it would need alone.

    Parameters
    ----------
    capital : Allocation
    ax : Axes, optional

    Examples
    --------
    >>> losses = nd.sample_copula([stats.expon()] * 3, 0.3, 5000, rng=1)
    >>> nd.plot.allocation(nd.allocate_capital(losses)).get_xlabel()
    'SCR at 99.5%'
    """
    if not isinstance(capital, Allocation):
        raise TypeError(f"capital must come from allocate_capital; got {type(capital).__name__}.")
    ax = titled_axes(ax, capital._title, "risk")
    places = np.arange(len(capital.contributions))
    alone = f"stand-alone, {np.sum(capital.standalone):,.5g} in all"
    ax.barh(places - BAR / 2, capital.standalone, BAR, color="0.8", label=alone)
    together = f"contribution, {capital.total:,.5g} in all"
    ax.barh(places + BAR / 2, capital.contributions, BAR, color="C0", label=together)
    names = capital._labels.as_text(places.size)
    ax.set_yticks(places, names, fontsize=font_size(places.size, NAME_ROOM), **AS_TYPED)
    ax.set_ylim(places[-1] + MARGIN, -MARGIN)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return ax


def var_bounds(
    marginals: Laws,
    levels: ArrayLike,
    *,
    sample: Losses | None = None,
    rng: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Show the best and worst VaR of a sum across levels.

    Parameters
    ----------
    marginals, rng
        As in ``worst_var``.
    levels : 1-D array_like
    sample : (n, d) or (n,) array_like or Weighted, optional
        Scenarios under one dependence, whose VaR is drawn between the bounds.
    ax : Axes, optional

    Examples
    --------
    >>> nd.plot.var_bounds([stats.expon()] * 3, [0.9, 0.99], rng=1).get_ylabel()
    'VaR of the total'
    """
    levels = np.sort(as_floats(levels, "levels"), axis=None)
    worst = [worst_var(marginals, level, rng=rng).value for level in levels]
    best = [best_var(marginals, level, rng=rng).value for level in levels]
    ax = titled_axes(ax, "level", "VaR of the total")
    ax.fill_between(levels, best, worst, color="0.92")
    ax.plot(levels, worst, "v-", color="C3", label="worst case")
    if sample is not None:
        ax.plot(levels, value_at_risk(sample, levels), "o-", color="black", label="sample")
    ax.plot(levels, best, "^-", color="C0", label="best case")
    step = math.ceil(levels.size / MAX_TICKS)
    probability_axis(ax, levels[::step])
    ax.legend()
    return ax
