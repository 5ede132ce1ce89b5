"""The terms in which a fit asks a copula for its likelihood."""

import abc
import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .logarithms import log_sum_exp

WIDEST_SPAN = 700  # of logarithms whose exponentials can share one scale


@dataclass
class Ranks:
    """The points ``levels[places]``. Columns share their levels, so slow functions need few."""

    levels: Floats  # probabilities, strictly between 0 and 1
    places: Integers  # (d, n)
    weights: Floats | None = None  # (n,), with a mean of 1; None if the rows count alike

    @functools.cached_property
    def hazards(self) -> Floats:
        return -np.log(self.levels)

    @functools.cached_property
    def score_products(self) -> Floats:
        """The sum over the rows of the product of each two columns' normal scores."""
        scores = special.ndtri(self.levels).take(self.places)
        if self.weights is not None:
            scores *= np.sqrt(self.weights)
        return scores.dot(scores.T)

    def sums(self, of_levels: Floats) -> Floats:
        """Add up, in each row, a figure of each level."""
        sums = of_levels.take(self.places[0])
        for places in self.places[1:]:
            sums += of_levels.take(places)
        return sums

    def log_sums(self, logs: Floats) -> Floats:
        """Do as ``sums``, in logarithms."""
        largest = logs.max()
        if largest - logs.min() > WIDEST_SPAN:
            return log_sum_exp(logs.take(self.places))
        return largest + np.log(self.sums(np.exp(logs - largest)))


class Corners(NamedTuple):
    """The points ``(levels[first], levels[second])``, each in the unit square of its ``pair``."""

    levels: Floats  # probabilities, strictly between 0 and 1
    first: Integers
    second: Integers
    pair: Integers


class Density(abc.ABC):
    """A copula's density at some ranks, for any latent correlation."""

    _ranks: Ranks

    @abc.abstractmethod
    def logs(self, latent: float | Floats) -> Floats:
        """Return its logarithm in each row. One number stands for all the pairs."""

    def mean(self, latent: float) -> float:
        """Return the mean of ``logs``."""
        return self._mean_of(self.logs(latent))

    def _mean_of(self, figures: Floats) -> float:
        weights = self._ranks.weights
        weighted = figures if weights is None else figures * weights
        return float(np.add.reduce(weighted)) / figures.size

    def mean_and_slopes(self, lower: Floats) -> tuple[float, Floats]:
        """Return the mean of ``logs`` at ``lower @ lower.T``, and its slope in each entry."""
        raise NotImplementedError
