"""A catastrophe model's table: its losses, its rates or years, and what its other columns hold."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats
from .chosen_columns import columns_of, find_losses, one_for_each_row
from .containers import Container
from .labels import Labels, a_few
from .libraries import is_pandas
from .misread_rows import refuse_total_row
from .sheets import as_sample
from .table import Use, check_shape, read_table
from .telling_names import role_of


@dataclass(frozen=True)
class Events:
    """The losses of some events, and the rate or the year of each."""

    losses: Floats  # (d, events)
    keys: Any  # (events,): the rates or the years, not yet checked
    key_name: Hashable
    labels: Labels  # of the losses
    container: Container
    others: dict[Hashable, Any]  # the entries of each other column, and level of the index

    def in_kind(self, annual: Floats, first_year: int | None = None) -> Any:
        """Return ``(d, n)`` annual losses in the user's kind of table."""
        if len(self.container.shape) == 1:
            table = self.container.like_column(annual[0])
        else:
            table = self.labels.on_columns(annual.T)
        if first_year is not None and is_pandas(table, "DataFrame", "Series"):
            table.index += first_year
            table.index.name = "year"
        return table


def read_events(events: Any, columns: Any, choice: Any, option: str) -> Events:
    """``choice`` names the column or the index of rates or of years, or is a vector of them."""
    container = as_sample(events, "events")
    check_shape(container, "events", vector=True, row="event")
    keys, key_name, key_place = one_for_each_row(container, choice, option, "events")
    names = container.labels.names or range(container.d)
    places = [j for j in range(container.d) if j != key_place]
    if columns is not None:
        places = find_losses(container, columns, "events")
    elif len(places) != 1 or role_of(names[places[0]]) == "event":
        raise ValueError(
            f"Beside {option}, events has the columns {a_few((names[j] for j in places), 20)}. Say "
            "which are losses, with columns=."
        )
    if key_place in places:
        raise ValueError(f"{names[key_place]!r} is given as {option}, so leave it out of columns.")
    chosen = columns_of(container, places)
    losses = read_table(chosen, "events", Use.VALUES, vector=True).columns
    rest = [j for j in range(container.d) if j not in places]
    has_rates = option == "rate" and keys.dtype.kind == "f"  # which a row of totals adds up too
    refuse_total_row(np.vstack([losses, keys]) if has_rates else losses, container, rest, "events")
    others = {names[j]: container.entries(j) for j in rest if j != key_place}
    for level in () if container.index is None else container.index.names:
        if level not in (None, key_name):
            others[level] = np.asarray(container.index.get_level_values(level))
    labels = replace(chosen.labels, library=container.labels.library)
    return Events(losses, keys, key_name, labels, container, others)
