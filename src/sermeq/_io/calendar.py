"""Decimal years as dates."""

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats

_ROUND_OFF = 1e-6  # years
TIME_ENCODING = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
TIME_ATTRIBUTES = {
    "standard_name": "time",
    "long_name": "time",
    "axis": "T",
    "units_metadata": "leap_seconds: none",
}


def years_to_dates(years: Floats) -> NDArray[np.datetime64]:
    """Decimal years as dates, to a second. A fraction is a share of that calendar year's length."""
    whole = np.floor(years)
    since_1970 = np.array([whole - 1970, whole - 1969], np.int64)
    first, last = since_1970.astype("datetime64[Y]").astype("datetime64[s]")
    seconds = np.round((years - whole) * (last - first).astype(float))
    moments: NDArray[np.datetime64] = first + seconds.astype("timedelta64[s]")
    return moments


def years_to_cf_times(years: Floats, units: str, calendar: str) -> Floats:
    """Decimal years as times of any CF calendar, in units such as "days since DATE"."""
    import cftime

    whole = np.floor(years).astype(int)
    new_years = [
        [cftime.datetime(year + later, 1, 1, calendar=calendar) for year in whole.tolist()]
        for later in (0, 1)
    ]
    first, last = (cftime.date2num(each, units, calendar).astype(float) for each in new_years)
    moments: Floats = first + (years - whole) * (last - first)
    return moments.round() if units.startswith("seconds") else moments


def new_years(first: float, last: float) -> Floats:
    """The first of two decimal years, each new year between them, and the last."""
    between = np.arange(np.floor(first + _ROUND_OFF) + 1, last - _ROUND_OFF)
    return np.array([first, *between, last])
