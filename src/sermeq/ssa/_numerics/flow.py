"""The shelfy-stream balance (Eq. 1 to 3), solved by Newton's method."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq.ssa._numerics.cholesky import Solver
from sermeq.ssa._numerics.geometry import Geometry
from sermeq.ssa._numerics.laws import GLEN, StressLaw
from sermeq.ssa._numerics.mesh import Mesh, one_thread
from sermeq.ssa._numerics.resistance import SLIDING, Resistance, strain_rate

MIN_FRICTION = 1.0  # Grounded ice with none at all could have no velocity that balances.
MAX_ITERATIONS = 60
_MAX_HALVINGS = 20


class ConvergenceError(RuntimeError):
    """No velocity was found that balances the forces."""


class Forces(NamedTuple):
    """The forces at one velocity."""

    velocity: Floats
    viscous: Resistance
    basal: Resistance
    unbalanced: Floats
    imbalance: float  # as a share of all the forces


class Solution(NamedTuple):
    forces: Forces
    response: Solver  # The last factorisation. The matrix is symmetric, so it is the adjoint's too.
    iterations: int


class StressBalance:
    """The shelfy-stream stress balance on one geometry. `mesh` is reused if it still fits."""

    def __init__(self, geometry: Geometry, law: StressLaw, mesh: Mesh | None = None) -> None:
        self.geometry, self.law = geometry, law
        domain, cells = geometry.domain, geometry.cover > 0
        if not cells.any():
            raise InputError("no ice is grounded or fed from an edge; check thickness and bed")
        self.mesh = mesh if mesh and np.array_equal(mesh.cells, cells) else Mesh(domain, cells)
        self.load = geometry.driving_force()
        area = geometry.cover * domain.grid.area
        hardness = domain.field(geometry.ice.hardness, "enhancement")
        self._viscous = (2 * hardness * geometry.thickness * area)[cells]
        self._contact = (geometry.grounded * area)[cells]

    def solve(self, friction: Floats, guess: Floats | None, tolerance: float) -> Solution:
        """Iterate until the step and the imbalance are both below a relative tolerance.

        Plain Newton overshoots wherever a rate passes near zero. So the direction of each stress
        is an unknown of its own, the dual, which is eliminated point by point. The matrix stays
        positive definite, and tends to the exact derivative.
        """
        mesh, fixed = self.mesh, self.geometry.domain.fixed
        drag = self._contact * np.maximum(friction[mesh.cells], MIN_FRICTION)
        start = np.where(np.isnan(fixed), 0.0 if guess is None else guess, fixed)
        with one_thread(), np.errstate(over="ignore", invalid="ignore"):
            now = self._forces(np.where(mesh.used, start, 0.0), drag)
            # With no guess, the first step is Picard's.
            duals = [term.direction * (guess is not None) for term in (now.viscous, now.basal)]
            for iteration in range(1, MAX_ITERATIONS + 1):
                try:
                    entries = now.viscous.tangent(duals[0]) + now.basal.tangent(duals[1])
                    response = mesh.factorise(entries)
                except LinAlgError:
                    break
                step = response(now.unbalanced)
                before, now = now, self._line_search(now, step, drag)
                small = abs(step).max() <= tolerance * max(abs(now.velocity).max(), 1.0)
                if small and now.imbalance <= tolerance:
                    return Solution(now, response, iteration)
                taken = (now.velocity - before.velocity)[mesh.elements]
                duals = [
                    before.viscous.next_dual(duals[0], taken),
                    before.basal.next_dual(duals[1], taken),
                ]
        raise ConvergenceError(self._failure_message(now, iteration))

    def _forces(self, velocity: Floats, drag: Floats) -> Forces:
        mesh, velocities = self.mesh, velocity[self.mesh.elements]
        stretching = strain_rate(*self.geometry.domain.grid.spacing)
        viscous = Resistance(stretching, GLEN, self._viscous, velocities)
        basal = Resistance(SLIDING, self.law, drag, velocities)
        resisting = viscous.forces() + basal.forces()
        unbalanced = self.load - mesh.sum_at_corners(resisting)
        scale = max(float(np.linalg.norm(self.load) + np.linalg.norm(resisting)), 1.0)
        imbalance = float(np.linalg.norm(unbalanced[mesh.free])) / scale
        return Forces(velocity, viscous, basal, unbalanced, imbalance)

    def _line_search(self, start: Forces, step: Floats, drag: Floats) -> Forces:
        """Halve a step that goes far past the least energy, as told by the energy's slope."""
        descent = start.unbalanced @ step
        for halvings in range(_MAX_HALVINGS):
            end = self._forces(start.velocity + step / 2**halvings, drag)
            if end.unbalanced @ step >= -descent:
                break
        return end

    def _failure_message(self, last: Forces, iterations: int) -> str:
        domain = self.geometry.domain
        speed = np.hypot(*domain.grid.at_centres(last.velocity))
        row, column = np.unravel_index(speed.argmax(), speed.shape)
        return (
            f"the velocity did not converge in {iterations} iterations: {last.imbalance:.1g} of "
            f"the force is unbalanced, and the speed is {speed.max():.3g} m a year at "
            f"x = {domain.x[column]:.0f}, y = {domain.y[row]:.0f}; check the friction there"
        )

    def relaxation_rate(self, forces: Forces) -> float:
        """How fast, per year, the flow flattens the shortest bump in the surface.

        For a wavenumber k it is rho_i g H^2 k^2 / (viscous stiffness k^2 + basal stiffness).
        """
        geometry, grid = self.geometry, self.geometry.domain.grid
        freeboard = np.where(geometry.grounded > 0, 1.0, 1 - 1 / geometry.ice.density_ratio)
        weight = geometry.ice.weight * freeboard * geometry.thickness**2 * geometry.cover
        basal = forces.basal.stiffness() * min(grid.spacing) ** 2 / 4
        stiffness = forces.viscous.stiffness() + basal
        return float((weight[self.mesh.cells] * grid.area / stiffness).max())
