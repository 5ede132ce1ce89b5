"""From a catastrophe model's events to a sample of years."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._arrays import Floats, Integers
from .._input.events import read_events
from .._input.libraries import is_plain_array
from .._input.options import as_count, check_choice
from .._input.types import ArrayOrFrame, Columns, Law, Sample, Seed
from .._kernels.columns.streams import DRAWN
from .._kernels.dependence.occurrences import SPANS, Batch, Scratch, Streams, fill_years
from .._kernels.dependence.severities import Laws
from .._runtime.columns import row_totals
from .._runtime.draws import draw_seeds
from .._runtime.memory import check_size
from .._runtime.progress import show_as_done, shows_progress, tracked
from .._runtime.threads import Team
from .checks import refuse_repeated_events
from .occurrences import (
    MOST_OCCURRENCES,
    ForEachEvent,
    ForEachLoss,
    batches,
    draw_streams,
    drawable_rates,
    refuse_weighted,
)
from .severities import Severities, certain_losses
from .years import calendar_of, refuse_other_weights

Basis: TypeAlias = Literal["aggregate", "occurrence"]

IN_A_ROUND = 20_000_000  # occurrences of a span, between which Ctrl-C is heard
CERTAIN_COST = 5  # nanoseconds for each occurrence
DRAWN_COST = 30
FEW_EVENTS = 10_000  # with more, reading them takes no time to speak of
SAFE_LOSS = 1e290  # no sum of smaller ones overflows


def _from_streams(streams: Streams, laws: Laws, is_summed: bool, annual: Floats) -> None:
    most = max(streams.starts[:, -1].tolist())
    cost = CERTAIN_COST if laws.column < 0 else DRAWN_COST
    team = Team(SPANS * len(annual), cost * min(most, IN_A_ROUND))
    shape = (team.workers, DRAWN)
    scratch = Scratch(np.empty(shape, np.uint32), np.empty(shape, np.uint64), np.empty(shape))
    rounds = range(0, most, IN_A_ROUND)
    if len(rounds) == 1:  # asking whether anybody watches would be a part of a short call's time
        show_as_done("events", 1)
    for first in rounds if len(rounds) == 1 else tracked(rounds, "events"):
        team.run(fill_years, streams, laws, (first, first + IN_A_ROUND), is_summed, scratch, annual)


def _if_plain(losses: Any, rates: Any, n: int, rng: Seed) -> Floats | None:
    """Return the annual sums of a vector of floats, which needs no reading.

    None leaves any other case, and all errors, to the usual road.
    """
    are_plain = is_plain_array(losses) and is_plain_array(rates) and losses.ndim == 1
    if not (are_plain and losses.shape == rates.shape and 0 < losses.size <= FEW_EVENTS):
        return None
    losses, rates = losses.astype(float), rates.astype(float)
    # On few values, argmin and argmax take a fraction of the time of min and max. They find a NaN.
    least, most = rates[rates.argmin()], rates[rates.argmax()]
    are_rates = 0 <= least < 1 and most <= MOST_OCCURRENCES / (n * rates.size)
    if not (are_rates and abs(losses[np.abs(losses).argmax()]) < SAFE_LOSS):
        return None
    check_size(n, 1, copies=3)
    annual = np.zeros((1, n))
    streams = draw_streams(rates, n, None, np.random.default_rng(rng))
    _from_streams(streams, certain_losses(losses[np.newaxis]), True, annual)
    return annual[0]


def _from_list(listed: Iterable[tuple[Integers, Floats]], is_summed: bool, annual: Floats) -> None:
    """``listed`` has the years and the ``(d, k)`` losses of some occurrences at a time."""
    largest = np.full(0 if is_summed else annual.shape[1], -np.inf)
    for years, losses in listed:
        if is_summed:
            with np.errstate(over="ignore", invalid="ignore"):
                for column, own in zip(annual, losses, strict=True):
                    np.add.at(column, years, own)
        else:
            totals = row_totals(losses, "events")
            np.maximum.at(largest, years, totals)
            (tops,) = np.nonzero(totals == largest[years])
            annual[:, years[tops]] = losses[:, tops]  # of equal ones, the last counts


@shows_progress
def annual_losses(
    events: Sample | Law,
    n: int,
    *,
    columns: Columns | None = None,
    rate: ForEachEvent | None = None,
    year: ForEachEvent | None = None,
    sd: ForEachLoss | None = None,
    exposure: ForEachLoss | None = None,
    event: ForEachEvent | None = None,
    basis: Basis = "aggregate",
    rng: Seed = None,
    progress: bool | None = None,
) -> ArrayOrFrame:
    """Turn a table with a row for each event into one with a row for each year.

    Parameters
    ----------
    events : (m, d) or (m,) array_like, DataFrame, Series, dict or distribution
        A row for each event. Or the law of one claim's size, with a number as ``rate``.
    n : int
        The number of years: to draw with ``rate``, or that were simulated with ``year``.
    columns : label, or list of labels or positions, optional
        Which columns are losses. The others may hold anything. It may be left out only if one
        column is left beside those that the other options name.
    rate : label of a column, or (m,) array_like, optional
        How often each event occurs in a year, on average. The counts are Poisson, and independent.
    year : label of a column or of the index, or (m,) array_like, optional
        The simulated year of each event, or its date. Give this or ``rate``.
    sd : label of a column, (m,) array_like, or a dict of those by column of losses, optional
        The standard deviation of an occurrence's loss, whose mean is the listed one. The columns
        of one occurrence are all at the same quantile of their laws.
    exposure : like ``sd``, optional
        The most that an occurrence can lose. With it the law is a beta, and without it a gamma.
    event : label of a column or of the index, or (m,) array_like, optional
        Ids, as numbers or text, that seed each event's own draws with ``rate``. Sorting the table,
        dropping events or raising rates then leaves all other occurrences as they were.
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
    occurrences, reorder_hierarchy, value_at_risk, Weighted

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
    if year is not None and event is not None:
        raise TypeError("event seeds the years that rate draws. With year, leave it out.")
    if basis == "aggregate" and columns is sd is exposure is event is None:
        sums = _if_plain(events, rate, n, rng)
        if sums is not None:
            return sums
    refuse_weighted(events)
    choice, option = (rate, "rate") if year is None else (year, "year")
    given = read_events(events, columns, choice, option, sd, exposure, event)
    d, m = given.losses.shape
    check_size(n, d, copies=1 + 2 / d)
    severities = Severities(given)
    generator = np.random.default_rng(rng)
    is_summed = basis == "aggregate"
    first_year = None
    annual = np.zeros((d, n))
    if year is not None:
        years, first_year = calendar_of(given.keys, n, generator)
        if not given.are_occurrences:
            refuse_other_weights(given, years, n)
            refuse_repeated_events(given, years, is_summed)
        losses = given.losses
        if not severities.are_certain:
            rows = np.arange(m, dtype=np.uint32)
            losses = severities.of(Batch(rows, years.astype(np.uint32), draw_seeds(generator, m)))
        _from_list([(years, losses)], is_summed, annual)
    elif severities.in_kernel is not None and (is_summed or severities.are_certain):
        # Written smallest first, a year keeps its largest.
        sizes = None if is_summed else row_totals(given.losses, "events")
        streams = draw_streams(drawable_rates(given, n), n, given.ids, generator, sizes)
        _from_streams(streams, severities.in_kernel, is_summed, annual)
    else:
        streams = draw_streams(drawable_rates(given, n), n, given.ids, generator)
        listed = ((each.years.astype(int), severities.of(each)) for each in batches(streams, d))
        _from_list(listed, is_summed, annual)
    if not (math.isfinite(annual.min()) and math.isfinite(annual.max())):
        raise ValueError("events has annual sums that overflow float64. Use a larger unit.")
    return given.in_kind(annual, first_year)
