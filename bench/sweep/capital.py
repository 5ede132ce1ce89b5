"""The sweep's calls that turn scenarios or events into figures."""

from functools import partial

import numpy as np
from scipy import stats

import numbadep as nd

from .. import baselines
from . import plain
from .inputs import CORR, LEVEL, SMOOTH_TABLES, TABLES, Input, Prepare
from .reordering import T, halves

WANG = nd.Distortion.wang(0.5)
LEVELS = np.linspace(0.5, LEVEL, 100)


def weights_of(given: Input) -> np.ndarray:
    return plain.generator().uniform(0.1, 1, given.n)


def totals_of(given: Input) -> np.ndarray:
    return plain.row_sums(np.asarray(given.table))


def measure(function) -> Prepare:
    def prepare(given: Input):
        def baseline():
            totals = totals_of(given)
            tail = plain.tail(totals, LEVEL)
            if function is nd.value_at_risk:
                return tail[0]
            return tail.mean() if function is nd.expected_shortfall else tail[0] - totals.mean()

        return partial(function, given.table, LEVEL), baseline

    return prepare


def of_some_columns(given: Input):
    chosen = given.labels[::2]

    def baseline():
        part = given.table[:, chosen] if given.container == "array" else given.table[chosen]
        return plain.tail(plain.row_sums(np.asarray(part)), LEVEL)[0]

    return partial(nd.value_at_risk, given.table, LEVEL, columns=chosen), baseline


def at_many_levels(given: Input):
    def baseline():
        counts = np.ceil((1 - LEVELS) * given.n).astype(int)
        return np.cumsum(np.sort(totals_of(given))[::-1])[counts - 1] / counts

    return partial(nd.expected_shortfall, given.table, LEVELS), baseline


def of_weighted_rows(given: Input):
    weights = weights_of(given)

    def baseline():
        totals = totals_of(given)
        var = totals[plain.tail_rows(totals, LEVEL, weights)[0]]
        return var - np.average(totals, weights=weights)

    return lambda: nd.scr(nd.Weighted(given.table, weights), LEVEL), baseline


def of_a_stack(given: Input):
    stack = given.array[: given.n // 350 * 350].reshape(-1, 350, given.d)
    return (
        partial(nd.expected_shortfall, stack, LEVEL),
        lambda: np.partition(plain.row_sums(stack), -4)[:, -4:].mean(axis=1),
    )


def distortion(given: Input):
    def baseline():
        totals = totals_of(given)
        return plain.distorted(totals) @ totals

    return partial(WANG.of, given.table), baseline


def resample(given: Input):
    weights = weights_of(given)
    weighted, chances = nd.Weighted(given.table, weights), weights / weights.sum()

    def baseline():
        rows = plain.generator().choice(given.n, given.n, p=chances)
        return given.like(np.asarray(given.table)[rows])

    return partial(weighted.resample, given.n, rng=1), baseline


def allocate(by: bool = False, weighted: bool = False, replicas: bool = False, **options):
    def prepare(given: Input):
        weights = weights_of(given) if weighted else None
        sets = np.arange(given.n) % 10 if replicas else None
        losses = nd.Weighted(given.table, weights, replicas=sets) if weighted else given.table
        tree = halves(given) if by else None

        def baseline():
            values = np.asarray(given.table)
            if options.get("measure") is WANG:
                alone = [plain.distorted(column) @ column for column in values.T]
                return alone, plain.distorted(plain.row_sums(values)) @ values
            return plain.allocation(values, LEVEL, weights)

        return partial(nd.allocate_capital, losses, LEVEL, by=tree, **options), baseline

    return prepare


def compare_capital(given: Input):
    after = given.like(given.array * np.linspace(1, 1.1, given.d))
    return (
        partial(nd.compare_capital, given.table, after, LEVEL),
        lambda: [plain.allocation(np.asarray(each), LEVEL) for each in (given.table, after)],
    )


def stress_a_mean(given: Input):
    mean = 1.05 * given.array[:, -1].mean()
    ours = partial(nd.stress, given.table, means={given.labels[-1]: mean})
    return ours, lambda: plain.tilt(np.asarray(given.table)[:, -1], mean)


def stress_a_var(given: Input):
    """The baseline checks, as we do, that the table is finite."""
    value = np.quantile(given.array[:, -1], 0.95)

    def baseline():
        is_above = np.asarray_chkfinite(given.table)[:, -1] >= value
        count = is_above.sum()
        return np.where(is_above, 0.1 / count, 0.9 / (given.n - count))

    return partial(nd.stress, given.table, var={given.labels[-1]: (0.9, value)}), baseline


def sensitivity(**options) -> Prepare:
    """The baseline draws again for each pair's bump, on the same normals and for 20 at most."""

    def prepare(given: Input):
        def bumps():
            values = np.asarray(given.table)
            for _ in range(min(given.d * (given.d - 1) // 2, 20) + 1):
                below = plain.uniforms(None, given.plain_corr, given.n)
                plain.tail(plain.row_sums(plain.resample(values, below)), LEVEL)

        corr = halves(given) if options.get("tree") else CORR
        chosen = {name: value for name, value in options.items() if name != "tree"}
        ours = partial(nd.correlation_sensitivity, given.table, corr, 0.9, n=given.n, rng=1)
        return partial(ours, **chosen), bumps

    return prepare


def events_of(given: Input) -> tuple:
    """Return losses and rates in the container, with three events a year in all."""
    losses, shares = given.array[:, :2].T
    return given.like(np.array([losses, 3 * shares / shares.sum()]).T), *given.labels[:2]


def annual_losses(**options) -> Prepare:
    def prepare(given: Input):
        events, loss, rate = events_of(given)
        sd = {"sd": given.array[:, 0] / 2} if options.get("sd") else {}
        sd |= {"exposure": 50 * given.array[:, 0]} if options.get("exposure") else {}
        ids = {"event": np.arange(given.n)} if options.get("event") else {}

        def baseline():
            (losses, rates), rng = np.asarray(events).T, plain.generator()
            if not options:
                return given.like(baselines.annual_losses(losses, rates, given.n, rng)[:, None])
            struck = np.repeat(losses, rng.poisson(given.n * rates))
            struck = struck * rng.gamma(4, 0.25, struck.size) if sd else struck
            years = np.zeros(given.n)
            add = np.maximum if options.get("basis") else np.add
            add.at(years, rng.integers(given.n, size=struck.size), struck)
            return given.like(years[:, np.newaxis])

        ours = partial(nd.annual_losses, events, given.n, columns=loss, rate=rate, rng=1)
        return partial(ours, **options | sd | ids), baseline

    return prepare


def from_a_law(given: Input):
    law = stats.lognorm(1.5)

    def baseline():
        rng = plain.generator()
        claims = law.rvs(rng.poisson(3 * given.n), random_state=rng)
        return np.bincount(rng.integers(given.n, size=claims.size), claims, given.n)

    return partial(nd.annual_losses, law, given.n, rate=3, rng=1), baseline


def by_year(given: Input):
    years = np.sort(plain.generator().integers(1, given.n + 1, given.n))
    events = given.like(np.array([given.array[:, 0], years]).T)

    def baseline():
        losses, numbers = np.asarray(events).T
        return given.like(np.bincount(numbers.astype(int) - 1, losses, given.n)[:, np.newaxis])

    loss, year = given.labels[:2]
    return partial(nd.annual_losses, events, given.n, columns=loss, year=year), baseline


def occurrences(given: Input):
    events, loss, rate = events_of(given)

    def baseline():
        values, rng = np.asarray(events), plain.generator()
        rows = np.repeat(np.arange(given.n), rng.poisson(given.n * values[:, 1]))
        years = rng.integers(given.n, size=rows.size)
        order = np.argsort(years)
        return given.like(np.column_stack([years[order], values[rows[order]]]))

    return partial(nd.occurrences, events, given.n, columns=loss, rate=rate, rng=1), baseline


ON_ANY = {
    **{f.__name__: measure(f) for f in (nd.value_at_risk, nd.expected_shortfall, nd.scr)},
    "scr, Weighted": of_weighted_rows,
    "Distortion.of": distortion,
    "allocate_capital": allocate(),
    "allocate_capital, es": allocate(measure="es"),
    "allocate_capital, Weighted": allocate(weighted=True),
    "compare_capital": compare_capital,
    "stress, means": stress_a_mean,
    "correlation_sensitivity, es": sensitivity(measure="es"),
}
ON_SMOOTH = {
    "value_at_risk, columns": of_some_columns,
    "expected_shortfall, 100 levels": at_many_levels,
    "Weighted.resample": resample,
    "allocate_capital, var, by": allocate(measure="var", by=True),
    "allocate_capital, Distortion": allocate(measure=WANG),
    "allocate_capital, replicas": allocate(weighted=True, replicas=True),
    "stress, var": stress_a_var,
    "correlation_sensitivity": sensitivity(),
    "correlation_sensitivity, t, spearman": sensitivity(copula=T, kind="spearman"),
    "correlation_sensitivity, Gumbel": sensitivity(copula=nd.Gumbel()),
    "correlation_sensitivity, Hierarchy": sensitivity(tree=True),
    "annual_losses": annual_losses(),
    "annual_losses, sd": annual_losses(sd=True),
    "annual_losses, sd, exposure": annual_losses(sd=True, exposure=True),
    "annual_losses, event": annual_losses(event=True),
    "annual_losses, occurrence": annual_losses(basis="occurrence"),
    "annual_losses, year": by_year,
    "occurrences": occurrences,
}
ON_ARRAYS = {"expected_shortfall, a stack": of_a_stack, "annual_losses, a law": from_a_law}
GROUPS = [
    (ON_ANY, TABLES),
    (ON_SMOOTH, SMOOTH_TABLES),
    (ON_ARRAYS, [each for each in SMOOTH_TABLES if each.container == "array"]),
]
