"""Giving an existing sample a dependence, by reordering it."""

from typing import Any

import numpy as np

from .._input.blocks import read_blocks
from .._input.labels import Labels
from .._input.options import Seed
from .._input.table import Use, as_table
from .._kernels.compiler import Floats
from .._runtime.columns import argsort_columns, row_totals
from ..correlation.convert import latent_factor
from ..correlation.copulas import Copula
from .reference import Reference


def _correlated_scores(
    shape: tuple[int, int],
    labels: Labels,
    corr: Any,
    kind: str,
    scores: Any,
    copula: Copula | None,
    rng: np.random.Generator,
) -> Floats:
    if kind in ("spearman", "kendall") and not (isinstance(scores, str) and scores == "normal"):
        raise ValueError(
            f"kind={kind!r} can be delivered only with scores='normal'. Use kind='latent', or "
            "match_correlation for a Spearman target."
        )
    latent, lower = latent_factor(corr, kind, copula, shape[0], labels)
    reference = Reference.from_scores(scores, shape, labels, copula, rng)
    return reference.correlated(latent, lower, out=reference.independent)


def iman_conover(
    samples: Any,
    corr: Any,
    *,
    kind: str = "latent",
    scores: Any = "normal",
    copula: Copula | None = None,
    rng: Seed = None,
) -> Any:
    """Reorder each column of a sample so that the columns have a given correlation.

    Parameters
    ----------
    samples : (n, d) array_like or DataFrame
        A row for each scenario, with n > d. The order within its columns does not matter.
    corr : float, or (d, d) array_like or DataFrame
        One number for all pairs, a matrix, or one triangle with the rest NaN. A labelled matrix
        is matched to labelled columns by name.
    kind : {"latent", "spearman", "kendall"}
        What ``corr`` is. "latent" is the correlation of the scores, which they get exactly. The
        rank correlations are met up to sampling error, in columns without ties.
    scores : {"normal", "uniform", "exponential"}, marginal, or (n, d) array_like
        Their law shapes the dependence. A matrix is used as given, without a shuffle.
    copula : StudentT, Laplace or Elliptical, optional
        Gaussian by default.
    rng : int or numpy.random.Generator, optional
        The seed of the shuffles.

    Returns
    -------
    (n, d) ndarray or DataFrame
        Each column is a permutation of its input, in the same dtype. Rows are in random order,
        so any subset of them is a fair sample.

    Examples
    --------
    >>> x = nd.discretize([stats.lognorm(1), stats.gamma(2)], 100_000)
    >>> y = nd.iman_conover(x, 0.6, kind="spearman", rng=1)
    >>> round(float(stats.spearmanr(y).statistic), 2)
    0.6
    """
    table, rng = as_table(samples, "samples", Use.RANKS), np.random.default_rng(rng)
    reference = _correlated_scores(
        (table.d, table.n), table.labels, corr, kind, scores, copula, rng
    )
    return table.reordered_like(reference)


def reorder_like(samples: Any, reference: Any) -> Any:
    """Reorder each column of a sample to have the ranks of the same column of a reference.

    Parameters
    ----------
    samples, reference : (n, d) or (n,) array_like, DataFrame or Series
        Labelled columns are matched by name, and rows by position. Of two equal values in the
        reference, the earlier counts as the smaller.

    Returns
    -------
    ndarray, DataFrame or Series
        Like ``samples``, each column a permutation of its input.

    Examples
    --------
    >>> nd.reorder_like([10, 20, 30], [0.5, 0.9, 0.1])
    array([20, 30, 10])
    """
    table = as_table(samples, "samples", Use.RANKS, vector=True)
    ranks = as_table(reference, "reference", Use.RANKS, vector=True)
    ranks.comparable()
    return table.reordered_like(
        ranks.aligned("reference", table.d, table.n, table.labels, "samples")
    )


def reorder_blocks(
    blocks: Any,
    corr: Any,
    *,
    kind: str = "latent",
    copula: Copula | None = None,
    rng: Seed = None,
) -> Any:
    """Move whole rows of each block so that the blocks' totals have a given correlation.

    The dependence inside each block is kept. To build a hierarchy from the bottom up, join the
    results into one block and repeat.

    Parameters
    ----------
    blocks : sequence or dict of samples
        Each is ``(n, d_k)`` or ``(n,)``. The keys of a dict, or the names of Series, are
        matched to a labelled ``corr``.
    corr, kind, copula, rng
        As in ``iman_conover``, for the totals.

    Returns
    -------
    list or dict of samples
        pandas blocks get a fresh index, so that joining them does not undo the moves.

    Examples
    --------
    >>> motor, fire = nd.reorder_blocks([[[1, 2], [5, 6], [3, 4]], [30, 10, 20]], 1.0, rng=0)
    >>> sorted(zip(motor.sum(axis=1).tolist(), fire.tolist()))
    [(3, 10), (7, 20), (11, 30)]
    """
    given = read_blocks(blocks)
    labels, tables = given.labels, given.tables
    lengths = [table.n for table in tables]
    if len(set(lengths)) != 1:
        raise ValueError(f"blocks must hold samples with one number of rows; got {lengths}.")
    shape, rng = (len(tables), lengths[0]), np.random.default_rng(rng)
    targets = argsort_columns(_correlated_scores(shape, labels, corr, kind, "normal", copula, rng))
    moved = []
    for table, target in zip(tables, targets, strict=True):
        shuffle = rng.permutation(table.n)  # so that the input's order breaks no ties
        columns = table.comparable() if table.d == 1 else table.columns
        totals = row_totals(columns, "A block")[shuffle]
        rows = np.empty_like(shuffle)
        rows[target] = shuffle[argsort_columns(totals[np.newaxis])[0]]
        moved.append(table.source.take_rows(rows))
    return given.packed(moved)
