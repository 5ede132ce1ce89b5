"""Telling what kind of object a user gave, without importing the library that it is from."""

import io
import os
import sys
from typing import Any, ClassVar

import numpy as np

from .._storage import PACKAGE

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


class HoldsData:
    """A result that users may pass on whole, where they mean one of its fields."""

    _pass_instead: ClassVar[str]

    def _refusal(self, name: str) -> str:
        return (
            f"{name} must be data, and this is a whole {type(self).__name__}. "
            f"Pass {self._pass_instead}."
        )


def is_instance(value: object, library: str, *classes: str) -> bool:
    """Tell whether ``value`` is of a library's class. It cannot be, unless that is imported."""
    module = sys.modules.get(library)
    if module is None:
        return False
    return isinstance(value, tuple(getattr(module, name) for name in classes))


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


def as_narwhals(value: Any) -> Any:
    """Return a Narwhals frame or Series for any library's but pandas', and else None.

    A lazy frame stays lazy, so that asking costs nothing. ``collected`` runs it.
    """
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
    return wrapped if is_instance(wrapped, NARWHALS, "DataFrame", "LazyFrame", "Series") else None


def is_narwhals_frame(wrapped: object) -> bool:
    return is_instance(wrapped, NARWHALS, "DataFrame", "LazyFrame")


def collected(wrapped: Any) -> Any:
    return wrapped.collect() if is_instance(wrapped, NARWHALS, "LazyFrame") else wrapped


def _looks_like_path(value: object) -> bool:
    if not isinstance(value, str):
        return False
    _, suffix = os.path.splitext(value)
    return suffix.removeprefix(".").isalpha()


def refuse_non_data(value: object, name: str) -> None:
    """Refuse what only leads to data: a path, an open file, or one of our results."""
    if isinstance(value, HoldsData):
        raise TypeError(value._refusal(name))
    if _looks_like_path(value) or isinstance(value, os.PathLike | io.IOBase):
        raise TypeError(
            f"{name} must be data, not a file or its path. Read it first, as with "
            "pandas.read_csv(path), adding index_col=0 if its first column names the rows."
        )
