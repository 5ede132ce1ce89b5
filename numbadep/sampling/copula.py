"""Samples drawn from marginals and a copula."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from .._input.options import Seed, as_count, check_choice
from .._kernels.compiler import Floats
from .._runtime.columns import match_columns, normal_columns
from .._runtime.memory import check_size
from ..correlation.convert import latent_factor
from ..correlation.copulas import Copula, check_copula
from ..correlation.latent import refuse_ties, solve_latent
from ..marginals.interpolant import SCORE_LIMIT, Map, score_map
from ..marginals.reading import as_marginals
from ..marginals.risks import Marginals
from .reference import Reference

SAMPLERS = ("random", "lhs", "sobol")
SOBOL_BITS = 32


def _stratified_scores(d: int, n: int, rng: np.random.Generator) -> Floats:
    """Return ascending normal scores, one from each of ``n`` equally likely cells."""
    return special.ndtri((np.arange(n) + rng.random((d, n))) / n).clip(-SCORE_LIMIT, SCORE_LIMIT)


def _independent_scores(sampler: str, d: int, n: int, rng: np.random.Generator) -> Floats:
    if sampler != "sobol":
        return normal_columns(d, n, rng)
    from scipy.stats import qmc

    engine = qmc.Sobol(d, bits=SOBOL_BITS, rng=rng)
    # In two parts, since SciPy warns of a first draw that is no power of two.
    points = np.vstack([engine.random(1), engine.random(n - 1)]).T.copy()
    points += rng.random((d, n)) * 2.0**-SOBOL_BITS  # off the lattice, which includes zero
    return special.ndtri(points).clip(-SCORE_LIMIT, SCORE_LIMIT)


@dataclass(frozen=True)
class CopulaDraw:
    """The random numbers of one sample, which can be given any latent correlation."""

    reference: Reference
    to_scores: Map | None  # from a coordinate of the copula to a normal score
    strata: Floats | None  # a Latin hypercube's scores, which take the copula's ranks
    to_values: list[Map]

    @classmethod
    def of(cls, risks: Marginals, n: Any, copula: Copula | None, sampler: str, rng: Seed) -> Self:
        d, n, rng = risks.d, as_count(n, "n"), np.random.default_rng(rng)
        check_choice(sampler, "sampler", SAMPLERS)
        check_copula(copula)
        check_size(n, d, 4)
        if copula is not None and not copula._is_elliptical:
            raise ValueError(
                "A skewed Laplace copula is only available in iman_conover and match_correlation."
            )
        maps = [score_map(each, n * risks.index.count(k)) for k, each in enumerate(risks.distinct)]
        to_scores = None
        if copula is None or d == 1:
            reference = Reference(_independent_scores(sampler, d, n, rng))
        else:
            scores = _independent_scores(sampler, d + 1, n, rng)
            reference = Reference(scores[1:], scale=copula._scale(scores[0], scores[1:]))
            if sampler != "lhs":
                to_scores = copula._to_scores(d, n * d)
        strata = _stratified_scores(d, n, rng) if sampler == "lhs" else None
        return cls(reference, to_scores, strata, [maps[k] for k in risks.index])

    def columns(self, latent: Floats, lower: Floats, out: Floats) -> Floats:
        """Fill ``out``, which may be the reference's own numbers, with the sample's columns."""
        self.reference.correlated(latent, lower, out)
        if self.strata is not None:
            match_columns(self.strata, out)
        for column, to_values in zip(out, self.to_values, strict=True):
            column[:] = to_values(column if self.to_scores is None else self.to_scores(column))
        return out

    def sample(self, latent: Floats, lower: Floats) -> Floats:
        """Return the ``(n, d)`` sample, using up the random numbers."""
        return self.columns(latent, lower, self.reference.independent).T


def sample_copula(
    marginals: Any,
    corr: Any,
    n: int,
    *,
    kind: str = "latent",
    copula: Copula | None = None,
    sampler: str = "random",
    rng: Seed = None,
) -> Any:
    """Draw a sample from marginals that are joined by a copula.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        Slow quantile functions are interpolated, to 1e-9 of the value or of the interquartile
        range, whichever is larger. Discrete ones stay exact.
    corr : float, or (d, d) array_like or DataFrame
        The correlation of the law. A sample has it up to sampling error; see ``sample_matched``.
    n : int
        The number of rows.
    kind : {"latent", "spearman", "kendall", "pearson"}
        What ``corr`` is. "pearson", and "spearman" for marginals with atoms, go through ``Norta``
        and need the Gaussian copula.
    copula : StudentT, symmetric Laplace or Elliptical, optional
        Gaussian by default.
    sampler : {"random", "lhs", "sobol"}
        Independent rows; a Latin hypercube, in which every column has one value from each of n
        equally likely cells; or scrambled Sobol points, which are best if n is a power of two.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    (n, d) ndarray or DataFrame
        Float64, labelled if ``marginals`` is.

    Examples
    --------
    >>> risks = {"fire": stats.gamma(2), "storm": stats.pareto(3)}
    >>> sample = nd.sample_copula(risks, 0.5, 100_000, kind="kendall", copula=nd.StudentT(4), rng=1)
    >>> round(float(stats.kendalltau(sample.fire, sample.storm).statistic), 2)
    0.5
    """
    risks = as_marginals(marginals)
    if copula is None:
        latent, lower, _ = solve_latent(risks, corr, kind, may_repair=False)
    else:
        latent, lower = latent_factor(corr, kind, copula, risks.d, risks.labels)
        if kind != "latent":
            way_out = "Use kind='latent', the Gaussian copula, or match_correlation."
            refuse_ties(risks.distinct, f"kind={kind!r} with this copula", way_out)
    draw = CopulaDraw.of(risks, n, copula, sampler, rng)
    return risks.labels.on_columns(draw.sample(latent, lower))
