"""Finding the scenarios that a table repeats, as when a short file is joined to many years."""

import numpy as np

from .._arrays import Floats, Integers
from .replicas import Replicas
from .weights import RowWeights

FEWEST_SCENARIOS = 50  # with fewer distinct values, a column is a count or a rating
GLANCED = 512  # rows, which tell a column of few values at next to no cost


def _scenarios_of(column: Floats) -> Integers | None:
    """Number the rows by their scenario, if every value of the column comes equally often.

    The last round of the file may be cut short.
    """
    n = column.size
    is_highest = column == column.max()
    repeats = np.count_nonzero(is_highest)
    if repeats == 1 or n < FEWEST_SCENARIOS * (repeats - 1):
        return None
    period = int(np.diff(np.flatnonzero(is_highest)[:2])[0])
    if FEWEST_SCENARIOS <= period <= n - FEWEST_SCENARIOS and np.array_equal(
        column[period:], column[:-period]
    ):
        return np.arange(n) % period  # which tells even the zeros apart
    if n % repeats and abs(np.count_nonzero(column == column[n // 2]) - repeats) > 1:
        return None
    if np.unique(column[:: 1 + n // GLANCED]).size < FEWEST_SCENARIOS / 2:
        return None
    _, numbers, counts = np.unique(column, return_inverse=True, return_counts=True)
    if counts.size < FEWEST_SCENARIOS:
        return None
    if counts.min() > 1 and np.ptp(counts) <= 1:
        return numbers
    if (counts % repeats).any():
        return None
    # A value that several scenarios share does not say which of them a row is.
    return np.where(counts[numbers] == repeats, numbers, counts.size + np.arange(n))


def weights_of_repeats(columns: Floats, given: RowWeights | None) -> RowWeights | None:
    """Return weights whose replicas are the repeated scenarios, if any column has those."""
    if given is not None and (given.replicas or given.are_ratios or given.is_exact):
        return None
    if given is not None and (given.draws > 1).any():  # counts say how rows repeat
        return None
    found = [each for each in map(_scenarios_of, columns) if each is not None]
    if not found:
        return None
    coarsest = min(found, key=lambda numbers: np.count_nonzero(np.bincount(numbers)))
    if given is not None:
        return given._replace(replicas=Replicas(coarsest, given.probabilities))
    n = columns.shape[1]
    probabilities = np.full(n, 1 / n)
    return RowWeights(probabilities, np.ones(n), False, replicas=Replicas(coarsest, probabilities))
