"""Tables as people keep them in spreadsheets: with names down the side, gaps, and text."""

import itertools
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .arrays import as_numbers, is_missing, rounding_of
from .containers import Container, NarwhalsContainer, PandasContainer
from .labels import NO_LABELS, Labels, find_names, index_levels
from .libraries import REAL_KINDS
from .readers import as_container

# What pandas and Polars call a column whose header cell is empty.
UNNAMED = re.compile(r"\s*|Unnamed: \d+|_duplicated_\d+")
OTHER_SEPARATORS = ";\t|"  # than the comma, by which pandas splits a file unless it is told
NUMERAL = re.compile(r"\s*(?P<number>[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)\s*(?P<percent>%?)\s*")
READING_OPTIONS = (
    "A file may need an option: header=1 under one title row, nrows= or usecols= beside notes, "
    "decimal=',' and thousands= for marks in numbers, or na_values= for empty cells."
)


class Sheet(NamedTuple):
    values: Floats  # NaN where a cell is empty
    rows: Labels
    columns: Labels
    rounding: float = 0.0  # the relative error of cells that came in a narrow type
    is_of_pairs: bool = False  # given pair by pair, so that each name was typed many times


def as_sample(values: Any, name: str) -> Container:
    """Wrap a sample, without the empty columns and last rows that a spreadsheet saves with it."""
    container = as_container(values, name)
    if container.labels.library is None or container.shape[0] == 0:
        return container
    kept = _filled_columns(container, name)
    if not isinstance(container, PandasContainer | NarwhalsContainer):
        return container
    n = _filled_length(container, kept)
    if (n, len(kept)) == container.shape:
        return container
    return as_container(container.copied(kept, slice(n)), name)


def _filled_columns(container: Container, name: str) -> list[int]:
    """Find the columns with a header or a cell."""
    _refuse_unsplit(container, name)
    return [
        j
        for j, header in enumerate(container.labels.names or ())
        if not (_is_unnamed(header) and all(map(_is_blank, container.entries(j))))
    ]


def _filled_length(container: Container, kept: list[int]) -> int:
    """Count the rows down to the last with a cell or a name."""
    n = container.shape[0]
    # In a lone column, or a frame that was made from an array, a blank is a missing value.
    is_a_sheet = container.d > 1 and not container.labels.are_positions
    numbers_first = itertools.chain(filter(container.is_cast_back, kept), kept)  # text is slow
    if not (is_a_sheet and all(_is_blank(container.entries(j)[-1]) for j in numbers_first)):
        return n
    lines: list[Any] = [container.entries(j) for j in kept]
    rows = container.row_labels()
    if not rows.are_positions:
        lines.append(rows.names)
    while n and all(_is_blank(line[n - 1]) for line in lines):
        n -= 1
    return n


def read_triples(container: Container, name: str) -> dict[tuple[Hashable, ...], float] | None:
    """Return the number for each pair, if the rows are (first, second, value), and else None."""
    levels = 0 if container.index is None else container.index.nlevels
    if container.floats is not None and levels < 2:
        return None
    lines = [container.entries(j) for j in range(container.d)]
    if container.index is not None:
        lines = [*filter(_are_words, index_levels(container.index)), *lines]
    words = [k for k, line in enumerate(lines) if _are_words(line)]
    if len(words) < 2:
        return None
    others = [k for k, line in enumerate(lines) if k not in words and not all(map(_is_blank, line))]
    if len(others) != 1 or sum(k < others[0] for k in words) > 2:  # later words are remarks
        return None
    _refuse_unsplit(container, name)
    values = _read_cells(lines[others[0]], name)
    pairs: dict[tuple[Hashable, ...], float] = {}
    for row in np.flatnonzero(~np.isnan(values)):
        pair = tuple("" if _is_blank(lines[k][row]) else lines[k][row].strip() for k in words[:2])
        if "" in pair:
            raise ValueError(f"{name} has the value {values[row]} for {pair}. Name both risks.")
        if pairs.setdefault(pair, values[row]) != values[row]:
            raise ValueError(f"{name} gives two values for {pair}. Keep one.")
    return pairs


def read_sheet(container: Container, name: str) -> Sheet:
    """Return the numbers of a labelled table, without its empty margins."""
    kept = _filled_columns(container, name)
    headers = container.labels.names or ()
    rows = container.row_labels()
    if all(map(_is_blank, rows.names or ())):
        rows = NO_LABELS
    if rows.are_positions and kept:
        first = container.entries(kept[0])
        if _holds_names(first, [headers[j] for j in kept[1:]]):
            rows, kept = Labels(tuple(first.tolist()), container.labels.library), kept[1:]
    columns = container.labels
    if len(kept) < container.d:
        columns = replace(columns, names=tuple(headers[j] for j in kept))
    if container.floats is not None:
        return _without_empty_rows(Sheet(container.floats.take(kept, axis=1), rows, columns))
    cells = [container.entries(j) for j in kept]
    values = np.empty((container.shape[0], len(kept)))
    texts = [text for column in cells for text in _texts(column).values()]
    is_dressed = any(not text or text != text.strip(" \t\xa0%") for text in texts)
    for place, column in enumerate(cells):
        where = f"{name}, column {columns.of(place)},"
        values[:, place] = _read_cells(column, where, rows)
        if not is_dressed:  # then nothing explains why numbers are text
            as_numbers(column, where)
    rounding = max(map(rounding_of, cells), default=0.0)
    return _without_empty_rows(Sheet(values, rows, columns, rounding))


def _is_blank(cell: object) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and not cell.strip())


def _is_unnamed(header: Hashable) -> bool:
    return is_missing(header) or (isinstance(header, str) and bool(UNNAMED.fullmatch(header)))


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and not _is_blank(cell) and not NUMERAL.fullmatch(cell)


def _are_words(cells: NDArray[Any]) -> bool:
    has_words = any(map(_is_word, _texts(cells).values()))
    return has_words and all(_is_word(cell) or _is_blank(cell) for cell in cells)


def _holds_names(cells: NDArray[Any], other_headers: list[Hashable]) -> bool:
    """Tell whether a column holds words, or the numbers that head the other columns."""
    if _are_words(cells):
        return True
    if len(cells) != len(other_headers):
        return False
    return len(set(find_names(cells.tolist(), other_headers)) - {None}) == len(cells)


def _refuse_unsplit(container: Container, name: str) -> None:
    """Refuse a header that is all in one cell: what decimal commas split off passes for data."""
    if container.d > 1 or container.shape[0] == 0:
        return
    headers = list(container.labels.names or ())
    first_row = [container.entries(j)[0] for j in range(container.d)]
    is_text = all(isinstance(cell, str) for cell in first_row)
    if container.index is not None:
        headers += container.index.names
        first_row += [level[0] for level in index_levels(container.index[:1])]
    for separator in OTHER_SEPARATORS + ", " * is_text:
        unsplit = [each for each in headers if isinstance(each, str) and separator in each]
        if unsplit and any(isinstance(cell, str) and separator in cell for cell in first_row):
            raise ValueError(
                f"{name} was read with the wrong separator: its header is the one cell "
                f"{unsplit[0]!r:.60}. Read the file with sep={separator!r}, and with decimal=',' "
                "if it has decimal commas."
            )
    if container.d == 0:
        raise ValueError(f"{name} has no columns. {READING_OPTIONS}")


def _texts(cells: NDArray[Any]) -> dict[int, str]:
    """Return the cells that hold text, by row."""
    if cells.dtype.kind in REAL_KINDS:
        return {}
    return {row: cell for row, cell in enumerate(cells.tolist()) if isinstance(cell, str)}


def _read_cells(cells: NDArray[Any], where: str, rows: Labels = NO_LABELS) -> Floats:
    """Read numbers, also from text that is blank, padded or has a percent sign."""
    if cells.dtype.kind in REAL_KINDS:
        return cells.astype(float)
    _refuse_words(cells, where, rows)
    read = np.fromiter(map(_read_cell, cells.tolist()), dtype=object, count=len(cells))
    return np.asarray(as_numbers(read, where), dtype=float)


def _read_cell(cell: Any) -> Any:
    numeral = NUMERAL.fullmatch(cell) if isinstance(cell, str) else None
    if numeral is None:
        return np.nan if _is_blank(cell) else cell
    return float(numeral["number"]) / (100 if numeral["percent"] else 1)


def _refuse_words(cells: NDArray[Any], where: str, rows: Labels = NO_LABELS) -> None:
    for row, cell in _texts(cells).items():
        if _is_word(cell):
            raise TypeError(
                f"{where} must hold real numbers, not text such as {cell!r:.60} in row "
                f"{rows.of(row)}. Correct it, or drop it if it is a note. {READING_OPTIONS}"
            )


def refuse_misread_text(cells: NDArray[Any], where: str) -> None:
    """Name the cell that made a sample's column of numbers be read as text."""
    texts = _texts(cells)
    if not any(re.match(r"\W*\d", text) for text in texts.values()):
        return
    _refuse_words(cells, where)
    for row, text in texts.items():
        if text != text.strip():
            raise TypeError(
                f"{where} must hold real numbers, not text such as {text!r:.60} in row {row}. "
                "Remove such spaces from the file, or strip the column and convert it."
            )


def _without_empty_rows(sheet: Sheet) -> Sheet:
    """Drop the rows that have neither a name nor a number. A triangle's first row has a name."""
    names = sheet.rows.names
    is_empty = np.count_nonzero(~np.isnan(sheet.values), axis=1) == 0
    if not is_empty.any():
        return sheet
    if names is None or sheet.rows.are_positions:
        are_spare = len(sheet.values) - is_empty.sum() == sheet.values.shape[1]
        return (
            sheet._replace(values=sheet.values[~is_empty], rows=NO_LABELS) if are_spare else sheet
        )
    kept = [i for i, row in enumerate(names) if not (is_empty[i] and _is_blank(row))]
    rows = replace(sheet.rows, names=tuple(names[i] for i in kept))
    return sheet._replace(values=sheet.values[kept], rows=rows)
