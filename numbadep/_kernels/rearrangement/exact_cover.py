"""Exact cover: choosing n candidate rows that use each cell of a small matrix once, at least cost.

The search is depth first, as in Knuth's Algorithm X. At each depth it keeps the candidates that
still fit, and branches on the cell that the fewest of them cover. Every free cell of a column needs
a row of its own, so the cheapest candidates of those cells add up to a lower bound, which prunes.
What is *unspent* at a depth is what is left of the budget after the rows above it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Flags, Floats, Integers, Rows
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain

MAX_CELLS = 128  # a candidate's cells are the bits of two words
EXHAUSTED, PAUSED, FOUND = range(3)


class Candidates(NamedTuple):
    """Possible rows, from the cheapest up. Cell ``j * n + i`` is the i-th smallest of column j."""

    cells: NDArray[np.uint8]  # (count, d)
    masks: NDArray[np.uint64]  # (count, 2): a bit for each of those cells
    costs: Floats  # (count,), not negative
    has_twin: Flags  # (d * n,): whether the cell before holds the same value


class Search(NamedTuple):
    """Where the search stands, so that it can pause. The vectors have an entry for each depth."""

    lists: Rows  # (n, count): the candidates that still fit
    lengths: Integers
    cursors: Integers  # the next place in each list to look at
    branch_cells: Integers
    chosen: Integers
    spent: Floats  # the cost of the rows above each depth
    depth: Integers  # (1,), and -1 before the start
    is_used: Flags  # (d * n,)
    counts: Integers  # (d * n,): scratch, for how many candidates cover each cell
    cheapest: Floats  # (d * n,): scratch, for what each cell is charged
    leftovers: Floats  # (count,): scratch, for each candidate's cost beyond its cells' charges


@inner_kernel
def _least_cost(candidates: Candidates, search: Search, depth: int, unspent: float) -> float:
    """Return a lower bound on the cost of the rest, and leave each candidate's cost beyond it.

    Column by column, each free cell is charged the least that is left of its candidates' costs.
    """
    keep_loops_plain()
    n = search.lengths.size
    listed = search.lists[depth]
    length = search.lengths[depth]
    cheapest = search.cheapest
    leftovers = search.leftovers
    for cell in range(cheapest.size):
        cheapest[cell] = 0.0 if search.is_used[cell] else np.inf
    for k in range(length):
        leftovers[k] = candidates.costs[listed[k]]
    bound = 0.0
    for j in range(candidates.cells.shape[1]):
        for k in range(length):
            cell = candidates.cells[listed[k], j]
            cheapest[cell] = leftovers[k] if leftovers[k] < cheapest[cell] else cheapest[cell]
        for cell in range(j * n, (j + 1) * n):
            bound += cheapest[cell]
        if bound >= unspent:
            break
        for k in range(length):
            leftovers[k] -= cheapest[candidates.cells[listed[k], j]]
    return bound


@inner_kernel
def _choose_branch(candidates: Candidates, search: Search, depth: int, unspent: float) -> bool:
    """Drop the candidates that cost too much, and pick the cell to branch on, if any is left."""
    keep_loops_plain()
    slack = unspent - _least_cost(candidates, search, depth, unspent)
    if not slack > 0:
        return False
    listed = search.lists[depth]
    counts = search.counts
    kept = np.uint32(0)
    for k in range(search.lengths[depth]):
        listed[kept] = listed[k]
        kept = np.uint32(kept + int(search.leftovers[k] < slack))
    search.lengths[depth] = kept
    for cell in range(counts.size):
        counts[cell] = 0
    for k in range(kept):
        for j in range(candidates.cells.shape[1]):
            counts[candidates.cells[listed[k], j]] += 1
    fewest = int64(kept) + 1
    for cell in range(counts.size):
        if not search.is_used[cell] and counts[cell] < fewest:
            fewest = counts[cell]
            search.branch_cells[depth] = cell
    search.cursors[depth] = 0
    return bool(fewest > 0)


@inner_kernel
def _next_choice(candidates: Candidates, search: Search, depth: int, unspent: float) -> int:
    """Return the next candidate on the branch cell that is worth trying, or -1."""
    keep_loops_plain()
    branch_cell = search.branch_cells[depth]
    branch_column = branch_cell // search.lengths.size
    for k in range(search.cursors[depth], search.lengths[depth]):
        row = search.lists[depth, k]
        if candidates.costs[row] >= unspent:
            break
        if candidates.cells[row, branch_column] != branch_cell:
            continue
        skips_a_twin = False  # of equal free cells only the first need be tried
        for j in range(candidates.cells.shape[1]):
            cell = int64(candidates.cells[row, j])
            if j != branch_column and candidates.has_twin[cell] and not search.is_used[cell - 1]:
                skips_a_twin = True
        if not skips_a_twin:
            search.cursors[depth] = k + 1
            return int64(row)
    return int64(-1)


@inner_kernel
def _keep_fitting(candidates: Candidates, search: Search, depth: int, unspent: float) -> None:
    """Make the next depth's list: the candidates that share no cell with the chosen one."""
    keep_loops_plain()
    masks = candidates.masks
    chosen_low = masks[search.chosen[depth], 0]
    chosen_high = masks[search.chosen[depth], 1]
    kept = np.uint32(0)
    for k in range(search.lengths[depth]):
        row = search.lists[depth, k]
        if candidates.costs[row] >= unspent:
            break
        search.lists[depth + 1, kept] = row  # one that clashes is overwritten, without a branch
        shared_cells = (masks[row, 0] & chosen_low) | (masks[row, 1] & chosen_high)
        kept = np.uint32(kept + int(shared_cells == 0))
    search.lengths[depth + 1] = kept


@inner_kernel
def _mark(candidates: Candidates, search: Search, depth: int, is_used: np.bool_) -> None:
    for j in range(candidates.cells.shape[1]):
        search.is_used[candidates.cells[search.chosen[depth], j]] = is_used


@kernel
def search_covers(
    candidates: Candidates, search: Search, budget: float, work: int
) -> tuple[int, int]:
    """Go on to the next cover that costs less than ``budget``, which is then in ``search.chosen``.

    Return why it stopped, and what is left of ``work``, which counts the candidates looked at.
    """
    keep_loops_plain()
    last_depth = search.lengths.size - 1
    depth = search.depth[0]
    if depth < 0 and _choose_branch(candidates, search, int64(0), budget):
        depth = 0
    while depth >= 0:
        search.depth[0] = depth
        if work <= 0:
            return PAUSED, work
        row = _next_choice(candidates, search, depth, budget - search.spent[depth])
        if row < 0:
            depth -= 1
            if depth >= 0:
                _mark(candidates, search, depth, np.bool_(False))
            continue
        search.chosen[depth] = row
        if depth == last_depth:
            return FOUND, work
        work -= search.lengths[depth] + search.counts.size
        search.spent[depth + 1] = search.spent[depth] + candidates.costs[row]
        unspent = budget - search.spent[depth + 1]
        _keep_fitting(candidates, search, depth, unspent)
        _mark(candidates, search, depth, np.bool_(True))
        if _choose_branch(candidates, search, depth + 1, unspent):
            depth += 1
        else:
            _mark(candidates, search, depth, np.bool_(False))
    return EXHAUSTED, work
