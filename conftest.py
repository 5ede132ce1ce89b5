"""What the manual's examples take for granted. Those in docstrings have their own imports."""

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
def _example_names(request, doctest_namespace):
    if request.path.suffix == ".md":
        doctest_namespace.update(nd=nd, np=np, stats=stats)
    elif isinstance(request.node, pytest.DoctestItem):
        request.node.dtest.globs.clear()  # a reader has none of the module's own names
    yield
    doctest_namespace.clear()  # it lasts for the whole run
    pyplot.close("all")
