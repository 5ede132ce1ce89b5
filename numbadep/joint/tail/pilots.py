"""Learning a mixture of slices from a few small *pilots*, each drawn from the mixture so far.

All the pilots' rows are pooled. Their highest losses give directions, and the shares that would
have estimated the goal best. Until enough rows reach the goal, a lower floor stands in for it.
"""

import abc
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ..._kernels.dependence.slices import DEPTHS, add_levels, sum_by_depth
from ..._runtime.one_core import one_thread_of
from ...weighted import worth_of
from .directions import bump_of, clusters, steepest, units
from .slices import CHANCES, HEIGHTS, Bump, Slices, levels_of

ENOUGH_ROWS = 40  # and one more for every few normals, to learn from
NORMALS_FOR_A_ROW = 4
LEAST_CLIMB = 8  # by which the chance above the floor falls from one pilot to the next
FLAT = 0.5  # a floor with so much chance above it tells nothing
CLUSTER_COUNTS = (1, 2, 4, 8)
ROWS_FOR_A_CLUSTER = 8
ALIKE = 0.99  # the cosine between directions of which only the newer is kept
NEGLIGIBLE = 0.003  # a share, for which a learnt direction or a bump is not worth its time
FIT_STEPS = 24
# A pilot has seen only so much. So each slice hands a part of its share to the one below, and
# every score keeps some deep rows, which find a way to fail that the pilots missed.
HANDED_DOWN = 0.15
SCOUTS_WHILE_LEARNING = 0.3
SCOUTED = (-1.0, 1.25)  # heights, about that of the goal
DEEPER = (0, 2, 4, 6)  # slices, to which shares are spread while the goal is beyond the floor


class Goal(abc.ABC):
    plain: float  # the share of plain rows
    scouts: float  # and that of scouts, in the end
    heights: tuple[float, float]  # over which the first pilot spreads

    @abc.abstractmethod
    def count(self, descending: Floats, chances: Floats) -> int:
        """Return how many of the highest losses matter. ``chances`` are cumulative."""

    def squares(self, descending: Floats, weights: Floats) -> Floats:
        """Return the squared influence on the goal of each of those rows, but for a factor."""
        return np.ones(descending.size)


class Pilot(NamedTuple):
    slices: Slices
    size: int
    own_ratios: Floats


class _Rows(NamedTuple):
    """Some pooled rows to learn from."""

    places: Integers
    weights: Floats
    squares: Floats


def _between(low: float, high: float) -> Floats:
    """Return even shares for the slices between two heights."""
    is_between = (min(low, HEIGHTS[-1]) <= HEIGHTS) & (max(high, 0) >= HEIGHTS)
    return is_between / is_between.sum()


def _tempered(weights: Floats, worth: float) -> Floats:
    """Take roots of weights until they are worth so many rows. A few would give wild directions."""
    for power in (1, 0.5, 0.25):
        if worth_of(weights**power) >= worth:
            return weights**power
    return np.ones(weights.size)


class Learner:
    """``known`` directions, of which the first is the most promising, always keep their scouts."""

    def __init__(
        self, goal: Goal, known: Floats, loss: Callable[[Floats], Floats], rng: np.random.Generator
    ) -> None:
        self._goal = goal
        self._known = known
        self._loss = loss  # of normals, which it may overwrite
        self._rng = rng
        k, m = known.shape
        self._enough = ENOUGH_ROWS + m / NORMALS_FOR_A_ROW
        self._floor_chance = 1.0
        self.pilots: list[Pilot] = []
        self.times_reached = 0
        self.normals, self.losses, self._densities = np.empty((m, 0)), np.empty(0), np.empty(0)
        of_scores = np.append(np.ones(k), k * goal.plain**-1 / 40)
        of_scores[0] = max(k / 3, 1)
        shares = np.outer(of_scores / of_scores.sum(), _between(*goal.heights))
        self.slices = Slices(known, goal.plain, (1 - goal.plain) * shares)

    @property
    def weights(self) -> Floats:
        """Those of the pooled rows, as if all came from the mixture of all the pilots."""
        return 1 / self._densities

    def run_pilot(self, size: int) -> None:
        (normals,) = self.slices.blocks(size, size, self._rng)
        own = self.slices.ratios(normals)
        of_new = size * own + sum(each.size * each.slices.ratios(normals) for each in self.pilots)
        of_old = self._densities + size * self.slices.ratios(self.normals)
        self._densities = np.append(of_old, of_new)
        self.normals = np.hstack([self.normals, normals])
        self.losses = np.append(self.losses, self._loss(normals))
        self.pilots.append(Pilot(self.slices, size, own))

    def refit(self, is_last: bool) -> None:
        order = np.argsort(-self.losses, kind="stable")
        descending, weights = self.losses[order], self.weights[order]
        chances = np.cumsum(weights)
        wanted = self._goal.count(descending, chances)
        floor = self._floor(descending, weights, chances, wanted)
        counts = [count for count in dict.fromkeys([floor, wanted]) if count]
        if not counts:
            return  # the loss is flat so far, and the scouts must go on
        self._floor_chance = min(self._floor_chance, chances[counts[0] - 1])
        is_reached = wanted > 0 and LEAST_CLIMB * chances[wanted - 1] > chances[counts[0] - 1]
        self.times_reached += is_reached and worth_of(weights[:wanted]) >= self._enough
        sets = []
        for count in counts:
            tempered = _tempered(weights[:count], min(self._enough, count / 2))
            squares = tempered * self._goal.squares(descending[:count], weights[:count])
            mass = chances[count - 1]
            sets.append(_Rows(order[:count], tempered, squares / squares.sum() / mass))
        height = -special.ndtri(min(chances[counts[-1 if is_reached else 0] - 1], FLAT))
        with one_thread_of("blas"):  # which also keeps the result from depending on the threads
            fitted = self._fitted(sets, height)
        scouts = self._goal.scouts if is_last else SCOUTS_WHILE_LEARNING
        self.slices = self._hedged(fitted, height, scouts, (0,) if is_reached else DEEPER)

    def _floor(self, descending: Floats, weights: Floats, chances: Floats, wanted: int) -> int:
        """Return how many rows are above the highest floor that leaves enough to learn from."""
        counts = np.flatnonzero(descending[1:] < descending[:-1]) + 1
        counts = np.append(wanted, counts[counts > wanted]) if wanted else counts
        worths = np.square(chances[counts - 1]) / np.cumsum(np.square(weights))[counts - 1]
        # Uneven weights must not hold the climb back.
        is_due = np.append(chances[counts[1:] - 1], 1) * LEAST_CLIMB > self._floor_chance
        is_enough = (worths >= self._enough) | (
            is_due[: counts.size] & (counts >= 4 * self._enough)
        )
        usable = counts[is_enough & (chances[counts - 1] < FLAT)]
        return int(usable[0]) if usable.size else 0

    def _fitted(self, sets: list[_Rows], height: float) -> Slices:
        """Directions come from some rows and shares from others, or noise would pass for a find."""
        last = slice(-self.pilots[-1].size, None)
        learnt = [steepest(self.normals[:, last], self.losses[last])]
        bumps: list[Bump | None] = []
        for rows in sets:
            normals, weights = self.normals[:, rows.places[::2]], rows.weights[::2]
            for count in CLUSTER_COUNTS:
                if count == 1 or count * ROWS_FOR_A_CLUSTER <= weights.size:
                    members = clusters(normals, weights, count, self._rng)
                    learnt.append(units(members @ normals.T))
                    bumps += [bump_of(normals, each) for each in members if count <= 2]
        directions = np.vstack([self._known, *learnt])
        earlier = self.slices.directions[len(self._known) :]
        is_new = (earlier @ directions.T).max(axis=1) < ALIKE
        directions = np.vstack([directions, earlier[is_new]])
        found = (*filter(None, bumps), *self.slices.bumps)
        start = np.tile(_between(0, height + 2), (len(directions) + 1, 1))
        slices = Slices(directions, self._goal.plain, start, found, (1.0,) * len(found))
        second = [slice(min(1, rows.places.size - 1), None, 2) for rows in sets]
        places = np.concatenate(
            [rows.places[half] for rows, half in zip(sets, second, strict=True)]
        )
        squares = np.concatenate(
            [rows.squares[half] for rows, half in zip(sets, second, strict=True)]
        )
        return _with_best_shares(slices, self.normals.take(places, axis=1), squares)

    def _hedged(
        self, slices: Slices, height: float, scouts: float, deeper: tuple[int, ...]
    ) -> Slices:
        is_kept = slices.shares.sum(axis=1) > NEGLIGIBLE
        is_kept[: len(self._known)] = is_kept[-1] = True
        shares = slices.shares[is_kept]
        for depth in range(DEPTHS - 1, 0, -1):
            shares[:, depth - 1] += HANDED_DOWN * shares[:, depth]
            shares[:, depth] *= 1 - HANDED_DOWN
        spread = np.zeros_like(shares)
        for steps in deeper:
            spread[:, steps:] += shares[:, : DEPTHS - steps] / len(deeper)
        bumps = [k for k, share in enumerate(slices.bump_shares) if share > NEGLIGIBLE]
        of_bumps = np.array(slices.bump_shares)[bumps]
        scale = (1 - scouts) * (1 - slices.plain) / (spread.sum() + of_bumps.sum())
        # The learnt directions and the radius get as many scouts as all the known ones.
        known = len(self._known)
        of_scores = np.append(
            np.full(known, 1 / known), np.full(len(shares) - known, 1 / (len(shares) - known))
        )
        scouted = np.outer(of_scores / 2, _between(height + SCOUTED[0], height + SCOUTED[1]))
        return Slices(
            slices.directions[is_kept[:-1]],
            slices.plain,
            scale * spread + scouts * (1 - slices.plain) * scouted,
            tuple(slices.bumps[k] for k in bumps),
            tuple(scale * of_bumps),
        )


def _with_best_shares(slices: Slices, normals: Floats, squares: Floats) -> Slices:
    """Lower the sum of squares over ratios, which is the variance, and convex in the shares."""
    _, depths = slices.weighed(normals)
    of_bumps = np.array([bump.ratios(normals) for bump in slices.bumps]).reshape(-1, squares.size)
    shares, bump_shares = slices.shares, np.array(slices.bump_shares)
    for step in range(FIT_STEPS + 1):
        scale = (1 - slices.plain) / (shares.sum() + bump_shares.sum())
        shares, bump_shares = scale * shares, scale * bump_shares
        if step == FIT_STEPS:
            break
        ratios = slices.plain + bump_shares @ of_bumps
        add_levels(depths, levels_of(shares), ratios)
        pulls = squares / np.square(ratios)
        sums = np.zeros((len(shares), DEPTHS + 1))
        sum_by_depth(depths, pulls, sums)
        inside = sums[:, :0:-1].cumsum(axis=1)[:, ::-1]
        if not inside.any():
            break
        shares = shares * np.sqrt(inside / CHANCES)
        bump_shares = bump_shares * np.sqrt(of_bumps @ pulls)
    return replace(slices, shares=shares, bump_shares=tuple(bump_shares))
