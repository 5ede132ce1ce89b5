"""The result of every rearrangement method."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Generic

import numpy as np

from .._arrays import Floats
from .._input.non_data import HoldsData
from .._input.table import Table
from .._input.types import HeldT
from .._storage import public
from .objectives import Objective, check_convex


@public
@dataclass(frozen=True, eq=False)
class Rearrangement(HoldsData, Generic[HeldT]):
    """A rearranged matrix, and how it was reached. For a stack, each field has a first axis.

    Attributes
    ----------
    matrix : (n, d) ndarray or DataFrame
        Each column is a permutation of its input, in the same dtype.
    value : float
        The objective, computed from the row sums of ``matrix`` in float64. A variance is the
        population variance.
    converged : bool
        False if the method ran out of sweeps, or the objective is not convex.
    history : ndarray
        The objective after each sweep of the best start. In a stack, a problem that rests early
        repeats its last value.

    See Also
    --------
    rearrange, block_rearrange, exact_rearrange

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.rearrange([[1, 1], [2, 2], [3, 3]], rng=0)
    Rearrangement(value=0.0, converged=True)
    """

    matrix: HeldT = field(repr=False)
    value: float
    converged: bool
    history: Floats = field(repr=False)

    _pass_instead: ClassVar[str] = "its .matrix"


def finish(
    table: Table,
    columns: Floats,
    objective: Objective,
    earlier: Floats | list[float],
    converged: bool,
) -> Rearrangement:
    """Label the rearranged columns, and take the last loss from them, not from running sums."""
    is_convex = check_convex(objective, columns)
    last_loss = objective.loss(columns.sum(axis=0))
    history = objective.values(np.append(earlier, last_loss))
    converged = converged and is_convex
    return Rearrangement(table.rebuild(columns), float(history[-1]), converged, history)
