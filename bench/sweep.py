"""Time every public function at four sizes: ``python -m bench.sweep``.

Calls on samples get each of ``ROWS``, and the others a usual size and ten times it.
Each is measured in *sorts*: the time of ``iman_conover`` on plain data of the same shape.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import numbadep as nd

from .timing import peak_bytes

ROWS = (20, 1000, 20_000, 200_000)
PATIENCE = 4.0  # seconds; a call that takes longer is not tried at the next size
T = nd.StudentT(5)


def plain(n: int, d: int = 10) -> np.ndarray:
    return np.random.default_rng(0).lognormal(0, 0.5, (n, d))


def tied(n: int) -> np.ndarray:
    return np.random.default_rng(0).poisson(np.linspace(0.5, 5, 10), (n, 10)).astype(float)


def rare(n: int) -> np.ndarray:
    happens = np.random.default_rng(1).random((n, 10)) < np.geomspace(0.01, 1, 10)
    return plain(n) * happens


def wide(n: int) -> pd.DataFrame:
    return pd.DataFrame(plain(n, 60), columns=[f"risk {j}" for j in range(60)])


def halves(x) -> nd.Hierarchy:
    names = list(x) if isinstance(x, pd.DataFrame) else list(range(x.shape[1]))
    return nd.Hierarchy({k: nd.Hierarchy(names[k::2], 0.1) for k in range(2)}, 0.1)


def weighted(x) -> nd.Weighted:
    return nd.Weighted(x, np.random.default_rng(0).random(len(x)))


def first(x) -> np.ndarray:
    return np.asarray(x)[:, 0]


def bound(function, **options) -> Callable:
    return lambda x: partial(function, x, 0.99, rng=1, **options)


def exceedance(function) -> Callable:
    return lambda x: partial(function, x, nd.value_at_risk(x, 0.99), rng=1)


# Each takes a sample, does what is not to be timed, and returns the call.
OF_SAMPLES = {
    "iman_conover, spearman": lambda x: partial(nd.iman_conover, x, 0.05, kind="spearman"),
    "iman_conover, t, spearman": lambda x: partial(
        nd.iman_conover, x, 0.05, kind="spearman", copula=T
    ),
    "iman_conover, kendall": lambda x: partial(nd.iman_conover, x, 0.05, kind="kendall"),
    "iman_conover, Gumbel, spearman": lambda x: partial(
        nd.iman_conover, x, 0.05, kind="spearman", copula=nd.Gumbel()
    ),
    "reorder_like": lambda x: partial(nd.reorder_like, x, x),
    "reorder_blocks": lambda x: partial(nd.reorder_blocks, [x, first(x)], 0.1),
    "reorder_hierarchy": lambda x: partial(nd.reorder_hierarchy, x, halves(x)),
    "source_rows": lambda x: partial(nd.source_rows, x, nd.iman_conover(x, 0.1)),
    "match_correlation": lambda x: partial(nd.match_correlation, x, 0.1, rng=1),
    "match_correlation, spearman": lambda x: partial(
        nd.match_correlation, x, 0.05, kind="spearman", rng=1
    ),
    "sample_copula": lambda x: partial(nd.sample_copula, x, 0.1, len(x)),
    "sample_copula, spearman": lambda x: partial(
        nd.sample_copula, x, 0.05, len(x), kind="spearman"
    ),
    "sample_copula, t, sobol": lambda x: partial(
        nd.sample_copula, x, 0.1, len(x), copula=T, sampler="sobol"
    ),
    "sample_copula, weighted": lambda x: partial(nd.sample_copula, weighted(x), 0.1, len(x)),
    "sample_matched": lambda x: partial(nd.sample_matched, x, 0.1, len(x), rng=1),
    "Norta": lambda x: partial(nd.Norta, x, 0.1),
    "Norta.to_normal": lambda x: partial(nd.Norta(x, 0.1, kind="latent").to_normal, x),
    "Norta.from_normal": lambda x: partial(
        nd.Norta(x, 0.1, kind="latent").from_normal, np.log(plain(*x.shape))
    ),
    "latent_correlation": lambda x: partial(nd.latent_correlation, first(x), first(x), 0.5),
    "attainable_correlation": lambda x: partial(nd.attainable_correlation, x),
    "attainable_correlation, kendall": lambda x: partial(
        nd.attainable_correlation, x, kind="kendall"
    ),
    "predict_convergence": lambda x: partial(nd.predict_convergence, x, 0.1),
    "discretize": lambda x: partial(nd.discretize, x, len(x)),
    "fit_copula": lambda x: partial(nd.fit_copula, nd.iman_conover(x, 0.3, rng=1)),
    "PolynomialNormal.from_pwm": lambda x: partial(nd.PolynomialNormal.from_pwm, first(x), 3),
    "rearrange": lambda x: partial(nd.rearrange, x, rng=1),
    "block_rearrange, one sweep": lambda x: partial(nd.block_rearrange, x, max_sweeps=1, rng=1),
    "mcmc_rearrange, 100 steps": lambda x: partial(nd.mcmc_rearrange, x, steps=100, rng=1),
    "partition_dependence": lambda x: partial(nd.partition_dependence, x),
    "value_at_risk": lambda x: partial(nd.value_at_risk, x, 0.99),
    "expected_shortfall, 100 levels": lambda x: partial(
        nd.expected_shortfall, x, np.linspace(0.5, 0.99, 100)
    ),
    "scr, weighted": lambda x: partial(nd.scr, weighted(x)),
    "Weighted.resample": lambda x: partial(weighted(x).resample, len(x)),
    "goodness_of_fit": lambda x: partial(
        nd.goodness_of_fit, nd.iman_conover(x, 0.3, rng=1), "gaussian", n_mc_samples=19, rng=1
    ),
    "annual_losses": lambda x: partial(
        nd.annual_losses, x, len(x), columns=range(x.shape[1]), rate=np.full(len(x), 1 / len(x))
    ),
    "allocate_capital": lambda x: partial(nd.allocate_capital, x, by=halves(x)),
    "allocate_capital, weighted": lambda x: partial(nd.allocate_capital, weighted(x)),
    "correlation_sensitivity": lambda x: partial(nd.correlation_sensitivity, x, 0.1, n=len(x)),
    "worst_var": bound(nd.worst_var),
    "best_var": bound(nd.best_var),
    "best_es": bound(nd.best_es),
    "worst_es": lambda x: partial(nd.worst_es, x, 0.99),
    "worst_exceedance": exceedance(nd.worst_exceedance),
    "best_exceedance": exceedance(nd.best_exceedance),
}


def invalid(d: int) -> np.ndarray:
    upper = np.triu(np.random.default_rng(0).uniform(-1, 1, (d, d)), 1)
    return upper + upper.T + np.eye(d)


def chain(d: int) -> dict:
    return {(j, (j + 1) % d): 0.5 for j in range(d)}


def call_prices(count: int) -> tuple:
    strikes = np.linspace(0.1, 4, count)
    return strikes, np.exp(-strikes)


# Each takes the factor by which the size is raised.
OF_OTHERS = {
    "check_correlation, 60 risks": lambda k: partial(nd.check_correlation, np.eye(60 * k)),
    "convert_correlation, 60 risks": lambda k: partial(
        nd.convert_correlation, np.eye(60 * k), "spearman", "latent", copula=T
    ),
    "nearest_correlation, 60 risks": lambda k: partial(nd.nearest_correlation, invalid(60 * k)),
    "complete_correlation, a ring of 20": lambda k: partial(nd.complete_correlation, chain(20 * k)),
    "standard_formula, 60 risks": lambda k: partial(nd.standard_formula, np.ones(60 * k), 0.2),
    "implied_marginal, 50 strikes": lambda k: partial(nd.implied_marginal, *call_prices(50 * k)),
    "exact_rearrange, 2 columns of 100": lambda k: partial(nd.exact_rearrange, plain(100 * k, 2)),
    "fit_sum, 2,000 rows": lambda k: partial(
        nd.fit_sum, [stats.norm()] * 3, stats.norm(), 2000 * k, rng=1
    ),
    "run_experiment, 1,000 trials": lambda k: (
        lambda: list(nd.run_experiment(lambda rng: 0, [{}], repeats=1000 * k))
    ),
}


def seconds(call: Callable) -> float:
    """Return the least of up to three runs; the first may load kernels."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 1:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(name: str, prepare: Callable, units: dict[int, float]) -> None:
    cells = []
    for size, unit in units.items():
        try:
            call = prepare(size)
            taken = seconds(call)
        except ValueError as error:
            cells += [f"refused: {error}"[:40], "", ""]
            continue
        peak = f"{peak_bytes(call) / 1e6:,.1f}" if taken < PATIENCE else ""
        cells += [f"{1e3 * taken:,.2f}", f"{taken / unit:,.1f}", peak]
        if taken > PATIENCE:
            break
    print("|", " | ".join([name, *cells]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.sweep", description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the calls whose name holds one of these")
    names = parser.parse_args().names or [""]
    warnings.simplefilter("ignore")
    nd.precompile()
    headings = ["Call", *(each for n in ROWS for each in (f"ms at {n:,}", "Sorts", "MB"))]
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    for data in (wide, rare, tied, plain):
        samples = {n: data(n) for n in ROWS if n > data(1).shape[1]}
        units = {
            n: seconds(partial(nd.iman_conover, plain(*x.shape), 0.1)) for n, x in samples.items()
        }
        for name, prepare in OF_SAMPLES.items():
            title = f"{name}; {data.__name__}"
            if any(part in title for part in names):
                skipped = " |  |  | " * (len(ROWS) - len(samples))
                measure(title + skipped, lambda n, make=prepare, xs=samples: make(xs[n]), units)
    for name, prepare in OF_OTHERS.items():
        if any(part in name for part in names):
            measure(name + " |  |  | " * 2, prepare, {1: units[ROWS[-2]], 10: units[ROWS[-1]]})


if __name__ == "__main__":
    main()
