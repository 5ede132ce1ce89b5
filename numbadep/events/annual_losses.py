"""From a catastrophe model's events to a sample of years.

An event with a Poisson rate occurs a Poisson number of times in all the n years together, and each
time in any year alike. So one count is drawn for each event, and then a year for each occurrence.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Integers
from .._input.events import read_events
from .._input.options import as_count, check_choice
from .._input.types import ArrayOrFrame, Columns, Sample, Seed, Series
from .._kernels.columns.streams import DRAWN
from .._kernels.dependence.occurrences import Occurrences, place_occurrences
from .._runtime.columns import orders_of, row_totals
from .._runtime.draws import draw_seeds
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress, tracked
from .._runtime.threads import Team
from ..weighted import Weighted
from .checks import checked_rates, refuse_repeated_events
from .years import calendar_of, refuse_other_weights

Basis: TypeAlias = Literal["aggregate", "occurrence"]
ForEachEvent: TypeAlias = Hashable | ArrayLike | Series

MOST_OCCURRENCES = 1e11  # they would take minutes, and surely come of a slip
AT_ONCE = 1e8  # occurrences, between which Ctrl-C is heard
SPANS = 2  # of the years that are drawn at once; fixed, so that threads change nothing
OCCURRENCE_COST = 2  # nanoseconds


def _from_rates(
    losses: Floats, rates: Floats, n: int, is_summed: bool, rng: np.random.Generator
) -> Floats:
    with np.errstate(over="ignore"):
        expected = n * float(rates.sum())
    if expected > MOST_OCCURRENCES:
        raise ValueError(
            f"The rates give about {expected:.3g} occurrences in {n:,} years, and at most "
            f"{MOST_OCCURRENCES:.0e} can be drawn. If these are return periods, pass 1 / rate."
        )
    d = len(losses)
    order = np.arange(rates.size) if is_summed else _smallest_first(losses)
    annual = np.zeros((d, n))
    rounds = math.ceil(expected / AT_ONCE)
    edges = np.arange(SPANS + 1) * n // SPANS
    team = Team(SPANS * d, OCCURRENCE_COST * min(expected, AT_ONCE) / SPANS)
    years = np.empty((team.workers, DRAWN), dtype=np.uint32)
    starts = np.zeros((SPANS, rates.size + 1), dtype=np.int64)
    # Each round draws a part of every event's occurrences.
    for _ in tracked(range(rounds), "events"):
        counts = rng.poisson(np.outer(np.diff(edges) / rounds, rates))
        np.cumsum(counts, axis=1, out=starts[:, 1:])
        occurrences = Occurrences(losses, order, starts, edges, draw_seeds(rng, SPANS), is_summed)
        team.run(place_occurrences, occurrences, annual, years)
    return annual


def _smallest_first(losses: Floats) -> Integers:
    """Return the events by their totals. Written in this order, a year keeps its largest."""
    (order,) = orders_of(row_totals(losses, "events")[np.newaxis])
    return order.astype(np.int64)


def _from_years(losses: Floats, rows: Integers, n: int, is_summed: bool) -> Floats:
    annual = np.zeros((len(losses), n))
    if is_summed:
        for column, own in zip(annual, losses, strict=True):
            column[:] = np.bincount(rows, own, minlength=n)
    else:
        order = _smallest_first(losses)
        highest_ranks = np.full(n, -1)
        np.maximum.at(highest_ranks, rows[order], np.arange(order.size))
        has_event = highest_ranks >= 0
        annual[:, has_event] = losses[:, order[highest_ranks[has_event]]]
    return annual


@shows_progress
def annual_losses(
    events: Sample,
    n: int,
    *,
    columns: Columns | None = None,
    rate: ForEachEvent | None = None,
    year: ForEachEvent | None = None,
    basis: Basis = "aggregate",
    rng: Seed = None,
    progress: bool | None = None,
) -> ArrayOrFrame:
    """Turn a table with a row for each event into one with a row for each year.

    Parameters
    ----------
    events : (m, d) or (m,) array_like, DataFrame, Series or dict
        A row for each event.
    n : int
        The number of years: to draw with ``rate``, or that were simulated with ``year``.
    columns : label, or list of labels or positions, optional
        Which columns are losses. The others may hold anything. It may be left out only if one
        column is left beside ``rate`` or ``year``.
    rate : label of a column, or (m,) array_like, optional
        How often each event occurs in a year, on average. The counts are Poisson, and independent.
    year : label of a column or of the index, or (m,) array_like, optional
        The simulated year of each event, or its date. Give this or ``rate``.
    basis : {"aggregate", "occurrence"}
        Whether a year has the sum of its events, or only its largest. That is the event with the
        largest sum over the columns, and all its losses are kept.
    rng : int or numpy.random.Generator, optional
        The seed. It gives each event the same years, whatever the basis and the columns.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    (n, d) or (n,) ndarray, DataFrame or Series
        Of floats, with zeros in the quiet years. Simulated years keep their places: the first row
        is year 1, or else the first listed if they do not fit 1 to n. A pandas index holds them.

    See Also
    --------
    reorder_hierarchy, value_at_risk, Weighted

    Examples
    --------
    >>> import numbadep as nd
    >>> events = {"loss": [50, 200, 1000], "rate": [0.02, 0.004, 0.001]}
    >>> years = nd.annual_losses(events, 1_000_000, rate="rate", rng=1)
    >>> nd.value_at_risk(years, [0.99, 0.998])
    array([ 50., 200.])
    >>> nd.annual_losses([10, 20, 5], 4, year=[3, 3, 1])
    array([ 5.,  0., 30.,  0.])
    """
    n = as_count(n, "n")
    check_choice(basis, "basis", get_args(Basis))
    if (rate is None) == (year is None):
        raise TypeError(
            "Give either rate, for events with Poisson rates, or year, for events that were "
            "simulated in numbered years."
        )
    if isinstance(events, Weighted):
        raise TypeError("events must be a plain table, not a Weighted. Pass its weights as rate.")
    given = read_events(events, columns, *((rate, "rate") if year is None else (year, "year")))
    check_size(n, len(given.losses), copies=1 + 2 / len(given.losses))
    generator = np.random.default_rng(rng)
    is_summed = basis == "aggregate"
    first_year = None
    if year is None:
        rates = checked_rates(given)
        refuse_repeated_events(given, None, is_summed)
        annual = _from_rates(given.losses, rates, n, is_summed, generator)
    else:
        rows, first_year = calendar_of(given.keys, n, generator)
        refuse_other_weights(given, rows, n)
        refuse_repeated_events(given, rows, is_summed)
        annual = _from_years(given.losses, rows, n, is_summed)
    if not (math.isfinite(annual.min()) and math.isfinite(annual.max())):
        raise ValueError("events has annual sums that overflow float64. Use a larger unit.")
    return given.in_kind(annual, first_year)
