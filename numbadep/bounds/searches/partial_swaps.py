"""Meeting a matrix exactly, by swapping values between *parts* of rows.

Whole rows move a correlation in steps, which on rare atoms are coarse. If only a part of two rows'
probability swaps one column's values, the marginals stay as they are, and that column's covariances
move in proportion to the part. So a small linear programme for each column in turn closes its gaps
to the columns before it, and lets as little as it can fall below the figure. Each kind of
pair is needed: without the joint ones, forty columns with catastrophes never meet their matrix.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows
from .solver import Solver

PAIRS = 150  # of each kind that are offered for one column, and more for each of its constraints
PAIRS_FOR_A_CONSTRAINT = 6
DRAWS = 10  # for each of those, since most would let a row fall
ANYWHERE = np.array([[0.5], [0.15]])  # the share of each far pair's two rows that is drawn evenly
BUDGET = 2e9  # steps, for one programme
CHEAP = 10.0  # costs of a floor
DEAR = 1e3


class Attempt(NamedTuple):
    times_the_pairs: int
    cost_to_avoid: float  # no pair that costs so much is offered


ATTEMPTS = (Attempt(1, CHEAP), Attempt(3, CHEAP), Attempt(2, DEAR), Attempt(4, np.inf))


class Floors(NamedTuple):
    """How far the rows' sums of some values may fall before they pay."""

    values: Floats  # (d, n), by rank
    surplus: Floats  # for each row
    cost: float  # of probability that falls further, over that which only swaps


def _drawn(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Return places with chances in proportion to the weights."""
    running = np.cumsum(weights)
    return running[:-1].searchsorted(running[-1] * rng.random(count), "right")


def _mostly_first(places: Integers, count: int) -> Integers:
    """Return up to so many: half of them the first, and half from all over the rest."""
    half = count // 2
    rest = places[half:]
    return np.append(places[:half], rest[:: max(rest.size // half, 1)][:half])


class PartialSwaps:
    """Rows of ranks that grow in number. ``features`` are ``(d, n)``, standardised and by rank."""

    def __init__(
        self,
        features: Floats,
        orders: Rows,
        rows: Rows,
        floors: list[Floors],
        leeway: float,
        rng: np.random.Generator,
    ) -> None:
        self.rows = rows
        self.probabilities = np.full(rows.shape[1], 1 / rows.shape[1])
        self._features = features
        self._orders = orders
        squares = np.square(features)  # column j's add up from j to j + 1
        self._spreads = np.cumsum(squares / squares.sum(axis=1, keepdims=True))
        self._medians = features[:, features.shape[1] // 2, np.newaxis]
        self._floors = floors
        self._leeway = leeway  # a miss that may stay
        self._rng = rng

    def meet(self, misses: Floats, turns: Integers) -> bool:
        """Remove the misses, which are NaN where free, with the columns in this order."""
        for turn, j in enumerate(turns):
            earlier = turns[:turn][np.isfinite(misses[j, turns[:turn]])]
            is_met = (np.abs(misses[j, earlier]) <= self._leeway).all()
            if not is_met and not any(self._mend(j, earlier, misses, each) for each in ATTEMPTS):
                return False
        return True

    def _mend(self, j: int, earlier: Integers, misses: Floats, attempt: Attempt) -> bool:
        """Close one column's gaps to the earlier ones, or change nothing."""
        count = attempt.times_the_pairs * (PAIRS + PAIRS_FOR_A_CONSTRAINT * earlier.size)
        kinds = self._far_pairs, self._near_pairs, self._joint_pairs
        drawn = (draw(j, earlier, DRAWS * count) for draw in kinds)
        a, b = np.hstack([self._useful(j, pairs, count, attempt) for pairs in drawn])
        if a.size == 0:
            return False
        gaps = self._features_of(a) - self._features_of(b)
        effects = -gaps[j] * gaps  # on each covariance, of a unit of probability
        parts = self._parts(a, b, effects[earlier], -misses[j, earlier], 1 + self._costs(j, a, b))
        if parts is None:
            return False
        is_used = parts > 0
        change = np.einsum("kp,p->k", effects[:, is_used], parts[is_used])
        misses[j] += change
        misses[:, j] += change
        self._exchange(j, a[is_used], b[is_used], parts[is_used])
        return True

    def _features_of(self, rows: Integers) -> Floats:
        return np.take_along_axis(self._features, self.rows[:, rows], axis=1)

    def _far_pairs(self, j: int, earlier: Integers, count: int) -> Integers:
        """Pair rows that are far out in this column with such rows of others, or with any."""
        d, n = self._orders.shape
        rng = self._rng
        columns = np.array([rng.choice(earlier, count), np.full(count, j)])
        places = self._spreads.searchsorted(columns + rng.random(columns.shape))
        far_out = self._orders.ravel()[places.clip(max=d * n - 1)]
        is_any = rng.random(columns.shape) < ANYWHERE
        return np.where(is_any, rng.integers(n, size=columns.shape), far_out)

    def _near_pairs(self, j: int, earlier: Integers, count: int) -> Integers:
        """Pair rows whose ranks here are apart by any power of their number. None is stored."""
        n = self._orders.shape[1]
        gaps = (n ** self._rng.random(count)).astype(np.int64).clip(max=n - 1)
        ranks = self._rng.integers(n - gaps)
        return self._orders[j, [ranks, ranks + gaps]].astype(np.int64)

    def _joint_pairs(self, j: int, earlier: Integers, count: int) -> Integers:
        """Pair any rows with those few in which a rare risk and another are both unusual."""
        is_unusual = self._features[j, self.rows[j]] != self._medians[j]
        unusual = np.flatnonzero(is_unusual & (self.probabilities > 0))
        if not 0 < unusual.size < is_unusual.size / 2:
            return np.empty((2, 0), dtype=np.int64)
        are_both = (self._features_of(unusual) != self._medians)[earlier]
        weights = (are_both / are_both.sum(axis=1, keepdims=True).clip(min=1)).sum(axis=0)
        partners = self._rng.integers(self._orders.shape[1], size=count)
        return np.array([unusual[_drawn(weights, count, self._rng)], partners])

    def _gains(self, floors: Floors, j: int, a: Integers, b: Integers) -> Floats:
        """Return what the rows ``a`` gain, and the rows ``b`` lose."""
        return floors.values[j, self.rows[j, b]] - floors.values[j, self.rows[j, a]]

    def _costs(self, j: int, a: Integers, b: Integers) -> Floats:
        """Return, for each pair, that of the floors that one of its rows would fall through."""
        costs = np.zeros(a.size)
        for floors in self._floors:
            gains = self._gains(floors, j, a, b)
            surpluses = floors.surplus[[a, b]]
            costs += floors.cost * ((surpluses >= 0) & (surpluses < [-gains, gains])).any(axis=0)
        return costs

    def _useful(self, j: int, pairs: Integers, count: int, attempt: Attempt) -> Integers:
        """Return so many free pairs, mostly those that do most, and as many others if allowed."""
        of_a, of_b = self._features[j, self.rows[j, pairs]]
        by_size = np.argsort(-np.abs(of_a - of_b), kind="stable")[: np.count_nonzero(of_a - of_b)]
        pairs = pairs[:, by_size]
        costs = self._costs(j, *pairs)
        free = np.flatnonzero(costs == 0)
        others = np.flatnonzero((costs > 0) & (costs < attempt.cost_to_avoid))
        return pairs[:, np.append(_mostly_first(free, count), _mostly_first(others, count))]

    def _parts(
        self, a: Integers, b: Integers, effects: Floats, wanted: Floats, costs: Floats
    ) -> Floats | None:
        """Return the cheapest probability for each pair to swap. No row gives more than it has."""
        from scipy import sparse

        rows, places, counts = np.unique(np.append(a, b), return_inverse=True, return_counts=True)
        uses = sparse.csr_array((np.ones(places.size), (places, np.tile(np.arange(a.size), 2))))
        shared = np.flatnonzero(counts > 1)  # the other rows only cap their one pair
        lower = np.append(wanted - self._leeway, np.full(shared.size, -np.inf))
        upper = np.append(wanted + self._leeway, self.probabilities[rows[shared]])
        solver = Solver(lower, upper, is_growing=False)
        matrix = sparse.vstack([sparse.csr_array(effects), uses[shared]], format="csc")
        solver.add_columns(matrix, -costs / costs.max())
        solver.cap_first_columns(np.minimum(self.probabilities[a], self.probabilities[b]))
        if not solver.solve(BUDGET):
            return None
        parts, _, _ = solver.solution()
        # The solver may overdraw a row by its tolerance, which a best VaR has no mass to spare for.
        drawn = uses @ parts
        held = self.probabilities[rows]
        shares = np.divide(held, drawn, out=np.ones(rows.size), where=drawn > held)
        return parts * shares[places].reshape(2, -1).min(axis=0)

    def _exchange(self, j: int, a: Integers, b: Integers, parts: Floats) -> None:
        """Split the parts off as new rows."""
        for k, floors in enumerate(self._floors):
            gains = self._gains(floors, j, a, b)
            of_new_rows = np.append(floors.surplus[a] + gains, floors.surplus[b] - gains)
            self._floors[k] = floors._replace(surplus=np.append(floors.surplus, of_new_rows))
        new_rows = self.rows[:, np.append(a, b)]
        new_rows[j] = self.rows[j, np.append(b, a)]
        np.subtract.at(self.probabilities, np.append(a, b), np.tile(parts, 2))
        self.rows = np.hstack([self.rows, new_rows])
        self.probabilities = np.concatenate([self.probabilities.clip(0), parts, parts])
