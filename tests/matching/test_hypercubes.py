import numpy as np
import pytest
from scipy import stats

import numbadep as nd

PARTNERS = [[1, 1, -1, 0.4], [1, 1, -1, 0.4], [-1, -1, 1, -0.4], [0.4, 0.4, -0.4, 1]]


def fills_every_cell(sample, laws):
    cells = np.floor([len(sample) * law.cdf(x) for law, x in zip(laws, sample.T, strict=True)])
    return (np.sort(cells) == np.arange(len(sample))).all()


@pytest.mark.parametrize(
    "draw",
    [
        lambda laws: nd.sample_copula(laws, PARTNERS, 300, sampler="lhs", rng=1),
        lambda laws: nd.sample_copula(laws, PARTNERS, 300, sampler="lhs", copula=nd.StudentT(3)),
        lambda laws: nd.Norta(laws, PARTNERS).rvs(300, sampler="lhs", rng=1),
        lambda laws: nd.sample_matched(laws, PARTNERS, 300, sampler="lhs", rng=1).samples,
        lambda laws: (
            nd.sample_matched(laws, PARTNERS, 300, kind="spearman", sampler="lhs", tol=1e-4).samples
        ),
    ],
)
def test_perfect_partners_are_copies(draw):
    laws = [stats.logistic()] * 3 + [stats.gamma(3)]
    sample = draw(laws)
    assert (sample[:, 0] == sample[:, 1]).all()
    np.testing.assert_allclose(sample[:, 2], -sample[:, 0], atol=1e-12)
    assert fills_every_cell(sample, laws)


@pytest.mark.parametrize("sampler", ["random", "lhs"])
def test_skewed_partners(sampler):
    laws = [stats.lognorm(1.5)] * 2
    assert not np.diff(nd.sample_matched(laws, 1, 500, sampler=sampler, rng=1).samples).any()
    assert not np.diff(nd.sample_copula(laws, 1, 500, kind="pearson", sampler=sampler)).any()


@pytest.mark.slow
@pytest.mark.thorough
def test_six_lognormals_reach_tol_on_every_seed():
    laws = [stats.lognorm(sigma) for sigma in np.linspace(0.5, 1, 6)]
    for seed in range(100):
        result = nd.sample_matched(laws, 0.8, 999, sampler="lhs", rng=seed)
        assert np.linalg.norm(np.corrcoef(result.samples.T) - 0.8 - 0.2 * np.eye(6)) <= 1e-6
        assert fills_every_cell(result.samples, laws)


@pytest.mark.slow
@pytest.mark.parametrize("corr", [0, 0.5])
def test_a_design_of_nineteen_factors(corr):
    laws = [stats.uniform(), stats.pareto(1), stats.lognorm(2), stats.norm()] * 5
    options = {"kind": "spearman", "sampler": "lhs", "tol": 0.002, "norm": "max", "rng": 1}
    design = nd.sample_matched(laws[:19], corr, 200, **options).samples
    assert np.abs(stats.spearmanr(design).statistic - corr - (1 - corr) * np.eye(19)).max() <= 0.002
    assert fills_every_cell(design, laws[:19])


@pytest.mark.slow
@pytest.mark.parametrize("n", [5, 8])
def test_no_more_rows_than_columns(n, rng):
    with pytest.warns(nd.ConvergenceWarning, match="error is .* too few rows"):
        result = nd.match_correlation(rng.normal(size=(n, 8)), 0, rng=1)
    least = np.sqrt(8**2 / (n - 1) - 8)  # of any matrix of rank n - 1
    assert least <= np.linalg.norm(np.corrcoef(result.samples.T) - np.eye(8)) <= 1.2 * least
