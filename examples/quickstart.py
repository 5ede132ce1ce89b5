"""Twelve lognormal lines of business under the Solvency II segment matrix."""

import numpy as np
from scipy import stats

import numbadep as nd

LEVEL = 0.995
corr = nd.solvency2.nonlife_premium_reserve
lines = [stats.lognorm(sigma, scale=100) for sigma in np.linspace(0.1, 0.6, 12)]
losses = nd.discretize(lines, 200_000)

matched = nd.match_correlation(losses, corr, tol=1e-9, rng=1)
charges = [nd.scr(line) for line in losses.T]
print(f"Error in the Pearson matrix {matched.error:8.0e}")
print(f"SCR of the matched sample   {nd.scr(matched.samples):8,.0f}")
print(f"SCR by the standard formula {nd.standard_formula(charges, corr):8,.0f}")

best, worst = nd.best_var(lines, LEVEL, rng=1), nd.worst_var(lines, LEVEL, rng=1)
independent = nd.iman_conover(losses, 0.0, rng=1)
print("\n99.5% VaR of the total")
print("  best case   {:6,.0f}  proven within [{:,.1f}, {:,.1f}]".format(best.value, *best.interval))
print(f"  independent {nd.value_at_risk(independent, LEVEL):6,.0f}")
print(f"  correlated  {nd.value_at_risk(matched.samples, LEVEL):6,.0f}")
print(
    "  worst case  {:6,.0f}  proven within [{:,.1f}, {:,.1f}]".format(worst.value, *worst.interval)
)
