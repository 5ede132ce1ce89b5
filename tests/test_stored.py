"""What users pickled with a release opens in every later one. Never rewrite these files."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import numbadep as nd


def test_results_of_0_1_0():
    stored = pickle.loads((Path(__file__).parent / "stored" / "0.1.0.pickle").read_bytes())
    for name in ("rearrangement", "chains"):
        assert stored[name].value == pytest.approx(stored[name].matrix.sum(axis=1).var())
    sample = stored["match"].samples
    np.testing.assert_allclose(stored["match"].achieved, np.corrcoef(sample.T))
    np.testing.assert_allclose(stored["fit"].sums, stored["fit"].samples.sum(axis=1))
    assert stored["bound"].value == stored["bound"].matrix.min() == 4
    assert stored["nearest"].distance == pytest.approx(2**0.5)
    assert stored["prediction"].converges
    assert np.isin(stored["norta"].rvs(9, rng=1), sample).all()
    assert stored["polynomial"].ppf(0.5) == stored["implied"].mean() == 1
    assert stored["bscr"]["default", "non_life"] == 0.5
    for copula in stored["copulas"]:
        assert nd.iman_conover(sample, 0.5, copula=copula, rng=1).shape == sample.shape


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parent / "stored" / "0.1.0-models.pickle").read_bytes())


@pytest.mark.parametrize("name", ["mixed", "ranks"])
def test_models_of_0_1_0_draw_what_they_drew(stored, name):
    for model in (stored["models"][name], pickle.loads(pickle.dumps(stored["models"][name]))):
        draws = model.rvs(20, rng=1)
        np.testing.assert_allclose(draws, stored["draws"][name], rtol=1e-12)
        np.testing.assert_allclose(model.from_normal(model.to_normal(draws)), draws, atol=1e-6)


def test_a_model_of_0_1_0_keeps_its_labels(stored):
    assert stored["models"]["mixed"].achieved.loc["count", "data"] == 0.3


@pytest.mark.parametrize("name", ["labelled", "law", "data", "t"])
def test_copulas_of_0_1_0_reorder_as_they_did(stored, name):
    frame = pd.DataFrame({"a": np.arange(40.0) ** 2, "b": np.arange(40.0) ** 3})
    reordered = nd.iman_conover(frame, 0.3, copula=stored["copulas"][name], rng=1)
    np.testing.assert_array_equal(reordered, stored["reordered"][name])


def test_errors_and_matrices_of_0_1_0(stored):
    assert type(stored["error"]) is nd.CorrelationError
    assert type(stored["warning"]) is nd.ConvergenceWarning
    assert stored["solvency2"].market_down["interest_rate", "spread"] == 0.5
