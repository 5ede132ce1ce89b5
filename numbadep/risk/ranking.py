"""The upper rows of a table, in the order of their totals."""

import numpy as np

from .._arrays import Flags, Floats
from .._input.table import Table
from .._runtime.columns import orders_of, runs_of
from .outcomes import Outcomes


def _starts_of_ties(ascending: Floats, roundings: Floats) -> Flags:
    """Mark each total that is above the one before by more than rounding."""
    gaps = np.diff(ascending)
    is_start = np.append(True, gaps > roundings[1:] + roundings[:-1])
    if is_start.all():
        return is_start
    runs = runs_of(np.cumsum(is_start))
    # Dense totals may each be that near the next. Such a chain is no tie.
    spans = ascending[runs.stops - 1] - ascending[runs.starts]
    is_chain = spans > 2 * np.maximum.reduceat(roundings, runs.starts)
    is_start[1:] |= np.repeat(is_chain, runs.lengths)[1:] & (gaps > 0)
    return is_start


class Ranking:
    """The possible rows whose totals are ``lowest`` or more, in ascending *runs* of equal totals.

    Totals that are equal but for rounding tie. Losses are in a ``unit``, so no square overflows.
    """

    def __init__(self, table: Table, totals: Outcomes, lowest: float) -> None:
        largest = table.largest_values()
        rounding_shares = table.rounding_shares()
        rows = np.flatnonzero(totals.values >= lowest - 2 * rounding_shares @ largest)
        rows = rows[totals.probabilities[rows] > 0]
        (order,) = orders_of(totals.values[np.newaxis, rows])
        self.rows = rows[order]
        self.probabilities = totals.probabilities[self.rows]
        self.squared_probabilities = totals.squared_probabilities[self.rows]
        self.variance_of_mean = totals.variance_among(self.rows)

        self.losses = table.columns.take(self.rows, axis=1)  # (d, m)
        sizes = np.abs(self.losses)
        self.unit = max(float(sizes.max()), totals.largest_size()) or 1.0
        self.losses /= self.unit

        ascending = totals.values[self.rows]
        is_start = _starts_of_ties(ascending, np.einsum("j,jm->m", rounding_shares, sizes))
        self._starts = np.flatnonzero(is_start)
        self._first_totals = ascending[self._starts]
        self.run_of_rows = np.cumsum(is_start) - 1

        # For each run:
        self.totals = self._first_totals / self.unit
        self.masses = self.sums(self.probabilities)
        self.at_least = np.cumsum(self.masses[::-1])[::-1].clip(max=1)  # the chance of it or more
        self.above = np.append(self.at_least[1:], 0)

    def run_of(self, total: float) -> int:
        return int(self._first_totals.searchsorted(total, "right")) - 1

    def sums(self, of_rows: Floats) -> Floats:
        """Add up figures of the rows within each run."""
        return np.add.reduceat(of_rows, self._starts)

    def means(self, of_rows: Floats) -> Floats:
        """Return their mean within each run."""
        return self.sums(self.probabilities * of_rows) / self.masses
