"""What the sweep's calls are given: each kind of data, in each container, small and large."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import polars as pl
from scipy import stats

from ..case import Call

CORR = 0.07  # low enough for every kind of data to attain
LEVEL = 0.99


@dataclass(frozen=True)
class Input:
    """A sample of ``n`` rows and ``d`` columns, with laws and a matrix of the same width."""

    data: str
    container: str
    n: int
    d: int

    def __str__(self) -> str:
        return f"{self.data}, {self.container}, {self.n:,} x {self.d}"

    @cached_property
    def array(self) -> np.ndarray:
        rng = np.random.default_rng(0)
        if self.data == "counts":
            return rng.poisson(np.linspace(0.5, 5, self.d), (self.n, self.d)).astype(float)
        values = rng.lognormal(0, 0.5, (self.n, self.d))
        if self.data == "rare":
            values *= rng.random(values.shape) < np.geomspace(0.03, 1, self.d)
        return values

    @cached_property
    def table(self):
        return self.like(self.array)

    @cached_property
    def labels(self) -> list:
        return [j if self.container == "array" else f"risk {j}" for j in range(self.d)]

    @cached_property
    def plain_corr(self) -> np.ndarray:
        return CORR + (1 - CORR) * np.eye(self.d)

    @cached_property
    def corr(self):
        return self.matrix_like(self.plain_corr)

    @cached_property
    def plain_laws(self) -> list:
        if self.data == "counts":
            return [stats.poisson(mean) for mean in np.linspace(0.5, 5, self.d)]
        families = (stats.lognorm, lambda s: stats.gamma(1 / s), lambda s: stats.weibull_min(1 / s))
        return [families[j % 3](s) for j, s in enumerate(np.linspace(0.2, 0.7, self.d))]

    @cached_property
    def laws(self) -> list | dict:
        if self.container == "array":
            return self.plain_laws
        return dict(zip(self.labels, self.plain_laws, strict=True))

    def like(self, values: np.ndarray):
        """Put values into the container, as a baseline must do with its result."""
        if self.container == "array":
            return values
        labels = self.labels[: values.shape[1]]
        if self.container == "pandas":
            return pd.DataFrame(values, columns=labels, copy=False)
        return pl.from_numpy(values, schema=labels, orient="row")

    def matrix_like(self, values: np.ndarray):
        matrix = self.like(values)
        if self.container == "pandas":
            matrix.index = matrix.columns
        return matrix


# From an input to our call and its baseline. What it does itself is not timed.
Prepare = Callable[[Input], tuple[Call, Call]]

CONTAINERS = ("array", "pandas", "Polars")
SHAPES = ((700, 7), (130_000, 9))
TABLES = [
    *(Input("smooth", container, *shape) for shape in SHAPES for container in CONTAINERS),
    *(Input(data, "array", *shape) for shape in SHAPES for data in ("counts", "rare")),
    Input("smooth", "pandas", 9000, 60),
]
SMOOTH_TABLES = [each for each in TABLES if each.data == "smooth"]
# Laws come in a list or a dict, and never in a frame.
LAWS = [each for each in TABLES if each.container != "Polars" and each.data != "rare"]
MATRICES = [Input("smooth", container, 0, d) for d in (7, 130) for container in CONTAINERS]
FEW_AND_MANY_LAWS = [Input("smooth", "array", 0, 3), Input("smooth", "pandas", 0, 17)]
