"""Risks in a tree, where each node has a correlation between the totals of its parts."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .._arrays import Floats
from .._errors import CorrelationError
from .._input.arrays import as_floats, is_missing
from .._input.labels import (
    PANDAS,
    Labels,
    a_few,
    find_names,
    name_as_text,
    repeated_among,
    split_names,
)
from .._input.libraries import is_label, is_mapping
from .._input.matrices import as_label_list
from .._input.non_data import HoldsData, is_fit
from .._input.options import CopulaKindOrTheta
from .._input.types import ArrayOrFrame, Dependence, OutsideCopula
from .._storage import public
from ..correlation.matrix import read_correlation
from .base import Copula, Task
from .convert import check_kind, read_dependence

Path = tuple[Hashable, ...]  # the names on the way from the top of a tree


@public
class Hierarchy(HoldsData):
    """Risks in groups, with a correlation between the parts of each group.

    ``reorder_hierarchy``, ``standard_formula``, ``allocate_capital`` and
    ``correlation_sensitivity`` all take it.

    Parameters
    ----------
    parts : list or dict
        The labels of some columns, or their positions if they have none. Or a dict from the name
        of each part to a ``Hierarchy`` or to one column's label.
    corr : float, or (k, k) array_like or DataFrame, or CopulaFit, or None
        Between the totals of the parts. A labelled matrix is matched to their names, and may name
        more risks than these. None keeps the group as it stands: its rows stay together.
        With another library's copula, None means that this joins the parts, in their order.
    kind : {"latent", "spearman", "kendall", "parameter"}
        What ``corr`` is. The formula and an allocation ignore it, but read a theta as latent.
    copula : copula, optional
        That of the parts' totals, Gaussian by default. The formula and an allocation ignore it.

    Attributes
    ----------
    parts, corr, kind, copula
        As given, with ``corr`` as the matrix of these parts alone. A theta stays a number.
    columns : list
        The labels of all the columns in the tree.

    See Also
    --------
    reorder_hierarchy, standard_formula, allocate_capital

    Examples
    --------
    >>> import numbadep as nd
    >>> life = nd.Hierarchy(["mortality", "longevity"], nd.solvency2.life)
    >>> nd.Hierarchy({"life": life, "market": "equity"}, 0.25)
    Hierarchy(parts=['life', 'market'], columns=3)
    """

    _pass_instead = (
        "a matrix; a Hierarchy serves only reorder_hierarchy, standard_formula, "
        "correlation_sensitivity and the by of allocate_capital"
    )

    def __init__(
        self,
        parts: Iterable[Hashable] | Mapping[Any, Hierarchy | Hashable],
        corr: Dependence,
        *,
        kind: CopulaKindOrTheta = "latent",
        copula: Copula | OutsideCopula | None = None,
    ) -> None:
        self._are_named = is_mapping(parts)
        names = list(parts) if self._are_named else parts
        self._names = as_label_list(names, "parts").names or ()
        self._parts = tuple(parts.values()) if is_mapping(parts) else self._names
        self._check_parts()
        self.kind = kind
        self.copula = corr.copula if is_fit(corr) else copula
        self._matrix: Floats | None = None
        strength, read_kind, checked = read_dependence(corr, kind, copula)
        if strength is None:
            self._check_can_be_kept()
            return
        labels = Labels(self._names, PANDAS)
        d = len(self._parts)
        checked._check_not_parameter(strength)
        matrix, _ = read_correlation(
            strength, d, labels, owner="the parts", positions_are_names=True
        )
        check_kind(read_kind, checked)
        checked._for_columns(d, labels)._check_matrix(matrix, labels)
        if checked._can(Task.LATENT):
            self._matrix = matrix
        if kind == "parameter":
            self._theta = float(as_floats(corr, "corr"))

    def _check_parts(self) -> None:
        if not self._parts:
            raise ValueError("parts is empty. A Hierarchy needs at least one column.")
        if any(isinstance(name, Hierarchy) for name in self._names):
            raise TypeError("A Hierarchy among the parts needs a name. Pass {name: part, ...}.")
        for part in self._parts:
            if not is_label(part):
                raise TypeError(
                    f"A part must be a Hierarchy or one column's label; got {part!r:.100}. For "
                    "several columns, write Hierarchy(columns, corr)."
                )
        twice = repeated_among(self.columns)
        if twice:
            raise ValueError(f"The columns {a_few(twice)} are used twice. Give each one place.")

    def _check_can_be_kept(self) -> None:
        if self.kind != "latent" or self.copula is not None:
            raise ValueError("With corr=None a group stays as it is, and has no kind or copula.")
        for name, part in zip(self._names, self._parts, strict=True):
            if isinstance(part, Hierarchy) and not (part._matrix is None and part.copula is None):
                raise ValueError(
                    f"With corr=None a group's rows stay together, so its part {name!r} cannot be "
                    "reordered. Give that part None too, or this group a correlation."
                )

    def __repr__(self) -> str:
        return f"Hierarchy(parts={list(self._names)}, columns={len(self.columns)})"

    @property
    def parts(self) -> list[Any] | dict[Any, Any]:
        named = dict(zip(self._names, self._parts, strict=True))
        return named if self._are_named else list(named)

    @property
    def corr(self) -> ArrayOrFrame:
        if self._matrix is None:
            return None
        if self.kind == "parameter":
            return self._theta
        return Labels(self._names, PANDAS).on_matrix(self._matrix.copy())

    @property
    def columns(self) -> list[Any]:
        found: list[Any] = []
        for part in self._parts:
            found += part.columns if isinstance(part, Hierarchy) else [part]
        return found


@dataclass(frozen=True)
class Leaf:
    path: Path
    column: int
    is_named: bool  # by the user, and so a group of one

    @property
    def columns(self) -> list[int]:
        return [self.column]


@dataclass(frozen=True)
class Node:
    """A ``Hierarchy`` whose columns have been found in a table."""

    path: Path
    parts: list[Node | Leaf]
    matrix: Floats | None  # latent for a theta; None if it is kept, or has an outside copula
    kind: str
    copula: Copula | OutsideCopula | None

    @property
    def is_kept(self) -> bool:
        return self.matrix is None and self.copula is None

    @property
    def labels(self) -> Labels:
        return Labels(tuple(part.path[-1] for part in self.parts))

    @property
    def columns(self) -> list[int]:
        return [column for part in self.parts for column in part.columns]

    @property
    def group_count(self) -> int:
        return 1 + sum(part.group_count for part in self.parts if not isinstance(part, Leaf))

    @property
    def title(self) -> str:
        return f"the group {name_as_text(self.path)!r}" if self.path else "the top group"

    @contextlib.contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            kind = CorrelationError if isinstance(error, CorrelationError) else ValueError
            raise kind(f"In {self.title}: {error}") from None


def placed(
    hierarchy: Hierarchy, name: str, d: int, labels: Labels, owner: str, spare: Iterable[int] = ()
) -> Node:
    """Find the tree's columns among ``d`` with these labels. All but the ``spare`` must be used."""
    wanted = hierarchy.columns
    given = labels.names or tuple(range(d))
    twice = repeated_among(given)
    if twice:
        raise ValueError(f"{owner} has several columns named {a_few(twice)}. Rename them.")
    places = dict(zip(wanted, find_names(wanted, given), strict=True))
    found = {column: place for column, place in places.items() if place is not None}
    missing = [column for column in wanted if column not in found]
    used = {*found.values(), *spare}
    left_over = [column for place, column in enumerate(given) if place not in used]
    faults = []
    if missing:
        faults.append(f"{name} names {a_few(missing)}, which {owner} does not have.")
    if left_over:
        faults.append(
            f"{name} has no place for {a_few(left_over)}. Add them, or drop them from {owner}."
        )
    if faults:
        raise ValueError(" ".join(faults))
    return _node(hierarchy, (), found)


def _node(hierarchy: Hierarchy, path: Path, places: dict[Hashable, int]) -> Node:
    parts: list[Node | Leaf] = []
    for name, part in zip(hierarchy._names, hierarchy._parts, strict=True):
        if isinstance(part, Hierarchy):
            parts.append(_node(part, (*path, name), places))
        else:
            parts.append(Leaf((*path, name), places[part], hierarchy._are_named))
    return Node(path, parts, hierarchy._matrix, hierarchy.kind, hierarchy.copula)


def as_grouping(by: Any) -> Hierarchy:
    """Return a ``Hierarchy`` as it is, or one with the groups of ``{column: group}``."""
    if isinstance(by, Hierarchy):
        return by
    labels, groups = split_names(by)
    if not labels.names:
        raise TypeError(f"by must be a Hierarchy, or a dict from column to group; got {by!r:.100}.")
    members: dict[Hashable, list[Hashable]] = {}
    for column, group in zip(labels.names, groups, strict=True):
        if not is_label(group) or is_missing(group):
            raise ValueError(
                f"by must name one group for each column; for {column!r} it has {group!r:.100}."
            )
        members.setdefault(group, []).append(column)
    return Hierarchy({group: Hierarchy(columns, 0) for group, columns in members.items()}, 0)
