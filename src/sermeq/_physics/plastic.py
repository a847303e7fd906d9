"""The shape of a perfectly plastic glacier: its front, and its profile inland of it."""

import math

from sermeq._compiler.kernels import compiled, inlined
from sermeq._physics.buoyancy import above_buoyancy
from sermeq._physics.constants import GRAVITY


@compiled
def stress_length(stress: float, ice_density: float) -> float:
    """k = tau / (rho_i g): the height of ice whose weight is this stress."""
    return stress / (ice_density * GRAVITY)


@compiled
def yield_thickness(depth: float, k: float, r: float) -> float:
    """H_y = 2k + sqrt(r D^2 + (2k)^2): the thickest front that can stand in this water."""
    return 2.0 * k + math.sqrt(r * depth * depth + 4.0 * k * k)


@compiled
def yield_thickness_slope(H_y: float, depth: float, bed_slope: float, k: float, r: float) -> float:
    """(H_y)_x = -b_x r D / (H_y - 2k)."""
    return -bed_slope * r * depth / (H_y - 2.0 * k)


@compiled
def bed_stress_length(thickness: float, depth: float, k_0: float, mu: float, r: float) -> float:
    """k_bed = k_0 + mu max(H - r D, 0): Mohr-Coulomb, or a constant strength if mu is zero."""
    return k_0 + mu * above_buoyancy(thickness, depth, r)


@compiled
def thickness_slope(thickness: float, bed_slope: float, k_bed: float) -> float:
    """H_x = -k_bed / H - b_x, which is H s_x = -k_bed."""
    return -k_bed / thickness - bed_slope


@inlined
def may_be_wall(rise: float, length: float, k_0: float) -> bool:
    """Whether any part of a cell is too steep for the plain step under ice of some thickness."""
    return rise > 0.0 and rise * rise > 0.99 * k_0 * length


@inlined
def step_inland(
    thickness: float,
    rise: float,
    length: float,
    depth: float,
    k_0: float,
    mu: float,
    r: float,
    plain: bool,
) -> tuple[float, float]:
    """H_1^2 = H_0^2 + 2 k_bed dx, with H_0 and H_1 measured from a cell's mean bed.

    This integrates H s_x = -k_bed across a cell of mean water depth `depth`, whose bed rises
    by `rise` on the way inland. It is second order, and exact on a flat bed of constant strength.
    Returns the thickness at the inland end, and its derivative by that at the seaward end.
    `plain` vouches that the cell has neither a wall nor friction, which spares a vector loop the
    cost of both.
    """
    H_0 = thickness - 0.5 * rise

    # On a wall the true thickness relaxes to k dx / rise and never passes it. The step would, and
    # on a high wall it would go negative, so it starts from the H_0 that lands there.
    on_wall = not plain and rise > 0.0 and rise * (rise - thickness) > k_0 * length
    if on_wall:
        H_0 = 0.5 * rise - k_0 * length / rise
    H_1 = math.sqrt(H_0 * H_0 + 2.0 * k_0 * length)

    # With friction, k_bed is taken at (H_0 + H_1) / 2, which makes the step a quadratic in H_1.
    m = 0.0
    if not plain and mu > 0.0 and r * depth < 0.5 * (H_0 + H_1):
        m = 0.5 * mu * length
        H_1 = m + math.sqrt((H_0 + m) ** 2 + 2.0 * (k_0 - mu * r * depth) * length)

    return H_1 - 0.5 * rise, 0.0 if on_wall else max(H_0 + m, 0.0) / (H_1 - m)
