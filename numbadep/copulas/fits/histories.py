"""Real histories, which have gaps, and values that are only lower limits.

Such a value stands for all the probability above its Kaplan-Meier estimate, and a gap for all that
there is. The likelihood in ``censored.py`` takes both as it takes a tie.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Flags, Floats
from ..._input.arrays import as_numbers
from ..._input.chosen_columns import find_columns, one_for_each_row
from ..._input.containers import Container
from ..._input.labels import Labels
from ..._input.readers import as_container

FEWEST_SHARED = 10  # rows of a pair; with fewer, not even its sign is known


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


def in_known_order(columns: Floats, is_gap: Flags, is_limit: Flags) -> tuple[Floats, Flags]:
    """Return numbers to rank, and the limits that are left.

    A limit comes after the values that equal it. Those beyond all values are simply one tie.
    """
    keys = 2.0 * np.array([np.unique_inverse(column).inverse_indices for column in columns])
    keys += is_limit
    keys[is_gap] = -2
    top = np.where(is_limit, -2, keys).max(axis=1, keepdims=True) + 1
    return np.minimum(keys, top), is_limit & (keys < top)


def kaplan_meier(ending: NDArray[Any], reaching: NDArray[Any]) -> Floats:
    """Return the probability up to each step, from the rows that end at it and that last reach it.

    The steps run along the last axis.
    """
    at_risk = np.cumsum(reaching[..., ::-1], axis=-1)[..., ::-1]
    hazards = np.divide(ending, at_risk, out=np.ones(at_risk.shape), where=at_risk > 0)
    return 1 - np.cumprod(1 - hazards, axis=-1)


def check_shared_rows(is_gap: Flags, weights: Floats | None, labels: Labels) -> None:
    is_empty = is_gap.all(axis=1)
    if is_empty.any():
        raise ValueError(f"data, column {labels.of(int(is_empty.argmax()))}, is empty. Drop it.")
    present = 1.0 * ~is_gap
    shared = worth = present @ present.T
    if weights is not None:
        squares = (present * weights**2) @ present.T
        worth = ((present * weights) @ present.T) ** 2 / squares.clip(np.finfo(float).tiny)
    is_short = np.triu((worth < FEWEST_SHARED) & (shared < is_gap.shape[1]), 1)
    if is_short.any():
        i, j = np.argwhere(is_short)[0].tolist()
        weighted = "" if weights is None else f", worth {worth[i, j]:.3g} equal ones"
        raise ValueError(
            f"The columns {labels.of_pair(i, j)} of data both have a value in only "
            f"{shared[i, j]:.0f} rows{weighted}, and a fit needs {FEWEST_SHARED}. Leave one of "
            "them out."
        )
