"""How often each event occurs, in which years, and what those years then lose.

Each event has a stream of its own in each span of the years. One draw gives the count, by inverting
Poisson's law, and each occurrence has a fixed stretch of the rest. So a higher rate only adds some.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows, Seeds
from ..columns.streams import DRAWN, KEPT_BITS, advanced, below, uniform
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part
from .severities import Laws, draw_for_event, quick_exp

SPANS = 2  # of the years that are drawn at once; fixed, so that threads change nothing
STRETCH = 64  # draws for each occurrence: its year first, and then its loss
DEVIATIONS = 7  # below its mean, past which a count has a chance under 1e-12
NEGLIGIBLE = 1e-30  # a chance at which to stop, if rounding keeps the sum short
FEW = 16  # occurrences, for which a wrongly guessed branch costs more than the work
NEVER_FEW = 64.0  # a mean, with which so few have a chance under 1e-12


class Streams(NamedTuple):
    """The events, in the order in which their occurrences are listed."""

    rows: Integers  # (events,), in the user's table
    seeds: Seeds  # (spans, events)
    starts: Integers  # (spans, events + 1): the occurrences before those of each event
    edges: Integers  # (spans + 1,): the years before each span


class Batch(NamedTuple):
    """Some successive occurrences."""

    rows: Rows  # of their events
    years: Rows
    seeds: Seeds


@inner_kernel(inline=True)
def _few_occurrences(chance: float, mean: float) -> int:
    """Return Poisson's quantile without a branch, or ``FEW`` if it is at least that."""
    mean = min(mean, NEVER_FEW)
    mass, count = quick_exp(-mean), 0
    for k in range(1, FEW + 1):
        chance -= mass
        count += chance > 0
        mass *= mean * (1 / k)
    return count


@inner_kernel
def _poisson_quantile(chance: float, mean: float) -> int:
    count = np.floor(max(mean - DEVIATIONS * math.sqrt(mean), 0.0))
    mass = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1) if count else -mean)
    while mass > NEGLIGIBLE:  # four counts at a time, for one division
        last_two = (count + 3) * (count + 4)
        last_three = (count + 2) * last_two
        per_all = 1 / ((count + 1) * last_three)
        share = 1 + mean * (last_three + mean * (last_two + mean * (count + 4))) * per_all
        if chance <= mass * share:
            break
        chance -= mass * share
        mass *= mean**4 * per_all
        count += 4
    while chance > mass > NEGLIGIBLE:
        chance -= mass
        count += 1
        mass *= mean / count
    return int(count)


@kernel
def count_occurrences(
    span: int, worker: int, seeds: Seeds, ids: Integers, rates: Floats, streams: Streams
) -> None:
    """Fill in the seeds and the starts of one span, from its own seed and the events' ids.

    Those and the rates are in the order of the streams.
    """
    years = streams.edges[span + 1] - streams.edges[span]
    own_seeds, starts = streams.seeds[span], streams.starts[span]
    counts = starts[1:]
    for event in range(rates.size):
        own_seeds[event] = np.uint64(np.int64(uniform(seeds[span], ids[event]) * 2.0**KEPT_BITS))
    for event in range(rates.size):
        counts[event] = _few_occurrences(uniform(own_seeds[event], int64(-1)), years * rates[event])
    total = starts[0] = 0
    for event in range(rates.size):
        count = counts[event]
        if count == FEW:
            count = _poisson_quantile(uniform(own_seeds[event], int64(-1)), years * rates[event])
        total += count
        counts[event] = total


@inner_kernel(inline=True)
def _own_seeds(seed: np.uint64, seeds: Seeds) -> None:
    for k in range(seeds.size):
        seeds[k] = advanced(seed, k * STRETCH)


@kernel
def list_occurrences(streams: Streams, span: int, event: int, before: int, batch: Batch) -> None:
    """Fill the batch that follows ``before`` occurrences of a span, and starts in ``event``."""
    keep_loops_plain()
    starts = streams.starts[span]
    done = int64(0)
    while done < batch.rows.size:
        end = min(starts[event + 1] - before, batch.rows.size)
        seed = advanced(streams.seeds[span, event], (before + done - starts[event]) * STRETCH)
        _own_seeds(seed, batch.seeds[done:end])
        for k in range(done, end):
            batch.rows[k] = streams.rows[event]
        done = end
        event += 1
    first_year, years = streams.edges[span], streams.edges[span + 1] - streams.edges[span]
    for k in range(batch.years.size):
        batch.years[k] = first_year + below(batch.seeds[k], int64(0), years)


class Scratch(NamedTuple):
    """Each is ``(workers, DRAWN)``."""

    years: Rows
    seeds: Seeds
    losses: Floats


@inner_kernel
def _put(seeds: Seeds, losses: Floats, is_summed: bool, years: Rows, totals: Floats) -> None:
    """Give each occurrence its year, and put its loss there."""
    for k in range(seeds.size):
        years[k] = below(seeds[k], int64(0), totals.size)
    for k in range(seeds.size):
        totals[years[k]] = totals[years[k]] + losses[k] if is_summed else losses[k]


@kernel
def fill_years(
    item: int,
    worker: int,
    streams: Streams,
    laws: Laws,
    window: tuple[int, int],
    is_summed: bool,
    scratch: Scratch,
    annual: Floats,
) -> None:
    """Put a ``window`` of one span's occurrences into one column, without listing them.

    A certain loss that is not summed takes the place of those before it.
    """
    j, span = divmod(item, SPANS)
    totals = annual[j, streams.edges[span] : streams.edges[span + 1]]
    own_seeds, starts = streams.seeds[span], streams.starts[span]
    seeds, losses = scratch.seeds[worker], scratch.losses[worker]
    filled = int64(0)  # the occurrences that wait in the scratch
    for event, row in enumerate(streams.rows):
        loss = laws.scale[j, row]
        if is_summed and loss == 0:
            continue
        done = max(window[0] - starts[event], 0)
        last = max(min(starts[event + 1], window[1]) - starts[event], done)
        while True:
            size = min(last - done, DRAWN - FEW - filled)
            # Pieces of one length make the loops predictable, though some is written in vain.
            for first in range(0, max(size, 1), FEW):
                seed = advanced(own_seeds[event], (done + first) * STRETCH)
                start = filled + first
                _own_seeds(seed, part(seeds, start, start + FEW))
                piece = part(losses, start, start + FEW)
                for k in range(FEW):
                    piece[k] = loss
            if j == laws.column:
                own, drawn = part(seeds, filled, filled + size), part(losses, filled, filled + size)
                draw_for_event(own, laws.a[row], laws.b[row], loss, drawn)
            filled, done = filled + size, done + size
            if done == last:
                break
            _put(part(seeds, 0, filled), losses, is_summed, scratch.years[worker], totals)
            filled = int64(0)
    _put(part(seeds, 0, filled), losses, is_summed, scratch.years[worker], totals)
