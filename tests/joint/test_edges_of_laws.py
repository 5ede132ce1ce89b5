"""Norta in the gaps, on the ends and far out in the tails of its marginals."""

import threading
import warnings

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont

import numbadep as nd

NORMAL = stats.norm()
HISTOGRAM = stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]), density=False)


def with_a_normal(law, rho):
    return nd.Norta([law, NORMAL], rho, kind="latent")


@pytest.mark.parametrize(
    "law", [HISTOGRAM, lambda p: 2 * p + (p > 0.5)], ids=["density", "quantiles"]
)
def test_a_gap_in_the_support(law):
    model = nd.Norta([law, NORMAL], 0)
    x = np.array([1.5, 1.001, 1.999, 1 - 1e-9, 0.9995, 0.999, 2.0005, 2.001, 2.5])
    densities = model.pdf(np.column_stack([x, 0 * x]))
    np.testing.assert_allclose(densities, HISTOGRAM.pdf(x) * NORMAL.pdf(0), rtol=1e-8)
    assert model.jacobian([1e-3, 0])[0, 0] == pytest.approx(2 * NORMAL.pdf(1e-3))
    assert with_a_normal(law, 0.5).given({1: 1}).marginals[0].pdf(1.5) == 0
    assert model.given({0: 0.999}).pdf([0]) == pytest.approx(NORMAL.pdf(0))
    with pytest.raises(ValueError, match=r"cannot be given as 1\.5, which is outside its support"):
        model.given({0: 1.5})


@pytest.mark.parametrize("wrap", [lambda law: law, lambda law: law.ppf], ids=["law", "quantiles"])
def test_the_ends_of_the_support(wrap):
    assert nd.Norta([wrap(stats.expon())] * 2, 0).pdf([0, 1]) == pytest.approx(np.exp(-1))
    model = nd.Norta([wrap(stats.uniform(1, 2)), wrap(stats.gamma(2))], 0, kind="latent")
    assert model.pdf([[1, 1], [3, 1], [3, 0], [4, 1]]) == pytest.approx(
        [np.exp(-1) / 2] * 2 + [0] * 2, rel=1e-4
    )


def test_a_correlated_risk_has_no_density_on_its_end():
    assert nd.Norta([stats.expon()] * 2, 0.5).pdf([0, 1]) == 0


@pytest.mark.parametrize(
    ("law", "x", "log_tail"),
    [
        (stats.gumbel_r(100, 12), 15, -np.exp(85 / 12)),  # from its logcdf
        (stats.gamma(2), 1000, np.log(1001) - 1000),  # whose logsf is only log(sf)
        (stats.semicircular(), 1 - 2.0**-30, np.log(2**2.5 / (3 * np.pi) * 2.0**-45)),  # 1 - cdf
    ],
)
def test_a_far_point_has_a_density(law, x, log_tail):
    model = nd.Norta([law, NORMAL], 0.5)
    rho = model.latent[0, 1]
    scores = np.array([0, -np.sign(x - law.median()) * special.ndtri_exp(log_tail)])
    values = np.array([law.median(), x])
    true = law.logpdf(values) + stats.norm.logpdf(0, rho * scores, np.sqrt(1 - rho**2))
    np.testing.assert_allclose(model.logpdf(np.column_stack([values, [0, 0]])), true, rtol=1e-6)


def test_far_quantiles_of_a_conditional_law():
    model = nd.Norta([NORMAL, stats.truncnorm(-3, np.inf)], 0.8, kind="latent")
    score = 0.8 * 7 + 0.6 * NORMAL.isf(1e-9)
    true = NORMAL.isf(NORMAL.sf(score) * NORMAL.sf(-3))
    assert true == pytest.approx(9.199, abs=5e-4)
    assert model.given({0: 7}).marginals[0].isf(1e-9) == pytest.approx(true, rel=1e-9)


@pytest.mark.parametrize("mu", [0.02, 0.3, 2])
def test_far_quantiles_that_scipy_cannot_find(mu):
    law = stats.invgauss(mu)
    z, step = np.linspace(-6, 7, 261, retstep=True)
    with_its_score = step * (law.isf(NORMAL.sf(z)) - mu) @ (z * NORMAL.pdf(z)) / law.std()
    assert nd.Norta([law, NORMAL], 0.3).latent[0, 1] == pytest.approx(0.3 / with_its_score)
    shortfall = law.expect(lb=law.isf(0.01), ub=law.isf(1e-12)) / 0.01
    assert nd.expected_shortfall(law, 0.99) == pytest.approx(shortfall, rel=1e-6)


QUICK = {"arcsine", "invgauss", "levy_l", "mielke", "pearson3", "truncnorm", "wald"}
SLOW = {
    "gausshyper", "genhyperbolic", "geninvgauss", "ksone", "kstwo", "levy_stable", "norminvgauss",
    "studentized_range",
}  # fmt: skip


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        pytest.param(name, shapes, id=name, marks=() if name in QUICK else pytest.mark.thorough)
        for name, shapes in distcont
        if name not in SLOW
    ],
)
def test_scipys_laws(name, shapes):
    law = getattr(stats, name)(*shapes)
    if name == "rice" and np.isnan(law.isf(NORMAL.sf(8))):
        pytest.skip("This SciPy has no far quantiles of it, so it is refused as in the next test.")
    model = nd.Norta([law, NORMAL], 0.3, kind="pearson" if law.var() < np.inf else "spearman")
    assert np.isfinite(model.rvs(5, rng=1)).all()
    z = np.array([[-4, 0], [0.1, 0], [4, 0]])
    x = model.from_normal(z)
    np.testing.assert_allclose(model.to_normal(x), z, atol=1e-5)
    of_the_normal = stats.norm.logpdf(0, scale=np.sqrt(1 - model.latent[0, 1] ** 2))
    np.testing.assert_allclose(model.logpdf(x), law.logpdf(x[:, 0]) + of_the_normal, atol=1e-4)
    x[:, 1] = np.inf
    np.testing.assert_allclose(model.cdf(x), NORMAL.cdf(z[:, 0]), rtol=1e-4)


@pytest.mark.parametrize("law", [stats.chi2(1), stats.gamma(0.5), stats.weibull_min(0.5)])
def test_a_lower_tail_that_crowds_against_zero(law):
    model = nd.Norta([law, NORMAL], 0)
    below = np.array([1e-10, 1e-12, 1e-30, 1e-100])
    x = np.column_stack([law.ppf(below), np.zeros(4)])
    np.testing.assert_allclose(model.to_normal(x)[:, 0], NORMAL.ppf(below), rtol=1e-8)
    np.testing.assert_allclose(model.cdf(x + np.array([0, np.inf])), below, rtol=1e-6)
    given = with_a_normal(law, 0.5).given({0: x[1, 0]}).marginals[0]
    assert given.ppf(0.5) == pytest.approx(0.5 * NORMAL.ppf(below[1]))


def test_far_quantiles_of_a_law_whose_sf_is_taken_from_one():
    value, _ = with_a_normal(stats.rice(0.8), 0).from_normal([7.5, 0])
    assert stats.ncx2(2, 0.8**2).sf(value**2) / NORMAL.sf(7.5) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        pytest.param(name, shapes, id=name, marks=() if name == "mielke" else pytest.mark.thorough)
        for name, shapes in distcont
        if name not in {*SLOW, "vonmises"}  # that one is on a circle; vonmises_line stands for it
    ],
)
def test_the_round_trip_in_both_tails(name, shapes):
    law = getattr(stats, name)(*shapes)
    model = with_a_normal(law, 0)
    z = np.column_stack([[-7.5, -6.4, -5.5, 5.5, 6.4, 7.5], np.zeros(6)])
    x = model.from_normal(z)
    is_inside = ~np.isin(x[:, 0], law.support())  # float64 may have no value between
    z, x = z[is_inside], x[is_inside]
    back = model.to_normal(x)
    is_coarse = np.abs(back - z)[:, 0] > 1e-4  # as scores are, where values have few digits left
    np.testing.assert_allclose(model.from_normal(back)[is_coarse, 0], x[is_coarse, 0], rtol=1e-15)


def test_a_filter_that_another_thread_adds_meanwhile_stays():
    def add_a_filter():
        warnings.filterwarnings("ignore", "of another thread")

    class Interrupted(stats.rv_continuous):
        _cdf = staticmethod(lambda x: special.ndtr(x))
        _pdf = staticmethod(lambda x: NORMAL.pdf(x))

        def _ppf(self, below):
            if np.min(below) < 1e-10:
                thread = threading.Thread(target=add_a_filter)
                thread.start()
                thread.join()
            return special.ndtri(below)

    before = list(warnings.filters)
    assert nd.value_at_risk(Interrupted()(), 1e-12) == pytest.approx(NORMAL.ppf(1e-12))
    added, *others = warnings.filters
    assert (added[1].pattern, others) == ("of another thread", before)


def test_a_law_that_fails_far_out_is_refused_and_its_sample_serves(rng):
    def quantile(p):
        return np.where(p < 1 - 1e-14, NORMAL.ppf(p), np.nan)

    with pytest.raises(ValueError, match=r"NaN .* probability 1 - 6\.\de-16\. .* large sample"):
        nd.Norta([quantile, NORMAL], 0.3)
    model = nd.Norta([quantile(rng.random(10_000)), NORMAL], 0.3)
    assert model.latent[0, 1] == pytest.approx(0.3, abs=0.001)
