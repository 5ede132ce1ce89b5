"""From an event table, a scenario file and attritional laws to net capital by group."""

import numpy as np
import pandas as pd
from scipy import stats

import numbadep as nd

YEARS = 100_000
rng = np.random.default_rng(1)
# These two stand in for the files: 5,000 storms with their rates, and 10,000 economic scenarios.
events = pd.DataFrame({"EventId": range(5000), "Rate": 1e-4, "gross": rng.lognormal(3, 1.2, 5000)})
assets = {"equity": stats.norm(0, 40), "bonds": stats.t(5, 0, 15)}
market = nd.sample_copula(assets, 0.4, 10_000, rng=rng)

events["storm"] = events["gross"] - (events["gross"] - 100).clip(0, 400)  # net of 400 xs 100
storms = nd.annual_losses(events, YEARS, columns=["gross", "storm"], rate="Rate", rng=rng)
lines = nd.discretize({"motor": stats.gamma(100), "fire": stats.lognorm(0.3, scale=60)}, YEARS)
scenarios = pd.concat([market] * (YEARS // len(market)), ignore_index=True)
table = pd.concat([scenarios, storms, lines], axis=1)

claims = nd.Hierarchy(["motor", "fire", "storm"], 0.25, kind="spearman")
tree = nd.Hierarchy({"market": nd.Hierarchy(market.columns, None), "claims": claims}, 0.3)
years = nd.reorder_hierarchy(table, tree, fixed=market.columns, along={"gross": "storm"}, rng=rng)

print(nd.allocate_capital(years, by=tree))
print(nd.correlation_sensitivity(years[tree.columns], tree, rng=rng))
