"""The figure whose tail is drawn: the rows' sum, or a function of the user's own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._input.arrays import as_numbers, first_place
from ..._input.labels import Labels, a_few
from ..._runtime.columns import row_totals


def checked_loss(loss: Any, labels: Labels, may_be_infinite: bool) -> Callable[[Floats], Floats]:
    """Return the loss as a function of ``(d, n)`` values, which it leaves as they are."""
    if loss is None:
        return lambda columns: row_totals(columns, "marginals")
    if not callable(loss):
        raise TypeError(f"loss must be a function of a table of rows; got {loss!r:.100}.")

    def of_columns(columns: Floats) -> Floats:
        d, n = columns.shape
        table = labels.on_columns(columns.copy().T)
        try:
            given = loss(table)
        except Exception as error:
            raise ValueError(
                f"loss raised {error!r:.200}. It is given {n:,} rows of {d} risks at once, as a "
                f"{type(table).__name__}, and must return a number for each, even far in the tails."
            ) from error
        losses = as_numbers(given, "The result of loss").astype(float)
        if losses.shape not in ((n,), (n, 1)):
            raise ValueError(
                f"loss must return one number for each row, but gave the shape {losses.shape} for "
                f"{n:,} rows of {d} risks. To add up each row, use .sum(axis=1)."
            )
        losses = losses.ravel()
        is_bad = np.isnan(losses) if may_be_infinite else ~np.isfinite(losses)
        if is_bad.any():
            (row,) = first_place(is_bad)
            raise ValueError(
                f"loss gave {losses[row]} for the row {a_few(columns[:, row].tolist(), 10)}. It "
                "must give a number for all values that the risks can take."
            )
        return losses

    return of_columns
