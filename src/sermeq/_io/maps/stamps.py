"""The dates that a file gives its records, in decimal years."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import quoted
from sermeq._io.maps import axes
from sermeq._io.maps.dates import decimal_year, year_of
from sermeq._io.maps.layer import Layer
from sermeq._io.maps.netcdf import NetcdfLayer, opened
from sermeq._io.notes import note_assumption

MONTH = 1 / 12
NUDGE = 1e-6  # years by which rounding may put a stamp before New Year
_SINCE = re.compile(r"([a-z_]+?)s? since (.+)")
_IN_NAME = re.compile(r"(?<!\d)((?:19|2[0-2])\d\d)(?:[-_]?(0[1-9]|1[0-2]))?(?!\d)")
_AT_END = re.compile(r"\bend of (the |each )?(\w+ )?(period|interval|year|month|day|step)", re.I)
_COMMON_YEAR = 365  # days


class Stamps(NamedTuple):
    times: Floats
    bounds: Floats | None = None  # (record, 2)
    are_moments: bool = False  # rather than the names of years or of months
    at_end: bool = False  # The time axis says that each closes its period.
    are_cyclic: bool = False  # The time axis says that it is a climatology's.


def stamps_of(layer: Layer) -> Stamps:
    """From the time axis or, for a file with none, from its name."""
    with error_context(layer.place):
        if stamps := _of_axis(layer):
            return stamps
        named = _IN_NAME.findall(layer.path.stem)
        if len(named) != 1 or layer.records not in (1, 12, 365, 366):
            raise InputError(
                "nothing dates its records; add a time axis, or a year to the file's name"
            )
    note_assumption(layer.source.key, "files with no time axis are dated by their names")
    year, month = named[0]
    if layer.records == 1:
        return Stamps(np.array([int(year) + (int(month or 7) - 0.5) * MONTH]))
    return Stamps(int(year) + (np.arange(layer.records) + 0.5) / layer.records)


def own_stamps(layer: Layer) -> Stamps | None:
    """Those of the time axis, if there is one that can be read."""
    with suppress(InputError):
        return _of_axis(layer)
    return None


def years_named(layer: Layer) -> list[int]:
    return [int(year) for year, _ in _IN_NAME.findall(layer.path.stem)]


def names_month(layer: Layer) -> bool:
    return any(month for _, month in _IN_NAME.findall(layer.path.stem))


def axis_values(layer: Layer) -> Floats:
    """The numbers on the time axis as they stand, or else the records' own, from 0."""
    if isinstance(layer, NetcdfLayer) and layer.time:
        with opened(layer.path) as file:
            if (variable := axes.coordinate(file, layer.time)) is not None:
                return axes.floats(variable)
    return np.arange(layer.records, dtype=float)


def counts_months(layer: Layer) -> bool:
    """Whether its axis is just the twelve months of no year in particular."""
    if not (isinstance(layer, NetcdfLayer) and layer.time.lower().startswith("month")):
        return False
    values = axis_values(layer)
    return bool(values[0] in (0, 1) and np.array_equal(values - values[0], np.arange(12)))


def _of_axis(layer: Layer) -> Stamps | None:
    if not (isinstance(layer, NetcdfLayer) and layer.time):
        return None
    with opened(layer.path) as file:
        variable = axes.coordinate(file, layer.time)
        if variable is None:
            return None
        counted = " since " in axes.attribute(variable, "units").lower()
        if not counted and counts_months(layer):
            return None
        cycle = axes.attribute(variable, "climatology")
        name, bounds = axes.attribute(variable, "bounds") or cycle, None
        if name in file.variables and file[name].size == 2 * variable.size:
            bounds = _decoded(variable, axes.floats(file[name]).ravel()).reshape(-1, 2)
        values = axes.floats(variable)
        stamped = bounds is None or np.isfinite(values).all()
        times = _decoded(variable, values) if bounds is None or stamped else bounds.mean(axis=1)
        if bounds is not None and not np.ptp(bounds, axis=1).any():
            times, bounds = bounds[:, 0], None
        words = " ".join(
            axes.attribute(variable, n) for n in ("long_name", "comment", "description")
        )
        return Stamps(times, bounds, counted, bool(_AT_END.search(words)), bool(cycle))


def _decoded(variable: Any, values: Floats) -> Floats:
    units = axes.attribute(variable, "units").lower()
    since, kind = _SINCE.fullmatch(units), axes.attribute(variable, "calendar").lower()
    if not np.isfinite(values).all():
        raise InputError("its time axis has gaps; give every record a time")
    with suppress(ValueError, OverflowError):
        if since and since[1] == "common_year" and kind not in ("", "noleap", "365_day"):
            return _dated(values * _COMMON_YEAR, "day", since[2], kind)
        if since and since[1] in ("month", "year", "common_year"):
            return _counted(values * (1 if since[1] == "month" else 12), since[2])
        if since:
            return _dated(values, since[1], since[2], kind)
        if "%y%m%d" in units:  # as CDO writes: 20060131.5
            return np.array([year_of(f"{value // 1:.0f}") + value % 1 / 366 for value in values])
    if re.fullmatch(r"((decimal|calendar).)?(years?|yr|a)?", units) and values.min() > 1000:
        return values
    raise InputError(f"its times in {quoted(units)} are not understood; use 'days since DATE'")


def _counted(months: Floats, origin: str) -> Floats:
    """Calendar months from an origin, which CF's libraries refuse to count."""
    parts = re.match(r"(\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?(?![-\w]*[a-z]{3})", origin)
    if not parts:
        return year_of(origin) + months * MONTH
    year, month, day = (int(part) for part in parts.groups("1"))
    return year + (month - 1 + (day - 1) / 31 + months) * MONTH


def _dated(values: Floats, unit: str, origin: str, kind: str) -> Floats:
    import cftime

    origin = re.sub(r"(?<=\d)t(?=\d)", " ", origin).removesuffix("z").removesuffix("utc").strip()
    moments = cftime.num2date(values, f"{unit}s since {origin}", kind or "standard")
    return np.array([decimal_year(moment) for moment in moments])
