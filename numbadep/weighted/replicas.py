"""Sets of rows that are independent of each other, though the rows within one are not."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from .._arrays import Floats, Integers

# From some rows' gaps to a mean, and that mean, to its variance.
VarianceOfMean: TypeAlias = Callable[[Floats, float], Any]

FEWEST_REPLICAS = 5  # with fewer, an error that covers the truth would mostly be far too large


def numbered(entries: NDArray[Any], weights: Floats) -> NDArray[Any]:
    """Return each row's replica as a number from 0, in the order of their names."""
    try:
        names, numbers = np.unique(entries, return_inverse=True)
        has_gaps = (names != names).any()
    except TypeError:  # a gap among text cannot be sorted
        has_gaps = True
    if has_gaps:
        raise ValueError("replicas must name each row's replica, all by numbers or all by text.")
    count = np.count_nonzero(np.bincount(numbers, weights))
    if count < FEWEST_REPLICAS:
        raise ValueError(
            f"replicas must name at least {FEWEST_REPLICAS} independent sets of rows, whose spread "
            f"gives the errors; it names {count}."
        )
    return numbers


class Replicas:
    """A mean's variance, from what each replica adds to it."""

    def __init__(self, of_rows: NDArray[Any], probabilities: Floats) -> None:
        self.of_rows = of_rows
        self._probabilities = probabilities

    @functools.cached_property
    def _masses(self) -> Floats:
        return np.bincount(self.of_rows, self._probabilities).astype(float)

    @functools.cached_property
    def _allowance(self) -> float:
        """Few replicas tell a variance roughly. By Student's t, two errors still cover 95%."""
        count = max(1 / np.square(self._masses).sum(), FEWEST_REPLICAS)
        return count / (count - 1) * (special.stdtrit(count - 1, special.ndtr(2)) / 2) ** 2

    def variance_among(self, rows: Integers | slice) -> VarianceOfMean:
        """Do as ``Outcomes.variance_among``."""
        replicas = self.of_rows[rows].astype(np.int32)
        starts = np.arange(replicas.size + 1, dtype=np.int32)
        shape = self._masses.size, replicas.size
        # It takes figures of the rows to each replica's part of their mean.
        adder = sparse.csc_array((self._probabilities[rows], replicas, starts), shape)
        if replicas.size == self.of_rows.size:  # many means of all rows repay this layout
            adder = adder.tocsr()
        of_other_rows = self._masses - adder @ np.ones(replicas.size)

        def variance(gaps: Floats, mean: float) -> Any:
            sums = (adder @ gaps.T).T - mean * of_other_rows
            return self._allowance * np.square(sums).sum(axis=-1)

        return variance
