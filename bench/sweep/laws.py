"""The sweep's calls that take marginals: draws and joint laws."""

from functools import partial

import numpy as np
from scipy import integrate, special, stats

import numbadep as nd

from .. import baselines
from . import plain
from .inputs import CORR, FEW_AND_MANY_LAWS, LAWS, LEVEL, SMOOTH_TABLES, TABLES, Input, Prepare
from .reordering import COPULAS, ROUNDS_TO_MATCH, T, on_array

GAIN = 100  # the plain rows that one row of rvs_tail is worth; see docs/performance.md


def quantile_functions(given: Input) -> list:
    return [law.ppf for law in given.plain_laws]


def draw(given: Input, n: int, copula=None, sampler: str = "random") -> np.ndarray:
    corr = given.plain_corr
    if sampler == "random":
        return plain.quantiles(given.plain_laws, plain.uniforms(copula, corr, n))
    return plain.quantiles(given.plain_laws, special.ndtr(plain.normals(corr, n, sampler)))


def sample_copula(kind: str = "latent", **options) -> Prepare:
    def prepare(given: Input):
        def baseline():
            if kind == "pearson" or (kind != "latent" and given.data == "counts"):
                plain.latent_matrix(quantile_functions(given), given.plain_corr)
            return given.like(draw(given, given.n, **options))

        ours = partial(nd.sample_copula, given.laws, CORR, given.n, kind=kind, rng=1, **options)
        return ours, baseline

    return prepare


def sample_from_data(given: Input):
    def work(values):
        return plain.resample(values, plain.uniforms(None, given.plain_corr, given.n))

    return partial(nd.sample_copula, given.table, CORR, given.n, rng=1), on_array(given, work)


def sample_matched(kind: str = "pearson", **options) -> Prepare:
    """The baseline takes its quantiles once, and then reorders them."""

    def prepare(given: Input):
        def baseline():
            values = draw(given, given.n, **options)

            def reorder(corr):
                return plain.reorder(values, plain.normals(corr, given.n))

            return given.like(plain.adjust(reorder, given.plain_corr, kind, ROUNDS_TO_MATCH))

        ours = partial(nd.sample_matched, given.laws, CORR, given.n, kind=kind, rng=1, **options)
        return ours, baseline

    return prepare


def discretize(given: Input):
    def baseline():
        below = (np.arange(given.n) + 0.5) / given.n
        return given.like(np.array([law.ppf(below) for law in given.plain_laws]).T)

    return partial(nd.discretize, given.laws, given.n), baseline


def solving(function, **options) -> Prepare:
    def prepare(given: Input):
        ours = partial(function, given.laws, CORR, **options)
        return ours, partial(plain.latent_matrix, quantile_functions(given), given.plain_corr)

    return prepare


def norta_of_data(given: Input):
    def baseline():
        functions = [partial(np.quantile, column) for column in np.asarray(given.table).T]
        return plain.latent_matrix(functions, given.plain_corr)

    return partial(nd.Norta, given.table, CORR), baseline


def latent_correlation(given: Input):
    ours = partial(nd.latent_correlation, *given.plain_laws[:2], CORR)
    return ours, partial(
        plain.latent_matrix, quantile_functions(given)[:2], given.plain_corr[:2, :2]
    )


def attainable(kind: str) -> Prepare:
    def prepare(given: Input):
        ours = partial(nd.attainable_correlation, given.table, kind=kind)
        return ours, lambda: plain.extreme_correlations(np.asarray(given.table), kind)

    return prepare


def model_of(given: Input, copula=None) -> nd.JointDistribution:
    return nd.JointDistribution(given.laws, CORR, copula=copula)


def rvs(copula=None) -> Prepare:
    def prepare(given: Input):
        ours = partial(model_of(given, copula).rvs, given.n, rng=1)
        return ours, lambda: given.like(draw(given, given.n, copula))

    return prepare


def under_a_vine(given: Input):
    import pyvinecopulib as pv

    vine = pv.Vinecop.from_data(
        plain.uniforms(T, given.plain_corr, 300),
        controls=pv.FitControlsVinecop(family_set=[pv.BicopFamily.gumbel], trunc_lvl=1),
    )

    def baseline():
        below = vine.inverse_rosenblatt(plain.generator().random((given.n, given.d)))
        return given.like(plain.quantiles(given.plain_laws, below))

    return partial(nd.sample_copula, given.laws, None, given.n, copula=vine, rng=1), baseline


def rvs_tail(copula=None, **options) -> Prepare:
    """The baseline draws a tenth of the plain rows that ours are worth."""

    def prepare(given: Input):
        n = max(given.n // 10, 2000)
        ours = partial(model_of(given, copula).rvs_tail, n, rng=1, **options)
        return ours, lambda: given.like(draw(given, n * GAIN // 10, copula))

    return prepare


def exceedance(given: Input):
    """Plain rows find a chance of 0.1 to 1% from 90,000."""
    model = model_of(given)
    threshold = nd.value_at_risk(model.rvs(5000, rng=1), 0.9)
    return (
        partial(model.exceedance, threshold, rng=1),
        lambda: np.mean(plain.row_sums(draw(given, 90_000)) > threshold),
    )


def at_points(method: str, copula=None) -> Prepare:
    """Under any copula, the baseline does the Gaussian's work, with a t's functions for a t."""

    def prepare(given: Input):
        model, laws = model_of(given, copula), given.plain_laws
        is_forward = method in ("from_normal", "jacobian")
        rows = given.n // given.d if method == "jacobian" else given.n
        values = plain.normals(np.eye(given.d), rows) if is_forward else model.rvs(rows, rng=1)
        points = given.like(np.asarray(values))
        factor = np.linalg.cholesky(given.plain_corr)
        cdf = partial(special.stdtr, 5) if copula is T else special.ndtr
        ppf = partial(special.stdtrit, 5) if copula is T else special.ndtri

        def log_densities(x):
            return np.array([law.logpdf(column) for law, column in zip(laws, x.T, strict=True)]).T

        def baseline():
            x = np.asarray(points)
            if is_forward:
                scores = x @ factor.T
                x = plain.quantiles(laws, cdf(scores))
                if method == "from_normal":
                    return given.like(x)
                return np.exp(stats.norm.logpdf(scores) - log_densities(x))[..., None] * factor
            scores = ppf(plain.probabilities(laws, x))
            independent = scores @ np.linalg.inv(factor).T
            if method == "to_normal":
                return given.like(independent)
            return (log_densities(x) + (scores**2 - independent**2) / 2).sum(axis=1)

        return partial(getattr(model, method), points), baseline

    return prepare


def joint_probability(method: str, copula=None) -> Prepare:
    """SciPy integrates the same orthant to the same 0.01%."""

    def prepare(given: Input):
        model = model_of(given, copula)
        point = np.array([law.ppf(0.8 if method == "cdf" else 0.2) for law in given.plain_laws])
        ours = partial(getattr(model, method), point)
        limits, corr = np.full(given.d, special.ndtri(0.8)), given.plain_corr
        if copula is T:
            return ours, partial(stats.multivariate_t(shape=corr, df=5).cdf, limits, maxpts=100_000)
        return ours, partial(stats.multivariate_normal.cdf, limits, cov=corr, abseps=1e-4 * ours())

    return prepare


def conditional_draws(given: Input):
    model = model_of(given)
    return (
        lambda: model.given({given.labels[0]: 1.3}).rvs(given.n, rng=1),
        lambda: given.like(draw(given, given.n)),
    )


def of_a_law(given: Input):
    law = given.plain_laws[1]
    ours = partial(nd.expected_shortfall, law, LEVEL)
    return ours, partial(integrate.tanhsinh, law.isf, 0, 1 - LEVEL)


def fit_sum(**options) -> Prepare:
    """The baseline makes twenty sweeps of block moves, with the target as a further column."""

    def prepare(given: Input):
        laws, n = [stats.norm(0, 1 + j / 5) for j in range(3)], max(given.n // 10, 3000)

        def baseline():
            below = (np.arange(n) + 0.5) / n
            grid = np.array([law.ppf(below) for law in (*laws, stats.logistic())]).T
            return baselines.block_rearrange(grid, 20 * 7, plain.generator())

        return partial(nd.fit_sum, laws, stats.logistic(), n, rng=1, **options), baseline

    return prepare


ON_LAWS = {
    "sample_copula": sample_copula(),
    **{
        f"sample_copula, {kind}": sample_copula(kind) for kind in ("pearson", "spearman", "kendall")
    },
    "sample_matched": sample_matched(),
    "sample_matched, spearman, lhs": sample_matched("spearman", sampler="lhs"),
    "discretize": discretize,
    "Norta": solving(nd.Norta),
    "predict_convergence": solving(nd.predict_convergence),
    "latent_correlation": latent_correlation,
    "JointDistribution.rvs": rvs(),
    "JointDistribution.rvs_tail": rvs_tail(),
    "JointDistribution.exceedance": exceedance,
}
ON_SMOOTH_LAWS = {
    **{f"sample_copula, {name}": sample_copula(copula=each) for name, each in COPULAS.items()},
    **{f"sample_copula, {name}": sample_copula(sampler=name) for name in ("lhs", "sobol")},
    "sample_copula, t, pearson": sample_copula("pearson", copula=T),
    "sample_matched, t": sample_matched(copula=T),
    "JointDistribution.rvs, t": rvs(T),
    "JointDistribution.rvs_tail, t": rvs_tail(T),
    "JointDistribution.rvs_tail, Gumbel": rvs_tail(nd.Gumbel()),
    "JointDistribution.rvs_tail, loss": rvs_tail(loss=lambda table: table.max(axis=1)),
    "sample_copula, a vine": under_a_vine,
    "JointDistribution.given": conditional_draws,
}
AT_POINTS = {
    f"JointDistribution.{method}, {name}": at_points(method, copula)
    for method in ("from_normal", "to_normal", "logpdf", "jacobian")
    for name, copula in (("Gaussian", None), ("t", T), ("Gumbel", nd.Gumbel()))
}
ON_DATA = {
    "sample_copula, data": sample_from_data,
    "Norta, data": norta_of_data,
    **{f"attainable_correlation, {kind}": attainable(kind) for kind in ("pearson", "spearman")},
}
# These have no number of rows, so their size is the number of risks.
BY_RISKS = {
    **{
        f"JointDistribution.{method}, {name}": joint_probability(method, copula)
        for method in ("cdf", "sf")
        for name, copula in (("Gaussian", None), ("t", T), ("Gumbel", nd.Gumbel()))
    },
    "expected_shortfall, a law": of_a_law,
}
GROUPS = [
    (ON_LAWS, LAWS),
    (ON_SMOOTH_LAWS, [each for each in LAWS if each.data == "smooth"]),
    (AT_POINTS, SMOOTH_TABLES),
    (ON_DATA, TABLES),
    ({"attainable_correlation, kendall": attainable("kendall")}, [x for x in TABLES if x.n < 1000]),
    (BY_RISKS, FEW_AND_MANY_LAWS),
    (
        {"fit_sum": fit_sum(), "fit_sum, fit_scale": fit_sum(fit_scale=True)},
        [each for each in SMOOTH_TABLES if each.container == "array"],
    ),
]
