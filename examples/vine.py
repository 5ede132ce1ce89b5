"""From data, through a vine that pyvinecopulib fits, to allocated capital."""

import pyvinecopulib as pv
from scipy import stats

import numbadep as nd

laws = {"motor": stats.gamma(9), "fire": stats.lognorm(0.6, 0, 5), "storm": stats.pareto(3, 0, 4)}
history = nd.sample_copula(laws, 0.5, 500, copula=nd.Gumbel(), rng=1)  # stands in for your data

families = [pv.BicopFamily.student, pv.BicopFamily.gumbel, pv.BicopFamily.clayton]
controls = pv.FitControlsVinecop(family_set=families)
vine = pv.Vinecop.from_data(pv.to_pseudo_obs(history.to_numpy()), controls=controls)
years = nd.JointDistribution(laws, None, copula=vine).rvs(200_000, rng=2)
print(nd.allocate_capital(years, 0.995))
