"""Several tables, each of which moves as a whole."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .._runtime.columns import row_totals
from .containers import ArrayContainer, Container, find_column
from .labels import Labels, a_few, find_names
from .libraries import is_xarray
from .non_data import refuse_non_data
from .readers import as_named_list, table_in
from .sheets import as_sample
from .table import Use, as_table


@dataclass(frozen=True)
class Blocks:
    containers: list[Container]
    keys: Floats  # (blocks, n): what the rows of each block are ranked on
    labels: Labels
    is_dict: bool

    def packed(self, results: list[Any]) -> Any:
        """Return a result for each block: in a dict if the blocks came in one, else in a list."""
        return dict(zip(self.labels.names or (), results, strict=True)) if self.is_dict else results


def read_blocks(blocks: Any, by: Any) -> Blocks:
    refuse_non_data(blocks, "blocks")
    is_one_table = table_in(blocks, "blocks") is not None or is_xarray(blocks)
    if is_one_table or isinstance(blocks, np.ndarray | str) or not isinstance(blocks, Iterable):
        raise TypeError(f"blocks must be a list or dict of samples; got {type(blocks).__name__}.")
    labels, items = as_named_list(blocks, "blocks")
    containers = []
    keys = []
    choices = _choices(by, labels, len(items))
    for k, block in enumerate(items):
        name = f"blocks[{labels.of(k)}]"
        ranked = as_sample(block, name)
        containers.append(ranked)
        if choices[k] is not None and len(ranked.shape) == 2:
            ranked, name = _chosen_column(ranked, choices[k], name)
        keys.append(_totals(ranked, name))
    lengths = [each.size for each in keys]
    if len(set(lengths)) != 1:
        raise ValueError(f"blocks must hold samples with one number of rows; got {lengths}.")
    return Blocks(containers, np.array(keys), labels, isinstance(blocks, Mapping))


def _choices(by: Any, labels: Labels, count: int) -> list[Any]:
    """Return what each block is to be ranked on."""
    if isinstance(by, Mapping):
        places = find_names(by, labels.names or range(count))
        unknown = [key for key, place in zip(by, places, strict=True) if place is None]
        if unknown:
            raise ValueError(f"by names {a_few(unknown)}, which are not among the blocks.")
        by_place = dict(zip(places, by.values(), strict=True))
        return [by_place.get(k) for k in range(count)]
    if not isinstance(by, list):
        return [by] * count
    if len(by) != count:
        raise ValueError(f"by has {len(by)} entries, but there are {count} blocks.")
    return by


def _chosen_column(container: Container, choice: Any, name: str) -> tuple[Container, str]:
    """Return one column, found by its label or else its position, and its name in messages."""
    j = find_column(container, choice, "by", name)
    ranks = container.ranks(j)
    entries = container.entries(j) if ranks is None else ranks
    return ArrayContainer(entries, rows=container.row_labels()), f"{name}[{container.labels.of(j)}]"


def _totals(container: Container, name: str) -> Floats:
    if container.d == 1:
        (column,) = as_table(container, name, Use.RANKS, vector=True).comparable()
        return column
    return row_totals(as_table(container, name, Use.SUMS).columns, name)
