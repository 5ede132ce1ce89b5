"""The one place that tells what holds a user's table, and wraps it in a ``Container``.

A library's table or column is told by ``_recognised``. Python's own dicts and lists are
then made of such columns, or of rows.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .arrays import as_array
from .containers import (
    ArrayContainer,
    BundleContainer,
    Container,
    NarwhalsContainer,
    PandasContainer,
)
from .labels import NO_LABELS, PANDAS, Labels, Named, axis_labels, match_labels, split_names
from .libraries import (
    REAL_KINDS,
    as_narwhals,
    computed,
    has_fields,
    is_instance,
    is_named_tuple,
    is_pandas,
    is_plain_array,
    is_xarray,
)

EXTENSIONS = "pandas.api.extensions"


def _recognised(values: Any, name: str) -> Container | None:
    """Wrap the table or column of a library that we know. Each library has a case here."""
    if is_plain_array(values):
        return ArrayContainer(values)
    if isinstance(values, Container):
        return values
    values = computed(values)
    if is_pandas(values, "DataFrame", "Series"):
        return PandasContainer(values)
    if _is_ordered_array(values):
        return PandasContainer(sys.modules["pandas"].Series(values))
    if is_xarray(values):
        array = as_array(values, name)
        if array.ndim == 2:
            return ArrayContainer(array, axis_labels(values, 1), axis_labels(values, 0))
        column = ArrayContainer(array)
        column.name = values.name
        return column
    if has_fields(values) and values.ndim == 1:
        fields = [values[field] for field in values.dtype.names]
        return _bundle(fields, Labels(values.dtype.names), _packer_like(values), name)
    wrapped = as_narwhals(values)
    return None if wrapped is None else NarwhalsContainer(wrapped)


def as_container(values: Any, name: str) -> Container:
    """Wrap a table, a column or anything else array-like. Its entries are not looked at yet."""
    container = _recognised(values, name)
    if container is not None:
        return container
    if isinstance(values, Mapping) or (is_named_tuple(values) and np.iterable(values[0])):
        labels, columns = split_names(values)
        return _bundle(columns, labels, _packer_like(values), name)
    if isinstance(values, list | tuple) and len(values) > 0:
        return _of_list(values, name)
    return _of_array_like(values, name)


def table_in(values: Any, name: str) -> Container | None:
    """Wrap what is surely a table, and else return None. A list or a dict may well be none."""
    if isinstance(values, list | tuple | Mapping):
        return None
    container = _recognised(values, name)
    is_array_like = hasattr(values, "__array__") or np.iterable(getattr(values, "shape", None))
    if container is None and is_array_like:
        container = _of_array_like(values, name)
    return container if container is not None and len(container.shape) == 2 else None


def _by_own_names(items: Sequence[Any], name: str) -> Named:
    """Wrap the items that are a library's columns. One name on all of them tells nothing."""
    distinct = {id(item): item for item in items if hasattr(item, "__len__")}
    containers = {key: _recognised(item, name) for key, item in distinct.items()}
    wrapped = [containers.get(id(item)) or item for item in items]  # [data] * d stays one object
    names = tuple(each.name if isinstance(each, Container) else None for each in wrapped)
    is_telling = len(set(names)) > 1 or (len(names) == 1 and names[0] is not None)
    return Named(Labels(names) if is_telling else NO_LABELS, wrapped)


def as_named_list(values: Any, name: str) -> Named:
    """List an iterable's items, named by its keys or else by their own names."""
    labels, items = split_names(values)
    own_names, wrapped = _by_own_names(list(items), name)
    return Named(labels.otherwise(own_names), wrapped)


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
    is_array = is_pandas(values, "Index") or is_instance(values, EXTENSIONS, "ExtensionArray")
    return is_array and values.dtype.kind not in REAL_KINDS and values.dtype != object


def _of_array_like(values: Any, name: str) -> Container:
    """One of no known library may have names too, as a matrix of ``solvency2`` has."""
    array = as_array(values, name)
    for attribute in ("labels", "columns"):
        names = getattr(values, attribute, None)
        if array.ndim == 2 and np.iterable(names) and len(list(names)) == array.shape[1]:
            return ArrayContainer(array, Labels(tuple(names), PANDAS))
    return ArrayContainer(array)


def _of_list(values: list[Any] | tuple[Any, ...], name: str) -> Container:
    """Read a list of rows. Only Series that are named like risks are taken for columns."""
    first = values[0]
    if isinstance(first, int | float | np.number) or type(first) in (list, tuple, np.ndarray):
        return ArrayContainer(as_array(values, name))
    own_names, columns = _by_own_names(values, name)
    if has_named_rows(values):
        return _of_records(values, own_names, name)
    is_named = own_names.names is not None and all(isinstance(x, str) for x in own_names.names)
    if is_named and len(first) >= len(values):
        return _bundle(columns, own_names, list, name)
    return ArrayContainer(as_array(values, name))


def _of_records(records: Any, row_labels: Labels, name: str) -> Container:
    labels = split_names(records[0]).labels
    rows = []
    for i, record in enumerate(records):
        own, entries = split_names(record)
        places = match_labels(own, f"{name}[{i}]", labels, f"{name}[0]")
        rows.append(entries if places is None else [entries[place] for place in places])
    return ArrayContainer(as_array(rows, name), Labels(labels.names), row_labels)


def _bundle(
    columns: list[Any], labels: Labels, pack: Callable[[list[Any]], Any], name: str
) -> Container:
    parts = [as_container(column, f"{name}[{labels.of(j)}]") for j, column in enumerate(columns)]
    shapes = [part.shape for part in parts]
    if len(set(shapes)) > 1 or any(len(shape) != 1 for shape in shapes):
        raise ValueError(f"{name} must hold 1-D columns of one length; got the shapes {shapes}.")
    indexes = [part.index for part in parts if part.index is not None]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            f"The Series in {name} have different indexes, so it is unclear which rows belong "
            "together. Join them first, with pandas.concat(series, axis=1)."
        )
    return BundleContainer(parts, labels, pack)


def _packer_like(values: Any) -> Callable[[list[Any]], Any]:
    """Return what puts columns into a dict, a named tuple or a structured array like this one."""
    if isinstance(values, Mapping):
        return lambda columns: dict(zip(values, columns, strict=True))
    if is_named_tuple(values):
        return values._make
    return lambda columns: np.rec.fromarrays(columns, values.dtype).view(values.dtype, type(values))
