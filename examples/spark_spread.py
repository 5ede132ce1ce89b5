"""The joint law of power and gas, from options on each and on the spark spread.

The quotes come from a known model, so that the answer can be checked.
"""

import numpy as np
from scipy import stats

import numbadep as nd

HEAT_RATE, DISCOUNT = 2.0, 0.97
SPARK = [1, -HEAT_RATE]

market = nd.sample_copula(
    [stats.lognorm(0.35, scale=70), stats.lognorm(0.25, scale=30)],
    0.6,
    2**18,
    sampler="sobol",
    rng=1,
)


def calls(underlying, strikes):
    return DISCOUNT * np.array([np.maximum(underlying - strike, 0).mean() for strike in strikes])


def implied(underlying, lowest, highest):
    strikes = np.linspace(lowest, highest, 61)
    return nd.implied_marginal(strikes, calls(underlying, strikes), discount=DISCOUNT)


power, gas = implied(market[:, 0], 20, 260), implied(market[:, 1], 10, 80)
spread = implied(market @ SPARK, -70, 170)
fit = nd.fit_sum([power, gas], spread, 5000, weights=SPARK, rng=1)

print(f"{'':24}  market  fitted")
print(
    f"{'Pearson correlation':24}",
    *(f"{np.corrcoef(x.T)[0, 1]:7.3f}" for x in (market, fit.samples)),
)
for strike in (-10, 0, 10, 20):
    prices = (calls(x @ SPARK, [strike])[0] for x in (market, fit.samples))
    print(f"{f'Spread call, strike {strike}':24}", *(f"{price:7.3f}" for price in prices))
