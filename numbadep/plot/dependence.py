"""A picture of each pair of a sample's columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from .._arrays import Floats
from .._input.options import as_count, check_choice
from .._input.table import Use
from .._input.types import Losses
from .._runtime.columns import orders_at_random
from ..marginals.equally_likely import cell_middles
from .axes import MAX_POINTS, Scale, name_ticks, titled_axes
from .rows import table_to_show

ScaleName: TypeAlias = Literal["value", "rank"]

MAX_POINTS_IN_A_PANEL = 500  # where there are several
LARGEST_SIDE = 12  # inches
RANKS = Scale(0.0, 1.0)
DARKEST = 3  # times the density of independent ranks
FAINTEST = 0.25  # the shade of a cell with one row
SHADING: dict[str, Any] = {"cmap": "Blues", "vmin": 0, "vmax": 1}
INSET = 0.03  # of a panel in its unit cell
# The cells of a panel:
ROWS_IN_A_RANK_CELL = 10  # on average
ROWS_IN_A_VALUE_CELL = 3  # fewer, since many of these are empty
FEWEST_BINS = 8  # along one side
MOST_BINS_OF_ONE = 100
MOST_BINS_OF_MANY = 40


def _count_bins(n: int, d: int, by_rank: bool) -> int:
    cells = n / (ROWS_IN_A_RANK_CELL if by_rank else ROWS_IN_A_VALUE_CELL)
    most = MOST_BINS_OF_ONE if d == 2 else MOST_BINS_OF_MANY
    return int(np.clip(np.sqrt(cells), FEWEST_BINS, most))


def _shades(across: Floats, up: Floats, scales: Sequence[Scale], bins: int) -> Floats:
    """Return a panel's shades, from 0 to 1. Ranks share one scale, so that panels compare."""
    counts, _, _ = np.histogram2d(up, across, [scales[1].edges(bins), scales[0].edges(bins)])
    if scales[0] is RANKS:
        return counts / counts.mean() / DARKEST
    shades = np.log1p(counts) / np.log1p(counts.max() or 1)  # so the zeros outshine nothing
    return np.where(counts > 0, shades.clip(FAINTEST), 0)


def _add_colour_scale(ax: Axes, by_rank: bool) -> None:
    most, label = (DARKEST, "rows, over those of independent ranks") if by_rank else (1, "rows")
    shades = ScalarMappable(Normalize(0, most), "Blues")
    bar = ax.figure.colorbar(shades, ax=ax, label=label, shrink=0.7)
    if not by_rank:  # each panel has a logarithmic scale of its own
        bar.set_ticks([0, FAINTEST, 1], labels=["none", "few", "most"])


def _one_pair(ax: Axes, columns: Floats, scales: list[Scale], bins: int | None) -> None:
    across, up = columns
    scales[0].apply_to(ax, "x")
    scales[1].apply_to(ax, "y")
    if bins is None:
        ax.scatter(across, up, s=6, alpha=0.5, linewidths=0)
    else:
        edges = (scale.edges(bins) for scale in scales)
        ax.pcolormesh(*edges, _shades(across, up, scales, bins), **SHADING)


def _all_pairs(ax: Axes, columns: Floats, scales: list[Scale], bins: int | None) -> None:
    side = 1 - 2 * INSET
    for i, j in zip(*np.tril_indices(len(columns), -1), strict=True):
        left = j + INSET
        top = i - 1 + INSET
        if bins is None:
            across = left + side * scales[j].shares(columns[j])
            down = top + side * (1 - scales[i].shares(columns[i]))
            ax.scatter(across, down, s=6, color="C0", alpha=0.7, linewidths=0)
        else:
            shades = _shades(columns[j], columns[i], (scales[j], scales[i]), bins)
            frame = left, left + side, top + side, top
            ax.imshow(shades, origin="lower", extent=frame, interpolation="nearest", **SHADING)
        ax.add_patch(Rectangle((left, top), side, side, fill=False, lw=0.4))
    ax.set_frame_on(False)


def _most_varied(columns: Floats, count: int) -> list[int]:
    unit = np.abs(columns).max() or 1  # so that squares cannot overflow
    deviations = np.array([(column / unit).std() for column in columns])
    return sorted(np.argsort(-deviations, kind="stable")[:count].tolist())


def _with_range(name: str, scale: Scale) -> str:
    shape = "" if scale.unit is None else ", log"
    return f"{name}\n{scale.low:.3g} to {scale.high:.3g}{shape}"


def pairs(
    sample: Losses, *, scale: ScaleName = "value", top: int = 12, ax: Axes | None = None
) -> Axes:
    """Show each pair of columns: as points if they are few, and else as a density.

    Parameters
    ----------
    sample : (n, d) array_like, DataFrame or Weighted
        At least 2 columns. Densities of values leave out the outer 0.1% on each side, and
        heavy tails get a logarithmic axis that keeps zero.
    scale : {"value", "rank"}
        Ranks show the copula alone. Ties, such as zeros, are spread evenly over their ranks.
    top : int
        Of more columns, only so many are shown: those with the largest standard deviations.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    plot.correlation, plot.joint_tails

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> sample = nd.sample_copula([stats.expon()] * 3, 0.6, 5000, rng=1)
    >>> nd.plot.pairs(sample, scale="rank").get_xlabel()
    'rank, from 0 to 1 in each panel'
    """
    check_choice(scale, "scale", get_args(ScaleName))
    by_rank = scale == "rank"
    table = table_to_show(sample, "sample", Use.RANKS if by_rank else Use.VALUES, MAX_POINTS)
    if table.d < 2:
        raise ValueError(f"sample must have at least 2 columns; it has {table.d}.")
    shown = _most_varied(table.columns, as_count(top, "top", minimum=2))
    d = len(shown)
    columns = (table.comparable() if by_rank else table.columns)[shown]
    if by_rank:
        rng = np.random.default_rng(0)  # the same picture every time
        orders = orders_at_random(columns, rng)
        np.put_along_axis(columns, orders, cell_middles(table.n), axis=1)
    names = [table.labels.as_text(table.d)[j] for j in shown]
    scales = [RANKS] * d if by_rank else list(map(Scale.suiting, columns))
    are_points = table.n <= (MAX_POINTS if d == 2 else MAX_POINTS_IN_A_PANEL)
    bins = None if are_points else _count_bins(table.n, d, by_rank)
    if d == 2:
        across, up = (f"{name} (rank)" if by_rank else name for name in names)
        ax = titled_axes(ax, across, up)
        _one_pair(ax, columns, scales, bins)
    else:
        title = "rank, from 0 to 1 in each panel" if by_rank else "value, over the range named"
        ax = titled_axes(ax, title, title, side=min(4 + d / 2, LARGEST_SIDE))
        _all_pairs(ax, columns, scales, bins)
        if not by_rank:
            names = list(map(_with_range, names, scales))
        name_ticks(ax, names[:-1], names[1:])
    if d < table.d:
        ax.set_title(f"The {d} of {table.d} columns that vary most")
    if not are_points:
        _add_colour_scale(ax, by_rank)
    return ax
