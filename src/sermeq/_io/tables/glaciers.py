"""Glaciers' ids, and tables of forcing by glacier."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import glacier_id, quote
from sermeq._flowline.forcing import Series
from sermeq._io.files import PathLike
from sermeq._io.notes import capture_notes
from sermeq._io.source import FileSpec
from sermeq._io.tables.column_lookup import ID_SPELLINGS
from sermeq._io.tables.dates import time_columns
from sermeq._io.tables.header import is_comment, normalise_name
from sermeq._io.tables.rows import read_table_text
from sermeq._io.tables.series import DATE_SPELLINGS, Period, read_series_rows
from sermeq._io.tables.table import Table, read_table, table_source
from sermeq._io.tables.values import SPELLINGS
from sermeq._physics.constants import ICE_DENSITY

_MAX_ROWS = 2_000_000
_CODE_FENCE = "```"  # around text that was copied from a page


def read_glacier_ids(source: PathLike | FileSpec) -> list[str]:
    """The ids in a table's column of them, or in a bare list of numbers: in order, once each."""
    source = table_source(source if isinstance(source, FileSpec) else Path(source), "glaciers")
    with error_context(source):
        with capture_notes():
            lines = read_table_text(source, set(map(normalise_name, ID_SPELLINGS))).lines
        ids = [each for line in lines for each in _ids_on_line(line)]
        if not (ids and all(map(str.isdecimal, ids))):
            table = read_table(source, {"id": ID_SPELLINGS}, _MAX_ROWS, main="id")
            ids = _id_column(table)
            table.note_columns("id")
    return [each for each in dict.fromkeys(ids) if each != _CODE_FENCE]


def has_glacier_ids(source: FileSpec, name: str) -> bool:
    """Whether a forcing's table goes by glacier, and `where` has not chosen one of them."""
    first = source.split_by_file()[0]
    with error_context(first), capture_notes():
        table = _read_forcing_table(first, name)
        is_chosen = table.column_indices.get("id") in table.where_columns
        return "id" in table and not (is_chosen and len({*_id_column(table)}) == 1)


def read_by_glacier(
    source: object,
    ice_density: float = ICE_DENSITY,
    name: str = "mass_balance",
    period: Period = None,
) -> dict[str, Series]:
    """Each glacier's series for a key, in that key's units, from a path or a FileSpec.

    A table has a row for each glacier and year or month. With no column of times, it has one row
    for each glacier, which holds for ever.
    """
    source, found = FileSpec.of(source, name), dict[str, Series]()
    for one in source.split_by_file():
        with error_context(one):
            series = _series_by_glacier(_read_forcing_table(one, name), name, ice_density, period)
            for twice in series.keys() & found.keys():
                raise InputError(f"glacier {quote(twice)} is in another file too; join the files")
        found |= series
    return found


def _ids_on_line(line: str) -> list[str]:
    """The ids on a line of a bare list, where 3,0 is one and 3,175 is two."""
    if is_comment(line) or line.startswith(_CODE_FENCE):
        return []
    whole = glacier_id(line)
    return [whole] if whole.isdecimal() else list(map(glacier_id, re.findall(r'[^\s,;"]+', line)))


def _id_column(table: Table) -> list[str]:
    if "id" not in table:
        raise table.missing_column_error("glacier ids", "give one called 'GlacierID'")
    ids = [glacier_id(cell) for cell in table.names("id")]
    if "" in ids:
        raise table.gap_error(ids.index(""), "id")
    return ids


def _read_forcing_table(source: FileSpec, name: str) -> Table:
    spellings = {"id": ID_SPELLINGS, **DATE_SPELLINGS, name: SPELLINGS[name]}
    return read_table(source, spellings, _MAX_ROWS, main=name)


def _series_by_glacier(
    table: Table, name: str, ice_density: float, period: Period
) -> dict[str, Series]:
    if "id" not in table:
        table.refuse_misspellings()
    groups = defaultdict(list)
    for index, glacier in enumerate(_id_column(table)):
        groups[glacier].append(index)
    records, found = read_series_rows(table, name, ice_density, ["id"]), {}
    for glacier, own in groups.items():
        with error_context(f"glacier {quote(glacier)}"):
            if not time_columns(table) and np.ptp(records.values[own]):
                hint = "add one, or keep one row for each glacier"
                raise table.missing_column_error("the year or date", hint)
            found[glacier] = records.select_rows(own).series(period)
    return found
