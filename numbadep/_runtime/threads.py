"""The gate that every parallel kernel goes through."""

import contextlib
import functools
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numba

from .._errors import warn
from .._kernels.compiling.parallel import in_parallel

# Costs are rough nanoseconds on one core.
WORTH_THREADS = 200_000
SLICE = 200_000_000  # Ctrl-C is heard between slices
PADDING = 1024  # bytes between small arrays of two threads, lest they fight over cache lines

# Whoever finds the gate taken runs serially, since the workqueue layer aborts on a second caller.
_gate = threading.Lock()
_starting = threading.Lock()
_compiles_for_threads = False


def _pool_started() -> bool:
    try:
        numba.threading_layer()
    except ValueError:
        return False
    return True


def _close_gate_for_good() -> None:
    global _gate
    _gate = threading.Lock()
    _gate.acquire()


def _renew_gate_after_fork() -> None:
    """Keep a child out of a pool that it inherited: OpenMP would kill it."""
    global _gate
    if _pool_started():
        _close_gate_for_good()
    else:
        _gate = threading.Lock()


if multiprocessing.parent_process() is not None:  # perhaps first imported after the fork
    _renew_gate_after_fork()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_gate_after_fork)


@functools.cache
def _start_pool() -> None:
    """In starting its threads Numba settles the start method, which is the user's to choose."""
    with _starting:  # lest a second thread take Numba's choice for the user's
        chosen = multiprocessing.get_start_method(allow_none=True)
        numba.get_num_threads()
        if chosen is None:
            multiprocessing.set_start_method(None, force=True)


def thread_count() -> int:
    _start_pool()
    return numba.get_num_threads()


@contextlib.contextmanager
def compiling_for_threads() -> Iterator[None]:
    """Meanwhile, compile each task for threads too, however small it is or few the threads are."""
    global _compiles_for_threads
    _compiles_for_threads = not numba.config.DISABLE_JIT
    try:
        yield
    finally:
        _compiles_for_threads = False


class Team:
    """The threads for ``count`` independent items, each of which takes about ``cost`` ns.

    Scratch arrays need one row for each of ``workers``. No result may depend on that number.
    """

    def __init__(self, count: int, cost: float) -> None:
        self.count = count
        self.workers = 1
        self._cost = cost
        if count > 1 and count * cost >= WORTH_THREADS and not _gate.locked():
            self.workers = min(count, thread_count())

    def run(
        self, task: Callable[..., None], *arguments: Any, count: int | None = None, first: int = 0
    ) -> None:
        """Call the kernel ``task(item, worker, *arguments)`` for ``count`` items from ``first``."""
        if count is None:
            count = self.count
        items = range(first, first + count)
        if _compiles_for_threads:
            self._run_on_threads(task, arguments, range(0))
        wants_threads = self.workers > 1 and count > 1 and not numba.config.DISABLE_JIT
        if wants_threads:
            has_run = self._run_on_threads(task, arguments, items)
            if has_run:
                return
        for item in items:
            task(item, 0, *arguments)

    def _run_on_threads(self, task: Callable[..., None], arguments: Any, items: range) -> bool:
        """Run all the items, or none of them if the threads cannot be had."""
        gate = _gate
        if not gate.acquire(blocking=False):
            return False
        try:
            spread = _spread_or_none(task, arguments)
            if spread is None:
                return False
            step = self.workers * max(1, int(SLICE / max(self._cost, 1)))
            for first in items[::step]:
                has_failed = spread(first, min(first + step, items.stop), self.workers)
                if has_failed:
                    raise RuntimeError(f"The kernel {task.__name__} failed, which is a bug.")
            return True
        finally:
            gate.release()


def _spread_or_none(task: Callable[..., None], arguments: Any) -> Callable[..., int] | None:
    try:
        _start_pool()
        return in_parallel(task, arguments)
    except Exception as error:  # a change in Numba's internals may show as any error
        _close_gate_for_good()
        warn(
            f"numbadep cannot spread its kernels over threads with Numba {numba.__version__}, and "
            f"runs on one from here on. Results are the same. The cause: {error!r:.200}",
            RuntimeWarning,
        )
        return None
