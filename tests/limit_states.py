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


def steep_mode():
    """Eight loads less eight resistances, whose margin is in a smaller unit than the other's."""

    def loss(x):
        return np.maximum(x[:, 0] - 5, x[:, 1:9].sum(1) - x[:, 9:17].sum(1) - 20)

    return Event(normals(20), loss, 0, 2 * special.ndtr(-5))


def product():
    chance = 2 * mean_over(stats.norm(), lambda x: special.ndtr(-12 / x), 0, 12)
    return Event(normals(5), lambda x: x[:, 0] * x[:, 1], 12, chance)


def plane(d, chance, corr=0.0, signs=None):
    slopes = axes(d, 1, seed=d).ravel() if signs is None else np.resize(signs, d)
    deviation = np.sqrt((1 - corr) * slopes @ slopes + corr * slopes.sum() ** 2)
    return Event(normals(d, corr), lambda x: x @ slopes, deviation * isf(chance), chance)


def parabola(bend):
    chance = mean_over(stats.norm(), lambda x: special.ndtr(-4.5 + bend * x * x))
    return Event(normals(3), lambda x: x[:, 0] + bend * x[:, 1] ** 2, 4.5, chance)


def four_branches():
    def loss(x):
        along, across = (x[:, 0] + x[:, 1]) / 2**0.5, (x[:, 0] - x[:, 1]) / 2**0.5
        return np.maximum(abs(along) - 4 - 0.2 * across**2, abs(across) - 4.5)

    inside = mean_over(stats.norm(), lambda a: 2 * special.ndtr(-4 - 0.2 * a * a), -4.5, 4.5)
    return Event(normals(2), loss, 0, inside + 2 * special.ndtr(-4.5))


def joint_tail(copula, d, level, side):
    model = normals(d, 0.5, copula=copula)
    chance = (model.sf if side > 0 else model.cdf)(np.full(d, side * isf(level)))
    return Event(model, lambda x: (side * x).min(1), isf(level), chance)


def any_of(copula, d, level):
    model = normals(d, 0.5, stats.expon(), copula=copula)
    return Event(model, lambda x: x.max(1), -np.log(level), 1 - model.cdf([-np.log(level)] * d))


def total(law, d, of_total, chance):
    threshold = of_total.isf(chance)
    return Event(normals(d, 0, law), None, threshold, of_total.sf(threshold))


def out_of(k, d):
    chance = stats.binom.sf(k - 1, d, 0.002)
    return Event(normals(d), lambda x: np.sort(x)[:, -k], isf(0.002), chance)


def small_product():
    model = normals(6, 0.2, stats.lognorm(0.3))
    return Event(model, lambda x: -x.prod(1), -np.exp(-0.3 * 12**0.5 * isf(1e-9)), 1e-9)


def island():
    centre = np.array([3.5, -3.5, 0])
    chance = stats.ncx2(3, centre @ centre).cdf(1)
    return Event(normals(3), lambda x: -np.square(x - centre).sum(1), -1, chance)


# Harder ones, on which it was tuned too.
HARD = {
    "a plane among 200": functools.partial(modes, 200, 1, 1e-10),
    "three modes among 30": functools.partial(modes, 30, 3, 1e-7),
    "a hidden mode": hidden_mode,
    "a steep mode": steep_mode,
    "one step": lambda: Event(normals(8), lambda x: x @ axes(8, 1) > 4.5, 0.5, special.ndtr(-4.5)),
    "a turned corner": lambda: Event(
        normals(8), lambda x: (x @ axes(8, 4)).min(1), isf(0.01), 1e-8
    ),
    "least of 10": lambda: Event(normals(10), lambda x: x.min(1), isf(0.2), 0.2**10),
    "a product": product,
    "50 exponentials": functools.partial(total, stats.expon(), 50, stats.gamma(50), 1e-8),
    "twenty counts": functools.partial(total, stats.poisson(0.3), 20, stats.poisson(6), 1e-7),
    "three out of ten": functools.partial(out_of, 3, 10),
}

# Twenty on which it was not tuned.
UNSEEN = {
    "a plane among 60": functools.partial(plane, 60, 1e-9),
    "hedges among 200": functools.partial(plane, 200, 1e-7, 0.3, [1.0, -1.0]),
    "a falling sum": functools.partial(plane, 12, 1e-5, 0.5, [-1.0, -2.0]),
    "convex": functools.partial(parabola, -0.5),
    "concave": functools.partial(parabola, 0.2),
    "four branches": four_branches,
    "five modes among 12": functools.partial(modes, 12, 5, 1e-6),
    "two modes among 100": functools.partial(modes, 100, 2, 1e-6),
    "all high under a t": functools.partial(joint_tail, nd.StudentT(3), 4, 1e-5, 1),
    "all low under a Clayton": functools.partial(joint_tail, nd.Clayton(), 5, 1e-6, -1),
    "all high under a Frank": functools.partial(joint_tail, nd.Frank(), 3, 2e-3, 1),
    "any under a Gumbel": functools.partial(any_of, nd.Gumbel(), 8, 1e-8),
    "eight gammas": functools.partial(total, stats.gamma(0.5), 8, stats.gamma(4), 1e-9),
    "forty binomials": functools.partial(
        total, stats.binom(5, 0.1), 40, stats.binom(200, 0.1), 1e-6
    ),
    "two out of six": functools.partial(out_of, 2, 6),
    "ten Cauchys": functools.partial(total, stats.cauchy(), 10, stats.cauchy(0, 10), 1e-6),
    "a staircase": lambda: Event(
        normals(6), lambda x: np.floor(x.sum(1) / 6**0.5), 4.5, special.ndtr(-5)
    ),
    "a small product": small_product,
    "an island": island,
    "squares of 200": lambda: Event(
        normals(200), lambda x: (x * x).sum(1), stats.chi2(200).isf(1e-7), 1e-7
    ),
}
