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
    """What `calving_bound` returns: arrays of the inputs' shape.

    Attributes:
        calving_rate: The calving rate, in m a year. Zero where no front can be.
        advance_rate: The ice's speed less the calving rate, in m a year. Zero there too.
        yield_thickness: H_y, in m.
        thickness_ratio: H / H_y (dimensionless).
        status: The `CellStatus` of each point.
    """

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

    Arrays may have any shapes that broadcast, and one that carries other units is converted. Where
    the thickness is zero or NaN, the rest may be NaN.

    Args:
        thickness: The ice's thickness, in m.
        bed: The bed's elevation, in m.
        bed_slope: The bed's rise along the flow, in m per m.
        speed: The ice's speed towards the sea, in m a year. Under `no_inflow` it may be NaN.
        mass_balance: The surface mass balance, in m of ice a year.
        closure: "no_inflow" gives the upper bound. "given" credits the front with its inflow.
        sea_level: The sea's elevation, in m.
        yield_strength: The ice's yield strength, in Pa.
        ice_temperature: The ice's temperature, in deg C. By default, -10.
        rate_factor: Glen's A, in Pa-3 s-1, in place of `ice_temperature`.
        bed_strength: The bed's yield strength, in Pa. By default, the ice's.
        friction_coefficient: The bed's added strength for each unit of effective pressure
            (dimensionless).
        submarine_melt: The melt of the submerged face, in m a year.
        thermal_forcing: The sea's temperature, in deg C above freezing. The melt that it causes
            adds to `submarine_melt`.
        runoff_flux: The subglacial discharge for each m2 of submerged face, in m a year.
        thickness_slope: The host's own dH/dx along the flow, in m per m. With it, Eq. 1 uses the
            host's thickness too; without it, those of a front at yield.
        strain_rate: The host's own dU/dx, in year-1, in place of that of ice at yield.
        max_calving_rate: The rate where there is no bound, and the most returned, in m a year.
        flotation_tolerance: The share, from 0 to 1, by which ice may be too thin to ground and
            still calve.
        ice_density: The ice's density, in kg m-3.
        water_density: The sea's density, in kg m-3.

    Returns:
        The rates, the yield thickness and the status at each point.

    Raises:
        InputError: A value on the ice is out of range, or the shapes do not broadcast.

    Example:
        A front in 400 m of water, on a level bed, retreats by at most 466 m a year.

        >>> bound = sermeq.calving_bound(500, -400, 0, 3000, closure="no_inflow")
        >>> print(bound.yield_thickness.round(), bound.advance_rate.round())
        456.0 -466.0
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
