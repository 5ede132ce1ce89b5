"""Small problems, and stacks of them, which one kernel solves from start to end."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers, Seeds
from .._errors import warn
from .._input.stack import (
    as_kernels_take,
    check_stack,
    is_plain_matrix,
    is_stack,
    like_array,
    like_stack,
)
from .._input.table import Table, Use, as_table
from .._kernels.rearrangement.losses import MAXIMIN
from .._kernels.rearrangement.whole import REFUSED, Problems, Rules, work_size
from .._kernels.rearrangement.whole_sweeps import batch_by_blocks, batch_by_columns
from .._runtime.draws import draw_seeds
from .._runtime.memory import FLOAT_BYTES
from .._runtime.progress import show_as_done
from .._runtime.stacks import Batches, named_places, one_by_one
from .._runtime.threads import PADDING
from .descent import Descent, still_changing
from .objectives import NAMES, Goal, check_goal, checked_range
from .partitions import count_partitions
from .result import Rearrangement
from .sweeper import GRID_ROWS

MOST_SWEEP_COST = 1_500_000  # nanoseconds; so Ctrl-C is heard soon, though a problem is not sliced
COLUMN_COST = 5  # likewise, for each row, of moving a column
BLOCK_COST = 25  # or a block
MOST_SERIAL_COST = 30_000  # likewise, in a sweep of all the starts; more are shared among threads
USUAL_SWEEPS = 10
MOST_SWEEPS = 2**40  # which no run reaches, and a kernel can count to
FEWEST_KEPT = 12  # sweeps in the history; a problem that takes more is run again, with more room
KEPT_FOR_A_VALUE = 0.3  # likewise

Large = Callable[[Table], Rearrangement]
Rested = tuple[Floats, Floats, Integers]  # the columns, history and sweeps of some ``Problems``


class Method(NamedTuple):
    """What the kernels are asked to do. ``rules.partitions`` is the user's, or 0 for the RA."""

    rules: Rules
    starts: int

    def sweep_cost(self, n: int, d: int) -> int:
        if not self.rules.partitions:
            return d * n * COLUMN_COST
        return (count_partitions(d, self.rules.partitions) + d) * n * BLOCK_COST

    def suits(self, n: int, d: int) -> bool:
        return n < GRID_ROWS and self.sweep_cost(n, d) <= MOST_SWEEP_COST

    def suits_alone(self, n: int, d: int) -> bool:
        is_serial = self.starts == 1 or self.starts * self.sweep_cost(n, d) <= MOST_SERIAL_COST
        return is_serial and self.suits(n, d)


def _run(given: Floats, seeds: Seeds, method: Method, kept: int) -> Problems:
    k, n, d = given.shape
    rules = method.rules
    task = batch_by_columns
    if rules.partitions:
        task = batch_by_blocks
        rules = rules._replace(partitions=count_partitions(d, rules.partitions))
    results = np.empty((k, d, n)), np.empty((k, kept)), np.empty(k, np.int64)
    size = work_size(n, d, rules.partitions) + PADDING // FLOAT_BYTES
    if k == 1:  # a plain call, which would feel the cost of a team and a bar
        problems = Problems(given, seeds, *results, batch=1)
        task(0, 0, problems, rules, np.empty((1, size)))
    else:
        batches = Batches(k, USUAL_SWEEPS * method.sweep_cost(n, d))
        problems = Problems(given, seeds, *results, batches.size)
        batches.run(task, problems, rules, np.empty((batches.team.workers, size)))
    return problems


def _widened(history: Floats, length: int) -> Floats:
    """Repeat each problem's last value, up to this length."""
    return history[:, np.minimum(np.arange(length), history.shape[1] - 1)]


def _one_start(given: Floats, method: Method, rng: np.random.Generator) -> Rested:
    k, n, d = given.shape
    kept = max(FEWEST_KEPT, int(KEPT_FOR_A_VALUE * n * d))
    _, seeds, columns, history, sweeps, _ = _run(given, draw_seeds(rng, k), method, kept)
    most = max(abs(int(sweeps[0])) if k == 1 else int(np.abs(sweeps).max()), 1)
    if most <= kept:
        return columns, history[:, :most], sweeps
    long = np.flatnonzero(np.abs(sweeps) > kept)
    history = _widened(history, most)
    history[long] = _run(given[long], seeds[long], method, most).history
    return columns, history, sweeps


def _best_start(given: Floats, method: Method, rng: np.random.Generator) -> Rested:
    """Only the first start may go without a shuffle."""
    columns, history, sweeps = _one_start(given, method, rng)
    for _ in range(1, method.starts):
        shuffled = method._replace(rules=method.rules._replace(shuffle=True))
        new_columns, new_history, new_sweeps = _one_start(given, shuffled, rng)
        sign = -1 if method.rules.goal == MAXIMIN else 1
        is_better = sign * new_history[:, -1] < sign * history[:, -1]
        np.copyto(columns, new_columns, where=is_better[:, np.newaxis, np.newaxis])
        sweeps = np.where(is_better, new_sweeps, sweeps)
        length = max(np.abs(sweeps).max(), 1)
        histories = _widened(new_history, length), _widened(history, length)
        history = np.where(is_better[:, np.newaxis], *histories)
    return columns, history, sweeps


def _refuse(matrix: Any) -> None:
    """Name the cause for which a kernel has refused a matrix."""
    checked_range(as_table(matrix, "matrix", Use.SUMS).columns)
    raise ValueError("matrix has row sums that overflow float64. Use a larger unit.")


def method_for(
    objective: Goal,
    descent: Descent,
    shuffle: bool,
    starts: int,
    partitions: int = 0,
    flat: float = 0.0,
) -> Method | None:
    """Return None for a user's objective, which only Python may call."""
    check_goal(objective)
    if callable(objective):
        return None
    sweeps = min(descent.max_sweeps, MOST_SWEEPS)
    rules = Rules(NAMES.index(objective), descent.tol, sweeps, bool(shuffle), partitions, flat)
    return Method(rules, starts)


def solved(
    matrix: Any, method: Method | None, large: Large, copies: float, rng: np.random.Generator
) -> Rearrangement:
    """Solve a stack, a small problem, or else a ``large`` one, whose peak is so many ``copies``."""
    if is_stack(matrix):
        plain_call = partial(solved, method=method, large=large, copies=copies, rng=rng)
        return _stack_result(matrix, method, plain_call, rng)
    if method is not None and is_plain_matrix(matrix) and method.suits_alone(*matrix.shape):
        given = as_kernels_take(matrix, 2)
        if given is not None:
            return _one_result(given, method, rng, partial(like_array, matrix))
    table = as_table(matrix, "matrix", Use.SUMS, copies=copies)
    if method is not None and method.suits_alone(table.n, table.d):
        return _one_result(table.columns.T.copy(), method, rng, table.rebuild)
    return large(table)


def _one_result(
    given: Floats, method: Method, rng: np.random.Generator, rebuild: Callable[[Floats], Any]
) -> Rearrangement:
    """Solve one ``(n, d)`` problem. ``rebuild`` turns its columns into the user's own table."""
    columns, history, sweeps = _best_start(given[np.newaxis], method, rng)
    count = int(sweeps[0])
    if count == REFUSED:
        _refuse(given)
    show_as_done("sweeps", abs(count))
    if count < 0:
        warn(still_changing(method.rules.max_sweeps))
    return Rearrangement(rebuild(columns[0]), float(history[0, -1]), count > 0, history[0])


def _stack_result(
    stack: NDArray[Any],
    method: Method | None,
    solve: Callable[[NDArray[Any]], Rearrangement],
    rng: np.random.Generator,
) -> Rearrangement:
    """``solve`` is the plain call, for problems or options that do not suit the kernels."""
    check_stack(stack, "matrix")
    suits = method is not None and method.suits(*stack.shape[1:])
    given = as_kernels_take(stack, 3) if suits else None
    if given is None or method is None:
        return _stacked(one_by_one(lambda k: solve(stack[k]), range(len(stack)), "matrix"))
    columns, history, sweeps = _best_start(given, method, rng)
    del given  # lowers the peak of memory
    if (sweeps == REFUSED).any():
        one_by_one(lambda k: _refuse(stack[k]), np.flatnonzero(sweeps == REFUSED), "matrix")
    if sweeps.min() < 0:
        places = named_places(np.flatnonzero(sweeps < 0).tolist(), "matrix")
        warn(f"In {places}: {still_changing(method.rules.max_sweeps)}")
    values: Any = history[:, -1].copy()
    converged: Any = sweeps > 0
    return Rearrangement(like_stack(columns, stack), values, converged, history)


def _stacked(results: list[Rearrangement]) -> Rearrangement:
    length = max(result.history.size for result in results)
    history = np.vstack([_widened(result.history[np.newaxis], length) for result in results])
    values: Any = history[:, -1].copy()
    converged: Any = np.array([result.converged for result in results])
    return Rearrangement(np.array([each.matrix for each in results]), values, converged, history)
