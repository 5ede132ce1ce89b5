"""The rearrangement algorithm on a whole problem. Few rows are ranked by counting."""

import numpy as np

from ..._arrays import Floats
from ..compiling.decorators import inner_kernel, int64, kernel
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


@inner_kernel
def _doubled_column(ascending: Floats, j: int, space: Space) -> RankedColumn:
    n = ascending.shape[1]
    sums = part(space.vectors, space.vectors.size - 2 * n, space.vectors.size)
    return RankedColumn(ascending[j], nth(space.orders, j, n), sums, 0.0)


@inner_kernel
def _sum_afresh(ascending: Floats, space: Space) -> None:
    """Make the doubled sums, for each sweep anew, lest a huge value leave a trace in them."""
    keep_loops_plain()
    sums = _doubled_column(ascending, int64(0), space).sums
    for at in range(sums.size):
        sums[at] = 0.0
    for j in range(ascending.shape[0]):
        add_to_sums(_doubled_column(ascending, j, space), 1.0)
    for i in range(space.totals.size):
        space.totals[i] = sums[2 * i] + sums[2 * i + 1]


@inner_kernel
def rest_by_columns(
    given: Floats, seed: np.uint64, rules: Rules, columns: Floats, history: Floats, work: Floats
) -> int:
    """Run the rearrangement algorithm on one problem, and return its count of sweeps."""
    keep_loops_plain()
    n, d = given.shape
    space = space_of(work, n, d)
    unit = start(given, seed, rules.shuffle, columns, space)
    if unit == 0:
        return REFUSED
    grain = count_in_grains(columns, space)
    rows = part(viewed_as(space.vectors, np.uint32), 0, n)
    buffers = ColumnScratch(space.totals, rows, space.sort)
    to_check = d  # columns, before all are known to be opposite to their rests
    before = np.inf
    sweep = 0
    while True:
        if grain > 0:
            fill_totals(columns, rules.goal, grain, space)
        else:
            _sum_afresh(columns, space)
        loss = loss_of(space.totals, rules.goal, unit)
        if sweep > 0:
            record(history, sweep, loss)
        is_at_rest = sweep > 0 and (to_check == 0 or not goes_on(before, loss, rules.tol))
        if is_at_rest or sweep == rules.max_sweeps:
            break
        before = loss
        sweep += 1
        for j in range(d):
            if to_check == 0:
                break
            if grain > 0:
                to_check = d - 1 if oppose_column(j, space) else to_check - 1
            else:  # the sums may have drifted, so a whole further sweep must be still
                has_moved = oppose(_doubled_column(columns, j, space), buffers)
                to_check = 2 * d - 1 - j if has_moved else to_check - 1
    if grain > 0:
        orders_from_ranks(d, space)
    place(columns, space)
    sweeps = sweep if is_at_rest else -sweep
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
