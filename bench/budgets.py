"""Start-up, growth with size, and the wait after Ctrl-C. Each yields rows for the report."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import numbadep as nd

from .cases import lognormals, pareto_tails
from .timing import ROOT, alternate, one_turn, peak_bytes, summary

Row = tuple[str, str, str]
FIRST_CALL = """
import time, numpy, numbadep
samples, start = numpy.random.default_rng(0).random((200_000, 12)), time.perf_counter()
numbadep.iman_conover(samples, 0.25)
print(time.perf_counter() - start)
"""
FIRST_SORT = """
import time, numba, numpy
values, start = numpy.zeros(9), time.perf_counter()
numba.njit(lambda values: numpy.sort(values))(values)
print(time.perf_counter() - start)
"""
COUNT_COMPILATIONS = """
import runpy
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    runpy.run_path("examples/quickstart.py")
print(len(compiled.buffer) // 2)
"""


def python(*arguments: str, **variables: str) -> tuple[float, str]:
    start, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(ROOT)} | variables
    text = subprocess.check_output(
        [sys.executable, *arguments], cwd=ROOT, env=environment, text=True
    )
    return time.perf_counter() - start, text


def start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:  # both sides get bytecode, as after an install
        run = partial(python, "-c", PYTHONPYCACHEPREFIX=cache, PYTHONDONTWRITEBYTECODE="")
        ratios = [
            run("import numbadep")[0] / run("import numba, scipy.special")[0] for _ in range(15)
        ]
    yield (
        "`import numbadep`, over `import numba, scipy.special`",
        f"{statistics.median(ratios):.2f}x",
        "1.3x",
    )
    firsts = []
    multiples = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            firsts.append(float(python("-c", FIRST_CALL, NUMBA_CACHE_DIR=cache)[1]))
        multiples.append(firsts[-1] / float(python("-c", FIRST_SORT)[1]))
    yield "First `iman_conover`, empty cache", f"{summary(firsts)} s", "8 s"
    yield "The same, over Numba's compiling of `np.sort`", summary(multiples), "2.7"
    with tempfile.TemporaryDirectory() as cache:
        seconds = python("examples/quickstart.py", NUMBA_CACHE_DIR=cache)[0]
        yield "Quickstart, empty cache", f"{seconds:.1f} s", "30 s"
        seconds = python("-c", "import numbadep; numbadep.precompile()", NUMBA_CACHE_DIR=cache)[0]
        yield "Then `precompile()`", f"{seconds:.1f} s", ""
        seconds, text = python("-c", COUNT_COMPILATIONS, NUMBA_CACHE_DIR=cache)
        yield (
            "Quickstart, warm cache",
            f"{seconds:.1f} s, {text.split()[-1]} compiled",
            "0 compiled",
        )


def scaling() -> Iterator[Row]:
    sweep = partial(nd.rearrange, objective="maximin", max_sweeps=1, rng=1)
    for name, method, data, n in (
        ("`iman_conover`", partial(nd.iman_conover, corr=0.25, rng=1), lognormals, 10**6),
        ("One RA sweep", sweep, pareto_tails, 10**5),
    ):
        small, large = (partial(method, data(rows, 10)) for rows in (n, 10 * n))
        memory = peak_bytes(large) / peak_bytes(small)
        turns = {"large": partial(one_turn, large, 0.5), "small": partial(one_turn, small, 0.5)}
        medians = alternate(turns, rounds=5)
        times = medians["large"] / medians["small"]
        yield (
            f"{name}, {10 * n:,} over {n:,} rows by 10",
            f"{times:.1f}x time, {memory:.1f}x memory",
            "14x, 11x",
        )


def interrupts() -> Iterator[Row]:
    waits = python("tests/hosts/child.py", "interrupts")[1].splitlines()
    yield "Seconds until Ctrl-C is heard", ", ".join(waits), "about 1"


def second_core() -> Iterator[Row]:
    """Show what a second thread is worth on this machine, on work that shares nothing."""
    halves = list(np.random.default_rng(0).random((2, 2_000_000)))
    with ThreadPoolExecutor(2) as pool:
        turns = {
            "one": partial(one_turn, lambda: list(map(np.sort, halves)), 0.3),
            "two": partial(one_turn, lambda: list(pool.map(np.sort, halves)), 0.3),
        }
        medians = alternate(turns, rounds=9)
    yield "Two NumPy sorts, on two threads over one", f"{medians['one'] / medians['two']:.2f}x", ""


BUDGETS = [second_core, start_up, scaling, interrupts]
