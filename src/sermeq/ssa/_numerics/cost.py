"""The cost of a friction field (Eq. 7 to 10), and its gradient by the adjoint."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq.ssa._numerics.flow import Solution, StressBalance
from sermeq.ssa._numerics.geometry import FILM
from sermeq.ssa._numerics.transport import Transport


class CostTerms(NamedTuple):
    """J_0, J_reg and J_div, or their weights."""

    misfit: float
    roughness: float
    divergence: float


class _LeastSquares(NamedTuple):
    """Half the weighted sum of the squares of (operator x - target)."""

    operator: Any
    target: Floats | float
    weight: Floats | float

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        error = self.operator @ x - self.target
        return float((self.weight * error) @ error / 2), self.operator.T @ (self.weight * error)


class CostEvaluation(NamedTuple):
    value: float
    gradient: Floats
    terms: CostTerms
    solution: Solution


class Cost:
    """The inversion's cost, as a function of alpha = log10(beta) at the cells that touch the bed.

    Each observation counts for its cell's area, so that one weight serves at every spacing.
    `observed` is the velocity at the cells, and `divergence` what div(H u) should be, in m a year.
    Both are NaN where they are not known.
    """

    def __init__(self, flow: StressBalance, observed: Floats, divergence: Floats) -> None:
        self.flow, geometry = flow, flow.geometry
        grid, cover = geometry.domain.grid, geometry.cover
        self.cells = cover * geometry.grounded > 0
        ice = (cover > 0) & (geometry.thickness > FILM)
        self.is_observed = ice & np.isfinite(observed).all(axis=0)
        if not (self.is_observed & self.cells).any():
            raise InputError("velocity: has no value on grounded ice; check that the maps overlap")
        self.observed = np.where(self.is_observed, observed, np.nan)
        self.guess = grid.at_corners(np.array([grid.filled(part) for part in self.observed]))

        rows = np.flatnonzero([self.is_observed, self.is_observed])
        self._misfit = _LeastSquares(grid.centre[rows], observed.ravel()[rows], grid.area)

        faces = np.flatnonzero(grid.sides(self.cells, False).all(axis=0))
        differences = grid.jump[faces][:, np.flatnonzero(self.cells)]
        self._roughness = _LeastSquares(differences, 0.0, grid.face_length[faces] ** 2 / grid.area)

        # The model's own fluxes, but upwind of the observed flow, which keeps the cost smooth.
        thickness = np.where(ice, geometry.thickness, 0.0)
        transport = Transport(geometry.domain, thickness)
        face_thickness = transport.face_thickness(thickness, cover, grid.across @ self.guess)
        operator = -grid.jump.T @ sparse.diags_array(face_thickness / grid.area) @ grid.across
        rows = np.flatnonzero(ice & self.cells & np.isfinite(divergence))
        target = divergence.ravel()[rows]
        self._divergence = _LeastSquares(operator.tocsr()[rows], target, grid.area)

    def friction(self, alpha: Floats) -> Floats:
        """beta as a field, with NaN off the bed."""
        friction = np.full(self.cells.shape, np.nan)
        friction[self.cells] = 10**alpha
        return friction

    def __call__(
        self, alpha: Floats, weights: CostTerms, guess: Floats | None, tolerance: float
    ) -> CostEvaluation:
        mesh = self.flow.mesh
        solution = self.flow.solve(np.nan_to_num(self.friction(alpha)), guess, tolerance)
        velocity = solution.forces.velocity
        misfit, misfit_gradient = self._misfit(velocity)
        roughness, roughness_gradient = self._roughness(alpha)
        divergence, divergence_gradient = self._divergence(velocity)
        terms = CostTerms(misfit, roughness, divergence)

        load = weights.misfit * misfit_gradient + weights.divergence * divergence_gradient
        adjoint = solution.response(load)
        # The drag is proportional to 10^alpha, so its derivative is ln(10) times itself.
        work = (solution.forces.basal.forces() * adjoint[mesh.elements]).sum(axis=0)
        drag_gradient = np.log(10) * work[self.cells[mesh.cells]]
        gradient = weights.roughness * roughness_gradient - drag_gradient
        return CostEvaluation(float(np.dot(weights, terms)), gradient, terms, solution)
