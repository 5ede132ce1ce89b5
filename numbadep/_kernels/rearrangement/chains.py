"""Markov chains of noisy block moves (Bernard and McLeish 2016, section 4).

A step draws a partition, and pairs one block's sums with the other's after adding Gumbel noise to
those. Without noise that is a plain block move. The proposal is accepted with probability
``min(1, loss now / loss proposed)``, with each loss measured from that of constant row sums.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats, Integers, Seeds
from ..columns.ordering import argsort
from ..columns.streams import uniform
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain
from .blocks import BlockScratch, Move, move_of, move_rows, pair_rows, sum_blocks
from .losses import loss_of, scaled_variance

# The default scale of the noise runs in cycles. It falls from HOT to WARM while the chain explores,
# and then to COLD while it settles. Those three are multiples of the row sums' spread.
CYCLE = 4000  # steps
EXPLORING = 0.75  # as a share of a cycle
HOT = 1.3
WARM = 0.4
COLD = 0.03
SPELL = 16  # steps between updates of the scale
DEFAULT_SCALE = -1.0  # stands for that cycle in a ``ChainSettings``

CELLS = 2048  # of the table of Gumbel quantiles
CURVED_CELLS = 16  # at each end, where the table cannot be interpolated
GUMBEL = -np.log(-np.log((np.arange(CELLS) / CELLS).clip(1 / CELLS)))
FLAGS_PER_DRAW = 32  # of a partition


class ChainSettings(NamedTuple):
    """What all the chains share."""

    goal: int  # as in ``loss_of``
    unit: float  # likewise
    floor: float  # the loss of constant row sums
    noise: float  # a chain this near the floor has arrived
    scale: float  # of the Gumbel noise, or DEFAULT_SCALE
    stride: int  # steps for each entry of a trace


class Chains(NamedTuple):
    """The state of all chains. The vectors have one entry for each."""

    matrices: Floats  # (chains, d or more, n): the spare rows keep the threads' caches apart
    bests: Floats  # (chains, d, n): the best matrix that each has seen
    traces: Floats  # (chains, entries): the loss after every ``stride`` steps
    losses: Floats  # of ``matrices``
    best_losses: Floats  # of ``bests``
    scales: Floats  # of the noise, at present
    seeds: Seeds
    draws: Integers  # taken from each stream so far
    steps: Integers  # taken so far
    accepted: Integers  # of those steps


@inner_kernel
def _gumbel(below: float) -> float:
    """Return a quantile, to 1e-3. Two logarithms for each row would be a third of a step."""
    place = below * CELLS
    cell = np.uint32(place)
    if not CURVED_CELLS <= cell < CELLS - CURVED_CELLS:
        return -math.log(-math.log(below))
    return GUMBEL[cell] + (place - cell) * (GUMBEL[cell + 1] - GUMBEL[cell])


@inner_kernel
def _draw_partition(seed: np.uint64, draw: int, partition: Flags) -> int:
    """Draw a uniform split into two blocks, and return the stream's next draw."""
    keep_loops_plain()
    while True:
        size = 0
        bits = 0
        for j in range(partition.size):
            if j % FLAGS_PER_DRAW == 0:
                bits = int(uniform(seed, draw) * 2**FLAGS_PER_DRAW)
                draw += 1
            partition[j] = (bits >> (j % FLAGS_PER_DRAW)) & 1
            size += int(partition[j])
        if 0 < size < partition.size:
            return draw


@inner_kernel
def _default_scale(step: int, unit: float, move: Move) -> float:
    """Explore at about the row sums' standard deviation, then settle on the scale of their core.

    The core is the densest half, which under heavy tails is far narrower than the deviation.
    """
    keep_loops_plain()
    totals = move.keys
    for i in range(totals.size):
        totals[i] = move.inside[i] + move.outside[i]
    phase = step % CYCLE / CYCLE
    std = unit * math.sqrt(scaled_variance(totals, unit))
    if phase < EXPLORING:
        return std * HOT * (WARM / HOT) ** (phase / EXPLORING)
    argsort(totals, move.order, move.work)
    half = totals.size // 2
    core = std
    for k in range(totals.size - half):
        core = min(core, 2 * (totals[k + half] - totals[k]))
    settled = (phase - EXPLORING) / (1 - EXPLORING)
    return core * WARM * (COLD / WARM) ** settled


@inner_kernel(inline=True)
def _propose(move: Move, scale: float, seed: np.uint64, draw: int) -> bool:
    """Pair the blocks' sums under noise from n draws, and tell whether any row would move.

    The row sums that would result are left in ``move.keys``.
    """
    keep_loops_plain()
    true_outside = move.spare
    n = true_outside.size
    for i in range(n):
        true_outside[i] = move.outside[i]
        move.outside[i] -= scale * _gumbel(uniform(seed, draw + i))
    pair_rows(move)
    moves_a_row = False
    for k in range(n):
        partner = move.order[move.pairing[k]]
        move.keys[k] = move.inside[k] + true_outside[partner]
        moves_a_row |= move.pairing[k] != k
    return moves_a_row


@inner_kernel
def _accepts(offer: float, loss: float, floor: float, chance: float) -> bool:
    """Apply Metropolis' rule, with a uniform ``chance``. NaN is accepted, which ends the chain."""
    is_worse = offer > loss
    return not is_worse or chance * (offer - floor) < loss - floor


@inner_kernel
def _copy_matrix(columns: Floats, out: Floats) -> None:
    keep_loops_plain()
    for j in range(columns.shape[0]):
        for i in range(columns.shape[1]):
            out[j, i] = columns[j, i]


@kernel
def run_chain(
    chain: int,
    worker: int,
    last: int,
    rule: ChainSettings,
    state: Chains,
    partitions: Flags,
    scratch: BlockScratch,
) -> None:
    """Run up to step ``last``, or until the loss is NaN or has arrived at its floor.

    ``partitions`` has a row of at least d flags for each worker.
    """
    keep_loops_plain()
    _, d, n = state.bests.shape
    columns = state.matrices[chain, :d]
    partition = partitions[worker, :d]
    move = move_of(scratch, worker)
    follows_cycle = rule.scale == DEFAULT_SCALE
    # The chain's counters are kept here meanwhile, as its neighbours' lie in the same cache line.
    seed = state.seeds[chain]
    loss = state.losses[chain]
    best_loss = state.best_losses[chain]
    scale = state.scales[chain] if follows_cycle else rule.scale
    draw = state.draws[chain]
    step = state.steps[chain]
    accepted = state.accepted[chain]
    while step < last and abs(loss - rule.floor) > rule.noise:
        draw = _draw_partition(seed, int64(draw), partition)
        sum_blocks(columns, partition, move)
        if follows_cycle and step % SPELL == 0:
            scale = _default_scale(step, rule.unit, move)
        moves_a_row = _propose(move, scale, seed, draw)
        chance = uniform(seed, draw + n)
        draw += n + 1
        offer = loss_of(move.keys, rule.goal, rule.unit)
        if _accepts(offer, loss, rule.floor, chance):
            if moves_a_row:
                move_rows(columns, partition, move)
            loss = offer
            accepted += 1
        if loss < best_loss:
            best_loss = loss
            _copy_matrix(columns, state.bests[chain])
        state.traces[chain, step // rule.stride] = loss
        step += 1
    state.losses[chain] = loss
    state.best_losses[chain] = best_loss
    state.scales[chain] = scale
    state.draws[chain] = draw
    state.steps[chain] = step
    state.accepted[chain] = accepted
