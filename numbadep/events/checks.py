"""Refusing rates that are none, and tables with several rows for one occurrence of an event."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers
from .._input.arrays import as_numbers, first_place
from .._input.events import Events
from .._input.telling_names import role_of

MANY_EVENTS = 20  # of which hardly most would each strike dozens of times a year
LONG_PERIOD = 20  # years. Any list of return periods reaches this


def checked_rates(events: Events) -> Floats:
    rates = as_numbers(events.keys, "rate").astype(float)
    is_bad = ~(np.isfinite(rates) & (rates >= 0))
    if is_bad.any():
        (row,) = first_place(is_bad)
        raise ValueError(
            f"rate is {rates[row]:g} in row {row} of events. A rate is the mean number of times "
            "that the event occurs in a year, so it is finite and not negative."
        )
    if rates.min() >= 1 and (
        role_of(events.key_name) == "curve" or _are_like_periods(rates, events)
    ):
        raise ValueError(
            f"rate looks like return periods, from {rates.min():g} to {rates.max():g} years. If "
            "each is one event's own, pass 1 / rate. For points on a curve, see \"An exceedance "
            'curve as a marginal" in the manual. If they are rates, add a row of rate 0.'
        )
    return rates


def _are_like_periods(rates: Floats, events: Events) -> bool:
    """Larger losses have longer return periods, but seldom higher rates."""
    if rates.size < 3 or rates.max() < LONG_PERIOD:
        return False
    if rates.size >= MANY_EVENTS and np.median(rates) >= LONG_PERIOD:
        return True
    in_order = rates[np.argsort(events.losses.sum(axis=0))]
    half = rates.size // 2
    is_rising = np.median(in_order[-half:]) > 2 * np.median(in_order[:half])
    return bool(is_rising and np.ptp(events.losses) > 0)


def _codes(entries: NDArray[Any]) -> Integers:
    """Number the distinct entries, whatever they are."""
    if entries.dtype != object:
        return np.unique_inverse(entries).inverse_indices
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(str(each), len(numbers)) for each in entries.tolist()])


def _crossed(first: Integers, second: Integers) -> Integers:
    return _codes(first * (second.max() + 1) + second)


def _names_versions(name: Hashable, entries: NDArray[Any]) -> bool:
    """Tell whether a column is called a sample's, or holds such words as GU and GR."""
    words = (
        set(map(str, entries[:: 1 + entries.size // 1000])) if entries.dtype.kind in "OU" else ()
    )
    bases = [word for word in words if role_of(word) in ("gross", "net")]
    return role_of(name) == "sample" or len(bases) > 1


def refuse_repeated_events(events: Events, years: Integers | None, is_summed: bool) -> None:
    """Refuse rows that are versions or parts of one occurrence. ``years`` is None with rates.

    An event may well strike twice in a year, so there the rows must repeat by some system.
    """
    versioned = [name for name, entries in events.others.items() if _names_versions(name, entries)]
    codes = {
        name: _codes(entries)
        for name, entries in events.others.items()
        if entries.dtype.kind != "f" or name in versioned or not (entries % 1 > 0).any()
    }
    codes = {name: each for name, each in codes.items() if each.any() or role_of(name) == "event"}
    if not codes:
        return
    m = events.losses.shape[1]
    named = [name for name in codes if role_of(name) == "event"]
    unnamed = [name for name in codes if name not in versioned]
    event = named[0] if named else max(unnamed, key=lambda name: codes[name].max(), default=None)
    alike = np.zeros(m, dtype=np.int64)
    groups = _crossed(alike if years is None else years, codes.pop(event, alike))
    count = groups.max() + 1
    if count == m:
        return
    for name, versions in sorted(codes.items(), key=lambda item: item[1].max()):
        told_apart = _crossed(groups, versions).max() + 1
        is_in_most = 2 * np.bincount(versions).max() > count
        is_in_all = told_apart == m == count * (versions.max() + 1)
        is_regular = name in versioned or is_in_all or (named and is_in_most)
        if told_apart > count and is_regular:
            raise ValueError(
                f"events has several rows for one event, which {name!r} tells apart. If they are "
                "samples, quantiles or perspectives of one loss, pass only the rows with one value "
                f"of {name!r}. If they are parts of it, add them up first, as with groupby. "
                f"If they are separate events, drop {name!r} and any ids that they share."
            )
    if named and (years is None or (not is_summed and 2 * count <= m)):
        raise ValueError(
            f"Some rows of events have the same {event!r}, but would be taken for separate events, "
            "which understates the tail. If they are parts of one, add them up first, as with "
            f"groupby. If they are separate, drop {event!r}."
        )
