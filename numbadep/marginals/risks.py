"""The marginals of several risks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels
from .._runtime.columns import row_totals, sort_columns
from .base import Marginal
from .discrete import Atoms, Discrete, Empirical, WeightedData


@dataclass(frozen=True)
class Marginals:
    """The marginals of ``d`` risks. Risks with the same law share one entry."""

    distinct: list[Marginal]
    index: list[int]  # each risk's entry in distinct
    labels: Labels

    @property
    def d(self) -> int:
        return len(self.index)

    def __getitem__(self, j: int) -> Marginal:
        return self.distinct[self.index[j]]

    def among(self, places: list[int]) -> "Marginals":
        """Return only some of the risks."""
        kept, index = np.unique_inverse([self.index[j] for j in places])
        names = self.labels.names and tuple(self.labels.names[j] for j in places)
        labels = replace(self.labels, names=names)
        return Marginals([self.distinct[k] for k in kept], index.tolist(), labels)

    def sample(self) -> Floats | None:
        """Return fresh ascending columns, if all the risks are data of one length."""
        data = [each.values for each in self.distinct if isinstance(each, Empirical)]
        if len(data) < len(self.distinct) or len({values.size for values in data}) > 1:
            return None
        return np.array([data[k] for k in self.index])

    def columns(self, evaluate: Callable[[Marginal], Floats]) -> Floats:
        """Stack ``evaluate(marginal)`` for all risks, calling it once for each distinct one."""
        values = np.array([evaluate(marginal) for marginal in self.distinct])
        return values if len(self.distinct) == self.d else values[self.index]


def total_of_data(marginals: list[Marginal], name: str) -> Marginal | None:
    """Return the law of the row sums of data that kept their rows, or None if they share none."""
    columns = [each.rows for each in marginals if isinstance(each, Discrete) and each.rows]
    if len(columns) < len(marginals) or len({column.values.size for column in columns}) > 1:
        return None
    probabilities = columns[0].probabilities
    if any(np.any(column.probabilities != probabilities) for column in columns):
        return None
    totals = row_totals(np.array([column.values for column in columns]), name)
    if probabilities is None:
        return Empirical(name, sort_columns(totals[np.newaxis])[0])
    return WeightedData(name, Atoms.of_weighted(totals, probabilities), rounding=0.0)
