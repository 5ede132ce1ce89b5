import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from scipy import stats

import numbadep as nd

CASES = [{"n": 10}, {"n": 3000}, {"n": 10}]


def trial(rng, n):
    return nd.rearrange(rng.random((n, 4)), starts=2, rng=rng)


def slow_draw(rng):
    time.sleep(0.05)
    return rng.random()


def threads(rng=None):
    pools = threadpoolctl.threadpool_info()
    return numba.get_num_threads(), *(
        pool["num_threads"] for pool in pools if pool["user_api"] == "blas"
    )


def run(executor=None):
    return list(nd.run_experiment(trial, CASES, repeats=3, executor=executor, rng=1))


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            **options,
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client


@pytest.mark.compiled
def test_records_are_flat_and_in_order():
    table = pd.DataFrame(run())
    assert list(table) == ["n", "repeat", "value", "converged"]
    assert table.repeat.tolist() == [0, 1, 2] * 3
    assert table.value.is_unique
    nested = nd.run_experiment(lambda rng, n: {"n": 2, "a": {"b": 3}}, pd.DataFrame({"n": [1]}))
    assert list(nested) == [{"n": 1, "repeat": 0, "result.n": 2, "a.b": 3}]


def test_a_stream_depends_only_on_seed_case_and_repeat():
    def draws(cases, repeats, seed=1):
        records = nd.run_experiment(lambda rng, **_: rng.random(), cases, repeats=repeats, rng=seed)
        return [record["result"] for record in records]

    def case(shape):
        return {
            "law": stats.gamma(shape),
            "data": np.arange(200),
            "copula": nd.StudentT(3),
            "f": trial,
        }

    assert draws([case(2)], 2) == draws([case(1), dict(reversed(case(2).items()))], 3)[3:5]
    assert draws([case(2)], 1) not in (draws([case(2)], 1, seed=2), draws([case(1)], 1))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["threads", *multiprocessing.get_all_start_methods()[:2]])
def test_pools_give_the_serial_records(method):
    expected, before = run(), threads()
    context = None if method == "threads" else multiprocessing.get_context(method)
    with ProcessPoolExecutor(2, context) if context else ThreadPoolExecutor(3) as pool:
        assert run(pool) == expected
        inside = [
            record["result"] for record in nd.run_experiment(threads, [{}] * 6, executor=pool)
        ]
    assert set(itertools.chain(*inside)) == {1}
    assert threads() == before


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_dask_cluster_that_loses_a_worker(cluster):
    assert run(cluster.get_executor()) == run()
    records = nd.run_experiment(slow_draw, [{}], repeats=40, executor=cluster.get_executor(), rng=1)
    early = list(itertools.islice(records, 5))
    os.kill(next(iter(cluster.run(os.getpid).values())), signal.SIGKILL)
    assert early + list(records) == list(nd.run_experiment(slow_draw, [{}], repeats=40, rng=1))


def test_a_failure_is_a_record():
    with pytest.warns(RuntimeWarning, match="'n': 0.* ZeroDivisionError"):
        records = list(nd.run_experiment(lambda rng, n: 1 / n, [{"n": 0}, {"n": 2}]))
    assert records == [
        {"n": 0, "repeat": 0, "error": "ZeroDivisionError: division by zero"},
        {"n": 2, "repeat": 0, "result": 0.5},
    ]


def test_few_trials_are_in_flight(capsys):
    started = []
    with ThreadPoolExecutor(2) as pool:
        endless = ({"k": k} for k in itertools.count())
        records = nd.run_experiment(
            lambda rng, k: started.append(k), endless, executor=pool, progress=True
        )
        assert [record["k"] for record in itertools.islice(records, 5)] == [0, 1, 2, 3, 4]
        records.close()
    assert len(started) <= 5 + 8
    assert "trials" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cases": {"n": [1, 2]}}, "list of dicts"),
        ({"cases": [1]}, "Each case must be a dict"),
        ({"cases": [{"rng": 1}]}, "cannot have the keys"),
        ({"executor": 4}, "get_executor"),
        ({"trial": 4}, "must be a function"),
    ],
)
def test_clear_errors(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        list(nd.run_experiment(**{"trial": trial, "cases": CASES, **arguments}))


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_study_prints_one_table_anywhere(cluster):
    script = [sys.executable, Path(__file__).parents[1] / "bench/experiments/mcmc.py", "--quick"]
    places = [], ["--workers", "2"], ["--scheduler", cluster.scheduler.address]
    (table,) = {subprocess.check_output([*script, *place], text=True) for place in places}
    assert "local minimum" in table


def test_common_streams_differ_only_between_repeats():
    def draw(rng, shift):
        return rng.random() + shift

    cases = [{"shift": 0}, {"shift": 1e-9}, {"shift": 0}]
    records = nd.run_experiment(draw, cases, repeats=2, common=True, rng=1)
    first, moved, twin = np.reshape([record["result"] for record in records], (3, 2))
    np.testing.assert_allclose(moved - first, 1e-9, rtol=1e-6)
    assert first[0] == twin[0] != first[1]


def test_blas_is_restored_between_records_and_whoever_takes_them():
    before = threads()
    with ThreadPoolExecutor(2) as pool, ThreadPoolExecutor(1) as other:
        records = nd.run_experiment(threads, [{}] * 30, executor=pool)
        for record in itertools.islice(records, 10):
            assert set(record["result"]) == {1}
            assert threads() == before
        assert len(other.submit(list, records).result()) == 20
    assert threads() == before


@pytest.mark.slow
@pytest.mark.compiled
def test_no_thread_or_start_method_is_left_behind():
    program = """
import multiprocessing, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np, numbadep as nd
with ThreadPoolExecutor(2) as pool:
    list(nd.run_experiment(lambda rng: 1, [{}] * 9, executor=pool, progress=True))
nd.iman_conover(np.random.rand(50_000, 4), 0.3)
assert threading.active_count() == 1
multiprocessing.set_start_method("spawn")
"""
    subprocess.run([sys.executable, "-c", program], check=True)
