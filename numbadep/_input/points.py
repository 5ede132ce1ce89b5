"""Points to be transformed: a whole table of them, or just one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.compiler import Floats
from .arrays import as_numbers
from .containers import as_source
from .kinds import is_pandas
from .labels import Labels
from .named import split_names
from .sources import ArraySource
from .table import Table, as_table


@dataclass(frozen=True)
class Points:
    table: Table
    is_one: bool

    def like(self, columns: Floats, model: Labels) -> Any:
        """Return transformed ``(d, n)`` columns, named like the model, in the points' own kind."""
        own = self.table.labels
        named = model.otherwise(own)
        labels = Labels(named.names, own.library or model.library, named.level_names)
        result = labels.on_columns(columns.T)
        if not self.is_one:
            return self.table.source.with_row_labels(result)
        return result.iloc[0].rename(None) if is_pandas(result, "DataFrame") else columns[:, 0]


def read_points(values: Any, name: str) -> Points:
    labels, entries = split_names(values)
    if labels.names is None or not all(map(np.isscalar, entries)):
        source = as_source(values, name)
        if len(source.shape) >= 2:
            return Points(as_table(source, name), is_one=False)
    row = np.atleast_2d(as_numbers(entries, name))
    return Points(as_table(ArraySource(row, Labels(labels.names)), name), is_one=True)
