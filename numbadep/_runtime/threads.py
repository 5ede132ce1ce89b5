"""The gate that every parallel kernel goes through."""

import multiprocessing
import os
import threading
from collections.abc import Callable
from typing import Any

import numba

from .._kernels.parallel import in_parallel

# Costs are rough nanoseconds on one core.
WORTH_THREADS = 200_000
SLICE = 200_000_000  # Ctrl-C is heard between slices
PADDING = 1024  # bytes between small arrays of two threads, lest they fight over cache lines


def _pool_started() -> bool:
    try:
        numba.threading_layer()
    except ValueError:
        return False
    return True


def _close_gate_after_fork() -> None:
    """Keep a child out of a pool that it inherited: OpenMP would kill it."""
    global _gate
    _gate = threading.Lock()
    if _pool_started():
        _gate.acquire()


# Whoever finds the gate taken runs serially, since the workqueue layer aborts on a second caller.
_gate = threading.Lock()
if multiprocessing.parent_process() is not None:  # perhaps first imported after the fork
    _close_gate_after_fork()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_gate_after_fork)


class Team:
    """The threads for ``count`` independent items, each of which takes about ``cost`` ns.

    Scratch arrays need one row for each of ``workers``. No result may depend on that number.
    """

    def __init__(self, count: int, cost: float) -> None:
        self.count, self.workers = count, 1
        if count > 1 and count * cost >= WORTH_THREADS and not _gate.locked():
            self.workers = min(count, numba.get_num_threads())
        self._step = self.workers * max(1, int(SLICE / max(cost, 1)))

    def run(
        self, task: Callable[..., None], *arguments: Any, count: int | None = None, step: int = 0
    ) -> None:
        """Call the kernel ``task(item, worker, *arguments)`` for each of ``count`` items.

        With ``step``, each run of so many items is finished before the next begins.
        """
        count, step, gate = self.count if count is None else count, step or self._step, _gate
        is_shared = min(count, self.workers) > 1 and not numba.config.DISABLE_JIT
        if is_shared and gate.acquire(blocking=False):
            try:
                spread = in_parallel(task, arguments)
                for first in range(0, count, step):
                    if spread(first, min(first + step, count), self.workers):
                        raise RuntimeError(f"The kernel {task.__name__} failed, which is a bug.")
            finally:
                gate.release()
        else:
            for item in range(count):
                task(item, 0, *arguments)
