"""Which end of each line in a table is the sea.

A line's start is its least distance or, with no distance, its first row.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.numerals import quote
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.tables.branches import Columns, Indices
from sermeq._io.tables.table import Table

_SEA_WORDS = "(terminus|term|front|sea|coast|mouth|snout|margin|ocean|groundingline|gl)"
_HEAD_WORDS = "(head|divide|summit|top)"
_DISTANCE_HEADING = (
    r"(?:{0})?dist(?:ance)?(?:alongflowline)?(?:the|ice|glacier|calving|fjord|{0})*\d*"
)
# The headings of a distance that say where it starts, and so which end is the sea.
_ORIGINS = {
    "start": "inland|up(?:stream|glacier|flow)|(?:from|to)(?:the|ice|glacier|calving)*"
    + _SEA_WORDS,
    "end": "seaward|down(?:stream|glacier|flow)|(?:from|to)(?:the|ice|glacier)*" + _HEAD_WORDS,
}
_MOUTH_NEARER_RATIO = 4  # A tributary's mouth is so many times nearer its parent than its head is.


class SeawardEnd(NamedTuple):
    """Which end of a line is the sea, and the evidence for it."""

    sea: str  # "start" or "end"
    reason: str  # blank for a guess


def find_directed_distance(table: Table) -> tuple[int, str] | None:
    """The index of a column such as "distance from terminus", and the end that it makes the sea."""
    for column_index, heading in enumerate(table.header.headings):
        for sea, origin in _ORIGINS.items():
            is_distance = re.fullmatch(_DISTANCE_HEADING.format(origin), heading.name)
            if is_distance and re.search(origin, heading.name):
                return column_index, sea
    return None


def orient_seaward(
    table: Table, branches: Mapping[str, Indices], columns: Columns, on_map: bool
) -> dict[str, Indices]:
    """Each branch's rows from head to mouth, given them from start to end.

    Lines that will be laid `on_map` may yet be reversed, so a guess about them is not reported.
    """
    oriented, ends = dict[str, Indices](), []
    for name, rows in branches.items():
        ends.append(end := _find_seaward_end(table, rows, columns, list(oriented.values())))
        oriented[name] = rows if end.sea == "end" else rows[::-1]
    for (name, rows), end in zip(oriented.items(), ends, strict=True):
        if end is not ends[0] and (end.reason or not ends[0].reason):
            continue
        which = "" if end is ends[0] else f" of branch {quote(name)}"
        where = f"the {_describe_end(end.sea, columns)}{which} (row {table.rows[rows[-1]]})"
        if end.reason:
            note_read(table.source_name, f"the sea is at {where}, {end.reason}")
        elif not on_map:
            other = "start" if end.sea == "end" else "end"
            hint = table.source.hint(f"sea: {other}")
            hint = f"if it is at the {_describe_end(other, columns)}, {hint}"
            note_assumption(table.source_name, f"the sea is taken to be at {where}; {hint}")
    return oriented


def _describe_end(sea: str, columns: Columns) -> str:
    if "distance" in columns:
        return "least distance" if sea == "start" else "greatest distance"
    return "first point" if sea == "start" else "last point"


def _find_seaward_end(
    table: Table, rows: Indices, columns: Columns, earlier: list[Indices]
) -> SeawardEnd:
    """The seaward end of one branch. `earlier` has the rows of the branches already oriented."""
    if table.source.sea:
        return SeawardEnd(table.source.sea, "as the config says")
    surface = columns["surface"][rows]
    surface = surface[~np.isnan(surface)]
    if surface.size and surface[0] != surface[-1]:
        lower_end = "start" if surface[0] < surface[-1] else "end"
        return SeawardEnd(lower_end, "where the surface is lower")
    if found := find_directed_distance(table):
        try:
            along = table.with_column("distance", found[0]).numbers("distance")[rows]
        except InputError as error:  # Other columns place the lines, so this one is only a sign.
            note_assumption(table.source_name, f"{error}. So it does not show which end is the sea")
            along = np.array([np.nan])
        sea = found[1] if along[0] < along[-1] else {"start": "end", "end": "start"}[found[1]]
        if along.min() >= 0:  # A distance with a sign may count either way.
            return SeawardEnd(sea, f"as {quote(table.header.headings[found[0]].text)} says")
    usual = "end" if "distance" in columns else "start"
    if table.is_sermeq_format:
        return SeawardEnd(usual, "as the format has it")
    if earlier:
        first, last = _distances_to_nearest(rows[[0, -1]], np.concatenate(earlier), columns)
        if _MOUTH_NEARER_RATIO * min(first, last) < max(first, last):
            return SeawardEnd("start" if first < last else "end", "where it meets another branch")
    head, mouth = columns["bed"][rows[[0, -1] if usual == "end" else [-1, 0]]]
    return SeawardEnd(usual, "where the bed is under water" if head > 0 > mouth else "")


def _distances_to_nearest(rows: Indices, others: Indices, columns: Columns) -> Floats:
    """The distance from each of `rows` to the nearest of `others`, in m."""
    x, y = (columns[name][others] - columns[name][rows, None] for name in ("x", "y"))
    gaps: Floats = np.hypot(x, y).min(axis=1)
    return gaps
