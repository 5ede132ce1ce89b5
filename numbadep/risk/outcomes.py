"""One figure for each scenario, such as its total, and the risk measures of those."""

import functools
import math

import numpy as np

from .._input.weighted import Odds
from .._kernels.compiler import Floats
from ..marginals.discrete import Atoms, Discrete
from ..marginals.equally_likely import lower_quantile, shortfall


class Outcomes:
    """Equally likely values."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    @property
    def probabilities(self) -> Floats:
        return np.broadcast_to(1 / self.values.size, self.values.shape)

    @property
    def squared_probabilities(self) -> Floats:
        """Each row's part in the variance of a mean, summed over the draws that it stands for."""
        return np.broadcast_to(1 / self.values.size**2, self.values.shape)

    def mean_of(self, figures: Floats) -> float:
        """Return the mean of any figures, one for each row."""
        with np.errstate(over="ignore", invalid="ignore"):
            mean = float(figures.mean())
        return mean if math.isfinite(mean) else float((figures / figures.size).sum())

    def var(self, level: float) -> float:
        return lower_quantile(self.values, level)

    def es(self, level: float) -> float:
        return shortfall(self.values, level)

    def scr(self, level: float) -> float:
        return self.mean_of(self.var(level) - self.values)

    def effective_size(self, level: float) -> int:
        """Return how many equally likely draws would see the tail at this level as well."""
        return self.values.size


class WeightedOutcomes(Outcomes):
    """Values with probabilities."""

    def __init__(self, values: Floats, odds: Odds) -> None:
        super().__init__(values)
        self._odds = odds

    @property
    def probabilities(self) -> Floats:
        return self._odds.probabilities

    @functools.cached_property
    def squared_probabilities(self) -> Floats:
        draws = np.where(self._odds.draws > 0, self._odds.draws, 1)
        return np.square(self.probabilities) / draws

    @functools.cached_property
    def _law(self) -> Discrete:
        return Discrete("losses", Atoms.of_weighted(self.values, self.probabilities))

    def mean_of(self, figures: Floats) -> float:
        return float((figures * self.probabilities).sum())

    def var(self, level: float) -> float:
        (value,) = self._law.quantile(np.array([level]), np.array([1 - level]))
        return float(value)

    def es(self, level: float) -> float:
        var = self.var(level)
        return var + self.mean_of((self.values - var).clip(0)) / (1 - level)

    def effective_size(self, level: float) -> int:
        var = self.var(level)
        is_in_tail = self.values >= var if level >= 0.5 else self.values <= var
        mass = self.probabilities[is_in_tail].sum()
        return max(round(mass / self.squared_probabilities[is_in_tail].sum()), 1)


def outcomes_of(values: Floats, odds: Odds | None) -> Outcomes:
    return Outcomes(values) if odds is None else WeightedOutcomes(values, odds)


MEASURES = {"scr": "SCR", "var": "VaR", "es": "ES"}


def title_of(measure: str, level: float) -> str:
    return f"{MEASURES[measure]} at {100 * level:.10g}%"


def figure_of(outcomes: Outcomes, measure: str, level: float) -> float:
    measures = {"scr": outcomes.scr, "var": outcomes.var, "es": outcomes.es}
    return measures[measure](level)
