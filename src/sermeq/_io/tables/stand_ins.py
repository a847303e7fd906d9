"""The columns that give what a table of flowlines lacks, as a thickness gives a surface."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.limits import RANGES, Range
from sermeq._io.notes import capture_notes, note_assumption, note_read
from sermeq._io.tables.ends import directed_distance
from sermeq._io.tables.qualifiers import sought
from sermeq._io.tables.table import Table
from sermeq._physics.constants import ICE_DENSITY

# Each one's spellings, and its range.
STAND_INS = {
    "thickness": (["thickness", "thick", "thk"], RANGES["thickness"]),
    "half_width": (["half_width"], RANGES["width"]),
    "water_depth": (["water_depth"], RANGES["bed"]),
    "longitude": (["longitude", "lon", "long"], Range(-360, 360, "degree")),
    "latitude": (["latitude", "lat"], Range(-90, 90, "degree")),
}
_GIVEN_BY = [("bed", "water_depth"), ("bed", "thickness"), ("surface", "thickness")]
_GIVEN_BY += [("width", "half_width")]
_SYMBOLS = {"bed": ["zb"], "surface": ["zs", "z_ice"]}
_EQUATOR, _ECCENTRICITY = 6_378_137.0, 0.081_819_190_8  # of WGS 84


def with_stand_ins(table: Table, on_map: bool, needs_balance: bool) -> Table:
    """The table, with the columns that go by a longer heading, or that stand in for another."""
    is_plain = "mass_balance" in table and not table.heading("mass_balance").units
    if not (needs_balance or is_plain):
        stated = {*table.stated, "mass_balance"}  # as if the config said none
        table = replace(table.without("mass_balance"), stated=stated)
    for name in ("bed", "surface", "width", "mass_balance"):
        table = sought(table, name, [*table.spellings[name], *_SYMBOLS.get(name, ())])
    for name, other in _GIVEN_BY:
        if not table.is_filled(name) and name not in table.stated:
            table = sought(table, other, STAND_INS[other][0])
    with (
        suppress(InputError),
        capture_notes(),
    ):  # Beside a surface, it only shows where there is no ice.
        table = sought(table, "thickness", STAND_INS["thickness"][0])
    if "distance" not in table and "y" not in table:
        table = sought(sought(table, "x", table.spellings["x"]), "y", table.spellings["y"])
    is_placed = bool({"distance", "y"} & {*table.places, *table.stated})
    for name in ("longitude", "latitude") if "y" not in table and (on_map or not is_placed) else ():
        table = sought(table, name, STAND_INS[name][0])
    if is_placed:
        return table
    if directed := directed_distance(table):
        return table.with_place("distance", directed[0])
    table = sought(table, "distance", table.spellings["distance"])
    if "distance" not in table and "x" in table and "latitude" not in table:
        table.refuse_misspellings()
        return table.with_place("distance", table.places["x"])  # as a flowline model writes it
    return table


def needed(table: Table, names: Collection[str]) -> list[str]:
    """The stand-ins to read, if the table has only these of its own columns."""
    others = [n for own, n in _GIVEN_BY if own not in names and table.is_filled(n)]
    if len({"bed", "water_depth", "surface"} & {*names, *others}) != 1:
        others = [name for name in others if name != "thickness"]  # It needs one to give the other.
    if "y" not in names and all(map(table.is_filled, ("longitude", "latitude"))):
        others += ["longitude", "latitude"]
    return list(dict.fromkeys(others))


def derived(table: Table, names: Collection[str], columns: dict[str, Floats], on_map: bool) -> None:
    """Put in the place of each stand-in the column that it gives. Degrees stay so `on_map`."""
    if "half_width" in names:
        columns["width"] = 2 * columns.pop("half_width")
    if "latitude" in names:
        degrees = columns.pop("longitude"), columns.pop("latitude")
        columns["x"], columns["y"] = degrees if on_map else _flattened(*degrees)
        if not on_map:
            note_read(table.place, "x and y are metres east and north of the middle of the lines")
    if "water_depth" in names:
        depth = columns.pop("water_depth")
        columns["bed"] = -depth if (depth > 0).any() else depth
        if (depth > 0).any() and (depth < 0).any():
            hint = table.hint("bed", table.heading("water_depth").text)
            note_assumption(table.place, f"a negative depth is land; if it is under water, {hint}")
    if "thickness" not in names:
        if "surface" in names and table.is_filled("thickness"):
            with suppress(InputError):  # A rounded surface may lie just above bare ground.
                if (thickness := table.measures("thickness", "m", ICE_DENSITY)).any():
                    columns["surface"][thickness == 0] = np.nan
        return
    thickness = columns.pop("thickness")
    if "bed" in names or "water_depth" in names:
        # Ice that floats is then too thin to be grounded, as it should be.
        columns["surface"] = np.where(thickness > 0, columns["bed"] + thickness, np.nan)
        return
    for name, values in (("surface", columns["surface"]), ("thickness", thickness)):
        table.check(name, values, RANGES[name], gaps=on_map)
    hint = "where the ice floats or ends, give a column 'bed'"
    note_assumption(table.place, f"the bed is taken as the surface less the thickness; {hint}")
    columns["bed"] = columns["surface"] - thickness


def _flattened(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """Points on the plane that touches the Earth among them. Within 300 km it errs by 0.1 %."""
    turn, sine = np.exp(1j * np.radians(longitude)), np.sin(np.radians(latitude))
    radius = _EQUATOR / np.sqrt(1 - (_ECCENTRICITY * sine) ** 2)
    out = radius * np.cos(np.radians(latitude)) * turn / np.exp(1j * np.angle(turn.mean()))
    up, middle = radius * (1 - _ECCENTRICITY**2) * sine, np.radians(latitude.mean())
    north = up * np.cos(middle) - out.real * np.sin(middle)
    return out.imag, north - north.mean()
