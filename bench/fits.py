"""One family fitted to a pair, beside pyvinecopulib with its ranking included."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import numbadep as nd

from .case import Case, Race

FAMILIES = {  # the copula of the data, and pyvinecopulib's name for it
    "gaussian": (nd.Gaussian(), "gaussian"),
    "gumbel": (nd.Gumbel(), "gumbel"),
    "frank": (nd.Frank(), "frank"),
    "clayton": (nd.Clayton(), "clayton"),
    "t": (nd.StudentT(5), "student"),
}


def _by_vinecopulib(data: np.ndarray | pd.DataFrame, name: str) -> object:
    import pyvinecopulib as pv

    copula = pv.Bicop(getattr(pv.BicopFamily, name))
    copula.fit(pv.to_pseudo_obs(np.asarray(data)), pv.FitControlsBicop(parametric_method="mle"))
    return copula


def one_family(family: str, n: int, kind: str) -> Race:
    copula, peers_name = FAMILIES[family]
    data = nd.sample_copula([stats.lognorm(1)] * 2, 0.5, n, copula=copula, rng=1)
    if kind == "pandas":
        data = pd.DataFrame(data, columns=["fire", "wind"])
    return Race(partial(nd.fit_copula, data, family), partial(_by_vinecopulib, data, peers_name))


FITS = [
    Case(
        f"fit_copula {family}, {n:,} x 2, {kind}",
        partial(one_family, family, n, kind),
        at_least,
        "pyvinecopulib",
    )
    for n, at_least in ((300, 1), (3000, 2))
    for family in FAMILIES
    for kind in ("array", "pandas")
]
