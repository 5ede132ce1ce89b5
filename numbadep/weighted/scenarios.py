"""Reading a sample that may be a ``Weighted``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.chosen_columns import columns_of, find_losses
from .._input.containers import ArrayContainer, Container
from .._input.labels import Labels
from .._input.libraries import is_plain_array
from .._input.misread_rows import refuse_misread_index, refuse_total_row
from .._input.readers import as_container
from .._input.sheets import as_sample
from .._input.table import Table, Use, check_columns, check_shape, read_table
from .table import Weighted
from .weights import RowWeights


@dataclass(frozen=True)
class Scenarios:
    """A checked sample, whose rows are equally likely unless they have ``row_weights``."""

    table: Table
    row_weights: RowWeights | None
    whole: Container  # the user's table, with any other columns
    places: list[int]  # of the table's columns in that

    def in_order(self, order: list[int] | None) -> Scenarios:
        """Return them with their columns in another order, if one is given."""
        if order is None:
            return self
        places = [self.places[j] for j in order]
        table = read_table(columns_of(self.whole, places), "losses", Use.VALUES, vector=True)
        return replace(self, table=table, places=places)


def whole_of(values: Any, name: str) -> Container:
    """Wrap a sample, or the table of a ``Weighted``."""
    if isinstance(values, Weighted):
        return as_container(values.table, name)
    return as_sample(values, name)


def as_scenarios(
    values: Any,
    name: str,
    use: Use,
    *,
    vector: bool = False,
    borrow: bool = False,
    columns: Any = None,
    may_have_gaps: bool = False,
) -> Scenarios:
    """Do as ``as_table``, for a function that also takes a ``Weighted``.

    Naming the ``columns`` ends all doubt about them, but not about the rows.
    """
    if is_plain_array(values) and columns is None:
        plain = ArrayContainer(values)
        table = read_table(plain, name, use, vector, borrow=borrow, may_have_gaps=may_have_gaps)
        return Scenarios(table, None, plain, list(range(table.d)))
    is_weighted = isinstance(values, Weighted)
    whole = whole_of(values, name)
    check_shape(whole, name, vector)
    places = list(range(whole.d)) if columns is None else find_losses(whole, columns, name)
    chosen = columns_of(whole, places)
    if chosen is not whole and whole.labels.names is None:  # they are known by their old places
        chosen.labels = Labels(tuple(places))
    # Rows that we drew have no strays, unless a column was added since. No capital figure writes.
    is_own = is_weighted and values._own_columns == whole.d
    borrow = borrow or (is_own and use is Use.CAPITAL)
    table = read_table(chosen, name, use, vector, borrow=borrow, may_have_gaps=may_have_gaps)
    if is_own:
        return Scenarios(table, values._row_weights, whole, places)
    given_rows = table.columns[:, : values._weights.size] if is_weighted else table.columns
    others = [] if is_weighted else sorted({*range(whole.d)} - {*places})
    # A spreadsheet's total skips the gaps.
    refuse_total_row(
        np.nan_to_num(given_rows) if may_have_gaps else given_rows, whole, others, name
    )
    if columns is None:
        check_columns(replace(table, columns=given_rows), name, use, are_outcomes=True)
    if is_weighted:
        return Scenarios(table, values._row_weights, whole, places)
    refuse_misread_index(table.columns, chosen, name, weighted=False)
    return Scenarios(table, None, whole, places)
