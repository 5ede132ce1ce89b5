"""Store one of every result, with the release that is imported: ``python store.py FILE``.

Run it once for each new format, and never again for an old one.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import numbadep as nd

ROWS = 20


def models():
    """Return a model for each kind of marginal. Bare functions leave a fitted far tail behind."""
    implied = nd.implied_marginal([0.5, 1, 1.5, 2], [0.52, 0.2, 0.06, 0.01])
    own = {"polynomial": nd.PolynomialNormal([0, 1, 0, 0.1]), "implied": implied}
    discrete = {
        "count": stats.poisson(3),
        "listed": stats.rv_discrete(values=([0, 1, 5], [0.6, 0.3, 0.1])),
        "data": np.arange(30.0) ** 2,
    }
    return {
        "laws": nd.Norta([stats.gamma(2), stats.gamma(2), stats.lognorm(0.5)], 0.3),
        "functions": nd.Norta([stats.lomax(5).ppf, np.sqrt], 0.3),
        "discrete": nd.Norta(discrete, 0.3),
        "own": nd.Norta(own, 0.3),
        "ranks": nd.Norta(table(), 0.3, kind="spearman"),
    }


def table():
    return pd.DataFrame({"a": np.arange(40.0) ** 2, "b": np.arange(40.0) % 7})


def copulas():
    return {
        "t": nd.StudentT(4),
        "skewed": nd.Laplace({"b": 0.5, "a": 0.1}),
        "law": nd.Elliptical(stats.uniform(1, 1)),
        "data": nd.Elliptical([1.0, 2.0, 2.5]),
    }


def results():
    data = table().to_numpy()
    found = {
        "match": nd.match_correlation(data, 0.3, tol=0.01, rng=1),
        "rearrangement": nd.rearrange(data, rng=1),
        "chains": nd.mcmc_rearrange(data, steps=5, rng=1),
        "sum": nd.fit_sum([stats.uniform()] * 2, stats.uniform(0, 2), 20, rng=1),
        "bound": nd.worst_var([[1, 2, 3, 4], [1, 2, 3, 4]], 0.6, rng=1),
        "nearest": nd.nearest_correlation([[1, 2], [2, 1]]),
        "prediction": nd.predict_convergence([stats.norm()] * 2, 0.3),
        "solvency2": nd.solvency2,
        "bscr": nd.solvency2.bscr,
        "error": nd.CorrelationError("stored"),
        "warning": nd.ConvergenceWarning("stored"),
    }
    if hasattr(nd, "allocate_capital"):  # from format 2 on
        found["allocation"] = nd.allocate_capital(table(), 0.9)
        found["fit"] = nd.fit_copula(nd.sample_copula([stats.norm()] * 2, 0.5, 50, rng=1))
        found["each df"] = nd.StudentT({"b": 9, "a": 3})
    if hasattr(nd, "Weighted"):  # from format 3 on
        found["tree"] = nd.Hierarchy({"both": nd.Hierarchy(["a", "b"], 0.3, copula=nd.Gumbel())}, 0)
        found["by group"] = nd.allocate_capital(table(), 0.9, by=found["tree"])
        found["slopes"] = nd.correlation_sensitivity(table(), 0.3, 0.9, n=1000, rng=1)
        found["given"] = nd.Norta([stats.norm(), stats.gamma(2), 5.0], 0.3).given({0: 1})
        found["copulas"] = [nd.Copula, nd.Gaussian()]
        found["weighted"] = nd.Weighted(table(), np.arange(40.0), out_of=1000)
    if hasattr(nd, "Distortion"):  # from release 0.3.0 on
        found["distortion"] = nd.Distortion.wang(0.5)
        found["tree slopes"] = nd.correlation_sensitivity(table(), found["tree"], 0.9, n=999, rng=1)
        found["test"] = nd.goodness_of_fit(
            nd.iman_conover(table(), 0.5, rng=1), "frank", n_mc_samples=1, rng=1
        )
        found["tails"] = nd.tail_dependence(0.5, copula=nd.Gumbel())
    if hasattr(nd, "JointDistribution"):  # from release 0.4.0 on
        found["joint"] = nd.JointDistribution(table(), 0.3, copula=nd.StudentT(4))
        smooth = nd.JointDistribution([stats.expon()] * 3, 0.5, copula=nd.Gumbel())
        found["change"] = nd.compare_capital(table(), 2 * table(), 0.9)
        found["scenario"] = nd.allocate_capital(table(), 0.9, columns="a")
        found["tail"] = smooth.rvs_tail(1024, rng=1)
        found["exceedance"] = smooth.exceedance(9, max_evaluations=4000, rtol=1, rng=1)
        found["joint given"] = smooth.given({0: 2})
    return found


def everything():
    stored = {"models": models(), "copulas": copulas(), "results": results()}
    stored["draws"] = {
        name: np.asarray(model.rvs(ROWS, rng=1)) for name, model in stored["models"].items()
    }
    stored["reordered"] = {
        name: np.asarray(nd.iman_conover(table(), 0.3, copula=copula, rng=1))
        for name, copula in stored["copulas"].items()
    }
    return stored


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(everything()))
