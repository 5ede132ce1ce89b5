import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd


def test_every_kind_of_marginal():
    p = (np.arange(8) + 0.5) / 8
    kinds = [stats.norm(), stats.norm, stats.Normal(), stats.norm.ppf]
    np.testing.assert_allclose(nd.discretize(kinds, 8).T, [stats.norm.ppf(p)] * 4)
    scalar_only = nd.discretize([lambda p: math.log(p), lambda p: 3.0], 8)
    np.testing.assert_allclose(scalar_only.T, [np.log(p), [3] * 8])
    assert nd.discretize([stats.poisson(3)], 8)[:, 0].tolist() == stats.poisson(3).ppf(p).tolist()


@pytest.mark.parametrize("n", [1, 5, 10, 25, 35, 100])
def test_data_use_the_lower_quantile(n, rng):
    data = rng.normal(size=50)
    places = [-(-(2 * i + 1) * 50 // (2 * n)) - 1 for i in range(n)]
    np.testing.assert_array_equal(nd.discretize([data], n)[:, 0], np.sort(data)[places])


def test_labels_and_samples(rng):
    assert list(nd.discretize({"b": stats.norm(), "a": [1, 2]}, 3).columns) == ["b", "a"]
    frame = pd.DataFrame(rng.normal(size=(9, 2)), columns=["x", "y"])
    np.testing.assert_array_equal(nd.discretize(frame, 9)[["x", "y"]], np.sort(frame, axis=0))


@pytest.mark.parametrize(
    ("marginals", "n", "error", "message"),
    [
        ([lambda p: -p], 4, ValueError, r"marginals\[0\] decreases"),
        ({"a": stats.gamma(-1)}, 4, ValueError, r"marginals\['a'\] gives NaN"),
        ([stats.gamma], 4, TypeError, "needs its parameters"),
        ([stats.norm([0, 1])], 4, ValueError, "scalar parameters"),
        ([stats.poisson([1, 2])], 2, ValueError, "scalar parameters"),
        ([stats.Normal(mu=[0, 1], sigma=1)], 4, ValueError, "scalar parameters"),
        (stats.norm(), 4, TypeError, "sequence or dict"),
        ([1.0, 2.0], 4, TypeError, "1-D array of data"),
        ([[1, 2], [3, 4], [5, 6]], 4, ValueError, "rows of a sample"),
        ([], 4, ValueError, "empty"),
        ([stats.norm()], 2.5, ValueError, "whole number"),
        ([stats.norm()], 10**13, ValueError, "memory"),
    ],
)
def test_bad_input(marginals, n, error, message):
    with pytest.raises(error, match=message):
        nd.discretize(marginals, n)
