"""Fitting a copula to data, by the likelihood of their ranks.

Each value is replaced by its mid-rank over n + 1, so the marginals play no part. A t copula takes
its matrix from Kendall's tau-b, and only its degrees of freedom from the likelihood. The manual of
R's copula package calls these methods "mpl" and "itau.mpl", under ``fitCopula``.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from .._errors import warn
from .._input.labels import Labels
from .._input.options import check_choice
from .._input.table import Use, as_table
from .._input.types import ArrayOrFrame, Sample
from .._kernels.compiler import Floats
from .._runtime.columns import argsort_columns, mid_ranks, runs_of, scatter_columns
from .._runtime.linalg import cholesky, divide_lower, mean_products, mix
from .._storage import public
from .copulas.archimedean import Archimedean
from .copulas.base import Copula
from .copulas.families import Clayton, Frank, Gumbel
from .copulas.mixtures import StudentT
from .matrix import SINGULAR, factor

ONE_PARAMETER = {
    "gumbel": Gumbel(),
    "clayton": Clayton(),
    "frank": Frank(),
    "flipped_gumbel": Gumbel(flip=True),
    "flipped_clayton": Clayton(flip=True),
}
FAMILIES = ("gaussian", "t", *ONE_PARAMETER)
TAU_RANGE = (1e-6, 0.9999)  # that is searched; at 0 and 1 themselves the formulas break down
DF_RANGE = (0.5, 1000.0)  # with more, a t cannot be told from the Gaussian
PRECISION = 1e-7  # in tau, and in the logarithm of the degrees of freedom
AT_THE_EDGE = 1e-5  # a tau so small means that the family has no better fit than independence
MATRIX_PRECISION = 1e-13  # in the mean log-likelihood of a Gaussian copula
DOUBTFUL_TIES = 0.02  # the chance that two rows tie, as when one value fills a seventh of them


@public
@dataclass(frozen=True, eq=False)
class CopulaFit:
    """A fitted copula. Give the samplers its ``corr`` and its ``copula``.

    Attributes
    ----------
    family : str
    copula : copula or None
        None is the Gaussian.
    corr : float, ndarray or DataFrame
        The latent correlation: one number for a one-parameter family, and else a matrix.
    parameter : float or None
        Theta, or the degrees of freedom. The Gaussian has none.
    loglik, aic : float
        The log pseudo-likelihood, and Akaike's criterion, of which less is better.
    candidates : dict
        The fit of each family that was tried, best first.

    Examples
    --------
    >>> data = nd.sample_copula([stats.expon()] * 2, 0.7, 1000, copula=nd.Gumbel(), rng=1)
    >>> fit = nd.fit_copula(data)
    >>> nd.iman_conover(data, fit.corr, copula=fit.copula, rng=1).shape
    (1000, 2)
    """

    family: str
    copula: Copula | None
    corr: ArrayOrFrame = field(repr=False)
    parameter: float | None
    loglik: float
    aic: float
    candidates: dict[str, "CopulaFit"] = field(default_factory=dict, repr=False)


def _maximize(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """Return the best point, and the value there."""
    from scipy.optimize import minimize_scalar

    result = minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": PRECISION}
    )
    return float(result.x), -float(result.fun)


def _aic(loglik: float, parameters: int) -> float:
    return 2 * parameters - 2 * loglik


def _fit_one_parameter(family: str, uniforms: Floats) -> CopulaFit:
    copula: Archimedean = ONE_PARAMETER[family]
    sign = 1
    if copula._has_negative_pairs and len(uniforms) == 2 and np.cov(uniforms)[0, 1] < 0:
        sign = -1
        uniforms = np.array([uniforms[0], 1 - uniforms[1]])

    def loglik_at(tau: float) -> float:
        return copula._log_likelihood(uniforms, copula._theta(tau))

    tau, loglik = _maximize(loglik_at, *TAU_RANGE)
    latent = sign * float(np.sin(np.pi / 2 * tau))
    theta = sign * copula._theta(tau)
    return CopulaFit(family, copula, latent, theta, loglik, _aic(loglik, parameters=1))


def _gaussian_matrix(products: Floats) -> tuple[Floats, float]:
    """Return the likeliest correlations for these mean products, and the loglik of a row."""
    from scipy.optimize import minimize

    def loss_and_slopes(entries: Floats) -> tuple[float, Floats]:
        rows = entries.reshape(products.shape)
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        units = rows / lengths  # so their products are a valid matrix, whatever the entries
        inverse = np.linalg.inv(units @ units.T)
        loss = 2 * np.linalg.slogdet(units).logabsdet + (inverse * products).sum()
        slopes = 2 * (inverse - inverse @ products @ inverse) @ units
        slopes -= units * (slopes * units).sum(axis=1, keepdims=True)  # lengths do not count
        return loss, (slopes / lengths).ravel()

    start = np.linalg.cholesky(products).ravel()
    result = minimize(loss_and_slopes, start, jac=True, method="L-BFGS-B", tol=MATRIX_PRECISION)
    rows = result.x.reshape(products.shape)
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    matrix = units @ units.T
    np.fill_diagonal(matrix, 1)
    return matrix, float(np.trace(products) - result.fun) / 2


def _fit_gaussian(uniforms: Floats, products: Floats, labels: Labels) -> CopulaFit:
    d, n = uniforms.shape
    matrix, mean_loglik = _gaussian_matrix(products)
    loglik = n * mean_loglik
    aic = _aic(loglik, parameters=math.comb(d, 2))
    return CopulaFit("gaussian", None, labels.on_matrix(matrix), None, loglik, aic)


def _kendall_latent(uniforms: Floats) -> Floats:
    from scipy.stats import kendalltau

    matrix = np.eye(len(uniforms))
    for i, j in itertools.combinations(range(len(uniforms)), 2):
        tau = kendalltau(uniforms[i], uniforms[j]).statistic
        matrix[i, j] = matrix[j, i] = np.sin(np.pi / 2 * tau)
    return matrix


def _fit_t(uniforms: Floats, products: Floats, labels: Labels) -> CopulaFit:
    d, n = uniforms.shape
    matrix = _kendall_latent(uniforms)
    lower, rank = cholesky(matrix, SINGULAR)
    if rank < d:  # pairwise figures need not make a valid matrix
        matrix, _ = _gaussian_matrix(products)
        lower = factor(matrix)
    whitening = divide_lower(np.eye(d), lower)
    # Quantiles are slow, and all columns share their ranks, which are whole or half.
    half_ranks = np.rint(2 * (n + 1) * np.minimum(uniforms, 1 - uniforms))
    distinct, places = np.unique_inverse(half_ranks.ravel())
    signs = np.sign(0.5 - uniforms)

    def loglik_at(log_df: float) -> float:
        df = np.exp(log_df)
        quantiles = special.stdtrit(df, distinct / (2 * (n + 1)))
        points = signs * quantiles[places].reshape(d, n)
        mix(whitening, points, out=points)
        distances = (points**2).sum(axis=0)
        joint = -(df + d) / 2 * np.log1p(distances / df).sum()
        apart = -(df + 1) / 2 * np.log1p(quantiles**2 / df)[places].sum()
        constant = special.gammaln([(df + d) / 2, df / 2, (df + 1) / 2]) @ [1, d - 1, -d]
        return float(joint - apart + n * (constant - np.log(lower.diagonal()).sum()))

    log_df, loglik = _maximize(loglik_at, *np.log(DF_RANGE))
    df = float(np.exp(log_df))
    aic = _aic(loglik, parameters=math.comb(d, 2) + 1)
    return CopulaFit("t", StudentT(df), labels.on_matrix(matrix), df, loglik, aic)


def _check_ties(ascending: Floats, labels: Labels) -> None:
    n = ascending.shape[1]
    chances = []
    for j, column in enumerate(ascending):
        sizes = runs_of(column).lengths.astype(float)
        if sizes.size == 1:
            raise ValueError(f"data, column {labels.of(j)}, is constant. Leave it out.")
        chances.append(sizes @ (sizes - 1) / (n * (n - 1)))
    worst = int(np.argmax(chances))
    if chances[worst] > DOUBTFUL_TIES:
        warn(
            f"Ties make this fit doubtful: two rows tie in column {labels.of(worst)} with "
            f"probability {chances[worst]:.2g}, and the likelihood assumes that none do. Check it "
            "with plot.joint_tails. To keep the data's rank correlations, give a sampler their "
            "Spearman matrix with kind='spearman', which allows for ties.",
            UserWarning,
        )


def fit_copula(data: Sample, family: str | None = None) -> CopulaFit:
    """Fit a copula to data by maximum pseudo-likelihood, or choose among several.

    Parameters
    ----------
    data : (n, d) array_like or DataFrame
        With n > d > 1. Only the ranks count. Many ties, such as zeros, bring a warning.
    family : str, optional
        "gaussian", "t", "gumbel", "clayton", "frank", "flipped_gumbel" or "flipped_clayton". By
        default all are tried, and the one with the least AIC is returned.

    Returns
    -------
    CopulaFit

    Examples
    --------
    >>> data = nd.sample_copula([stats.expon()] * 3, 0.7, 2000, copula=nd.Gumbel(), rng=1)
    >>> fit = nd.fit_copula(data)
    >>> fit.family, round(fit.corr, 1)
    ('gumbel', 0.7)
    """
    if family is not None:
        check_choice(family, "family", FAMILIES)
    table = as_table(data, "data", Use.RANKS, copies=12)
    if not table.n > table.d > 1:
        raise ValueError(
            "data needs at least two columns, and more rows than columns; its shape is "
            f"{(table.n, table.d)}."
        )
    orders = argsort_columns(table.comparable())
    _check_ties(table.columns, table.labels)
    uniforms = scatter_columns(mid_ranks(table.columns) / (table.n + 1), orders)
    products = mean_products(special.ndtri(uniforms))
    if cholesky(products, SINGULAR).rank < table.d:
        raise ValueError(
            "The ranks of one column of data follow from those of others, so no copula with a "
            "density fits. Leave out any column that repeats or mirrors another."
        )

    def fit_of(name: str) -> CopulaFit:
        if name in ONE_PARAMETER:
            return _fit_one_parameter(name, uniforms)
        fit_elliptical = _fit_t if name == "t" else _fit_gaussian
        return fit_elliptical(uniforms, products, table.labels)

    fits = sorted(map(fit_of, [family] if family else FAMILIES), key=lambda fit: fit.aic)
    best = fits[0]
    if family in ONE_PARAMETER and abs(best.corr) < AT_THE_EDGE:
        warn(
            f"The {family} copula fits these data no better than independence: it cannot give "
            "them negative dependence. Leave out family to try the others.",
            UserWarning,
        )
    return replace(best, candidates={fit.family: fit for fit in fits})
