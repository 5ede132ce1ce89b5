"""Real histories, which have gaps, and values that are only lower limits.

Such a value stands for all the probability above its Kaplan-Meier estimate, and a gap for all that
there is. The likelihood in ``censored.py`` takes both as it takes a tie.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Flags, Floats
from ..._input.labels import Labels

FEWEST_SHARED = 10  # rows of a pair; with fewer, not even its sign is known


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
