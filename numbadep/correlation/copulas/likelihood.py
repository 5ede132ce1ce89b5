"""The terms in which a fit asks a copula for its likelihood."""

import abc
from typing import NamedTuple

import numpy as np

from ..._kernels.compiler import Floats, Integers


class Ranks(NamedTuple):
    """The points ``levels[places]``. Columns share their levels, so slow functions need few."""

    levels: Floats  # probabilities, strictly between 0 and 1
    places: Integers  # (d, n)


class Corners(NamedTuple):
    """The points ``(levels[first], levels[second])``, each in the unit square of its ``pair``."""

    levels: Floats  # probabilities, strictly between 0 and 1
    first: Integers
    second: Integers
    pair: Integers


class Density(abc.ABC):
    """A copula's density at some ranks, for any latent correlation."""

    @abc.abstractmethod
    def logs(self, latent: float | Floats) -> Floats:
        """Return its logarithm in each row. One number stands for all the pairs."""

    def mean_and_slopes(self, lower: Floats) -> tuple[float, Floats]:
        """Return the mean of ``logs`` at ``lower @ lower.T``, and its slope in each entry."""
        raise NotImplementedError


def log_sum_exp(terms: Floats) -> Floats:
    """Add up the rows of ``terms``, which are overwritten. SciPy takes five times as long."""
    largest = terms.max(axis=0)
    terms -= largest
    np.exp(terms, out=terms)
    return largest + np.log(terms.sum(axis=0))
