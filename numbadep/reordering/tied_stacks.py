"""The latent matrices that give a stack of samples with ties their rank correlations.

Each sample has its own ties, and so its own latent matrix. ``latent/solve.py`` finds one in some
milliseconds. Spearman's curves under the Gaussian copula are Hermite series, whose terms follow
from the atoms by a table. So those are made here for many samples at once. Any other curves come
from a pilot, which only samples with the same ties can share.
"""

import functools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from .._arrays import Flags, Floats, Integers
from .._input.labels import NO_LABELS
from .._kernels.dependence.hermite import BLOCK, solve_pairs
from .._runtime.threads import Team
from ..copulas.base import Copula
from ..latent.solve import TiedRisks, curves_of_sample
from ..marginals.profile import density
from ..marginals.tails.precision import FAR
from ..marginals.ties import HARMLESS_PAIRS, HARMLESS_TRIPLES, SMALL_ATOM, Ties

TERMS = (48, 192)  # of a Hermite series: what usually does, and the most
LEFT_OUT = 2e-11  # a latent value to the power of the terms, which bounds all further ones
NEWTON_STEPS = 5  # that a pair usually takes


class _Atoms(NamedTuple):
    """An atom takes the ranks from ``start`` up to ``stop`` in one of all the samples' columns."""

    columns: Integers
    starts: Integers
    stops: Integers

    @classmethod
    def of(cls, begins_a_run: Flags) -> Self:
        n = begins_a_run.shape[-1]
        firsts = np.flatnonzero(begins_a_run)
        lengths = np.diff(firsts, append=begins_a_run.size)
        is_atom = lengths > max(1, SMALL_ATOM * n)
        owners, starts = np.divmod(firsts[is_atom], n)
        return cls(owners, starts, starts + lengths[is_atom])


@functools.lru_cache(maxsize=len(TERMS))
def _hermite_table(n: int, terms: int) -> Floats:
    """At the score of each i / n, return the H[k] times the density, and then their integrals.

    Those integrals are against the density once more, and follow by parts from one another.
    """
    scores = special.ndtri(np.arange(n + 1) / n).clip(-FAR, FAR)
    heights, areas = np.zeros((2, terms + 1, n + 1))  # the last row stands for degree -1
    heights[0] = density(scores)
    areas[0] = special.ndtr(math.sqrt(2) * scores) / (2 * math.sqrt(math.pi))
    for k in range(1, terms):
        root, last_root = math.sqrt(k), math.sqrt(k - 1)
        heights[k] = (scores * heights[k - 1] - last_root * heights[k - 2]) / root
        areas[k] = -(heights[0] * heights[k - 1] + last_root * areas[k - 2]) / (2 * root)
    return np.hstack([heights, areas])[:terms].T.copy()


def _rank_series(atoms: _Atoms, count: int, n: int, terms: int) -> Floats:
    """Return the Hermite series of the standardised mid-ranks of so many columns.

    A rank rises with the normal density. Over an atom it stays level, and jumps at each end.
    """
    from scipy.sparse import csr_array

    table = _hermite_table(n, terms)
    masses = (atoms.stops - atoms.starts) / n
    ones = np.ones_like(masses)
    weights = np.concatenate([masses / 2, masses / 2, ones, -ones])
    places = np.concatenate([atoms.starts, atoms.stops, n + 1 + atoms.starts, n + 1 + atoms.stops])
    changes = csr_array((weights, (np.tile(atoms.columns, 4), places)), shape=(count, len(table)))
    series = changes @ table
    series += table[-1]  # that of a rank without ties
    series /= np.sqrt(np.arange(1, terms + 1))
    variances = (1 - np.bincount(atoms.columns, masses**3, count)) / 12
    series /= np.sqrt(variances)[:, np.newaxis]
    return series


def _by_series(atoms: _Atoms, targets: Floats, n: int) -> Floats:
    """Solve for Spearman targets under the Gaussian copula. NaN is where the series is too slow."""
    k, d, _ = targets.shape
    first, second = np.triu_indices(d, 1)
    offsets = d * np.arange(k)[:, np.newaxis]
    pairs = np.array([(offsets + first).ravel(), (offsets + second).ravel()])
    entries = np.empty((k, first.size))
    wanted = targets[:, first, second].ravel()
    for terms in TERMS:
        team = Team(math.ceil(entries.size / BLOCK), NEWTON_STEPS * BLOCK * terms)
        team.run(solve_pairs, _rank_series(atoms, k * d, n, terms), pairs, wanted, entries.ravel())
        entries[np.abs(entries) > LEFT_OUT ** (1 / terms)] = np.nan
        if not np.isnan(entries).any():
            break
    latent = np.ones((k, d, d))
    latent[:, first, second] = latent[:, second, first] = entries
    return latent


def latents_for_ties(
    given: Floats, targets: Floats, untied: Floats, kind: str, copula: Copula
) -> Floats:
    """Return a matrix for each of ``(k, n, d)`` samples, with NaN where a plain call must decide.

    The ``targets``, and the matrices that give those to ``untied`` samples, are one or k.
    """
    k, n, d = given.shape
    ascending = np.sort(np.ascontiguousarray(given.mT))
    begins_a_run = np.ones((k, d, n), dtype=bool)
    begins_a_run[..., 1:] = ascending[..., 1:] != ascending[..., :-1]
    atoms = _Atoms.of(begins_a_run)
    power, harmless = (2, HARMLESS_PAIRS) if kind == "kendall" else (3, HARMLESS_TRIPLES)
    chances = np.bincount(atoms.columns, ((atoms.stops - atoms.starts) / n) ** power, k * d)
    is_doubtful = (chances == 1) | np.isclose(chances, harmless)  # constant, or rounding decides
    matters = (chances > harmless) & ~is_doubtful
    latent = np.broadcast_to(untied, (k, d, d)).copy()
    is_tied = matters.reshape(k, d).any(axis=1)
    if kind == "spearman" and copula._has_normal_scores:
        telling = _Atoms._make(each[matters[atoms.columns]] for each in atoms)
        latent[is_tied] = _by_series(telling, np.broadcast_to(targets, latent.shape), n)[is_tied]
    elif is_tied[0] and (begins_a_run == begins_a_run[0]).all():
        ties = [Ties.of_column(column).if_they_matter(kind) for column in ascending[0]]
        curves = curves_of_sample(TiedRisks(ties, list(range(d)), NO_LABELS, n), kind, copula)
        latent[:] = [curves.latent(target) for target in targets]
    else:  # each sample then needs a pilot of its own
        latent[is_tied] = np.nan
    latent[is_doubtful.reshape(k, d).any(axis=1)] = np.nan
    return latent
