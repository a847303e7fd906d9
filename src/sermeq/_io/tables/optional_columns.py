"""The columns that a table of flowlines can do without. One that cannot be read is left unused."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sermeq._base.numerals import quote
from sermeq._flowline.network import Flowline
from sermeq._io.notes import Note, capture_notes, emit_notes, note_assumption
from sermeq._io.tables.table import ColumnError, Table

Result = TypeVar("Result")

# These are optional if they are found under a longer heading, or as a substitute.
_FOUND = ("surface", "thickness", "width", "half_width", "mass_balance")
# These are optional under any heading where the maps can give them.
_MAPPED = ("bed", "water_depth", "bed_error", "surface", "mass_balance")


def skip_faulty_columns(
    table: Table, on_map: bool, needs_surface: bool, read: Callable[[Table], Result]
) -> Result:
    """`read` the table, and again without each optional column that it refuses."""
    skipped, notes = list[str](), list[Note]()
    try:
        while True:
            try:
                with capture_notes() as notes:
                    return read(table)
            except ColumnError as fault:
                is_needed = needs_surface and fault.name in ("surface", "thickness")
                if is_needed or not _is_optional(table, name := fault.name, on_map):
                    raise
                hint = f"to confirm that it is not needed, {table.hint(name, 'none')}"
                skipped.append(f"{fault}. So the {table.label(name)} is left unused; {hint}")
                table = replace(table.without(name), stated={*table.stated, name}, units_read={})
    finally:  # A later error, such as for want of a bed, may come of a column that was skipped.
        for text in skipped:
            note_assumption(table.source_name, text)
        emit_notes(notes)


def note_optional_columns(table: Table, names: list[str], on_map: bool) -> None:
    """Say which columns were taken on a guess, or in place of the maps' values."""
    if not on_map and ("bed" not in table or "bed" in table.inferred):
        return  # The whole table rests on such headings, and the summary lists them.
    for name in names:
        is_mapped = on_map and name in _MAPPED
        if name not in table.stated and (is_mapped or (name in _FOUND and name in table.inferred)):
            heading, label = table.heading(name).text, table.label(name)
            use = "takes the place of the maps' own" if is_mapped else f"is taken as the {label}"
            hint = f"to leave it unused, {table.hint(name, 'none')}; its heading there confirms it"
            note_assumption(table.source_name, f"{quote(heading)} {use}; {hint}")


def require_grounded_guess(table: Table, trunk: Flowline, sea_level: float, ratio: float) -> None:
    """Refuse a guessed surface, or thickness, by which the trunk has no front to start from."""
    name = "surface" if table.is_filled("surface") else "thickness"
    has_no_front = not trunk.grounded(sea_level, ratio)[1:].any()
    if name in table.inferred and has_no_front and not np.isnan(trunk.surface).all():
        heading = quote(table.heading(name).text)
        raise ColumnError(f"by {heading}, the trunk has no grounded ice; check it", name)


def _is_optional(table: Table, name: str, on_map: bool) -> bool:
    """`table` has only the columns that the config names, or that have their usual headings."""
    if name in table.stated:
        return False
    if name in ("surface", "thickness") and not (on_map or "bed" in table):
        return False  # The two together may have to give the bed.
    is_found = name in _FOUND and name not in table
    return is_found or name == "counted_width" or (on_map and name in _MAPPED)
