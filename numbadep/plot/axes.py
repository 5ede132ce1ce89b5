"""Axes, their titles and their scales."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from .._arrays import Floats

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' labels are plain text
MAX_POINTS = 4000  # that are drawn one by one
FONT_SIZE = 10  # points; many names get a smaller one
POINTS_IN_AN_INCH = 72
GRID_SHARE = 0.8  # of the axes, which is left to a grid beside its names and its colour scale
MOST_TILTED = 20  # names; more stand upright
LEFT_OUT = 0.001  # of the values on each side
OUTER = 0.05  # likewise; the values between these are the bulk
CROWDED = 0.3  # an axis turns logarithmic if the bulk takes less of it than this
SMALL = 0.1  # the share of the values other than zero that stay on its linear part, at most
SHORT = 30  # with a smaller ratio between its ends, it needs ticks within decades
DECADES = 30  # that are ticked
CONSTANT_MARGIN = 0.01  # round a constant, as a share of it
LEAST_MARGIN = 1e-9


@dataclass(frozen=True)
class Scale:
    """The range over which values are shown. Beyond any ``unit`` from zero, it is logarithmic."""

    low: float
    high: float
    unit: float | None = None

    @classmethod
    def suiting(cls, values: Floats) -> Self:
        levels = [LEFT_OUT, OUTER, 1 - OUTER, 1 - LEFT_OUT]
        low, inner_low, inner_high, high = np.quantile(values, levels, method="inverted_cdf")
        if low == high:
            low = values.min()
            high = values.max()
        if low == high:
            margin = max(CONSTANT_MARGIN * abs(low), LEAST_MARGIN)
            return cls(low - margin, high + margin)
        if inner_high - inner_low >= CROWDED * (high - low):
            return cls(low, high)
        small = np.quantile(np.abs(values[values != 0]), SMALL)
        return cls(low, high, 10.0 ** math.floor(math.log10(small)))

    def edges(self, bins: int) -> Floats:
        """Return the edges of bins that look equally wide."""
        if self.unit is None:
            return np.linspace(self.low, self.high, bins + 1)
        first, last = np.arcsinh(np.array([self.low, self.high]) / self.unit)
        edges = self.unit * np.sinh(np.linspace(first, last, bins + 1))
        edges[[0, -1]] = self.low, self.high  # rounding must not leave out an atom at an end
        return edges

    def shares(self, values: Floats) -> Floats:
        """Return how far along the range each value looks, from 0 to 1."""
        points = np.append(values, [self.low, self.high])
        if self.unit is not None:
            points = np.arcsinh(points / self.unit)
        return (points[:-2] - points[-2]) / (points[-1] - points[-2])

    def apply_to(self, ax: Axes, axis: str) -> None:
        if self.unit is None:
            return
        set_scale = ax.set_xscale if axis == "x" else ax.set_yscale
        ticks = ax.xaxis if axis == "x" else ax.yaxis
        set_scale("asinh", linear_width=self.unit)
        # Matplotlib's own ticks pile up near zero, and a short axis gets only one.
        is_short = self.high < SHORT * self.low
        steps = (1, 2, 3, 5, 7) if is_short else (1,)
        sizes = self.unit * np.outer(10.0 ** np.arange(DECADES), steps).ravel()
        ticks.set_major_locator(FixedLocator([*-sizes[::-1], 0, *sizes]))
        ticks.set_major_formatter("{x:g}")
        ticks.minorticks_off()


def titled_axes(ax: Axes | None, x: str, y: str, side: float | None = None) -> Axes:
    """Title the axes, or those of a new figure, which is square if it has a ``side`` in inches."""
    if ax is None:
        size = None if side is None else (side + 1, side)
        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.set_xlabel(x, **AS_TYPED)
    ax.set_ylabel(y, **AS_TYPED)
    return ax


def font_size(count: int, height: float) -> float:
    """Return the size at which so many lines of text fit into ``height`` points."""
    return min(FONT_SIZE, height / count)


def name_ticks(ax: Axes, across: Sequence[str], down: Sequence[str]) -> None:
    """Name the unit cells of a grid that begins at the top left."""
    inches = min(ax.get_window_extent().size) / ax.figure.dpi
    lines = max(name.count("\n") + 1 for name in across)
    size = font_size(lines * len(across), GRID_SHARE * POINTS_IN_AN_INCH * inches)
    tilt: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    if len(across) > MOST_TILTED:
        tilt = {"rotation": 90}
    ax.set_xticks(np.arange(len(across)) + 0.5, across, fontsize=size, **tilt, **AS_TYPED)
    ax.set_yticks(np.arange(len(down)) + 0.5, down, fontsize=size, **AS_TYPED)
    ax.set(xlim=(0, len(across)), ylim=(len(down), 0), aspect="equal")


def probability_axis(ax: Axes, ticks: Any) -> None:
    ax.set_xscale("logit")
    ax.set_xticks(ticks, [f"{tick:.6g}" for tick in ticks])
    ax.xaxis.minorticks_off()
