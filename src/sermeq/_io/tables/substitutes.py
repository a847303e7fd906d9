"""Substitutes for the columns that a table of flowlines lacks, as thickness is for surface."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError
from sermeq._base.variables import RANGES, column_spellings
from sermeq._io.notes import capture_notes, note_assumption, note_read
from sermeq._io.tables.qualifiers import find_column
from sermeq._io.tables.seaward_end import find_directed_distance
from sermeq._io.tables.table import Table
from sermeq._physics.constants import ICE_DENSITY

SUBSTITUTES = column_spellings("thickness", "half_width", "water_depth", "longitude", "latitude")
_SUBSTITUTED_BY = [("bed", "water_depth"), ("bed", "thickness"), ("surface", "thickness")]
_SUBSTITUTED_BY += [("width", "half_width")]
_SYMBOLS = {"bed": ["zb"], "surface": ["zs", "z_ice"]}
_EQUATORIAL_RADIUS, _ECCENTRICITY = 6_378_137.0, 0.081_819_190_8  # of WGS 84


def find_flowline_columns(table: Table, on_map: bool, needs_balance: bool) -> Table:
    """The table, with the columns found under a longer heading, and those that are substitutes."""
    is_plain = "mass_balance" in table and not table.heading("mass_balance").units
    if not (needs_balance or is_plain):
        stated = {*table.stated, "mass_balance"}  # as if the config said none
        table = replace(table.without("mass_balance"), stated=stated)
    for name in ("bed", "surface", "width", "mass_balance"):
        table = find_column(table, name, [*table.spellings[name], *_SYMBOLS.get(name, ())])
    for name, other in _SUBSTITUTED_BY:
        if not table.is_filled(name) and name not in table.stated:
            table = find_column(table, other, SUBSTITUTES[other])
    # Beside a surface, the thickness only shows where there is no ice.
    with suppress(InputError), capture_notes():
        table = find_column(table, "thickness", SUBSTITUTES["thickness"])
    if "distance" not in table and "y" not in table:
        for name in ("x", "y"):
            table = find_column(table, name, table.spellings[name])
    is_placed = bool({"distance", "y"} & {*table.column_indices, *table.stated})
    for name in ("longitude", "latitude") if "y" not in table and (on_map or not is_placed) else ():
        table = find_column(table, name, SUBSTITUTES[name])
    if is_placed:
        return table
    if directed := find_directed_distance(table):
        return table.with_column("distance", directed[0])
    table = find_column(table, "distance", table.spellings["distance"])
    if "distance" not in table and "x" in table and "latitude" not in table:
        table.refuse_misspellings()
        # A flowline model writes its distance as x.
        return table.with_column("distance", table.column_indices["x"])
    return table


def needed_substitutes(table: Table, names: Collection[str]) -> list[str]:
    """The substitutes to read, if `names` are the only flowline columns that the table has."""
    others = [n for own, n in _SUBSTITUTED_BY if own not in names and table.is_filled(n)]
    if len({"bed", "water_depth", "surface"} & {*names, *others}) != 1:
        others = [name for name in others if name != "thickness"]  # It needs a bed or a surface.
    if "y" not in names and all(map(table.is_filled, ("longitude", "latitude"))):
        others += ["longitude", "latitude"]
    return list(dict.fromkeys(others))


def derive_columns(
    table: Table, names: Collection[str], columns: dict[str, Floats], on_map: bool
) -> None:
    """Replace each substitute in `columns` by the column it gives. Degrees are kept `on_map`."""
    source = table.source_name
    if "half_width" in names:
        columns["width"] = 2 * columns.pop("half_width")
    if "latitude" in names:
        degrees = columns.pop("longitude"), columns.pop("latitude")
        columns["x"], columns["y"] = degrees if on_map else _project_on_tangent_plane(*degrees)
        if not on_map:
            note_read(source, "x and y are metres east and north of the middle of the lines")
    if "water_depth" in names:
        depth = columns.pop("water_depth")
        columns["bed"] = -depth if (depth > 0).any() else depth
        if (depth > 0).any() and (depth < 0).any():
            hint = table.hint("bed", table.heading("water_depth").text)
            note_assumption(source, f"a negative depth is land; if it is under water, {hint}")
    if "thickness" not in names:
        if "surface" in names and table.is_filled("thickness"):
            with suppress(InputError):  # A rounded surface may lie just above bare ground.
                if (thickness := table.values_in_units("thickness", "m", ICE_DENSITY)).any():
                    _clear_bare_ground(table, columns, thickness == 0)
        return
    thickness = columns.pop("thickness")
    if "bed" in names or "water_depth" in names:
        # Ice that floats is then too thin to be grounded, as it should be.
        columns["surface"] = np.where(thickness > 0, columns["bed"] + thickness, np.nan)
        return
    for name, values in (("surface", columns["surface"]), ("thickness", thickness)):
        table.check(name, values, RANGES[name], gaps=on_map)
    hint = "where the ice floats or ends, give a column 'bed'"
    note_assumption(source, f"the bed is taken as the surface less the thickness; {hint}")
    columns["bed"] = columns["surface"] - thickness


def _clear_bare_ground(table: Table, columns: dict[str, Floats], is_bare: Mask) -> None:
    if "thickness" in table.inferred and (columns["surface"] > columns["bed"])[is_bare].any():
        hint = f"to go by the surface alone, {table.hint('thickness', 'none')}"
        note_assumption(table.source_name, f"there is no ice where the thickness is 0; {hint}")
    columns["surface"][is_bare] = np.nan


def _project_on_tangent_plane(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """x and y on the plane tangent to the Earth among the points. It errs by 0.1 % at 300 km."""
    turn, sine = np.exp(1j * np.radians(longitude)), np.sin(np.radians(latitude))
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - (_ECCENTRICITY * sine) ** 2)
    out = radius * np.cos(np.radians(latitude)) * turn / np.exp(1j * np.angle(turn.mean()))
    up, middle = radius * (1 - _ECCENTRICITY**2) * sine, np.radians(latitude.mean())
    north = up * np.cos(middle) - out.real * np.sin(middle)
    return out.imag, north - north.mean()
