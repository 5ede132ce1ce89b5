"""Markov chains leave local minima: Bernard and McLeish's Figures 4 and 5."""

import numpy as np
from study import Study, show

import numbadep as nd

LOCAL_MINIMUM = [[5, 1, 4, 8], [7, 3, 8, 1], [8, 5, 2, 2], [0, 8, 1, 9]]
STEPS = [1, 10, 100, 1000, 5000]


def trajectory(rng, start):
    matrix = LOCAL_MINIMUM if start == "local minimum" else np.tile(rng.random((6, 1)), 3)
    trace = nd.mcmc_rearrange(matrix, chains=1, steps=STEPS[-1], rng=rng).traces[0]
    gaps = np.minimum.accumulate(trace) - nd.exact_rearrange(matrix).value
    return {f"step {step}": gaps[step - 1] < 1e-12 for step in STEPS} | {
        "steps needed": 1 + np.count_nonzero(gaps >= 1e-12)
    }


if __name__ == "__main__":
    study = Study(__doc__)
    cases = [{"start": "local minimum"}, {"start": "6 x 3 uniforms"}]
    show(
        "Share of single chains that have found the global minimum",
        study.run(trajectory, cases, 20 if study.quick else 1000).groupby("start").mean(),
        "Published: one chain left another 4 x 4 local minimum for variance 0 within 500 steps",
    )
