"""A fit picks the right family on short, wide, tied and mirrored data, and knows its own error."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import numbadep as nd
from numbadep.copulas.fits import untied
from numbadep.copulas.likelihood import Corners
from tests import naive

pytestmark = pytest.mark.compiled


def normals(d, corr, n, seed, copula=None):
    return nd.sample_copula([stats.norm()] * d, corr, n, copula=copula, rng=seed)


def short_t(seed):
    """SciPy's own draws for this matrix differ between processors, as its eigenvalues repeat."""
    rng = np.random.default_rng(seed)
    scores = rng.standard_normal((60, 20)) + rng.standard_normal((60, 1))
    return scores / np.sqrt(rng.chisquare(5, (60, 1)))


def t_loglik(data, corr, df):
    points = stats.t(df).ppf(stats.rankdata(data, axis=0) / (len(data) + 1))
    return stats.multivariate_t(shape=corr, df=df).logpdf(points).sum() - (
        stats.t(df).logpdf(points).sum()
    )


@pytest.mark.parametrize("seed", range(4, 9))
def test_a_t_is_maximised_over_its_matrix(seed):
    data = short_t(seed)
    fit = nd.fit_copula(data, ["gaussian", "t"])
    assert fit.family == "t"
    assert fit.loglik == pytest.approx(t_loglik(data, fit.corr, fit.parameter), abs=1e-5)
    assert fit.loglik > t_loglik(data, fit.candidates["gaussian"].corr, fit.parameter) + 3
    for factor in (0.98, 1.02):
        assert t_loglik(data, fit.corr, factor * fit.parameter) < fit.loglik
    for i, j in itertools.islice(itertools.combinations(range(20), 2), seed, None, 10):
        step = np.zeros((20, 20))
        step[i, j] = step[j, i] = 1e-3
        for moved in (fit.corr + step, fit.corr - step):
            assert t_loglik(data, moved, fit.parameter) < fit.loglik


@pytest.mark.parametrize("seed", range(6))
def test_a_t_is_never_worse_than_with_its_most_df_on_the_gaussians_matrix(seed):
    d = 2 + 3 * seed
    data = normals(d, 0.15 * seed, d + 20, seed, [None, nd.Frank()][seed % 2])
    fits = nd.fit_copula(data, ["gaussian", "t"]).candidates
    assert fits["t"].loglik > t_loglik(data, fits["gaussian"].corr, 1000) - 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_wide_even_gaussian(seed):
    others = ["gaussian", "equal_gaussian", "equal_t", "clayton", "flipped_clayton", "gumbel"]
    fit = nd.fit_copula(normals(120, 0.3, 150, seed), others)
    assert fit.family == "equal_gaussian" or fit.parameter > 100
    assert fit.corr == pytest.approx(0.3, abs=0.07)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("corr", "tied"),
    [
        (0.6, lambda x: (x - stats.norm.ppf(0.8)).clip(0)),
        (0.5, lambda x: x.clip(max=stats.norm.ppf(0.87))),
    ],
    ids=["zeros", "a cap"],
)
def test_a_tie_is_an_interval(corr, tied):
    fits = [nd.fit_copula(tied(normals(2, corr, 8000, seed))) for seed in range(10)]
    assert sum(fit.family == "gaussian" for fit in fits) >= 8
    for fit in fits:
        assert "gaussian" in (fit.family, *fit.rivals)
        assert fit.candidates["gaussian"].corr[0, 1] == pytest.approx(corr, abs=0.04)
        assert (fit.candidates["gaussian"].copula, fit.is_pairwise) == (nd.Gaussian(), False)


@pytest.mark.parametrize("family", ["gumbel", "clayton", "frank", "flipped_gumbel"])
def test_the_likelihood_of_counts_is_their_mass(family):
    counts = nd.sample_copula([stats.poisson(1), stats.poisson(3)], 0.6, 300, rng=1)
    fit = nd.fit_copula(counts, family)
    low, high = (stats.rankdata(counts, method, axis=0).T / 300 for method in ("min", "max"))
    low -= 1 / 300
    if family.startswith("flipped"):
        low, high = 1 - high, 1 - low
    low = low.clip(1e-50)
    cdf = naive.archimedean_cdf(family.removeprefix("flipped_").capitalize(), fit.parameter)
    masses = cdf(*high) - cdf(low[0], high[1]) - cdf(high[0], low[1]) + cdf(*low)
    assert fit.loglik == pytest.approx(np.log(masses / (high - low).prod(axis=0)).sum(), abs=1e-4)


@pytest.mark.parametrize("corr", [-0.95, -0.3, 0.0, 0.6, 0.99])
@pytest.mark.parametrize("df", [0.7, 4, None])
def test_the_distribution_function_of_an_elliptical_pair(corr, df):
    """Integrate the second coordinate's conditional law over the first."""
    levels = np.array([0.001, 0.2, 0.23, 0.5, 0.9])
    first, second = np.array(list(itertools.combinations_with_replacement(range(5), 2))).T
    copula, law = (nd.Gaussian(), stats.norm()) if df is None else (nd.StudentT(df), stats.t(df))
    nodes, weights = special.roots_sh_legendre(300)
    x = law.ppf(np.outer(levels, nodes))[first]
    gaps = (law.ppf(levels)[second, np.newaxis] - corr * x) / np.sqrt(1 - corr**2)
    given = (
        law.cdf(gaps)
        if df is None
        else special.stdtr(df + 1, gaps * np.sqrt((df + 1) / (df + x**2)))
    )
    found = copula._pair_cdf(Corners(levels, first, second, 0 * first))(np.array([corr]))
    np.testing.assert_allclose(found, levels[first] * (given @ weights), atol=3e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "copula"), [("equal_t", nd.StudentT(4)), ("gumbel", nd.Gumbel())]
)
def test_many_columns_with_ties_are_judged_by_pairs(family, copula):
    fit = nd.fit_copula(normals(5, 0.5, 6000, 1, copula).clip(min=[-9, -9, 0, 1, 2]).round(1))
    assert (fit.family, fit.is_pairwise) == (family, True)
    assert fit.corr == pytest.approx(0.5, abs=0.03)
    assert "pairwise" in repr(fit)


def test_rare_events_that_never_met_get_a_valid_matrix():
    events = normals(12, 0.2, 600, 1) > 2.1
    matrix = nd.fit_copula(events, "gaussian").corr
    nd.check_correlation(matrix)
    assert matrix.min() > -0.5
    apart = [[1, 0]] * 9 + [[0, 1]] * 9 + [[0, 0]] * 500
    assert all(
        np.min(fit.corr) > -0.5
        for fit in nd.fit_copula(apart, ["gaussian", "frank"]).candidates.values()
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("d", [2, 4])
def test_a_negated_column_is_named(seed, d):
    data = pd.DataFrame(normals(d, 0.6, 500, seed, nd.Clayton()), columns=list("abcd")[:d])
    data["b"] *= -1
    with pytest.warns(UserWarning, match="With column 'b' negated, the clayton copula fits far"):
        nd.fit_copula(data)
    assert nd.fit_copula(data.assign(b=-data.b)).family == "clayton"


@pytest.mark.parametrize("copula", [None, nd.Frank()])
def test_plain_negative_dependence_is_silent(copula):
    data = normals(2, -0.6, 1500, 1, copula)
    for each in (data, data.clip(0)):
        assert np.min(nd.fit_copula(each).corr) == pytest.approx(-0.6, abs=0.06)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("family", "copula", "d", "n", "floor"),
    [
        ("clayton", nd.Clayton(), 2, 400, -9),
        ("gumbel", nd.Gumbel(), 8, 200, -9),
        ("gumbel", nd.Gumbel(), 3, 400, 0.5),
        ("equal_t", nd.StudentT(3), 5, 400, -9),
    ],
)
def test_the_error_is_the_spread_over_seeds(family, copula, d, n, floor):
    fits = [
        nd.fit_copula(normals(d, 0.7, n, seed, copula).clip(floor), family) for seed in range(150)
    ]
    spread = np.std([fit.parameter for fit in fits], ddof=1)
    assert np.mean([fit.standard_error for fit in fits]) == pytest.approx(spread, rel=0.25)


def test_it_prints_its_candidates_and_its_doubts():
    families = ["frank", "gumbel", nd.StudentT(4)]
    sure, unsure = (nd.fit_copula(normals(2, 0.6, n, 1, nd.Gumbel()), families) for n in (4000, 25))
    lines = repr(sure).splitlines()
    assert [line.split()[0] for line in lines] == ["family", "gumbel", "StudentT(df=4.0)", "frank"]
    assert lines[1].split()[2:4] == [f"{sure.parameter:.3f}", f"{sure.standard_error:.3f}"]
    assert sure.rivals == ()
    assert repr(unsure).splitlines()[-1].startswith(f"Too close to tell from {unsure.family}:")


def test_fewer_rows_than_columns_allow_one_number():
    fit = nd.fit_copula(normals(60, 0.5, 40, 1), ["equal_gaussian", "clayton"])
    assert (fit.family, fit.corr) == ("equal_gaussian", pytest.approx(0.5, abs=0.15))


@pytest.mark.parametrize(
    ("family", "message"),
    [([], "family is empty"), (["t", "joe"], "got 'joe'"), (nd.Laplace(), "cannot be fitted")],
)
def test_clear_errors(family, message):
    with pytest.raises(ValueError, match=message):
        nd.fit_copula(normals(2, 0.5, 30, 1), family)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    assert nd.fit_copula(short_t(4), "t").converged
    monkeypatch.setitem(untied.SETTLED, "maxiter", 1)
    with pytest.warns(nd.ConvergenceWarning, match="gaussian copula's matrix stopped short"):
        assert not nd.fit_copula(short_t(4), "gaussian").converged
