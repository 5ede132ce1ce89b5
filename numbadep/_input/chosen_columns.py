"""Options that pick columns of a table, or that give one entry for each of its rows."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers
from .containers import ALL, Container, Traced, find_column
from .labels import PANDAS, LabelMismatch, Labels, find_name, match_labels
from .libraries import is_flag
from .readers import as_container
from .vector import is_vector

EVERY_COLUMN = object()  # as ``columns``, which ends all doubt about them as their names would


def _is_one_label(choice: Any, container: Container) -> bool:
    if isinstance(choice, tuple) and find_name(choice, container.labels.names or ()) is not None:
        return True
    return np.isscalar(choice) or not (is_vector(choice) or hasattr(choice, "__array__"))


def _places_of(container: Container, choices: Any, option: str, name: str) -> list[int]:
    if len(getattr(choices, "shape", ())) > 1:
        raise TypeError(f"{option} must name columns of {name}, not hold them. Pass its .columns.")
    listed = [choices] if _is_one_label(choices, container) else list(choices)
    if any(map(is_flag, listed)):
        raise TypeError(f"{option} must list labels or positions of columns, not True and False.")
    return [find_column(container, choice, option, name) for choice in listed]


def find_columns(container: Container, choices: Any, option: str, name: str) -> list[int]:
    """Return the ascending places of the columns that an option names: none, one or several."""
    return [] if choices is None else sorted(set(_places_of(container, choices, option, name)))


def find_losses(container: Container, columns: Any, name: str) -> list[int]:
    """Return the places of what ``columns=`` names, in its order. A set has the table's order."""
    if columns is EVERY_COLUMN:
        return list(range(container.d))
    places = _places_of(container, columns, "columns", name)
    if not places or len(set(places)) < len(places):
        raise ValueError(f"columns must name some losses, each once; got {columns!r:.200}.")
    return sorted(places) if isinstance(columns, set) else places


class SomeColumns(Container):
    """They are read where they stand, since a library takes long to make a table of them."""

    def __init__(self, whole: Container, places: list[int]) -> None:
        self._whole = whole
        self._places = places
        self.shape = (whole.shape[0], len(places))
        self.index = whole.index
        if whole.labels.names is not None:
            names = tuple(whole.labels.names[j] for j in places)
            self.labels = Labels(names, whole.labels.library or PANDAS, whole.labels.level_names)

    def entries(self, j: int) -> NDArray[Any]:
        return self._whole.entries(self._places[j])

    def ranks(self, j: int) -> Floats | None:
        return self._whole.ranks(self._places[j])

    def is_cast_back(self, j: int) -> bool:
        return self._whole.is_cast_back(self._places[j])

    def copied(self, places: Sequence[int], rows: slice = ALL) -> Any:
        return self._whole.copied([self._places[j] for j in places], rows)

    def _own_table(self) -> Container:
        return as_container(self._whole.copied(self._places), "the columns")

    def rebuilt(self, columns: Floats, traced: Traced) -> Any:
        return self._own_table().rebuilt(columns, traced)

    def take_rows(self, rows: Integers) -> Any:
        return self._own_table().take_rows(rows)


def columns_of(container: Container, places: list[int]) -> Container:
    """Return a table of some columns."""
    return container if places == list(range(container.d)) else SomeColumns(container, places)


def find_leaders(container: Container, along: Any, name: str) -> dict[int, int]:
    """Return, for each column that moves with another, the first in that chain."""
    if along is None:
        return {}
    if not isinstance(along, Mapping):
        raise TypeError(
            f"along must be a dict from a column to the one that it moves with; got {along!r:.100}."
        )
    given = {}
    for follower, leader in along.items():
        j = find_column(container, follower, "A key of along", name)
        given[j] = find_column(container, leader, f"along[{follower!r}]", name)
    leaders = dict(given)
    for _ in given:
        leaders = {j: given.get(leader, leader) for j, leader in leaders.items()}
    circle = [container.labels.of(j) for j, leader in leaders.items() if leader in given]
    if circle:
        raise ValueError(
            f"along leads in a circle from {', '.join(circle)}. Each column must move with one "
            "that is in the hierarchy."
        )
    return leaders


class ForEachRow(NamedTuple):
    entries: NDArray[Any]
    name: Hashable
    column: int | None  # of the table, if they are one


def one_for_each_row(container: Container, choice: Any, option: str, name: str) -> ForEachRow:
    """Return the column or the level of the index that an option names, or else its own vector."""
    if not _is_one_label(choice, container):
        given = as_container(choice, option)
        return ForEachRow(_in_order_of_rows(container, given, option, name), given.name, None)
    levels: Any = () if container.index is None else container.index.names
    level = find_name(choice, levels)
    names = container.labels.names or ()
    if level is not None and find_name(choice, names) is None:
        return ForEachRow(np.asarray(container.index.get_level_values(level)), levels[level], None)
    j = find_column(container, choice, option, name)
    return ForEachRow(container.entries(j), names[j] if names else None, j)


def _in_order_of_rows(
    container: Container, given: Container, option: str, name: str
) -> NDArray[Any]:
    if given.shape != container.shape[:1]:
        raise ValueError(
            f"{option} has shape {given.shape}, but {name} has {container.shape[0]:,} rows. Give "
            "one for each row."
        )
    entries = given.entries(0)
    has_same_index = container.index is not None and container.index.equals(given.index)
    if given.index is None or has_same_index:
        return entries
    try:
        places = match_labels(given.row_labels(), option, container.row_labels(), name)
    except LabelMismatch:
        raise ValueError(
            f"{option} and {name} have different indexes, so it is unclear which entry belongs to "
            f"which row. To match them by position, pass {option}.to_numpy()."
        ) from None
    return entries if places is None else entries[places]
