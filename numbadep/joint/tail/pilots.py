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
from ..._kernels.dependence.slices import DEPTHS, improve_shares
from ..._runtime.columns import orders_of
from ..._runtime.one_core import one_thread_of
from ...weighted import worth_of
from .directions import bump_of, clusters, planes, round_bump, steepest, units
from .slices import CHANCES, HEIGHTS, Bump, Slices

ENOUGH_ROWS = 40  # and one more for every few normals, to learn from
NORMALS_FOR_A_ROW = 4
LEAST_CLIMB = 8  # by which the chance above the floor falls from one pilot to the next
MOST_CLIMB = 100
FLAT = 0.5  # a floor with so much chance above it tells nothing
CLUSTER_COUNTS = (1, 2, 4, 8)
UNEXPLAINED = 1.0  # by which a loss is higher, as a height, than the main directions would make it
HIGH = 0.02  # the chance above the losses among which such are sought
MAIN = 0.02  # the least share of such a direction
COUNTS_FOR_A_SUM = (1, 2)
LEANS = (0.4, 1.0)  # of the common direction, added to a risk's own
ROWS_FOR_A_CLUSTER = 8
ALIKE = 0.99  # the cosine between directions of which only the first is kept
NEGLIGIBLE = 0.003  # a share, for which a learnt direction or a bump is not worth its time
FIT_STEPS = 12  # more would fit the pilots' noise
# A pilot has seen only so much. So each slice hands a part of its share to the one below, and
# every score keeps some deep rows, which find a way to fail that the pilots missed.
HANDED_DOWN = 0.2
SCOUTS_WHILE_LEARNING = 0.3
FOR_SUSPECTS = 0.8
SCOUTED = (-1.0, 1.25)  # heights, about that of the goal
DEEPER = (0, 2, 4, 6)  # slices, to which shares are spread while the goal is beyond the floor


class Goal(abc.ABC):
    plain: float  # the share of plain rows
    scouts: float  # and that of scouts, in the end
    far_scouts: float  # the share of those that go far beyond the goal, where an ES may yet be made
    explores: bool  # whether the loss may have corners, or ways to fail that no risk has alone
    radial: float  # the share of the radius in the first pilot, over that of all directions
    first_floor: float  # the chance above the floor from which the climb starts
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

    def second_half(self) -> "_Rows":
        """Return every other row, from the second on if there is one."""
        half = slice(min(1, self.places.size - 1), None, 2)
        return _Rows(self.places[half], self.weights[half], self.squares[half])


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
        self._floor_chance = goal.first_floor
        self.pilots: list[Pilot] = []
        self.times_reached = 0
        self.normals, self.losses, self._densities = np.empty((m, 0)), np.empty(0), np.empty(0)
        of_scores = np.append(np.ones(k), k * goal.radial)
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
        (order,) = orders_of(-self.losses[np.newaxis]).astype(np.int64)
        descending, weights = self.losses[order], self.weights[order]
        chances = np.cumsum(weights)
        wanted = self._goal.count(descending, chances)
        floor = self._floor(descending, weights, chances, wanted)
        counts = [count for count in dict.fromkeys([floor, wanted]) if count]
        if not counts:
            return  # the loss is flat so far, and the scouts must go on
        above_floor = chances[counts[0] - 1]
        self._floor_chance = min(self._floor_chance, above_floor)
        is_reached = wanted > 0 and LEAST_CLIMB * chances[wanted - 1] > above_floor
        if is_reached and worth_of(weights[:wanted]) >= self._enough:
            self.times_reached += 1
        sets = []
        for count in counts:
            tempered = _tempered(weights[:count], min(self._enough, count / 2))
            both = tempered / tempered.sum() + weights[:count] / chances[count - 1]
            squares = both * self._goal.squares(descending[:count], weights[:count])
            mass = chances[count - 1]
            sets.append(_Rows(order[:count], tempered, squares / squares.sum() / mass))
        aimed_at = chances[wanted - 1] if is_reached else above_floor
        height = -special.ndtri(min(aimed_at, FLAT))
        with one_thread_of("blas"):  # which also keeps the result from depending on the threads
            suspects = self._overlooked(order) if self._goal.explores else self._known[:0]
            fitted = self._fitted(sets, suspects, height)
        scouts = self._goal.scouts if is_last else SCOUTS_WHILE_LEARNING
        deeper = (0,) if is_reached else DEEPER
        self.slices = self._hedged(fitted, len(suspects), height, scouts, deeper)

    def scout(self, suspects: Floats, height: float) -> None:
        """Give most of the next pilot to some new directions, round a height."""
        old, kept = self.slices, 1 - FOR_SUSPECTS
        each = FOR_SUSPECTS * (1 - old.plain) / len(suspects)
        new = np.tile(each * _between(height + SCOUTED[0], height + SCOUTED[1]), (len(suspects), 1))
        self.slices = replace(
            old,
            directions=np.vstack([old.directions, suspects]),
            shares=np.vstack([kept * old.shares[:-1], new, kept * old.shares[-1:]]),
            bump_shares=tuple(kept * share for share in old.bump_shares),
        )

    def main_heights(self, normals: Floats) -> Floats:
        """Return how high each row is in any of the directions that have many rows."""
        is_main = self.slices.shares[:-1].sum(axis=1) > MAIN
        return (self.slices.directions[is_main] @ normals).max(axis=0, initial=0)

    def _floor(self, descending: Floats, weights: Floats, chances: Floats, wanted: int) -> int:
        """Return how many rows are above the highest floor that leaves enough to learn from."""
        counts = np.flatnonzero(descending[1:] < descending[:-1]) + 1
        counts = np.append(wanted, counts[counts > wanted]) if wanted else counts
        worths = np.square(chances[counts - 1]) / np.cumsum(np.square(weights))[counts - 1]
        # Uneven weights must not hold the climb back.
        is_due = np.append(chances[counts[1:] - 1], 1) * LEAST_CLIMB > self._floor_chance
        are_many = counts >= 4 * self._enough
        is_enough = (worths >= self._enough) | (is_due[: counts.size] & are_many)
        usable = counts[is_enough & (chances[counts - 1] < FLAT)]
        # A leap would leave behind the ways to fail that have not yet been found.
        near = usable[chances[usable - 1] * MOST_CLIMB >= self._floor_chance]
        return int(near[0] if near.size else usable.max(initial=0))

    def _overlooked(self, order: Integers) -> Floats:
        """Seek directions among the high losses that the main ones do not explain.

        A way to fail that the pilots have seldom met has few rows at the floor, but more below it.
        """
        chances = np.cumsum(self.weights[order])
        places = order[chances < HIGH]
        normals = self.normals.take(places, axis=1)
        surprises = -special.ndtri(chances[: places.size]) - self.main_heights(normals)
        rows = np.flatnonzero(surprises > UNEXPLAINED)[: int(8 * self._enough)]
        if rows.size < 2 * ROWS_FOR_A_CLUSTER:
            return self._known[:0]
        normals, losses = normals[:, rows], self.losses[places[rows]]
        members = clusters(normals, np.ones(rows.size), 3, self._rng)
        centres = units(np.vstack([members, np.ones(rows.size)]) @ normals.T)
        steepests = planes(normals, losses, centres[:-1]), planes(normals, losses, centres[-1:])
        return np.vstack([centres, *steepests])

    def _fitted(self, sets: list[_Rows], suspects: Floats, height: float) -> Slices:
        """Directions come from some rows and shares from others, or noise would pass for a find."""
        last = slice(-self.pilots[-1].size, None)
        learnt = [suspects, steepest(self.normals[:, last], self.losses[last])]
        # A risk's own direction leans toward the others, which add to its loss.
        is_main = self.slices.shares[: len(self._known)].sum(axis=1) > MAIN
        own = self._known[is_main] if len(self.pilots) > 1 else self._known[:0]
        learnt += [units(own + lean * self._known[0]) for lean in LEANS]
        bumps: list[Bump | None] = []
        for rows in sets:
            normals, weights = self.normals[:, rows.places[::2]], rows.weights[::2]
            if self._goal.explores:
                axes = self._known[0], *learnt[1], *units((normals @ weights)[np.newaxis])
                bumps += [round_bump(normals, weights, axis) for axis in axes]
            for count in CLUSTER_COUNTS if self._goal.explores else COUNTS_FOR_A_SUM:
                if count == 1 or count * ROWS_FOR_A_CLUSTER <= weights.size:
                    members = clusters(normals, weights, count, self._rng)
                    learnt.append(units(members @ normals.T))
                    if self._goal.explores and count <= 2:
                        bumps += [bump_of(normals, each) for each in members]
        directions = np.vstack([self._known, *learnt, self.slices.directions[len(self._known) :]])
        first = len(self._known) + len(suspects)
        cosines = np.tril(directions[first:] @ directions.T, first - 1)
        repeated = first + np.flatnonzero(cosines.max(axis=1) > ALIKE)
        directions = np.delete(directions, repeated, axis=0)
        found = (*filter(None, bumps), *self.slices.bumps)
        start = np.tile(_between(0, height + 2), (len(directions) + 1, 1))
        slices = Slices(directions, self._goal.plain, start, found, (1.0,) * len(found))
        others = [rows.second_half() for rows in sets]
        places, _, squares = map(np.concatenate, zip(*others, strict=True))
        return _with_best_shares(slices, self.normals.take(places, axis=1), squares)

    def _hedged(
        self, slices: Slices, suspects: int, height: float, scouts: float, deeper: tuple[int, ...]
    ) -> Slices:
        is_kept = slices.shares.sum(axis=1) > NEGLIGIBLE
        is_kept[: len(self._known) + suspects] = is_kept[-1] = True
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
        sizes = np.array([known, len(shares) - known])
        of_scores = np.repeat(1 / sizes, sizes)
        near = _between(height + SCOUTED[0], height + SCOUTED[1])
        far = _between(height + SCOUTED[1], HEIGHTS[-1])
        scouted = np.outer(of_scores / 2, near + self._goal.far_scouts * (far - near))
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
    scale = (1 - slices.plain) / (slices.shares.sum() + len(slices.bumps))
    shares, bump_shares = scale * slices.shares, np.full(len(slices.bumps), scale)
    given = depths, of_bumps, squares / squares.max(), slices.plain, CHANCES, FIT_STEPS
    improve_shares(*given, shares, bump_shares, np.empty(squares.size), np.empty(DEPTHS + 1))
    return replace(slices, shares=shares, bump_shares=tuple(bump_shares))
