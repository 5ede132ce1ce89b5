"""HiGHS, for linear programmes that grow by columns and are solved again from where they were.

HiGHS keeps a scheduler for each thread that calls it. On the user's thread, ours would clash with
theirs, and hang a forked child. A new thread for each run would cost as much as the run.
"""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..._arrays import Floats, Integers

# The solver's tolerances are absolute. These make them 1e-13 of a probability, and 1e-12 of a cost.
UNKNOWN_SCALE = 1e4
COST_SCALE = 1e3
PRIMAL_SIMPLEX = 4  # new columns and new costs leave the last solution feasible
OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
# Work is counted in steps, which are rough nanoseconds. No budget looks at the clock.
RUN_STEPS = 200_000
PIVOT_STEPS = 5000
ENTRY_STEPS = 2  # more in a pivot, for each entry of the matrix
SLICE_STEPS = 400_000_000  # Ctrl-C is heard between slices

Job = tuple[Callable[[], Any], Future[Any]]


class SolverThread:
    """Unlike a ``ThreadPoolExecutor``, it takes work after the main thread has ended."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="numbadep solver")

    def _serve(self) -> None:
        for function, outcome in iter(self._jobs.get, None):
            try:
                outcome.set_result(function())
            except Exception as error:
                outcome.set_exception(error)

    def call(self, function: Callable[[], Any]) -> Any:
        if not self._thread.is_alive():
            self._thread.start()
        outcome: Future[Any] = Future()
        self._jobs.put((function, outcome))
        return outcome.result()

    def close(self) -> None:
        self._jobs.put(None)
        if self._thread.is_alive():
            self._thread.join()


_THREAD: ContextVar[SolverThread | None] = ContextVar("solver thread", default=None)


@contextlib.contextmanager
def solver_thread() -> Iterator[SolverThread]:
    """Give the thread. It starts on demand, and ends with the outermost use."""
    running = _THREAD.get()
    if running is not None:
        yield running
        return
    with contextlib.closing(SolverThread()) as thread:
        token = _THREAD.set(thread)
        try:
            yield thread
        finally:
            _THREAD.reset(token)


class Solver:
    """Maximises ``payoffs @ x`` for x from 0 up, with ``lower <= matrix @ x <= upper``."""

    def __init__(self, lower: Floats, upper: Floats, *, is_growing: bool = True) -> None:
        import highspy

        self._statuses = highspy.HighsModelStatus
        self._error = highspy.HighsStatus.kError
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in OPTIONS.items():
            self._check(self._highs.setOptionValue(name, value))
        if is_growing:
            self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        self.steps = 0.0  # that it has taken
        self.has_erred = False  # in its last run, as it may on a programme that is badly scaled
        none = np.empty(0, dtype=np.int32)
        starts = np.zeros(lower.size, dtype=np.int32)
        ends = UNKNOWN_SCALE * lower, UNKNOWN_SCALE * upper
        self._check(self._highs.addRows(lower.size, *ends, 0, starts, none, np.empty(0)))

    def _check(self, status: Any) -> None:
        """A programme that was not built as asked must not pass for one without a solution."""
        if status == self._error:
            raise RuntimeError("HiGHS refused a linear programme, which is a bug in numbadep.")

    def add_columns(self, matrix: Any, payoffs: Floats) -> None:
        """``matrix`` is sparse, by columns."""
        count = payoffs.size
        ends = np.zeros(count), np.full(count, np.inf)
        places = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        costs = -COST_SCALE * payoffs
        self._check(self._highs.addCols(count, costs, *ends, matrix.nnz, *places, matrix.data))

    def delete_columns(self, columns: Integers) -> None:
        self._check(self._highs.deleteCols(columns.size, columns.astype(np.int32)))

    def set_payoffs(self, payoffs: Floats) -> None:
        columns = np.arange(payoffs.size, dtype=np.int32)
        self._check(self._highs.changeColsCost(payoffs.size, columns, -COST_SCALE * payoffs))

    def cap_first_columns(self, caps: Floats) -> None:
        columns = np.arange(caps.size, dtype=np.int32)
        ends = np.zeros(caps.size), UNKNOWN_SCALE * caps
        self._check(self._highs.changeColsBounds(caps.size, columns, *ends))

    def forget(self) -> None:
        """Have the next solution start from nothing."""
        self._highs.clearSolver()

    def solve(self, most_steps: float) -> bool:
        """Tell whether the optimum was reached before ``steps`` came to so many."""
        pivot = PIVOT_STEPS + ENTRY_STEPS * self._highs.getNumNz()
        self._highs.setOptionValue("simplex_iteration_limit", int(SLICE_STEPS / pivot) + 1)
        while self.steps < most_steps:
            with solver_thread() as thread:
                self.has_erred = thread.call(self._highs.run) == self._error
            pivots = max(self._highs.getInfo().simplex_iteration_count, 0)
            self.steps += RUN_STEPS + pivot * pivots
            status = self._highs.getModelStatus()
            if status != self._statuses.kIterationLimit:
                return bool(status == self._statuses.kOptimal)
        return False

    def solution(self) -> tuple[Floats, Floats, Floats]:
        """Return x, what a unit of each column would gain, and the price of each equation."""
        found = self._highs.getSolution()
        x = np.array(found.col_value).clip(0) / UNKNOWN_SCALE
        return x, np.array(found.col_dual) / -COST_SCALE, np.array(found.row_dual) / -COST_SCALE
