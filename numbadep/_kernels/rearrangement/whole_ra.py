"""The rearrangement algorithm on a whole problem. Few rows are ranked by counting."""

import numpy as np

from ..._arrays import Floats
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import nth, part, viewed_as
from .grains import count_in_grains, fill_totals, oppose_column, orders_from_ranks
from .losses import loss_of
from .opposing import ColumnScratch, RankedColumn, add_to_sums, oppose
from .whole import (
    REFUSED,
    Problems,
    Rules,
    Space,
    finish,
    goes_on,
    place,
    record,
    space_of,
    start,
)


@inner_kernel(inline=True)
def _rest_by_counting(
    ascending: Floats, rules: Rules, unit: float, grain: float, history: Floats, space: Space
) -> int:
    keep_loops_plain()
    d = ascending.shape[0]
    to_check = d  # columns, before all are known to be opposite to their rests
    before = np.inf
    sweep = 0
    while True:
        fill_totals(ascending, rules.goal, grain, space)
        loss = loss_of(space.totals, rules.goal, unit)
        if sweep > 0:
            record(history, sweep, loss)
        is_at_rest = sweep > 0 and (to_check == 0 or not goes_on(before, loss, rules.tol))
        if is_at_rest or sweep == rules.max_sweeps:
            break
        before = loss
        sweep += 1
        for j in range(d):
            if to_check > 0:
                to_check = d - 1 if oppose_column(j, space) else to_check - 1
    orders_from_ranks(d, space)
    return sweep if is_at_rest else -sweep


@inner_kernel
def _rest_by_sorting(
    ascending: Floats, rules: Rules, unit: float, history: Floats, work: Floats
) -> int:
    """The doubled sums are made afresh for each sweep, lest a huge value leave a trace in them."""
    keep_loops_plain()
    d, n = ascending.shape
    space = space_of(work, n, d)
    totals = space.totals
    rows = part(viewed_as(nth(space.vectors, 0, space.width), np.uint32), 0, n)
    buffers = ColumnScratch(totals, rows, space.sort)
    sums = part(space.vectors, space.vectors.size - 2 * n, space.vectors.size)
    has_changed = True
    before = np.inf
    for sweep in range(rules.max_sweeps + 1):
        for at in range(sums.size):
            sums[at] = 0.0
        for j in range(d):
            add_to_sums(RankedColumn(ascending[j], nth(space.orders, j, n), sums, 0.0), 1.0)
        for i in range(n):
            totals[i] = sums[2 * i] + sums[2 * i + 1]
        loss = loss_of(totals, rules.goal, unit)
        if sweep > 0:
            record(history, sweep, loss)
            if not (has_changed and goes_on(before, loss, rules.tol)):
                return sweep
        before = loss
        has_changed = False
        for j in range(d if sweep < rules.max_sweeps else 0):
            column = RankedColumn(ascending[j], nth(space.orders, j, n), sums, 0.0)
            has_changed |= oppose(column, buffers)
    return -rules.max_sweeps


@inner_kernel
def rest_by_columns(
    given: Floats, seed: np.uint64, rules: Rules, columns: Floats, history: Floats, work: Floats
) -> int:
    """Run the rearrangement algorithm on one problem, and return its count of sweeps."""
    keep_loops_plain()
    space = space_of(work, given.shape[0], given.shape[1])
    unit = start(given, seed, rules.shuffle, columns, space)
    if unit == 0:
        return REFUSED
    grain = count_in_grains(columns, space)
    if grain > 0:
        sweeps = _rest_by_counting(columns, rules, unit, grain, history, space)
    else:
        sweeps = _rest_by_sorting(columns, rules, unit, history, work)
    place(columns, space)
    finish(columns, rules.goal, unit, sweeps, history, space)
    return sweeps


@kernel
def batch_by_columns(
    item: int, worker: int, problems: Problems, rules: Rules, work: Floats
) -> None:
    keep_loops_plain()
    given, seeds, columns, history, sweeps, batch = problems
    for k in range(item * batch, min((item + 1) * batch, seeds.size)):
        sweeps[k] = rest_by_columns(given[k], seeds[k], rules, columns[k], history[k], work[worker])
