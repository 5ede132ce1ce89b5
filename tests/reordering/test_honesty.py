"""Every sampler, on every kind of column, meets its target or refuses for a true reason."""

import itertools
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests import naive
from tests.reordering.test_ties import SAMPLERS, measured, zero_inflated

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


def random_problem(seed):
    rng = np.random.default_rng(seed)
    names = [list(COLUMNS)[seed % 4], *rng.choice(list(COLUMNS), 2)]
    laws = [COLUMNS[name](rng) for name in names]
    loadings = rng.uniform(-0.3, 0.8, 3)
    return names, laws, np.where(np.eye(3), 1, np.outer(loadings, loadings))


def due_refusal(sampler, kind, names, tail_index):
    """Return what the manual says must be refused. Every other problem here can be met."""
    if kind == "pearson" and sampler in ("iman_conover", "reorder_blocks"):
        return "cannot be delivered here"
    if kind == "pearson" and sampler != "match_correlation" and tail_index <= 2:
        return "infinite variance"
    if kind == "kendall" and "match" in sampler:
        return "cannot be matched exactly"
    if kind == "kendall" and sampler == "Norta" and {"zero-inflated", "count"} & set(names):
        return "no exact latent value"
    return None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["spearman", "kendall", "pearson"])
@pytest.mark.parametrize("sampler", ALL_SAMPLERS)
def test_met_or_refused_with_reason(sampler, kind, seed):
    names, laws, corr = random_problem(seed)
    heavy = [law for name, law in zip(names, laws, strict=True) if name == "heavy-tailed"]
    tail_index = min((law.args[0] for law in heavy), default=np.inf)
    copula = nd.StudentT(5) if seed >= 6 and kind != "pearson" else None
    call = partial(ALL_SAMPLERS[sampler], laws, corr, N, kind=kind, copula=copula, rng=seed)
    refusal = due_refusal(sampler, kind, names, tail_index)
    if refusal:
        with pytest.raises(ValueError, match=refusal):
            call()
        return
    with warnings.catch_warnings():
        if (sampler, kind) == ("sample_matched", "pearson") and tail_index < 3:
            warnings.filterwarnings("ignore", r"\d+% of the variance of .* lies beyond the reach")
        sample = call()
    if "match" in sampler:
        assert np.abs(measured(sample, kind) - corr).max() <= 1e-3
    elif kind == "pearson" and heavy:  # a sample's Pearson then has no usable error
        latent = np.eye(3)
        for i, j in itertools.combinations(range(3), 2):
            latent[i, j] = latent[j, i] = naive.pearson_latent(laws[i], laws[j], corr[i, j])
        expected = nd.sample_copula(laws, latent, N, rng=seed + 1)
        assert np.abs(measured(sample, "spearman") - measured(expected, "spearman")).max() < 0.04
    else:
        batches = [measured(part, kind) for part in np.split(sample, 20)]
        error = np.std(batches, axis=0) / np.sqrt(20)
        assert (np.abs(measured(sample, kind) - corr) <= 4.5 * error + 1e-3).all()
