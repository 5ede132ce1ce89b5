"""Column labels: finding them, naming them in messages, matching them and putting them back."""

import sys
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

from .._kernels.compiler import Floats

Labels: TypeAlias = tuple[Hashable, ...] | None


def is_pandas(value: object, kind: str = "DataFrame") -> bool:
    """Tell whether ``value`` is that pandas class, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def split_labels(values: Any) -> tuple[Labels, Any]:
    """Return the keys and values of a dict or Series, or no labels and anything else."""
    if isinstance(values, Mapping) or is_pandas(values, "Series"):
        return tuple(values.keys()), [value for _, value in values.items()]
    return None, values


def label_of(labels: Labels, j: int) -> str:
    return str(j) if labels is None else repr(labels[j])


def pair_of(labels: Labels, i: int, j: int) -> str:
    return f"{label_of(labels, i)}, {label_of(labels, j)}"


def are_positions(labels: Labels) -> bool:
    """Tell whether labels are absent, or are the 0, 1, 2... that pandas gives in their absence."""
    return labels is None or labels == tuple(range(len(labels)))


def match_labels(given: Labels, name: str, wanted: Labels, owner: str) -> list[int] | None:
    """Return where each wanted label stands among those given, or None to match by position."""
    if given is None or wanted is None or given == wanted:
        return None
    if set(given) != set(wanted):
        if are_positions(given) or are_positions(wanted):
            return None
        missing = [label for label in wanted if label not in given]
        extra = [label for label in given if label not in wanted]
        raise ValueError(
            f"The labels of {name} do not match those of {owner}: {missing} are missing and "
            f"{extra} are extra. Rename them, or pass a plain array to match by position."
        )
    for labels in (given, wanted):
        if repeated := [label for label in dict.fromkeys(labels) if labels.count(label) > 1]:
            raise ValueError(
                f"The labels {repeated} are repeated, so {name} cannot be matched to {owner} by "
                "name. Make them unique, or give both in the same order."
            )
    return [given.index(label) for label in wanted]


def labelled(values: Floats, labels: Labels, *, square: bool = False) -> Any:
    """Return a DataFrame if there are labels and pandas is installed, or else ``values``."""
    if labels is None:
        return values
    try:
        import pandas
    except ImportError:
        return values
    names = pandas.Index(list(labels))
    return pandas.DataFrame(values, index=names if square else None, columns=names, copy=False)
