"""Several tables, each of which moves as a whole."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .containers import as_source
from .kinds import is_pandas, is_xarray, refuse_non_data
from .labels import Labels
from .named import as_named_list
from .table import Table, Use, as_table


@dataclass(frozen=True)
class Blocks:
    tables: list[Table]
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
    tables = []
    for k, block in enumerate(items):
        name = f"blocks[{labels.of(k)}]"
        source = as_source(block, name)
        use = Use.RANKS if source.d == 1 else Use.SUMS
        tables.append(as_table(source, name, use, vector=True))
    return Blocks(tables, labels, isinstance(blocks, Mapping))
