"""Points to be transformed: a whole table of them, or just one."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .arrays import as_numbers
from .containers import ArrayContainer, Container
from .labels import NO_LABELS, Labels, split_names
from .libraries import is_plain_array
from .readers import as_container
from .sheets import as_sample
from .table import Use, as_table, read_table


class Points(NamedTuple):
    columns: Floats  # (d, n), fresh, and in the model's order
    labels: Labels  # their own
    table: Container | None  # None for one point

    @property
    def is_one(self) -> bool:
        return self.table is None

    def like(self, columns: Floats, model: Labels) -> Any:
        """Return transformed ``(d, n)`` columns, named like the model, in the points' own kind."""
        labels = model
        if self.labels.names is not None:
            named = model.otherwise(self.labels)
            labels = Labels(named.names, self.labels.library or model.library, named.level_names)
        if self.table is None:
            return labels.on_vector(columns[:, 0])
        return self.table.with_row_labels(labels.on_columns(columns.T))


def read_points(values: Any, name: str, d: int, model: Labels, are_limits: bool = False) -> Points:
    # An optimiser gives thousands of plain vectors, which are worth a short cut.
    if is_plain_array(values) and values.shape == (d,) and math.isfinite(sum(values.tolist())):
        return Points(values.astype(float).reshape(d, 1), NO_LABELS, None)
    labels, entries = split_names(values)
    is_named_point = labels.names is not None and all(map(np.isscalar, entries))
    container = None if is_named_point else as_container(values, name)
    if container is not None and len(container.shape) < 2:
        container = None
    row = container or ArrayContainer(
        np.atleast_2d(as_numbers(entries, name)), Labels(labels.names)
    )
    if are_limits:  # which may be infinite, and on a grid may look like row numbers
        table = read_table(as_sample(row, name), name, Use.VALUES, False, may_be_infinite=True)
    else:
        table = as_table(row, name)
    return Points(table.aligned(name, d, table.n, model, "the model"), table.labels, container)
