"""Closing the last gap to a target by swapping pairs of values."""

import numpy as np

from .._kernels.compiler import Floats, Rows
from .._kernels.swaps import invert_order, swap_pairs
from .._runtime.columns import draw_seeds, scatter_columns
from .._runtime.linalg import mean_products
from .._runtime.progress import Progress
from .._runtime.threads import SLICE, Team
from .adjustment import Target

MAX_ROUNDS = 300
STALLED = 0.99  # a round that leaves more than this share of the loss has stalled
SPARE_TRIES = 5_000_000  # spent in stalled rounds before giving up


class _Swapper:
    """A sample under swaps, with its running misses. ``orders`` is updated in place."""

    def __init__(self, target: Target, ascending: Floats, orders: Rows) -> None:
        d, n = ascending.shape
        columns = scatter_columns(ascending, orders)
        self._target, self.orders, self._ranks = target, orders, np.empty_like(orders)
        self._rows, self._misses = columns.T.copy(), target.misses(mean_products(columns))
        Team(d, 2 * n).run(invert_order, orders, self._ranks)

    @property
    def loss(self) -> float:
        return self._target.loss(self._target.matrix + self._misses)

    def swap(self, tries: int, allowance: float, rng: np.random.Generator) -> bool:
        """Try so many swaps, and tell whether the target was met."""
        target, most = self._target, SLICE // (100 + len(self.orders))
        state = self._rows, self.orders, self._ranks, self._misses, np.square(target.weights)
        goal = 0.99 * target.tol, target.norm == "max"  # a margin for the running sums
        return any(
            swap_pairs(*state, *goal, 0.0 if part else allowance, seed, min(tries, most))
            for part, seed in enumerate(draw_seeds(rng, -(-tries // most)))
        )


def swap_toward(
    target: Target, ascending: Floats, orders: Rows, rng: np.random.Generator, progress: bool | None
) -> Rows:
    """Return the best orders that swaps reach, for standardised columns."""
    d, n = ascending.shape
    swapper = _Swapper(target, ascending, orders.copy())
    best, best_loss = orders, swapper.loss
    tries, spare, allowance = max(20_000, n * d, 100 * d * d), SPARE_TRIES, 0.0
    with Progress(progress, "swapping") as bar:
        for _ in range(MAX_ROUNDS):
            before = swapper.loss
            if swapper.swap(tries, allowance, rng):
                return swapper.orders
            bar.advance()
            loss, allowance = swapper.loss, 0.0
            if loss > STALLED * best_loss:
                spare -= tries
            if loss < best_loss:
                best, best_loss = swapper.orders.copy(), loss
            if spare <= 0:
                break
            if loss > STALLED * before:
                if loss < 0.01 / n:  # held up by the coarseness of the steps: shake it
                    allowance = (30 * best_loss) ** 2
                elif spare > 20 * tries:  # the largest values are badly placed: begin again
                    swapper = _Swapper(target, ascending, orders.copy())
    return best
