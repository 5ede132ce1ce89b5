"""Correlating the totals of groups of risks, by moving each group's rows as wholes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias, overload

import numpy as np

from .._arrays import Rows
from .._input.blocks import read_blocks
from .._input.options import CopulaKindOrTheta
from .._input.types import Dependence, KeyT, Lists, OutsideCopula, Sample, Seed, TableT
from .._runtime.columns import orders_at_random, orders_of, place_columns
from .._runtime.progress import shows_progress
from ..copulas.base import Copula
from .iman_conover import correlated_scores

By: TypeAlias = Hashable | list[Any] | Mapping[Any, Hashable]  # a column, or one for each block


def paired_rows(these: Rows, those: Rows) -> Rows:
    """Return for each row the one of its rank in ``those``. Both are ``(d, n)`` orders."""
    return place_columns(those.astype(float), these).astype(np.uint32)


@overload
def reorder_blocks(
    blocks: Mapping[KeyT, TableT | Lists],
    corr: Dependence,
    *,
    kind: CopulaKindOrTheta = "latent",
    copula: Copula | OutsideCopula | None = None,
    repair: bool = False,
    by: By = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> dict[KeyT, TableT]: ...
@overload
def reorder_blocks(
    blocks: Sequence[TableT | Lists],
    corr: Dependence,
    *,
    kind: CopulaKindOrTheta = "latent",
    copula: Copula | OutsideCopula | None = None,
    repair: bool = False,
    by: By = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> list[TableT]: ...
@overload
def reorder_blocks(
    blocks: Mapping[Any, Sample] | Sequence[Sample],
    corr: Dependence,
    *,
    kind: CopulaKindOrTheta = "latent",
    copula: Copula | OutsideCopula | None = None,
    repair: bool = False,
    by: By = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Any: ...  # blocks of several kinds
@shows_progress
def reorder_blocks(
    blocks: Mapping[Any, Sample] | Sequence[Sample],
    corr: Dependence,
    *,
    kind: CopulaKindOrTheta = "latent",
    copula: Copula | OutsideCopula | None = None,
    repair: bool = False,
    by: By = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> list[Any] | dict[Any, Any]:
    """Move whole rows of each block so that the blocks' totals have a given correlation.

    The dependence inside each block is kept. For several levels, use ``reorder_hierarchy``.

    Parameters
    ----------
    blocks : sequence or dict of samples
        Each is ``(n, d_k)`` or ``(n,)``. The keys of a dict, or the names of Series, are
        matched to a labelled ``corr``.
    corr : float, or (d, d) array_like or DataFrame, or CopulaFit
        Between the blocks' totals: one number for all pairs, a matrix, or one triangle.
    kind : {"latent", "spearman", "kendall", "parameter"}
        What ``corr`` is: the correlation of the scores, or a rank correlation of the totals.
    copula : copula, optional
        That of the totals. Gaussian by default, or that of a fit.
        One of pyvinecopulib or OpenTURNS takes None as ``corr``.
    repair : bool
        If ``corr`` cannot be met, come as near as possible, with a warning that gives the miss.
    by : label or position of a column, or a list or dict with one for each block, optional
        Rank a block on this column instead of its total. Its other columns ride along, and may
        hold anything. None, or a block that the dict leaves out, means the total.
    rng : int or numpy.random.Generator, optional
        The seed of the shuffles.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    list or dict of samples
        pandas blocks get a fresh index, so that joining them does not undo the moves.

    See Also
    --------
    reorder_hierarchy, iman_conover

    Examples
    --------
    >>> import numbadep as nd
    >>> motor, fire = nd.reorder_blocks([[[1, 2], [5, 6], [3, 4]], [30, 10, 20]], 1.0, rng=0)
    >>> sorted(zip(motor.sum(axis=1).tolist(), fire.tolist()))
    [(3, 10), (7, 20), (11, 30)]
    """
    given = read_blocks(blocks, by)
    rng = np.random.default_rng(rng)
    options = kind, "normal", copula, repair, rng
    targets = orders_of(correlated_scores(given.keys, given.labels, corr, *options, fixed=[]))
    sources = orders_at_random(given.keys.copy(), rng)  # so that the input's order breaks no ties
    moves = paired_rows(targets, sources).astype(np.int64)
    pairs = zip(given.containers, moves, strict=True)
    return given.packed([container.take_rows(rows) for container, rows in pairs])
