"""A copula's random numbers, held fixed so that they can be given any latent correlation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._runtime.draws import normal_columns, sobol_columns
from .._runtime.linalg import divide_lower, mix
from ..marginals.interpolant import Map
from ..marginals.tails.precision import SCORE_LIMIT

NEARLY_SINGULAR = 1e-4  # a pivot of the latent matrix


class Shuffled(NamedTuple):
    """Iman and Conover's scores."""

    independent: Floats  # (d, n), standardised
    own_factor: Floats  # of the correlation that they have by chance


@dataclass(frozen=True)
class Reference:
    """Scores that a Cholesky factor correlates. A random factor may then scale each row."""

    independent: Floats  # (d, n)
    own_factor: Floats | None = None  # of the correlation that they have by chance
    scale: Floats | None = None  # (n,), or (d, n) if the columns differ
    drift: Floats | None = None  # (d,): what each column gains for each unit of squared scale
    to_scores: list[Map] | None = None  # from each scaled column back to a normal score

    def correlated(self, latent: Floats, lower: Floats, out: Floats) -> Floats:
        """Fill ``out``, which may be ``independent``, for a latent matrix and its lower factor."""
        may_have_partners = lower.diagonal().min() < NEARLY_SINGULAR
        if self.own_factor is not None:
            lower = divide_lower(lower, self.own_factor)
        mix(lower, self.independent, out)
        if may_have_partners:
            copy_to_partners(out, latent)  # rounding must not part them
        if self.scale is not None:
            if self.drift is not None:
                for column, drift in zip(out, self.drift, strict=True):
                    column += drift * self.scale
            out *= self.scale
        return out

    def scores(self, j: int, scaled: Floats) -> Floats:
        """Return the normal scores of values of column ``j``."""
        return scaled if self.to_scores is None else self.to_scores[j](scaled)


def copy_to_partners(scores: Floats, latent: Floats) -> None:
    """Make the columns whose latent correlation is 1 or -1 exact copies, or mirror images."""
    for i, j in np.argwhere(np.tril(np.abs(latent) == 1, -1)):
        np.multiply(scores[j], latent[i, j], out=scores[i])


def independent_scores(sampler: str, d: int, n: int, rng: np.random.Generator) -> Floats:
    if sampler == "sobol":
        return sobol_columns(d, n, rng).clip(-SCORE_LIMIT, SCORE_LIMIT)
    return normal_columns(d, n, rng)
