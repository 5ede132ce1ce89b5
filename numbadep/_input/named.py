"""Collections with one item for each risk, and the names that they give the items."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from .kinds import as_narwhals, has_fields, is_named_tuple, is_narwhals_frame, is_pandas, is_xarray
from .labels import NO_LABELS, PANDAS, Labels


class Named(NamedTuple):
    labels: Labels
    items: Any  # a list, or what was given if that has no names


def axis_labels(array: Any, axis: int) -> Labels:
    """Return the coordinates along one axis of an xarray."""
    dimension = array.dims[axis]
    if dimension not in array.coords:
        return NO_LABELS
    return Labels(tuple(array.coords[dimension].values.tolist()))


def split_names(values: Any) -> Named:
    """Part the keys from the values of a dict, a Series, a named tuple or the like."""
    if isinstance(values, Mapping):
        return Named(Labels(tuple(values), PANDAS), list(values.values()))
    if is_pandas(values, "Series"):
        return Named(Labels.of_index(values.index), list(values))
    if is_named_tuple(values):
        return Named(Labels(values._fields), list(values))
    if has_fields(values) and values.ndim == 0:
        return Named(Labels(values.dtype.names), list(values.item()))
    if is_xarray(values) and values.ndim == 1:
        return Named(axis_labels(values, 0), list(values.values))
    return Named(NO_LABELS, values)


def own_name(item: Any) -> Hashable:
    """Return the name of a Series, or None."""
    if is_pandas(item, "Series") or (is_xarray(item) and item.ndim == 1):
        return item.name
    wrapped = as_narwhals(item)
    if wrapped is not None and not is_narwhals_frame(wrapped):
        return wrapped.name or None
    return None


def for_each_once(function: Callable[[Any], Hashable], items: Sequence[Any]) -> list[Hashable]:
    """Map a function over items, asking only once of one that is repeated, as in ``[law] * d``."""
    distinct = {id(item): item for item in items}
    results = {key: function(item) for key, item in distinct.items()}
    return [results[id(item)] for item in items]


def names_of_items(items: Sequence[Any]) -> Labels:
    """Return the items' own names. One name on all of them tells nothing."""
    names = tuple(for_each_once(own_name, items))
    is_telling = len(set(names)) > 1 or (len(names) == 1 and names[0] is not None)
    return Labels(names) if is_telling else NO_LABELS


def as_named_list(values: Any) -> Named:
    """List an iterable's items, named by its keys or else by their own names."""
    labels, items = split_names(values)
    items = list(items)
    return Named(names_of_items(items) if labels.names is None else labels, items)
