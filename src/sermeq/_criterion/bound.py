"""The calving criterion as a plain function, for hosts on any mesh."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._criterion.arguments import (
    broadcast_arguments,
    check_ranges,
    is_no_inflow,
    scalar_argument,
)
from sermeq._criterion.cells import CellDiagnostics, CellStatus, classify_cells
from sermeq._criterion.diagnostics import ALL_AFLOAT, speed_units_warning
from sermeq._criterion.points import calving_rates
from sermeq._physics import constants


class CalvingBound(NamedTuple):
    """Arrays of the inputs' shape. The rates are in m a year, and zero where no front can be."""

    calving_rate: Floats
    advance_rate: Floats
    yield_thickness: Floats
    thickness_ratio: Floats  # H / H_y
    status: np.ndarray  # of CellStatus


def calving_bound(
    thickness: ArrayLike,
    bed: ArrayLike,
    bed_slope: ArrayLike,
    speed: ArrayLike,
    mass_balance: ArrayLike = 0.0,
    *,
    closure: str = "given",
    sea_level: ArrayLike = 0.0,
    yield_strength: ArrayLike = constants.YIELD_STRENGTH,
    ice_temperature: ArrayLike | None = None,
    rate_factor: ArrayLike | None = None,
    bed_strength: ArrayLike | None = None,
    friction_coefficient: ArrayLike = 0.0,
    submarine_melt: ArrayLike = 0.0,
    thermal_forcing: ArrayLike = 0.0,
    runoff_flux: ArrayLike = 0.0,
    thickness_slope: ArrayLike | None = None,
    strain_rate: ArrayLike | None = None,
    max_calving_rate: ArrayLike = constants.MAX_CALVING_RATE,
    flotation_tolerance: float = 0.0,
    ice_density: float = constants.ICE_DENSITY,
    water_density: float = constants.WATER_DENSITY,
) -> CalvingBound:
    """The calving rate of a front at each point of ice grounded below sea level.

    Arrays may have any shapes that broadcast. Units are those of a run's config: metres, years,
    pascals and degrees Celsius. An array that carries other units is converted. Where the
    thickness is zero or NaN, the rest may be NaN.

    Args:
        bed_slope: The bed's rise for each metre along the flow.
        speed: The ice's speed towards the sea. Under `no_inflow` it may be NaN, for none.
        closure: `no_inflow` gives the upper bound. `given` credits the front with its inflow.
        thermal_forcing: Degrees above freezing. The ocean's melt adds to `submarine_melt`.
        runoff_flux: The runoff for each m2 of submerged face, in m a year.
        ice_temperature: By default -10.
        rate_factor: Takes the place of `ice_temperature`.
        thickness_slope: The host's own dH/dx along the flow. With it, Eq. 1 uses the host's
            thickness too; without it, those of a front at yield.
        strain_rate: The host's own dU/dx, in place of that of ice at yield.
        max_calving_rate: The rate where there is no bound, and the most that is returned.
        flotation_tolerance: The share by which ice may be too thin to ground, and still calve.
    """
    given = {key: value for key, value in locals().items() if value is not None}
    no_inflow = is_no_inflow(given.pop("closure"))
    shape, points = broadcast_arguments(given)
    if no_inflow:
        points["speed"][np.isnan(points["speed"])] = 0.0
    ice = points["thickness"] > 0
    check_ranges(points, ice)

    found = CellDiagnostics(np.empty(ice.size, np.int32), np.empty(ice.size), np.empty(ice.size))
    H, b, sea, strength = (points[k] for k in ("thickness", "bed", "sea_level", "yield_strength"))
    keys = ("ice_density", "water_density", "flotation_tolerance")
    rho_i, rho_w, tolerance = (scalar_argument(given[key], key) for key in keys)
    classify_cells(ice, H, b, sea, strength, rho_i, rho_w / rho_i, tolerance, found)

    front = np.flatnonzero((found.status == CellStatus.GROUNDED) & (b < sea))
    calving, advance = np.zeros((2, ice.size))
    if not front.size and (found.status == CellStatus.FLOATING).any():
        warnings.warn(ALL_AFLOAT, stacklevel=2)
    if warning := speed_units_warning(points["speed"][front]):
        warnings.warn(warning, stacklevel=2)
    at_front = {key: values[front] for key, values in points.items()}
    calving[front], bounded = calving_rates(at_front, front.size, no_inflow)
    advance[front] = points["speed"][front] - calving[front]
    found.status[front] = np.where(bounded, CellStatus.CALVING, CellStatus.UNBOUNDED)
    results = calving, advance, found.yield_thickness, found.thickness_ratio, found.status
    return CalvingBound._make(values.reshape(shape) for values in results)
