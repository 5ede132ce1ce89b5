"""The options, the executor and the table that every study shares."""

import argparse
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import numbadep as nd


class Study:
    def __init__(self, description: str, seed: int = 1) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="fewer and smaller trials")
        where = parser.add_mutually_exclusive_group()
        where.add_argument("--workers", type=int, metavar="N", help="run in N processes")
        where.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
        self._options, self._seed = parser.parse_args(), seed
        self.quick = self._options.quick

    @contextlib.contextmanager
    def _executor(self) -> Iterator:
        if self._options.scheduler:
            from distributed import Client

            with Client(self._options.scheduler) as client:
                yield client.get_executor()
        elif self._options.workers:
            with ProcessPoolExecutor(self._options.workers) as pool:
                yield pool
        else:
            yield None

    def run(self, trial: Callable, cases: list[dict], repeats: int = 1) -> pd.DataFrame:
        with self._executor() as executor:
            records = nd.run_experiment(
                trial, cases, repeats=repeats, executor=executor, rng=self._seed
            )
            table = pd.DataFrame(records)
        if "error" in table:
            raise SystemExit(f"A trial failed: {table.error.dropna().iloc[0]}")
        return table


def show(title: str, table: pd.DataFrame, note: str = "") -> None:
    text = table.drop(columns="repeat", errors="ignore").to_string(
        float_format="{:.3g}".format, na_rep=""
    )
    print(f"\n{title}\n{text}\n{note}".rstrip(), flush=True)
