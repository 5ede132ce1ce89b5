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

events = events.assign(sd=events["gross"], exposure=20 * events["gross"])
severity = {"columns": "gross", "sd": "sd", "exposure": "exposure"}
hits = nd.occurrences(events, YEARS, rate="Rate", **severity, rng=rng)
hits["storm"] = hits["gross"] - (hits["gross"] - 100).clip(0, 400)  # net of 400 xs 100
storms = nd.annual_losses(hits, YEARS, year="year", columns=["gross", "storm"])
lines = nd.discretize({"motor": stats.gamma(100), "fire": stats.lognorm(0.3, scale=60)}, YEARS)
scenarios = pd.concat([market] * (YEARS // len(market)), ignore_index=True)
table = pd.concat([scenarios, storms.reset_index(drop=True), lines], axis=1)

claims = nd.Hierarchy(["motor", "fire", "storm"], 0.25, kind="spearman")
tree = nd.Hierarchy({"market": nd.Hierarchy(market.columns, None), "claims": claims}, 0.3)
years = nd.reorder_hierarchy(table, tree, fixed=market.columns, along={"gross": "storm"}, rng=rng)

print(nd.allocate_capital(years, by=tree))  # its scenario shows the gross loss too
print(nd.correlation_sensitivity(years[tree.columns], tree, rng=rng))

stressed = nd.stress(years, means={"equity": 20, "gross": 1.5 * years["gross"].mean()})
print(f"SCR under stress: {nd.scr(stressed, columns=tree):.0f}")
print(f"The years are then worth {stressed.effective_rows:,.0f}.")
