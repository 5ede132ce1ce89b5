"""Markov chains of noisy block moves."""

import math

import numpy as np

from .blocks import block_sums, move_rows, pair_rows
from .compiler import Flags, Floats, Integers, Rows, Seeds, int64, kernel
from .hints import keep_loops_plain
from .losses import loss_of, scaled_variance
from .sorting import argsort
from .streams import uniform

LOSS, BEST, SCALE = range(3)  # a chain's levels
DRAW, STEPS, ACCEPTED = range(3)  # a chain's counts
SPELL = 16  # steps between updates of the default scale
CYCLE = 4000  # steps in which the default scale is heated and cooled
HOT, WARM, COLD = 1.3, 0.4, 0.03  # as multiples of the row sums' spread
CELLS = 2048
GUMBEL = -np.log(-np.log((np.arange(CELLS) / CELLS).clip(1e-9)))


@kernel
def _gumbel(below: float) -> float:
    """Return a quantile, to 1e-3. Two logarithms for each row would be a third of a step."""
    place = below * CELLS
    cell = np.uint32(place)
    if not 15 < cell < CELLS - 16:
        return -math.log(-math.log(below))
    return GUMBEL[cell] + (place - cell) * (GUMBEL[cell + 1] - GUMBEL[cell])


@kernel
def _draw_partition(seed: np.uint64, draw: int, partition: Flags) -> int:
    """Draw a uniform split into two blocks, and return the stream's next draw."""
    keep_loops_plain()
    while True:
        size = bits = 0
        for j in range(partition.size):
            if j % 32 == 0:
                bits, draw = int(uniform(seed, draw) * 2**32), draw + 1
            partition[j] = (bits >> (j % 32)) & 1
            size += int(partition[j])
        if 0 < size < partition.size:
            return draw


@kernel
def _default_scale(step: int, sums: Floats, unit: float, order: Rows, work: Floats) -> float:
    """Explore at about the row sums' standard deviation, then settle on the scale of their core.

    The core is the densest half, which under heavy tails is far narrower than the deviation.
    """
    keep_loops_plain()
    phase, std = step % CYCLE / CYCLE, unit * math.sqrt(scaled_variance(sums, unit))
    if phase < 0.75:
        return std * HOT * (WARM / HOT) ** (phase / 0.75)
    argsort(sums, order, work)
    half, core = sums.size // 2, std
    for k in range(sums.size - half):
        core = min(core, 2 * (sums[k + half] - sums[k]))
    return core * WARM * (COLD / WARM) ** (4 * phase - 3)


@kernel
def run_chain(
    chain: int,
    worker: int,
    last: int,
    stride: int,
    goal: int,
    unit: float,
    floor: float,
    noise: float,
    fixed_scale: float,
    seeds: Seeds,
    matrices: Floats,
    bests: Floats,
    all_levels: Floats,
    all_counts: Integers,
    traces: Floats,
    partitions: Flags,
    all_sums: Floats,
    all_places: Rows,
    all_work: Floats,
) -> None:
    """Run up to step ``last``, or until the loss is NaN or within ``noise`` of its ``floor``."""
    keep_loops_plain()
    d, seed, levels, counts = bests.shape[1], seeds[chain], all_levels[chain], all_counts[chain]
    columns, partition = matrices[chain, :d], partitions[worker, :d]
    sums, places, work = all_sums[worker], all_places[worker], all_work[worker]
    loss, best, scale = levels[LOSS], levels[BEST], levels[SCALE]
    draw, step, accepted = counts[DRAW], counts[STEPS], counts[ACCEPTED]
    n, rest, proposed = columns.shape[1], sums[3], sums[2]
    while step < last and abs(loss - floor) > noise:
        draw = _draw_partition(seed, int64(draw), partition)
        block_sums(columns, partition, sums)
        if fixed_scale >= 0:
            scale = fixed_scale
        elif step % SPELL == 0:
            for i in range(n):
                proposed[i] = sums[0, i] + sums[1, i]
            scale = _default_scale(step, proposed, unit, places[0], work)
        for i in range(n):
            rest[i] = sums[1, i]
            sums[1, i] -= scale * _gumbel(uniform(seed, draw + i))
        draw += n + 1
        pair_rows(sums, places, work)
        moves = False
        for k in range(n):
            proposed[k] = sums[0, k] + rest[places[0, places[1, k]]]
            moves |= places[1, k] != k
        offer = loss_of(proposed, goal, unit)
        if not offer > loss or uniform(seed, draw - 1) * (offer - floor) < loss - floor:
            if moves:
                move_rows(columns, partition, sums, places)
            loss, accepted = offer, accepted + 1
            if loss < best:
                best = loss
                for j in range(d):
                    for i in range(n):
                        bests[chain, j, i] = columns[j, i]
        traces[chain, step // stride] = loss
        step += 1
    levels[LOSS], levels[BEST], levels[SCALE] = loss, best, scale
    counts[DRAW], counts[STEPS], counts[ACCEPTED] = draw, step, accepted
