"""The slopes of capital, against closed forms and against moving an entry on many rows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, special, stats

import numbadep as nd
from numbadep.risk.measures import DistortedMean
from numbadep.risk.payoffs import BatchedTotals

SEGMENTS = np.array(nd.solvency2.nonlife_premium_reserve)
SIGMAS = np.linspace(1, 3, 12)
Z = stats.norm.ppf(0.995)
OF_ONE = {"scr": Z, "var": Z, "es": stats.norm.pdf(Z) / 0.005}  # the figure of a standard normal
pytestmark = pytest.mark.compiled


def closed_form(sigmas, corr, of_one):
    return of_one * np.outer(sigmas, sigmas) / np.sqrt(sigmas @ corr @ sigmas)


def upper(matrix):
    return np.asarray(matrix)[np.triu_indices(len(matrix), 1)]


def rms_error(result, true):
    return np.sqrt(np.mean((upper(result.slopes) / upper(true) - 1) ** 2))


def normals(sigmas):
    return [stats.norm(10, sigma) for sigma in sigmas]


def with_zeros():
    def rare(p):
        return np.where(p > 0.9, 400 * np.exp(0.6 * special.ndtri((p - 0.9).clip(1e-99) / 0.1)), 0)

    return [*(stats.lognorm(s, scale=m) for s, m in [(0.2, 300), (0.3, 200), (0.5, 100)]), rare]


@pytest.mark.parametrize("measure", ["scr", "es"])
@pytest.mark.parametrize("seed", range(3))
def test_twelve_normals(measure, seed):
    result = nd.correlation_sensitivity(normals(SIGMAS), SEGMENTS, measure=measure, rng=seed)
    assert rms_error(result, closed_form(SIGMAS, SEGMENTS, OF_ONE[measure])) < 0.08
    mean = 120 * (measure == "es")
    deviation = np.sqrt(SIGMAS @ SEGMENTS @ SIGMAS)
    assert result.total == pytest.approx(mean + OF_ONE[measure] * deviation, rel=0.005)
    np.testing.assert_array_equal(result.slopes, result.slopes.T)
    assert not result.slopes.diagonal().any()


@pytest.mark.parametrize(
    ("measure", "values", "errors"),
    [("var", [19.5, 196, 172], [1.6, 2.4, 2.6]), ("es", [19.1, 238, 192], [1.0, 4.7, 3.0])],
)
def test_the_case_with_zeros(measure, values, errors):
    """The values come from moving each entry by 0.1, on 30 million rows."""
    result = nd.correlation_sensitivity(with_zeros(), 0.25, measure=measure, rng=1)
    cells = [0, 2, 0], [1, 3, 3]
    allowed = 0.05 * np.array(values) + 2 * np.hypot(errors, result.standard_errors[cells])
    assert (np.abs(result.slopes[cells] - values) < allowed).all()


@pytest.mark.slow
def test_the_case_with_zeros_against_an_integral():
    """Given the first three scores, the fourth risk's chance to pass a threshold has a formula."""
    normals = special.ndtri(stats.qmc.Sobol(3, rng=0).random(2**15)).T

    def var(change):
        corr = np.where(np.eye(4), 1, 0.25)
        corr[0, 3] = corr[3, 0] = 0.25 + change
        lower = np.linalg.cholesky(corr)
        scores = lower[:, :3] @ normals
        others = [300, 200, 100] @ np.exp([[0.2], [0.3], [0.5]] * scores[:3])

        def excess_chance(total):
            alone = 0.1 * stats.lognorm(0.6, scale=400).sf(total - others)
            given = special.ndtr((scores[3] + special.ndtri(alone)) / lower[3, 3])
            return np.where(others > total, 1, given).mean() - 0.005

        return optimize.brentq(excess_chance, 1000, 3000)

    result = nd.correlation_sensitivity(with_zeros(), 0.25, measure="var", n=2_000_000, rng=1)
    assert result.total == pytest.approx(var(0), rel=0.003)
    assert result.slopes[0, 3] == pytest.approx((var(0.02) - var(-0.02)) / 0.04, rel=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["scr", "es"])
@pytest.mark.parametrize("copula", [None, nd.Gumbel()])
def test_the_errors_are_the_spread_over_seeds(measure, copula):
    results = [
        nd.correlation_sensitivity(
            with_zeros(), 0.25, 0.98, measure=measure, copula=copula, n=30_000, rng=seed
        )
        for seed in range(60)
    ]
    pick = upper if copula is None else np.ravel
    spread = np.std([pick(result.slopes) for result in results], axis=0, ddof=1)
    errors = np.mean([pick(result.standard_errors) for result in results], axis=0)
    np.testing.assert_allclose(errors, spread, rtol=0.3)


def test_under_a_t_copula():
    law = stats.t(5)
    var = law.ppf(0.995)
    of_one = law.pdf(var) / 0.005 * (5 + var**2) / 4
    laws = [stats.t(5, scale=sigma) for sigma in SIGMAS]
    result = nd.correlation_sensitivity(laws, SEGMENTS, measure="es", copula=nd.StudentT(5), rng=1)
    assert rms_error(result, closed_form(SIGMAS, SEGMENTS, of_one)) < 0.08


@pytest.mark.parametrize(
    ("kind", "to_latent", "rate"),
    [
        (
            "spearman",
            lambda r: 2 * np.sin(np.pi * r / 6),
            lambda r: np.pi / 3 * np.cos(np.pi * r / 6),
        ),
        ("kendall", lambda r: np.sin(np.pi * r / 2), lambda r: np.pi / 2 * np.cos(np.pi * r / 2)),
    ],
)
def test_rank_correlations(kind, to_latent, rate):
    sigmas = SIGMAS[:3]
    result = nd.correlation_sensitivity(normals(sigmas), 0.5, measure="es", kind=kind, rng=1)
    latent = np.where(np.eye(3), 1, to_latent(0.5))
    assert rms_error(result, rate(0.5) * closed_form(sigmas, latent, OF_ONE["es"])) < 0.04


@pytest.mark.parametrize("kind", ["spearman", "kendall"])
def test_two_rare_events_under_a_rank_target(kind):
    """Either kind is (both - p**2) / (p - p**2), and the ES at 1 - p is 1 + both / p."""
    p = 0.05
    laws = [stats.bernoulli(p)] * 2
    result = nd.correlation_sensitivity(laws, 0.2, 1 - p, measure="es", kind=kind, rng=1)
    assert result.slopes[0, 1] == pytest.approx(1 - p, rel=0.08)


@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_a_singular_matrix_and_a_low_level():
    corr = np.array([[1, 1, 0.3], [1, 1, 0.3], [0.3, 0.3, 1]])
    result = nd.correlation_sensitivity(normals(SIGMAS[:3]), corr, 0.05, rng=1)
    assert rms_error(result, closed_form(SIGMAS[:3], corr, stats.norm.ppf(0.05))) < 0.05


def test_one_parameter():
    """For two uniforms, the ES at 0.9 is the least of t + E(S - t)+ / 0.1, by quadrature."""

    def shortfall(latent):
        theta = nd.convert_correlation(latent, "latent", "parameter", copula=nd.Clayton())
        u = (np.arange(600)[:, np.newaxis] + 0.5) / 600
        density = (
            (1 + theta)
            * (u * u.T) ** (-1 - theta)
            * (u**-theta + u.T**-theta - 1) ** (-2 - 1 / theta)
        )
        return optimize.minimize_scalar(
            lambda t: t + (density * (u + u.T - t).clip(0)).mean() / 0.1, bounds=(1, 2)
        ).fun

    laws = [stats.uniform()] * 2
    result = nd.correlation_sensitivity(laws, 0.5, 0.9, measure="es", copula=nd.Clayton(), rng=1)
    assert result.slopes == pytest.approx((shortfall(0.52) - shortfall(0.48)) / 0.04, rel=0.02)
    assert result.to_frame()["first"].tolist() == ["all"]


def test_data_weights_and_constants(rng):
    table = nd.discretize({"a": stats.norm(0, 3), "b": stats.norm(0, 4)}, 20_000).assign(c=7.0)
    true = closed_form(np.array([3, 4]), np.eye(2), OF_ONE["es"])[0, 1]
    for marginals in (table, nd.Weighted(table, 1 + 1e-3 * rng.random(20_000))):
        result = nd.correlation_sensitivity(marginals, 0, measure="es", kind="spearman", rng=1)
        assert result.slopes.loc["a", "b"] == pytest.approx(np.pi / 3 * true, rel=0.04)
        assert not result.slopes["c"].any()
        assert not result.standard_errors["c"].any()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    table = nd.discretize([stats.expon()] * 3, 500)
    plain, scaled = (
        nd.correlation_sensitivity(x, 0.3, 0.9, n=5000, rng=1) for x in (table, unit * table)
    )
    np.testing.assert_allclose(scaled.slopes / unit, plain.slopes, rtol=1e-6)
    np.testing.assert_allclose(scaled.standard_errors / unit, plain.standard_errors, rtol=1e-6)


def test_a_target_that_is_out_of_reach_has_no_slope():
    laws = [stats.bernoulli(0.02), stats.expon(), stats.expon()]
    corr = [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]
    with pytest.warns(nd.ConvergenceWarning, match="can only reach"):
        result = nd.correlation_sensitivity(
            laws, corr, 0.9, kind="spearman", n=20_000, repair=True, rng=1
        )
    assert result.slopes[0, 1] == 0 < result.slopes[1, 2]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_it_lists_the_pairs_by_size(frame, on_one_thread):
    values = nd.discretize(normals(2.0 ** np.arange(6)), 1000)
    table = frame(dict(zip("abcdef", values.T, strict=True)))

    def call():
        return nd.correlation_sensitivity(table, 0.2, 0.95, n=50_000, rng=1)

    result = call()
    pairs = result.to_frame()
    assert type(pairs) is frame
    assert (list(pairs["first"])[:2], list(pairs["second"])[:2]) == (["e", "d"], ["f", "f"])
    np.testing.assert_allclose(pairs["effect"], np.sort(upper(result.slopes))[::-1] / 10)
    lines = repr(result).splitlines()
    assert lines[2].split()[:3] == ["e", "f", f"{pairs['effect'][0]:.3f}"]
    assert lines[12:] == ["and 5 smaller pairs"]
    assert repr(on_one_thread(call)) == repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copula": nd.Laplace()}, "no slopes under Laplace"),
        ({"copula": nd.Elliptical([1.0, 2.0])}, "no slopes under Elliptical"),
        ({"kind": "pearson"}, r"Norta\(marginals, corr\).latent"),
        ({"n": 3999}, "at least 4,000"),
        ({"measure": "mean"}, "measure must be one of"),
        ({"marginals": [stats.norm()]}, "at least two risks"),
    ],
)
def test_clear_errors(options, message):
    with pytest.raises(ValueError, match=message):
        nd.correlation_sensitivity(**{"marginals": normals([1, 2]), "corr": 0.3} | options)


@pytest.mark.thorough
def test_the_error_of_wangs_slope_covers_its_bias():
    laws = [stats.norm(0, 30), stats.norm(0, 20)]
    wang = nd.Distortion.wang(0.5)
    results = [
        nd.correlation_sensitivity(laws, 0.3, measure=wang, n=2_000_000, rng=seed)
        for seed in range(8)
    ]
    slope, error = np.mean([(r.slopes[0, 1], r.standard_errors[0, 1]) for r in results], axis=0)
    assert abs(slope - 300 / np.sqrt(1660)) < error < 0.005


def test_a_distortions_broken_line_has_no_bias():
    """On a grid of normal totals there is no noise, and the bends must add up to the shift."""
    n = 240_000
    totals = BatchedTotals(
        special.ndtri((np.arange(n) + 0.5) / n), np.full(n, 1 / n), np.arange(n) % 16
    )
    payoff = DistortedMean(nd.Distortion.wang(0.5)).payoff(totals)
    assert payoff.bends[0, 0] @ stats.norm.pdf(payoff.knots) == pytest.approx(0.5, rel=3e-4)


@pytest.mark.parametrize(
    ("law", "measure"),
    [
        (stats.pareto(0.8), "scr"),
        (stats.pareto(0.8), "es"),
        (stats.pareto(1), "es"),
        (stats.pareto(0.8).ppf, "scr"),
        (stats.levy_l(), "scr"),
        (stats.zipf(1.9), "es"),
        (stats.pareto(0.8), nd.Distortion.wang(0.5)),
        (stats.pareto(1.5), nd.Distortion.proportional_hazard(0.5)),
    ],
)
@pytest.mark.parametrize("corr", [0.3, nd.Hierarchy([0, 1], 0.3)], ids=["matrix", "tree"])
def test_an_infinite_figure_has_no_slopes(law, measure, corr):
    with pytest.raises(ValueError, match=r"marginals\[0\] is too heavy.*measure='var'"):
        nd.correlation_sensitivity([law, stats.norm()], corr, measure=measure)


def test_the_var_of_a_law_without_a_mean_has_a_slope():
    law = stats.pareto(0.8)
    result = nd.correlation_sensitivity([law, stats.norm()], 0.3, measure="var", rng=1)
    # Beside so large a loss, the normal only adds its mean at that loss's score.
    assert abs(result.slopes[0, 1] - Z) < 3 * result.standard_errors[0, 1] < 0.5 * Z


@pytest.mark.parametrize(
    ("law", "measure"),
    [(stats.pareto(1.1), "scr"), (stats.levy_l(), "es"), (stats.lognorm(3), "es")],
)
def test_a_heavy_tail_that_leaves_the_figure_finite_is_accepted(law, measure):
    result = nd.correlation_sensitivity([law, stats.norm()], 0.3, measure=measure, n=20_000, rng=1)
    assert result.slopes[0, 1] > 0


def test_fewer_rows_than_the_sampler_draws():
    result = nd.correlation_sensitivity(normals([3, 4]), 0, 0.9, measure="es", n=200, rng=1)
    true = 12 / 5 * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1
    assert abs(result.slopes[0, 1] - true) < 3 * result.standard_errors[0, 1] < 0.5 * true


@pytest.mark.filterwarnings("ignore:Levels count from below")
@pytest.mark.parametrize("corr", [0, 0.5])
def test_a_low_level_mirrors_a_high_one_under_the_flipped_copula(corr):
    laws = normals([1, 2, 3])
    low = nd.correlation_sensitivity(laws, corr, 0.01, copula=nd.Clayton(), rng=1)
    high = nd.correlation_sensitivity(laws, corr, 0.99, copula=nd.Clayton(flip=True), rng=2)
    error = np.hypot(low.standard_errors, high.standard_errors)
    assert abs(low.slopes + high.slopes) < 3 * error < 0.15 * high.slopes
