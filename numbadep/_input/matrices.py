"""Square matrices with a row and a column for each risk: correlations, weights, marks."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._runtime.memory import check_size
from .._storage import PrivateError
from .arrays import as_numbers, rounding_of
from .containers import ArrayContainer
from .labels import (
    NO_LABELS,
    PANDAS,
    Labels,
    a_few,
    find_name,
    find_names,
    match_labels,
    repeated_among,
    split_names,
)
from .libraries import is_named_tuple, is_pandas, is_plain_array
from .readers import as_container, table_in
from .sheets import Sheet, read_sheet, read_triples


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


def read_matrix(
    values: Any, name: str, copies: int = 6, *, wanted: Labels = NO_LABELS
) -> LabelledMatrix:
    """Return a matrix whose rows are in the order of its columns, or its ``wanted`` part."""
    return as_square(read_rectangle(values, name, copies), name, wanted)


def as_square(sheet: Sheet, name: str, wanted: Labels = NO_LABELS) -> LabelledMatrix:
    shape = sheet.values.shape
    if shape[0] != shape[1] or 0 in shape:
        raise NotSquare(f"{name} must be a square matrix; got shape {shape}.{_unpaired(sheet)}")
    places = match_labels(sheet.rows, f"{name}'s rows", sheet.columns, "its columns")
    has_only_row_names = sheet.columns.are_positions and sheet.rows.names is not None
    labels = sheet.rows if has_only_row_names and places is None else sheet.columns
    whole = LabelledMatrix(sheet.values if places is None else sheet.values[places], labels)
    return _wanted_part(whole, wanted, sheet.is_of_pairs)


def _wanted_part(whole: LabelledMatrix, wanted: Labels, is_of_pairs: bool) -> LabelledMatrix:
    """Leave out the other risks, if the matrix names all those that are wanted."""
    names = whole.labels.names or ()
    if not wanted.names or len(names) <= len(wanted.names) or repeated_among(names):
        return whole
    places = [place for place in find_names(wanted.names, names) if place is not None]
    part = whole.values[np.ix_(places, places)]
    # A pair that is absent may be there under a misspelt name.
    has_gaps = np.triu(np.isnan(part) & np.isnan(part.T), 1).any()
    if len(set(places)) < len(wanted.names) or (is_of_pairs and has_gaps):
        return whole
    return LabelledMatrix(part, replace(whole.labels, names=tuple(names[k] for k in places)))


def _unpaired(sheet: Sheet) -> str:
    """Name the rows or columns without which a labelled sheet would be square."""
    shorter, longer = sorted((sheet.rows.names or (), sheet.columns.names or ()), key=len)
    places = find_names(shorter, longer)
    if not shorter or None in places or sheet.columns.are_positions:
        return ""
    extras = [name for place, name in enumerate(longer) if place not in places]
    is_tall = len(sheet.values) > len(shorter)
    own, other = ("rows", "columns") if is_tall else ("columns", "rows")
    option = f"nrows={len(shorter)}" if is_tall else "usecols="
    return (
        f" The {own} {a_few(extras)} are not among the {other}. If they are totals or notes, drop "
        f"them, as {option} does in reading a file."
    )


def read_rectangle(values: Any, name: str, copies: int = 6) -> Sheet:
    """Return a matrix as it stands, with the labels of its rows and of its columns."""
    is_plain = is_plain_array(values)
    if not is_plain and _holds_pairs(values):
        return _of_pairs(values, name)
    if not is_plain and (isinstance(values, Mapping) or is_named_tuple(values)):  # of rows
        labels, rows = split_names(values)
        sheet = read_rectangle(rows, name, copies)
        column_names = labels.names if sheet.columns.are_positions else sheet.columns.names
        return sheet._replace(rows=labels, columns=Labels(column_names, labels.library))
    container = as_container(values, name)
    if len(container.shape) != 2:
        as_numbers(container.entries(0), name)  # what holds no numbers at all is told so
        raise ValueError(f"{name} must be a square matrix; got shape {container.shape}.")
    check_size(container.shape[0], container.d, copies)
    pairs = None if is_plain else read_triples(container, name)
    if pairs is not None:
        return _of_pairs(pairs, name)
    if isinstance(container, ArrayContainer):
        entries = np.array(as_numbers(container.array, name), dtype=float, order="C")
        return Sheet(entries, container.rows, container.labels, rounding_of(container.array))
    return read_sheet(container, name)


def _holds_pairs(values: Any) -> bool:
    """Tell whether a dict or Series gives one number for each of some pairs of risks."""
    if not (isinstance(values, Mapping) or is_pandas(values, "Series")):
        return False
    is_pair = [isinstance(key, tuple) and len(key) == 2 for key in values.keys()]  # noqa: SIM118
    if not isinstance(values, Mapping):
        return len(is_pair) > 0 and all(is_pair)
    return all(is_pair) and not any(map(np.iterable, values.values()))


def _of_pairs(pairs: Any, name: str) -> Sheet:
    keys = list(pairs.keys())
    names = tuple(dict.fromkeys(risk for pair in keys for risk in pair))
    entries = as_numbers(split_names(pairs).items, name)
    matrix = np.full((len(names), len(names)), np.nan)
    for (first, second), entry in zip(keys, entries, strict=True):
        matrix[names.index(first), names.index(second)] = entry
    labels = Labels(names, PANDAS)
    return Sheet(matrix, labels, labels, rounding_of(entries), is_of_pairs=True)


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
        raise ValueError(f"labels must name each risk once; got {a_few(names)}.")
    if len(part.values) == part.values.shape[1] > len(names) and not labels.are_positions:
        values, own = as_square(part, name, labels)
        part = Sheet(values, own, own)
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
    raise ValueError(
        f"{name} mentions {a_few(unknown)}, which are not among the labels {a_few(names)}."
    )
