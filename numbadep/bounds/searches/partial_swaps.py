"""Meeting a matrix exactly, by swapping values between *parts* of rows.

Whole rows move a correlation in steps, which on rare atoms are coarse. If only a part of two rows'
probability swaps one column's values, the marginals stay as they are, and that column's covariances
move in proportion to the part. So a small linear programme for each column in turn closes its gaps
to the columns before it.
"""

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..._kernels.dependence.swaps import Guard
from .solver import Solver

PAIRS = 200  # of each kind that are offered for one column, and more for each of its constraints
PAIRS_FOR_A_CONSTRAINT = 15
DRAWS = 10  # for each of those, since most are not allowed
ANYWHERE = np.array([[0.5], [0.15]])  # the share of each pair's two rows that is drawn evenly
BUDGET = 2e9  # steps, for one column


class PartialSwaps:
    """Rows of ranks that grow in number. ``features`` are ``(d, n)``, standardised and by rank."""

    def __init__(self, features: Floats, orders: Rows, rows: Rows, guards: list[Guard]) -> None:
        self.rows = rows
        self.probabilities = np.full(rows.shape[1], 1 / rows.shape[1])
        self._features = features
        self._orders = orders
        squares = np.square(features)  # column j's add up from j to j + 1
        self._spreads = np.cumsum(squares / squares.sum(axis=1, keepdims=True))
        self._guards = [guard for guard in guards if guard.room.size]

    def meet(self, misses: Floats, turns: Integers, rng: np.random.Generator) -> bool:
        """Remove the misses, which are NaN where free, with the columns in this order."""
        for turn, j in enumerate(turns):
            earlier = turns[:turn][np.isfinite(misses[j, turns[:turn]])]
            if earlier.size == 0:
                continue
            a, b = self._draw_pairs(j, earlier, rng)
            if a.size == 0:
                return False
            gaps = np.take_along_axis(self._features, self.rows[:, a], axis=1)
            gaps -= np.take_along_axis(self._features, self.rows[:, b], axis=1)
            effects = -gaps[j] * gaps  # on each covariance, of a unit of probability
            parts = self._parts(a, b, effects[earlier], -misses[j, earlier])
            if parts is None:
                return False
            is_used = parts > 0
            change = np.einsum("kp,p->k", effects[:, is_used], parts[is_used])
            misses[j] += change
            misses[:, j] += change
            self._exchange(j, a[is_used], b[is_used], parts[is_used])
        return True

    def _draw_pairs(self, j: int, earlier: Integers, rng: np.random.Generator) -> Integers:
        """Return rows that the guards let swap. Far pairs do much, and near ones take no room."""
        count = PAIRS + PAIRS_FOR_A_CONSTRAINT * earlier.size
        far = self._far_pairs(j, rng.choice(earlier, DRAWS * count), rng)
        near = self._near_pairs(j, DRAWS * count, rng)
        return np.hstack([self._allowed(j, *pairs)[:, :count] for pairs in (far, near)])

    def _far_pairs(self, j: int, others: Integers, rng: np.random.Generator) -> Integers:
        """Pair rows that are far out in this column with such rows of others, or with any."""
        d, n = self._orders.shape
        columns = np.array([others, np.full(others.size, j)])
        places = self._spreads.searchsorted(columns + rng.random(columns.shape))
        far_out = self._orders.ravel()[places.clip(max=d * n - 1)]
        is_any = rng.random(columns.shape) < ANYWHERE
        return np.where(is_any, rng.integers(n, size=columns.shape), far_out)

    def _near_pairs(self, j: int, count: int, rng: np.random.Generator) -> Integers:
        """Pair rows whose ranks in this column are apart by any power of their number."""
        n = self._orders.shape[1]
        gaps = (n ** rng.random(count)).astype(np.int64).clip(max=n - 1)
        ranks = rng.integers(n - gaps)
        return self._orders[j, [ranks, ranks + gaps]].astype(np.int64)

    def _allowed(self, j: int, a: Integers, b: Integers) -> Integers:
        is_allowed = self._features[j, self.rows[j, a]] != self._features[j, self.rows[j, b]]
        for values, accounts, room in self._guards:
            gain_of_a = values[j, self.rows[j, b]] - values[j, self.rows[j, a]]
            is_allowed &= (room[accounts[a]] + gain_of_a >= 0) & (room[accounts[b]] >= gain_of_a)
        return np.array([a[is_allowed], b[is_allowed]])

    def _parts(self, a: Integers, b: Integers, effects: Floats, wanted: Floats) -> Floats | None:
        """Return the least probability for each pair to swap. No row gives more than it has."""
        from scipy import sparse

        rows, places = np.unique(np.append(a, b), return_inverse=True)
        uses = sparse.coo_array((np.ones(places.size), (places, np.tile(np.arange(a.size), 2))))
        lower = np.append(wanted, np.full(rows.size, -np.inf))
        solver = Solver(lower, np.append(wanted, self.probabilities[rows]), is_growing=False)
        matrix = sparse.vstack([sparse.csr_array(effects), uses], format="csc")
        solver.add_columns(matrix, np.full(a.size, -1.0))
        if not solver.solve(BUDGET):
            return None
        parts, _, _ = solver.solution()
        return parts

    def _exchange(self, j: int, a: Integers, b: Integers, parts: Floats) -> None:
        """Split the parts off as new rows, which are left alone from here on."""
        new_rows = self.rows[:, np.append(a, b)]
        new_rows[j] = self.rows[j, np.append(b, a)]
        np.subtract.at(self.probabilities, np.append(a, b), np.tile(parts, 2))
        self.rows = np.hstack([self.rows, new_rows])
        self.probabilities = np.concatenate([self.probabilities.clip(0), parts, parts])
