"""Keeping one trial on one core, while other trials run beside it."""

import contextlib
import functools
import sys
from collections.abc import Iterator
from typing import Any

import numba

from .threads import thread_count


@functools.lru_cache(maxsize=1)
def _controller(modules: int) -> Any:
    """Find the loaded thread pools. That is slow, so it is redone only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def one_thread_of(user_api: str) -> Iterator[None]:
    """Limit "blas" or "openmp" to one thread. What is limited already is left to its owner."""
    pools = _controller(len(sys.modules)).select(user_api=user_api)
    with contextlib.ExitStack() as stack:
        # A thread that sets OpenBLAS's limit shuts out all others, until it leaves a limiter. This
        # one holds no pool, so it only gives that right back.
        stack.enter_context(pools.select(user_api=[]).limit())
        for pool in pools.lib_controllers:
            threads = pool.num_threads  # read once, lest another thread's limit be restored
            if threads > 1:
                stack.callback(pool.set_num_threads, threads)
                pool.set_num_threads(1)
        yield


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Limit Numba, BLAS and OpenMP to one thread, and restore them afterwards."""
    threads = thread_count()
    numba.set_num_threads(1)
    try:
        with one_thread_of("blas"), one_thread_of("openmp"):
            yield
    finally:
        numba.set_num_threads(threads)
