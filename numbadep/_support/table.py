"""Users' samples as contiguous float64 columns, and the way back to their own type."""

import numbers
import sys
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._kernels.columns import LOAD_ROWS, load_rows
from .._kernels.compiler import Floats
from .checks import check_size
from .columns import argsort_columns, match_columns
from .labels import Labels, is_pandas, label_of, match_labels, split_labels
from .threads import Team


def as_numbers(values: Any, name: str) -> NDArray[Any]:
    """Return an array of real numbers, in their own dtype if possible. Missing ones become NaN."""
    if is_pandas(values):
        parts = [as_numbers(part, f"{name}, column {label!r},") for label, part in values.items()]
        return np.column_stack(parts) if parts else np.empty(values.shape)
    if np.ma.is_masked(values):
        return np.where(values.mask, np.nan, as_numbers(values.data, name))
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths.") from None
    if array.dtype.kind in "biuf":
        return array
    missing = (None, getattr(sys.modules.get("pandas"), "NA", None))
    entries = array.ravel().tolist() if array.dtype.kind == "O" else list(array.ravel()[:1])
    for k, entry in enumerate(entries):
        if any(entry is marker for marker in missing):
            entries[k] = np.nan
        elif not isinstance(entry, numbers.Number | np.bool_) or isinstance(
            entry, complex | np.complexfloating
        ):
            what = "text" if isinstance(entry, str | bytes) else type(entry).__name__
            raise TypeError(
                f"{name} must hold real numbers, not {what} such as {str(entry)!r}. "
                "Drop or convert what is not numeric."
            )
    if array.dtype.kind == "m":
        raise TypeError(f"{name} must hold real numbers, not durations. Divide them by a unit.")
    floats = np.array(entries, dtype=float).reshape(array.shape)
    return array if array.size and np.isfinite(floats).all() else floats


def as_floats(values: Any, name: str, *, missing: bool = False) -> Floats:
    """Return a fresh, C-ordered, finite float64 array of any shape. ``missing`` allows NaN."""
    array = as_numbers(values, name)
    check_size(1, array.size, 2)
    array = np.array(array, dtype=float, order="C")
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        place = np.argwhere(bad)[0].tolist()
        raise ValueError(f"{name}{place or ''} is {array[tuple(place)]}, and must be finite.")
    return array


@dataclass(frozen=True)
class Vector:
    """One number for all columns, or one for each, perhaps labelled."""

    name: str
    values: float | tuple[float, ...]
    labels: Labels

    @classmethod
    def of(cls, values: Any, name: str) -> Self:
        labels, values = split_labels(values)
        array = as_floats(values, name)
        if array.ndim > 1:
            raise ValueError(f"{name} must be a number or a vector; got shape {array.shape}.")
        return cls(name, tuple(array.tolist()) if array.ndim else float(array), labels)

    def matched(self, d: int, labels: Labels, owner: str = "the columns") -> Floats:
        places = match_labels(self.labels, self.name, labels, owner)
        if isinstance(self.values, tuple) and len(self.values) != d:
            raise ValueError(f"{self.name} has {len(self.values)} entries, but {owner} need {d}.")
        return np.broadcast_to(self.values, d)[places or slice(None)]


@dataclass(frozen=True)
class Table:
    """A checked sample. ``columns`` is ``(d, n)`` and is the library's own, to overwrite."""

    columns: Floats
    labels: Labels
    source: Any  # a DataFrame, a Series or an array, never written to
    inexact: dict[int, NDArray[Any]]  # the columns that float64 may not hold exactly

    @property
    def n(self) -> int:
        return self.columns.shape[1]

    @property
    def d(self) -> int:
        return self.columns.shape[0]

    def comparable(self) -> Floats:
        """Return ``columns``, with ranks for any values that float64 may not tell apart."""
        for j, values in self.inexact.items():
            self.columns[j] = np.unique(values, return_inverse=True)[1]
        return self.columns

    def shifted(self) -> Floats:
        """Return ``columns``, with huge values moved to start at 0 so that they keep their gaps."""
        for j, values in self.inexact.items():
            if self.columns[j].min() > 0 or self.columns[j].max() < 0:
                self.columns[j] = values - values.min()
        return self.columns

    def reordered_like(self, reference: Floats) -> Any:
        """Return the sample with the ranks of a ``(d, n)`` reference, which is overwritten."""
        return self.rebuild(match_columns(self.comparable(), reference))

    def rebuild(self, columns: Floats) -> Any:
        """Return rearranged ``columns`` as the source's own values, types and labels."""
        exact = {}
        for j, values in self.inexact.items():
            exact[j] = np.empty_like(values)
            exact[j][argsort_columns(columns[j : j + 1].copy())[0]] = np.sort(values)
        if isinstance(self.source, np.ndarray):
            for j in exact:
                columns[j] = 0  # a rounded integer may not fit its own dtype
            sample = columns.astype(self.source.dtype, copy=False)
            for j, values in exact.items():
                sample[j] = values
            return sample.T if self.source.ndim == 2 else sample[0]
        pandas = sys.modules["pandas"]
        frame = pandas.DataFrame(self.source)
        parts = {
            j: pandas.Series(exact.get(j, columns[j]), copy=False).astype(dtype).array
            for j, dtype in enumerate(frame.dtypes)
        }
        if self.source.ndim == 1:
            return pandas.Series(parts[0], index=frame.index, name=self.source.name)
        return pandas.DataFrame(parts, index=frame.index, copy=False).set_axis(
            frame.columns, axis=1
        )


def as_table(values: Any, name: str, *, vector: bool = False, copies: float = 3) -> Table:
    """Check and convert a sample. ``vector`` lets one column be given as a 1-D array."""
    labels = tuple(values.columns) if is_pandas(values) else None
    sample = values if labels is not None else as_numbers(values, name)
    if sample.ndim != 2 and not (vector and sample.ndim == 1):
        raise ValueError(
            f"{name} must be 2-D, with a row for each scenario and a column for each risk; "
            f"got shape {sample.shape}."
        )
    if sample.size == 0:
        raise ValueError(f"{name} is empty: its shape is {sample.shape}.")
    n, d = len(sample), sample.size // len(sample)
    check_size(n, d, copies)
    columns = np.empty((d, n))
    inexact = {}
    if labels is None and sample.ndim == 2 and sample.dtype == float and sample.flags.carray:
        finite = np.empty(-(-n // LOAD_ROWS), dtype=bool)
        Team(finite.size, LOAD_ROWS * d).run(load_rows, sample, columns, finite)
    else:
        if labels is None:
            parts = list(sample.reshape(n, d).T)
        else:
            parts = [as_numbers(x, f"{name}, column {label!r},") for label, x in values.items()]
        finite = np.empty(d, dtype=bool)
        for j, part in enumerate(parts):
            columns[j] = part
            finite[j] = np.isfinite(columns[j]).all()
            if not _fits_float64(part):
                inexact[j] = part
    table = Table(columns, labels, values if is_pandas(values, "Series") else sample, inexact)
    if not finite.all():
        _refuse_non_finite(table, name)
    return table


def _fits_float64(values: NDArray[Any]) -> bool:
    if values.dtype.kind in "iu":
        return bool(values.min() >= -(2**53) and values.max() <= 2**53)
    return values.dtype.kind != "O" and values.dtype.itemsize <= 8


def _refuse_non_finite(table: Table, name: str) -> None:
    j, row = np.argwhere(~np.isfinite(table.columns))[0]
    what = "NaN (a missing value)" if np.isnan(table.columns[j, row]) else "infinity"
    index = getattr(table.source, "index", None)
    known_as = "" if index is None or str(index[row]) == str(row) else f" (index {index[row]})"
    raise ValueError(
        f"{name} has {what} in column {label_of(table.labels, j)}, row {row}{known_as}. "
        "Drop that row or replace the value."
    )
