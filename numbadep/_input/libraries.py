"""Telling what kind of object a user gave, without importing the library that it is from."""

import numbers
import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeGuard

import numpy as np

from .._old_pickles import PACKAGE

REAL_KINDS = "biuf"  # NumPy's codes for booleans, integers, unsigned integers and floats
NARWHALS = "narwhals.stable.v2"  # the namespace that its later releases leave as it is
# A class with one of these may be a DataFrame or a Series, so Narwhals is worth importing.
FRAME_MARKS = (
    "columns",
    "to_frame",
    "__arrow_c_stream__",
    "__narwhals_dataframe__",
    "__narwhals_series__",
)


def is_instance(value: object, library: str, *classes: str) -> bool:
    """Tell whether ``value`` is of a library's class. It cannot be, unless that is imported."""
    module = sys.modules.get(library)
    if module is None:
        return False
    return isinstance(value, tuple([getattr(module, name) for name in classes]))


def is_pandas(value: object, *classes: str) -> bool:
    return is_instance(value, "pandas", *classes)


def is_xarray(value: object) -> bool:
    return is_instance(value, "xarray", "DataArray")


def is_plain_array(value: object) -> bool:
    """Tell the commonest case, which is worth a short cut past all the others."""
    return type(value) is np.ndarray and value.dtype.kind in REAL_KINDS


def is_named_tuple(value: object) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def has_fields(value: object) -> bool:
    """Tell whether ``value`` is a structured array, or one row of one."""
    return isinstance(value, np.ndarray | np.void) and value.dtype.names is not None


def computed(value: Any) -> Any:
    """Return a Dask frame or Series as one of pandas, and anything else as it is."""
    return value.compute() if is_instance(value, "dask.dataframe", "DataFrame", "Series") else value


def as_narwhals(value: Any) -> Any:
    """Return a Narwhals frame or Series for any library's but pandas', and else None."""
    if is_instance(value, "pyarrow", "DictionaryArray"):
        value = sys.modules["pyarrow"].chunked_array([value])
    if not any(hasattr(type(value), mark) for mark in FRAME_MARKS):
        return None
    if is_pandas(value, "DataFrame", "Series", "Index"):  # their labels need not be unique text
        return None
    package, _, _ = type(value).__module__.partition(".")
    if package == PACKAGE:
        return None
    import narwhals.stable.v2 as narwhals

    if is_instance(value, "pyarrow", "RecordBatch"):
        value = sys.modules["pyarrow"].table(value)
    wrapped = narwhals.from_native(value, allow_series=True, pass_through=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        return wrapped.collect()
    return wrapped if isinstance(wrapped, narwhals.DataFrame | narwhals.Series) else None


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real)


def is_flag(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def is_label(value: object) -> bool:
    return isinstance(value, Hashable)


def is_mapping(value: object) -> TypeGuard[Mapping[Any, Any]]:
    return isinstance(value, Mapping)


def is_list(value: object) -> TypeGuard[list[Any] | tuple[Any, ...]]:
    return isinstance(value, list | tuple)


def is_collection(value: object) -> bool:
    """Tell what has items from a word, or from a single object."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def is_ordered_collection(value: object) -> bool:
    return is_collection(value) and not isinstance(value, set)
