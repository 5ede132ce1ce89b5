"""Correlating the totals of groups of risks, by moving each group's rows as wholes."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np

from .._arrays import Floats, Integers
from .._input.blocks import read_blocks
from .._input.fingerprint import fingerprint
from .._input.labels import Labels
from .._input.options import CopulaKind
from .._input.table import Use, as_table
from .._input.types import KeyT, Lists, Matrix, Sample, Seed, TableT
from .._runtime.columns import orders_at_random, orders_of, row_totals
from .._runtime.draws import draw_seeds, keyed_seed
from .._runtime.progress import shows_progress
from ..correlation.copulas.base import Copula
from ..correlation.hierarchy import Hierarchy, Leaf, Node, placed
from .iman_conover import correlated_scores

By: TypeAlias = Hashable | list[Any] | Mapping[Any, Hashable]  # a column, or one for each block


def _moves(
    keys: Floats,
    labels: Labels,
    corr: Any,
    kind: str,
    copula: Copula | None,
    repair: bool,
    rng: np.random.Generator,
) -> Integers:
    """Return the rows to take from each block, so that their keys have the correlation."""
    reference = correlated_scores(keys, labels, corr, kind, "normal", copula, repair, rng)
    moves = np.empty(keys.shape, dtype=np.int64)
    sources = orders_at_random(keys.copy(), rng)  # so that the input's order breaks no ties
    for rows, own_sources, targets in zip(moves, sources, orders_of(reference), strict=True):
        rows[targets] = own_sources
    return moves


@overload
def reorder_blocks(
    blocks: Mapping[KeyT, TableT | Lists],
    corr: Matrix,
    *,
    kind: CopulaKind = "latent",
    copula: Copula | None = None,
    repair: bool = False,
    by: By = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> dict[KeyT, TableT]: ...
@overload
def reorder_blocks(
    blocks: Sequence[TableT | Lists],
    corr: Matrix,
    *,
    kind: CopulaKind = "latent",
    copula: Copula | None = None,
    repair: bool = False,
    by: By = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> list[TableT]: ...
@overload
def reorder_blocks(
    blocks: Mapping[Any, Sample] | Sequence[Sample],
    corr: Matrix,
    *,
    kind: CopulaKind = "latent",
    copula: Copula | None = None,
    repair: bool = False,
    by: By = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Any: ...  # blocks of several kinds
@shows_progress
def reorder_blocks(
    blocks: Mapping[Any, Sample] | Sequence[Sample],
    corr: Matrix,
    *,
    kind: CopulaKind = "latent",
    copula: Copula | None = None,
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
    corr, kind, copula, repair, rng
        As in ``iman_conover``, for the totals.
    by : label or position of a column, or a list or dict with one for each block, optional
        Rank a block on this column instead of its total. Its other columns ride along, and may
        hold anything. None, or a block that the dict leaves out, means the total.
    progress : bool, optional
        As in ``rearrange``.

    Returns
    -------
    list or dict of samples
        pandas blocks get a fresh index, so that joining them does not undo the moves.

    See Also
    --------
    reorder_hierarchy, iman_conover

    Examples
    --------
    >>> motor, fire = nd.reorder_blocks([[[1, 2], [5, 6], [3, 4]], [30, 10, 20]], 1.0, rng=0)
    >>> sorted(zip(motor.sum(axis=1).tolist(), fire.tolist()))
    [(3, 10), (7, 20), (11, 30)]
    """
    given = read_blocks(blocks, by)
    rng = np.random.default_rng(rng)
    moves = _moves(given.keys, given.labels, corr, kind, copula, repair, rng)
    pairs = zip(given.containers, moves, strict=True)
    return given.packed([container.take_rows(rows) for container, rows in pairs])


class _Joined(NamedTuple):
    """A part of a tree whose rows are in their final order among themselves."""

    totals: Floats
    moves: list[tuple[Integers, "_Joined"]]  # the rows that it takes from each of its own parts
    column: int | None = None  # if it is just one


def _joined(part: Node | Leaf, columns: Floats, repair: bool, entropy: list[int]) -> _Joined:
    if isinstance(part, Leaf):
        return _Joined(columns[part.column], [], part.column)
    inner = [_joined(each, columns, repair, entropy) for each in part.parts]
    keys = np.array([each.totals for each in inner])
    rng = np.random.default_rng(keyed_seed(entropy, fingerprint(part.path)))
    with part.named_in_errors():
        moves = _moves(keys, part.labels, part.matrix, part.kind, part.copula, repair, rng)
    for own_keys, rows in zip(keys, moves, strict=True):
        own_keys[:] = own_keys[rows]
    return _Joined(row_totals(keys, "samples"), list(zip(moves, inner, strict=True)))


def _rows_of_columns(joined: _Joined, rows: Integers) -> dict[int, Integers]:
    """Follow some rows of a part down to those of its columns, which take the moves' place."""
    if joined.column is not None:
        return {joined.column: rows}
    found: dict[int, Integers] = {}
    for own_rows, inner in joined.moves:
        own_rows[:] = own_rows[rows]
        found |= _rows_of_columns(inner, own_rows)
    return found


@shows_progress
def reorder_hierarchy(
    samples: TableT | Lists,
    hierarchy: Hierarchy,
    *,
    repair: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> TableT:
    """Reorder a sample so that, in each group of a tree, the parts' totals have its correlation.

    It works from the bottom up. Each group moves the rows of its parts as wholes, so it keeps the
    dependence inside them.

    Parameters
    ----------
    samples : (n, d) array_like or DataFrame
    hierarchy : Hierarchy
        It must use each column once.
    repair : bool
        As in ``iman_conover``.
    rng : int or numpy.random.Generator, optional
        Each group draws from a stream that depends only on this seed and on its name in the tree.
        So a change to one group leaves the rows inside the groups beside it together as they were.
    progress : bool, optional
        As in ``rearrange``.

    Returns
    -------
    (n, d) ndarray or DataFrame
        Each column is a permutation of its input, in the same dtype.

    See Also
    --------
    Hierarchy, reorder_blocks, allocate_capital

    Examples
    --------
    >>> risks = nd.discretize(dict.fromkeys(["fire", "storm", "equity"], stats.norm()), 10_000)
    >>> claims = nd.Hierarchy(["fire", "storm"], 0.8)
    >>> tree = nd.Hierarchy({"claims": claims, "market": "equity"}, 0.3)
    >>> years = nd.reorder_hierarchy(risks, tree, rng=1)
    >>> print(f"{years.equity.corr(years.fire + years.storm):.2f}")
    0.30
    """
    if not isinstance(hierarchy, Hierarchy):
        raise TypeError(
            f"hierarchy must be a Hierarchy; got {type(hierarchy).__name__}. For one matrix of "
            "all the columns, use iman_conover."
        )
    table = as_table(samples, "samples", Use.SUMS, copies=5)
    top = placed(hierarchy, "hierarchy", table.d, table.labels, "samples")
    entropy = draw_seeds(np.random.default_rng(rng), 2).tolist()
    joined = _joined(top, table.columns, repair, entropy)
    rows = _rows_of_columns(joined, np.arange(table.n))
    for j, column in enumerate(table.columns):
        column[:] = column[rows[j]]
    return table.container.rebuilt(table.columns, {j: rows[j] for j in table.originals})
