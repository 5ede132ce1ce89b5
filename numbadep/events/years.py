"""Placing the simulated years of a table of events among all the ``n`` years."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Integers
from .._input.arrays import first_place, is_missing, years_of_dates
from .._input.events import Events
from .._input.telling_names import role_of

UNLIKELY = 1e-9  # the chance that so many years with a loss lie so close together
WEIGHT_ROUNDING = 5.1e-7  # files give six decimals
WEIGHT_SLACK = 0.02  # relative, for those that give few digits
NUMERAL = re.compile(r"\s*[+-]?\d+(\.0*)?\s*")
DATE = re.compile(r"\s*(\d+[-/.]\w+[-/.]\d+|\d{4}[-/Q]\w+|\d\d?[-/]\d{4}).*")


class Calendar(NamedTuple):
    rows: Integers  # of each event, in the table of years
    first: int | None  # the year of row 0, if the rows follow the years' own numbers


def calendar_of(given: Any, n: int, rng: np.random.Generator) -> Calendar:
    """Give each year the row of its own number, so that the tables of one simulation line up."""
    if len(given) == 0:
        return Calendar(np.empty(0, dtype=np.int64), 1)
    years = _checked(np.asarray(given))
    distinct = _distinct(years, n)
    if distinct.size > n:
        raise ValueError(
            f"events has {distinct.size:,} distinct years, but n is {n:,}. n is the number of "
            "years that were simulated, with those that had no loss."
        )
    if distinct.dtype.kind != "i":
        # The quiet years must not come last, or two such tables would have their losses together.
        rows = np.sort(rng.choice(n, distinct.size, replace=False))
        return Calendar(rows[distinct.searchsorted(years)], None)
    lowest, highest = int(distinct[0]), int(distinct[-1])
    span = highest - lowest + 1
    run = f"The years of events run from {lowest:,} to {highest:,}"
    if span > n:
        raise ValueError(
            f"{run}, but n is {n:,}. Pass the number of years that were simulated, with those that "
            "had no loss. If the numbers are dates, pass their years. If they are mere ids, pass "
            "year=np.unique_inverse(ids)[1]."
        )
    if math.log(distinct.size) + (distinct.size - 1) * math.log(span / n) < math.log(UNLIKELY):
        raise ValueError(
            f"{run}, and so fill only a part of n={n:,}. Pass the number of years that were "
            f"simulated. If all the others were quiet, pass n={span}, and the result to "
            f"Weighted(years, out_of={n})."
        )
    first = next(first for first in (1, 0, lowest) if first <= lowest and highest < first + n)
    return Calendar(years - first, first)


def _distinct(years: NDArray[Any], n: int) -> NDArray[Any]:
    """Return them in order. The usual numbers, up to n, need no sort."""
    if years.dtype.kind == "i" and years.min() >= 0 and years.max() <= n:
        is_listed = np.zeros(n + 1, dtype=bool)
        is_listed[years] = True
        return np.flatnonzero(is_listed)
    return np.unique(years)


def _checked(years: NDArray[Any]) -> NDArray[Any]:
    """Return whole numbers, or else text."""
    if years.dtype.kind in "iu":
        return years.astype(np.int64, copy=False)
    are_missing = years != years if years.dtype != object else np.vectorize(is_missing, "?")(years)
    if are_missing.any():
        (row,) = first_place(are_missing)
        raise ValueError(f"year is missing in row {row} of events. Drop that row, or fill it in.")
    years = years_of_dates(years)
    if years.dtype == object:
        years = np.array(years.tolist())
    if years.dtype.kind in "US":
        return _of_text(years.astype(str))
    if years.dtype.kind not in "iuf":
        raise TypeError(f"year must hold whole numbers, dates or names; got {years[0]!r}.")
    is_broken = ~np.isfinite(years) | (years != years.round())
    if is_broken.any():
        raise ValueError(
            f"year must name a simulated year, and {years[is_broken][0]:g} is no whole number. If "
            "these are times, round them down."
        )
    return years.astype(np.int64)


def _of_text(years: NDArray[np.str_]) -> NDArray[Any]:
    if DATE.fullmatch(years[0]):
        raise TypeError(
            f"year holds dates as text, such as {str(years[0])!r}. Convert them first, as with "
            "pandas.to_datetime."
        )
    distinct, places = np.unique_inverse(years)
    are_numerals = np.array([bool(NUMERAL.fullmatch(each)) for each in distinct])[places]
    if are_numerals.all():
        return years.astype(float).astype(np.int64)
    if are_numerals.any():
        (row,) = first_place(~are_numerals)
        raise ValueError(
            f"year is {str(years[row])!r} in row {row} of events, and a number in others. Drop "
            "that row if it is a total or a note."
        )
    return years


def refuse_other_weights(events: Events, rows: Integers, n: int) -> None:
    """Refuse a column that gives each year a chance, unless that is 1 / n."""
    for name, entries in events.others.items():
        if role_of(name) != "weight" or entries.dtype.kind != "f":
            continue
        of_years = np.zeros(n)
        of_years[rows] = entries
        is_by_year = (of_years[rows] == entries).all()
        are_chances = entries.min() >= 0 and of_years.sum() <= 1 + WEIGHT_SLACK
        is_other = np.abs(entries - 1 / n) > WEIGHT_ROUNDING + WEIGHT_SLACK / n
        if not (is_by_year and are_chances and is_other.any()):
            continue
        if entries.min() == entries.max() > 0:
            raise ValueError(
                f"{name!r} gives each year the weight {entries[0]:g}, as if {1 / entries[0]:,.0f} "
                f"years were simulated, but n is {n:,}. Pass that number, or drop the column."
            )
        raise ValueError(
            f"{name!r} gives the years unequal weights. Add up each year's losses, as with "
            "groupby, and pass those to Weighted(years, weights, out_of=1)."
        )
