"""The thread on which HiGHS runs.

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
