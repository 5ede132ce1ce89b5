from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture
def shared():
    """The folder of data that may not be redistributed, beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("../shared is absent")
    return SHARED


@pytest.fixture
def danish(shared):
    return pd.read_csv(shared / "data" / "danishmulti.csv", index_col="Date").drop(columns="Total")


@pytest.fixture
def on_one_thread():
    def run(call):
        threads = numba.get_num_threads()
        numba.set_num_threads(1)
        try:
            return call()
        finally:
            numba.set_num_threads(threads)

    return run
