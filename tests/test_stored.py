"""What users pickled with a release opens in every later one. Never rewrite these files."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
from scipy.interpolate import CubicSpline

import numbadep as nd
from tests.stored import store

STORED = Path(__file__).parent / "stored"
NEEDS_PANDAS_3 = pytest.mark.skipif(
    pd.__version__ < "3", reason="its frames are of pandas 3, which an older pandas cannot load"
)
FORMATS = [1, pytest.param(2, marks=NEEDS_PANDAS_3), pytest.param(3, marks=NEEDS_PANDAS_3)]


def test_results_of_0_1_0():
    stored = pickle.loads((STORED / "0.1.0.pickle").read_bytes())
    for name in ("rearrangement", "chains"):
        assert stored[name].value == pytest.approx(stored[name].matrix.sum(axis=1).var())
    sample = stored["match"].samples
    np.testing.assert_allclose(stored["match"].achieved, np.corrcoef(sample.T))
    np.testing.assert_allclose(stored["fit"].sums, stored["fit"].samples.sum(axis=1))
    assert stored["bound"].value == stored["bound"].tail_matrix.min() == 4
    assert stored["bound"].matrix is None
    assert stored["nearest"].distance == pytest.approx(2**0.5)
    assert stored["prediction"].converges
    assert np.isin(stored["norta"].rvs(9, rng=1), sample).all()
    assert stored["polynomial"].ppf(0.5) == stored["implied"].mean() == 1
    assert stored["bscr"]["default", "non_life"] == 0.5
    for copula in stored["copulas"]:
        assert nd.iman_conover(sample, 0.5, copula=copula, rng=1).shape == sample.shape


@pytest.fixture(scope="module")
def stored():
    return nd.load_pickle(STORED / "0.1.0-models.pickle")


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


def names_in(data):
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(data)).load()
    return names


def assert_is_whole(stored):
    for name, model in stored["models"].items():
        np.testing.assert_allclose(model.rvs(store.ROWS, rng=1), stored["draws"][name], rtol=1e-12)
    assert list(stored["models"]["discrete"].latent) == ["count", "listed", "data"]
    for name, copula in stored["copulas"].items():
        reordered = nd.iman_conover(store.table(), 0.3, copula=copula, rng=1)
        np.testing.assert_array_equal(reordered, stored["reordered"][name])
    results = stored["results"]
    bound = results["bound"]
    assert bound.value == bound.tail_matrix.sum(axis=1).min() == 7
    if bound.coupling is None:  # then only the tail was stored
        assert bound.matrix is None
    else:
        assert bound.matrix.sum(axis=1).tolist() == [2, 4, 7, 7]
    assert results["bscr"] == results["solvency2"].bscr == nd.solvency2.bscr
    assert type(results["error"]) is nd.CorrelationError
    if "allocation" in results:
        assert repr(results["allocation"]).splitlines()[2].startswith("a ")
        assert results["each df"] == nd.StudentT({"b": 9, "a": 3})
        assert len(results["fit"].candidates) == 7
    if "weighted" in results:
        assert results["weighted"].probabilities[[1, -1]].tolist() == [0.001, 0.22]
        assert results["by group"].to_frame(totals=True).shape == (4, 6)
        assert results["slopes"].to_frame()["slope"][0] == results["slopes"].slopes.loc["a", "b"]


@pytest.mark.parametrize("number", FORMATS)
def test_each_format_opens_whole_and_is_stored_again_without_private_names(number):
    """All three were stored under SciPy 1.17."""
    stored = nd.load_pickle(STORED / f"format-{number}.pickle")
    assert_is_whole(stored)
    again = pickle.dumps(stored)
    assert_is_whole(pickle.loads(again))
    for module, name in names_in(again):
        assert not module.startswith(("numbadep.", "scipy.interpolate")), name


@pytest.mark.parametrize("number", FORMATS)
def test_pickle_alone_opens_what_it_could_before(number):
    release = tuple(map(int, scipy.__version__.split(".")[:2]))
    if number < 3 and release != (1, 17):
        pytest.skip("only the SciPy that stored a spline is sure to load it")
    assert_is_whole(pickle.loads((STORED / f"format-{number}.pickle").read_bytes()))


@pytest.mark.slow
def test_a_pickle_names_every_public_class_and_no_other_of_ours():
    with pytest.raises(ValueError, match="must be a square matrix") as caught:
        nd.nearest_correlation(np.ones((2, 3)))
    names = names_in(pickle.dumps([store.everything(), caught.value]))
    ours = {f"{module}.{name}" for module, name in names if module.startswith("numbadep")}
    classes = [name for name in nd.__all__ if isinstance(getattr(nd, name), type)]
    assert ours == {f"numbadep.{name}" for name in [*classes, "solvency2"]}


def test_the_loader_keeps_a_spline_of_the_user():
    spline = CubicSpline([0, 0.3, 0.6, 1], [[0, 1, 4, 9], [1, 2, 0, 5]], axis=1)
    loaded = nd.load_pickle(io.BytesIO(pickle.dumps(spline)))
    assert type(loaded) is CubicSpline
    np.testing.assert_array_equal(loaded([0.1, 0.9]), spline([0.1, 0.9]))
