"""The ordinary books, as laws and as tables. Try every function that takes risks on each."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import numbadep as nd

LEVEL = 0.995
CORR = 0.1  # a latent value for all pairs


class Rare(NamedTuple):
    """A loss that is zero, but with a small chance has the law ``severity``."""

    chance: float
    severity: object

    def isf(self, above):
        share = np.asarray(above) / self.chance
        return np.where(share < 1, self.severity.isf(share.clip(max=1)), 0.0)

    def ppf(self, below):
        return self.isf(1 - np.asarray(below))


def fixed_loss(size, chance):
    return stats.rv_discrete(values=([0, size], [1 - chance, chance]))


def lines(count):
    """Lognormals of mean 100, from steady to skewed."""
    sigmas = np.linspace(0.1, 0.6, count)
    return {
        f"line {j}": stats.lognorm(s, scale=100 / np.exp(s * s / 2)) for j, s in enumerate(sigmas)
    }


def smooth():
    return lines(12)


def cliff(chance=0.004):
    return lines(4) | {"failure": fixed_loss(1000, chance)}


def catastrophe(columns=13):
    """Ten smooth lines and three catastrophes, up to forty and eight."""
    count = int(np.clip(columns // 4, 3, 8))
    chances = np.geomspace(0.004, 0.05, count)
    sizes = np.geomspace(600, 100, count) * np.sqrt(columns / 13)
    severities = (stats.lognorm(0.9, scale=size) for size in sizes)
    perils = {
        f"peril {j}": Rare(*each) for j, each in enumerate(zip(chances, severities, strict=True))
    }
    return lines(columns - count) | perils


def loans():
    exposures = [100, 73, 41, 29, 17, 11, 7, 3]
    chances = np.array([2, 3, 4, 10, 20, 30, 50, 100]) / 1000
    return {f"loan {size}": fixed_loss(size, p) for size, p in zip(exposures, chances, strict=True)}


def counts():
    return {
        "claims": stats.poisson(3),
        "storms": stats.poisson(0.2),
        "defaults": stats.binom(20, 0.05),
        "wear": stats.gamma(4),
        "repairs": stats.lognorm(0.5, scale=2),
    }


LAWS = {
    "smooth": smooth,
    "cliff below": cliff,
    "cliff above": functools.partial(cliff, 0.006),
    "catastrophe": catastrophe,
    "loans": loans,
    "counts": counts,
}


def table_of(laws, n, seed=0, corr=CORR):
    return nd.sample_copula(laws, corr, n, rng=seed)


def weighted(n, seed=0, columns=13):
    """The catastrophe book, with every other row drawn where all the scores are higher."""
    laws = catastrophe(columns)
    lower = np.linalg.cholesky(np.where(np.eye(columns), 1, CORR))
    shift = 1.5 * lower.sum(axis=0) / np.linalg.norm(lower.sum(axis=0))
    normals = np.random.default_rng(seed).standard_normal((n, columns))
    normals[::2] += shift
    tails = special.ndtr(-normals @ lower.T)
    table = {name: law.isf(tails[:, j]) for j, (name, law) in enumerate(laws.items())}
    return nd.Weighted(pd.DataFrame(table), special.expit(shift @ shift / 2 - normals @ shift))


TABLES = {
    **{name: lambda n, seed=0, book=book: table_of(book(), n, seed) for name, book in LAWS.items()},
    "weighted": weighted,
}


def tree_of(names, numbers=(0.3, 0.3, 0.3, 0.4, 0.25), **options):
    """Deal the risks out to three groups, of which the first two form a module."""
    names = list(names)
    first, second, third = (nd.Hierarchy(names[k::3], numbers[k], **options) for k in range(3))
    module = nd.Hierarchy({"first": first, "second": second}, numbers[3])
    return nd.Hierarchy({"module": module, "third": third}, numbers[4])
