"""NORTA, "normal to anything": marginals joined by the Gaussian copula that gives a correlation.

Each risk is ``quantile(Phi(Z))`` for a standard normal score Z. That map changes correlations, so
the scores need a *latent* matrix of their own, which ``latent/solve.py`` finds. The method is
due to Cario and Nelson (1997); we follow the account in Xiao (2015, section 3).
"""

from __future__ import annotations

from typing import cast, overload

from .._input.non_data import is_fit
from .._input.options import Kind
from .._input.types import (
    FrameT,
    HasCopula,
    HeldT,
    Laws,
    Matrix,
    NamedLaws,
    PandasFrame,
    UnnamedLaws,
)
from .._runtime.progress import shows_progress
from .._storage import public
from .distribution import JointDistribution


class _Default(str):
    """A word that can be told from the same one given by the user."""


PEARSON = cast(Kind, _Default("pearson"))


@public
class Norta(JointDistribution[HeldT]):
    """The ``JointDistribution`` with a Gaussian copula, and by default a Pearson correlation.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        A number among them is a constant, which has no correlation with the others.
    corr : float, or (d, d) array_like or DataFrame, or CopulaFit
        The correlation of the law. A fit must be Gaussian, and is read as latent.
    kind : {"pearson", "spearman", "kendall", "latent"}
        What ``corr`` is. Pearson's needs finite variances, and Kendall's marginals that seldom tie.
    repair : bool
        Even a valid target can need a latent matrix that is indefinite. If True, the nearest
        valid one is used, with a warning. Otherwise that is an error.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    See Also
    --------
    JointDistribution, sample_matched, latent_correlation

    References
    ----------
    Q. Xiao (2015), arXiv:1508.06433, section 3.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> model = nd.Norta([stats.norm(), stats.lognorm(1)], 0.5)
    >>> round(float(model.latent[0, 1]), 7)
    0.6554162
    >>> model.rvs(1000, rng=1).shape
    (1000, 2)
    """

    @overload
    def __init__(
        self: Norta[PandasFrame],
        marginals: NamedLaws,
        corr: Matrix | HasCopula,
        *,
        kind: Kind = PEARSON,
        repair: bool = False,
        progress: bool | None = None,
    ) -> None: ...
    @overload
    def __init__(
        self: Norta[FrameT],
        marginals: FrameT | UnnamedLaws,
        corr: Matrix | HasCopula,
        *,
        kind: Kind = PEARSON,
        repair: bool = False,
        progress: bool | None = None,
    ) -> None: ...
    @shows_progress
    def __init__(
        self,
        marginals: Laws,
        corr: Matrix | HasCopula,
        *,
        kind: Kind = PEARSON,
        repair: bool = False,
        progress: bool | None = None,
    ) -> None:
        if is_fit(corr) and not corr.copula._has_normal_scores:
            raise ValueError(
                f"Norta has the Gaussian copula, but corr is a fit of {corr.copula!r}. Use "
                "JointDistribution(marginals, fit)."
            )
        if kind is PEARSON:
            kind = "latent" if is_fit(corr) else "pearson"
        super().__init__(marginals, corr, kind=kind, repair=repair)  # type: ignore[arg-type]
