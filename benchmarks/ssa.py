"""What a gradient of the friction's cost takes, and how that grows with the number of nodes."""

import numpy as np
from measure import report, seconds

from sermeq._ssa.cost import Cost, Terms
from sermeq._ssa.flow import Flow
from sermeq._ssa.geometry import Geometry
from sermeq.ssa import Domain, Ice, Model, Weertman, fit_friction

WEIGHTS, TOLERANCE, ITERATIONS = Terms(1.0, 1e10, 1.0), 1e-3, 5


def stream(side):
    """A winding stream that ends in the sea, on a square of 40 km, and its velocity."""
    x = (np.arange(side) + 0.5) * 40e3 / side
    X, Y = np.meshgrid(x, x)
    trough = np.exp(-(((Y - 20e3 - 3e3 * np.sin(X / 6e3)) / 4e3) ** 2))
    bed = -50 - 500 * trough
    thickness = np.where(X < 36e3, 100 + 1000 * np.sqrt((1 - X / 36e3).clip(0)) - bed, 0.0)
    domain = Domain(x, x, bed, open_water=x == x[-1])
    friction = 3e4 * 10 ** (-0.7 * trough)
    return domain, thickness, friction, Model(domain, thickness, friction).velocity


def jobs(side):
    """A solve from rest, the same with the gradient, both from nearby, and a short inversion."""
    domain, thickness, friction, seen = stream(side)
    flow = Flow(Geometry(domain, Ice(), thickness, 1.0 * (thickness > 0)), Weertman())
    cost = Cost(flow, seen, np.zeros_like(thickness))
    alpha = np.log10(friction[cost.cells])
    near = flow.solve(1.02 * friction, None, TOLERANCE).forces.velocity
    return (
        lambda: flow.solve(friction, None, TOLERANCE),
        lambda: cost(alpha, WEIGHTS, None, TOLERANCE),
        lambda: flow.solve(friction, near, TOLERANCE),
        lambda: cost(alpha, WEIGHTS, near, TOLERANCE),
        lambda: fit_friction(domain, thickness, seen, max_iterations=ITERATIONS),
    )


if __name__ == "__main__":
    times = {side: seconds(*jobs(side), rounds=3) for side in (40, 80, 160)}
    for side, (cold, cold_gradient, warm, warm_gradient, _) in times.items():
        size = f"{side} x {side}"
        report(f"solve and gradient / solve, from rest, {size}", cold_gradient, cold, at_most=1.5)
        report(f"solve and gradient / solve, from nearby, {size}", warm_gradient, warm, at_most=1.5)
    for side in (80, 160):
        fine, coarse, sizes = times[side], times[side // 2], f"{side} / {side // 2} cells a side"
        report(f"solve and gradient, {sizes}", fine[1], coarse[1], at_most=8)
        report(f"{ITERATIONS} iterations of an inversion, {sizes}", fine[4], coarse[4], at_most=8)
