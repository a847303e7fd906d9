"""Reading and writing a table of flowlines."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats, interpolate_gaps
from sermeq._base.errors import InputError, error_context
from sermeq._base.limits import FILL_VALUES, MAX_NODES
from sermeq._base.numerals import quote
from sermeq._base.variables import RANGES, column_spellings
from sermeq._flowline.network import COLUMNS, OPTIONAL_COLUMNS, Flowline
from sermeq._flowline.parallel_lines import drop_parallel_lines
from sermeq._io.export import write_text
from sermeq._io.notes import note_assumption
from sermeq._io.source import FileSpec, is_vector_file
from sermeq._io.tables.branches import Indices, read_branches
from sermeq._io.tables.optional_columns import (
    note_optional_columns,
    require_grounded_guess,
    skip_faulty_columns,
)
from sermeq._io.tables.qualifiers import find_column
from sermeq._io.tables.rows import FORMAT_VERSION
from sermeq._io.tables.seaward_end import orient_seaward
from sermeq._io.tables.substitutes import (
    SUBSTITUTES,
    derive_columns,
    find_flowline_columns,
    needed_substitutes,
)
from sermeq._io.tables.table import ColumnError, Table, read_table, table_source

_SPELLINGS = column_spellings("branch", "distance", "x", "y", "bed", "bed_error", "width")
_SPELLINGS |= column_spellings("counted_width", "surface", "mass_balance")
_SPELLINGS["mass_balance"].remove("mb")  # Only a series is read under that heading.
_SPELLINGS |= {name: [] for name in SUBSTITUTES}  # Substitutes are sought only if needed.
_MAY_HAVE_GAPS = ("surface", "thickness", "mass_balance", "speed")
_OUTPUT_FORMATS = {  # heading and decimals
    "distance": ("distance", 1),
    "x": ("x", 1),
    "y": ("y", 1),
    "bed": ("bed", 2),
    "bed_error": ("bed_error", 1),
    "surface": ("surface", 2),
    "width": ("width", 0),
    "counted_width": ("counted_width", 0),
    "mass_balance": ("smb", 4),
    "speed": ("speed", 1),
}
_DEFAULTS = {"bed": 0.0, "width": 1.0, "surface": np.nan, "mass_balance": 0.0}
_SHORTEST_TRUNK = 500.0  # m
_LEAST_LIKELY_WIDTH = 100.0  # m
_LEAST_LIKELY_SPEED = 50.0  # m a year, of an outlet's fastest ice. None has more in m a day.
_BED_TOLERANCE = 1.0  # m, between two rows for one point
_LEAST_SPIKE = 50.0  # m

Columns = dict[str, Floats]


def read_flowlines(
    source: Path | FileSpec,
    ice_density: float,
    *,
    on_map: bool = False,
    needs_balance: bool = True,
    needs_speed: bool = False,
    needs_surface: bool = False,
    flotation: tuple[float, float] | None = None,
) -> list[Flowline]:
    """The trunk, then its tributaries, each from its head at distance 0 to its mouth.

    Lines that are to be laid `on_map` need only x and y, and have NaN for a bed or a mass balance
    that is not given. Unless the caller `needs_balance`, only a plain smb is read as one.
    The speed is read only if the caller `needs_speed`. If the surface is to place the front,
    `flotation` is the sea level and the ratio of densities.
    """
    with error_context(source):
        source = table_source(source, "flowlines")
        if is_vector_file(source.files[0]):
            raise InputError("has lines but no bed; have 'sermeq trace' lay them on a topography")
        speed = column_spellings("speed") if needs_speed else {"speed": []}
        table = read_table(source, _SPELLINGS | speed, MAX_NODES)
        return skip_faulty_columns(
            table,
            on_map,
            needs_surface,
            lambda table: _read_lines(
                table, ice_density, on_map, needs_balance, needs_speed, flotation
            ),
        )


def _read_lines(
    table: Table,
    ice_density: float,
    on_map: bool,
    needs_balance: bool,
    needs_speed: bool,
    flotation: tuple[float, float] | None,
) -> list[Flowline]:
    table = find_flowline_columns(table, on_map, needs_balance)
    if needs_speed:
        table = find_column(table, "speed", table.spellings["speed"])
    else:
        table = table.without("speed")
    columns = _read_columns(table, ice_density, on_map)
    table, branches = read_branches(table, columns)
    if len(branches) > 1 and "x" not in columns:
        raise InputError("branches cannot be joined by distance alone; add columns x and y")
    table.note_columns(*["branch"] * table.is_filled("branch"))
    branches = {name: _order_rows(name, rows, columns, table) for name, rows in branches.items()}
    branches = orient_seaward(table, branches, columns, on_map)
    lines = [_build_flowline(name, rows, columns, table, on_map) for name, rows in branches.items()]
    if not (on_map and ("latitude" in table.units_read or table.source.crs)):
        _check_scale(lines[0])
    if not (on_map or table.is_sermeq_format):
        lines = choose_among_parallel_lines(lines, table.source, table.source_name)
    if flotation:
        require_grounded_guess(table, lines[0], *flotation)
    return lines


def write_flowlines(lines: Sequence[Flowline], path: Path) -> None:
    """Write a table that `read_flowlines` reads, with each branch from its head to its mouth."""
    written = {name: form for name, form in _OUTPUT_FORMATS.items() if name in lines[0].columns}
    headings, decimals = zip(*written.values(), strict=True)
    form = "".join(f",%.{count}f" for count in decimals)
    rows = [f"# format_version: {FORMAT_VERSION}", ",".join(["branch", *headings])]
    for line in lines:
        columns = (getattr(line, name).tolist() for name in written)
        rows += [line.name + (form % row).replace("nan", "") for row in zip(*columns, strict=True)]
    write_text(path, "\n".join(rows) + "\n")


def _read_columns(table: Table, ice_density: float, on_map: bool) -> Columns:
    """Every column in the model's units, checked row by row."""
    table.refuse_misspellings()
    unwanted = ("distance", "counted_width") if on_map else ()  # Both are recomputed on the map.
    wanted = [name for name in (*COLUMNS, *OPTIONAL_COLUMNS) if name not in unwanted]
    names = [name for name in wanted if (name == "bed" and name in table) or table.is_filled(name)]
    names += needed_substitutes(table, names)
    if not (on_map or {"bed", "water_depth"} & {*names} or {"surface", "thickness"} <= {*names}):
        hint = "add the bed's elevation, in m above sea level, or have 'sermeq trace' sample it"
        raise table.missing_column_error(
            "bed", f"{hint}. If it is there, {table.hint('bed', 'HEADING')}"
        )
    if ("x" not in names or "y" not in names) and "latitude" not in names:
        if on_map:
            raise table.missing_column_error("x and y", "add them, in the topography's projection")
        if "distance" not in names:
            hint = f"add them, in projected metres, or {table.hint('distance', 'HEADING')}"
            raise table.missing_column_error("distance, or for x and y,", hint)
        names = [name for name in names if name not in ("x", "y")]
    unknown = ("bed", "bed_error", "mass_balance") if on_map else ()  # The maps fill their gaps.
    defaults = _DEFAULTS | {name: np.nan for name in unknown if name in _DEFAULTS}
    columns = {name: np.full(len(table.rows), value) for name, value in defaults.items()}
    for name in names:
        limits = RANGES[name]
        gaps = name in (*_MAY_HAVE_GAPS, *unknown)
        columns[name] = values = table.values_in_units(name, limits.units, ice_density, fills=gaps)
        if name == "surface":
            values[limits.excludes(values)] = np.nan
        if name.endswith("width") and on_map and (values > 0).any():
            # Ultee & Bassis smoothed their widths, and a few came out below zero.
            bad, good = np.flatnonzero(values <= 0), np.flatnonzero(values > 0)
            values[bad] = np.interp(bad, good, values[good])
        table.check(name, values, limits, gaps)
    for name in {"width", "half_width"} & {*names} - {n for n in names if table.heading(n).units}:
        in_km = any(table.heading(each).units.lower().startswith("k") for each in names)
        if in_km and 1 < columns[name].max() < _LEAST_LIKELY_WIDTH:
            raise ColumnError("the widths could be in km; write 'width (km)' or 'width (m)'", name)
    if "mass_balance" in {*names} & {*table.inferred} and not table.heading("mass_balance").units:
        text = table.heading("mass_balance").text
        hint = table.source.hint("units: {smb: m w.e./yr}")
        note_assumption(
            table.source_name, f"{quote(text)} is taken as m of ice a year; if it is not, {hint}"
        )
    if "speed" in names and not (table.heading("speed").units or table.is_sermeq_format):
        _warn_of_slow_ice(table, columns["speed"])
    note_optional_columns(table, names, on_map)
    derive_columns(table, names, columns, on_map)
    if (over := columns.get("counted_width", 0) > columns["width"] * (1 + 1e-9)).any():
        complaint = "this is more than the width; give a part of it, or remove the column"
        raise table.error(int(over.argmax()), "counted_width", complaint)
    return columns


def _warn_of_slow_ice(table: Table, speed: Floats) -> None:
    if 0 < np.nan_to_num(speed).max() < _LEAST_LIKELY_SPEED:
        hint = table.source.hint("units: {speed: m/day}")
        text = f"the speed is tiny when read in m a year; if it has other units, {hint}"
        note_assumption(table.source_name, text)


def _build_flowline(
    name: str, rows: Indices, columns: Columns, table: Table, gaps: bool
) -> Flowline:
    """One branch, from its rows in order. With `gaps`, its mass balance and speed may have NaNs."""
    line = {column: values[rows] for column, values in columns.items()}
    if "distance" in line:
        line["distance"] = np.abs(line["distance"] - line["distance"][0])
    else:
        line["distance"] = np.append(0, _segment_lengths(line["x"], line["y"]).cumsum())
    if "x" not in line:
        line["x"], line["y"] = line["distance"].copy(), np.zeros(rows.size)
    if (spikes := _bed_fill_values(line["distance"], line["bed"])).any():
        complaint = "this looks like a fill value; give the bed there, or -999.1 if it is real"
        raise table.error(rows[spikes].min(), _bed_column(table), complaint)
    known = np.flatnonzero(~np.isnan(line["mass_balance"]))
    ends = (known[0], known[-1]) if known.size else (0, rows.size)
    line["mass_balance"] = line["mass_balance"][np.arange(rows.size).clip(*ends)]
    if not gaps and (empty := np.isnan(line["mass_balance"])).any():
        raise table.gap_error(rows[empty].min(), "mass_balance")
    if "speed" in line and not gaps:
        if np.isnan(line["speed"]).all():
            raise InputError(f"branch {quote(name)} has no speed; give it one at least, or 0")
        line["speed"] = interpolate_gaps(line["distance"], line["speed"])
    return Flowline(name, **line)


def _order_rows(name: str, rows: Indices, columns: Columns, table: Table) -> Indices:
    """A branch's rows from its start to its end, with each point once."""
    by_distance = "distance" in columns
    points = (
        columns["distance"][rows] if by_distance else columns["x"][rows] + 1j * columns["y"][rows]
    )
    _, first, point = np.unique(points, return_index=True, return_inverse=True)
    original = rows[first[point]]
    conflicts = np.abs(columns["bed"][rows] - columns["bed"][original]) > _BED_TOLERANCE
    if conflicts.any():
        index = conflicts.argmax()
        complaint = f"row {table.rows[original[index]]} gives the same point another bed"
        raise table.error(
            rows[index], _bed_column(table), f"{complaint}; remove one, or name their branches"
        )
    if first.size < 2:
        raise InputError(
            f"row {table.rows[rows[0]]}: branch {quote(name)} has only one point; "
            "give it two or more, or check its name"
        )
    return rows[first if by_distance else np.sort(first)]


def _bed_column(table: Table) -> str:
    """The column that an error about the bed should name."""
    return next((name for name in ("bed", "water_depth", "thickness") if name in table), "bed")


def _bed_fill_values(distance: Floats, bed: Floats) -> NDArray[np.bool_]:
    """Where the bed holds a fill value. Since -999 m is a possible bed, it must also stand out."""
    suspect = np.isin(bed, FILL_VALUES)
    others = bed[~suspect]
    if not suspect.any() or others.size < 2:
        return suspect
    expected = np.interp(distance, distance[~suspect], others)
    beyond = (distance < distance[~suspect][0]) | (distance > distance[~suspect][-1])
    allowed = _LEAST_SPIKE + beyond * np.median(np.abs(np.diff(others)))
    spikes: NDArray[np.bool_] = suspect & (np.abs(bed - expected) > allowed)
    return spikes


def _check_scale(trunk: Flowline) -> None:
    """Catch kilometres and degrees that were taken for metres."""
    on_map = float(_segment_lengths(trunk.x, trunk.y).sum())
    if min(trunk.length, on_map) < _SHORTEST_TRUNK:
        raise InputError(
            f"the trunk is only {min(trunk.length, on_map):.3g} m long; if km were meant, say so "
            "in the headings, as in 'distance (km)' or 'x (km)'; if degrees were, head them "
            "longitude and latitude"
        )


def _segment_lengths(x: Floats, y: Floats) -> Floats:
    return np.hypot(np.diff(x), np.diff(y))


def choose_among_parallel_lines(
    lines: list[Flowline], source: FileSpec, source_name: str
) -> list[Flowline]:
    """The middle one of any parallel lines, and the true tributaries. A note names the rest."""
    if source.as_drawn or len(lines) < 2:
        return lines
    kept, left_out = drop_parallel_lines(lines)
    if left_out or kept[0] is not lines[0]:
        names = ", ".join(quote(line.name) for line in left_out)
        among = f"parallel lines, which leaves out {names}" if names else "lines that end abreast"
        note_assumption(
            source_name,
            f"{quote(kept[0].name)} is the trunk, as the middle of {among}; "
            f"to keep them as branches, {source.hint('as_drawn: true')}",
        )
    return kept
