"""Programs that host the library in awkward ways. Each is run as ``python child.py NAME``."""

import multiprocessing
import os
import random
import runpy
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import threadpoolctl
from scipy import stats

import numbadep as nd


def parallel_results(_=None):
    sample = np.random.default_rng(0).lognormal(size=(30_000, 4))
    results = [
        nd.iman_conover(sample, 0.3, rng=1),
        nd.match_correlation(sample, 0.3, rng=1).samples,
        nd.sample_copula([stats.gamma(2)] * 4, 0.3, 70_000, rng=1),
        nd.rearrange(sample, tol=0.5, rng=1).matrix,
        nd.rearrange(sample, tol=0.5, starts=2, rng=1).matrix,
        nd.block_rearrange(sample[:2000], starts=2, rng=1).matrix,
        nd.mcmc_rearrange(sample[:20], steps=2000, rng=1).matrix,
    ]
    return [result.tobytes() for result in results]


def settings():
    pools = {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    return numba.get_num_threads(), pools, np.random.get_state()[1].tobytes(), random.getstate()  # noqa: NPY002


def threads_and_forks():
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    serial = parallel_results()
    numba.set_num_threads(threads)
    assert parallel_results() == serial
    assert numba.threading_layer() == os.environ["NUMBA_THREADING_LAYER"]
    before = settings()
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(parallel_results, range(8))) == [serial] * 8
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(parallel_results, range(2)) == [serial] * 2
    assert parallel_results() == serial
    assert settings() == before


def interrupts():
    nd.precompile()  # the compiler can swallow a Ctrl-C, and a long run may reach more kernels
    rng = np.random.default_rng(0)
    wide, tall = rng.random((20_000, 12)), nd.discretize([stats.lognorm(1)] * 4, 10**6)
    laws = [stats.lomax(2 + k / 10) for k in range(16)]
    loans = [stats.rv_discrete(values=([0, 1 + j % 7], [0.99, 0.01])) for j in range(46)]
    runs = {  # a short run, which loads the kernels, and a long one
        "MCMC": lambda long: nd.mcmc_rearrange(wide[:50], steps=10**9 if long else 500),
        "Block RA": lambda long: nd.block_rearrange(
            wide, partitions=10**4 if long else 2, starts=2, tol=1e-9 if long else 9
        ),
        "exact": lambda long: nd.exact_rearrange(wide[: 32 if long else 9, :4]),
        "matching": lambda long: nd.match_correlation(
            tall if long else tall[::20], -0.33 if long else 0.3
        ),
        "bound": lambda long: nd.worst_var(laws, 0.99, rtol=1e-9 if long else 1e-4),
        "programme": lambda long: nd.worst_var(
            loans if long else loans[:18], 0.999, corr=0.05, rtol=1e-3 if long else 9
        ),
    }
    before = wide.tobytes(), tall.tobytes()
    for name, run in runs.items():
        run(False)
        threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        start = time.monotonic()
        try:
            run(True)
        except KeyboardInterrupt:
            print(f"{name}: {time.monotonic() - start - 1.5:.2f}")
    assert (wide.tobytes(), tall.tobytes()) == before
    run(False)  # the gate was left open


def changed_numba(change):
    from numba.core.codegen import JITCodeLibrary

    from numbadep._kernels.compiling import numba_internals, parallel

    def fail(*arguments):
        raise AttributeError("renamed")

    def shuffled():
        return nd.iman_conover(np.tile(np.arange(30_000.0), (4, 1)).T, 0.3, rng=1)

    numba.set_num_threads(1)
    expected = shuffled()
    numba.set_num_threads(2)
    if change == "no call_conv":
        numba_internals._build_relay = fail
        parallel.compile_kernel = numba.njit  # so that no cached relay hides the change
    elif change == "small parcel":
        parallel.PARCEL_WORDS = 4
    else:
        addresses = {"null address": lambda *_: 0, "wild address": lambda *_: 4096}
        real = JITCodeLibrary.get_pointer_to_function
        changed = addresses.get(change, fail)
        JITCodeLibrary.get_pointer_to_function = lambda library, name: (
            changed() if sys._getframe(1).f_code.co_name == "task_address" else real(library, name)
        )
    with warnings.catch_warnings(record=True, action="always") as caught:
        is_same = (shuffled() == expected).all() and (shuffled() == expected).all()
    print("same result," if is_same else "another result,", len(caught), "warning")


def after_precompile():
    from numba.core import event

    nd.precompile()
    modules = [module for name, module in sys.modules.items() if "numbadep._kernels." in name]
    unused = {
        name
        for module in modules
        for name, value in vars(module).items()
        if numba.extending.is_jitted(value)
        and not value.targetoptions["no_cpython_wrapper"]
        and not value.signatures
    }
    with event.install_recorder("numba:compile") as compiled:
        runpy.run_path(Path(__file__).parents[2] / "examples" / "quickstart.py")
        parallel_results()
    names = {each.data["dispatcher"].__name__ for _, each in compiled.buffer}
    print("unused:", sorted(unused), "compiled:", sorted(names))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    globals()[sys.argv[1]](*sys.argv[2:])
