"""Samples drawn from marginals and a copula.

Correlated normal scores are turned into each marginal's quantiles (Komelj, algorithm 1). Another
copula first gives its own coordinates, which are mapped to normal scores. A Latin hypercube keeps
only their ranks, and gives those to one score from each of n equally likely cells.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self, get_args, overload

import numpy as np
from scipy import special

from .._arrays import Floats
from .._input.options import (
    KindOrTheta,
    Sampler,
    as_count,
    check_choice,
)
from .._input.types import (
    Dependence,
    Frame,
    FrameT,
    Laws,
    NamedLaws,
    OutsideCopula,
    PandasFrame,
    Seed,
    UnnamedLaws,
)
from .._runtime.columns import match_columns
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress
from ..copulas.base import Copula
from ..copulas.convert import check_kind, read_dependence
from ..copulas.families import as_copula
from ..copulas.gaussian import GAUSSIAN
from ..copulas.laws.base import ScoreLaw
from ..copulas.reference import Reference, copy_to_partners, independent_scores
from ..latent.solve import TiedRisks, find_latent
from ..marginals.interpolant import Map, score_maps
from ..marginals.reading import as_marginals
from ..marginals.risks import Marginals
from ..marginals.tails.precision import SCORE_LIMIT
from ..marginals.ties import NO_TIES, Ties, ties_of_marginals

DRAW_COPIES = 4  # the memory that a draw takes, in samples

SAMPLERS = get_args(Sampler)


def _stratified_scores(d: int, n: int, rng: np.random.Generator) -> Floats:
    """Return ascending normal scores, one from each of ``n`` equally likely cells."""
    below = (np.arange(n) + rng.random((d, n))) / n
    return special.ndtri(below).clip(-SCORE_LIMIT, SCORE_LIMIT)


def drawable(copula: object, risks: Marginals) -> Copula:
    """Return the copula in the order of the risks."""
    return as_copula(copula)._for_columns(risks.d, risks.labels)


def drawn_scores(law: ScoreLaw, n: Any, sampler: str, rng: Seed) -> Floats:
    """Return ``(d, n)`` normal scores that have this law."""
    n = as_count(n, "n")
    check_choice(sampler, "sampler", SAMPLERS)
    check_size(n, law.normals, copies=4)
    rng = np.random.default_rng(rng)
    scores = law.scores(independent_scores(sampler, law.normals, n, rng))
    if sampler == "lhs":
        first_row = scores[:, 0].copy()
        match_columns(_stratified_scores(law.d, n, rng), scores)
        # Partners, whose scores are equal but for their sign, share their place in each cell too.
        are_partners = np.abs(first_row[:, np.newaxis]) == np.abs(first_row)
        copy_to_partners(scores, are_partners * np.sign(np.outer(first_row, first_row)))
    return scores


@dataclass(frozen=True)
class CopulaDraw:
    """The random numbers of one sample, which can be given any latent correlation."""

    reference: Reference
    strata: Floats | None  # a Latin hypercube's scores, which take the copula's ranks
    to_values: list[Map]

    @classmethod
    def of(cls, risks: Marginals, n: Any, copula: Copula, sampler: str, rng: Seed) -> Self:
        """Draw the random numbers. ``copula`` must have been through ``drawable``."""
        d = risks.d
        n = as_count(n, "n")
        rng = np.random.default_rng(rng)
        check_choice(sampler, "sampler", SAMPLERS)
        check_size(n, d, DRAW_COPIES)
        maps = score_maps(risks, n)
        reference = (copula if d > 1 else GAUSSIAN)._drawn_reference(d, n, sampler, rng)
        strata = _stratified_scores(d, n, rng) if sampler == "lhs" else None
        return cls(reference, strata, [maps[k] for k in risks.index])

    def columns(self, latent: Floats, lower: Floats, out: Floats) -> Floats:
        """Fill ``out``, which may be the reference's own numbers, with the sample's columns."""
        self.reference.correlated(latent, lower, out)
        if self.strata is not None:
            match_columns(self.strata, out)
            scale = self.reference.scale
            if scale is None or scale.ndim == 1:  # partners share their place in each cell, too
                copy_to_partners(out, latent)
        for j, column in enumerate(out):
            column[:] = self.to_values[j](self.reference.scores(j, column))
        return out

    def sample(self, latent: Floats, lower: Floats) -> Floats:
        """Return the ``(n, d)`` sample, using up the random numbers."""
        return self.columns(latent, lower, self.reference.independent).T

    def values_of(self, scores: Floats) -> Floats:
        """Return each marginal's values at its own row of ``(d, n)`` normal scores."""
        pairs = zip(self.to_values, scores, strict=True)
        return np.array([to_values(column) for to_values, column in pairs])


def _ties_that_matter(risks: Marginals, kind: str, copula: Copula) -> list[Ties]:
    if kind == "latent":
        return [NO_TIES] * len(risks.distinct)
    found = ties_of_marginals(risks.distinct)
    if kind == "spearman" and copula._has_normal_scores:  # here any ties can be allowed for exactly
        return found
    return [ties.if_they_matter(kind) for ties in found]


@overload
def sample_copula(
    marginals: NamedLaws,
    corr: Dependence,
    n: int,
    *,
    kind: KindOrTheta = "latent",
    copula: Copula | OutsideCopula | None = None,
    sampler: Sampler = "random",
    repair: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> PandasFrame: ...
@overload
def sample_copula(
    marginals: FrameT | UnnamedLaws,
    corr: Dependence,
    n: int,
    *,
    kind: KindOrTheta = "latent",
    copula: Copula | OutsideCopula | None = None,
    sampler: Sampler = "random",
    repair: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> FrameT: ...
@shows_progress
def sample_copula(
    marginals: Laws,
    corr: Dependence,
    n: int,
    *,
    kind: KindOrTheta = "latent",
    copula: Copula | OutsideCopula | None = None,
    sampler: Sampler = "random",
    repair: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> Frame | Floats:
    """Draw a sample from marginals that are joined by a copula.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        Slow quantile functions are interpolated, to 1e-9 of the value or of the interquartile
        range, whichever is larger. Discrete ones stay exact.
    corr : float, or (d, d) array_like or DataFrame, or CopulaFit
        The correlation of the law. A sample has it up to sampling error; see ``sample_matched``.
    n : int
        The number of rows.
    kind : {"latent", "spearman", "kendall", "pearson", "parameter"}
        What ``corr`` is. Rank correlations allow for atoms. "pearson" needs finite variances.
        "parameter" is the theta of ``Gumbel``, ``Clayton`` or ``Frank``.
    copula : copula, optional
        Gaussian by default, or that of a fit.
        One of pyvinecopulib or OpenTURNS takes None as ``corr``.
    sampler : {"random", "lhs", "sobol"}
        Independent rows; a Latin hypercube, in which every column has one value from each of n
        equally likely cells; or scrambled Sobol points, which are best if n is a power of two.
    repair : bool
        If the latent matrix is indefinite, or ties put a rank correlation out of reach, come as
        near as possible, with a warning that gives the miss. Otherwise that is an error.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    (n, d) ndarray or DataFrame
        Float64, labelled if ``marginals`` is.

    See Also
    --------
    iman_conover, sample_matched, Norta, fit_copula

    References
    ----------
    J. Komelj, an open problem on iteratively adjusting a copula's correlation matrix (ITERGENDEP),
    algorithm 1.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> risks = {"fire": stats.gamma(2), "storm": stats.pareto(3)}
    >>> sample = nd.sample_copula(risks, 0.5, 100_000, kind="kendall", copula=nd.StudentT(4), rng=1)
    >>> round(float(stats.kendalltau(sample.fire, sample.storm).statistic), 2)
    0.5
    """
    risks = as_marginals(marginals)
    n = as_count(n, "n")
    check_size(n, risks.d, DRAW_COPIES)  # before any long search for the latent matrix
    check_choice(kind, "kind", get_args(KindOrTheta))
    corr, kind, copula = read_dependence(corr, kind, copula)
    copula = drawable(copula, risks)
    if kind == "pearson":
        latent = find_latent(risks, corr, kind, repair, copula)
    else:
        check_kind(kind, copula)
        tied = TiedRisks(_ties_that_matter(risks, kind, copula), risks.index, risks.labels, n)
        latent = find_latent(tied, corr, kind, repair, copula)
    draw = CopulaDraw.of(risks, n, copula, sampler, rng)
    sample = draw.sample(latent.matrix, latent.lower)
    return risks.labels.on_columns(sample)
