"""One figure for each scenario, such as its total, and the quantiles and means of those."""

import functools
import math

import numpy as np

from .._arrays import Floats
from .._input.weighted import RowWeights
from ..marginals.discrete import Atoms, Discrete
from ..marginals.equally_likely import quantile_rank

# For more rows than LONG, and a lesser share of them than SHORT_TAIL, it pays to sift out the tail.
LONG = 50_000
SHORT_TAIL = 0.06
STRIDE = 61  # between the rows that are glanced at: a prime, which is in step with few patterns
SPARE = 10  # glanced rows that are kept beyond twice the tail's share


def _upper_values(values: Floats, rank: int) -> Floats:
    """Return the values from a rank up: the one of that rank first, and the rest in any order."""
    count = values.size - rank
    if values.size > LONG and count < SHORT_TAIL * values.size:
        # A glance at some rows gives a threshold that nearly always keeps enough, and few more.
        glance = values[::STRIDE]
        kept = 2 * count // STRIDE + SPARE
        threshold = np.partition(glance, -kept)[-kept]
        candidates = values[values >= threshold]
        if candidates.size >= count:
            values = candidates
    return np.partition(values, -count)[-count:]


class Outcomes:
    """Equally likely values."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    @property
    def possible_values(self) -> Floats:
        """The values, with zero for those of no probability."""
        return self.values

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
        tail = _upper_values(self.values, quantile_rank(level, self.values.size))
        return float(tail[0])

    def es(self, level: float) -> float:
        tail = _upper_values(self.values, quantile_rank(level, self.values.size))
        excesses = tail - tail[0]
        return float(tail[0] + (excesses / (self.values.size * (1 - level))).sum())

    def effective_size(self, level: float) -> int:
        """Return how many equally likely draws would see the tail at this level as well."""
        return self.values.size


class WeightedOutcomes(Outcomes):
    """Values with probabilities."""

    def __init__(self, values: Floats, row_weights: RowWeights) -> None:
        super().__init__(values)
        self._row_weights = row_weights

    @property
    def probabilities(self) -> Floats:
        return self._row_weights.probabilities

    @property
    def possible_values(self) -> Floats:
        return self.values * (self.probabilities > 0)

    @functools.cached_property
    def squared_probabilities(self) -> Floats:
        draws = np.where(self._row_weights.draws > 0, self._row_weights.draws, 1)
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


def outcomes_of(values: Floats, row_weights: RowWeights | None) -> Outcomes:
    return Outcomes(values) if row_weights is None else WeightedOutcomes(values, row_weights)
