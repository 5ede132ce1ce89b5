"""The rounding of a narrow type, or of a shift, changes no figure."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_narrow_weights_on_an_edge(dtype):
    law = nd.Weighted([0, 100], dtype([0.9, 0.1]))
    assert nd.value_at_risk(law, [0.9, 0.901]).tolist() == [0, 100]
    assert nd.allocate_capital(law, 0.9, measure="var").total == 0
    assert nd.best_var([law] * 2, 0.9, rng=1).value == 0


@pytest.mark.parametrize("n", [1000, 3000, 7, 49])
def test_narrow_weights_that_sum_to_one(n):
    weighted = nd.Weighted(np.arange(1, n + 1), np.full(n, 1 / n, np.float32), out_of=1)
    assert len(weighted.table) == n
    assert nd.value_at_risk(weighted, (n - 2) / n) == n - 2


def test_narrow_weights_that_are_no_decimals(rng):
    counts = rng.integers(1, 50, 200)
    table = pd.DataFrame({"loss": np.arange(200), "p": np.float32(counts / counts.sum())})
    weighted = pickle.loads(pickle.dumps(nd.Weighted(table, "p", out_of=1)))
    edges = counts.cumsum()[:-1] / counts.sum()
    assert nd.value_at_risk(weighted, edges).tolist() == list(range(199))


def test_narrow_weights_hide_no_real_gap():
    with pytest.raises(ValueError, match=r"below the weights' own sum of 1\.00001"):
        nd.Weighted([1, 2], np.float32([0.5, 0.50001]), out_of=1)
    assert len(nd.Weighted([1, 2], np.float32([1.2e7, 1]), out_of=12_000_002).table) == 3


@pytest.mark.parametrize("d", [4, 30, pytest.param(200, marks=pytest.mark.compiled)])
@pytest.mark.parametrize("hold", [np.asarray, pd.DataFrame, pl.DataFrame])
def test_a_singular_matrix_in_float32(d, hold, rng):
    data = rng.normal(size=(d, d // 2 + 1))
    data[1] = data[0]
    for narrow in (np.float32(np.corrcoef(data)), np.corrcoef(data, dtype=np.float32)):
        checked = np.asarray(nd.check_correlation(hold(narrow)))
        np.testing.assert_allclose(checked, narrow, atol=1e-6)
        assert np.linalg.eigvalsh(checked)[0] > -1e-10
        sample = nd.iman_conover(rng.random((500, d)), hold(narrow), rng=1)
        assert stats.spearmanr(sample[:, 0], sample[:, 1]).statistic > 0.9999


def test_one_float32_for_all_pairs():
    sample = nd.sample_copula([stats.norm()] * 4, np.float32(-1 / 3), 100, rng=1)
    assert np.abs(sample.sum(axis=1)).max() < 1e-6
    with pytest.raises(nd.CorrelationError, match="not positive semidefinite"):
        nd.sample_copula([stats.norm()] * 4, np.float32(-0.33334), 100)


def shortfall_of(law, level):
    values = np.arange(1000)
    var = law.ppf(level)
    return var + law.pmf(values) @ (values - var).clip(0) / (1 - level)


@pytest.mark.parametrize("shift", [0.3, 0.1, -7.7, 1e6 + 0.1])
@pytest.mark.parametrize(
    ("family", "shapes"), [(stats.binom, (100, 0.5)), (stats.poisson, (4,)), (stats.geom, (0.1,))]
)
def test_a_shifted_count_keeps_its_atoms(family, shapes, shift):
    expected = 2 * (shortfall_of(family(*shapes), 0.999) + shift)
    for law in (family(*shapes, loc=shift), family(*shapes, shift)):
        assert nd.worst_es([law] * 2, 0.999) == pytest.approx(expected, rel=1e-9)


def test_a_wrapper_whose_pmf_loses_atoms():
    law = stats.binom(100, 0.5, loc=0.3)
    wrapper = SimpleNamespace(
        ppf=lambda p: law.ppf(p), cdf=lambda x: law.cdf(x + 1e-9), pmf=lambda x: law.pmf(x)
    )
    assert nd.worst_es([wrapper] * 2, 0.999) == pytest.approx(133.986, abs=1e-3)
