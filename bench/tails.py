"""What drawing the tail gains. Run ``python -m bench.tails`` with any of the parts' names."""

import argparse
import statistics
import time
import warnings
from functools import partial

import numpy as np
from scipy import special, stats
from scipy.stats import qmc

import numbadep as nd
from tests import books, limit_states

from .timing import peak_bytes

ROWS = 32_768
COPULAS = {"Gaussian": nd.Gaussian(), "t(4)": nd.StudentT(4), "Gumbel": nd.Gumbel()}
ATOMS = ("loans", "counts")  # whose VaR is an atom, or nearly
ERROR = 1e-3
EVALUATIONS = 25_000


def show(*cells: object) -> None:
    print("|", " | ".join(f"{c:,.3g}" if isinstance(c, float) else str(c) for c in cells), "|")


def figures(rows: object) -> np.ndarray:
    shortfall = nd.allocate_capital(rows, measure="es")
    return np.array(
        [nd.value_at_risk(rows, 0.995), nd.scr(rows), shortfall.total, *shortfall.contributions]
    )


def rows(seeds: int) -> None:
    """The variance of plain rows over that of as many from ``rvs_tail``."""
    show("Book", "Copula", "VaR", "SCR", "ES", "ES contributions")
    table = []
    for book, laws in books.LAWS.items():
        for name, copula in COPULAS.items():
            model = nd.JointDistribution(list(laws().values()), books.CORR, copula=copula)
            plain, ours = (
                np.var([figures(draw(ROWS, rng=seed)) for seed in range(seeds)], axis=0)
                for draw in (model.rvs, model.rvs_tail)
            )
            of_var = [np.nan] * 2 if book in ATOMS else plain[:2] / ours[:2]
            table.append([*of_var, plain[2] / ours[2], plain[3:].sum() / ours[3:].sum()])
            show(book, name, *(f"{each:,.0f}" for each in table[-1]))
    for summary in (np.nanmin, np.nanmedian):
        show(summary.__name__[3:], "", *(f"{each:,.0f}" for each in summary(table, axis=0)))


def _of_scores(law: object):
    """Return the quickest NumPy from a normal score to a book's law."""
    if isinstance(law, books.Rare):

        def rare(scores: np.ndarray) -> np.ndarray:
            values, hit = np.zeros(scores.size), np.flatnonzero(scores > -special.ndtri(law.chance))
            values[hit] = law.isf(special.ndtr(-scores[hit]))
            return values

        return rare
    family = getattr(law, "dist", law)
    if family.name == "lognorm":
        return lambda scores: law.kwds["scale"] * np.exp(law.args[0] * scores)
    if hasattr(family, "xk"):
        return lambda scores: family.xk[1] * (scores > -special.ndtri(family.pk[1]))
    if isinstance(family, stats.rv_discrete):
        return special.ndtri(law.cdf(np.arange(30))).searchsorted
    grid = np.linspace(-6, 6, 2001)
    return partial(np.interp, xp=grid, fp=law.ppf(special.ndtr(grid)))


def by_numpy(laws: list, n: int, is_sobol: bool, seed: int) -> tuple[float, float]:
    """Return the SCR and the ES, from blocks that stay in the cache."""
    d, rng = len(laws), np.random.Generator(np.random.SFC64(seed))
    lower = np.linalg.cholesky(np.where(np.eye(d), 1, books.CORR))
    maps, totals = list(map(_of_scores, laws)), np.zeros(n)
    sobol = qmc.Sobol(d, rng=seed) if is_sobol else None
    for block in totals.reshape(-1, 8192):
        normals = (
            special.ndtri(sobol.random(8192).T + 2.0**-31)
            if sobol
            else rng.standard_normal((d, 8192))
        )
        for to_values, scores in zip(maps, lower @ normals, strict=True):
            block += to_values(scores)
    tail = np.partition(totals, n - n // 200 - 1)[n - n // 200 - 1 :]
    return tail[0] - totals.mean(), tail[1:].mean()


def by_us(laws: list, n: int, seed: int) -> tuple[float, float]:
    drawn = nd.JointDistribution(laws, books.CORR).rvs_tail(n, rng=seed)
    return nd.scr(drawn), nd.expected_shortfall(drawn, 0.995)


def timed(call, n: int, seeds: int) -> tuple[float, np.ndarray]:
    """Return the usual seconds of a call, and the relative errors of its SCR and its ES."""
    seconds, results = [], []
    for seed in range(seeds):
        start = time.perf_counter()
        results.append(call(n=n, seed=seed))
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), np.std(results, axis=0, ddof=1) / np.mean(results, axis=0)


def times(seeds: int) -> None:
    """NumPy's time to an error of 0.1% over ours. Its rows are scaled up by the root of n."""
    show("Book", "Figure", "Our rows", "Our ms", "Over NumPy", "Over Sobol", "Peak over result")
    for book, make in books.LAWS.items():
        laws = list(make().values())
        others = [
            timed(partial(by_numpy, laws, is_sobol=each), 2**17, seeds) for each in (False, True)
        ]
        _, first = timed(partial(by_us, laws), ROWS, seeds)
        for k, figure in list(enumerate(("SCR", "ES")))[book == "loans" :]:
            n = max(int(ROWS * (first[k] / ERROR) ** 2), 4096)
            seconds, errors = timed(partial(by_us, laws), n, seeds)
            if errors[k] > ERROR:
                seconds *= (errors[k] / ERROR) ** 2
            ratios = (time * (error[k] / ERROR) ** 2 / seconds for time, error in others)
            peak = peak_bytes(partial(by_us, laws, 10**6, 0)) / (10**6 * 8 * (len(laws) + 1))
            show(book, figure, f"{n:,}", 1e3 * seconds, *ratios, peak)


def by_openturns(event: limit_states.Event, is_subset: bool, seed: int) -> float:
    """Subset sampling, or importance sampling at the design point, through our transform."""
    import openturns as ot

    model, loss, threshold, chance = event
    d = len(model.latent)

    def of_normals(normals: object) -> np.ndarray:
        values = model.from_normal(np.clip(normals, -7.5, 7.5))
        return np.asarray(loss(values) if loss else values.sum(axis=1), dtype=float)[:, np.newaxis]

    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(d, 1, func_sample=of_normals)
    vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(d)))
    failure = ot.ThresholdEvent(vector, ot.Greater(), threshold)
    if is_subset:
        sampler = ot.SubsetSampling(failure)
        size = EVALUATIONS // int(1 - np.log10(chance)) // 10
    else:
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(np.linspace(0.5, 1.5, d))
        form = ot.FORM(solver, failure)
        form.run()
        sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
        size = EVALUATIONS // 10
    sampler.setBlockSize(size)
    sampler.setMaximumOuterSampling(10)
    sampler.setMaximumCoefficientOfVariation(0)
    sampler.run()
    return sampler.getResult().getProbabilityEstimate()


def small(seeds: int) -> None:
    """Root mean square errors in per cent, with 25,000 evaluations."""
    show("Event", "Chance", "Ours", "OpenTURNS' subset", "OpenTURNS' at the design point")
    for name, make in limit_states.USUAL.items():
        model, loss, threshold, chance = event = make()
        ours = partial(
            model.exceedance, threshold, loss=loss, rtol=1e-9, max_evaluations=EVALUATIONS
        )
        cells = []
        for call, repeats in (
            (lambda seed, ours=ours: ours(rng=seed).value, seeds),
            (partial(by_openturns, event, True), seeds // 4),
            (partial(by_openturns, event, False), seeds // 4),
        ):
            try:
                values = np.array([call(seed) for seed in range(repeats)])
                cells.append(100 * float(np.sqrt(np.mean(np.square(values / chance - 1)))))
            except RuntimeError:
                cells.append("fails")
        show(name, chance, *cells)


def honesty(seeds: int) -> None:
    """Misses in units of the stated error, under the default settings."""
    show("Events", "Runs", "Within two errors", "Root mean square", "Mean")
    for name in ("USUAL", "HARD", "UNSEEN"):
        misses = []
        for k, make in enumerate(getattr(limit_states, name).values()):
            model, loss, threshold, chance = make()
            for seed in range(seeds):
                found = model.exceedance(threshold, loss=loss, rng=[k, seed])
                misses.append((found.value - chance) / found.standard_error)
        within = np.mean(np.abs(misses) < 2)
        show(
            name.lower(), len(misses), within, np.sqrt(np.mean(np.square(misses))), np.mean(misses)
        )


def picture(seeds: int) -> None:
    """Draw the manual's plot of error against time, for the catastrophe book."""
    from matplotlib import pyplot

    laws = list(books.catastrophe().values())
    _, ax = pyplot.subplots(figsize=(6.4, 3.6), layout="constrained")
    for label, call, powers in (
        ("NumPy", partial(by_numpy, laws, is_sobol=False), (13, 15, 17, 19)),
        ("NumPy with Sobol points", partial(by_numpy, laws, is_sobol=True), (13, 15, 17, 19)),
        ("rvs_tail, with its set-up", partial(by_us, laws), (13, 15, 17, 19)),
    ):
        found = [timed(call, 2**power, seeds) for power in powers]
        ax.loglog(
            *np.transpose([(time, 100 * errors[0]) for time, errors in found]), "o-", label=label
        )
    ax.set(xlabel="seconds", ylabel="standard error of the SCR, in %")
    ax.legend(frameon=False)
    pyplot.savefig("docs/tails.png", dpi=85)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rows, times, small, honesty, picture)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    by_us(list(books.cliff().values()), ROWS, 0)  # compiles
    for chosen in options.parts:
        parts[chosen](options.seeds)
