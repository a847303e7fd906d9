"""What a gradient of the friction's cost takes, and how that grows with the number of nodes.

Also our assembly against scikit-fem's, and our factorisations against SuperLU.
"""

import numpy as np
import skfem
from measure import report, seconds
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.helpers import ddot, sym_grad, trace

from sermeq.ssa import Domain, Ice, Model, Weertman, fit_friction
from sermeq.ssa._numerics.cost import Cost, CostTerms
from sermeq.ssa._numerics.flow import StressBalance
from sermeq.ssa._numerics.geometry import Geometry
from sermeq.ssa._numerics.mesh import PAIRS, one_thread

WEIGHTS, TOLERANCE, ITERATIONS = CostTerms(1.0, 1e10, 1.0), 1e-3, 5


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


def flow_of(domain, thickness):
    return StressBalance(Geometry(domain, Ice(), thickness, 1.0 * (thickness > 0)), Weertman())


def jobs(side):
    """A solve from rest, the same with the gradient, both from nearby, and a short inversion."""
    domain, thickness, friction, seen = stream(side)
    flow = flow_of(domain, thickness)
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


def product(a, b):
    """Of two strain rates. That of one with itself is d_e squared."""
    return (ddot(a, b) + trace(a) * trace(b)) / 2


@skfem.BilinearForm
def viscous_tangent(u, v, w):
    a, b = sym_grad(u), sym_grad(v)
    return w.secant * (product(a, b) - 2 / 3 * product(w.unit, a) * product(w.unit, b))


def assemblies(side):
    """The viscous part of Newton's matrix, by scikit-fem and by us, from the same stresses."""
    domain, thickness, friction, _ = stream(side)
    flow = flow_of(domain, thickness)
    forces, mesh = flow.solve(friction, None, TOLERANCE).forces, flow.mesh
    corners = np.indices(domain.grid.corner_shape)[::-1].reshape(2, -1) * domain.grid.spacing[0]
    cells = skfem.MeshQuad(corners, mesh.elements[[0, 1, 3, 2]])
    basis = skfem.Basis(cells, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
    velocity = forces.velocity.reshape(2, -1).T.ravel()[: basis.N]
    rate = sym_grad(basis.interpolate(velocity))
    size = np.sqrt(product(rate, rate) + 1e-12)
    secant = 2 * Ice().hardness * thickness[mesh.cells][:, None] * size ** (-2 / 3)

    def theirs():
        return viscous_tangent.assemble(basis, secant=secant, unit=rate / size)

    def entries():
        return forces.viscous.tangent(forces.viscous.direction)

    first, second = (forces.velocity[mesh.elements[side]] for side in PAIRS)
    work = (2 - np.equal(*PAIRS)) @ (first * entries() * second).sum(axis=1)
    np.testing.assert_allclose(velocity @ theirs() @ velocity, work, rtol=1e-8)
    return theirs, lambda: mesh.layout.assemble(entries().ravel())


def factorisations(side):
    """Of Newton's matrix, with one solve: by SuperLU, which is given it assembled, and by us."""
    domain, thickness, friction, _ = stream(side)
    flow = flow_of(domain, thickness)
    forces, mesh = flow.solve(friction, None, TOLERANCE).forces, flow.mesh
    entries = sum(term.tangent(term.direction) for term in (forces.viscous, forces.basal))
    kept = mesh.columns >= 0
    lower = sparse.csc_array((entries.ravel()[kept], (mesh.rows[kept], mesh.columns[kept])))
    matrix = (lower + sparse.tril(lower, -1).T).tocsc()

    def theirs():
        factor = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        return factor.solve(flow.load[mesh.free])

    def ours():
        return mesh.factorise(entries)(flow.load)[mesh.free]

    np.testing.assert_allclose(ours(), theirs(), atol=1e-6)
    return theirs, ours


if __name__ == "__main__":
    sides = (40, 80, 160)
    best = seconds(*(job for side in sides for job in jobs(side)), rounds=3)  # All take turns.
    times = dict(zip(sides, np.reshape(best, (len(sides), -1)), strict=True))
    for side, (cold, cold_gradient, warm, warm_gradient, _) in times.items():
        size = f"{side} x {side}"
        report(f"solve and gradient / solve, from rest, {size}", cold_gradient, cold, at_most=1.5)
        report(f"solve and gradient / solve, from nearby, {size}", warm_gradient, warm, at_most=1.5)
    for side in (80, 160):
        fine, coarse, sizes = times[side], times[side // 2], f"{side} / {side // 2} cells a side"
        report(f"solve and gradient, {sizes}", fine[1], coarse[1], at_most=8)
        report(f"{ITERATIONS} iterations of an inversion, {sizes}", fine[4], coarse[4], at_most=8)
    with one_thread():
        report("assembly, scikit-fem's / ours, 80 x 80", *seconds(*assemblies(80)))
        for side, layout in (80, "banded"), (160, "dissected"):
            pair = seconds(*factorisations(side), rounds=3)
            report(f"SuperLU / {layout} Cholesky, {side} x {side}", *pair)
