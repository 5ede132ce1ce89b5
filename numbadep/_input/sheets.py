"""Matrices as people keep them in spreadsheets: with names down the side, gaps, and text."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .arrays import as_numbers, is_missing
from .containers import Container
from .labels import NO_LABELS, Labels, find_names
from .libraries import REAL_KINDS

# What pandas and Polars call a column whose header cell is empty.
UNNAMED = re.compile(r"\s*|Unnamed: \d+|_duplicated_\d+")
OTHER_SEPARATORS = ";\t|"
NUMBER = r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
PERCENTAGE = re.compile(rf"\s*{NUMBER}\s*%\s*")
NUMERAL = re.compile(rf"\s*{NUMBER}\s*")


class Sheet(NamedTuple):
    values: Floats  # NaN where a cell is empty
    rows: Labels
    columns: Labels


def read_sheet(container: Container, name: str) -> Sheet:
    """Return the numbers of a labelled table, without its empty margins."""
    rows = container.row_labels()
    cells = [container.entries(j) for j in range(container.d)]
    headers = list(container.labels.names or ())
    _refuse_unsplit(rows, headers, name)
    kept = [j for j, header in enumerate(headers) if not _is_margin(header, cells[j])]
    _refuse_title(rows, [headers[j] for j in kept], [cells[j] for j in kept], name)
    is_side_empty = rows.are_positions or all(map(_is_blank, rows.names or ()))
    if is_side_empty and kept and _holds_names(cells[kept[0]], [headers[j] for j in kept[1:]]):
        first_column = kept.pop(0)
        rows = Labels(tuple(cells[first_column].tolist()), container.labels.library)
    elif not rows.are_positions and is_side_empty:
        rows = NO_LABELS
    columns = replace(container.labels, names=tuple(headers[j] for j in kept))
    _refuse_remarks(rows, columns, [cells[j] for j in kept], name)
    values = _as_values([cells[j] for j in kept], columns, name)
    values = values.reshape(len(kept), container.shape[0])  # in case no column was kept
    return _without_empty_rows(Sheet(values.T, rows, columns))


def _is_blank(cell: object) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and not cell.strip())


def _is_unnamed(header: Hashable) -> bool:
    return is_missing(header) or (isinstance(header, str) and bool(UNNAMED.fullmatch(header)))


def _is_word(cell: object) -> bool:
    if not isinstance(cell, str) or _is_blank(cell):
        return False
    return not (NUMERAL.fullmatch(cell) or PERCENTAGE.fullmatch(cell))


def _is_margin(header: Hashable, cells: NDArray[Any]) -> bool:
    return _is_unnamed(header) and all(map(_is_blank, cells.tolist()))


def _holds_names(cells: NDArray[Any], other_headers: list[Hashable]) -> bool:
    """Tell whether a column holds words, or the numbers that head the other columns."""
    filled = [cell for cell in cells.tolist() if not _is_blank(cell)]
    if not filled:
        return False
    if all(map(_is_word, filled)):
        return True
    places = set(find_names(filled, other_headers)) - {None}
    return len(cells) == len(places) == len(other_headers)


def _refuse_unsplit(rows: Labels, headers: list[Hashable], name: str) -> None:
    """Refuse a file that was read with the wrong separator: its header is all in one cell."""
    if len(headers) > 1:
        return
    for header in (*headers, *rows.level_names):
        for separator in OTHER_SEPARATORS:
            if isinstance(header, str) and separator in header:
                raise ValueError(
                    f"{name} was read with the wrong separator: its header is the one cell "
                    f"{header!r}. Read the file with sep={separator!r}, and with decimal=',' if "
                    "it has decimal commas."
                )
    if not headers:
        raise ValueError(
            f"{name} has no columns. If it was read from a file, check the separator, and skip "
            "any title row above the header with skiprows=1."
        )


def _refuse_title(
    rows: Labels, headers: list[Hashable], cells: list[NDArray[Any]], name: str
) -> None:
    """Refuse a sheet whose real header stands in a row of its own, under a title."""
    # Without commas after the title, pandas takes all that does not fit under it for an index.
    is_all_index = len(headers) == 1 and len(rows.level_names) > 1
    unnamed = [j for j, header in enumerate(headers) if _is_unnamed(header)]
    has_no_header = len(unnamed) > 1 or (len(unnamed) == 1 and unnamed[0] > 0)
    if not (is_all_index or (has_no_header and len(unnamed) >= len(headers) - 1)):
        return
    last_column = cells[-1].tolist()
    header_row = next((i for i, cell in enumerate(last_column) if not _is_blank(cell)), 0)
    raise ValueError(
        f"{name} seems to have a title row, or an empty one, above its header. Read the file with "
        f"header={header_row + 1}, or delete the rows above the risks' names."
    )


def _are_remarks(cells: list[Any]) -> bool:
    return any(map(_is_word, cells)) and all(_is_word(cell) or _is_blank(cell) for cell in cells)


def _refuse_remarks(rows: Labels, columns: Labels, cells: list[NDArray[Any]], name: str) -> None:
    """Refuse a column or row of mere words, unless it has the name of a risk."""
    if rows.are_positions or all(column.dtype.kind in REAL_KINDS for column in cells):
        return
    by_column = [column.tolist() for column in cells]
    by_row = [list(row) for row in zip(*by_column, strict=True)]
    for axis, lines, own, other in (
        ("column", by_column, columns, rows),
        ("row", by_row, rows, columns),
    ):
        places = find_names(own.names or (), other.names or ())
        for k, line in enumerate(lines):
            if places[k] is None and _are_remarks(line):
                word = next(filter(_is_word, line))
                raise TypeError(
                    f"The {axis} {own.of(k)} of {name} holds remarks, such as {word!r}, and no "
                    f"numbers. Drop that {axis}."
                )


def _as_values(cells: list[NDArray[Any]], columns: Labels, name: str) -> Floats:
    """Return ``(d, n)`` numbers. Text is read where padding or percent signs explain it."""
    texts = [column for column in cells if column.dtype.kind not in REAL_KINDS]
    reads_text = any(_is_dressed_number(cell) for text in texts for cell in text)
    values = []
    for j, column in enumerate(cells):
        where = f"{name}, column {columns.of(j)},"
        if column.dtype.kind not in REAL_KINDS:
            read = [_read_cell(cell, reads_text, where) for cell in column.tolist()]
            column = np.fromiter(read, dtype=object, count=len(read))
        values.append(as_numbers(column, where))
    return np.array(values, dtype=float)


def _is_dressed_number(cell: object) -> bool:
    return isinstance(cell, str) and (cell != cell.strip() or bool(PERCENTAGE.fullmatch(cell)))


def _read_cell(cell: Any, reads_text: bool, where: str) -> Any:
    if _is_blank(cell):
        return np.nan
    if not isinstance(cell, str):
        return cell
    if PERCENTAGE.fullmatch(cell):
        return float(cell.replace("%", "").replace(",", ".")) / 100
    if not NUMERAL.fullmatch(cell):
        raise TypeError(
            f"{where} must hold real numbers, not text such as {cell!r}. Clear that cell, or read "
            f"the file with na_values=[{cell!r}] if it stands for an empty one."
        )
    if "," in cell:
        raise TypeError(
            f"{where} holds text with a decimal comma, such as {cell!r}. Read the file with "
            "decimal=','."
        )
    return float(cell) if reads_text else cell


def _without_empty_rows(sheet: Sheet) -> Sheet:
    """Drop the rows that have neither a name nor a number. A triangle's first row has a name."""
    names = sheet.rows.names
    is_empty = np.count_nonzero(~np.isnan(sheet.values), axis=1) == 0
    if names is None or sheet.rows.are_positions:
        has_spare_rows = len(sheet.values) - is_empty.sum() == sheet.values.shape[1]
        if has_spare_rows and is_empty.any():
            return Sheet(sheet.values[~is_empty], NO_LABELS, sheet.columns)
        return sheet
    kept = [i for i, row in enumerate(names) if not (is_empty[i] and _is_blank(row))]
    rows = replace(sheet.rows, names=tuple(names[i] for i in kept))
    return Sheet(sheet.values[kept], rows, sheet.columns)
