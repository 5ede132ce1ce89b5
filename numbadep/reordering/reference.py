"""Reference samples, whose ranks a user's sample is given (Mildenhall 2006).

Each column is a shuffle of one list of *scores*. The shuffles have a slight correlation by chance,
with the Cholesky factor F. Multiplying by ``L @ inv(F)``, where L is the latent matrix's factor,
gives them that matrix exactly. For another elliptical copula, each row is then scaled at random.
"""

import functools
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from scipy import special

from .._arrays import Floats
from .._input.labels import Labels
from .._input.laws import is_law
from .._input.options import check_choice
from .._input.readers import as_container
from .._input.table import as_table
from .._kernels.columns.linalg import SINGULAR
from .._kernels.dependence.whole_reordering import MAX_SHUFFLES
from .._runtime.columns import runs_of
from .._runtime.draws import shuffled_copies
from .._runtime.linalg import cholesky, mean_products, standardize
from ..copulas.base import Copula
from ..copulas.reference import Reference, Shuffled
from ..marginals.reading import as_marginal

ScoreName: TypeAlias = Literal["normal", "uniform", "exponential"]

REMEMBERED_ROWS = 1_000_000  # calls come in loops, so the scores of the last few sizes are kept


def reference_of(
    scores: Any, shape: tuple[int, int], labels: Labels, copula: Copula, rng: np.random.Generator
) -> Reference:
    """Build the reference for ``(d, n)`` columns. ``copula`` must be in their order."""

    def shuffle() -> Shuffled:
        if isinstance(scores, str) or is_law(scores):
            return shuffled_scores(scores, shape, rng)
        given = as_container(scores, "scores")
        if len(given.shape) == 2:
            return _given_scores(given, shape, labels)
        return shuffled_scores(given, shape, rng)

    return copula._shuffled_reference(shape, shuffle, rng)


def check_enough_rows(d: int, n: int) -> None:
    if n <= d:
        raise ValueError(
            f"There are too few rows: {d} columns need at least {d + 1}, and there are {n}. "
            "Rows are scenarios, and columns are risks. match_correlation does its best with fewer."
        )


def _normal_scores(n: int) -> Floats:
    """Compute the lower half, and mirror it."""
    lower = special.ndtri(np.arange(1, n // 2 + 1) / (n + 1))
    lower /= np.sqrt(2 * np.einsum("i,i", lower, lower) / n)
    return np.concatenate([lower, np.zeros(n % 2), -lower[::-1]])


_remembered_normal_scores = functools.lru_cache(maxsize=2)(_normal_scores)


def normal_scores(n: int) -> Floats:
    return _remembered_normal_scores(n) if n <= REMEMBERED_ROWS else _normal_scores(n)


def _score_values(scores: Any, n: int) -> Floats:
    """Return the scores' quantiles at i / (n + 1), with mean 0 and variance 1."""
    if isinstance(scores, str) and scores == "normal":
        return normal_scores(n)
    below = np.arange(1, n + 1) / (n + 1)
    if isinstance(scores, str):
        check_choice(scores, "scores", get_args(ScoreName))
        values = below if scores == "uniform" else -np.log(below[::-1])
    else:
        values = as_marginal(scores, "scores").ascending(below, below[::-1])
    if values[0] == values[-1]:
        raise ValueError(f"scores must vary, but all {n} of them are {values[0]:g}.")
    standardize(values[np.newaxis])
    return values


def shuffled_scores(
    scores: Any, shape: tuple[int, int], rng: np.random.Generator, beside: Floats | None = None
) -> Shuffled:
    """Return ``(d, n)`` shuffles, after any standardised columns that they stand ``beside``."""
    d, n = shape
    values = _score_values(scores, n)
    if n <= d:  # every shuffle is singular, so its chance correlation has to stay
        return Shuffled(shuffled_copies(values, d, rng), np.eye(d))
    for _ in range(MAX_SHUFFLES):
        independent = shuffled_copies(values, d, rng)
        if beside is not None:
            independent = np.vstack([beside, independent])
        own_factor, rank = cholesky(mean_products(independent), SINGULAR)
        if rank == len(independent):
            return Shuffled(independent, own_factor)
    raise ValueError(
        f"{MAX_SHUFFLES} shuffles of the scores were all singular. Use more rows, or scores with "
        "fewer ties."
    )


def _given_scores(scores: Any, shape: tuple[int, int], labels: Labels) -> Shuffled:
    table = as_table(scores, "scores")
    independent = standardize(table.aligned("scores", *shape, labels, "samples"))
    own_factor, rank = cholesky(mean_products(independent), SINGULAR)
    if rank < table.d:
        raise ValueError(
            "scores is singular: a column is constant, or a combination of the others. A score "
            "matrix is used as given, so each column must vary, and be shuffled on its own."
        )
    return Shuffled(independent, own_factor)


def swap_steps(ascending: Floats) -> Floats:
    """Return a step for each column. One swap moves a correlation by about the product of two.

    That is 1 / n, and more if most of a column is one value.
    """
    at_the_mode = np.array([runs_of(column).lengths.max() for column in ascending])
    off_the_mode = ascending.shape[1] - at_the_mode
    return 1 / np.sqrt(off_the_mode.clip(min=1))
