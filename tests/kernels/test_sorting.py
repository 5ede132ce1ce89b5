import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numbadep._kernels.columns import sorting
from numbadep._runtime.columns import argsort_columns, sort_columns
from tests.strategies import slow

KEYS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "ties": lambda rng, n: rng.integers(9, size=n) / 7,
    "signed zeros": lambda rng, n: rng.choice([-0.0, 0.0, -1.0, 5e-324], size=n),
    "outlier": lambda rng, n: rng.permutation(np.append(rng.normal(size=n - 1), 1e300)),
    "heavy": lambda rng, n: rng.standard_cauchy(n) ** 9,
    "every exponent": lambda rng, n: np.ldexp(rng.uniform(-1, 1, n), rng.integers(-1074, 1025, n)),
    "adjacent floats": lambda rng, n: 1 + rng.integers(n, size=n) * 2.0**-52,
    "nested clusters": lambda rng, n: (rng.integers(2, size=(n, 5)) * 1e-3 ** np.arange(5)).sum(1),
    "mostly zero": lambda rng, n: rng.lognormal(size=n) * (rng.random(n) < 0.05),
    "reversed": lambda rng, n: -np.arange(n) // 3.0,
    "nearly sorted": lambda rng, n: np.arange(n) + rng.normal(size=n),
    "a few far below": lambda rng, n: np.where(np.arange(n) % 9000, 1 + 1e-9 * rng.random(n), -1e9),
    "infinite": lambda rng, n: rng.choice([-np.inf, np.inf, 1.7e308, -1.7e308], size=n),
}


def assert_sorts(keys):
    ascending = keys.copy()[np.newaxis]
    order = argsort_columns(ascending)[0]
    np.testing.assert_array_equal(order, np.argsort(keys, kind="stable"))
    assert ascending.tobytes() == keys[order].tobytes()
    assert sort_columns(keys.copy()[np.newaxis]).tobytes() == ascending.tobytes()


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize(
    "n", [1, 2, 15, 16, 17, 32, 33, 700, *map(slow, [sorting.LEAF, sorting.LEAF + 1, 300_000])]
)
def test_agrees_with_numpy(kind, n, rng):
    assert_sorts(KEYS[kind](rng, n))


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=60), st.integers(1, 9))
def test_any_floats(values, repeats):
    assert_sorts(np.tile(values, repeats))


def test_a_split_into_buckets(rng):
    assert_sorts(KEYS["mostly zero"](rng, 36_000))
