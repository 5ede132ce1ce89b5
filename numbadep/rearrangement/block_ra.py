"""The block rearrangement algorithm, or Block RA (Bernard and McLeish 2016, section 2.2).

The problem is that of ``ra.py``. That algorithm stops once each column is opposite to the sum
of the others, but the sum of two columns may then still rise with the sum of the rest. So this one
splits the columns into two blocks in many ways, and orders one block's rows opposite to the
other's.
"""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

import numpy as np

from .._arrays import Flags, Floats, Integers
from .._input.options import as_count, check_choice
from .._input.table import Table
from .._input.types import Lists, Seed, TableT
from .._kernels.rearrangement import blocks as kernels
from .._kernels.rearrangement.whole import FLAT, STIRRING_GAIN, TOL
from .._runtime.columns import scatter_columns, sorted_copy
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress
from .._runtime.threads import SLICE, Team
from .descent import Descent
from .objectives import Goal, Objective
from .partitions import correlations, count_partitions, draw_partitions, move_cost, move_scratch
from .result import Rearrangement
from .stacks import method_for, solved
from .sweeper import GRID_ROWS, grid_rounder, starting_orders

Selection: TypeAlias = Literal["random", "spearman", "pearson", "balanced"]


class BlockSweeper:
    """Moves every drawn partition in turn (Block RA2), in the ``(starts, d, n)`` matrices."""

    may_stop = True

    def __init__(
        self,
        matrices: Floats,
        partitions: int,
        rng: np.random.Generator,
        select: int = kernels.EACH,
    ) -> None:
        self.starts, d, n = matrices.shape
        self._matrices = matrices
        self._partitions = partitions
        self._rng = rng
        self._select = select
        self._variance = Objective.of("variance", matrices[0])
        self._rounder = grid_rounder(sorted_copy(matrices[0])) if n >= GRID_ROWS else 0.0
        self._stirring = np.full(self.starts, select != kernels.FIRST)
        self._losses = np.full(self.starts, np.inf)
        per_sweep = count_partitions(d, partitions)
        check_size(self.starts * (per_sweep + d), d, copies=3)
        self._moves_at_once = max(1, min(per_sweep, SLICE // move_cost(d, n)))
        self._team = Team(self.starts, self._moves_at_once * move_cost(d, n))
        self._balance = kernels.Balance(
            unit=self._variance.unit,
            shares=np.empty((self._team.workers, d)),
            partitions=np.empty((self._team.workers, d), dtype=bool),
        )
        self._scratch = move_scratch(self._team, n)

    def _draw(self) -> Flags:
        return draw_partitions(self._matrices.shape[1], self._partitions, self._rng)

    def _splits_of_a_sweep(self) -> Flags:
        """Add the single columns to a sample of splits, which holds hardly any but halves.

        Only single moves gather the smallest value of every column beside a huge one.
        """
        d = self._matrices.shape[1]
        drawn = self._draw()
        are_all = len(drawn) == 2 ** (d - 1) - 1
        return drawn if are_all else np.concatenate([np.eye(d, dtype=bool), drawn])

    def _move(self, active: Integers, partitions: Flags) -> Flags:
        """Work through each active start's list of partitions, and tell which starts changed."""
        changed = np.zeros(self.starts, dtype=bool)
        state = kernels.BlockStarts(self._matrices, self._rounder, self._stirring, changed)
        for first in range(0, partitions.shape[1], self._moves_at_once):
            listed = np.ascontiguousarray(partitions[:, first : first + self._moves_at_once])
            arguments = active, listed, self._select, state, self._balance, self._scratch
            self._team.run(kernels.move_listed, *arguments, count=active.size)
            if self._select == kernels.FIRST and changed[active].all():
                break
        return changed

    def sweep(self, active: Integers) -> Flags:
        changed = self._move(active, np.array([self._splits_of_a_sweep() for _ in active]))
        # Stirring ties opens new moves, but never ends by itself: stop once it brings nothing.
        for start in active[self._stirring[active]]:
            loss = self._variance.loss(self.row_sums(start))
            self._stirring[start] = loss < self._losses[start] * (1 - STIRRING_GAIN)
            self._losses[start] = loss
        return changed

    def row_sums(self, start: int) -> Floats:
        return self._matrices[start].sum(axis=0)

    def columns(self, start: int) -> Floats:
        return self._matrices[start].copy() if self.starts > 1 else self._matrices[0]


class GreedySweeper(BlockSweeper):
    """Moves the partition with the largest correlation (Block RA1), d times to a sweep."""

    def __init__(
        self, matrices: Floats, partitions: int, rng: np.random.Generator, kind: str, tol: float
    ) -> None:
        super().__init__(matrices, partitions, rng, kernels.FIRST)
        self._kind = kind
        self._tol = tol

    def sweep(self, active: Integers) -> Flags:
        for _ in range(self._matrices.shape[1]):
            ranked = {start: self._ranked(start) for start in active.tolist()}
            lists = {start: each for start, each in ranked.items() if each is not None}
            if not lists:
                return np.zeros(self.starts, dtype=bool)
            moved = self._move(np.array(list(lists)), np.array(list(lists.values())))
            active = np.flatnonzero(moved)
        return moved

    def _ranked(self, start: int) -> Flags | None:
        """Return partitions by falling correlation, or None if their mean is within tol of -1."""
        partitions = self._draw()
        dependence = correlations(self._matrices[start], partitions, self._kind)
        dependence = np.nan_to_num(dependence, nan=-1)  # a constant block has nothing to gain
        if dependence.size == 0 or dependence.mean() + 1 < self._tol:
            return None
        return partitions[np.argsort(-dependence, kind="stable")]


def starting_matrices(
    columns: Floats, shuffle: bool, starts: int, rng: np.random.Generator
) -> Floats:
    """Sort ``columns`` in place, and return each start's columns."""
    matrices = np.empty((starts, *columns.shape))
    all_orders = starting_orders(columns, shuffle, starts, rng)
    for orders, out in zip(all_orders, matrices, strict=True):
        scatter_columns(columns, orders, out)
    return matrices


@shows_progress
def block_rearrange(
    matrix: TableT | Lists,
    *,
    objective: Goal = "variance",
    select: Selection = "random",
    partitions: int = 512,
    tol: float | None = None,
    max_sweeps: int = 1000,
    shuffle: bool = True,
    starts: int = 1,
    rng: Seed = None,
    progress: bool | None = None,
) -> Rearrangement[TableT]:
    """Flatten the row sums, by ordering blocks of columns opposite to the sum of the rest.

    With four or more columns this goes much further than ``rearrange``, at more cost.

    Parameters
    ----------
    matrix : (n, d) array_like or DataFrame
        Each column holds the equally likely values of one risk. A ``(k, n, d)`` array is a stack.
    objective : {"variance", "maximin", "minimax"} or callable
        Minimise the row sums' variance, maximise the smallest, minimise the largest, or minimise
        ``objective(row_sums)``. It only decides when to stop and which start wins.
    select : {"random", "spearman", "pearson", "balanced"}
        Which split of the columns to move. "random" moves each drawn split in turn. "spearman"
        and "pearson" move the one whose blocks have the largest correlation, d times to a sweep.
        "balanced" evens out the blocks' covariances with the row sum, and takes a drawn split
        where that does not help.
    partitions : int
        How many splits are drawn at a time. All ``2**(d - 1) - 1`` are used if they are no more.
        Otherwise "random" and "balanced" also move each single column in each sweep.
    tol : float, optional
        Stop once a sweep improves the objective by at most this share of it; for "spearman" and
        "pearson", once that ``partition_dependence`` is this close to -1. With 0, run until no
        drawn split helps. The default is 1e-9, and also stops once the row sums agree to 1e-5 of
        the narrowest column's interquartile range.
    max_sweeps : int
        Stop here in any case, with a ``ConvergenceWarning``.
    shuffle : bool
        Begin from shuffled columns. If False, the first start is the matrix as given.
    starts : int
        The number of independent starts, which run in parallel. The best is returned.
    rng : int or numpy.random.Generator, optional
        The seed of the shuffles and the splits.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    Rearrangement

    See Also
    --------
    rearrange, mcmc_rearrange, partition_dependence

    References
    ----------
    C. Bernard and D. McLeish (2016), arXiv:1502.02130, section 2.2.

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> matrix = np.random.default_rng(0).random((100, 7))
    >>> nd.block_rearrange(matrix, rng=1).value < nd.rearrange(matrix, rng=1).value / 50
    True
    """
    check_choice(select, "select", get_args(Selection))
    descent = Descent.checked(TOL if tol is None else tol, max_sweeps)
    starts = as_count(starts, "starts")
    partitions = as_count(partitions, "partitions")
    generator = np.random.default_rng(rng)

    def large(table: Table) -> Rearrangement:
        goal = Objective.of(objective, table.columns)
        matrices = starting_matrices(table.columns, shuffle, starts, generator)
        if select in ("spearman", "pearson"):
            greedy = GreedySweeper(matrices, partitions, generator, select, descent.tol)
            until_it_rests = Descent(tol=0, max_sweeps=descent.max_sweeps)  # it applies tol itself
            return until_it_rests.result(table, greedy, goal)
        own = Descent.until_flat(table.columns, descent.max_sweeps) if tol is None else descent
        rule = kernels.BALANCED if select == "balanced" else kernels.EACH
        return own.result(table, BlockSweeper(matrices, partitions, generator, rule), goal)

    flat = FLAT if tol is None else 0.0
    method = method_for(objective, descent, shuffle, starts, partitions, flat)
    return solved(
        matrix, method if select == "random" else None, large, 3 + 1.5 * starts, generator
    )
