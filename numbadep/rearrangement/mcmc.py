"""Markov chains that climb out of the local optima of block moves.

Block RA stops where no single move gains, which need not be the global optimum. Bernard and McLeish
(2016, section 4) add noise to the moves, and accept a worse matrix now and then. The step itself is
in the kernels' ``chains.py``. This module runs the chains, and polishes their best matrix.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .._input.options import as_count, as_number
from .._input.table import Use, as_table
from .._input.types import HeldT, Lists, Seed, TableT
from .._kernels.rearrangement import chains as kernels
from .._runtime.draws import draw_seeds
from .._runtime.memory import check_size
from .._runtime.progress import progress_bar, shows_progress
from .._runtime.threads import PADDING, SLICE, Team
from .._storage import public
from .block_ra import BlockSweeper
from .descent import Descent
from .exact_cover import polished
from .objectives import Goal, Objective
from .partitions import SAMPLED, move_cost, move_scratch
from .result import Rearrangement, finish

TRACE_LENGTH = 1_000_000  # entries, beyond which a trace is thinned
BEST_VALUES = 10  # that a result lists
SAME_LOSS = 1e-10  # two losses that differ by this share differ by rounding


@public
@dataclass(frozen=True, eq=False)
class ChainRearrangement(Rearrangement[HeldT]):
    """A ``Rearrangement`` with the record of the chains that found it.

    Attributes
    ----------
    history : ndarray
        The best objective so far at each entry of the traces, and last that of ``matrix``.
    traces : (chains, steps) ndarray
        The objective after each step, thinned evenly beyond a million steps. A chain that has
        made the row sums constant stays there.
    acceptance_rate : float
        The share of proposals that were accepted.
    best_values, frequencies : ndarray
        The ten best distinct values in the traces, best first, and how often each stands there.

    See Also
    --------
    mcmc_rearrange, plot.traces

    Examples
    --------
    >>> import numbadep as nd
    >>> result = nd.mcmc_rearrange([[1, 1, 1], [2, 2, 2], [4, 4, 3]], steps=500, rng=1)
    >>> result.traces.shape, round(float(result.best_values[0]), 4)
    ((4, 500), 0.2222)
    """

    traces: Floats = field(repr=False)
    acceptance_rate: float
    best_values: Floats = field(repr=False)
    frequencies: Integers = field(repr=False)


class Walk(NamedTuple):
    """What the chains saw."""

    bests: Floats  # (chains, d, n)
    traces: Floats  # (chains, entries): the losses
    acceptance_rate: float


def _chains_from(
    start: Floats, loss: float, chains: int, entries: int, rng: np.random.Generator
) -> kernels.Chains:
    bests = np.tile(start, (chains, 1, 1))
    padding_rows = PADDING // start[0].nbytes
    return kernels.Chains(
        matrices=np.pad(bests, ((0, 0), (0, padding_rows), (0, 0))),
        bests=bests,
        traces=np.empty((chains, entries)),
        losses=np.full(chains, loss),
        best_losses=np.full(chains, loss),
        scales=np.zeros(chains),
        seeds=draw_seeds(rng, chains),
        draws=np.zeros(chains, dtype=np.int64),
        steps=np.zeros(chains, dtype=np.int64),
        accepted=np.zeros(chains, dtype=np.int64),
    )


def run_chains(
    start: Floats,
    objective: Objective,
    chains: int,
    steps: int,
    scale: float | None,
    rng: np.random.Generator,
) -> Walk:
    """Run chains of so many steps from the ``(d, n)`` columns ``start``."""
    d, n = start.shape
    sums = start.sum(axis=0)
    stride = math.ceil(steps / TRACE_LENGTH)
    entries = math.ceil(steps / stride)
    check_size(entries, chains, copies=4)
    floor = objective.floor(sums)
    rule = kernels.ChainSettings(
        goal=objective.code,
        unit=objective.unit,
        floor=floor.loss,
        noise=floor.noise,
        scale=kernels.DEFAULT_SCALE if scale is None else scale,
        stride=stride,
    )
    state = _chains_from(start, objective.loss(sums), chains, entries, rng)
    step_cost = 2 * move_cost(d, n)
    steps_at_once = min(steps, max(1, SLICE // step_cost))
    team = Team(chains, steps_at_once * step_cost)
    partitions = np.empty((team.workers, d + PADDING), dtype=bool)
    scratch = move_scratch(team, n)
    possible_steps = steps if d > 1 else 0  # one column cannot be split
    with progress_bar("steps", steps) as bar:
        for done in range(0, possible_steps, steps_at_once):
            last = min(done + steps_at_once, steps)
            team.run(kernels.run_chain, last, rule, state, partitions, scratch)
            objective.refuse_nan(state.losses.sum())
            bar.advance(last - done)
            have_all_arrived = state.steps.max() < last
            if have_all_arrived:
                break
    for trace, taken, loss in zip(state.traces, state.steps, state.losses, strict=True):
        trace[taken // stride :] = loss  # a chain that has arrived stays there
    proposals = state.steps.sum()
    rate = float(state.accepted.sum() / proposals) if proposals else 1.0
    return Walk(state.bests, state.traces, rate)


def _lowest_losses(traces: Floats) -> tuple[Floats, Integers]:
    """Return the lowest distinct losses and their counts, taking rounding noise for equality."""
    losses: list[float] = []
    counts = []
    left = traces.ravel()
    while left.size and len(losses) < BEST_VALUES:
        lowest = left.min()
        is_above = left > lowest + SAME_LOSS * abs(lowest)
        losses.append(lowest)
        counts.append(left.size - np.count_nonzero(is_above))
        left = left[is_above]
    return np.array(losses), np.array(counts)


@shows_progress
def mcmc_rearrange(
    matrix: TableT | Lists,
    *,
    objective: Goal = "variance",
    chains: int = 4,
    steps: int = 20_000,
    scale: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> ChainRearrangement[TableT]:
    """Search for the global optimum by block moves with noise, which can leave a local one.

    Parameters
    ----------
    matrix : (n, d) array_like or DataFrame
        Every chain starts from it as given.
    objective : {"variance", "maximin", "minimax"} or callable
        Minimise the row sums' variance, maximise the smallest, minimise the largest, or minimise
        ``objective(row_sums)``. That must compile in Numba, and should be convex and symmetric.
    chains : int
        The number of independent chains, which run in parallel.
    steps : int
        Proposals in each chain.
    scale : float, optional
        The scale of the Gumbel noise, in the matrix's unit; 0 gives plain block moves. By default
        it follows the current spread of the row sums, and is heated and cooled in cycles.
    rng : int or numpy.random.Generator, optional
        The seed of the chains.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    ChainRearrangement
        The best state seen, polished by block moves and, for a built-in objective, by solving a few
        rows at a time exactly. It is never worse than ``matrix``.

    See Also
    --------
    block_rearrange, exact_rearrange, plot.traces

    References
    ----------
    C. Bernard and D. McLeish (2016), arXiv:1502.02130, section 4.

    Examples
    --------
    >>> import numbadep as nd
    >>> stuck = [[5, 1, 4, 8], [7, 3, 8, 1], [8, 5, 2, 2], [0, 8, 1, 9]]
    >>> nd.block_rearrange(stuck, shuffle=False).value, nd.mcmc_rearrange(stuck, rng=1).value
    (0.5, 0.0)
    """
    chains = as_count(chains, "chains")
    steps = as_count(steps, "steps")
    scale = None if scale is None else as_number(scale, "scale")
    rng = np.random.default_rng(rng)
    table = as_table(matrix, "matrix", Use.SUMS, copies=3 + 3 * chains)
    goal = Objective.of(objective, table.columns)
    walk = run_chains(table.columns, goal, chains, steps, scale, rng)

    def loss_of(columns: Floats) -> float:
        return goal.loss(columns.sum(axis=0))

    polisher = BlockSweeper(walk.bests.copy(), SAMPLED, rng)
    winner = Descent.until_flat(table.columns).run(polisher, goal)
    # Polishing cannot harm a convex objective, but a user's may be none.
    columns = min(polisher.columns(winner.best), *walk.bests, table.columns, key=loss_of)
    if isinstance(objective, str) and scale != 0:  # without noise, plain block moves are asked for
        columns = min(columns, polished(columns, objective, rng), key=loss_of)
    lowest_at_each_step = walk.traces.min(axis=0).clip(max=loss_of(table.columns))
    lowest_so_far = np.minimum.accumulate(lowest_at_each_step)
    found = finish(table, columns, goal, lowest_so_far, winner.converged)
    losses, frequencies = _lowest_losses(walk.traces)
    return ChainRearrangement(
        **vars(found),
        traces=goal.values(walk.traces),
        acceptance_rate=walk.acceptance_rate,
        best_values=goal.values(losses),
        frequencies=frequencies,
    )
