"""Every sampler, on every kind of column, meets its target or says that it did not."""

import warnings

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests.sampling.test_ties import SAMPLERS, measured, zero_inflated

N = 20_000
COLUMNS = {
    "continuous": lambda rng: stats.gamma(rng.uniform(1, 5)),
    "zero-inflated": lambda rng: zero_inflated(rng.uniform(0.3, 0.95), stats.gamma(2)),
    "count": lambda rng: stats.poisson(rng.uniform(0.2, 3)),
    "heavy-tailed": lambda rng: stats.pareto(rng.uniform(1.5, 4)),
}
ALL_SAMPLERS = SAMPLERS | {
    "lhs": lambda *problem, **options: nd.sample_copula(*problem, sampler="lhs", **options),
    "Norta": lambda laws, corr, n, kind, copula, rng: nd.Norta(laws, corr, kind=kind).rvs(
        n, rng=rng
    ),
    "match_correlation": lambda laws, corr, n, **options: (
        nd.match_correlation(nd.discretize(laws, n), corr, tol=1e-3, **options).samples
    ),
    "sample_matched": lambda *problem, **options: (
        nd.sample_matched(*problem, tol=1e-3, **options).samples
    ),
}


def outcome(sampler, kind, seed):
    rng = np.random.default_rng(seed)
    names = [list(COLUMNS)[seed % 4], *rng.choice(list(COLUMNS), 2)]
    laws = [COLUMNS[name](rng) for name in names]
    loadings = rng.uniform(-0.3, 0.8, 3)
    corr = np.where(np.eye(3), 1, np.outer(loadings, loadings))
    copula = nd.StudentT(5) if seed >= 6 and kind != "pearson" else None
    with warnings.catch_warnings(action="error", category=UserWarning):
        try:
            sample = ALL_SAMPLERS[sampler](laws, corr, N, kind=kind, copula=copula, rng=seed)
        except (UserWarning, ValueError):
            return "said so"
    is_of_the_law = kind == "pearson" and "match" not in sampler
    if is_of_the_law and "heavy-tailed" in names:  # a sample's Pearson then has no usable error
        latent = nd.Norta(laws, corr).latent
        assert (
            np.abs(
                sample
                - nd.sample_copula(
                    laws, latent, N, sampler="lhs" if sampler == "lhs" else "random", rng=seed
                )
            )
            < 1e-9
        ).all()
        return "met"
    batches = [measured(part, kind) for part in np.split(sample, 20)]
    error = np.std(batches, axis=0) / np.sqrt(20)
    assert (np.abs(measured(sample, kind) - corr) <= 4.5 * error + 1e-3).all(), (names, seed)
    return "met"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["spearman", "kendall", "pearson"])
@pytest.mark.parametrize("sampler", ALL_SAMPLERS)
def test_met_or_said_so(sampler, kind):
    outcomes = [outcome(sampler, kind, seed) for seed in range(10)]
    is_refused = (sampler, kind) in {
        ("iman_conover", "pearson"),
        ("reorder_blocks", "pearson"),
        ("match_correlation", "kendall"),
        ("sample_matched", "kendall"),
    }
    least = 0 if is_refused or (sampler, kind) == ("Norta", "kendall") else 3  # it refuses ties
    assert outcomes.count("met") >= least
    assert not is_refused or "met" not in outcomes
