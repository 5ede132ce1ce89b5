"""The sweep's calls that move the values of a table."""

from functools import partial

import numpy as np
from scipy import stats

import numbadep as nd

from .. import baselines, small
from . import plain
from .inputs import CORR, SMOOTH_TABLES, TABLES, Input, Prepare

T = nd.StudentT(5)
COPULAS = {
    "t": T,
    "Laplace": nd.Laplace(),
    "Elliptical": nd.Elliptical(stats.gamma(3)),
    "Gumbel": nd.Gumbel(),
    "Clayton": nd.Clayton(),
    "Frank": nd.Frank(),
}
ROUNDS_FOR_TIES = 3  # of a plain adjustment, to come within the sampling error of a rank target
ROUNDS_TO_MATCH = 10  # which leaves it far short of the 1e-6 that a match reaches


def on_array(given: Input, work):
    """Return a baseline that takes the values out of the container, and puts its result back."""
    return lambda: given.like(work(np.asarray(given.table)))


def iman_conover(**options) -> Prepare:
    def prepare(given: Input):
        kind, copula = options.get("kind"), options.get("copula")

        def once(values, corr=given.plain_corr):
            if copula:
                return plain.reorder(values, plain.scores(copula, corr, given.n))
            return baselines.iman_conover(values, corr, plain.generator())

        def allowing_for_ties(values):
            return plain.adjust(partial(once, values), given.plain_corr, kind, ROUNDS_FOR_TIES)

        corr = CORR if isinstance(copula, nd.Gumbel | nd.Clayton | nd.Frank) else given.corr
        ours = partial(nd.iman_conover, given.table, corr, rng=1, **options)
        return ours, on_array(given, allowing_for_ties if kind and given.data != "smooth" else once)

    return prepare


def with_fixed(count: int) -> Prepare:
    def prepare(given: Input):
        ours = partial(nd.iman_conover, given.table, CORR, fixed=given.labels[:count], rng=1)
        return ours, iman_conover()(given)[1]

    return prepare


def reorder_like(**options) -> Prepare:
    def prepare(given: Input):
        ours = partial(nd.reorder_like, given.table, given.table, rng=1, **options)
        return ours, on_array(given, lambda values: plain.reorder(values, np.asarray(given.table)))

    return prepare


def join_halves(values: np.ndarray) -> np.ndarray:
    halves = values[:, ::2], values[:, 1::2]
    reference = plain.normals(small.corr_of(2), len(values))
    result = np.empty(values.shape)
    for k, half in enumerate(halves):
        result[np.argsort(reference[:, k]), k::2] = half[np.argsort(half.sum(axis=1))]
    return result


def halves(given: Input, **options) -> nd.Hierarchy:
    groups = {f"half {k}": nd.Hierarchy(given.labels[k::2], CORR, **options) for k in range(2)}
    return nd.Hierarchy(groups, CORR, **options)


def reorder_blocks(**options) -> Prepare:
    def prepare(given: Input):
        blocks = [given.like(given.array[:, k::2].copy()) for k in range(2)]
        by = {"by": given.labels[0]} if options.get("by") else {}
        ours = partial(nd.reorder_blocks, blocks, CORR, rng=1, **options | by)
        return ours, on_array(given, join_halves)

    return prepare


def reorder_hierarchy(fixed: bool = False, **options) -> Prepare:
    def prepare(given: Input):
        kept = given.labels[:1] if fixed else None
        tree = halves(given, **options)
        inside = iman_conover(**options)(given)[1]
        ours = partial(nd.reorder_hierarchy, given.table, tree, fixed=kept, rng=1)
        return ours, lambda: given.like(join_halves(np.asarray(inside())))

    return prepare


def with_one_along(given: Input):
    *ranked, rider = given.labels
    tree, along = nd.Hierarchy(ranked, CORR), {rider: ranked[0]}
    ours = partial(nd.reorder_hierarchy, given.table, tree, along=along, rng=1)
    return ours, iman_conover()(given)[1]


def source_rows(given: Input):
    moved = nd.iman_conover(given.table, CORR, rng=1)

    def by_sorting(values):
        rows = np.empty(values.shape, dtype=np.intp, order="F")
        np.put_along_axis(rows, np.asarray(moved).argsort(axis=0), values.argsort(axis=0), axis=0)
        return rows

    return partial(nd.source_rows, given.table, moved, rng=1), on_array(given, by_sorting)


def match_correlation(**options) -> Prepare:
    def prepare(given: Input):
        def iterate(values):
            def draw(corr):
                return plain.reorder(values, plain.scores(options.get("copula"), corr, given.n))

            kind = options.get("kind", "pearson")
            return plain.adjust(draw, given.plain_corr, kind, ROUNDS_TO_MATCH)

        weights = {"weights": 1 + np.eye(given.d, k=1) + np.eye(given.d, k=-1)}
        chosen = options | weights if options.get("weights") else options
        ours = partial(nd.match_correlation, given.table, given.corr, rng=1, **chosen)
        return ours, on_array(given, iterate)

    return prepare


def rearrange(**options) -> Prepare:
    def prepare(given: Input):
        ours = partial(nd.rearrange, given.table, max_sweeps=5, rng=1, **options)
        sweeps = len(ours().history) * options.get("starts", 1)
        return ours, on_array(given, lambda x: baselines.rearrange(x, sweeps, plain.generator()))

    return prepare


def block_rearrange(**options) -> Prepare:
    """One sweep: a move for each of 16 splits and each column. Block RA1 weighs all 16 for each."""

    def prepare(given: Input):
        select = options.get("select")
        is_ra1 = select in ("spearman", "pearson")
        moves = given.d if is_ra1 else (16 + given.d) * options.get("starts", 1)

        def work(values):
            for _ in range(moves * is_ra1):
                plain.correlations_of_splits(values, select, 16)
            return baselines.block_rearrange(values, moves, plain.generator())

        ours = partial(nd.block_rearrange, given.table, partitions=16, max_sweeps=1, rng=1)
        return partial(ours, **options), on_array(given, work)

    return prepare


def partition_dependence(kind: str) -> Prepare:
    def prepare(given: Input):
        ours = partial(nd.partition_dependence, given.table, kind=kind, partitions=16, rng=1)
        return ours, lambda: plain.correlations_of_splits(np.asarray(given.table), kind, 16)

    return prepare


def mcmc_rearrange(given: Input):
    """Chains suit small matrices, so the large input only makes them longer."""
    table, steps = given.like(given.array[:14, :5].copy()), min(given.n, 9000)
    ours = partial(nd.mcmc_rearrange, table, steps=steps, rng=1)
    return ours, lambda: baselines.mcmc_rearrange(np.asarray(table), 4 * steps, plain.generator())


def exact_rearrange(given: Input):
    """The baseline tries every order of one column, and sets the last against the others."""
    table = given.like(given.array[: 6 if given.n < 1000 else 9, :3].copy())
    return partial(nd.exact_rearrange, table), lambda: plain.flattest_of_three(np.asarray(table))


def stacked(name: str, **options) -> Prepare:
    def prepare(given: Input):
        stack = given.array[: given.n // 35 * 35, :5].reshape(-1, 35, 5)
        if name == "iman_conover":
            corr = given.plain_corr[:5, :5]
            ours = partial(nd.iman_conover, stack, corr, rng=1, **options)
            return ours, lambda: small.iman_conover_stack(stack, corr, plain.generator())
        sweep = small.sweep_columns if name == "rearrange" else small.sweep_blocks
        ours = partial(getattr(nd, name), stack, rng=1, **options)
        return ours, lambda: small.until_all_rest(stack, sweep, plain.generator())

    return prepare


def compiled(name: str) -> Prepare:
    """A call from Python of what users call from their own compiled code, beside the plain one."""

    def prepare(given: Input):
        if name in ("value_at_risk", "expected_shortfall"):
            arguments = plain.row_sums(given.array), 0.99
            ours, theirs = (
                partial(getattr(nd.jit, name), *arguments),
                partial(plain.tail, *arguments),
            )
        else:
            is_sample = name == "iman_conover"
            matrix = given.array[: None if is_sample else 9000, :4]
            arguments = (matrix, given.plain_corr[:4, :4]) if is_sample else (matrix,)
            ours = partial(getattr(nd.jit, name), *arguments, 1)
            theirs = partial(getattr(nd, name), *arguments, rng=1)
        ours()  # compiles for this layout
        return ours, theirs

    return prepare


ON_ANY = {
    "iman_conover": iman_conover(),
    **{f"iman_conover, {kind}": iman_conover(kind=kind) for kind in ("spearman", "kendall")},
    "iman_conover, t, spearman": iman_conover(copula=T, kind="spearman"),
    "iman_conover, Gumbel, spearman": iman_conover(
        copula=nd.Gumbel(), kind="spearman", repair=True
    ),
    "iman_conover, one fixed": with_fixed(1),
    "iman_conover, three fixed": with_fixed(3),
    "reorder_like": reorder_like(),
    "reorder_like, first": reorder_like(ties="first"),
    "reorder_blocks": reorder_blocks(),
    "reorder_hierarchy": reorder_hierarchy(),
    "reorder_hierarchy, spearman": reorder_hierarchy(kind="spearman"),
    "source_rows": source_rows,
    "match_correlation": match_correlation(),
    "match_correlation, spearman": match_correlation(kind="spearman"),
    "rearrange": rearrange(),
    "block_rearrange": block_rearrange(),
    "partition_dependence": partition_dependence("spearman"),
    "mcmc_rearrange": mcmc_rearrange,
    "exact_rearrange": exact_rearrange,
}
ON_SMOOTH = {
    **{f"iman_conover, {name}": iman_conover(copula=each) for name, each in COPULAS.items()},
    **{f"iman_conover, {name}": iman_conover(scores=name) for name in ("uniform", "exponential")},
    "iman_conover, Laplace, spearman": iman_conover(copula=nd.Laplace(), kind="spearman"),
    "reorder_blocks, by": reorder_blocks(by=True),
    "reorder_blocks, t, kendall": reorder_blocks(copula=T, kind="kendall"),
    "reorder_hierarchy, t": reorder_hierarchy(copula=T),
    "reorder_hierarchy, fixed": reorder_hierarchy(fixed=True),
    "reorder_hierarchy, along": with_one_along,
    "match_correlation, t": match_correlation(copula=T),
    "match_correlation, weights": match_correlation(weights=True),
    "match_correlation, max": match_correlation(norm="max", tol=1e-4),
    "match_correlation, plain": match_correlation(update="plain", swaps=False, max_iter=10),
    **{f"rearrange, {goal}": rearrange(objective=goal) for goal in ("maximin", "minimax")},
    "rearrange, a function": rearrange(objective=np.var),
    "rearrange, three starts": rearrange(starts=3),
    "rearrange, no shuffle": rearrange(shuffle=False),
    **{
        f"block_rearrange, {select}": block_rearrange(select=select)
        for select in ("spearman", "pearson", "balanced")
    },
    "block_rearrange, maximin, three starts": block_rearrange(objective="maximin", starts=3),
    "partition_dependence, pearson": partition_dependence("pearson"),
}
ON_ARRAYS = {
    **{
        f"{name}, a stack": stacked(name)
        for name in ("iman_conover", "rearrange", "block_rearrange")
    },
    "iman_conover, a stack, t": stacked("iman_conover", copula=T),
    "rearrange, a stack, maximin": stacked("rearrange", objective="maximin"),
    **{f"jit.{name}": compiled(name) for name in nd.jit.__all__},
}
GROUPS = [
    (ON_ANY, TABLES),
    (ON_SMOOTH, SMOOTH_TABLES),
    (ON_ARRAYS, [each for each in TABLES if each.container == "array"]),
]
