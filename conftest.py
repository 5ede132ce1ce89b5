"""Names that the examples in docstrings take for granted."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(nd=nd, np=np, stats=stats)
