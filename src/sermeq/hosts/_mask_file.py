"""Retreat masks in the form that each ice-sheet model reads. docs/masks.md describes them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.numerals import quote
from sermeq._io.calendar import TIME_ATTRIBUTES, TIME_ENCODING, years_to_cf_times
from sermeq._io.cf import grid_mapping, map_coordinates
from sermeq._io.contents import NetcdfContents
from sermeq._io.netcdf import create_netcdf, global_attributes
from sermeq._io.notes import note_assumption, note_read
from sermeq.hosts._mask_grid import IceSheetModel

CONTENT, FORMAT_VERSION = "retreat masks", 1

_REMAINING = {
    "standard_name": "land_ice_area_fraction",
    "long_name": "share of the cell in which ice may remain",
    "units": "1",
}
_REMOVED = {"long_name": "share of the cell from which ice is removed", "units": "1"}
_PISM_UNITS, _PISM_CALENDAR = "seconds since 0001-01-01", "365_day"  # its defaults
_EXACT_UNITS = ("seconds", "minutes", "hours", "days")


class MaskFormat(NamedTuple):
    """The variables, clock and conventions of the mask file that a host reads."""

    variables: tuple[str, ...]
    time_units: str
    calendar: str
    axes: tuple[str, str] = ("y", "x")
    one_removes_ice: bool = False  # A value of 1 removes the ice, rather than keeping it.
    whole_cells: bool = False  # The host empties a cell or keeps it all.
    starts_from_host_ice: bool = False  # The mask is the host's ice, less the retreat.
    usage: str = ""


_DEFAULT_FORMAT = MaskFormat(
    ("land_ice_area_fraction_retreat", "sftgif"), TIME_ENCODING["units"], TIME_ENCODING["calendar"]
)
HOSTS = {
    "pism": MaskFormat(
        ("land_ice_area_fraction_retreat",), _PISM_UNITS, _PISM_CALENDAR, whole_cells=True
    ),
    "cism": MaskFormat(
        ("ice_fraction_retreat_mask",),
        "common_years since 0000-01-01",  # It compares the bare numbers with its own years.
        "noleap",
        axes=("y1", "x1"),
        one_removes_ice=True,
        usage="Name this file under [CF forcing], and set force_retreat = 1 under [ho_options].",
    ),
    "ismip6": MaskFormat(
        ("sftgif",), "days since 1900-01-01 00:00:00", "standard", starts_from_host_ice=True
    ),
}
HOSTS["issm"] = HOSTS["ismip6"]._replace(whole_cells=True)  # It keeps any cell that is not 0.


def mask_format(host: str | None, model: IceSheetModel) -> MaskFormat:
    if host != "pism":
        return HOSTS[host] if host else _DEFAULT_FORMAT
    units, calendar = _pism_clock(model)
    form = HOSTS[host]._replace(time_units=units, calendar=calendar)
    return form._replace(usage=f"Give this file to -front_retreat_file, with {pism_options(form)}")


def pism_options(form: MaskFormat) -> str:
    """The options that put PISM on a file's clock."""
    origin = form.time_units.partition(" since ")[2]
    origin = f"'{origin}'" if " " in origin else origin
    return f"-calendar {form.calendar} -time.reference_date {origin}"


def _pism_clock(model: IceSheetModel) -> tuple[str, str]:
    """PISM converts times with no regard to calendars, so the file must count as the run does."""
    stated, calendar = model.clock()
    unit, _, origin = " ".join(stated.split()).partition(" since ")
    units = f"{unit if unit in _EXACT_UNITS else 'seconds'} since {origin}"
    units, own_calendar = units if origin else _PISM_UNITS, calendar.lower() or _PISM_CALENDAR
    try:
        years_to_cf_times(np.array([2000.0]), units, own_calendar)
    except (ValueError, TypeError):
        raise InputError(
            f"{model.name}: its time, in {quote(stated)} of the calendar {quote(calendar)}, "
            "is not understood; give a file that PISM wrote"
        ) from None
    clock = f"time in {units}, calendar {own_calendar}"
    if origin and calendar:
        note_read(model.name, clock)
    else:
        note_assumption(model.name, f"{clock}; if PISM counts otherwise, give a file that it wrote")
    return units, own_calendar


def raster_frame(
    model: IceSheetModel, form: MaskFormat, years: Floats, stamps: slice
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables and coordinates of a file on a model's grid and clock, less its fields.

    Each record lasts from one of the `years` to the next. `stamps` picks the years that date them.
    """
    edges = years_to_cf_times(years, form.time_units, form.calendar)
    clock = TIME_ATTRIBUTES | {"units": form.time_units, "calendar": form.calendar}
    if form.calendar not in ("standard", "proleptic_gregorian", "julian"):
        del clock["units_metadata"]  # Only these have leap seconds to speak of.
    bounds: Any = (
        ("time", "bounds"),
        np.column_stack([edges[:-1], edges[1:]]),
        {},
        {"_FillValue": None},
    )
    (y, x), axes = form.axes, map_coordinates(model.grid.x, model.grid.y)
    coordinates = {y: (y, *axes["y"][1:]), x: (x, *axes["x"][1:])}
    coordinates["time"] = "time", edges[stamps], clock | {"bounds": "time_bounds"}
    return grid_mapping(model.grid.mapping) | {"time_bounds": bounds}, coordinates


def write_masks(
    path: Path,
    model: IceSheetModel,
    form: MaskFormat,
    years: Floats,
    masks: Iterable[Floats],
    attributes: Mapping[str, str | float],
) -> None:
    """Write masks that each hold from one year to the next. Only one is in memory at a time."""
    frame = NetcdfContents(
        *raster_frame(model, form, np.append(years, years[-1] + 1), slice(-1)),
        global_attributes(CONTENT, FORMAT_VERSION, "SERMeQ retreat masks")
        | {**attributes, **({"comment": form.usage} if form.usage else {})},
    )
    described = _REMOVED if form.one_removes_ice else _REMAINING
    described = described | ({"grid_mapping": "crs"} if model.grid.mapping else {})
    with create_netcdf(frame, path) as file:
        sizes = {dim: file.sizes[dim] for dim in ("time", *form.axes)}
        for name in form.variables:
            file.add(name, "f4", sizes, described, zlib=True, complevel=1)
        for index, mask in enumerate(masks):
            for name in form.variables:
                file.put(name, index, 1 - mask if form.one_removes_ice else mask)
