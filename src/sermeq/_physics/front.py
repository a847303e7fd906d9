"""How a front at its yield thickness moves: dL/dt = thickening / G (Ultee & Bassis 2020, Eq. 1)."""

from sermeq._compiler.kernels import compiled, inlined
from sermeq._physics.plastic import (
    bed_stress_length,
    thickness_slope,
    yield_thickness,
    yield_thickness_slope,
)


@inlined
def yield_surface(
    depth: float, bed_slope: float, k: float, k_0: float, mu: float, r: float
) -> tuple[float, float, float]:
    """H, H_x and G = (H_y)_x - H_x at a front that stands at its yield thickness."""
    H = yield_thickness(depth, k, r)
    H_x = thickness_slope(H, bed_slope, bed_stress_length(H, depth, k_0, mu, r))
    return H, H_x, yield_thickness_slope(H, depth, bed_slope, k, r) - H_x


@compiled
def thickening_rate(a: float, H: float, H_x: float, U: float, U_x: float) -> float:
    """dH/dt = a - H U_x - U H_x: the numerator of Eq. 1."""
    return a - H * U_x - U * H_x


@compiled
def continuity_denominator(G: float, H: float, H_x: float, J: float) -> float:
    """G (1 - H_x J / H), made negative wherever either factor is."""
    factor = 1.0 - H_x * J / H
    return -G * factor if G < 0.0 and factor < 0.0 else G * factor


@compiled
def melt_retreat_rate(melt_rate: float, depth: float, H: float) -> float:
    """u_s D / H: the retreat from melting the submerged part of the front."""
    return melt_rate * depth / H
