"""The containers that a sample may come in. Each reads its columns, and makes another like itself.

A column is *plain* if a cast from float64 restores its values. Any other is put back by taking
its own entries in a new order, so dates, categories and huge integers stay what they were.
"""

import abc
import datetime
import functools
import numbers
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers
from .arrays import is_missing
from .labels import NO_LABELS, Labels, a_few, find_name
from .libraries import NARWHALS, REAL_KINDS, is_instance, is_pandas

Traced = Mapping[int, Integers]  # for each column that is not plain, the rows to take
ALL = slice(None)
TIME_KINDS = "mM"  # NumPy's codes for durations and dates
TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta)
FEW_ROWS = 10_000  # so short a column is copied sooner than its library makes a Series of it


def _ranks_of_times(entries: NDArray[Any]) -> Floats | None:
    """Rank dates or durations, with NaN for missing ones. Other entries give None."""
    if entries.dtype.kind in TIME_KINDS:
        is_known = ~np.isnat(entries)
    elif entries.dtype.kind == "O" and isinstance(entries[0], TIME_TYPES):
        is_known = np.array([not is_missing(entry) for entry in entries])
    else:
        return None
    ranks = np.full(entries.size, np.nan)
    try:
        ranks[is_known] = np.unique_inverse(entries[is_known]).inverse_indices
    except TypeError:  # mixed with entries that have no order among them
        return None
    return ranks


def _ranks_of_dictionary(chunks: Any) -> Floats | None:
    """Rank an Arrow column that is an ordered dictionary. Any other gives None."""
    if not (is_instance(chunks.type, "pyarrow", "DictionaryType") and chunks.type.ordered):
        return None
    codes = chunks.unify_dictionaries().combine_chunks().indices
    return codes.to_numpy(zero_copy_only=False).astype(float)


class Container(abc.ABC):
    """A user's table, or one column. It is never written to."""

    shape: tuple[int, ...]
    labels: Labels = NO_LABELS
    name: Hashable = None  # of one column
    index: Any = None  # of pandas

    @property
    def d(self) -> int:
        return self.shape[1] if len(self.shape) > 1 else 1

    @abc.abstractmethod
    def entries(self, j: int) -> NDArray[Any]:
        """Return column ``j``, whatever it holds."""

    @property
    def floats(self) -> Floats | None:
        """The whole table, if it is all float64 and can be had without a long copy."""
        return None

    def ranks(self, j: int) -> Floats | None:
        """Return the ranks of a column of dates or ordered categories, and else None."""
        return _ranks_of_times(self.entries(j))

    def is_cast_back(self, j: int) -> bool:
        """Tell whether column ``j`` has a type of real numbers, to which float64 can be cast."""
        return self.entries(j).dtype.kind in REAL_KINDS

    def row_labels(self) -> Labels:
        return NO_LABELS if self.index is None else Labels.of_index(self.index)

    def with_row_labels(self, result: Any) -> Any:
        """Return a table that has as many rows as this one, with this one's index if it can."""
        takes_index = self.index is not None and is_pandas(result, "DataFrame")
        return result.set_axis(self.index) if takes_index else result

    def like_column(self, values: Floats) -> Any:
        """Return new values, of any number, as this kind of column."""
        return values

    @abc.abstractmethod
    def rebuilt(self, columns: Floats, traced: Traced) -> Any:
        """Return the container with new ``(d, n)`` columns, which may be overwritten."""

    @abc.abstractmethod
    def take_rows(self, rows: Integers) -> Any:
        """Return the container with whole rows in a new order."""

    def copied(self, places: Sequence[int], rows: slice = ALL) -> Any:
        """Return a copy of some columns. Labels that the container cannot keep make it a dict."""
        if len(self.shape) == 1:
            return self.entries(0)[rows].copy()
        if self.labels.names is None:
            return np.column_stack([self.entries(j)[rows] for j in places])
        return {self.labels.names[j]: self.entries(j)[rows].copy() for j in places}


class ArrayContainer(Container):
    """An array with one type for all entries. Whatever was turned into it comes back as one."""

    def __init__(
        self, array: NDArray[Any], labels: Labels = NO_LABELS, rows: Labels = NO_LABELS
    ) -> None:
        self.array = array
        self.shape = array.shape
        self.labels = labels
        self.rows = rows

    def entries(self, j: int) -> NDArray[Any]:
        return self.array[:, j] if self.array.ndim == 2 else self.array

    @property
    def floats(self) -> Floats | None:
        return self.array if self.array.dtype == float else None

    def row_labels(self) -> Labels:
        return self.rows

    def rebuilt(self, columns: Floats, traced: Traced) -> Any:
        for j in traced:
            columns[j] = 0  # a rounded integer may not fit its own dtype
        result = columns.astype(self.array.dtype, copy=False)
        for j, rows in traced.items():
            result[j] = self.entries(j)[rows]
        return result.T if self.array.ndim == 2 else result[0]

    def take_rows(self, rows: Integers) -> Any:
        return self.array[rows]

    def copied(self, places: Sequence[int], rows: slice = ALL) -> Any:
        is_whole = self.labels.names is None and list(places) == list(range(self.d))
        return self.array[rows].copy(order="K") if is_whole else super().copied(places, rows)


class PandasContainer(Container):
    """A pandas DataFrame or Series. A Series is slow to make, so that waits until one is needed."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self.shape = data.shape
        self.index = data.index
        if data.ndim == 2:
            self.labels = Labels.of_index(data.columns)
        else:
            self.name = data.name

    @functools.cached_property
    def _columns(self) -> list[Any]:
        return [column for _, column in self._data.items()] if self._is_frame else [self._data]

    @functools.cached_property
    def _dtypes(self) -> list[Any]:
        return self._data.dtypes.tolist() if self._is_frame else [self._data.dtype]

    @property
    def _is_frame(self) -> bool:
        return len(self.shape) == 2

    @property
    def _is_all_float(self) -> bool:
        return self._dtypes.count(np.dtype(float)) == self.d

    @functools.cached_property
    def floats(self) -> Floats | None:
        """A frame gives its own block if it has just one. Its columns then share a base."""
        if not self._is_all_float:
            return None
        is_long = self.shape[0] > FEW_ROWS
        if is_long and len({id(column.to_numpy().base) for column in self._columns}) > 1:
            return None
        return self._data.to_numpy().reshape(self.shape[0], self.d)

    def entries(self, j: int) -> NDArray[Any]:
        if self.floats is not None:
            return self.floats[:, j]
        column = self._columns[j]
        if self._is_dictionary(j):
            return np.array(column.array.__arrow_array__().to_pylist(), dtype=object)
        return column.to_numpy()

    def _is_dictionary(self, j: int) -> bool:
        arrow_type = getattr(self._dtypes[j], "pyarrow_dtype", None)
        return is_instance(arrow_type, "pyarrow", "DictionaryType")

    def ranks(self, j: int) -> Floats | None:
        column = self._columns[j]
        if self._is_dictionary(j):
            return _ranks_of_dictionary(column.array.__arrow_array__())
        is_ordered = is_pandas(column.dtype, "CategoricalDtype") and column.dtype.ordered
        if is_ordered or column.dtype.kind in TIME_KINDS or is_pandas(column.dtype, "PeriodDtype"):
            return column.rank(method="dense").to_numpy(dtype=float, na_value=np.nan)
        return super().ranks(j)

    def is_cast_back(self, j: int) -> bool:
        return self._dtypes[j].kind in REAL_KINDS

    def like_column(self, values: Floats) -> Any:
        return sys.modules["pandas"].Series(values, name=self.name, copy=False)

    def rebuilt(self, columns: Floats, traced: Traced) -> Any:
        pandas = sys.modules["pandas"]
        index = self._data.index.view()  # so that naming it does not name the user's
        if self._is_frame and self._is_all_float:
            return pandas.DataFrame(columns.T, index, self._data.columns.view(), copy=False)
        parts = {}
        for j, dtype in enumerate(self._dtypes):
            if j in traced:
                parts[j] = self._columns[j].array.take(traced[j])
            elif isinstance(dtype, np.dtype):
                parts[j] = columns[j].astype(dtype, copy=False)
            else:
                parts[j] = pandas.Series(columns[j], copy=False).astype(dtype).array
        if not self._is_frame:
            return pandas.Series(parts[0], index, name=self.name, copy=False)
        frame = pandas.DataFrame(parts, index, copy=False)
        frame.columns = self._data.columns.view()
        return frame

    def take_rows(self, rows: Integers) -> Any:
        return self._data.iloc[rows].reset_index(drop=True)

    def copied(self, places: Sequence[int], rows: slice = ALL) -> Any:
        part = self._data.iloc[rows, list(places)] if self._is_frame else self._data[rows]
        return part.copy()


class NarwhalsContainer(Container):
    """A DataFrame or Series of any other library, such as Polars or PyArrow."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self.shape = data.shape
        if len(self.shape) == 2:
            self.labels = Labels(tuple(data.columns), data.implementation.value)
            self._dtypes = data.schema.dtypes()
        else:
            self.name = data.name or None
            self._dtypes = [data.dtype]
        self._is_all_float = all(self._has_type(j, "Float64") for j in range(self.d))

    def _column(self, j: int) -> Any:
        names = self.labels.names
        return self._data if names is None else self._data.get_column(names[j])

    @functools.cached_property
    def floats(self) -> Floats | None:
        if not (self._is_all_float and self.d > 0 and self.shape[0] <= FEW_ROWS):
            return None
        return self._data.to_numpy().reshape(self.shape[0], self.d)

    def entries(self, j: int) -> NDArray[Any]:
        if self.floats is not None:
            return self.floats[:, j]
        column = self._column(j)
        has_zone = self._has_type(j, "Datetime") and column.dtype.time_zone  # which NumPy loses
        is_time = self._has_type(j, "Date", "Datetime", "Duration") and not has_zone
        if self.is_cast_back(j) or is_time:
            return column.to_numpy()
        return np.fromiter(column.to_list(), dtype=object, count=len(column))

    def _has_type(self, j: int, *names: str) -> bool:
        return is_instance(self._dtypes[j], NARWHALS, *names)

    def ranks(self, j: int) -> Floats | None:
        column = self._column(j)
        if self._has_type(j, "Enum"):
            codes = {category: code for code, category in enumerate(column.dtype.categories)}
            return np.array([codes.get(entry, np.nan) for entry in column.to_list()], dtype=float)
        if self._has_type(j, "Categorical") and column.implementation.is_pyarrow():
            return _ranks_of_dictionary(column.to_native())
        return None if self.is_cast_back(j) else super().ranks(j)

    def is_cast_back(self, j: int) -> bool:
        is_number = self._dtypes[j].is_numeric() or self._has_type(j, "Boolean")
        return is_number and not self._has_type(j, "Decimal", "Int128", "UInt128")

    def like_column(self, values: Floats) -> Any:
        new_series = sys.modules[NARWHALS].new_series
        return new_series(self._data.name, values, backend=self._data.implementation).to_native()

    def rebuilt(self, columns: Floats, traced: Traced) -> Any:
        if self._is_all_float and self.labels.library == "polars":  # which keeps nothing else
            return self.labels.on_columns(columns.T)
        narwhals = sys.modules[NARWHALS]
        parts = []
        for j in range(self.d):
            old = self._column(j)
            if j in traced:
                parts.append(old[traced[j]])
            else:
                new = narwhals.new_series(old.name, columns[j], backend=old.implementation)
                parts.append(new.cast(old.dtype))
        whole = self._data.with_columns(parts) if len(self.shape) == 2 else parts[0]
        return whole.to_native()

    def take_rows(self, rows: Integers) -> Any:
        return self._data[rows].to_native()

    def copied(self, places: Sequence[int], rows: slice = ALL) -> Any:
        part = self._data[rows, list(places)] if len(self.shape) == 2 else self._data[rows]
        return part.to_native()


class BundleContainer(Container):
    """Named columns that stand apart: a dict, a named tuple, Series in a list, or fields."""

    def __init__(self, parts: list[Container], labels: Labels, pack: Callable[[list[Any]], Any]):
        self._parts = parts
        self._pack = pack
        self.shape = (parts[0].shape[0] if parts else 0, len(parts))
        self.labels = labels
        self.index = parts[0].index if parts else None

    def entries(self, j: int) -> NDArray[Any]:
        return self._parts[j].entries(0)

    def ranks(self, j: int) -> Floats | None:
        return self._parts[j].ranks(0)

    def is_cast_back(self, j: int) -> bool:
        return self._parts[j].is_cast_back(0)

    def rebuilt(self, columns: Floats, traced: Traced) -> Any:
        parts = []
        for j, part in enumerate(self._parts):
            own_rows = {0: traced[j]} if j in traced else {}
            parts.append(part.rebuilt(columns[j : j + 1], own_rows))
        return self._pack(parts)

    def take_rows(self, rows: Integers) -> Any:
        return self._pack([part.take_rows(rows) for part in self._parts])


def row_name(container: Container, row: int) -> Hashable:
    """Return what the user calls a row, or None if that is just its position."""
    names = container.row_labels().names
    return None if names is None or str(names[row]) == str(row) else names[row]


def find_column(container: Container, choice: Any, option: str, name: str) -> int:
    """Return the place of the column that an option names, by its label or else its position."""
    names = container.labels.names or ()
    if not isinstance(choice, Hashable):
        raise TypeError(f"{option} must be a column's label or position; got {choice!r}.")
    if names.count(choice) > 1:
        raise ValueError(
            f"{name} has several columns named {choice!r}. Give {option} as a position."
        )
    j = find_name(choice, names) if names else None
    if j is None and isinstance(choice, numbers.Integral):
        j = int(choice) % container.d if -container.d <= int(choice) < container.d else None
    if j is None:
        known = a_few(names or range(container.d), 20)
        raise ValueError(f"{option} is {choice!r}, but the columns of {name} are {known}.")
    return j
