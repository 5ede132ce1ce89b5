"""Square matrices with a row and a column for each risk: correlations, weights, marks."""

import numbers
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._runtime.memory import check_size
from .._storage import PrivateError
from .arrays import as_numbers, is_missing, rounding_of
from .containers import ArrayContainer
from .labels import PANDAS, Labels, find_name, find_names, match_labels, repeated_among, split_names
from .libraries import is_named_tuple, is_pandas, is_plain_array
from .non_risk_columns import TOTAL_BY_NAME
from .readers import as_container, table_in
from .sheets import Sheet, read_sheet, read_triples
from .telling_names import TOTAL, is_named_as


class LabelledMatrix(NamedTuple):
    values: Floats  # fresh, and NaN where nothing was given
    labels: Labels

    def matched(
        self, name: str, d: int, labels: Labels, owner: str = "the columns"
    ) -> "LabelledMatrix":
        """Return the matrix in the order of ``d`` risks with these labels."""
        places = match_labels(self.labels, name, labels, owner)
        if len(self.values) != d:
            raise ValueError(
                f"{name} has shape {self.values.shape}, but there are {d} "
                f"{owner.removeprefix('the ')}."
            )
        values = self.values if places is None else self.values[np.ix_(places, places)]
        return LabelledMatrix(values, labels.otherwise(self.labels))

    def among(self, labels: Labels) -> "LabelledMatrix":
        """Leave out the risks that these labels do not name, unless that would be all."""
        names = self.labels.names or ()
        places = find_names(labels.names or (), names)
        kept = sorted({place for place in places if place is not None})
        if not kept or repeated_among(names):
            return self
        kept_labels = replace(self.labels, names=tuple(names[place] for place in kept))
        return LabelledMatrix(self.values[np.ix_(kept, kept)], kept_labels)


class NotSquare(PrivateError):
    """A matrix has more rows than columns, or fewer."""


def is_one_number(values: Any) -> bool:
    """Tell what stands for all the pairs from a matrix. None is a number that is missing."""
    return values is None or isinstance(values, numbers.Number) or getattr(values, "ndim", 1) == 0


def is_matrix(values: Any, name: str) -> bool:
    """Tell a matrix or a sample from one number or several."""
    if _holds_pairs(values) or isinstance(values, Mapping):
        return True
    return len(as_container(values, name).shape) >= 2


def read_matrix(values: Any, name: str, copies: int = 6) -> LabelledMatrix:
    """Return a matrix whose rows are in the order of its columns."""
    return as_square(read_rectangle(values, name, copies), name)


def as_square(sheet: Sheet, name: str) -> LabelledMatrix:
    shape = sheet.values.shape
    if shape[0] > shape[1]:
        _refuse_notes(sheet, name)
    if shape[0] != shape[1] or 0 in shape:
        raise NotSquare(f"{name} must be a square matrix; got shape {shape}.{_unpaired(sheet)}")
    _refuse_totals(sheet, name)
    places = match_labels(sheet.rows, f"{name}'s rows", sheet.columns, "its columns")
    if places is not None:
        return LabelledMatrix(sheet.values[places], sheet.columns)
    has_only_row_names = sheet.columns.are_positions and sheet.rows.names is not None
    return LabelledMatrix(sheet.values, sheet.rows if has_only_row_names else sheet.columns)


def _unpaired(sheet: Sheet) -> str:
    """Name the rows or columns without which a labelled sheet would be square."""
    rows = sheet.rows.names or ()
    columns = sheet.columns.names or ()
    is_tall = len(rows) > len(columns)
    longer, shorter = (rows, columns) if is_tall else (columns, rows)
    places = find_names(shorter, longer)
    if not shorter or None in places or sheet.columns.are_positions:
        return ""
    extras = [name for place, name in enumerate(longer) if place not in places]
    own, other = ("row", "column") if is_tall else ("column", "row")
    if len(extras) == 1 and is_missing(extras[0]):
        return f" One {own} has no name. If it is a total or holds remarks, drop it."
    return (
        f" There is no {other} for the {own} {', '.join(map(repr, extras))}. If that is a total "
        f"or holds remarks, drop it."
    )


def _refuse_totals(sheet: Sheet, name: str) -> None:
    """Refuse a last row and column that are named as totals, and add up the others."""
    if not sheet.rows.names or len(sheet.values) < 3:
        return
    last = sheet.rows.names[-1]
    if not is_named_as(TOTAL, last):
        return
    sums = np.nansum(sheet.values[:-1, :-1], axis=0)
    if np.allclose(sheet.values[-1, :-1], sums, rtol=TOTAL_BY_NAME):
        raise ValueError(
            f"The row {last!r} of {name} is the sum of the others, and no risk. Drop it, and the "
            "column of totals too."
        )


def _refuse_notes(sheet: Sheet, name: str) -> None:
    """Refuse a sheet that would be square without the rows of mere text at its foot."""
    d = sheet.values.shape[1]
    if sheet.rows.are_positions or not np.isnan(sheet.values[d:]).all():
        return
    names = sheet.rows.names or ()
    if None not in find_names(names[:d], sheet.columns.names or ()):
        raise ValueError(
            f"{name} has a row without numbers below its matrix: {names[d]!r}. If that is a note, "
            f"read the file with nrows={d}. If it is a risk, give it a column too."
        )


def read_rectangle(values: Any, name: str, copies: int = 6) -> Sheet:
    """Return a matrix as it stands, with the labels of its rows and of its columns."""
    if not is_plain_array(values):
        if _holds_pairs(values):
            return _of_pairs(values, name)
        if isinstance(values, Mapping) or is_named_tuple(values):
            return _of_named_rows(values, name, copies)
    container = as_container(values, name)
    if len(container.shape) != 2:
        as_numbers(container.entries(0), name)  # what holds no numbers at all is told so
        raise ValueError(f"{name} must be a square matrix; got shape {container.shape}.")
    check_size(container.shape[0], container.d, copies)
    pairs = None if is_plain_array(values) else read_triples(container, name)
    if pairs is not None:
        return _of_pairs(pairs, name)
    if isinstance(container, ArrayContainer):
        entries = np.array(as_numbers(container.array, name), dtype=float, order="C")
        return Sheet(
            entries, container.row_labels(), container.labels, rounding_of(container.array)
        )
    sheet = read_sheet(container, name)
    return sheet._replace(values=np.ascontiguousarray(sheet.values))


def _of_named_rows(values: Any, name: str, copies: int) -> Sheet:
    """Read a dict or named tuple of rows, which may name their own entries."""
    labels, rows = split_names(values)
    sheet = read_rectangle(rows, name, copies)
    column_names = labels.names if sheet.columns.are_positions else sheet.columns.names
    return sheet._replace(rows=labels, columns=Labels(column_names, labels.library))


def _holds_pairs(values: Any) -> bool:
    """Tell whether a dict or Series gives one number for each of some pairs of risks."""
    if not (isinstance(values, Mapping) or is_pandas(values, "Series")):
        return False
    is_pair = [isinstance(key, tuple) and len(key) == 2 for key in values.keys()]  # noqa: SIM118
    if not isinstance(values, Mapping):
        return len(is_pair) > 0 and all(is_pair)
    return all(is_pair) and not any(map(np.iterable, values.values()))


def _of_pairs(pairs: Any, name: str) -> Sheet:
    names: list[Hashable] = []

    def place_of(risk: Hashable) -> int:
        if risk not in names:
            names.append(risk)
        return names.index(risk)

    cells = [(place_of(first), place_of(second)) for first, second in pairs.keys()]  # noqa: SIM118
    entries = as_numbers(split_names(pairs).items, name)
    matrix = np.full((len(names), len(names)), np.nan)
    for cell, entry in zip(cells, entries, strict=True):
        matrix[cell] = entry
    labels = Labels(tuple(names), PANDAS)
    return Sheet(matrix, labels, labels, rounding_of(entries))


def as_label_list(labels: Any, name: str) -> Labels:
    """Read the names of all the risks, from a list of them or from a table that has them."""
    table = table_in(labels, name)
    if table is not None:
        return table.labels.otherwise(Labels(tuple(range(table.d))))
    if is_pandas(labels, "Index"):
        return Labels.of_index(labels)
    if isinstance(labels, str | set) or not np.iterable(labels):
        raise TypeError(f"{name} must list the risks' names in order; got {labels!r}.")
    return Labels(tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels), PANDAS)


def embedded(part: Sheet, name: str, labels: Labels) -> Floats:
    """Return the matrix for all the labelled risks, with NaN outside a labelled part of it."""
    names = labels.names or ()
    if len(set(names)) < len(names) or not names:
        raise ValueError(f"labels must name each risk once; got {list(names)}.")
    matrix = np.full((len(names), len(names)), np.nan)
    columns = _places_among(part.columns.otherwise(part.rows), part.values.shape[1], name, labels)
    has_row_names = not part.rows.are_positions or part.columns.are_positions
    rows = columns
    if has_row_names or len(part.values) != len(columns):
        rows = _places_among(part.rows, len(part.values), name, labels)
    for i, j in np.argwhere(~np.isnan(part.values)):
        cell = rows[i], columns[j]
        if not np.isnan(matrix[cell]) and matrix[cell] != part.values[i, j]:
            raise ValueError(f"{name} gives two values for {labels.of_pair(*cell)}. Keep one.")
        matrix[cell] = part.values[i, j]
    return matrix


def _places_among(own: Labels, count: int, name: str, labels: Labels) -> list[int]:
    names = labels.names or ()
    places = [find_name(risk, names) for risk in own.names or ()]
    if None not in places and len(places) == count:
        return [place for place in places if place is not None]
    if own.are_positions and count == len(names):
        return list(range(count))
    if own.are_positions:
        raise ValueError(
            f"{name} has no labels and covers {count} of the {len(names)} risks, so it is unclear "
            "which. Label its rows and columns, or give a dict of pairs."
        )
    unknown = [risk for risk, place in zip(own.names or (), places, strict=True) if place is None]
    raise ValueError(f"{name} mentions {unknown}, which are not among the labels {list(names)}.")
