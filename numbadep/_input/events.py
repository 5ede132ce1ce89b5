"""A catastrophe model's table: its losses, its rates or years, and what its other columns hold."""

import hashlib
import numbers
import sys
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers
from .arrays import as_numbers, is_missing
from .chosen_columns import ForEachRow, columns_of, find_losses, one_for_each_row
from .containers import Container, NarwhalsContainer, PandasContainer, find_column, row_name
from .labels import Labels, a_few
from .laws import is_law
from .libraries import NARWHALS, is_flag, is_list, is_number, is_pandas, is_plain_array
from .misread_rows import refuse_total_row
from .sheets import as_sample
from .table import Use, check_shape, read_table
from .telling_names import role_of

# The columns that a table of occurrences gains. Without the second, an event that strikes twice in
# a year could not be told from one that is listed in two parts.
YEAR, OCCURRENCE = "year", "occurrence"
MOST_COLUMNS = 5  # of one event: rate, loss, sd, exposure and id. A longer lone row holds claims


@dataclass
class Events:
    """The losses of some events, and the rate or the year of each."""

    losses: Floats  # (d, events)
    keys: Any  # (events,): the rates or the years, not yet checked
    key_name: Hashable
    labels: Labels  # of the losses
    container: Container
    others: dict[Hashable, Any]  # the entries of each other column, and level of the index
    places: list[int]  # of the losses, among the container's columns
    key_place: int | None
    deviations: dict[int, Floats]  # by row of ``losses``, not yet checked
    exposures: dict[int, Floats]  # likewise
    given_ids: NDArray[Any] | None
    ids: Integers | None  # those as numbers that seed draws
    law: Any  # of the loss, if that was given in place of a table
    are_occurrences: bool  # each row has a number of its own, so none is a part or a total

    def name_of(self, row: int) -> str:
        """Return how a message that starts with an event refers to it."""
        named = (entries for name, entries in self.others.items() if role_of(name) == "event")
        ids = next(named, None) if self.given_ids is None else self.given_ids
        name = row_name(self.container, row) if ids is None else ids[row]
        return f"The event in row {row}" if name is None else f"Event {name}, in row {row},"

    def listed(self, rows: Integers, years: Integers, losses: Floats) -> Any:
        """Return a frame of occurrences, with the other columns of their events' ``rows``."""
        container = self.container
        names = container.labels.names or range(container.d)
        if len(container.shape) == 1:
            names = ("loss" if container.name is None else container.name,)
        kept = [names[j] for j in range(container.d) if j != self.key_place]
        levels = [name for name in self.others if name not in names]
        headers = [YEAR, OCCURRENCE, *levels, *kept]
        if len(set(headers)) < len(headers):
            raise ValueError(
                f"The occurrences would have two columns named {max(headers, key=headers.count)!r}"
                ". Rename or drop that column of events."
            )
        fields: dict[Hashable, Any] = {YEAR: years, OCCURRENCE: np.arange(1, years.size + 1)}
        fields |= {names[j]: column for j, column in zip(self.places, losses, strict=True)}
        carried = [j for j in range(container.d) if j not in (*self.places, self.key_place)]
        library = container.labels.library
        if isinstance(container, NarwhalsContainer):  # its own library keeps each column's type
            taken = sys.modules[NARWHALS].from_native(container.take_rows(rows), allow_series=True)
            library = taken.implementation.value
            fields |= {names[j]: taken[names[j]].to_native() for j in carried}
        elif isinstance(container, PandasContainer) and carried:
            taken = container.take_rows(rows)
            fields |= {names[j]: taken.iloc[:, j] for j in carried}
        fields |= {name: self.others[name][rows] for name in headers if name not in fields}
        return Labels(library=library).on_fields({name: fields[name] for name in headers})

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


def read_events(
    events: Any, columns: Any, choice: Any, option: str, sd: Any, exposure: Any, event: Any
) -> Events:
    """``choice`` names the column or the index of rates or of years, or is a vector of them."""
    law = events if is_law(events) else None
    if law is not None:
        has_options = any(each is not None for each in (columns, sd, exposure, event))
        if option != "rate" or not is_number(choice) or is_flag(choice) or has_options:
            raise TypeError(
                "With a law as events, give rate as a number, the mean count in a year, and leave "
                "out columns, year, sd, exposure and event."
            )
        events, choice = np.zeros(1), [choice]
    elif is_list(events) and any(map(is_law, events[:1])):
        raise TypeError(
            "events is a list of laws, but only one law can stand for a table. Pass it without "
            "the list. For several kinds of claim, make a call for each."
        )
    container = as_sample(events, "events")
    names = container.labels.names or range(container.d)
    are_occurrences = option == "year" and _numbers_its_rows(container)
    if not are_occurrences:  # of which there may well be none
        check_shape(container, "events", vector=True, row="event")
    if option == "rate" and is_number(choice):
        _refuse_one_rate(container, choice, columns)
    keys, key_name, key_place = one_for_each_row(container, choice, option, "events")
    ids = None if event is None else one_for_each_row(container, event, "event", "events")
    deviations = _by_loss(container, sd, "sd")
    exposures = _by_loss(container, exposure, "exposure")
    uses = [(key_place, option), (None if ids is None else ids.column, "event")]
    uses += [(each.column, "sd") for each in deviations.values()]
    uses += [(each.column, "exposure") for each in exposures.values()]
    used: dict[int, str] = {}
    for j, use in uses:
        # An amount that is a small whole number, as in sd=1, reads as a column's position.
        if j is not None and used.setdefault(j, use) != use:
            raise ValueError(
                f"Column {names[j]!r} of events is given as both {used[j]} and {use}. A whole "
                "number is a column's position: for an amount, give one for each row."
            )
    places = [j for j in range(container.d) if j not in used]
    if columns is not None:
        places = find_losses(container, columns, "events")
    elif len(places) != 1 or role_of(names[places[0]]) == "event":
        raise ValueError(
            f"Beside {option}, events has the columns {a_few((names[j] for j in places), 20)}. Say "
            "which are losses, with columns=."
        )
    for j in places:
        if j in used:
            raise ValueError(f"{names[j]!r} is given as {used[j]}, so leave it out of columns.")
    chosen = columns_of(container, places)
    losses = np.empty((len(places), 0))
    if container.shape[0]:
        losses = read_table(chosen, "events", Use.VALUES, vector=True).columns
    rest = [j for j in range(container.d) if j not in places]
    if not (are_occurrences or is_plain_array(events)):  # that comes from no spreadsheet
        has_rates = option == "rate" and keys.dtype.kind == "f"  # which a row of totals adds up too
        summed = np.vstack([losses, keys]) if has_rates else losses
        refuse_total_row(summed, container, rest, "events")
    others = {names[j]: container.entries(j) for j in rest if j != key_place}
    for level in () if container.index is None else container.index.names:
        if level not in (None, key_name):
            others[level] = np.asarray(container.index.get_level_values(level))
    given = Events(
        losses=losses,
        keys=keys,
        key_name=key_name,
        labels=replace(chosen.labels, library=container.labels.library),
        container=container,
        others=others,
        places=places,
        key_place=key_place,
        deviations=_of_losses(deviations, places, "sd"),
        exposures=_of_losses(exposures, places, "exposure"),
        given_ids=None if ids is None else ids.entries,
        ids=None if ids is None else _as_ids(ids.entries),
        law=law,
        are_occurrences=are_occurrences,
    )
    if given.exposures.keys() - given.deviations.keys():
        raise TypeError("exposure only bounds a loss that has an sd. Give that too.")
    return given


def _refuse_one_rate(container: Container, rate: Any, columns: Any) -> None:
    """Refuse a number as ``rate``, unless it may well be the label or the position of a column."""
    is_a_position = isinstance(rate, numbers.Integral) and -container.d <= int(rate) < container.d
    is_a_sample = container.shape[0] == 1 and container.d > MOST_COLUMNS and columns is None
    if rate in (container.labels.names or ()) or (is_a_position and not is_a_sample):
        return
    raise ValueError(
        f"rate is {rate!r}, but must name a column of events, or have an entry for each row. For "
        f"{rate!r} claims a year that are drawn from m given ones, pass those as one column, with "
        f"rate=[{rate!r} / m] * m. Only a law as events takes one number."
    )


def _numbers_its_rows(container: Container) -> bool:
    names = container.labels.names or ()
    if OCCURRENCE not in names:
        return False
    entries = container.entries(names.index(OCCURRENCE))
    are_whole = entries.dtype.kind in "iu"
    return entries.size == 0 or (are_whole and bool(np.diff(np.sort(entries)).all()))


def _by_loss(container: Container, choice: Any, option: str) -> dict[int | None, ForEachRow]:
    """Read an option by the place of its column of losses. None stands for the only one."""
    if choice is None:
        return {}
    if not isinstance(choice, Mapping):
        return {None: _amounts(container, choice, option)}
    return {
        find_column(container, loss, f"A key of {option}", "events"): _amounts(
            container, each, option
        )
        for loss, each in choice.items()
    }


def _amounts(container: Container, choice: Any, option: str) -> ForEachRow:
    """Where columns have names, a number is likelier meant as an amount than as a position."""
    names = container.labels.names
    if names and is_number(choice) and choice not in names:
        raise ValueError(
            f"{option} is {choice!r}, but must be a column's label, or have an entry for each row. "
            f"For the same amount in all rows, pass [{choice!r}] * {container.shape[0]}."
        )
    return one_for_each_row(container, choice, option, "events")


def _of_losses(
    by_place: dict[int | None, ForEachRow], places: list[int], option: str
) -> dict[int, Floats]:
    found = {}
    for place, each in by_place.items():
        if place not in places and (place is not None or len(places) > 1):
            raise ValueError(
                f"{option} must say which of the losses in columns it belongs to, as in "
                f"{option}={{'loss': 'its {option}'}}."
            )
        j = 0 if place is None else places.index(place)
        found[j] = as_numbers(each.entries, option).astype(float)
    return found


def _as_ids(entries: NDArray[Any]) -> Integers:
    """Return a number for each id, which depends on nothing else."""
    if entries.dtype.kind in "iu":
        ids = entries.astype(np.int64)
    else:
        ids = np.array([_as_id(each, row) for row, each in enumerate(entries.tolist())], np.int64)
    ascending = np.sort(ids)
    repeated = ascending[1:][ascending[1:] == ascending[:-1]]
    if repeated.size:
        first, second = np.flatnonzero(ids == repeated[0])[:2]
        raise ValueError(
            f"event is {entries[first]} in both rows {first} and {second} of events. If they are "
            "parts of one event, add them up first. If not, give each an id of its own."
        )
    return ids


def _as_id(entry: Any, row: int) -> int:
    if is_missing(entry):
        raise ValueError(f"event is missing in row {row} of events. Give each row an id.")
    if not isinstance(entry, str) and is_number(entry) and abs(entry) < 2**63 and entry % 1 == 0:
        return int(entry)
    digest = hashlib.blake2b(str(entry).encode(), digest_size=8)  # hash() varies by process
    return int.from_bytes(digest.digest(), "little", signed=True)
