"""Pictures of how the columns of a sample move together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from scipy import special

from .._input.options import Seed, check_choice
from .._input.table import Use, as_table
from .._kernels.compiler import Floats
from .._runtime.columns import argsort_at_random
from ..correlation.fitting import CopulaFit
from ..correlation.matrix import read_correlation, read_own_correlation
from ..marginals.equally_likely import cell_middles, lower_quantile
from ..sampling.matching import MatchResult
from ..sampling.norta import Norta
from ..sampling.reorder import iman_conover
from .axes import MAX_POINTS, Scale, name_ticks, probability_axis, titled_axes

MAX_PAIRED_COLUMNS = 30
RANKS = Scale(0.0, 1.0)
DARKEST = 3  # times the density of independent ranks
FAINTEST = 0.25  # the shade of a cell with one row
INSET = 0.03  # of a panel in its unit cell
LOWEST_LEVEL, HIGHEST_LEVEL, LEVELS = 0.7, 0.999, 14
FEWEST_BEYOND = 10  # rows, at the highest level that is shown
SIMULATED_VALUES = 400_000


def _shades(across: Floats, up: Floats, scales: Sequence[Scale], bins: int) -> Floats:
    """Return a panel's shades, from 0 to 1. Ranks share one scale, so that panels compare."""
    counts, _, _ = np.histogram2d(up, across, [scales[1].edges(bins), scales[0].edges(bins)])
    if scales[0] is RANKS:
        return counts / counts.mean() / DARKEST
    shades = np.log1p(counts) / np.log1p(counts.max() or 1)  # so the zeros outshine nothing
    return np.where(counts > 0, shades.clip(FAINTEST), 0)


def _one_pair(ax: Axes, columns: Floats, scales: list[Scale], bins: int) -> None:
    across, up = columns
    scales[0].apply_to(ax, "x")
    scales[1].apply_to(ax, "y")
    if across.size <= MAX_POINTS:
        ax.scatter(across, up, s=6, alpha=0.5, linewidths=0)
    else:
        edges = (scale.edges(bins) for scale in scales)
        ax.pcolormesh(*edges, _shades(across, up, scales, bins), cmap="Blues", vmin=0, vmax=1)


def _all_pairs(ax: Axes, columns: Floats, scales: list[Scale], bins: int) -> None:
    side = 1 - 2 * INSET
    for i, j in zip(*np.tril_indices(len(columns), -1), strict=True):
        left, top = j + INSET, i - 1 + INSET
        ax.imshow(
            _shades(columns[j], columns[i], (scales[j], scales[i]), bins),
            "Blues",
            vmin=0,
            vmax=1,
            origin="lower",
            extent=(left, left + side, top + side, top),
            aspect="auto",
            interpolation="nearest",
        )
        ax.add_patch(Rectangle((left, top), side, side, fill=False, lw=0.4))
    ax.set_frame_on(False)


def _with_range(name: str, scale: Scale) -> str:
    shape = "" if scale.unit is None else ", log"
    return f"{name}\n{scale.low:.3g} to {scale.high:.3g}{shape}"


def pairs(sample: Any, *, scale: str = "value", ax: Axes | None = None) -> Axes:
    """Show each pair of columns: as points if they are few, and else as a density.

    Parameters
    ----------
    sample : (n, d) array_like or DataFrame
        From 2 to 30 columns. Densities of values leave out the outer 0.1% on each side, and
        heavy tails get a logarithmic axis that keeps zero.
    scale : {"value", "rank"}
        Ranks show the copula alone. Ties, such as zeros, are spread evenly over their ranks.
    ax : Axes, optional

    Examples
    --------
    >>> sample = nd.sample_copula([stats.expon()] * 3, 0.6, 5000, rng=1)
    >>> nd.plot.pairs(sample, scale="rank").get_xlabel()
    'rank, from 0 to 1 in each panel'
    """
    check_choice(scale, "scale", ("value", "rank"))
    by_rank = scale == "rank"
    table = as_table(sample, "sample", Use.RANKS if by_rank else Use.VALUES)
    d = table.d
    if not 2 <= d <= MAX_PAIRED_COLUMNS:
        raise ValueError(f"sample must have 2 to {MAX_PAIRED_COLUMNS} columns; it has {d}.")
    if by_rank:
        rng = np.random.default_rng(0)  # the same picture every time
        for column in table.comparable():
            column[argsort_at_random(column, rng)] = cell_middles(table.n)
    names = table.labels.as_text(d)
    scales = [RANKS] * d if by_rank else list(map(Scale.suiting, table.columns))
    bins = int(np.clip(np.sqrt(table.n / (10 if by_rank else 3)), 8, 100 if d == 2 else 40))
    if d == 2:
        across, up = (f"{name} (rank)" if by_rank else name for name in names)
        ax = titled_axes(ax, across, up)
        _one_pair(ax, table.columns, scales, bins)
        return ax
    title = "rank, from 0 to 1 in each panel" if by_rank else "value, over the range named"
    ax = titled_axes(ax, title, title, side=min(4 + d / 2, 12))
    _all_pairs(ax, table.columns, scales, bins)
    if not by_rank:
        names = list(map(_with_range, names, scales))
    name_ticks(ax, names[:-1], names[1:])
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
    ax = titled_axes(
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
    name_ticks(ax, labels.as_text(d), labels.as_text(d))
    return ax


def _joint_frequencies(columns: Floats, levels: Floats) -> Floats:
    """Return how often another column is above its quantile, given that one is."""
    frequencies = []
    for level in levels:
        counts = np.sum([column > lower_quantile(column, level) for column in columns], axis=0)
        others = (len(columns) - 1) * counts.sum()
        frequencies.append(counts @ (counts - 1) / others if others else np.nan)
    return np.array(frequencies)


def joint_tails(data: Any, fits: Any = (), *, rng: Seed = None, ax: Axes | None = None) -> Axes:
    """Show how often large values come together in data, and under fitted copulas.

    The height is the chance that a column is above its quantile, given that another one is. It is
    averaged over the pairs. The copulas are simulated on the data's own values, ties included.

    Parameters
    ----------
    data : (n, d) array_like or DataFrame
        At least 50 rows. For the lower tails, negate the data and fit those.
    fits : CopulaFit, or a list of them, optional
        One fit stands for all its ``candidates``.
    rng : int or numpy.random.Generator, optional
        The seed of the simulations.
    ax : Axes, optional

    Examples
    --------
    >>> data = nd.sample_copula([stats.expon()] * 2, 0.6, 500, copula=nd.Gumbel(), rng=1)
    >>> len(nd.plot.joint_tails(data, nd.fit_copula(data, "gumbel"), rng=1).lines)
    3
    """
    table = as_table(data, "data", Use.RANKS)
    if table.d < 2 or table.n < 5 * FEWEST_BEYOND:
        raise ValueError(
            f"data needs at least 2 columns and {5 * FEWEST_BEYOND} rows; its shape is "
            f"{(table.n, table.d)}."
        )
    fits = list(fits.candidates.values() or [fits]) if isinstance(fits, CopulaFit) else list(fits)
    if not all(isinstance(fit, CopulaFit) for fit in fits):
        raise TypeError("fits must be a result of fit_copula, or a list of them.")
    columns = table.comparable()
    highest = min(1 - FEWEST_BEYOND / table.n, HIGHEST_LEVEL)
    logits = np.linspace(special.logit(LOWEST_LEVEL), special.logit(highest), LEVELS)
    levels = special.expit(logits)
    repeats = max(SIMULATED_VALUES // columns.size, 1)
    repeated = table.labels.on_columns(np.tile(columns, repeats).T)
    rng = np.random.default_rng(rng)
    ax = titled_axes(ax, "level", "chance that another is above it, given that one is")
    for fit in fits:
        simulated = as_table(iman_conover(repeated, fit.corr, copula=fit.copula, rng=rng), "data")
        ax.plot(levels, _joint_frequencies(simulated.columns, levels), label=fit.family)
    ax.plot(levels, 1 - levels, ":", color="0.5", label="independent")
    ax.plot(levels, _joint_frequencies(columns, levels), "o", color="black", label="data")
    probability_axis(ax, [p for p in (0.7, 0.8, 0.9, 0.95, 0.99, 0.995, 0.999) if p <= highest])
    ax.set_ylim(bottom=0)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    return ax
