"""Drawing the occurrences of a catastrophe model's events.

An event with a Poisson rate occurs a Poisson number of times in all the n years together, and each
time in any year alike. So one count is drawn for each event, and then a year for each occurrence.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Integers
from .._input.events import Events, read_events
from .._input.options import as_count
from .._input.types import Columns, Law, Sample, Seed, Series
from .._kernels.dependence.occurrences import (
    SPANS,
    Batch,
    Streams,
    count_occurrences,
    list_occurrences,
)
from .._runtime.columns import orders_of
from .._runtime.draws import draw_seeds
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress, tracked
from .._runtime.threads import Team
from ..weighted import Weighted
from .checks import checked_rates, refuse_repeated_events
from .severities import Severities

ForEachEvent: TypeAlias = Hashable | ArrayLike | Series
ForEachLoss: TypeAlias = ForEachEvent | Mapping[Any, ForEachEvent]

MOST_OCCURRENCES = 1e11  # they would take minutes, and surely come of a slip
AT_ONCE = 2**17  # losses that are listed, which bounds the memory
COUNT_COST = 40  # nanoseconds for each event


def refuse_weighted(events: object) -> None:
    if isinstance(events, Weighted):
        raise TypeError("events must be a plain table, not a Weighted. Pass its weights as rate.")


def drawable_rates(events: Events, n: int) -> Floats:
    rates = checked_rates(events)
    refuse_repeated_events(events, None, is_summed=True)
    with np.errstate(over="ignore"):
        expected = n * float(rates.sum())
    if expected > MOST_OCCURRENCES:
        raise ValueError(
            f"The rates give about {expected:.3g} occurrences in {n:,} years, and at most "
            f"{MOST_OCCURRENCES:.0e} can be drawn. If these are return periods, pass 1 / rate."
        )
    return rates


def draw_streams(
    rates: Floats,
    n: int,
    ids: Integers | None,
    rng: np.random.Generator,
    sizes: Floats | None = None,
) -> Streams:
    """Count each event's occurrences. With ``sizes``, the smallest events come first."""
    m = rates.size
    # In the order of their ids, not even the rounding of a sum depends on the table's order.
    rows = np.arange(m) if ids is None else np.argsort(ids)
    if sizes is not None:
        rows = rows[orders_of(sizes[np.newaxis, rows])[0]]
    keys = rows if ids is None else ids[rows]
    seeds, starts = np.empty((SPANS, m), np.uint64), np.empty((SPANS, m + 1), np.int64)
    streams = Streams(rows, seeds, starts, np.array([k * n // SPANS for k in range(SPANS + 1)]))
    team = Team(SPANS, COUNT_COST * m)
    team.run(count_occurrences, draw_seeds(rng, SPANS), keys, rates[rows], streams)
    return streams


def batches(streams: Streams, d: int) -> Iterator[Batch]:
    """Yield all the occurrences, few enough at a time for ``d`` losses each."""
    most = max(AT_ONCE // d, 1)
    totals = streams.starts[:, -1].tolist()
    for before in tracked(range(0, max(totals), most), "events"):
        for span, total in enumerate(totals):
            size = min(most, total - before)
            if size > 0:
                batch = Batch._make(np.empty(size, kind) for kind in ("u4", "u4", "u8"))
                event = int(streams.starts[span].searchsorted(before, side="right")) - 1
                list_occurrences(streams, span, event, before, batch)
                yield batch


@shows_progress
def occurrences(
    events: Sample | Law,
    n: int,
    *,
    rate: ForEachEvent,
    columns: Columns | None = None,
    sd: ForEachLoss | None = None,
    exposure: ForEachLoss | None = None,
    event: ForEachEvent | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Any:
    """Draw a year-event table: a row for each time that an event occurs in ``n`` years.

    Apply any treaty to it, and pass it to `annual_losses` with ``year="year"``.

    Parameters
    ----------
    events : (m, d) or (m,) array_like, DataFrame, Series, dict or distribution
        A row for each event. Or the law of one claim's size, with a number as ``rate``.
    n : int
        The number of years.
    rate : label of a column, or (m,) array_like
        How often each event occurs in a year, on average.
    columns : label, or list of labels or positions, optional
        Which columns are losses, if several are left beside those that the other options name.
    sd : label of a column, (m,) array_like, or a dict of those by column of losses, optional
        The standard deviation of an occurrence's loss, whose mean is the listed one.
    exposure : like ``sd``, optional
        The most that an occurrence can lose. With it the law is a beta, and without it a gamma.
    event : label of a column or of the index, or (m,) array_like, optional
        Ids that seed each event's own draws, which then survive a change of the table.
    rng : int or numpy.random.Generator, optional
        The seed. With the same one, `annual_losses` adds up these very occurrences.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        Of the events' own library, or else of pandas. It has ``"year"``, from 1 to ``n`` and
        ascending; ``"occurrence"``, which numbers the rows; and the events' columns but the rate,
        with the drawn losses in place of the means. Within a year, the rows are not in order of
        time: shuffle them for a term that depends on it.

    See Also
    --------
    annual_losses

    Examples
    --------
    >>> import numbadep as nd
    >>> events = {"peril": ["wind", "quake"], "loss": [100, 400], "rate": [0.1, 0.02]}
    >>> table = nd.occurrences(events, 1000, rate="rate", columns="loss", sd=[100, 300], rng=1)
    >>> list(table)
    ['year', 'occurrence', 'peril', 'loss']
    """
    n = as_count(n, "n")
    refuse_weighted(events)
    given = read_events(events, columns, rate, "rate", sd, exposure, event)
    severities = Severities(given)
    rates = drawable_rates(given, n)
    d = len(given.losses)
    check_size(n, 1, copies=0)  # quiet years take no memory, but must have numbers
    check_size(math.ceil(n * rates.sum()), d + len(given.others) + 2, copies=3)
    streams = draw_streams(rates, n, given.ids, np.random.default_rng(rng))
    total = streams.starts[:, -1].sum()
    rows, years, losses = np.empty(total, np.int64), np.empty(total), np.empty((d, total))
    done = 0
    for batch in batches(streams, d):
        part = slice(done, done + batch.rows.size)
        rows[part], years[part], losses[:, part] = batch.rows, batch.years, severities.of(batch)
        done = part.stop
    if total:
        (order,) = orders_of(years[np.newaxis])  # which is stable, so the sums round as ever
        rows, years, losses = rows[order], years[order], losses.take(order, axis=1)
    return given.listed(rows, years.astype(np.int64) + 1, losses)
