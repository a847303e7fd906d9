"""Eq. 1 as a calving law, for a host that knows the ice's speed and moves its own front."""

import math

from sermeq._compiler.kernels import compiled
from sermeq._physics.front import melt_retreat_rate, thickening_rate, yield_surface


@compiled
def calving_rate(
    U: float,
    U_x: float,
    a: float,
    melt_rate: float,
    depth: float,
    bed_slope: float,
    H: float,
    H_x: float,
    k: float,
    k_0: float,
    mu: float,
    r: float,
    maximum: float,
) -> tuple[float, bool]:
    """c = U - (a - H U_x - U H_x) / G + u_s D / H, kept between 0 and `maximum`.

    H and H_x are the host's own. If H_x is NaN, both are those of a yield surface.
    Returns c, and whether it is a bound: it is not where G <= 0, or where the maximum cuts it.
    """
    H_y, plastic_slope, G = yield_surface(depth, bed_slope, k, k_0, mu, r)
    if math.isnan(H_x):
        H, H_x = H_y, plastic_slope
    G += plastic_slope - H_x
    if G <= 0.0:
        return maximum, False
    rate = U - thickening_rate(a, H, H_x, U, U_x) / G + melt_retreat_rate(melt_rate, depth, H)
    return min(max(rate, 0.0), maximum), rate <= maximum


@compiled
def retreat_rate(
    U_x: float,
    a: float,
    melt_rate: float,
    depth: float,
    bed_slope: float,
    k: float,
    k_0: float,
    mu: float,
    r: float,
    maximum: float,
) -> tuple[float, bool]:
    """R = (H U_x - a) / G + u_s D / H: Eq. 1 for a yield surface, with no credit for inflow.

    Returns R, which is at most `maximum`, and whether it is a bound, as `calving_rate` does.
    """
    H, H_x, G = yield_surface(depth, bed_slope, k, k_0, mu, r)
    if G <= 0.0:
        return maximum, False
    rate = melt_retreat_rate(melt_rate, depth, H) - thickening_rate(a, H, H_x, 0.0, U_x) / G
    return min(rate, maximum), rate <= maximum


@compiled
def normal_calving_rate(c: float, vx: float, vy: float, normal_x: float, normal_y: float) -> float:
    """c_n = c max(cos theta, 0): the rate c along the flow, as a rate along the front's normal.

    theta is the angle between the velocity and the outward normal, which may have any lengths. If
    either is zero, c_n is c. A front that faces upstream calves nothing.
    """
    lengths = math.hypot(vx, vy) * math.hypot(normal_x, normal_y)
    if lengths == 0.0:
        return c
    return c * max((vx * normal_x + vy * normal_y) / lengths, 0.0)
