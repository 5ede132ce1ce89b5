"""Pictures of how a search went."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from ..matching.match import MatchResult
from ..rearrangement.mcmc import ChainRearrangement
from ..rearrangement.result import Rearrangement
from .axes import AS_TYPED, MAX_POINTS, titled_axes

WIDE_RATIO = 30  # between the largest and the smallest value, beyond which an axis is logarithmic
MOST_MARKED = 60  # points on a line
MOST_NAMED = 8  # chains in a legend


def _suit_scale(ax: Axes, values: Floats) -> None:
    """Use a logarithmic axis for values that span orders of magnitude, with room for zero."""
    positive = values[values > 0]
    if values.min() < 0 or positive.size == 0 or positive.max() <= WIDE_RATIO * positive.min():
        return
    if values.min() > 0:
        ax.set_yscale("log")
    else:
        ax.set_yscale("symlog", linthresh=positive.min())
        ax.set_ylim(bottom=0)


def _legend_as_typed(ax: Axes) -> None:
    """List the labelled lines. Matplotlib would hide some labels, and read others as formulas."""
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    legend = ax.legend(lines, ["."] * len(lines))
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set(text=line.get_label(), **AS_TYPED)


def convergence(
    result: MatchResult | Rearrangement, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Show the history of a match or a rearrangement.

    Parameters
    ----------
    result : MatchResult or Rearrangement
        Its ``history`` is drawn.
    label : str, optional
        A name for the legend, when several results share the axes.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    match_correlation, rearrange

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> nd.plot.convergence(nd.rearrange(np.arange(30).reshape(10, 3), rng=1)).get_xlabel()
    'sweep'
    """
    history = result.history
    is_match = isinstance(result, MatchResult)
    unit = "step" if is_match or isinstance(result, ChainRearrangement) else "sweep"
    ax = titled_axes(ax, unit, "error in the correlation" if is_match else "objective")
    marker = "o" if history.size < MOST_MARKED else ""
    first = 0 if is_match else 1  # a match records its start too
    ax.plot(first + np.arange(history.size), history, marker=marker, label=label)
    ax.locator_params(axis="x", integer=True)
    _suit_scale(ax, history)
    if label is not None:
        _legend_as_typed(ax)
    return ax


def traces(result: ChainRearrangement, *, ax: Axes | None = None) -> Axes:
    """Show each chain's objective, and the value that was returned.

    Parameters
    ----------
    result : ChainRearrangement
        From ``mcmc_rearrange``.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    mcmc_rearrange

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> result = nd.mcmc_rearrange(np.arange(20).reshape(5, 4) ** 2, steps=300, rng=1)
    >>> len(nd.plot.traces(result).lines)
    5
    """
    ax = titled_axes(ax, "recorded step", "objective")
    chains, length = result.traces.shape
    steps = np.arange(0, length, max(1, length // MAX_POINTS))
    for chain, trace in enumerate(result.traces[:, steps], start=1):
        label = f"chain {chain}" if chains <= MOST_NAMED else None
        ax.plot(steps + 1, trace, lw=0.6, alpha=0.8, label=label)
    ax.axhline(result.value, color="black", ls="--", lw=1, label="returned")
    _suit_scale(ax, np.append(result.traces[:, steps], result.value))
    ax.locator_params(axis="x", nbins=5)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small", frameon=False)
    return ax
