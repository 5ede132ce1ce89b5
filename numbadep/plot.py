"""Plots, on Matplotlib. Each draws on ``ax``, or on a new figure, and returns the axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ._input.arrays import as_floats
from ._input.labels import Labels
from ._input.options import Seed, check_choice
from ._input.table import Use, as_table
from ._kernels.compiler import Floats
from ._runtime.columns import argsort_columns, mid_ranks, scatter_columns
from .correlation.matrix import read_correlation, read_own_correlation
from .marginals.polynomial import PolynomialNormal
from .marginals.reading import as_marginal
from .rearrangement.mcmc import ChainRearrangement
from .rearrangement.result import Rearrangement
from .rearrangement.target_sum import SumFit
from .risk.bounds.var import best_var, worst_var
from .risk.measures import value_at_risk
from .sampling.matching import MatchResult
from .sampling.norta import Norta

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.patches import Rectangle
except ImportError as error:
    raise ImportError("numbadep.plot needs Matplotlib, which the 'plot' extra installs.") from error

__all__ = [
    "convergence",
    "correlation",
    "pairs",
    "polynomial_fit",
    "sum_fit",
    "traces",
    "var_bounds",
]

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
MAX_PAIRED_COLUMNS = 30
MAX_POINTS = 4000
UNIT = (0.0, 1.0)


def _axes(ax: Axes | None, x: str, y: str, side: float | None = None) -> Axes:
    if ax is None:
        ax = pyplot.subplots(figsize=side and (side + 1, side), layout="constrained")[1]
    ax.set_xlabel(x, **AS_TYPED)
    ax.set_ylabel(y, **AS_TYPED)
    return ax


def _names(labels: Labels, d: int) -> list[str]:
    if labels.names is None:
        return [f"column {j}" for j in range(d)]
    return list(map(str, labels.names))


def _name_ticks(ax: Axes, across: Sequence[str], down: Sequence[str]) -> None:
    """Name the unit cells of a grid that begins at the top left."""
    size = min(10, 130 / len(across))
    tilt: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(np.arange(len(across)) + 0.5, across, fontsize=size, **tilt, **AS_TYPED)
    ax.set_yticks(np.arange(len(down)) + 0.5, down, fontsize=size, **AS_TYPED)
    ax.set(xlim=(0, len(across)), ylim=(len(down), 0), aspect="equal")


def _shown_range(column: Floats) -> tuple[float, float]:
    """Leave out the outer 0.1% on each side, which would squeeze the rest into a corner."""
    low, high = np.quantile(column, [0.001, 0.999], method="inverted_cdf")
    margin = 0.0 if low < high else max(abs(low) / 100, 1e-9)
    return low - margin, high + margin


def _density(ax: Axes, x: Floats, y: Floats, ranges: Any, extent: Any, bins: int) -> None:
    """Shade a panel. Ranks share one scale, relative to independence, so panels compare."""
    counts = np.histogram2d(y, x, bins, ranges[::-1])[0]
    is_ranks = all(each is UNIT for each in ranges)
    shades = counts / counts.mean() / 3 if is_ranks else np.sqrt(counts / (counts.max() or 1))
    ax.imshow(
        shades,
        "Blues",
        vmin=0,
        vmax=1,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="nearest",
    )


def pairs(sample: Any, *, scale: str = "value", ax: Axes | None = None) -> Axes:
    """Show each pair of columns: as points if they are few, and else as a density.

    Parameters
    ----------
    sample : (n, d) array_like or DataFrame
        From 2 to 30 columns. Densities of values leave out the outer 0.1% on each side.
    scale : {"value", "rank"}
        Ranks show the copula alone.
    ax : Axes, optional

    Examples
    --------
    >>> sample = nd.sample_copula([stats.expon()] * 3, 0.6, 5000, rng=1)
    >>> nd.plot.pairs(sample, scale="rank").get_xlabel()
    'rank, from 0 to 1 in each panel'
    """
    check_choice(scale, "scale", ("value", "rank"))
    table = as_table(sample, "sample", Use.RANKS if scale == "rank" else Use.VALUES)
    columns, names, d = table.columns, _names(table.labels, table.d), table.d
    if not 2 <= d <= MAX_PAIRED_COLUMNS:
        raise ValueError(f"sample must have 2 to {MAX_PAIRED_COLUMNS} columns; it has {d}.")
    if scale == "rank":
        orders = argsort_columns(table.comparable())
        columns = scatter_columns((mid_ranks(columns) - 0.5) / table.n, orders)
    ranges = [UNIT] * d if scale == "rank" else list(map(_shown_range, columns))
    bins = int(np.clip(np.sqrt(table.n / 10), 8, 100 if d == 2 else 40))
    if d == 2:
        across, down = (f"{name} (rank)" if scale == "rank" else name for name in names)
        ax = _axes(ax, across, down)
        if table.n <= MAX_POINTS:
            ax.scatter(columns[0], columns[1], s=6, alpha=0.5, linewidths=0)
        else:
            _density(ax, columns[0], columns[1], ranges, (*ranges[0], *ranges[1]), bins)
        return ax
    title = "rank, from 0 to 1 in each panel" if scale == "rank" else "value, over the range named"
    ax = _axes(ax, title, title, side=min(4 + d / 2, 12))
    for i, j in zip(*np.tril_indices(d, -1), strict=True):
        panel = j + 0.03, j + 0.97, i - 0.03, i - 0.97
        _density(ax, columns[j], columns[i], (ranges[j], ranges[i]), panel, bins)
        ax.add_patch(Rectangle((j + 0.03, i - 0.97), 0.94, 0.94, fill=False, lw=0.4))
    if scale == "value":
        names = [
            f"{name}\n{low:.3g} to {high:.3g}"
            for name, (low, high) in zip(names, ranges, strict=True)
        ]
    _name_ticks(ax, names[:-1], names[1:])
    ax.set_frame_on(False)
    return ax


def correlation(target: Any, achieved: Any, *, ax: Axes | None = None) -> Axes:
    """Show a target matrix below the diagonal, and how far the achieved one misses it above.

    Parameters
    ----------
    target : float, or (d, d) array_like or DataFrame
    achieved : (d, d) array_like or DataFrame, MatchResult or Norta
    ax : Axes, optional

    Examples
    --------
    >>> result = nd.sample_matched([stats.expon()] * 3, 0.5, 1000, rng=1)
    >>> nd.plot.correlation(0.5, result).get_xlabel()
    'below the diagonal: target'
    """
    if isinstance(achieved, MatchResult | Norta):
        achieved = achieved.achieved
    got, labels = read_own_correlation(achieved)
    d = len(got)
    wanted, labels = read_correlation(target, d, labels, free=True)
    ax = _axes(
        ax,
        "below the diagonal: target",
        "above the diagonal: achieved - target",
        min(4 + d / 3, 10),
    )
    below = np.tri(d, k=-1, dtype=bool)
    misses = np.where(below.T, got - wanted, np.nan)
    worst = np.nanmax(np.abs(misses), initial=0) or 1e-16
    ax.imshow(np.where(below, wanted, np.nan), "BrBG", vmin=-1.5, vmax=1.5, extent=(0, d, d, 0))
    image = ax.imshow(misses, "RdBu_r", vmin=-worst, vmax=worst, extent=(0, d, d, 0))
    ax.figure.colorbar(image, ax=ax, label="achieved - target", shrink=0.7)
    for i, j in np.argwhere(below & ~np.isnan(wanted) & (d <= 16)):
        ax.text(
            j + 0.5, i + 0.5, f"{wanted[i, j]:.2f}", ha="center", va="center", size=min(10, 100 / d)
        )
    _name_ticks(ax, _names(labels, d), _names(labels, d))
    return ax


def _suit_scale(ax: Axes, values: Floats) -> None:
    """Use a logarithmic axis for values that span orders of magnitude, with room for zero."""
    positive = values[values > 0]
    if values.min() >= 0 and positive.size and positive.max() > 30 * positive.min():
        if values.min() > 0:
            ax.set_yscale("log")
        else:
            ax.set_yscale("symlog", linthresh=positive.min())
            ax.set_ylim(bottom=0)


def convergence(
    result: MatchResult | Rearrangement, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Show the history of a match or a rearrangement.

    Parameters
    ----------
    result : MatchResult or Rearrangement
    label : str, optional
        A name for the legend, when several results share the axes.
    ax : Axes, optional

    Examples
    --------
    >>> nd.plot.convergence(nd.rearrange(np.arange(30).reshape(10, 3), rng=1)).get_xlabel()
    'sweep'
    """
    history, is_match = result.history, isinstance(result, MatchResult)
    unit = "step" if is_match or isinstance(result, ChainRearrangement) else "sweep"
    ax = _axes(ax, unit, "error in the correlation" if is_match else "objective")
    marker = "o" if history.size < 60 else ""
    ax.plot(np.arange(history.size) + (not is_match), history, marker=marker, label=label)
    ax.locator_params(axis="x", integer=True)
    _suit_scale(ax, history)
    if label is not None:
        lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
        for text, line in zip(ax.legend(lines, ["."] * len(lines)).get_texts(), lines, strict=True):
            text.set(text=line.get_label(), **AS_TYPED)
    return ax


def traces(result: ChainRearrangement, *, ax: Axes | None = None) -> Axes:
    """Show each chain's objective, and the value that was returned.

    Parameters
    ----------
    result : ChainRearrangement
    ax : Axes, optional

    Examples
    --------
    >>> result = nd.mcmc_rearrange(np.arange(20).reshape(5, 4) ** 2, steps=300, rng=1)
    >>> len(nd.plot.traces(result).lines)
    5
    """
    ax, (chains, length) = _axes(ax, "recorded step", "objective"), result.traces.shape
    steps = np.arange(0, length, max(1, length // MAX_POINTS))
    for chain, trace in enumerate(result.traces[:, steps], start=1):
        ax.plot(
            steps + 1, trace, lw=0.6, alpha=0.8, label=f"chain {chain}" if chains <= 8 else None
        )
    ax.axhline(result.value, color="black", ls="--", lw=1, label="returned")
    _suit_scale(ax, np.append(result.traces[:, steps], result.value))
    ax.locator_params(axis="x", nbins=5)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small", frameon=False)
    return ax


def sum_fit(fit: SumFit, target: Any, *, ax: Axes | None = None) -> Axes:
    """Show the histogram of a fitted sum against its target's.

    Parameters
    ----------
    fit : SumFit
    target : marginal
        The one that was given to ``fit_sum``.
    ax : Axes, optional

    Examples
    --------
    >>> fit = nd.fit_sum([stats.norm()] * 2, stats.norm(), 2000, rng=1)
    >>> nd.plot.sum_fit(fit, stats.norm()).get_ylabel()
    'density'
    """
    ax, wanted = (
        _axes(ax, "weighted sum", "density"),
        as_marginal(target, "target").midpoints(fit.sums.size),
    )
    edges = np.linspace(
        *_shown_range(np.append(wanted, fit.sums)), int(np.clip(wanted.size / 100, 10, 80))
    )
    got, expected = (
        np.histogram(x, edges)[0] / x.size / np.diff(edges) for x in (fit.sums, wanted)
    )
    ax.stairs(got, edges, fill=True, alpha=0.5, label=f"fitted sum (KS {fit.ks:.1e})")
    ax.stairs(expected, edges, color="black", label="target")
    ax.margins(y=0.25)
    ax.legend(loc="upper right")
    return ax


def var_bounds(
    marginals: Any, levels: Any, *, sample: Any = None, rng: Seed = None, ax: Axes | None = None
) -> Axes:
    """Show the best and worst VaR of a sum across levels.

    Parameters
    ----------
    marginals, rng
        As in ``worst_var``.
    levels : 1-D array_like
    sample : (n, d) or (n,) array_like, optional
        Scenarios under one dependence, whose VaR is drawn between the bounds.
    ax : Axes, optional

    Examples
    --------
    >>> nd.plot.var_bounds([stats.expon()] * 3, [0.9, 0.99], rng=1).get_ylabel()
    'VaR of the total'
    """
    levels = np.sort(as_floats(levels, "levels"), axis=None)
    worst, best = (
        [f(marginals, level, rng=rng).value for level in levels] for f in (worst_var, best_var)
    )
    ax = _axes(ax, "level", "VaR of the total")
    ax.fill_between(levels, best, worst, color="0.92")
    ax.plot(levels, worst, "v-", color="C3", label="worst case")
    if sample is not None:
        ax.plot(
            levels,
            [value_at_risk(sample, level) for level in levels],
            "o-",
            color="black",
            label="sample",
        )
    ax.plot(levels, best, "^-", color="C0", label="best case")
    _probability_axis(ax, levels[:: -(-levels.size // 7)])
    ax.legend()
    return ax


def _probability_axis(ax: Axes, ticks: Any) -> None:
    ax.set_xscale("logit")
    ax.set_xticks(ticks, [f"{tick:.6g}" for tick in ticks])
    ax.xaxis.minorticks_off()


def polynomial_fit(fit: PolynomialNormal, marginal: Any, *, ax: Axes | None = None) -> Axes:
    """Show a polynomial against the quantiles of its marginal, a little beyond the fitted range.

    Parameters
    ----------
    fit : PolynomialNormal
    marginal : marginal
    ax : Axes, optional

    Examples
    --------
    >>> fit = nd.PolynomialNormal.from_percentiles(stats.gamma(2))
    >>> nd.plot.polynomial_fit(fit, stats.gamma(2)).get_ylabel()
    'quantile'
    """
    low, high = special.ndtri(fit.fitted_range or (0.001, 0.999))
    scores = np.linspace(low - 0.5, high + 0.5, 400)
    below, true = special.ndtr(scores), as_marginal(marginal, "marginal").at_scores(scores)
    ax, error = (
        _axes(ax, "probability", "quantile"),
        f", error {fit.error:.1e}" if fit.error else "",
    )
    if fit.fitted_range:
        ax.axvspan(*fit.fitted_range, color="0.94", label="fitted range")
    ax.plot(below, true, color="black", label="marginal")
    ax.plot(
        below,
        fit._of_scores(scores),
        "--",
        color="C1",
        label=f"degree {fit.coefficients.size - 1}{error}",
    )
    _probability_axis(
        ax, [p for p in (1e-4, 0.01, 0.1, 0.5, 0.9, 0.99, 0.9999) if below[0] < p < below[-1]]
    )
    ax.legend()
    return ax
