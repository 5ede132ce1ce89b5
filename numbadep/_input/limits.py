"""The flags of ``censored=``, which mark the values of a table that are only lower limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Flags
from .arrays import as_numbers
from .chosen_columns import find_columns, one_for_each_row
from .containers import Container
from .readers import as_container


def read_limits(censored: Any, data: Container, is_gap: Flags) -> Flags:
    """Return ``(d, n)`` flags. ``data`` lacks a ``Weighted``'s row of zeros, which is no limit."""
    is_limit = np.zeros(is_gap.shape, dtype=bool)
    n = data.shape[0]
    for j, flags in _flags_by_column(censored, data).items():
        option = f"censored, column {data.labels.of(j)},"
        if np.ndim(flags) == 0:
            raise TypeError(f"{option} must be True or False for each row; got {flags!r:.100}.")
        numbers = as_numbers(one_for_each_row(data, flags, option, "data").entries, option)
        is_other = ~np.isin(numbers, (0, 1)) & ~is_gap[j, :n]
        if is_other.any():
            row = int(is_other.argmax())
            raise ValueError(
                f"{option} must hold True or False, but has {numbers[row]} in row {row}. If those "
                "are the limits, pass values >= limits."
            )
        is_limit[j, :n] = numbers == 1
    return is_limit & ~is_gap


def _flags_by_column(censored: Any, data: Container) -> dict[int, Any]:
    if not isinstance(censored, Mapping):
        table = as_container(censored, "censored")
        names = table.labels.names
        is_by_position = names is None or data.labels.names is None
        if len(table.shape) != 2 or (is_by_position and table.d != data.d):
            raise ValueError(
                f"censored has shape {table.shape}, but must be a table of flags like data, with "
                f"the shape {data.shape}. For some columns, pass a dict: {{column: flags}}."
            )
        columns = [
            table.entries(j) if table.index is None else table.copied([j]).squeeze(axis=1)
            for j in range(table.d)
        ]
        if names is None or is_by_position:
            return dict(enumerate(columns))
        censored = dict(zip(names, columns, strict=True))
    return {
        find_columns(data, [label], "censored", "data")[0]: flags
        for label, flags in censored.items()
    }
