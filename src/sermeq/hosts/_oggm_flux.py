"""The calving flux at the front of an OGGM flowline, in OGGM's units: metres and seconds."""

import math

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled
from sermeq._physics.buoyancy import water_depth
from sermeq._physics.constants import YEAR
from sermeq._physics.criterion import calving_rate, retreat_rate
from sermeq._physics.ocean import ocean_melt, runoff_flux
from sermeq._physics.plastic import stress_length

HOST_YEAR = 365 * 86_400.0  # s
_HOST_GRAVITY = 9.80665  # m s-2


@compiled
def calving_flux(
    front: int,
    thickness: Floats,
    bed: Floats,
    section: Floats,
    mass_balance: float,
    dx: float,
    water_level: float,
    ice_density: float,
    flow_law: tuple[float, float, float],
    bucket: float,
    longest_step: float,
    settings: Floats,
) -> float:
    """Q = c x section, in m3 s-1, but no more than the ice that is there.

    Cell i lies between faces i and i + 1. The front cell may be part full, and its faces feel the
    cliff, so Eq. 1 takes the host's speed and gradients from the faces inland of those.

    With no inflow, c = U + R must take away all that enters the front cell, and R more. So both U
    and the section are those of that cell's inland face, whatever the cliff does to them.
    """
    yield_strength, U_x, water_density, melt_rate, maximum, host_gradients = settings[:6]
    no_inflow, thermal_forcing, runoff, bed_strength = settings[6:]
    inland, seaward = max(front - 1, 0), min(front + 1, bed.size - 1)
    bed_slope = (bed[seaward] - bed[inland]) / ((seaward - inland) * dx)
    k, r = stress_length(yield_strength, ice_density), water_density / ice_density
    k_0 = stress_length(bed_strength, ice_density) if bed_strength else k
    a, depth = YEAR * mass_balance, water_depth(bed[front], water_level)
    if section[front] > 0.0:
        q = runoff_flux(runoff, depth, section[front] / thickness[front])
        melt_rate += ocean_melt(depth, q, thermal_forcing)

    face = max(front if no_inflow else front - 1, 1)
    U = YEAR * max(_face_speed(thickness, bed, face, dx, ice_density, flow_law), 0.0)
    if no_inflow:
        R, _ = retreat_rate(U_x, a, melt_rate, depth, bed_slope, k, k_0, 0.0, r, maximum)
        c, area = min(max(U + R, 0.0), maximum), 0.5 * (section[inland] + section[front])
    else:
        H = H_x = math.nan
        if host_gradients and face > 1:
            H, H_x = thickness[face], (thickness[face] - thickness[face - 1]) / dx
            U_x = (U - YEAR * _face_speed(thickness, bed, face - 1, dx, ice_density, flow_law)) / dx
        c, _ = calving_rate(U, U_x, a, melt_rate, depth, bed_slope, H, H_x, k, k_0, 0.0, r, maximum)
        area = section[front]
    available = _calvable_volume(front, bed, section, dx, water_level, bucket)
    flux: float = min(c / YEAR * area, available / longest_step)
    return flux if math.isfinite(flux) else 0.0  # OGGM itself reports NaN in its thickness.


@compiled
def mixed_sections(
    thickness: Floats, width: Floats, floor_width: Floats, is_trapezoid: NDArray[np.bool_]
) -> Floats:
    """The area of each trapezoid, or else parabola, in m2."""
    section = np.empty(thickness.size)
    for i in range(section.size):
        mean_width = 0.5 * (width[i] + floor_width[i]) if is_trapezoid[i] else 2.0 / 3.0 * width[i]
        section[i] = mean_width * thickness[i]
    return section


@compiled
def _face_speed(
    thickness: Floats,
    bed: Floats,
    face: int,
    dx: float,
    ice_density: float,
    flow_law: tuple[float, float, float],
) -> float:
    """U = (2 A H / (n + 2) + f_s / H) (rho_i g H alpha)^n: OGGM's `u_stag`, at one face.

    SemiImplicitModel works out every face when asked for one, at several times this law's cost.
    """
    A, n, sliding = flow_law
    H = 0.5 * (thickness[face - 1] + thickness[face])
    if H <= 0.0:
        return 0.0
    slope = (thickness[face - 1] + bed[face - 1] - thickness[face] - bed[face]) / dx
    stress = ice_density * _HOST_GRAVITY * H * abs(slope)
    return math.copysign((2.0 * A * H / (n + 2.0) + sliding / H) * stress**n, slope)


@compiled
def _calvable_volume(
    front: int, bed: Floats, section: Floats, dx: float, water_level: float, bucket: float
) -> float:
    """The ice that stands in the front's water, in m3.

    OGGM collects what has calved in a bucket, and takes a cell away once that holds more than the
    cell. It must never come to hold the whole glacier, so a step takes at most half of the rest.
    """
    marine = whole = 0.0
    in_water = True
    for cell in range(front, -1, -1):
        in_water = in_water and bed[cell] <= water_level and section[cell] > 0.0
        whole += section[cell] * dx
        marine += section[cell] * dx if in_water else 0.0
    return max(min(marine, 0.5 * (whole - bucket)), 0.0)
