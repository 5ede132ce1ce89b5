"""Komelj's iteration, plain and safeguarded, beside what the theorem predicts."""

import warnings

import numpy as np
from scipy import stats
from study import Study, show

import numbadep as nd

PROBLEMS = {  # the lognormals' sigmas, and the target
    "12 lines, sigma 0.1 to 0.6": (np.linspace(0.1, 0.6, 12), nd.solvency2.nonlife_premium_reserve),
    "12 lines, sigma 0.3 to 1": (np.linspace(0.3, 1, 12), nd.solvency2.nonlife_premium_reserve),
    "2 lines, sigma 1": ([1, 1], 0.8),
    "2 lines, sigma 2": ([2, 2], 0.8),
}


def iterate(rng, problem, update, n):
    sigmas, corr = PROBLEMS[problem]
    lines = [stats.lognorm(sigma) for sigma in sigmas]
    with warnings.catch_warnings(action="ignore", category=nd.ConvergenceWarning):
        result = nd.sample_matched(lines, corr, n, update=update, rng=rng)
    return {
        "converged": result.converged,
        "steps": len(result.history) - 1,
        "final error": result.error,
        "predicted plain rate": nd.predict_convergence(lines, corr).rate,
    }


if __name__ == "__main__":
    study = Study(__doc__)
    n = 20_000 if study.quick else 200_000
    cases = [
        {"problem": p, "update": u, "n": n} for p in PROBLEMS for u in ("plain", "safeguarded")
    ]
    show(
        f"Means over repeats, for a Frobenius error of 1e-6 at n = {n:,}",
        study.run(iterate, cases, 2 if study.quick else 20)
        .drop(columns="n")
        .groupby(["problem", "update"])
        .mean(),
        "Published: 1e-6 for 12 risks at n = 200,000, and failure where an iterate is indefinite",
    )
