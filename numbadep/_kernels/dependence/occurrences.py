"""Putting each occurrence of an event into a year at random."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows, Seeds
from ..columns.streams import DRAWN, below
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.hints import keep_loops_plain


class Occurrences(NamedTuple):
    """How often some events occur in each of some spans of years."""

    losses: Floats  # (d, events)
    order: Integers  # (events,), in which they are placed
    starts: Integers  # (spans, events + 1): the occurrences before those of each event
    edges: Integers  # (spans + 1,): the years before each span
    seeds: Seeds  # (spans,)
    is_summed: bool  # else an event takes the place of those before it


@inner_kernel
def _draw_years(seed: np.uint64, first: int, span: int, years: Rows) -> None:
    for k in range(years.size):
        years[k] = below(seed, first + k, span)


@kernel
def place_occurrences(
    item: int, worker: int, given: Occurrences, annual: Floats, scratch: Rows
) -> None:
    """Fill one span of one column of ``annual``. ``scratch`` is ``(workers, DRAWN)``."""
    keep_loops_plain()
    j, span = divmod(item, given.seeds.size)
    totals = annual[j, given.edges[span] : given.edges[span + 1]]
    for event in given.order:
        loss = given.losses[j, event]
        if given.is_summed and loss == 0:
            continue
        last = given.starts[span, event + 1]
        for first in range(given.starts[span, event], last, DRAWN):
            years = scratch[worker, : min(DRAWN, last - first)]
            _draw_years(given.seeds[span], first, totals.size, years)
            if given.is_summed:
                for year in years:
                    totals[year] += loss
            else:
                for year in years:
                    totals[year] = loss
