"""Collections with one item for each risk, and the names that they give the items."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .labels import NO_LABELS, PANDAS, Labels
from .libraries import has_fields, is_named_tuple, is_pandas, is_xarray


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
