"""NORTA: marginals joined by the Gaussian copula that gives them a prescribed correlation."""

from typing import Any

import numpy as np

from .._kernels.compiler import Floats
from .._support.checks import Seed
from .._support.labels import is_pandas, label_of, labelled
from .._support.linalg import divide_lower, mix
from .._support.table import as_numbers, as_table
from ..correlation.latent import solve_latent
from ..marginals.marginal import as_marginals
from ..marginals.scores import scores_of
from .copula import CopulaDraw
from .reference import aligned_columns


class Norta:
    """The joint law with given marginals, a Gaussian copula, and a given correlation.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
    corr : float, or (d, d) array_like or DataFrame
        The correlation of the law.
    kind : {"pearson", "spearman", "kendall", "latent"}
        What ``corr`` is. See ``latent_correlation`` for what each needs.
    repair : bool
        A valid target can need a latent matrix that is indefinite. If True, the nearest valid one
        is used, with a warning. Otherwise that is an error.

    Attributes
    ----------
    latent : (d, d) ndarray or DataFrame
        The correlation of the normal scores.
    achieved : (d, d) ndarray or DataFrame
        The law's correlation of the given kind, which is ``corr`` unless it was repaired.

    Examples
    --------
    >>> model = nd.Norta([stats.norm(), stats.lognorm(1)], 0.5)
    >>> round(float(model.latent[0, 1]), 7)
    0.6554162
    >>> model.rvs(1000, rng=1).shape
    (1000, 2)
    """

    def __init__(
        self, marginals: Any, corr: Any, *, kind: str = "pearson", repair: bool = False
    ) -> None:
        self._risks, self._kind = as_marginals(marginals), kind
        self._latent, self._lower, self._achieved = solve_latent(self._risks, corr, kind, repair)

    def __repr__(self) -> str:
        return f"Norta(d={self._risks.d}, kind={self._kind!r})"

    @property
    def latent(self) -> Any:
        return labelled(self._latent.copy(), self._risks.labels, square=True)

    @property
    def achieved(self) -> Any:
        return labelled(self._achieved.copy(), self._risks.labels, square=True)

    def rvs(self, n: int, *, sampler: str = "random", rng: Seed = None) -> Any:
        """Draw an ``(n, d)`` sample. ``sampler`` and ``rng`` are as in ``sample_copula``."""
        draw = CopulaDraw.of(self._risks, n, None, sampler, rng)
        return labelled(draw.sample(self._latent, self._lower), self._risks.labels)

    def from_normal(self, z: Any) -> Any:
        """Map independent standard normals, ``(n, d)`` or one point ``(d,)``, to the risks."""
        scores = self._columns(z, "z")
        mix(self._lower, scores, scores)
        return self._like(z, np.array([self._risks[j].at_scores(s) for j, s in enumerate(scores)]))

    def to_normal(self, x: Any) -> Any:
        """Map values, ``(n, d)`` or one point ``(d,)``, to independent standard normals.

        This is the Nataf transform, and ``from_normal`` undoes it. An atom maps to the middle of
        its probability, so the result is exactly normal only for continuous marginals.
        """
        values = self._columns(x, "x")
        scores = np.array([scores_of(self._risks[j], column) for j, column in enumerate(values)])
        for j, row in np.argwhere(~np.isfinite(scores))[:1]:
            raise ValueError(
                f"x has {values[j, row]:g} in column {label_of(self._risks.labels, j)}, row {row}, "
                "which is outside that marginal's support or on its very edge."
            )
        if self._lower.diagonal().min() < 1e-6:
            raise ValueError(
                "The latent matrix is singular, so no unique normals belong to x. Leave out the "
                "risks that the others determine."
            )
        return self._like(x, mix(divide_lower(np.eye(len(scores)), self._lower), scores, scores))

    def _columns(self, values: Any, name: str) -> Floats:
        if is_pandas(values, "Series"):
            values = values.to_frame().T
        elif not is_pandas(values):
            values = np.atleast_2d(as_numbers(values, name))
        table = as_table(values, name)
        return aligned_columns(
            table.columns,
            table.labels,
            name,
            (self._risks.d, table.n),
            self._risks.labels,
            "the model",
        )

    def _like(self, given: Any, columns: Floats) -> Any:
        own = tuple(given.columns) if is_pandas(given) else None
        result = labelled(columns.T, self._risks.labels or own)
        if np.ndim(given) < 2:
            return result.iloc[0].rename(None) if is_pandas(result) else result[0]
        return result.set_axis(given.index) if is_pandas(given) else result
