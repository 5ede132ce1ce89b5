"""Choosing the ``Source`` for whatever holds a user's table."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .arrays import as_array
from .kinds import (
    REAL_KINDS,
    as_narwhals,
    collected,
    has_fields,
    is_instance,
    is_named_tuple,
    is_narwhals_frame,
    is_pandas,
    is_plain_array,
    is_xarray,
)
from .labels import NO_LABELS, PANDAS, Labels, match_labels
from .named import axis_labels, names_of_items, split_names
from .sources import ArraySource, BundleSource, NarwhalsSource, PandasSource, Source


def as_source(values: Any, name: str) -> Source:
    """Wrap a table, a column or anything else array-like. Its entries are not looked at yet."""
    if is_plain_array(values):
        return ArraySource(values)
    if isinstance(values, Source):
        return values
    if is_pandas(values, "DataFrame", "Series"):
        return PandasSource(values)
    if _is_ordered_array(values):
        return PandasSource(sys.modules["pandas"].Series(values))
    if is_instance(values, "pyarrow", "DictionaryArray"):
        values = sys.modules["pyarrow"].chunked_array([values])
    wrapped = as_narwhals(values)
    if wrapped is not None:
        return NarwhalsSource(collected(wrapped))
    if is_xarray(values) and values.ndim == 2:
        return ArraySource(as_array(values, name), axis_labels(values, 1), axis_labels(values, 0))
    if has_fields(values) and values.ndim == 1:
        fields = [values[field] for field in values.dtype.names]
        return _bundle(fields, Labels(values.dtype.names), _packer_like(values), name)
    if isinstance(values, Mapping) or (is_named_tuple(values) and np.iterable(values[0])):
        labels, columns = split_names(values)
        return _bundle(columns, labels, _packer_like(values), name)
    if isinstance(values, list | tuple) and len(values) > 0:
        return _of_list(values, name)
    array = as_array(values, name)
    return ArraySource(array, _labels_of_stranger(values, array))


def is_table(values: Any) -> bool:
    """Tell whether something other than a plain list or dict has rows and columns."""
    if isinstance(values, list | tuple | Mapping | str):
        return False
    if has_fields(values):
        return bool(values.ndim == 1)
    wrapped = as_narwhals(values)
    if wrapped is not None:
        return is_narwhals_frame(wrapped)
    if hasattr(values, "shape"):
        return len(values.shape) == 2
    return hasattr(values, "__array__") and np.ndim(values) == 2


def has_named_rows(values: Any) -> bool:
    """Tell whether a list holds records: rows that name their own entries."""
    if not isinstance(values, list | tuple) or len(values) == 0:
        return False
    labels = split_names(values[0]).labels
    return labels.names is not None and all(isinstance(each, str) for each in labels.names)


def _is_ordered_array(values: Any) -> bool:
    """Tell whether a pandas array or index has an order that NumPy would lose."""
    if is_pandas(values, "Categorical", "CategoricalIndex"):
        return bool(values.ordered)
    is_array = is_pandas(values, "Index") or is_instance(
        values, "pandas.api.extensions", "ExtensionArray"
    )
    return is_array and values.dtype.kind not in REAL_KINDS and values.dtype != object


def _labels_of_stranger(values: Any, array: Any) -> Labels:
    """Return the names on an array-like of no known library, as on a matrix of ``solvency2``."""
    for attribute in ("labels", "columns"):
        names = getattr(values, attribute, None)
        if array.ndim == 2 and np.iterable(names) and len(list(names)) == array.shape[1]:
            return Labels(tuple(names), PANDAS)
    return NO_LABELS


def _of_list(values: list[Any] | tuple[Any, ...], name: str) -> Source:
    """Read a list of rows. Only Series that are named like risks are taken for columns."""
    first = values[0]
    if isinstance(first, int | float | np.number) or type(first) in (list, tuple, np.ndarray):
        return ArraySource(as_array(values, name))
    own_names = names_of_items(values)
    if has_named_rows(values):
        return _of_records(values, own_names, name)
    is_named = own_names.names is not None and all(isinstance(x, str) for x in own_names.names)
    if is_named and len(first) >= len(values):
        return _bundle(list(values), own_names, list, name)
    return ArraySource(as_array(values, name))


def _of_records(records: Any, row_labels: Labels, name: str) -> Source:
    labels = split_names(records[0]).labels
    rows = []
    for i, record in enumerate(records):
        own, entries = split_names(record)
        places = match_labels(own, f"{name}[{i}]", labels, f"{name}[0]")
        rows.append(entries if places is None else [entries[place] for place in places])
    return ArraySource(as_array(rows, name), Labels(labels.names), row_labels)


def _bundle(
    columns: list[Any], labels: Labels, pack: Callable[[list[Any]], Any], name: str
) -> Source:
    parts = [as_source(column, f"{name}[{labels.of(j)}]") for j, column in enumerate(columns)]
    shapes = [part.shape for part in parts]
    if len(set(shapes)) > 1 or any(len(shape) != 1 for shape in shapes):
        raise ValueError(f"{name} must hold 1-D columns of one length; got the shapes {shapes}.")
    indexes = [column.index for column in columns if is_pandas(column, "Series")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            f"The Series in {name} have different indexes, so it is unclear which rows belong "
            "together. Join them first, with pandas.concat(series, axis=1)."
        )
    return BundleSource(parts, labels, pack)


def _packer_like(values: Any) -> Callable[[list[Any]], Any]:
    """Return what puts columns into a dict, a named tuple or a structured array like this one."""
    if isinstance(values, Mapping):
        return lambda columns: dict(zip(values, columns, strict=True))
    if is_named_tuple(values):
        return values._make

    def as_structured(columns: list[Any]) -> Any:
        result = np.empty_like(values)
        for field, column in zip(values.dtype.names, columns, strict=True):
            result[field] = column
        return result

    return as_structured
