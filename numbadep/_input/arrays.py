"""Anything array-like as an array of real numbers."""

import math
import numbers
import sys
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._runtime.memory import check_size
from .libraries import REAL_KINDS, is_instance, is_plain_array, is_xarray
from .non_data import refuse_non_data

ROUNDINGS = 2  # in units of the last place: a figure was worked out in its type, and then stored


def _has_masked_items(values: Any) -> bool:
    """Tell whether a list holds what NumPy would strip of its mask. One of each type will tell."""
    if not isinstance(values, list | tuple | deque):
        return False
    one_of_each = dict(zip(map(type, values), values, strict=True))
    is_lazy = any(is_instance(each, "dask.array", "Array") for each in one_of_each.values())
    return is_lazy or any(issubclass(kind, np.ma.MaskedArray) for kind in one_of_each)


def as_array(values: Any, name: str) -> NDArray[Any]:
    """Return an array of whatever the entries are. Masked ones become NaN."""
    refuse_non_data(values, name)
    if is_xarray(values):
        values = values.data
    if is_instance(values, "dask.array", "Array"):
        values = values.compute()
    if _has_masked_items(values):
        values = [as_array(item, name) for item in values]
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths.") from None
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        return np.where(array.mask, np.nan, as_numbers(array.data, name))
    return np.asarray(array)


def is_missing(entry: object) -> bool:
    pandas = sys.modules.get("pandas")
    if entry is None or (pandas is not None and (entry is pandas.NA or entry is pandas.NaT)):
        return True
    return isinstance(entry, float | np.floating) and math.isnan(entry)


def years_of_dates(entries: NDArray[Any]) -> NDArray[Any]:
    """Return the calendar year of each date, in its own time zone. Other entries stay."""
    if entries.dtype.kind == "M":
        return entries.astype("M8[Y]").astype(np.int64) + 1970
    if entries.dtype == object:
        return np.frompyfunc(lambda entry: getattr(entry, "year", entry), 1, 1)(entries)
    return entries


def _refuse_unless_real(entry: object, name: str) -> None:
    is_number = isinstance(entry, numbers.Number | np.bool_)
    if is_number and not isinstance(entry, complex | np.complexfloating | np.timedelta64):
        return
    refuse_non_data(entry, f"Each entry of {name}")
    if isinstance(entry, np.timedelta64):
        raise TypeError(f"{name} must hold real numbers, not durations. Divide them by a unit.")
    what = "text" if isinstance(entry, str | bytes) else type(entry).__name__
    raise TypeError(
        f"{name} must hold real numbers, not {what} such as {str(entry)!r}. "
        "Drop or convert what is not numeric."
    )


def as_numbers(values: Any, name: str) -> NDArray[Any]:
    """Return an array of real numbers, in their own dtype if possible. Missing ones become NaN."""
    if is_plain_array(values):
        return values
    array = as_array(values, name)
    if array.dtype.kind in REAL_KINDS:
        return array
    if array.dtype.kind != "O" and array.size:
        _refuse_unless_real(array.flat[0], name)
    entries = [np.nan if is_missing(entry) else entry for entry in array.ravel().tolist()]
    for entry in entries:
        _refuse_unless_real(entry, name)
    floats = np.array(entries, dtype=float).reshape(array.shape)
    is_complete = array.size > 0 and np.isfinite(floats).all()
    return array if is_complete else floats  # Python's own numbers may be more exact than floats


def rounding_of(values: NDArray[Any]) -> float:
    """Return the relative error of floats that are narrower than float64, and 0 for all else."""
    is_narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
    return ROUNDINGS * float(np.finfo(values.dtype).eps) if is_narrow else 0.0


def as_written(values: NDArray[Any]) -> Floats:
    """Widen numbers to float64. Narrow floats that are all short decimals, like 0.9, stay those."""
    wide = values.astype(float)
    if not rounding_of(values):
        return wide
    exponents = np.floor(np.log10(np.abs(wide), where=wide != 0, out=np.zeros_like(wide)))
    scales = 10.0 ** (np.finfo(values.dtype).precision - 1 - exponents).clip(min=0)
    decimals = np.round(wide * scales) / scales
    return decimals if (decimals.astype(values.dtype) == values).all() else wide


def first_place(is_bad: NDArray[np.bool_]) -> list[int]:
    """Return the indices of the first true entry, for a message."""
    places = np.argwhere(is_bad)
    return places[0].tolist()


def as_floats(values: Any, name: str) -> Floats:
    """Return a fresh, C-ordered, finite float64 array of any shape."""
    array = as_numbers(values, name)
    check_size(1, array.size, copies=2)
    array = np.array(array, dtype=float, order="C")
    is_bad = ~np.isfinite(array)
    if is_bad.any():
        place = first_place(is_bad)
        raise ValueError(f"{name}{place or ''} is {array[tuple(place)]}, and must be finite.")
    return array
