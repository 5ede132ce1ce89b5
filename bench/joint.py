"""A joint distribution's density, transform and small draws, against peers and NumPy."""

from functools import partial

import numpy as np
from scipy import special, stats

import numbadep as nd

from .case import Case, Race

POINTS = 100_000
LATENT = 0.6
COPULAS = {
    "gaussian": nd.Gaussian(),
    "student": nd.StudentT(4),
    "gumbel": nd.Gumbel(),
    "clayton": nd.Clayton(),
    "frank": nd.Frank(),
}
LAWS = [stats.lognorm(0.5), stats.weibull_min(2)]  # whose quantiles are cheap for everybody


def _theta(name: str) -> float:
    return nd.convert_correlation(LATENT, "latent", "parameter", copula=COPULAS[name])


def _by_vinecopulib(name: str, method: str, points: np.ndarray) -> np.ndarray:
    import pyvinecopulib as pv

    parameters = {"gaussian": [LATENT], "student": [LATENT, 4]}.get(name) or [_theta(name)]
    pair = pv.Bicop(family=getattr(pv.BicopFamily, name), parameters=np.array([parameters]).T)
    if method == "logpdf":
        u = np.array([law.cdf(x) for law, x in zip(LAWS, points.T, strict=True)]).T
        return np.log(pair.pdf(u)) + LAWS[0].logpdf(points[:, 0]) + LAWS[1].logpdf(points[:, 1])
    u = special.ndtr(points)
    return np.array([LAWS[0].ppf(u[:, 0]), LAWS[1].ppf(pair.hinv1(u))]).T


def _by_openturns(name: str, method: str, points: np.ndarray):
    import openturns as ot

    matrix = ot.CorrelationMatrix([[1, LATENT], [LATENT, 1]])
    if name in ("gaussian", "student"):
        copula = ot.NormalCopula(matrix) if name == "gaussian" else ot.StudentCopula(4, matrix)
    else:
        copula = getattr(ot, f"{name.title()}Copula")(_theta(name))
    law = ot.JointDistribution([ot.LogNormal(0, 0.5), ot.WeibullMin(1, 2)], copula)
    call = (
        law.computeLogPDF if method == "logpdf" else law.getInverseIsoProbabilisticTransformation()
    )
    return call(ot.Sample(points))


def many_points(name: str, method: str) -> Race:
    """The baseline is pyvinecopulib with SciPy's marginals."""
    model = nd.JointDistribution(LAWS, LATENT, copula=COPULAS[name])
    points = np.asfortranarray(np.random.default_rng(0).standard_normal((POINTS, 2)))
    if method == "logpdf":
        points = model.from_normal(points)
    return Race(
        partial(getattr(model, method), points),
        partial(_by_vinecopulib, name, method, points),
        {"openturns": partial(_by_openturns, name, method, points)},
        points.nbytes,
    )


def small_draw() -> Race:
    sigmas = np.linspace(0.2, 1, 5)
    model = nd.JointDistribution([stats.lognorm(each) for each in sigmas], 0.3)
    factor = sigmas[:, np.newaxis] * np.linalg.cholesky(model.latent)
    rng = np.random.default_rng(1)
    return Race(
        partial(model.rvs, 1000, rng=rng), lambda: np.exp(factor @ rng.standard_normal((5, 1000))).T
    )


JOINT = [
    *(
        Case(f"joint {method}, {name}", partial(many_points, name, method), 2, "pyvinecopulib")
        for method in ("logpdf", "from_normal")
        for name in COPULAS
    ),
    Case("joint rvs, 1,000 rows of five lognormals", small_draw, 1),
]
