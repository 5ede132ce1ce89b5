"""A fit, or a theta, in the place of a correlation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import numbadep as nd

LAWS = {"a": stats.lognorm(0.5), "b": stats.gamma(2), "c": stats.norm()}
CORR = [[1, 0.7, 0.1], [0.7, 1, 0.4], [0.1, 0.4, 1]]
CALLS = {
    "iman_conover": lambda x, corr, **k: nd.iman_conover(x, corr, rng=1, **k),
    "small": lambda x, corr, **k: nd.iman_conover(x.to_numpy(), corr, rng=1, **k),
    "stack": lambda x, corr, **k: nd.iman_conover(np.array([x, x]), corr, rng=1, **k),
    "blocks": lambda x, corr, **k: nd.reorder_blocks(dict(x), corr, rng=1, **k)["b"],
    "tree": lambda x, corr, **k: nd.reorder_hierarchy(x, nd.Hierarchy(list(x), corr, **k), rng=1),
    "sample_copula": lambda x, corr, **k: nd.sample_copula(LAWS, corr, 20, rng=1, **k),
    "joint": lambda x, corr, **k: nd.JointDistribution(LAWS, corr, **k).rvs(20, rng=1),
    "tails": lambda x, corr, **k: nd.tail_dependence(corr, **k).upper,
}


@pytest.fixture(scope="module")
def data():
    return nd.sample_copula(LAWS, CORR, 300, copula=nd.StudentT(4), rng=1)


@pytest.fixture(scope="module")
def fit(data):
    return nd.fit_copula(data, family=nd.StudentT(4))


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_fit_brings_its_copula_and_its_kind(call, data, fit):
    assert_array_equal(call(data, fit), call(data, fit.corr, copula=fit.copula))
    with pytest.raises(ValueError, match="kind='latent'"):
        call(data, fit, kind="spearman")
    with pytest.raises(ValueError, match="Leave out copula"):
        call(data, fit, copula=nd.Gaussian())


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_gumbels_theta_of_two_is_a_tau_of_a_half(call, data):
    by_theta = call(data, 2, kind="parameter", copula=nd.Gumbel())
    assert_allclose(by_theta, call(data, np.sin(np.pi / 4), copula=nd.Gumbel()), atol=1e-9)
    with pytest.raises(ValueError, match="theta"):
        call(data, 2, kind="parameter")
    with pytest.raises(ValueError, match="at least 1"):
        call(data, 0.5, kind="parameter", copula=nd.Gumbel())


def test_a_fit_is_matched_by_name(fit):
    model = nd.JointDistribution({name: LAWS[name] for name in "cab"}, fit)
    assert model.latent.iloc[1, 2] == pytest.approx(fit.corr.loc["a", "b"])
    assert nd.Hierarchy(["c", "b"], fit).corr.iloc[0, 1] == pytest.approx(fit.corr.loc["b", "c"])


def test_a_fit_converts_and_has_slopes(fit):
    assert_allclose(
        nd.convert_correlation(fit, "latent", "kendall"), np.arcsin(fit.corr) / np.pi * 2
    )
    options = {"level": 0.9, "measure": "es", "n": 2000, "rng": 1}
    apart = nd.correlation_sensitivity(LAWS, fit.corr, copula=fit.copula, **options)
    assert_array_equal(nd.correlation_sensitivity(LAWS, fit, **options).slopes, apart.slopes)


def test_norta_never_reads_a_fit_as_pearsons(data, fit):
    gaussian = nd.fit_copula(data, family="gaussian")
    assert_allclose(nd.Norta(LAWS, gaussian).latent, gaussian.corr)
    with pytest.raises(ValueError, match="kind='latent'"):
        nd.Norta(LAWS, gaussian, kind="pearson")
    with pytest.raises(ValueError, match=r"JointDistribution\(marginals, fit\)"):
        nd.Norta(LAWS, fit)


def test_a_fit_is_refused_where_its_copula_would_be_lost(data, fit):
    for call in (
        lambda: nd.match_correlation(data, fit),
        lambda: nd.sample_matched(LAWS, fit, 100),
        lambda: nd.worst_var(LAWS, 0.9, corr=fit),
        lambda: nd.standard_formula({"a": 1, "b": 2, "c": 3}, fit),
    ):
        with pytest.raises(TypeError, match=r"iman_conover\(samples, fit\)"):
            call()


def test_a_theta_stays_in_its_hierarchy_and_has_no_slope():
    tree = nd.Hierarchy(list(LAWS), 2, kind="parameter", copula=nd.Gumbel())
    assert (tree.corr, tree.kind) == (2, "parameter")
    with pytest.raises(ValueError, match="kind='kendall'"):
        nd.correlation_sensitivity(LAWS, tree)
