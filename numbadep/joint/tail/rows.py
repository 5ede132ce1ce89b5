"""A weighted sample that crowds above a level of a loss."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arrays import Flags, Floats
from ..._input.options import as_count
from ..._input.types import Seed
from ..._runtime.memory import check_size
from ..._runtime.progress import progress_bar
from ...copulas.laws.base import ScoreLaw
from ...marginals.interpolant import Map
from ...risk.levels import as_level
from ...weighted import Weighted
from ..transform import Transform
from .directions import known_directions
from .loss import checked_loss
from .pilots import Goal, Learner
from .slices import REPLICAS, replica_sizes

Replicas = NDArray[np.uint8]

FEWEST_ROWS = 1024
PILOTS = 2  # and more while the level is out of reach, as long as they take under a third of n
PILOT_SHARE = 1 / 12  # of the rows, for each
LARGEST_PILOT = 4096
PILOT_WEIGHT = 0.25  # of a row of the last pilot, beside one of the rest; earlier ones have less
MARGIN = 1.3  # times the tail's chance: the rows just below a VaR count too
FOR_THE_ES = 0.3  # the weight of its variance beside the VaR's, which is the harder to lower
WIDEST_TIE = 3  # times the tail's chance. A VaR on a larger atom is sure, and needs no rows
BODY = 8  # times the tail's chance, below which the weights are made to add up
FEWEST_BLOCK_ROWS = 2**15
BLOCKS = 4  # at least, into which many rows are cut, so that they need little room beside them
BLOCK_VALUES = 2**22


class AboveLevel(Goal):
    """The VaR and the ES at a level. The plain rows serve the mean."""

    plain = 0.15
    scouts = 0.05
    radial = 0.1
    first_floor = 0.0

    def __init__(self, tail: float, explores: bool, far_scouts: float) -> None:
        self.far_scouts = far_scouts
        self.explores = explores
        self._tail = tail
        self.height = max(float(-special.ndtri(tail)), 1)
        self.heights = (self.height - 1.5, self.height + 1)

    def count(self, descending: Floats, chances: Floats) -> int:
        floor = descending[chances[:-1].searchsorted(MARGIN * self._tail)]
        at_least = np.count_nonzero(descending >= floor)
        is_narrow = chances[at_least - 1] <= WIDEST_TIE * self._tail
        return int(at_least if is_narrow else np.count_nonzero(descending > floor))

    def squares(self, descending: Floats, weights: Floats) -> Floats:
        excesses = descending / 2 - descending[-1] / 2
        squares = np.square(excesses / (excesses[0] or 1))
        return 1 + FOR_THE_ES * squares / (np.average(squares, weights=weights) or 1)


class TailRows(NamedTuple):
    columns: Floats
    probabilities: Floats  # those of each replica add up to the same
    replicas: Replicas


def weighted_rows(transform: Transform, n: Any, level: Any, loss: Any, rng: Seed) -> Weighted[Any]:
    """Do as ``JointDistribution.rvs_tail``."""
    n, tail, risks = as_count(n, "n"), 1 - as_level(level), transform.risks
    check_size(n, risks.d + 2, copies=1.5)
    of_values = checked_loss(loss, risks.labels, may_be_infinite=False)
    may_fall, generator = loss is not None, np.random.default_rng(rng)
    columns, probabilities, replicas = draw_tail(
        transform.law, transform.values_of_normals, of_values, n, tail, may_fall, generator
    )
    return Weighted._of_replicas(risks.labels.on_columns(columns.T), probabilities, replicas)


def draw_tail(
    law: ScoreLaw,
    to_columns: Map,
    loss: Callable[[Floats], Floats],
    n: int,
    tail: float,
    may_fall: bool,
    rng: np.random.Generator,
    far_scouts: float = 0.25,
) -> TailRows:
    """Draw ``n`` rows, the pilots' among them, that crowd where the loss is in its top ``tail``.

    ``to_columns`` makes the rows of normals, which it may overwrite, and ``loss`` reads those.
    """
    if n < FEWEST_ROWS:
        raise ValueError(f"n must be at least {FEWEST_ROWS:,}, to find the tail; got {n:,}.")
    goal = AboveLevel(tail, may_fall, far_scouts)
    seen: list[Floats] = []

    def of_pilot(normals: Floats) -> Floats:
        seen.append(to_columns(normals))
        return loss(seen[-1])

    with progress_bar("rows", n) as bar:
        learner = Learner(goal, known_directions(law, goal.height, may_fall), of_pilot, rng)
        size = min(int(PILOT_SHARE * n), LARGEST_PILOT) // REPLICAS * REPLICAS
        is_last = False
        while not is_last:
            learner.run_pilot(size)
            done = len(learner.pilots)
            is_last = done >= PILOTS and (learner.times_reached > 0 or 3 * size * (done + 1) > n)
            learner.refit(is_last)
            bar.advance(size)

        # A pilot's rows are as true as the others, but noisier, and so count for less.
        start = size * done
        columns = np.empty((len(seen[0]), n))
        np.concatenate(seen, axis=1, out=columns[:, :start])
        weights = np.empty(n)
        own = np.array([pilot.own_ratios for pilot in learner.pilots])
        counts_for = PILOT_WEIGHT * np.arange(1, done + 1) / done
        weights[:start] = (counts_for[:, np.newaxis] / own).ravel()
        is_body = np.empty(n, dtype=bool)
        body_end = _body_end(learner.losses, learner.weights, tail)
        is_body[:start] = learner.losses < body_end
        sizes = replica_sizes(n - start)
        of_pilots = np.tile(np.repeat(np.arange(REPLICAS, dtype=np.uint8), size // REPLICAS), done)
        replicas = np.append(of_pilots, np.repeat(np.arange(REPLICAS, dtype=np.uint8), sizes))

        block_rows = min(max(math.ceil(n / BLOCKS), FEWEST_BLOCK_ROWS), BLOCK_VALUES // law.normals)
        for normals in learner.slices.blocks(n - start, block_rows, rng):
            rows = slice(start, start + normals.shape[1])
            weights[rows] = 1 / learner.slices.ratios(normals)
            block = to_columns(normals)
            columns[:, rows] = block
            is_body[rows] = loss(block) < body_end
            start = rows.stop
            bar.advance(normals.shape[1])
    draws = sizes + counts_for.sum() * size / REPLICAS
    return TailRows(columns, _probabilities(weights, replicas, is_body, draws), replicas)


def _body_end(losses: Floats, weights: Floats, tail: float) -> float:
    """Return the least loss with no more than a few times the tail's chance above it."""
    order = np.argsort(-losses)
    place = np.cumsum(weights[order[:-1]]).searchsorted(min(BODY * tail, 0.5))
    return float(np.nextafter(losses[order[place]], np.inf))


def _probabilities(weights: Floats, replicas: Replicas, is_body: Flags, draws: Floats) -> Floats:
    """Make each replica's weights add up by scaling its body alone.

    Dividing all by their sum would pass that sum's noise on to the tail. ``weights`` is reused.
    """
    cells = 2 * replicas + is_body
    of_tail, of_body = np.bincount(cells, weights, 2 * REPLICAS).reshape(-1, 2).T
    scales = np.ones((REPLICAS, 2))
    has_body = (of_body > 0) & (of_tail < draws)
    scales[has_body, 1] = (draws - of_tail)[has_body] / of_body[has_body]
    scales /= (REPLICAS * (of_tail + scales[:, 1] * of_body))[:, np.newaxis]
    weights *= scales.ravel()[cells]
    return weights
