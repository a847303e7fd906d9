"""CSV and JSON for other programs to read."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from sermeq._base.version import __version__
from sermeq._io.files import atomic_write

_SIGNIFICANT_DIGITS = 10  # a millimetre in a map coordinate
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
# Where a spreadsheet would start a formula. Under many locales a semicolon starts a cell.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=(?:^\s*|"?)[-+=@\uff0b\uff0d\uff1d\uff20])')


def write_csv(path: Path, columns: Mapping[str, Iterable[object]], format_version: int) -> None:
    """Write columns of equal length. NaN and None leave a cell empty, and text stays text.

    The version is a column, since a comment above the header would trip most readers.
    """
    rows = zip(*(map(_format_cell, column) for column in columns.values()), strict=True)
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["format_version", *map(_format_cell, columns)])
    writer.writerows([format_version, *row] for row in rows)
    # Excel needs a byte-order mark to see UTF-8. A reader that does not know the mark takes it
    # for part of the first heading, which is why that is not one of the data's.
    text = table.getvalue()
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def write_json(path: Path, document: Mapping[str, object], format_version: int) -> None:
    """Write strict JSON, in which a number that is not finite is null."""
    stamped = {"format_version": format_version, "sermeq_version": __version__, **document}
    write_text(path, json.dumps(_json_value(stamped), indent=2, allow_nan=False) + "\n")


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as draft:
        draft.write_bytes(text.encode("utf-8", errors="replace"))


def _format_cell(value: object) -> str:
    """A value as a CSV cell, which no spreadsheet will take for a formula."""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{float(value):z.{_SIGNIFICANT_DIGITS}g}"
    text = "" if value is None else _CONTROL.sub(" ", str(value))
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub("'", text)


def _json_value(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _json_value(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | None) else str(value)
