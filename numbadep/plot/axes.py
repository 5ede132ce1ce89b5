"""Axes, their titles and their scales."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from .._kernels.compiler import Floats

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
MAX_POINTS = 4000
LEFT_OUT = 0.001  # of the values on each side
CROWDED = 0.3  # an axis turns logarithmic if nine tenths of the values take less of it than this
SHORT, DECADES = 30, 30  # a ratio between the ends that needs ticks within decades; decades ticked


@dataclass(frozen=True)
class Scale:
    """The range over which values are shown. Beyond any ``unit`` from zero, it is logarithmic."""

    low: float
    high: float
    unit: float | None = None

    @classmethod
    def suiting(cls, values: Floats) -> Self:
        levels = [LEFT_OUT, 0.05, 0.95, 1 - LEFT_OUT]
        low, inner_low, inner_high, high = np.quantile(values, levels, method="inverted_cdf")
        if low == high:
            low, high = values.min(), values.max()
        if low == high:
            margin = max(abs(low) / 100, 1e-9)
            return cls(low - margin, high + margin)
        if inner_high - inner_low >= CROWDED * (high - low):
            return cls(low, high)
        small = np.quantile(np.abs(values[values != 0]), 0.1)
        return cls(low, high, 10.0 ** math.floor(math.log10(small)))

    def edges(self, bins: int) -> Floats:
        """Return the edges of bins that look equally wide."""
        if self.unit is None:
            return np.linspace(self.low, self.high, bins + 1)
        first, last = np.arcsinh(np.array([self.low, self.high]) / self.unit)
        edges = self.unit * np.sinh(np.linspace(first, last, bins + 1))
        edges[[0, -1]] = self.low, self.high  # rounding must not leave out an atom at an end
        return edges

    def apply_to(self, ax: Axes, axis: str) -> None:
        if self.unit is None:
            return
        set_scale, ticks = (ax.set_xscale, ax.xaxis) if axis == "x" else (ax.set_yscale, ax.yaxis)
        set_scale("asinh", linear_width=self.unit)
        # Matplotlib's own ticks pile up near zero, and a short axis gets only one.
        is_short = self.high < SHORT * self.low
        steps = (1, 2, 3, 5, 7) if is_short else (1,)
        sizes = self.unit * np.outer(10.0 ** np.arange(DECADES), steps).ravel()
        ticks.set_major_locator(FixedLocator([*-sizes[::-1], 0, *sizes]))
        ticks.set_major_formatter("{x:g}")
        ticks.minorticks_off()


def titled_axes(ax: Axes | None, x: str, y: str, side: float | None = None) -> Axes:
    if ax is None:
        ax = pyplot.subplots(figsize=side and (side + 1, side), layout="constrained")[1]
    ax.set_xlabel(x, **AS_TYPED)
    ax.set_ylabel(y, **AS_TYPED)
    return ax


def name_ticks(ax: Axes, across: Sequence[str], down: Sequence[str]) -> None:
    """Name the unit cells of a grid that begins at the top left."""
    size = min(10, 130 / len(across))
    tilt: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(np.arange(len(across)) + 0.5, across, fontsize=size, **tilt, **AS_TYPED)
    ax.set_yticks(np.arange(len(down)) + 0.5, down, fontsize=size, **AS_TYPED)
    ax.set(xlim=(0, len(across)), ylim=(len(down), 0), aspect="equal")


def probability_axis(ax: Axes, ticks: Any) -> None:
    ax.set_xscale("logit")
    ax.set_xticks(ticks, [f"{tick:.6g}" for tick in ticks])
    ax.xaxis.minorticks_off()
