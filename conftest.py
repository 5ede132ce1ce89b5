"""What the examples in docstrings take for granted."""

import os

# Test processes share the cores, so their idle threads must sleep rather than spin.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import numbadep as nd

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(nd=nd, np=np, stats=stats)
    yield
    pyplot.close("all")
