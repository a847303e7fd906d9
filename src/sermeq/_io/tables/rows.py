"""From a text file or a spreadsheet to its header and the cells below it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from sermeq._base.errors import InputError, suggest_spelling
from sermeq._base.numerals import MISSING, glacier_id, quote
from sermeq._base.units import is_units
from sermeq._io.netcdf import is_netcdf
from sermeq._io.notes import note_assumption
from sermeq._io.source import FileSpec
from sermeq._io.tables.containers import (
    read_netcdf_lines,
    refuse_other_containers,
    table_from_python,
)
from sermeq._io.tables.header import (
    Header,
    find_header,
    is_comment,
    is_numeric,
    normalise_name,
    split_rows,
)
from sermeq._io.text import decode_file

FORMAT_VERSION = 1
MAX_BYTES = 250_000_000
MAX_CELLS = 30_000_000
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and .ods, and of .xls
_SIGNIFICANT_DIGITS = 15  # that a spreadsheet keeps


class TableText(NamedTuple):
    """The lines of a text file, or of one sheet."""

    lines: list[str]
    source_name: str  # what a note calls the file or sheet
    delimiter: str = ""  # if it is known
    encoding_is_guessed: bool = False  # whether the encoding is a guess

    @property
    def version(self) -> int:
        """The format_version that the leading comments state, or 0."""
        for line in takewhile(lambda line: not line or is_comment(line.lstrip('"')), self.lines):
            if match := re.search(r"format_version\s*[:=]\s*(\d{1,9})", line, re.IGNORECASE):
                return int(match[1])
        return 0


def read_table_text(source: FileSpec, known: Collection[str]) -> TableText:
    """A file's text, or the sheet that names the most `known` columns."""
    if len(source.files) > 1:
        hint = f"join them, or name one table, or {table_from_python(source)}"
        raise InputError(f"is one of {len(source.files)} files; {hint}")
    [path] = source.files
    refuse_other_containers(source, path)
    if is_netcdf(path):
        return TableText(read_netcdf_lines(path, known, MAX_CELLS), path.name, "\t")
    if not is_spreadsheet(path):
        if source.sheet:
            raise InputError("is not a spreadsheet, so it has no sheets; leave out 'sheet'")
        text, is_guessed = decode_file(path, MAX_BYTES, source.encoding)
        return TableText(text.split("\n"), path.name, "", is_guessed)
    sheets = read_sheets(path, source.sheet, MAX_CELLS)
    sheets = {name: lines for name, lines in sheets.items() if any(lines)}
    if len(sheets) < 2 and not (sheets and source.sheet):
        return TableText(next(iter(sheets.values()), []), path.name, "\t")
    counts = {name: _count_known_columns(lines, known) for name, lines in sheets.items()}
    best, *others = sorted(counts, key=lambda name: -counts[name])
    if rivals := [name for name in others if counts[name] >= min(counts[best], 2)]:
        listed, hint = ", ".join(map(quote, rivals[:8])), source.hint(f"sheet: {best}")
        if counts[rivals[0]] == counts[best]:
            raise InputError(f"the table may be on sheet {quote(best)} or on {listed}; {hint}")
        note_assumption(path.name, f"took sheet {quote(best)}, not {listed}; to choose, {hint}")
    return TableText(sheets[best], f"{path.name}, sheet {quote(best)}", "\t")


def read_rows(
    page: TableText, known: Collection[str], max_rows: int, numbered: bool, ids: Collection[str]
) -> tuple[Header, list[int], list[str]]:
    """The header, the number of each row of data, and all their cells.

    If the columns are `numbered`, the table need have no header. `ids` is for `find_header`.
    """
    lines = page.lines
    if not any(map(str.strip, lines)):
        raise InputError("the file is empty; give a header and rows of values")
    too_long = InputError(f"the table has more than the limit of {max_rows:,} rows; thin it")
    if len(lines) > 3 * max_rows + 1:
        raise too_long
    if page.version > FORMAT_VERSION:
        raise InputError(
            f"format_version {page.version} is newer than this sermeq reads ({FORMAT_VERSION}); "
            "upgrade sermeq"
        )
    header = find_header(lines, known, page.delimiter, numbered, ids)
    body = ["" if "#" in line and is_comment(line) else line for line in lines[header.start - 1 :]]
    count = len(body) - body.count("")
    if count > max_rows:
        raise too_long
    if count * len(header.headings) > MAX_CELLS:
        raise InputError(f"the table has more than the limit of {MAX_CELLS:,} cells; drop columns")
    rows, cells = _split_cells(body, header)
    return _move_units_to_headings(header, cells), rows, cells


def _move_units_to_headings(header: Header, cells: list[str]) -> Header:
    """Move to its heading any units that are typed beside every number of a column."""
    headings, width = list(header.headings), len(header.headings)
    for column_index, heading in enumerate(header.headings):
        units = cells[column_index].partition(" ")[2]
        is_measure = is_numeric(cells[column_index]) and column_index != header.id_column
        if is_measure and is_units(units) and heading.units in ("", units):
            column = cells[column_index::width]
            if all(cell.endswith(f" {units}") or cell.lower() in MISSING for cell in column):
                cells[column_index::width] = [cell.removesuffix(f" {units}") for cell in column]
                headings[column_index] = heading._replace(units=units)
    return header._replace(headings=headings)


def _count_known_columns(lines: list[str], known: Collection[str]) -> int:
    """How many `known` columns a sheet's header names, or -1 if the sheet has no header."""
    with suppress(InputError):
        return sum(heading.name in known for heading in find_header(lines, known, "\t").headings)
    return -1


def _split_cells(body: list[str], header: Header) -> tuple[list[int], list[str]]:
    """The number of each row of data, and all their cells."""
    width, texts = len(header.headings), [heading.text for heading in header.headings]
    rows, cells = list[int](), list[str]()
    for row, found in split_rows(body, header.delimiter, header.start):
        if len(found) != width:
            spaced = header.delimiter == " "  # Then there is no telling which cell is missing.
            if spaced or any(found[width:]):
                hint = "write nan in each gap" if spaced else "check for a stray delimiter"
                raise InputError(
                    f"row {row} has {len(found)} cells, but the header has {width}; {hint}"
                )
            found = (found + [""] * width)[:width]
        if found != texts:  # Tables that were joined end to end repeat their header.
            rows.append(row)
            cells += found
    while rows and _is_footer(cells[-width:], cells[0] if header.id_column == 0 else None):
        del rows[-1], cells[-width:]
    if not rows:
        raise InputError("there are no rows below the header; add the values")
    return rows, cells


def _is_footer(cells: list[str], first_id: str | None) -> bool:
    """Whether a last row is a total, or a lone piece of text such as a credit.

    In a list of glaciers that has words for ids, lone text is a glacier unless it has a colon.
    """
    first, *rest = cells
    is_note = bool(rest) and not any(rest) and not is_numeric(first)
    if is_note and first_id is not None and ":" not in first:
        if not glacier_id(first_id).isdecimal():
            return False
        text = "this last row is taken as a note; if it is a glacier, move it up"
        note_assumption(quote(first), text)
    return is_note or normalise_name(first) in ("total", "sum", "mean", "average")


def is_spreadsheet(path: Path) -> bool:
    try:
        if not path.is_file():  # A pipe can be read only once.
            return False
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def read_sheets(path: Path, wanted: str, max_cells: int) -> dict[str, list[str]]:
    """The `wanted` sheet, by name or number, or else every visible one, as lines of text.

    Rows keep their numbers.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with path.open("rb") as file:  # Its content tells its kind, whatever its name.
            book = CalamineWorkbook.from_filelike(file)
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets if wanted or each.visible == SheetVisibleEnum.Visible]
        return {
            name: _sheet_lines(book.get_sheet_by_name(name), max_cells)
            for name in ([_find_sheet(wanted, names)] if wanted else names)
        }
    except CalamineError:
        raise InputError(
            "the file is an archive, or a spreadsheet that is locked or damaged; unpack it, or "
            "save it as CSV"
        ) from None


def _find_sheet(wanted: str, names: list[str]) -> str:
    choices = {str(number): name for number, name in enumerate(names, 1)}
    choices |= {name.strip().casefold(): name for name in names}
    if wanted.strip().casefold() not in choices:
        raise InputError(f"there is no sheet '{wanted:.40}'; {suggest_spelling(wanted, names)}")
    return choices[wanted.strip().casefold()]


def _sheet_lines(sheet: Any, max_cells: int) -> list[str]:
    if sheet.height * sheet.width > max_cells:
        raise InputError(f"the table has more than the limit of {max_cells:,} cells; drop columns")
    text = io.StringIO()
    rows = ([_cell_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=True))
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return [""] * (sheet.start or [0])[0] + text.getvalue().split("\n")


def _cell_text(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    text = f"{cell:.{_SIGNIFICANT_DIGITS}g}"
    return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 may be 1234.
