"""Several tables, each of which moves as a whole."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.compiler import Floats
from .._runtime.columns import row_totals
from .containers import as_source
from .kinds import is_pandas, is_xarray, refuse_non_data
from .labels import Labels
from .named import as_named_list
from .sources import Source
from .table import Use, as_table


@dataclass(frozen=True)
class Blocks:
    sources: list[Source]
    keys: Floats  # (blocks, n): what the rows of each block are ranked on
    labels: Labels
    is_dict: bool

    def packed(self, results: list[Any]) -> Any:
        """Return a result for each block: in a dict if the blocks came in one, else in a list."""
        if self.is_dict and self.labels.names is not None:
            return dict(zip(self.labels.names, results, strict=True))
        return results


def read_blocks(blocks: Any) -> Blocks:
    refuse_non_data(blocks, "blocks")
    is_one_table = is_pandas(blocks, "DataFrame") or is_xarray(blocks)
    if is_one_table or isinstance(blocks, np.ndarray | str) or not isinstance(blocks, Iterable):
        raise TypeError(f"blocks must be a list or dict of samples; got {type(blocks).__name__}.")
    labels, items = as_named_list(blocks)
    sources = []
    keys = []
    for k, block in enumerate(items):
        name = f"blocks[{labels.of(k)}]"
        sources.append(as_source(block, name))
        keys.append(_totals(sources[-1], name))
    lengths = [each.size for each in keys]
    if len(set(lengths)) != 1:
        raise ValueError(f"blocks must hold samples with one number of rows; got {lengths}.")
    return Blocks(sources, np.array(keys), labels, isinstance(blocks, Mapping))


def _totals(source: Source, name: str) -> Floats:
    if source.d == 1:
        (column,) = as_table(source, name, Use.RANKS, vector=True).comparable()
        return column
    return row_totals(as_table(source, name, Use.SUMS).columns, name)
