"""The sweep's calls that take only a matrix."""

from functools import partial

import numpy as np
from scipy import special

import numbadep as nd

from .. import small
from . import plain
from .inputs import MATRICES, Input, Prepare
from .reordering import T


def uneven(given: Input, spread: float) -> np.ndarray:
    upper = np.triu(plain.generator().uniform(-spread, spread, (given.d, given.d)), 1)
    return upper + upper.T + np.eye(given.d)


def on_matrix(given: Input, matrix, work):
    return lambda: given.matrix_like(work(np.asarray(matrix)))


def check_correlation(given: Input):
    baseline = on_matrix(given, given.corr, small.check_by_numpy)
    return partial(nd.check_correlation, given.corr), baseline


def nearest_correlation(option: str = "") -> Prepare:
    def prepare(given: Input):
        values = uneven(given, 0.9)
        values[0, 1] = values[1, 0] = 0.5
        is_fixed = np.eye(given.d, dtype=bool)
        is_fixed[0, 1] = is_fixed[1, 0] = option == "fixed"
        floor = 0.05 * (option == "min_eigenvalue")
        settings = {"fixed": is_fixed, "min_eigenvalue": floor, "weights": 1 + np.abs(values)}
        matrix = given.matrix_like(values)
        ours = partial(
            nd.nearest_correlation, matrix, **{option: settings[option]} if option else {}
        )
        if option == "weights":
            work = partial(plain.nearest_under_weights, weights=settings["weights"])
        else:
            work = partial(plain.nearest_matrix, fixed=is_fixed, floor=floor)
        return ours, on_matrix(given, matrix, work)

    return prepare


def complete_correlation(given: Input):
    """Each risk is known only beside its two neighbours in a ring."""
    apart = np.abs(np.subtract.outer(np.arange(given.d), np.arange(given.d)))
    is_near = (apart == 1) | (apart == given.d - 1)
    known = given.matrix_like(np.where(is_near, 0.4, np.where(apart == 0, 1, np.nan)))
    return partial(nd.complete_correlation, known), on_matrix(given, known, plain.completion)


def convert_correlation(source: str, copula=None) -> Prepare:
    """The baseline checks the matrix, and uses the Gaussian copula's formula."""

    def prepare(given: Input):
        matrix = given.matrix_like(uneven(given, 0.5 / given.d))
        ours = partial(nd.convert_correlation, matrix, source, "latent", copula=copula)
        return ours, on_matrix(
            given, matrix, lambda x: 2 * np.sin(np.pi / 6 * small.check_by_numpy(x))
        )

    return prepare


def tail_dependence(given: Input):
    def formula(corr):
        corr = small.check_by_numpy(corr)
        return 2 * special.stdtr(6, -np.sqrt(6 * (1 - corr) / (1 + corr)))

    return partial(nd.tail_dependence, given.corr, copula=T), on_matrix(given, given.corr, formula)


def standard_formula(given: Input):
    amounts = np.arange(1.0, given.d + 1)
    charges = (
        amounts if given.container == "array" else dict(zip(given.labels, amounts, strict=True))
    )
    return (
        partial(nd.standard_formula, charges, given.corr),
        lambda: np.sqrt(amounts @ small.check_by_numpy(np.asarray(given.corr)) @ amounts),
    )


CALLS = {
    "check_correlation": check_correlation,
    "nearest_correlation": nearest_correlation(),
    **{
        f"nearest_correlation, {option}": nearest_correlation(option)
        for option in ("fixed", "min_eigenvalue", "weights")
    },
    "complete_correlation": complete_correlation,
    "convert_correlation, kendall": convert_correlation("kendall"),
    "convert_correlation, spearman, t": convert_correlation("spearman", T),
    "tail_dependence": tail_dependence,
    "standard_formula": standard_formula,
}
GROUPS = [(CALLS, MATRICES)]
