"""The dates that a file gives its records, in decimal years."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import quote
from sermeq._io.dates import decimal_year, parse_date
from sermeq._io.maps import axes
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.netcdf import NetcdfLayer
from sermeq._io.netcdf import open_netcdf
from sermeq._io.notes import note_assumption

MONTH = 1 / 12
TIME_TOLERANCE = 1e-6  # years by which rounding may put a stamp before New Year
_SINCE = re.compile(r"([a-z_]+?)s? since (.+)")
_DATE_IN_FILE_NAME = re.compile(r"(?<!\d)((?:19|2[0-2])\d\d)(?:[-_]?(0[1-9]|1[0-2]))?(?!\d)")
_END_OF_PERIOD = re.compile(
    r"\bend of (the |each )?(\w+ )?(period|interval|year|month|day|step)", re.I
)
_COMMON_YEAR = 365  # days


class TimeStamps(NamedTuple):
    """The time stamps of a layer's records, in decimal years."""

    times: Floats
    bounds: Floats | None = None  # (record, 2)
    are_instants: bool = False  # rather than the names of years or of months
    at_end: bool = False  # The time axis says that each closes its period.
    are_climatological: bool = False  # The time axis says that it is a climatology's.


def read_stamps(layer: Layer) -> TimeStamps:
    """A layer's time stamps, from its time axis or, if it has none, from its file's name."""
    with error_context(layer.place):
        if stamps := _read_axis_stamps(layer):
            return stamps
        named = _DATE_IN_FILE_NAME.findall(layer.path.stem)
        if len(named) != 1 or layer.records not in (1, 12, 365, 366):
            raise InputError(
                "nothing dates its records; add a time axis, or a year to the file's name"
            )
    note_assumption(layer.source.key, "files with no time axis are dated by their names")
    year, month = named[0]
    if layer.records == 1:
        return TimeStamps(np.array([int(year) + (int(month or 7) - 0.5) * MONTH]))
    return TimeStamps(int(year) + (np.arange(layer.records) + 0.5) / layer.records)


def axis_stamps_if_any(layer: Layer) -> TimeStamps | None:
    """The stamps of a layer's time axis, or None if it has none that can be read."""
    with suppress(InputError):
        return _read_axis_stamps(layer)
    return None


def years_in_file_name(layer: Layer) -> list[int]:
    return [int(year) for year, _ in _DATE_IN_FILE_NAME.findall(layer.path.stem)]


def has_month_in_file_name(layer: Layer) -> bool:
    return any(month for _, month in _DATE_IN_FILE_NAME.findall(layer.path.stem))


def raw_time_values(layer: Layer) -> Floats:
    """The numbers on the time axis as they stand, or else the records' indices."""
    if isinstance(layer, NetcdfLayer) and layer.time:
        with open_netcdf(layer.path) as file:
            if (variable := axes.coordinate_variable(file, layer.time)) is not None:
                return axes.read_floats(variable)
    return np.arange(layer.records, dtype=float)


def has_month_axis(layer: Layer) -> bool:
    """Whether a layer's time axis is just the twelve months of no year in particular."""
    if not (isinstance(layer, NetcdfLayer) and layer.time.lower().startswith("month")):
        return False
    values = raw_time_values(layer)
    return bool(values[0] in (0, 1) and np.array_equal(values - values[0], np.arange(12)))


def _read_axis_stamps(layer: Layer) -> TimeStamps | None:
    if not (isinstance(layer, NetcdfLayer) and layer.time):
        return None
    with open_netcdf(layer.path) as file:
        variable = axes.coordinate_variable(file, layer.time)
        if variable is None:
            return None
        counted = " since " in axes.text_attribute(variable, "units").lower()
        if not counted and has_month_axis(layer):
            return None
        cycle = axes.text_attribute(variable, "climatology")
        name, bounds = axes.text_attribute(variable, "bounds") or cycle, None
        if name in file.variables and file[name].size == 2 * variable.size:
            bounds = _decode_times(variable, axes.read_floats(file[name]).ravel()).reshape(-1, 2)
        values = axes.read_floats(variable)
        if bounds is None or np.isfinite(values).all():
            times = _decode_times(variable, values)
        else:
            times = bounds.mean(axis=1)
        if bounds is not None and not np.ptp(bounds, axis=1).any():
            times, bounds = bounds[:, 0], None
        described = ("long_name", "comment", "description")
        words = " ".join(axes.text_attribute(variable, each) for each in described)
        return TimeStamps(times, bounds, counted, bool(_END_OF_PERIOD.search(words)), bool(cycle))


def _decode_times(variable: Any, values: Floats) -> Floats:
    """Values in the units and calendar of a time variable, as decimal years."""
    units = axes.text_attribute(variable, "units").lower()
    since, kind = _SINCE.fullmatch(units), axes.text_attribute(variable, "calendar").lower()
    if not np.isfinite(values).all():
        raise InputError("its time axis has gaps; give every record a time")
    with suppress(ValueError, OverflowError):
        if since and since[1] == "common_year" and kind not in ("", "noleap", "365_day"):
            return _decode_cf_times(values * _COMMON_YEAR, "day", since[2], kind)
        if since and since[1] in ("month", "year", "common_year"):
            return _decode_months_since(values * (1 if since[1] == "month" else 12), since[2])
        if since:
            return _decode_cf_times(values, since[1], since[2], kind)
        if "%y%m%d" in units:  # as CDO writes: 20060131.5
            return np.array([parse_date(f"{value // 1:.0f}") + value % 1 / 366 for value in values])
    if re.fullmatch(r"((decimal|calendar).)?(years?|yr|a)?", units) and values.min() > 1000:
        return values
    raise InputError(f"its times in {quote(units)} are not understood; use 'days since DATE'")


def _decode_months_since(months: Floats, origin: str) -> Floats:
    """Calendar months from an origin, which CF's libraries refuse to count."""
    parts = re.match(r"(\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?(?![-\w]*[a-z]{3})", origin)
    if not parts:
        return parse_date(origin) + months * MONTH
    year, month, day = (int(part) for part in parts.groups("1"))
    return year + (month - 1 + (day - 1) / 31 + months) * MONTH


def _decode_cf_times(values: Floats, unit: str, origin: str, kind: str) -> Floats:
    import cftime

    origin = re.sub(r"(?<=\d)t(?=\d)", " ", origin).removesuffix("z").removesuffix("utc").strip()
    moments = cftime.num2date(values, f"{unit}s since {origin}", kind or "standard")
    return np.array([decimal_year(moment) for moment in moments])
