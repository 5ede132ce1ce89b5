"""Events with small chances that are known exactly, or by quadrature."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, special, stats

import numbadep as nd

isf = stats.norm.isf


class Event(NamedTuple):
    model: nd.JointDistribution
    loss: Callable | None
    threshold: float
    chance: float


def normals(d, corr=0.0, law=None, **options):
    return nd.JointDistribution([law or stats.norm()] * d, corr, **options)


def axes(d, k, seed=5):
    """Return k orthonormal columns that lie along no risk."""
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(d, k)))[0]


def mean_over(law, function, low=-9, high=9):
    return integrate.quad(lambda x: law.pdf(x) * function(x), low, high, epsabs=0, limit=200)[0]


def loans():
    def given_factor(z):
        return stats.binom.sf(29, 200, special.ndtr((0.15**0.5 * z - isf(0.01)) / 0.85**0.5))

    chance = mean_over(stats.norm(), given_factor)
    return Event(normals(200, 0.15, stats.bernoulli(0.01)), None, 29.5, chance)


def lognormals(threshold, chance):
    return Event(normals(2, 0.3, stats.lognorm(1)), None, threshold, chance)


def resistance_less_load():
    resistance, load = stats.lognorm(0.1, scale=60), stats.gumbel_r(10, 3)
    model = nd.JointDistribution({"resistance": resistance, "load": load}, 0)
    chance = mean_over(resistance, load.sf, 20, 120)
    return Event(model, lambda x: x["load"] - x["resistance"], 0, chance)


def sum_under_a_t():
    model = normals(5, 0.3, stats.t(4), copula=nd.StudentT(4))
    return Event(model, None, 11**0.5 * stats.t(4).isf(1e-7), 1e-7)


# Those of the manual, on which the method was tuned.
USUAL = {
    "sum of 10": lambda: Event(normals(10), None, 10**0.5 * isf(1e-8), 1e-8),
    "either side": lambda: Event(normals(20), lambda x: abs(x.sum(1)), 20**0.5 * isf(5e-7), 1e-6),
    "largest of 10": lambda: Event(normals(10), lambda x: x.max(1), isf(1e-7), 1e-6),
    "squares of 6": lambda: Event(
        normals(6), lambda x: (x * x).sum(1), stats.chi2(6).isf(1e-6), 1e-6
    ),
    "least of 4": lambda: Event(normals(4), lambda x: x.min(1), isf(1e-6**0.25), 1e-6),
    "200 loans": loans,
    "lognormals above 50": functools.partial(lognormals, 50, 1.54686e-4),
    "lognormals above 150": functools.partial(lognormals, 150, 7.40652e-7),
    "lognormals above 350": functools.partial(lognormals, 350, 5.64584e-9),
    "resistance less load": resistance_less_load,
    "sum under a t": sum_under_a_t,
}


def modes(d, k, chance):
    directions = axes(d, k)
    return Event(normals(d), lambda x: (x @ directions).max(1), isf(chance / k), chance)


def hidden_mode():
    first, second = axes(8, 2).T
    chance = 2 * special.ndtr(-4.5)
    return Event(normals(8), lambda x: np.maximum(x @ first, 9 * (x @ second > 4.5)), 4.5, chance)


def product():
    chance = 2 * mean_over(stats.norm(), lambda x: special.ndtr(-12 / x), 0, 12)
    return Event(normals(5), lambda x: x[:, 0] * x[:, 1], 12, chance)


# Harder ones, on which it was tuned too.
HARD = {
    "a plane among 200": functools.partial(modes, 200, 1, 1e-10),
    "three modes among 30": functools.partial(modes, 30, 3, 1e-7),
    "a hidden mode": hidden_mode,
    "one step": lambda: Event(normals(8), lambda x: x @ axes(8, 1) > 4.5, 0.5, special.ndtr(-4.5)),
    "a turned corner": lambda: Event(
        normals(8), lambda x: (x @ axes(8, 4)).min(1), isf(0.01), 1e-8
    ),
    "least of 10": lambda: Event(normals(10), lambda x: x.min(1), isf(0.2), 0.2**10),
    "a product": product,
}
