"""Measuring calls: in this process, and in one for each of NumPy's two paths."""

import os
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numba
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

from .case import Call

ROOT = Path(__file__).parents[1]
SETTLING = 0.15  # seconds, until the last contestant's threads have stopped spinning
Turn = Callable[[], float]  # times one turn of a contestant


def one_turn(call: Call, seconds: float) -> float:
    """Return the median time of as many calls as fit, and of at least one."""
    time.sleep(SETTLING)
    times: list[float] = []
    while sum(times) < seconds:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def on_one_thread(call: Call, seconds: float) -> float:
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        return one_turn(call, seconds)
    finally:
        numba.set_num_threads(threads)


def alternate(turns: dict[str, Turn], rounds: int) -> dict[str, float]:
    """Let the contestants take turns, so that a busy spell hits all. Return each one's median."""
    times: dict[str, list[float]] = {name: [] for name in turns}
    for _ in range(rounds):
        for name, turn in turns.items():
            times[name].append(turn())
    return {name: statistics.median(each) for name, each in times.items()}


def peak_bytes(call: Call) -> int:
    """Kernels allocate nothing, so tracemalloc sees it all. The result counts too."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


class Rival:
    """A process that times other code, since NumPy picks its path once, as it is imported."""

    def __init__(self, disabled_features: list[str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", "bench.rival"],
            cwd=ROOT,
            env=os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(disabled_features)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def turn(self, case: str, contestant: str, seconds: float) -> float:
        print(case, contestant, seconds, sep="\t", file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def close(self) -> None:
        self._process.communicate()


def start_rivals() -> dict[str, Rival]:
    """Start one on NumPy as installed, and one without AVX-512 if the processor has that."""
    avx512 = [
        name
        for name in __cpu_dispatch__
        if name.startswith(("AVX512", "X86_V4")) and __cpu_features__[name]
    ]
    return {"AVX-512": Rival([]), "AVX2": Rival(avx512)} if avx512 else {"default": Rival([])}


def summary(figures: list[float]) -> str:
    """Return the median, and the range if there are several."""
    median = f"{statistics.median(figures):.3g}"
    return f"{median} ({min(figures):.3g} to {max(figures):.3g})" if len(figures) > 1 else median
