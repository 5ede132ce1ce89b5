"""A distribution of OpenTURNS under SciPy's names. That package is never imported."""

import functools
from typing import Any

import numpy as np

from .._arrays import Floats


def is_openturns(law: object) -> bool:
    return all(callable(getattr(law, name, None)) for name in ("computeQuantile", "getDimension"))


class OpenTurnsLaw:
    """Its own methods take and give a column for each dimension."""

    def __init__(self, law: Any) -> None:
        self._law = law
        self.isf = functools.partial(self.ppf, is_upper=True)
        self.cdf = functools.partial(_by_column, law.computeCDF)
        self.sf = functools.partial(_by_column, law.computeComplementaryCDF)
        self.pdf = functools.partial(_by_column, law.computePDF)

    def ppf(self, probabilities: Floats, is_upper: bool = False) -> Floats:
        """At 0 and 1 it gives where it cuts off its own integrals, even if the law goes on."""
        values = np.array(self._law.computeQuantile(probabilities, is_upper)).ravel()
        ends = self._law.getRange()
        if not ends.getFiniteLowerBound()[0]:
            values[probabilities == is_upper] = -np.inf
        if not ends.getFiniteUpperBound()[0]:
            values[probabilities == 1 - is_upper] = np.inf
        return values

    def pmf(self, values: Floats) -> Floats:
        return self.pdf(values) * self._law.isDiscrete()

    def atoms(self) -> tuple[Floats, Floats] | None:
        """Return the ascending values of a law that has only so many, and their probabilities."""
        if not self._law.isDiscrete() or not np.isfinite(self.ppf(np.array([0.0, 1.0]))).all():
            return None
        values = np.sort(np.ravel(self._law.getSupport()))
        return values, self.pdf(values)


def _by_column(method: Any, values: Floats) -> Floats:
    return np.array(method(np.reshape(values, (-1, 1)))).reshape(np.shape(values))
