"""Reordering a whole model: a tree of groups, from the bottom up."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Rows
from .._input.chosen_columns import columns_of, find_columns, find_leaders
from .._input.containers import Container
from .._input.fingerprint import fingerprint
from .._input.misread_rows import refuse_total_row
from .._input.sheets import as_sample
from .._input.table import Use, check_shape, read_table
from .._input.types import Columns, Lists, Seed, TableT
from .._runtime.columns import (
    match_columns,
    orders_at_random,
    orders_of,
    place_columns,
    row_totals,
    sorted_copy,
)
from .._runtime.draws import draw_seeds, keyed_seed
from .._runtime.progress import shows_progress
from ..copulas.hierarchy import Hierarchy, Leaf, Node, placed
from .blocks import paired_rows
from .iman_conover import correlated_scores


class _Joined(NamedTuple):
    """A part of a tree whose rows are in their final order among themselves."""

    totals: Floats
    moves: list[tuple[Rows, _Joined]]  # where each row of each of its own parts goes
    kept: list[int]  # its columns, if they stand in that order already


@dataclass(frozen=True)
class _Joiner:
    columns: dict[int, Floats]  # those in the tree, by their places in the sample
    fixed: set[int]
    traced: set[int]  # the columns whose rows must be known, and not only their new values
    repair: bool
    entropy: list[int]

    def joined(self, part: Node | Leaf) -> _Joined:
        if isinstance(part, Leaf):
            return _Joined(self.columns[part.column], [], part.columns)
        inner = [self.joined(each) for each in part.parts]
        keys = np.array([each.totals for each in inner])
        if part.is_kept:
            return _Joined(row_totals(keys, "samples"), [], part.columns)
        fixed = [k for k, each in enumerate(part.parts) if self.fixed.intersection(each.columns)]
        rng = np.random.default_rng(keyed_seed(self.entropy, fingerprint(part.path)))
        kind = "latent" if part.kind == "parameter" else part.kind
        options = kind, "normal", part.copula, self.repair, rng, fixed
        with part.named_in_errors():
            reference = correlated_scores(keys, part.labels, part.matrix, *options)
        has_only_leaves = all(isinstance(each, Leaf) for each in part.parts)
        if has_only_leaves and self.traced.isdisjoint(part.columns):
            for each, values in zip(inner, match_columns(keys, reference), strict=True):
                each.totals[:] = values  # a leaf's totals are its column
            return _Joined(row_totals(reference, "samples"), [], part.columns)
        targets = orders_of(reference)
        del reference
        moves = paired_rows(_fair_orders(keys, rng), targets)
        moves[fixed] = np.arange(keys.shape[1])
        totals = row_totals(place_columns(keys, moves), "samples")
        return _Joined(totals, list(zip(moves, inner, strict=True)), [])


def _fair_orders(keys: Floats, rng: np.random.Generator) -> Rows:
    """Let chance break any ties. Shuffling takes longer than sorting, so first look for one."""
    has_ties = any((column[1:] == column[:-1]).any() for column in sorted_copy(keys))
    return orders_at_random(keys.copy(), rng) if has_ties else orders_of(keys)


def _follow(joined: _Joined, ends: Rows, out: dict[int, Rows]) -> None:
    """Fill in where each column's rows end up, given where those of its part of the tree do."""
    for j in joined.kept:
        out[j][:] = ends
    for own_moves, inner in joined.moves:
        _follow(inner, ends.take(own_moves), out)


def _check_roles(top: Node, fixed: set[int], leaders: dict[int, int], sample: Container) -> None:
    in_tree = set(top.columns)
    twice = [sample.labels.of(j) for j in leaders if j in in_tree]
    if twice:
        raise ValueError(
            f"{', '.join(twice)} cannot both be in hierarchy and move along with another column. "
            "The keys of along are the columns that ride along."
        )
    if fixed and not fixed & in_tree:
        raise ValueError(
            "No fixed column is in hierarchy, so the risks would be independent of them all. Give "
            "at least one its place there."
        )


@shows_progress
def reorder_hierarchy(
    samples: TableT | Lists,
    hierarchy: Hierarchy,
    *,
    fixed: Columns = None,
    along: Mapping[Any, Hashable] | None = None,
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
        A row for each scenario, and a column for each risk.
    hierarchy : Hierarchy
        It must use each column once, but for those of ``along`` and any that are ``fixed``.
    fixed : label or position of a column, or a list of them, optional
        These stay in their rows, and so does each group that holds one. Between two such parts of a
        group the data decide the correlation, and a warning says if it is not the group's.
    along : dict, optional
        From a column to the one that it moves with, as in ``{"net": "gross"}``. Such a column is in
        no total, and may hold anything.
    repair : bool
        If a group's correlation cannot be met, come as near as possible, with a warning.
    rng : int or numpy.random.Generator, optional
        Each group draws from a stream that depends only on this seed and on its name in the tree.
        So a change to one group leaves the rows inside the groups beside it together as they were.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    (n, d) ndarray or DataFrame
        Each column is a permutation of its input, in the same dtype.

    See Also
    --------
    Hierarchy, reorder_blocks, allocate_capital

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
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
    sample = as_sample(samples, "samples")
    check_shape(sample, "samples", vector=False)
    leaders = find_leaders(sample, along, "samples")
    staying = {leaders.get(j, j) for j in find_columns(sample, fixed, "fixed", "samples")}
    top = placed(hierarchy, "hierarchy", sample.d, sample.labels, "samples", [*leaders, *staying])
    _check_roles(top, staying, leaders, sample)
    risks = sorted(top.columns)
    table = read_table(columns_of(sample, risks), "samples", Use.VALUES, vector=False, copies=5)
    refuse_total_row(table.columns, sample, sorted({*range(sample.d)} - {*risks}), "samples")
    entropy = draw_seeds(np.random.default_rng(rng), 2).tolist()
    traced = {*staying, *leaders.values(), *(risks[place] for place in table.originals)}
    by_place = dict(zip(risks, table.columns, strict=True))
    joined = _Joiner(by_place, staying, traced, repair, entropy).joined(top)
    as_given = np.arange(table.n, dtype=np.uint32)
    ends = np.empty((table.d, table.n), dtype=np.uint32)
    _follow(joined, as_given, dict(zip(risks, ends, strict=True)))
    del joined
    rows = {j: np.arange(table.n) for j in traced}
    for j in traced.intersection(risks):
        rows[j][ends[risks.index(j)]] = as_given
    rows |= {j: rows[leader] for j, leader in leaders.items()}
    columns = place_columns(table.columns, ends)
    if table.d < sample.d:
        columns = np.empty((sample.d, table.n))
        columns[risks] = table.columns
    return sample.rebuilt(columns, rows)
