"""Twelve lognormal lines of business under the Solvency II segment matrix."""

import numpy as np
from scipy import stats

import numbadep as nd

N, LEVEL = 200_000, 0.995
corr = nd.solvency2.nonlife_premium_reserve
lines = nd.discretize([stats.lognorm(sigma, scale=100) for sigma in np.linspace(0.1, 0.6, 12)], N)

independent = nd.iman_conover(lines, 0.0, rng=1)
correlated = nd.iman_conover(lines, corr, rng=1)
worst = nd.rearrange(lines[round(LEVEL * N) :], objective="maximin", rng=1)

error = np.abs(np.corrcoef(correlated, rowvar=False) - corr).max()
print(f"Largest error in the Pearson matrix  {error:.3f}")
print(f"99.5% VaR, independent  {np.quantile(independent.sum(axis=1), LEVEL):8,.0f}")
print(f"99.5% VaR, correlated   {np.quantile(correlated.sum(axis=1), LEVEL):8,.0f}")
print(f"99.5% VaR, worst case   {worst.value:8,.0f}")
