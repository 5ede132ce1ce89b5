"""One number for each risk, such as capital charges or weights."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._arrays import Floats
from .arrays import as_floats
from .labels import Labels, match_labels, split_names
from .readers import table_in


def is_vector(values: Any) -> bool:
    """Tell a collection from what may be one number."""
    is_collection = isinstance(values, Sized) and not isinstance(values, str)
    return is_collection and getattr(values, "ndim", 1) > 0


@dataclass(frozen=True)
class Vector:
    """One number for all columns, or one for each, perhaps labelled."""

    name: str
    values: float | tuple[float, ...]
    labels: Labels

    @classmethod
    def of(cls, values: Any, name: str) -> Self:
        """Read a number or a vector. A labelled table of one row is a vector, too."""
        labels, entries = split_names(values)
        table = table_in(values, name)
        if table is not None and table.shape[0] == 1 and table.labels.names is not None:
            labels, entries = table.labels, [table.entries(j)[0] for j in range(table.d)]
        array = as_floats(entries, name)
        if array.ndim > 1:
            raise ValueError(f"{name} must be a number or a vector; got shape {array.shape}.")
        return cls(name, tuple(array.tolist()) if array.ndim else float(array), labels)

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        return cls(stored["name"], stored["values"], Labels(**stored["labels"]))

    def stored(self) -> dict[str, Any]:
        """Return the vector as a pickle may hold it."""
        return vars(self) | {"labels": self.labels.stored()}

    def matched(self, d: int, labels: Labels, owner: str = "the columns") -> Floats:
        """Return a number for each of ``d`` risks, in the order of their labels."""
        places = match_labels(self.labels, self.name, labels, owner)
        if isinstance(self.values, tuple) and len(self.values) != d:
            raise ValueError(f"{self.name} has {len(self.values)} entries, but {owner} need {d}.")
        values = np.broadcast_to(self.values, d)
        return values if places is None else values[places]
