import numpy as np
import pytest
from scipy import special, stats

import numbadep as nd

LAWS = [stats.gamma(2), stats.lognorm(1), stats.uniform()]
COPULAS = [
    None,
    nd.StudentT(0.3),
    nd.StudentT(4),
    nd.Laplace(),
    nd.Elliptical(stats.uniform(1, 1)),
    nd.Elliptical(stats.pareto(1)),
    nd.Elliptical([1.0, 1.0, 5.0]),
]


@pytest.mark.slow
@pytest.mark.parametrize("copula", COPULAS)
@pytest.mark.parametrize("sampler", ["random", "lhs", "sobol"])
def test_marginals_and_rank_correlation(copula, sampler):
    sample = nd.sample_copula(
        LAWS, 0.4, 50_000, kind="spearman", copula=copula, sampler=sampler, rng=1
    )
    for column, law in zip(sample.T, LAWS, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-3
    np.testing.assert_allclose(stats.spearmanr(sample).statistic, 0.4 + 0.6 * np.eye(3), atol=0.015)


@pytest.mark.parametrize(
    ("copula", "d", "law", "error"),
    [
        (nd.StudentT(3), 2, stats.t(3), 1e-10),
        (nd.Laplace(), 2, stats.laplace(scale=0.5**0.5), 1e-10),
        (nd.Elliptical(stats.chi(2)), 2, stats.norm(), 1e-4),
        (nd.Elliptical(stats.chi(12)), 12, stats.norm(), 1e-4),
        (nd.Elliptical([2.0]), 3, stats.uniform(-2, 4), 1e-4),
    ],
)
def test_coordinates_have_the_right_law_in_both_tails(copula, d, law, error):
    scores = np.linspace(0, 6, 500)
    values = law.isf(special.ndtr(-scores))
    actual = copula._to_scores(d, 10**6)(np.append(values, -values))
    np.testing.assert_allclose(actual, np.append(scores, -scores), atol=error)


@pytest.mark.parametrize("copula", [None, nd.StudentT(3)])
def test_a_latin_hypercube_fills_every_cell(copula):
    sample = nd.sample_copula([stats.uniform()] * 3, 0.7, 500, copula=copula, sampler="lhs", rng=1)
    assert (np.arange(500) == np.sort(np.floor(500 * sample), axis=0).T).all()


@pytest.mark.slow
def test_sobol_beats_random():
    def error(sampler, seed):
        sample = nd.sample_copula([stats.norm()] * 2, 0.5, 4096, sampler=sampler, rng=seed)
        return abs(sample.prod(axis=1).mean() - 0.5)

    assert sum(error("sobol", k) for k in range(9)) < sum(error("random", k) for k in range(9)) / 5


def test_labels_data_and_single_rows():
    sample = nd.sample_copula({"a": [1, 2, 4], "b": stats.poisson(2)}, 0.5, 3000, rng=1)
    assert set(sample.a) == {1, 2, 4}
    assert (sample.b % 1 == 0).all()
    for sampler in ("random", "lhs", "sobol"):
        assert nd.sample_copula(LAWS[:1], 0, 1, copula=nd.Laplace(), sampler=sampler).shape == (
            1,
            1,
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copula": nd.Laplace(1), "kind": "kendall"}, "skewed"),
        ({"sampler": "halton"}, "'sobol'"),
        ({"n": 10**12}, "memory"),
        ({"marginals": [lambda p: -p]}, "decreases"),
        ({"marginals": [lambda p: np.where(p > 0.999, np.nan, p)]}, "NaN"),
    ],
)
def test_clear_errors(options, message):
    with pytest.raises(ValueError, match=message):
        nd.sample_copula(**{"marginals": LAWS, "corr": 0.2, "n": 20_000, **options})


def test_a_small_matched_hypercube():
    result = nd.sample_matched([stats.uniform()] * 2, 0.5, 200, sampler="lhs", tol=1e-4, rng=1)
    assert np.corrcoef(result.samples.T)[0, 1] == pytest.approx(0.5, abs=1e-4)
    assert (np.arange(200) == np.sort(np.floor(200 * result.samples), axis=0).T).all()


def sobol(rng):
    return nd.sample_copula([stats.uniform()] * 2, 0, 16, sampler="sobol", rng=rng)


@pytest.mark.parametrize(
    "bits",
    [
        lambda: np.random.PCG64(1).jumped(),
        lambda: np.random.PCG64(1).advance(7),
        lambda: np.random.Philox(key=1),
        lambda: np.random.MT19937(1),
    ],
)
def test_sobol_points_follow_the_state_of_a_generator(bits):
    rng = np.random.Generator(bits())
    state = rng.bit_generator.state
    first = sobol(rng)
    np.testing.assert_array_equal(sobol(np.random.Generator(bits())), first)
    assert np.abs(sobol(rng) - first).max() > 0.1
    assert np.abs(sobol(1) - first).max() > 0.1
    rng.bit_generator.state = state
    np.testing.assert_array_equal(sobol(rng), first)


def test_sobol_points_of_a_seed_are_those_of_earlier_releases():
    sequence = np.random.SeedSequence(1)
    for rng in (1, np.random.default_rng(1), sequence, sequence):
        np.testing.assert_allclose(sobol(rng)[0], [0.071542291, 0.385164707], atol=1e-8)
