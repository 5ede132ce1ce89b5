"""NORTA, "normal to anything": marginals joined by the Gaussian copula that gives a correlation.

Each risk is ``quantile(Phi(Z))`` for a standard normal score Z. That map changes correlations, so
the scores need a *latent* matrix of their own, which ``correlation/latent.py`` finds. The method is
due to Cario and Nelson (1997); we follow the account in Xiao (2015, section 3).
"""

from typing import Any, Generic, overload

import numpy as np

from .._input.arrays import first_place
from .._input.kinds import HoldsData
from .._input.points import Points, read_points
from .._input.types import (
    ArrayOrFrame,
    FrameT,
    HeldT,
    Laws,
    Matrix,
    NamedLaws,
    PandasFrame,
    Sample,
    Seed,
    UnnamedLaws,
)
from .._kernels.compiler import Floats
from .._runtime.linalg import divide_lower, mix
from .._storage import public
from ..correlation.latent import law_latent
from ..marginals.reading import as_marginals, restored_risks, stored_risks
from ..marginals.scores import scores_of
from ..marginals.sight import values_at
from .copula import CopulaDraw

SINGULAR_PIVOT = 1e-6  # dividing by a smaller one would only magnify rounding


@public
class Norta(HoldsData, Generic[HeldT]):
    """The joint law with given marginals, a Gaussian copula, and a given correlation.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
    corr : float, or (d, d) array_like or DataFrame
        The correlation of the law.
    kind : {"pearson", "spearman", "kendall", "latent"}
        What ``corr`` is. See ``latent_correlation`` for what each needs.
    repair : bool
        Even a valid target can need a latent matrix that is indefinite. If True, the nearest
        valid one is used, with a warning. Otherwise that is an error.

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

    _pass_instead = "a sample from its .rvs(n), or its .achieved for the correlation"

    @overload
    def __init__(
        self: "Norta[PandasFrame]",
        marginals: NamedLaws,
        corr: Matrix,
        *,
        kind: str = "pearson",
        repair: bool = False,
    ) -> None: ...
    @overload
    def __init__(
        self: "Norta[FrameT]",
        marginals: FrameT | UnnamedLaws,
        corr: Matrix,
        *,
        kind: str = "pearson",
        repair: bool = False,
    ) -> None: ...
    def __init__(
        self, marginals: Laws, corr: Matrix, *, kind: str = "pearson", repair: bool = False
    ) -> None:
        self._risks = as_marginals(marginals)
        self._kind = kind
        latent = law_latent(self._risks, corr, kind, repair)
        self._latent = latent.matrix
        self._lower = latent.lower
        self._achieved = latent.achieved

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_risks": stored_risks(self._risks)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _risks=restored_risks(state["_risks"]))

    def __repr__(self) -> str:
        return f"Norta(d={self._risks.d}, kind={self._kind!r})"

    @property
    def latent(self) -> HeldT:
        return self._risks.labels.on_matrix(self._latent.copy())

    @property
    def achieved(self) -> HeldT:
        return self._risks.labels.on_matrix(self._achieved.copy())

    def rvs(self, n: int, *, sampler: str = "random", rng: Seed = None) -> HeldT:
        """Draw an ``(n, d)`` sample. ``sampler`` and ``rng`` are as in ``sample_copula``."""
        draw = CopulaDraw.of(self._risks, n, None, sampler, rng)
        return self._risks.labels.on_columns(draw.sample(self._latent, self._lower))

    def from_normal(self, z: Sample) -> ArrayOrFrame:
        """Map independent standard normals, ``(n, d)`` or one point ``(d,)``, to the risks.

        It warns of a score so far out that a marginal's tail has to be extrapolated.
        """
        points = read_points(z, "z")
        scores = self._columns(points, "z")
        mix(self._lower, scores, scores)
        values = [values_at(self._risks[j], column) for j, column in enumerate(scores)]
        return points.like(np.array(values), self._risks.labels)

    def to_normal(self, x: Sample) -> ArrayOrFrame:
        """Map values, ``(n, d)`` or one point ``(d,)``, to independent standard normals.

        This is the Nataf transform, and ``from_normal`` undoes it. An atom maps to the middle of
        its probability, so the result is exactly normal only for continuous marginals.
        """
        points = read_points(x, "x")
        values = self._columns(points, "x")
        scores = np.array([scores_of(self._risks[j], column) for j, column in enumerate(values)])
        if not np.isfinite(scores).all():
            j, row = first_place(~np.isfinite(scores))
            raise ValueError(
                f"x has {values[j, row]:g} in column {self._risks.labels.of(j)}, row {row}, "
                "which is outside that marginal's support or on its very edge."
            )
        if self._lower.diagonal().min() < SINGULAR_PIVOT:
            raise ValueError(
                "The latent matrix is singular, so no unique normals belong to x. Leave out the "
                "risks that the others determine."
            )
        inverse = divide_lower(np.eye(len(scores)), self._lower)
        return points.like(mix(inverse, scores, scores), self._risks.labels)

    def _columns(self, points: Points, name: str) -> Floats:
        table = points.table
        return table.aligned(name, self._risks.d, table.n, self._risks.labels, "the model")
