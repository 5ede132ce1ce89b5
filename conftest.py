"""What the examples in docstrings take for granted."""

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
