"""A spreadsheet's sheets, as the lines of text that it would export."""

import csv
import io
from pathlib import Path
from typing import Any

from sermeq._base.errors import InputError, suggest_spelling

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and .ods, and of .xls
_SIGNIFICANT_DIGITS = 15  # that a spreadsheet keeps


def is_spreadsheet(path: Path) -> bool:
    try:
        if not path.is_file():  # A pipe can be read only once.
            return False
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def read_sheets(path: Path, wanted: str, max_cells: int) -> dict[str, list[str]]:
    """The `wanted` sheet, by name or number, or else every visible one. Rows keep their numbers."""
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
