"""Tables as people keep them in spreadsheets: with names down the side, gaps, and text."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .arrays import as_numbers, is_missing, rounding_of
from .containers import Container
from .labels import NO_LABELS, Labels, find_names, index_levels
from .libraries import REAL_KINDS
from .readers import as_container

# What pandas and Polars call a column whose header cell is empty.
UNNAMED = re.compile(r"\s*|Unnamed: \d+|_duplicated_\d+")
OTHER_SEPARATORS = ";\t|"  # than the comma, by which pandas splits a file unless it is told
NUMBER = r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
PERCENTAGE = re.compile(rf"\s*{NUMBER}\s*%\s*")
NUMERAL = re.compile(rf"\s*{NUMBER}\s*")
GROUPED = re.compile(r"\s*[+-]?[1-9]\d{0,2}(?P<mark>[,.'\s])\d{3}((?P=mark)\d{3})*([.,]\d+)?\s*")


class Sheet(NamedTuple):
    values: Floats  # NaN where a cell is empty
    rows: Labels
    columns: Labels
    rounding: float = 0.0  # the relative error of cells that came in a narrow type


def as_sample(values: Any, name: str) -> Container:
    """Wrap a sample, without the empty columns and last rows that a spreadsheet saves with it."""
    container = as_container(values, name)
    if container.labels.library is None or container.shape[0] == 0:
        return container
    kept = _filled_columns(container, name)
    n = _filled_length(container, kept)
    return container if (n, len(kept)) == container.shape else container.trimmed(n, kept)


def _filled_columns(container: Container, name: str) -> list[int]:
    """Find the columns that are no margin, and refuse a file that was split in the wrong places."""
    _refuse_unsplit(container, name)
    headers = container.labels.names or ()
    unnamed = [j for j, header in enumerate(headers) if _is_unnamed(header)]
    margins = {j for j in unnamed if all(map(_is_blank, container.entries(j)))}
    kept = [j for j in range(len(headers)) if j not in margins]
    _refuse_title(container, kept, name)
    return kept


def _filled_length(container: Container, kept: list[int]) -> int:
    """Count the rows down to the last with a cell or a name."""
    n = container.shape[0]
    # In a lone column, or a frame that was made from an array, a blank is a missing value.
    is_a_sheet = container.d > 1 and not container.labels.are_positions
    if not (is_a_sheet and all(_is_blank(container.entries(j)[-1]) for j in kept)):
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
    lines = [container.entries(j) for j in range(container.d)]
    has_names_in_index = container.index is not None and container.index.dtype.kind == "O"
    if has_names_in_index:
        lines = [*index_levels(container.index), *lines]
    texts = [k for k, line in enumerate(lines) if line.dtype.kind not in REAL_KINDS]
    words = [k for k in texts if _are_remarks(lines[k].tolist())]
    if len(words) < 2:
        return None
    others = [k for k, line in enumerate(lines) if k not in words and not all(map(_is_blank, line))]
    if len(others) != 1 or sum(k < others[0] for k in words) > 2:  # later words are remarks
        return None
    if container.labels.names is not None:
        _filled_columns(container, name)  # which refuses a file that was misread
    triples = [lines[k].tolist() for k in (*words[:2], *others)]
    pairs: dict[tuple[Hashable, ...], float] = {}
    for *risks, cell in zip(*triples, strict=True):
        if _is_blank(cell):
            continue
        pair = tuple(risk.strip() if isinstance(risk, str) else risk for risk in risks)
        if any(map(_is_blank, pair)):
            raise ValueError(f"{name} has the value {cell} for {pair}. Name both risks.")
        value = _read_cell(cell, True, name)
        if pairs.setdefault(pair, value) != value:
            raise ValueError(f"{name} gives two values for {pair}. Keep one.")
    return pairs


def read_sheet(container: Container, name: str) -> Sheet:
    """Return the numbers of a labelled table, without its empty margins."""
    kept = _filled_columns(container, name)
    rows = container.row_labels()
    cells = [container.entries(j) for j in range(container.d)]
    headers = list(container.labels.names or ())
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
    rounding = max((rounding_of(cells[j]) for j in kept), default=0.0)
    return _without_empty_rows(Sheet(values.T, rows, columns, rounding))


def _is_blank(cell: object) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and not cell.strip())


def _is_unnamed(header: Hashable) -> bool:
    return is_missing(header) or (isinstance(header, str) and bool(UNNAMED.fullmatch(header)))


def _is_word(cell: object) -> bool:
    if not isinstance(cell, str) or _is_blank(cell):
        return False
    return not (NUMERAL.fullmatch(cell) or PERCENTAGE.fullmatch(cell))


def _holds_names(cells: NDArray[Any], other_headers: list[Hashable]) -> bool:
    """Tell whether a column holds words, or the numbers that head the other columns."""
    filled = [cell for cell in cells.tolist() if not _is_blank(cell)]
    if not filled:
        return False
    if all(map(_is_word, filled)):
        return True
    places = set(find_names(filled, other_headers)) - {None}
    return len(cells) == len(places) == len(other_headers)


def _refuse_unsplit(container: Container, name: str) -> None:
    """Refuse a file that was read with the wrong separator: its header is all in one cell."""
    if container.d > 1 or container.shape[0] == 0:
        return
    headers = list(container.labels.names or ())
    first_row = [container.entries(j)[0] for j in range(container.d)]
    is_text = all(isinstance(cell, str) for cell in first_row)
    if container.index is not None:  # where pandas puts what decimal commas split off
        headers += container.index.names
        first_row += [level[0] for level in index_levels(container.index[:1])]
    for separator in OTHER_SEPARATORS + ", " * is_text:
        unsplit = [each for each in headers if isinstance(each, str) and separator in each]
        if unsplit and any(isinstance(cell, str) and separator in cell for cell in first_row):
            raise ValueError(
                f"{name} was read with the wrong separator: its header is the one cell "
                f"{unsplit[0]!r}. Read the file with sep={separator!r}, and with decimal=',' if "
                "it has decimal commas."
            )
    if container.d == 0:
        raise ValueError(
            f"{name} has no columns. If it was read from a file, check the separator, and skip "
            "any title row above the header with skiprows=1."
        )


def _refuse_title(container: Container, kept: list[int], name: str) -> None:
    """Refuse a sheet whose real header stands in a row of its own, under a title."""
    headers = [(container.labels.names or ())[j] for j in kept]
    # Without commas after the title, pandas takes all that does not fit under it for an index.
    is_all_index = len(headers) == 1 and container.index is not None and container.index.nlevels > 1
    unnamed = [j for j, header in enumerate(headers) if _is_unnamed(header)]
    has_no_header = len(unnamed) > 1 or (len(unnamed) == 1 and unnamed[0] > 0)
    if not (is_all_index or (has_no_header and len(unnamed) >= len(headers) - 1)):
        return
    last_column = container.entries(kept[-1]).tolist()
    if not any(isinstance(cell, str) for cell in last_column):  # so no header stands among them
        return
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
    _refuse_marks(cell, where)
    if not NUMERAL.fullmatch(cell):
        raise TypeError(
            f"{where} must hold real numbers, not text such as {cell!r}. Correct that cell, or "
            f"read the file with na_values=[{cell!r}] if it stands for an empty one."
        )
    return float(cell) if reads_text else cell


def _refuse_marks(cell: str, where: str) -> None:
    """Refuse a number with a decimal comma, or with marks between its thousands."""
    is_numeral = NUMERAL.fullmatch(cell)
    grouped = GROUPED.fullmatch(cell)
    if is_numeral and "," in cell:
        or_else = ", or with thousands=',' if the comma marks those" if grouped else ""
        raise TypeError(
            f"{where} holds text with a decimal comma, such as {cell!r}. Read the file with "
            f"decimal=','{or_else}."
        )
    if grouped and not is_numeral:
        mark = grouped["mark"]
        has_decimal_comma = mark == "." or (mark != "," and "," in cell)
        decimal = " and decimal=','" if has_decimal_comma else ""
        raise TypeError(
            f"{where} holds text with marks between its thousands, such as {cell!r}. Read the "
            f"file with thousands={mark!r}{decimal}."
        )


def refuse_misread_text(cells: NDArray[Any], where: str) -> None:
    """Name the cells that made a sample's column of numbers be read as text."""
    if cells.dtype.kind in REAL_KINDS:
        return
    texts = {row: cell for row, cell in enumerate(cells.tolist()) if isinstance(cell, str)}
    odd = {row: cell for row, cell in texts.items() if "," in cell or not NUMERAL.fullmatch(cell)}
    # The longest is the likeliest to show both kinds of mark.
    for cell in sorted(odd.values(), key=len, reverse=True):
        _refuse_marks(cell, where)
    if 0 < len(odd) < len(texts):
        row = min(odd)
        raise TypeError(
            f"{where} must hold real numbers, not text such as {odd[row]!r} in row {row}. Correct "
            "or delete that row in the file, and read it again."
        )


def _without_empty_rows(sheet: Sheet) -> Sheet:
    """Drop the rows that have neither a name nor a number. A triangle's first row has a name."""
    names = sheet.rows.names
    is_empty = np.count_nonzero(~np.isnan(sheet.values), axis=1) == 0
    if names is None or sheet.rows.are_positions:
        has_spare_rows = len(sheet.values) - is_empty.sum() == sheet.values.shape[1]
        if has_spare_rows and is_empty.any():
            return sheet._replace(values=sheet.values[~is_empty], rows=NO_LABELS)
        return sheet
    kept = [i for i, row in enumerate(names) if not (is_empty[i] and _is_blank(row))]
    rows = replace(sheet.rows, names=tuple(names[i] for i in kept))
    return sheet._replace(values=sheet.values[kept], rows=rows)
