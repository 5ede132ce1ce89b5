"""Awkward samples for property tests."""

import numpy as np
import pytest
from hypothesis import strategies as st

VALUES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "ties": lambda rng, shape: rng.integers(4, size=shape) / 10,
    "constant": lambda rng, shape: np.full(shape, 2.5),
    "sorted": lambda rng, shape: np.sort(rng.normal(size=shape), axis=0),
    "zeros": lambda rng, shape: rng.choice([-0.0, 0.0, 1.0], size=shape),
    "heavy": lambda rng, shape: rng.pareto(0.2, size=shape),
    "float32": lambda rng, shape: rng.normal(size=shape).astype(np.float32),
    "bool": lambda rng, shape: rng.random(shape) < 0.5,
    "int8": lambda rng, shape: rng.integers(-128, 128, size=shape, dtype=np.int8),
    "huge int64": lambda rng, shape: 2**63 - 1 - rng.integers(5000, size=shape),
    "huge uint64": lambda rng, shape: rng.integers(2**63, 2**64, size=shape, dtype=np.uint64),
}


def _read_only(array):
    array.flags.writeable = False
    return array


LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    _read_only,
    lambda array: np.repeat(array, 2, axis=1)[::-1, ::2],
    lambda array: array.astype(array.dtype.newbyteorder()),
]


@st.composite
def samples(draw, max_rows=80):
    d = draw(st.integers(1, 5))
    shape = draw(st.integers(d + 1, max_rows)), d
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    return draw(st.sampled_from(LAYOUTS))(VALUES[draw(st.sampled_from(sorted(VALUES)))](rng, shape))


def slow(*values):
    """A parameter that is too large for the quick tests."""
    return pytest.param(*values, marks=pytest.mark.slow)


def thorough(*values):
    """One more seed of a test, which runs only with ``-m thorough``."""
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.thorough])
