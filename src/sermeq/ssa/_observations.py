"""Stacks of observed maps, cleaned and averaged by year."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.units import convert_units
from sermeq._io.calendar import TIME_ATTRIBUTES, years_to_dates
from sermeq._io.netcdf import global_attributes
from sermeq.ssa._numerics import observations

CONTENT, FORMAT_VERSION = "annual means of observations", 1


def annual_speed(
    speed: xr.DataArray, *, error_year: int | None = None, degree: int = 2
) -> xr.Dataset:
    """Drop the outliers from maps of speed, and average them by calendar year.

    Fill values go first: those that are declared or impossible, and zeros on ice faster than 200 m
    a year. Then, as in Jager et al. (2024), a value may differ from its pixel's median by 50 m a
    year where that is under 200 m a year, by 100 % up to 1000 m a year, and by 150 % above.

    The error of a mean of n speeds is s / sqrt(n), where s is a polynomial in speed that is fitted
    to the pixels' standard deviations. The study gives neither its degree nor the role of n.

    Args:
        speed: Maps of speed, in m a year unless their attribute `units` says otherwise. They have a
            dimension `time` of dates or decimal years.
        error_year: The year whose seasonal scatter gives the error. By default, the best observed.
        degree: The degree of the polynomial in speed that is fitted to that scatter.

    Returns:
        `speed`, `speed_error` and `speed_count`, dated to the middle of each year.
    """
    if degree < 0:
        raise InputError(f"degree: {degree} is negative; give 0 or more")
    stack, years = _time_first(speed, "speed")
    kept = observations.speed_without_outliers(_values_in(stack, "m/year"))
    annual = observations.annual_speeds(years, kept, error_year, degree)
    return _annual_dataset(annual, stack, "speed", "m year-1", "surface speed")


def annual_surface(surface: xr.DataArray, reference: ArrayLike, error: ArrayLike) -> xr.Dataset:
    """Drop the outliers from maps of elevation, and average them by calendar year.

    As in Jager et al. (2024), a value may differ from the reference by 200 m, or by 75 m where that
    is above 1000 m. The error of a mean of n values is sqrt(sum of their errors squared) / n.

    Args:
        surface: Maps of elevation, in m unless their attribute `units` says otherwise. They have a
            dimension `time` of dates or decimal years.
        reference: A trusted map on the same grid and datum, in m. Where it has a gap, nothing is
            kept.
        error: One standard deviation, in m: a number, or one for each map or pixel. The study takes
            0.1 m for altimeters, 7 m for ASTER and 10 m for the aerial photographs of 1985.

    Returns:
        `surface`, `surface_error` and `surface_count`, dated to the middle of each year.
    """
    stack, years = _time_first(surface, "surface")
    errors = _broadcast_to_stack(error, stack, "error")
    if (errors < 0).any():
        raise InputError("error: is negative; give a standard deviation")
    trusted = _broadcast_to_stack(reference, stack, "reference")
    kept = observations.surface_without_outliers(_values_in(stack, "m"), trusted)
    annual = observations.annual_means(years, kept, errors)
    return _annual_dataset(annual, stack, "surface", "m", "surface elevation")


def _time_first(stack: xr.DataArray, name: str) -> tuple[xr.DataArray, Floats]:
    """The stack with time first, and each map's calendar year."""
    if not isinstance(stack, xr.DataArray):
        raise InputError(f"{name}: is a {type(stack).__name__}; give one DataArray of dated maps")
    if "time" not in stack.indexes or not stack.time.size or stack.time.isnull().any():
        raise InputError(f"{name}: lacks dates; give it a dimension 'time' with one for each map")
    years = np.floor(stack.time) if stack.time.dtype.kind in "iuf" else stack.time.dt.year
    if not ((years > 1000) & (years < 3000)).all():
        raise InputError(f"{name}: its times are not years; give dates, or decimal years")
    return stack.transpose("time", ...), np.asarray(years, float)


def _values_in(field: xr.DataArray, units: str) -> Floats:
    factor = float(convert_units(1.0, field.attrs.get("units") or units, units))
    fills = [field.attrs[key] for key in ("_FillValue", "missing_value") if key in field.attrs]
    return np.where(np.isin(field.values, fills), np.nan, field.values.astype(float) * factor)


def _broadcast_to_stack(field: ArrayLike, stack: xr.DataArray, name: str) -> Floats:
    """Lengths in m, for each value of a stack. A bare array is a number, or lies as a map does."""
    if not isinstance(field, xr.DataArray):
        if isinstance(field, xr.Dataset) or np.shape(field) not in ((), stack.shape[1:]):
            raise InputError(f"{name}: give a DataArray, or an array of shape {stack.shape[1:]}")
        field = xr.DataArray(field, dims=stack.dims[1:] if np.ndim(field) else ())
    try:
        xr.align(field, stack, join="exact", copy=False)
        return _values_in(field.broadcast_like(stack).transpose(*stack.dims), "m")
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{name}: is not on the axes of the maps; use interp_like") from None


def _annual_dataset(
    annual: observations.AnnualMeanMaps,
    stack: xr.DataArray,
    name: str,
    units: str,
    description: str,
) -> xr.Dataset:
    mapping = stack.encoding.get("grid_mapping") or stack.attrs.get("grid_mapping")
    mapped = {"grid_mapping": mapping} if mapping in stack.coords else {}
    variables = {
        name: (annual.mean, units, f"annual mean of {description}"),
        f"{name}_error": (annual.error, units, "standard error of that mean"),
        f"{name}_count": (annual.number.astype(np.int32), "1", "number of values in that mean"),
    }
    return xr.Dataset(
        {
            key: (stack.dims, values, {"long_name": long_name, "units": unit, **mapped})
            for key, (values, unit, long_name) in variables.items()
        },
        {key: axis for key, axis in stack.coords.items() if "time" not in axis.dims}
        | {"time": ("time", years_to_dates(annual.years + 0.5), TIME_ATTRIBUTES)},
        global_attributes(CONTENT, FORMAT_VERSION, f"Annual means of {description}"),
    )
