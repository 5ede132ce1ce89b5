"""What users pickled with a release opens in every later one. Never rewrite these files."""

import pickle
from pathlib import Path

import numpy as np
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
