import pickle

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests.correlation.test_latent import zero_inflated

MIXED = {"a": stats.gamma(2), "b": stats.poisson(1), "c": zero_inflated, "d": [0.5, 1, 1, 7]}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pearson", "spearman"])
def test_samples_have_the_target(kind):
    model = pickle.loads(pickle.dumps(nd.Norta(MIXED, 0.5, kind=kind)))
    sample = model.rvs(2**17, sampler="sobol", rng=1)
    np.testing.assert_allclose(sample.corr(kind), model.achieved, atol=1e-3)
    assert model.achieved.loc["a", "d"] == 0.5
    assert sample.equals(nd.sample_copula(MIXED, 0.5, 2**17, kind=kind, sampler="sobol", rng=1))


@pytest.mark.slow
def test_many_pairs():
    sigmas = np.linspace(0.1, 1, 50)
    model = nd.Norta([stats.lognorm(sigma) for sigma in sigmas], 0.3)
    spreads = np.sqrt(np.expm1(sigmas**2))
    expected = np.log1p(0.3 * np.outer(spreads, spreads)) / np.outer(sigmas, sigmas)
    np.fill_diagonal(expected, 1)
    np.testing.assert_allclose(model.latent, expected, atol=1e-11)


@pytest.mark.slow
def test_an_indefinite_latent_matrix():
    laws = [stats.lognorm(1)] * 3
    with pytest.raises(nd.CorrelationError, match=r"latent matrix is not positive.*repair=True"):
        nd.Norta(laws, -0.3)
    with pytest.warns(UserWarning, match="repaired"):
        model = nd.Norta(laws, -0.3, repair=True)
    assert model.achieved[0, 1] == pytest.approx(np.expm1(-0.5) / np.expm1(1), abs=1e-7)
    sample = model.rvs(2**18, sampler="sobol", rng=1)
    np.testing.assert_allclose(np.corrcoef(sample.T), model.achieved, atol=0.003)


def test_nataf_transform(rng):
    laws = [
        stats.lognorm(1),
        stats.Normal(),
        stats.expon().ppf,
        nd.PolynomialNormal([0, 1, 0, 0.1]),
    ]
    model, z = nd.Norta(laws, 0.4), rng.normal(size=(50, 4))
    x = model.from_normal(z)
    np.testing.assert_allclose(np.log(x[:, 0]), z[:, 0])
    np.testing.assert_allclose(x[:, 1], z @ np.linalg.cholesky(model.latent)[1])
    np.testing.assert_allclose(model.to_normal(x), z, atol=1e-9)
    np.testing.assert_allclose(model.to_normal(x[7]), z[7], atol=1e-9)
    far = nd.Norta(laws[:2], 0.4)
    np.testing.assert_allclose(far.to_normal(far.from_normal([12, -20])), [12, -20])


def test_atoms_and_labels_survive_the_round_trip():
    model = nd.Norta(MIXED, 0.5)
    sample = model.rvs(40, rng=1).iloc[::-1]
    back = model.from_normal(model.to_normal(sample[list("dcba")]))
    assert back.index.equals(sample.index)
    np.testing.assert_allclose(back, sample, atol=1e-9)
    assert list(model.to_normal(sample.iloc[0]).index) == list("abcd")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nd.Norta(MIXED, -0.33).to_normal([1, 1, 1, 1]), "latent matrix"),
        (lambda: nd.Norta(MIXED, 0.99), r"corr\['a', 'b'\] is 0.99, but"),
        (lambda: nd.Norta(MIXED, 0.2).to_normal([-1, 1, 1, 1]), "column 'a', row 0"),
        (lambda: nd.Norta(MIXED, 0.2).to_normal([1, 1.5, 1, 1]), "column 'b', row 0"),
        (lambda: nd.Norta(MIXED, 0.2).from_normal([1, 1]), "shape"),
        (lambda: nd.Norta([stats.norm()] * 2, 1).to_normal([1, 1]), "singular"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall", "latent"])
def test_the_advice_on_an_indefinite_sheet_works(kind):
    sheet = np.array([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]])
    laws = [stats.lognorm(1)] * 3
    with pytest.raises(nd.CorrelationError, match="Pass repair=True") as refusal:
        nd.Norta(laws, sheet, kind=kind)
    assert "nearest_correlation" not in str(refusal.value)  # whose matrix Norta would refuse
    with pytest.warns(nd.ConvergenceWarning, match="repaired"):
        model = nd.Norta(laws, sheet, kind=kind, repair=True)
    rho = model.latent
    true = {
        "pearson": np.expm1(rho) / np.expm1(1),
        "spearman": 6 / np.pi * np.arcsin(rho / 2),
        "kendall": 2 / np.pi * np.arcsin(rho),
        "latent": rho,
    }
    np.testing.assert_allclose(model.achieved, true[kind], atol=1e-6)


def test_a_pair_that_no_repair_mends_is_named_first():
    sheet = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    with pytest.raises(nd.CorrelationError, match=r"corr\[0, 2\] is -0.9, .* reach \[-0.3678"):
        nd.Norta([stats.lognorm(1)] * 3, sheet)
