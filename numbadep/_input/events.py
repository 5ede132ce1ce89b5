"""A catastrophe model's table: which of its columns are losses, and its rates or its years."""

import numbers
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .._errors import warn
from .arrays import as_numbers, first_place, is_missing
from .chosen_columns import columns_of, one_for_each_row
from .containers import Container
from .labels import Labels
from .libraries import is_pandas
from .non_risk_columns import ONE_BY_NAME
from .sheets import as_sample
from .table import Use, read_table
from .telling_names import (
    COUNTER,
    DESCRIPTIVE,
    EVENT,
    NO_LOSS,
    PROBABILITY,
    RATE,
    SAMPLE,
    WEIGHT,
    is_named_as,
    named_as,
)


@dataclass(frozen=True)
class Events:
    """The losses of some events, and the rate or the year of each."""

    losses: Floats  # (d, events)
    keys: Any  # (events,): the rates or the years, not yet checked
    labels: Labels  # of the losses
    container: Container
    year_weight: Any  # what a column gives as the weight of every year, if there is one

    def warn_of_split_events(self, years: Integers | int, harm: str) -> None:
        """Warn if an event has several rows in one year, as when it is split by region."""
        for name, ids in _vectors_named_as(EVENT, self.container).items():
            keys = zip(np.broadcast_to(years, len(ids)).tolist(), ids.tolist(), strict=True)
            if len(set(keys)) < len(ids):
                warn(
                    f"Some rows of events have the same {name!r}, but {harm}, which understates "
                    "the tail. If they are parts of one event, first add them up.",
                    UserWarning,
                )

    def warn_unless_weighted_as(self, n: int) -> None:
        weight = self.year_weight
        is_a_chance = isinstance(weight, numbers.Real) and 0 < float(weight) < 1
        if is_a_chance and abs(n * weight - 1) > ONE_BY_NAME:
            warn(
                f"events gives each year the weight {weight:g}, as if {1 / weight:,.0f} years were "
                f"simulated, but n is {n:,}. Every chance is off by that factor.",
                UserWarning,
            )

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


def read_events(events: Any, choice: Any, option: str) -> Events:
    """``choice`` names the column or the index of rates or of years, or is a vector of them."""
    container = as_sample(events, "events")
    if len(container.shape) not in (1, 2):
        raise ValueError(f"events must have a row for each event; got shape {container.shape}.")
    keys, _, place = one_for_each_row(container, choice, option, "events")
    names = container.labels.names or ()
    ids = [j for kind in (COUNTER, SAMPLE, DESCRIPTIVE) for j in named_as(kind, names)]
    ids = [j for j in ids if not _has_fractions(container.entries(j))]
    weights = [j for j in named_as(WEIGHT, names) if _is_constant(container.entries(j))]
    places = [j for j in range(container.d) if j not in (place, *ids, *weights)]
    if not places:
        raise ValueError(f"events has no column of losses. Its columns are {list(names)}.")
    chosen = columns_of(container, places)
    losses = np.empty((len(places), 0))
    if container.shape[0]:
        losses = read_table(chosen, "events", Use.VALUES, vector=True).columns
    _warn_of_other_figures(chosen.labels)
    _warn_of_samples(container)
    labels = replace(chosen.labels, library=container.labels.library)
    year_weight = container.entries(weights[0])[0] if weights and losses.size else None
    return Events(losses, keys, labels, container, year_weight)


def _has_fractions(entries: Any) -> bool:
    return entries.dtype.kind == "f" and bool((entries % 1 > 0).any())


def _is_constant(entries: Any) -> bool:
    return bool((entries == entries[:1]).all())


def _warn_of_other_figures(labels: Labels) -> None:
    names = labels.names or ()
    kinds = NO_LOSS, RATE, PROBABILITY, WEIGHT
    others = [name for name in names if any(is_named_as(kind, name) for kind in kinds)]
    if others:
        warn(
            f"The columns {others} of events look like no losses, but are added up like any "
            "other, and all the years are equally likely. Pass only the columns that you need.",
            UserWarning,
        )


def _vectors_named_as(kind: re.Pattern[str], container: Container) -> dict[Hashable, Any]:
    """Return the columns and the levels of an index that have such a name."""
    names = container.labels.names or ()
    vectors = {names[j]: container.entries(j) for j in named_as(kind, names)}
    levels = () if container.index is None else container.index.names
    for level in named_as(kind, levels):
        vectors[levels[level]] = np.asarray(container.index.get_level_values(level))
    return vectors


def _warn_of_samples(container: Container) -> None:
    for name, ids in _vectors_named_as(SAMPLE, container).items():
        if ids.dtype.kind in "iuf" and not _is_constant(ids):
            warn(
                f"events has several values of {name!r}, and the losses of all are added up. If "
                "they are samples of the same losses, pass the rows of one of them.",
                UserWarning,
            )


def checked_rates(given: Any) -> Floats:
    rates = as_numbers(given, "rate").astype(float)
    is_bad = ~(np.isfinite(rates) & (rates >= 0))
    if is_bad.any():
        (row,) = first_place(is_bad)
        raise ValueError(
            f"rate is {rates[row]:g} in row {row} of events. A rate is the mean number of times "
            "that the event occurs in a year, so it is finite and not negative."
        )
    return rates


class Years(NamedTuple):
    """The distinct years of a table, in ascending order."""

    places: Integers  # of each event's year among them
    size: int
    numbers: Integers | None  # of the years, if they are whole numbers


def checked_years(given: Any) -> Years:
    years = np.asarray(given)
    if years.dtype.kind in "mM":
        raise TypeError("year holds dates. Pass the year of each, as with column.dt.year.")
    are_missing = years != years if years.dtype != object else np.vectorize(is_missing, "?")(years)
    if are_missing.any():
        (row,) = first_place(are_missing)
        raise ValueError(f"year is missing in row {row} of events. Drop that row, or fill it in.")
    if years.dtype == object:
        years = np.array(years.tolist())
    distinct, places = np.unique_inverse(years)
    if distinct.dtype.kind == "f":
        is_broken = ~np.isfinite(distinct) | (distinct != distinct.round())
        if is_broken.any():
            raise ValueError(
                f"year must name a simulated year, and {distinct[is_broken][0]:g} is no whole "
                "number. If these are times, round them down."
            )
    are_numbers = distinct.dtype.kind in "iuf"
    return Years(places, distinct.size, distinct.astype(np.int64) if are_numbers else None)
