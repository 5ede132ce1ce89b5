"""The copulas of pyvinecopulib and OpenTURNS, against those packages and our own families."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import numbadep as nd

pv = pytest.importorskip("pyvinecopulib")
ot = pytest.importorskip("openturns")

LAWS = [stats.lognorm(0.5), stats.gamma(2), stats.norm()]


def bicop(theta=2.0, rotation=0):
    return pv.Bicop(pv.BicopFamily.clayton, rotation, np.array([[theta]]))


def vine():
    """Its first tree joins column 0 to 2 with a tau of 0.5, and 2 to 1 with one of -0.2."""
    pairs = [[bicop(), bicop(0.5, 90)], [bicop(1.0)]]
    return pv.Vinecop.from_structure(pv.DVineStructure([1, 3, 2]), pair_copulas=pairs)


def tau(x, y):
    return stats.kendalltau(x, y).statistic


@pytest.fixture(params=["Bicop", "Vinecop", "OpenTURNS"])
def clayton(request):
    if request.param == "Vinecop":
        return pv.Vinecop.from_structure(pv.DVineStructure([2, 1]), pair_copulas=[[bicop()]])
    return bicop() if request.param == "Bicop" else ot.ClaytonCopula(2.0)


def test_it_is_the_same_law_as_our_family(clayton):
    theirs = nd.JointDistribution(LAWS[:2], None, copula=clayton)
    ours = nd.JointDistribution(LAWS[:2], 2, kind="parameter", copula=nd.Clayton())
    z = np.random.default_rng(1).normal(size=(50, 2))
    x = ours.from_normal(z)
    assert_allclose(theirs.from_normal(z), x, rtol=1e-6)
    assert_allclose(theirs.to_normal(x), z, atol=1e-6)
    assert_allclose(theirs.logpdf(x), ours.logpdf(x), atol=1e-7)
    assert theirs.pdf([-1, 1]) == 0


def test_far_normals_are_drawn_on_their_own_side_but_not_transformed(clayton):
    model = nd.JointDistribution([stats.norm()] * 2, None, copula=clayton)
    scores = model._transform.law.scores(np.array([[-30.0, 30, 30, -30], [-30, 30, -30, 30]]))
    assert np.isfinite(scores).all()
    assert (scores[:, 0] < -5).all()
    assert (scores[:, 1] > 5).all()
    for call in (model.from_normal, model.to_normal, model.logpdf):
        with pytest.raises(ValueError, match="cuts its probabilities off at 1e-10"):
            call([7.0, 0])


def test_a_pickle_holds_the_users_object(clayton):
    model = nd.JointDistribution(LAWS[:2], None, copula=clayton)
    stored = pickle.dumps(model)
    assert b"numbadep.copulas" not in stored
    assert_array_equal(pickle.loads(stored).rvs(5, rng=1), model.rvs(5, rng=1))


def test_three_columns_of_openturns_are_our_gaussian():
    corr = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])
    copula = ot.NormalCopula(ot.CorrelationMatrix(corr))
    theirs = nd.JointDistribution(LAWS, None, copula=copula)
    z = np.random.default_rng(1).normal(size=(20, 3))
    x = nd.JointDistribution(LAWS, corr).from_normal(z)
    assert_allclose(theirs.from_normal(z), x, atol=1e-7)
    assert_allclose(theirs.to_normal(x), z, atol=1e-7)


@pytest.mark.parametrize("sampler", ["random", "lhs", "sobol"])
def test_draws_have_the_vines_taus_and_follow_the_seed(sampler):
    model = nd.JointDistribution(LAWS, None, copula=vine())
    for draw in (model.rvs, lambda n, **k: nd.sample_copula(LAWS, None, n, copula=vine(), **k)):
        x = draw(4096, sampler=sampler, rng=1)
        assert_allclose([tau(x[:, 0], x[:, 2]), tau(x[:, 1], x[:, 2])], [0.5, -0.2], atol=0.03)
        assert stats.kstest(x[:, 1], LAWS[1].cdf).pvalue > 0.01
        assert_array_equal(x, draw(4096, sampler=sampler, rng=1))


def test_it_joins_a_group_of_a_hierarchy(clayton):
    risks = nd.discretize(dict(zip("abc", LAWS, strict=True)), 4000)
    group = nd.Hierarchy(["a", "b"], None, copula=clayton)
    tree = nd.Hierarchy({"group": group, "c": "c"}, None, copula=clayton)
    years = nd.reorder_hierarchy(risks, tree, fixed="c", rng=1)
    assert_allclose([tau(years.a, years.b), tau(years.a + years.b, years.c)], 0.5, atol=0.03)
    assert_array_equal(years.c, risks.c)
    assert group.corr is None
    with pytest.raises(ValueError, match="cannot be reordered"):
        nd.Hierarchy({"group": group, "c": "c"}, None)
    with pytest.raises(ValueError, match="another library's copula"):
        nd.correlation_sensitivity(risks, tree)
    with pytest.raises(ValueError, match="corr"):
        nd.standard_formula({"a": 1, "b": 2, "c": 3}, tree)


def test_what_it_cannot_do_is_refused(clayton):
    model = nd.JointDistribution(LAWS[:2], None, copula=clayton)
    x = model.rvs(50, rng=1)
    for call in (
        lambda: model.latent,
        lambda: model.achieved,
        lambda: nd.tail_dependence(None, copula=clayton),
        lambda: nd.convert_correlation(0.5, "latent", "kendall", copula=clayton),
        lambda: nd.match_correlation(x, 0.5, copula=clayton),
        lambda: nd.sample_matched(LAWS[:2], 0.5, 50, copula=clayton),
        lambda: nd.correlation_sensitivity(LAWS[:2], None, copula=clayton),
    ):
        with pytest.raises(ValueError, match=r"sample_copula\(marginals, None"):
            call()
    with pytest.raises(ValueError, match="no conditional laws"):
        model.given({0: 1.0})
    with pytest.raises(ValueError, match="pass None as corr"):
        nd.sample_copula(LAWS[:2], 0.5, 10, copula=clayton)
    with pytest.raises(TypeError, match="Pass it as copula"):
        nd.JointDistribution(LAWS[:2], clayton)
    with pytest.raises(ValueError, match="2 variables, but there are 3"):
        nd.JointDistribution(LAWS, None, copula=clayton)


def test_what_is_no_continuous_copula_is_refused():
    with pytest.raises(ValueError, match="getCopula"):
        nd.JointDistribution(LAWS[:2], None, copula=ot.Normal(2))
    for singular in (ot.MinCopula(2), ot.MarshallOlkinCopula(0.3, 0.6)):
        with pytest.raises(ValueError, match="no density"):
            nd.JointDistribution(LAWS[:2], None, copula=singular)
    discrete = vine()
    discrete.var_types = ["c", "d", "c"]
    with pytest.raises(ValueError, match="discrete"):
        nd.JointDistribution(LAWS, None, copula=discrete)
    discrete.var_types = ["c"] * 3
    assert nd.sample_copula(LAWS, None, 5, copula=discrete, rng=1).shape == (5, 3)


def test_a_complement_beyond_the_cut_off_is_told(clayton):
    model = nd.JointDistribution([stats.expon()] * 2, None, copula=clayton)
    with pytest.warns(UserWarning, match="one minus it may be far off"):
        assert model.cdf([25, 25]) == pytest.approx(1)


def test_a_pair_of_openturns_has_its_closed_form():
    ot = pytest.importorskip("openturns")
    model = nd.JointDistribution([stats.uniform()] * 2, None, copula=ot.GumbelCopula(1.483))
    assert model.sf([0.99, 0.99]) == pytest.approx(0.00408929, rel=1e-5)
    assert model.cdf([[0.99, 0.99], [0.3, np.inf]]) == pytest.approx([0.98408929, 0.3])
    with pytest.raises(ValueError, match="kind='parameter'"):
        nd.JointDistribution([stats.uniform()] * 3, 2, copula=nd.Gumbel())
