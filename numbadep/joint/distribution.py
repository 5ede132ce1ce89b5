"""Marginals that a copula joins, as one distribution. ``transform.py`` has the mathematics."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, Generic, Self, get_args, overload

import numpy as np

from .._arrays import Floats
from .._input.labels import a_few, find_names, repeated_among
from .._input.libraries import is_plain_array
from .._input.non_data import HoldsData
from .._input.options import KindOrTheta, Sampler, check_choice
from .._input.points import Points, read_points
from .._input.types import (
    ArrayOrFrame,
    Dependence,
    FrameT,
    HeldT,
    Laws,
    NamedLaws,
    Numbers,
    OutsideCopula,
    PandasFrame,
    Sample,
    Seed,
    Series,
    UnnamedLaws,
)
from .._input.vector import Vector
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress
from .._storage import public
from ..copulas.base import Copula, Task
from ..copulas.convert import read_dependence
from ..copulas.families import as_copula
from ..correlation.matrix import factor
from ..marginals.reading import as_marginals, restored_risks, stored_risks
from ..weighted import Weighted
from .dependence import latent_and_achieved
from .draws import drawable, drawn_scores
from .probabilities import joint_probabilities
from .tail.exceedance import USUAL_BUDGET, Exceedance, exceedance_of
from .tail.rows import weighted_rows
from .transform import Others, Transform


@public
class JointDistribution(HoldsData, Generic[HeldT]):
    """The joint law of some marginals under a copula.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        A number among them is a constant, which has no correlation with the others.
    corr : float, or (d, d) array_like or DataFrame, or CopulaFit
        The correlation of the law. A fit brings its copula and its kind.
    kind : {"latent", "pearson", "spearman", "kendall", "parameter"}
        What ``corr`` is. Pearson's needs finite variances, and Kendall's marginals that seldom tie.
        "parameter" is the theta of ``Gumbel``, ``Clayton`` or ``Frank``, and is kept as latent.
    copula : copula, optional
        Gaussian by default. All draw and give probabilities. The Gaussian, a ``StudentT`` with one
        df, ``Gumbel``, ``Clayton`` and ``Frank`` also have a density, transforms and ``given``.
        One of pyvinecopulib or OpenTURNS takes None as ``corr``. It has no ``given``, and no
        ``latent`` or ``achieved``.
    repair : bool
        Even a valid target can need a latent matrix that is indefinite. If True, the nearest
        valid one is used, with a warning. Otherwise that is an error.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Attributes
    ----------
    marginals : dict or list
        As they were given, by name if they have names. Data come back in ascending order.
    latent : (d, d) ndarray or DataFrame
        The copula's own correlation.
    achieved : (d, d) ndarray or DataFrame
        The law's correlation of the given kind, which is ``corr`` unless it was repaired.

    See Also
    --------
    Norta, sample_copula, fit_copula

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> model = nd.JointDistribution([stats.uniform()] * 2, 0.5, copula=nd.StudentT(4))
    >>> round(model.sf([0.99, 0.99]), 5)
    0.00288
    >>> model.rvs(1000, rng=1).shape
    (1000, 2)
    """

    _pass_instead = "a sample from its .rvs(n), or its .achieved for the correlation"

    @overload
    def __init__(
        self: JointDistribution[PandasFrame],
        marginals: NamedLaws,
        corr: Dependence,
        *,
        kind: KindOrTheta = "latent",
        copula: Copula | OutsideCopula | None = None,
        repair: bool = False,
        progress: bool | None = None,
    ) -> None: ...
    @overload
    def __init__(
        self: JointDistribution[FrameT],
        marginals: FrameT | UnnamedLaws,
        corr: Dependence,
        *,
        kind: KindOrTheta = "latent",
        copula: Copula | OutsideCopula | None = None,
        repair: bool = False,
        progress: bool | None = None,
    ) -> None: ...
    @shows_progress
    def __init__(
        self,
        marginals: Laws,
        corr: Dependence,
        *,
        kind: KindOrTheta = "latent",
        copula: Copula | OutsideCopula | None = None,
        repair: bool = False,
        progress: bool | None = None,
    ) -> None:
        risks = as_marginals(marginals)
        check_choice(kind, "kind", get_args(KindOrTheta))
        corr, kind, copula = read_dependence(corr, kind, copula)
        checked = drawable(copula, risks)
        latent, achieved = latent_and_achieved(risks, corr, kind, repair, checked)
        self._keep(Others(risks, checked, latent, condition=()), kind, achieved)

    def _keep(self, parts: Others, kind: str, achieved: Floats) -> None:
        self._risks, self._copula, self._latent, self._condition = parts
        self._kind = kind
        self._lower = factor(self._latent)
        self._achieved = achieved

    @functools.cached_property
    def _transform(self) -> Transform:
        return Transform(self._risks, self._copula, self._latent, self._lower, self._condition)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_transform"}
        return state | {"_risks": stored_risks(self._risks)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _risks=restored_risks(state["_risks"]))
        self._copula = as_copula(self._copula)  # an outside one is stored as the user's object

    def __repr__(self) -> str:
        copula = "" if self._copula._has_normal_scores else f", copula={self._copula!r}"
        return f"{type(self).__name__}(d={self._risks.d}, kind={self._kind!r}{copula})"

    @property
    def marginals(self) -> Any:
        sources = [self._risks[j].source for j in range(self._risks.d)]
        sources = [each.copy() if is_plain_array(each) else each for each in sources]
        names = self._risks.labels.names
        if names is None or repeated_among(names):
            return sources
        return dict(zip(names, sources, strict=True))

    @property
    def latent(self) -> HeldT:
        self._copula._check_can(Task.LATENT)
        return self._risks.labels.on_matrix(self._latent.copy())

    @property
    def achieved(self) -> HeldT:
        self._copula._check_can(Task.LATENT)
        return self._risks.labels.on_matrix(self._achieved.copy())

    @shows_progress
    def rvs(
        self, n: int, *, sampler: Sampler = "random", rng: Seed = None, progress: bool | None = None
    ) -> HeldT:
        """Draw an ``(n, d)`` sample.

        Parameters
        ----------
        n : int
            The number of rows.
        sampler : {"random", "lhs", "sobol"}
            Independent rows, a Latin hypercube, or scrambled Sobol points.
        rng : int or numpy.random.Generator, optional
            The seed.
        progress : bool, optional
            Whether to show a bar. By default a long call does, on a terminal or in a notebook.
        """
        scores = drawn_scores(self._transform.law, n, sampler, rng)
        return self._risks.labels.on_columns(self._transform.drawn_values(scores).T)

    @shows_progress
    def rvs_tail(
        self,
        n: int,
        level: float = 0.995,
        *,
        loss: Callable[[HeldT], Any] | None = None,
        rng: Seed = None,
        progress: bool | None = None,
    ) -> Weighted[HeldT]:
        """Draw weighted rows that crowd above a level of the loss, for capital figures near it.

        At 99.5% they are worth about a hundred times as many plain rows. No row has more than
        about eight times the mean probability, so the rest of the law stays right.

        Parameters
        ----------
        n : int
            The number of rows, at least 1,024. That is also how often the loss is evaluated.
        level : float
            Between 0 and 1, such as 0.995.
        loss : callable, optional
            From a table of rows, such as ``rvs`` gives, to a vector. By default it is their sum.
        rng : int or numpy.random.Generator, optional
            The seed.
        progress : bool, optional
            Whether to show a bar. By default a long call does, on a terminal or in a notebook.
        """
        return weighted_rows(self._transform, n, level, loss, rng)

    @shows_progress
    def exceedance(
        self,
        threshold: float,
        *,
        loss: Callable[[HeldT], Any] | None = None,
        rtol: float | None = None,
        max_evaluations: int = USUAL_BUDGET,
        rng: Seed = None,
        progress: bool | None = None,
    ) -> Exceedance:
        """Return the chance that the loss is above a threshold, down to about 1e-10.

        Parameters
        ----------
        threshold : float
            A loss above this is a failure.
        loss : callable, optional
            From a table of rows, such as ``rvs`` gives, to a vector. By default it is their sum.
            One that rises toward failure is found with fewer rows than one of zeros and ones.
        rtol : float, optional
            The relative standard error to reach. By default 1% is aimed at, and 5% accepted.
        max_evaluations : int
            The most rows to give the loss, at least 2,000.
        rng : int or numpy.random.Generator, optional
            The seed.
        progress : bool, optional
            Whether to show a bar. By default a long call does, on a terminal or in a notebook.
        """
        return exceedance_of(self._transform, threshold, loss, rtol, max_evaluations, rng)

    def from_normal(self, z: Sample) -> ArrayOrFrame:
        """Map normals to the risks. A point beyond what a marginal's tail shows is refused.

        Parameters
        ----------
        z : (d,) or (n, d) array_like, Series, dict or DataFrame
            Independent standard normals: one point, or a row for each.
        """
        points = self._read(z, "z")
        return points.like(self._transform.values(points.columns), self._risks.labels)

    def to_normal(self, x: Sample) -> ArrayOrFrame:
        """Map values to independent standard normals.

        This is the Rosenblatt transform, which ``from_normal`` undoes. An atom maps to the middle
        of its probability, so the result is exactly normal only for continuous marginals.

        Parameters
        ----------
        x : (d,) or (n, d) array_like, Series, dict or DataFrame
            Values of the risks: one point, or a row for each. Labelled ones are matched by name.
        """
        points = self._read(x, "x")
        return points.like(self._transform.normals(points.columns), self._risks.labels)

    def jacobian(self, z: Sample) -> Floats:
        """Return the derivative of ``from_normal(z)[i]`` in ``z[k]``, at ``[i, k]`` of an array.

        For ``(n, d)`` points that is ``(n, d, d)``. No marginal may have atoms, unless constant.

        Parameters
        ----------
        z : (d,) or (n, d) array_like, Series, dict or DataFrame
            Independent standard normals: one point, or a row for each.
        """
        points = self._read(z, "z")
        check_size(points.columns.shape[1], self._risks.d**2, copies=1)
        jacobians = self._transform.jacobians(points.columns)
        return jacobians[0] if points.is_one else jacobians

    def logpdf(self, x: Sample) -> Numbers:
        """Return the log of the joint density: a float for one point, and an array for ``(n, d)``.

        It is minus infinity outside the support. No marginal may have atoms.

        Parameters
        ----------
        x : (d,) or (n, d) array_like, Series, dict or DataFrame
            Values of the risks: one point, or a row for each. Labelled ones are matched by name.
        """
        points = self._read(x, "x")
        logs = self._transform.log_densities(points.columns)
        return float(logs[0]) if points.is_one else logs

    def pdf(self, x: Sample) -> Numbers:
        """Return the joint density. No marginal may have atoms.

        Parameters
        ----------
        x : (d,) or (n, d) array_like, Series, dict or DataFrame
            Values of the risks: one point, or a row for each. Labelled ones are matched by name.
        """
        return np.exp(self.logpdf(x))

    @shows_progress
    def cdf(self, x: Sample, *, tol: float | None = None, progress: bool | None = None) -> Numbers:
        """Return the probability that all risks are at most ``x``.

        The relative error, however small the probability, is within ``tol``, or else a
        ``ConvergenceWarning`` gives its size. The same point always gives the same result.
        ``1 - cdf``, the chance that some risk is above, is good to 0.5% down to about 1e-13, or
        under another library's copula 1e-7.

        Parameters
        ----------
        x : (d,) or (n, d) array_like, Series, dict or DataFrame
            One point, or a row for each. An entry of infinity leaves its risk out.
        tol : float, optional
            The relative error to reach. By default 0.01% is aimed at, and 0.5% passes in silence.
        progress : bool, optional
            Whether to show a bar. By default a long call does, on a terminal or in a notebook.
        """
        return self._joint_probabilities(x, -1, tol)

    @shows_progress
    def sf(self, x: Sample, *, tol: float | None = None, progress: bool | None = None) -> Numbers:
        """Return the probability that all risks are above ``x``. For several, not ``1 - cdf``.

        Parameters
        ----------
        x : (d,) or (n, d) array_like, Series, dict or DataFrame
            One point, or a row for each. An entry of minus infinity leaves its risk out.
        tol : float, optional
            The relative error to reach. By default 0.01% is aimed at, and 0.5% passes in silence.
        progress : bool, optional
            Whether to show a bar. By default a long call does, on a terminal or in a notebook.
        """
        return self._joint_probabilities(x, 1, tol)

    def _joint_probabilities(self, x: Sample, side: int, tol: float | None) -> Numbers:
        points = read_points(x, "x", self._risks.d, self._risks.labels, are_limits=True)
        chances = joint_probabilities(self._risks, self._transform.law, points.columns, side, tol)
        return float(chances[0]) if points.is_one else chances

    def given(self, values: Mapping[Any, float] | Series) -> Self:
        """Return the law of the other risks, given the values of some continuous ones.

        The result's ``achieved`` is its latent matrix. Under a family with one parameter, that
        stays what it was before.

        Parameters
        ----------
        values : dict or Series
            From a risk's label to its value. Risks without labels go by position.
        """
        vector = Vector.of(values, "values")
        if vector.labels.names is None:
            raise TypeError(f"values must be a dict from label to value; got {values!r:.100}.")
        names = self._risks.labels.names or tuple(range(self._risks.d))
        places = find_names(vector.labels.names, names)
        known = {}
        numbers = np.ravel(vector.values)
        for label, place, value in zip(vector.labels.names, places, numbers, strict=True):
            if place is None or names.count(names[place]) > 1:
                raise ValueError(f"values names {label!r}, but the risks are {a_few(names)}.")
            known[place] = float(value)
        if len(known) == self._risks.d:
            raise ValueError("values fixes every risk, so there is no law left. Leave one out.")
        parts = self._transform.given(known)
        others = object.__new__(type(self))
        others._keep(parts, "latent", parts.latent)
        return others

    def _read(self, values: Any, name: str) -> Points:
        return read_points(values, name, self._risks.d, self._risks.labels)
