"""The calving criterion at any set of points."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled
from sermeq._flowline.records import Records
from sermeq._physics.buoyancy import water_depth
from sermeq._physics.criterion import calving_rate, normal_calving_rate, retreat_rate
from sermeq._physics.ocean import ocean_melt
from sermeq._physics.plastic import stress_length
from sermeq._physics.rheology import rate_factor, yield_strain_rate

CLOSURES = ("given", "no_inflow")

# Slopes are along the flow. NaN in a field after `max_calving_rate` leaves it to the model.
_FIELDS = (
    *("speed", "mass_balance", "submarine_melt", "thermal_forcing", "runoff_flux", "bed"),
    *("bed_slope", "sea_level", "yield_strength", "ice_temperature", "friction_coefficient"),
    *("ice_density", "water_density", "max_calving_rate"),
    *("bed_strength", "rate_factor", "strain_rate", "thickness", "thickness_slope"),
)
_POINT = np.dtype([(name, np.float64) for name in _FIELDS])


def calving_rates(
    values: Mapping[str, ArrayLike], count: int, no_inflow: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """The calving rate at `count` points, and where it is a bound rather than the maximum.

    Each of `values` is a scalar, or has a value for each point.
    """
    points = np.empty(count, _POINT)
    for name in _FIELDS:
        points[name] = values.get(name, np.nan)
    rates, bounded = np.empty(count), np.empty(count, bool)
    _evaluate_points(points, no_inflow, rates, bounded)
    return rates, bounded


@compiled
def normal_calving_rates(rates: Floats, velocity: Floats, normal: Floats) -> Floats:
    """Rates along the flow, as rates along the normal. A vector has a row for y, then one for x."""
    along_normal = np.empty_like(rates)
    for n, rate in enumerate(rates):
        vx, vy = velocity[1, n], velocity[0, n]
        along_normal[n] = normal_calving_rate(rate, vx, vy, normal[1, n], normal[0, n])
    return along_normal


@compiled
def _evaluate_points(
    points: Records, no_inflow: bool, rates: Floats, bounded: NDArray[np.bool_]
) -> None:
    for index, point in enumerate(points):
        U, a, H, H_x = point.speed, point.mass_balance, point.thickness, point.thickness_slope
        A = _or_default(point.rate_factor, rate_factor(point.ice_temperature))
        U_x = _or_default(point.strain_rate, yield_strain_rate(A, point.yield_strength))
        D, b_x = water_depth(point.bed, point.sea_level), point.bed_slope
        melt = point.submarine_melt + ocean_melt(D, point.runoff_flux, point.thermal_forcing)
        k = stress_length(point.yield_strength, point.ice_density)
        k_0 = stress_length(
            _or_default(point.bed_strength, point.yield_strength), point.ice_density
        )
        mu, r = point.friction_coefficient, point.water_density / point.ice_density
        most = point.max_calving_rate

        if no_inflow and math.isnan(H_x):
            R, holds = retreat_rate(U_x, a, melt, D, b_x, k, k_0, mu, r, most)
            rates[index], bounded[index] = min(max(U + R, 0.0), most), holds and most >= U + R
        else:
            if no_inflow:  # Take back the credit, -U H_x, that Eq. 1 gives.
                a += U * H_x
            found = calving_rate(U, U_x, a, melt, D, b_x, H, H_x, k, k_0, mu, r, most)
            rates[index], bounded[index] = found


@compiled
def _or_default(given: float, default: float) -> float:
    return default if math.isnan(given) else given
