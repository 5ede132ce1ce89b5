"""Measuring one call."""

import time
import tracemalloc

import numba

from .case import Call


def fastest(call: Call, seconds: float) -> float:
    """Return the shortest time among as many calls as fit, and at least one."""
    time.sleep(0.2)  # until the last contestant's threads have stopped spinning
    times: list[float] = []
    while sum(times) < seconds:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def on_one_thread(call: Call, seconds: float) -> float:
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        return fastest(call, seconds)
    finally:
        numba.set_num_threads(threads)


def peak_bytes(call: Call) -> int:
    """Kernels allocate nothing, so tracemalloc sees it all. The result counts too."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
