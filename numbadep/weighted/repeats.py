"""Finding the scenarios that a table repeats, as when a short file is joined to many years."""

import numpy as np

from .._arrays import Floats, Integers
from .replicas import Replicas
from .weights import RowWeights

FEWEST_SCENARIOS = 50  # with fewer distinct values, a column is a count or a rating
GLANCED = 512  # rows, which tell a column of few values at next to no cost


def _scenarios_of(column: Floats) -> Integers | None:
    """Number the rows by their scenario, if every value of the column comes equally often."""
    n = column.size
    repeats = np.count_nonzero(column == column.max())
    if repeats == 1 or n % repeats or n < FEWEST_SCENARIOS * repeats:
        return None
    period = n // repeats
    if (column[period:] == column[:-period]).all():  # which tells even the zeros apart
        return np.arange(n) % period
    if np.unique(column[:: 1 + n // GLANCED]).size < FEWEST_SCENARIOS / 2:
        return None
    _, numbers, counts = np.unique(column, return_inverse=True, return_counts=True)
    if counts.size < FEWEST_SCENARIOS or (counts % repeats).any():
        return None
    # A value that several scenarios share does not say which of them a row is.
    return np.where(counts[numbers] == repeats, numbers, counts.size + np.arange(n))


def weights_of_repeats(columns: Floats) -> RowWeights | None:
    """Return equal weights whose replicas are the repeated scenarios, if any column has those."""
    found = [each for each in map(_scenarios_of, columns) if each is not None]
    if not found:
        return None
    coarsest = min(found, key=lambda numbers: np.count_nonzero(np.bincount(numbers)))
    n = columns.shape[1]
    probabilities = np.full(n, 1 / n)
    return RowWeights(probabilities, np.ones(n), False, replicas=Replicas(coarsest, probabilities))
