"""What each tuned shortcut is worth: ``python -m bench.heuristics``.

Each row runs one call with a constant as it is, and with a value that turns it off. One that buys
neither time nor a better figure should be deleted. Those that guard a result have tests instead.
"""

import argparse
import contextlib
import importlib
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import stats

import numbadep as nd

from .cases import pareto_tails, unlike_loans
from .timing import alternate, one_turn, peak_bytes
from .waits import T, lognormals

NEVER = math.inf
THREE = [stats.lognorm(0.15, scale=100), stats.gamma(9, scale=10), stats.lognorm(0.4, scale=60)]
TWO = [stats.lognorm(1), stats.gamma(2)]


class Shortcut(NamedTuple):
    constant: str  # with its module
    off: object
    prepare: Callable[[], Callable[[], object]]  # a call that gives a float, if less is better


def on(data: Callable, function: Callable, *arguments, **options) -> Callable:
    return lambda: partial(function, data(), *arguments, **options)


def sample(n: int, d: int) -> Callable:
    return partial(lognormals, n, d)


def rare(n: int, d: int) -> Callable:
    return lambda: lognormals(n, d) * (np.random.default_rng(1).random((n, d)) < 0.1)


def width(bound: Callable, laws: list, level: float, **options) -> Callable:
    def percent() -> float:
        low, high = bound(laws, level, rng=1, **options).interval
        return 100 * (high - low) / max(abs(low), abs(high))

    return lambda: percent


def error_of_matches(n: int, d: int, tol: float) -> Callable:
    def median() -> float:
        samples = [lognormals(n, d, seed) for seed in range(5)]
        errors = [nd.match_correlation(x, 0.3, tol=tol, rng=1).error for x in samples]
        return float(np.median(errors))

    return lambda: median


def steps_of_matches() -> Callable:
    call = partial(nd.sample_matched, [stats.lognorm(1.5)] * 6, 0.4, 2000, copula=nd.StudentT(4))
    return lambda: float(sum(call(rng=seed).history.size for seed in range(6)))


def weighted_repair() -> Callable:
    upper, weights = np.random.default_rng(0).uniform(-1, 1, (2, 40, 40))
    matrix = np.triu(upper, 1) + np.triu(upper, 1).T + np.eye(40)
    return partial(nd.nearest_correlation, matrix, weights=np.exp(weights + weights.T))


def reorder(n: int, d: int) -> Callable:
    return on(sample(n, d), nd.iman_conover, 0.25, rng=1)


def rearrange(n: int, d: int) -> Callable:
    tails = partial(pareto_tails, n, d)
    return on(tails, nd.rearrange, objective="maximin", max_sweeps=10, rng=1)


BEST_OF_THREE = width(nd.best_var, THREE, 0.995, corr=0.25)
WITH_A_RARE_EVENT = width(nd.worst_var, [*THREE, stats.bernoulli(1e-4)], 0.9, corr=0.005)
BEST_ES = width(nd.best_es, [stats.lognorm(s) for s in np.linspace(0.3, 1.5, 30)], 0.995)
LOANS = width(nd.worst_var, unlike_loans()[:24], 0.999, corr=0.05)
SHORTCUTS = [
    Shortcut("_runtime.threads.WORTH_THREADS", 0, reorder(300, 5)),
    Shortcut("_runtime.threads.PADDING", 0, on(sample(10, 4), nd.mcmc_rearrange, rng=1)),
    Shortcut("_runtime.columns.CACHED", NEVER, reorder(200_000, 12)),
    Shortcut("_runtime.columns.ROOM_TO_SPARE", NEVER, reorder(1_000_000, 10)),
    Shortcut("_runtime.linalg.WIDE", NEVER, reorder(5000, 1000)),
    Shortcut("reordering.reference.REMEMBERED_ROWS", 0, reorder(200_000, 4)),
    Shortcut(
        "marginals.continuous.POINTS_AT_ONCE",
        NEVER,
        on(lambda: [stats.lomax(2)] * 648, nd.worst_var, 0.99, rng=1),
    ),
    Shortcut(
        "marginals.interpolant.REFINEMENTS",
        0,
        on(lambda: [stats.gamma(0.05), stats.t(1.5)], nd.sample_copula, 0.3, 200_000, rng=1),
    ),
    Shortcut(
        "marginals.tails.integrals.SCORES_AT_ONCE",
        1,
        on(lambda: [stats.pareto(a) for a in np.linspace(2.3, 3, 12)], nd.Norta, 0.2),
    ),
    Shortcut(
        "latent.pilot.FEW_RISKS",
        NEVER,
        on(rare(5000, 30), nd.iman_conover, 0.05, kind="kendall", rng=1),
    ),
    Shortcut(
        "latent.pilot.ANGLES_AT_ONCE",
        1,
        on(rare(50_000, 2), nd.iman_conover, 0.05, kind="spearman", copula=T, rng=1),
    ),
    Shortcut("correlation.repair.TOL_FOR_A_MOVE", 0, weighted_repair),
    Shortcut(
        "latent.attainable.MAX_PANELS_AT_ONCE",
        NEVER,
        on(lambda: [lognormals(20_000 + j, 1)[:, 0] for j in range(20)], nd.attainable_correlation),
    ),
    Shortcut("risk.outcomes.FEW", NEVER, on(sample(1_000_000, 1), nd.value_at_risk, 0.5)),
    Shortcut("matching.adjustment.TELLING_MOVE", 0, steps_of_matches),
    Shortcut("matching.swaps.SHAKE", 0, error_of_matches(100, 4, 1e-6)),
    Shortcut("matching.swaps.ROUNDS_FOR_A_RESTART", NEVER, error_of_matches(30, 4, 1e-4)),
    Shortcut("rearrangement.sweeper.GRID_ROWS", NEVER, rearrange(9000, 8)),
    Shortcut("rearrangement.sweeper.STRAND_ROWS", NEVER, rearrange(100_000, 8)),
    Shortcut("rearrangement.exact.QUICK", 1, on(sample(5, 3), nd.exact_rearrange)),
    Shortcut("bounds.searches.lifting.LOW_ROWS", 0, BEST_OF_THREE),
    Shortcut(
        "bounds.searches.swaps.TAIL_ROWS", {1: 50}, width(nd.worst_var, THREE, 0.995, corr=0.25)
    ),
    Shortcut("bounds.searches.partial_swaps.ANYWHERE", 1, WITH_A_RARE_EVENT),
    Shortcut(
        "bounds.searches.linear_programming.TAIL_REACH",
        1e9,
        width(nd.worst_var, TWO, 0.99, corr=-0.3),
    ),
    Shortcut("bounds.searches.column_generation.GUESSES", 1, LOANS),
    Shortcut("bounds.searches.column_generation.ROWS_KEPT", 10**6, LOANS),
    Shortcut(
        "bounds.searches.column_generation.WORTH_A_GUESS",
        NEVER,
        width(nd.worst_var, unlike_loans()[:20], 0.999, corr=0.05),
    ),
    Shortcut(
        "bounds.searches.linear_programming.END_CELLS",
        np.empty(0),
        width(nd.best_var, [stats.norm()] * 2, 0.99, corr=0.9),
    ),
    Shortcut("bounds.searches.adaptive_ra.TAIL_CELLS", 0, BEST_ES),
    Shortcut("bounds.searches.arranger.SMALL", 0, width(nd.worst_var, THREE + TWO, 0.9, n=12)),
    Shortcut("marginals.tails.means.NARROW_PANEL", 0, BEST_ES),
    Shortcut(
        "bounds.proof.limits.convolution.FINER_FOR_ES",
        1,
        width(nd.best_es, [stats.lomax(2)] * 8, 0.99),
    ),
    Shortcut(
        "bounds.searches.splits.ODD_STARTS",
        (),
        width(nd.best_var, [stats.lomax(2)] * 8, 0.99),
    ),
]


@contextlib.contextmanager
def turned_off(shortcut: Shortcut) -> Iterator[None]:
    """Set the constant in every module that has imported it."""
    home, _, name = shortcut.constant.rpartition(".")
    usual = getattr(importlib.import_module(f"numbadep.{home}"), name)
    modules = [module for key, module in sys.modules.items() if key.startswith("numbadep.")]
    with contextlib.ExitStack() as stack:
        for module in modules:
            if vars(module).get(name) is usual:
                stack.enter_context(mock.patch.object(module, name, shortcut.off))
        yield


def row(shortcut: Shortcut, rounds: int) -> list[str]:
    call = shortcut.prepare()

    def without(measure: Callable) -> float:
        with turned_off(shortcut):
            return measure()

    figure = call()
    turn = partial(one_turn, call, 0.2)
    has_a_figure = isinstance(figure, float)
    times = alternate({"on": turn, "off": partial(without, turn)}, 1 if has_a_figure else rounds)
    if has_a_figure:
        other = f"{figure:.3g} becomes {without(call):.3g}"
    else:
        other = f"memory {without(partial(peak_bytes, call)) / peak_bytes(call):.2f}x"
    return [shortcut.constant, f"{times['off'] / times['on']:.2f}x", other]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.heuristics", description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the rows whose name holds one of these")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Constant | Time without it | Its figure, or memory |\n|---|---|---|")
    for shortcut in SHORTCUTS:
        if any(part in shortcut.constant for part in options.names or [""]):
            print("|", " | ".join(row(shortcut, options.rounds)), "|", flush=True)


if __name__ == "__main__":
    main()
