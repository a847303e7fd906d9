"""The friction that best explains an observed velocity, by L-BFGS, and its weights' L-curves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, optimize

from sermeq._base.arrays import Floats, as_float
from sermeq._base.errors import error_context
from sermeq._base.variables import RANGES
from sermeq.ssa._numerics.cost import Cost, CostEvaluation, CostTerms
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.flow import MIN_FRICTION, ConvergenceError, StressBalance
from sermeq.ssa._numerics.front import cover_fraction, distance_inland, level_set_from_thickness
from sermeq.ssa._numerics.geometry import FILM, Geometry
from sermeq.ssa._numerics.laws import Ice, StressLaw, law_and_ice_or_defaults
from sermeq.ssa._numerics.mesh import one_thread

SMOOTHNESS_WEIGHT = 1e10  # m4 year-2
DIVERGENCE_WEIGHT = 1.0
ITERATIONS = 200
WEIGHTS = {"smoothness_weight": "roughness", "divergence_weight": "divergence"}  # and their terms
_DECADES = 3  # of an L-curve, on either side of the weight in use

_BOUNDS = (np.log10(MIN_FRICTION), 8.0)
_TOLERANCE = 1e-3  # of each velocity, whose last Newton step leaves about its square
_FIRST_STEP = 0.3  # the greatest change in log10(beta)
_PATIENCE, _MIN_PROGRESS = 10, 5e-3  # Stop once so many iterations gain less than this share.


@dataclass(frozen=True)
class Inversion:
    """A fitted friction field.

    Attributes:
        friction: beta, in Pa for speeds in m a year. NaN in open water and under floating ice. On
            bare land it is the drag of the rock on the ice beside it.
        velocity: The modelled velocity at the cells, in m a year. NaN where there is no ice.
        distance_inland: The distance from the front of the fitted ice, in m. Zero in the sea.
        misfit: J_0, in m4 year-2.
        roughness: J_reg (dimensionless).
        divergence: J_div, in m4 year-2.
        iterations: The number of iterations that L-BFGS took.
        converged: Whether the cost had stopped falling.
    """

    friction: Floats
    velocity: Floats
    distance_inland: Floats
    misfit: float
    roughness: float
    divergence: float
    iterations: int
    converged: bool


def fit_friction(
    domain: Domain,
    thickness: ArrayLike,
    velocity: ArrayLike,
    *,
    law: StressLaw | None = None,
    ice: Ice | None = None,
    mass_balance: ArrayLike = 0.0,
    thickness_change: ArrayLike = 0.0,
    smoothness_weight: float = SMOOTHNESS_WEIGHT,
    divergence_weight: float = DIVERGENCE_WEIGHT,
    start: ArrayLike | None = None,
    max_iterations: int = ITERATIONS,
    on_iteration: Callable[[], object] | None = None,
) -> Inversion:
    """Minimise J_0 + lambda_reg J_reg + lambda_div J_div over log10(beta).

    Args:
        domain: The raster, its bed and its edges.
        thickness: The ice's thickness, in m.
        velocity: The observed x and y components, in m a year, with NaN in the gaps.
        law: The friction law. By default, Weertman's with m = 1/3.
        ice: The ice's stiffness and density.
        mass_balance: The mass balance at the surface less the melt at the base, in m of ice a year.
        thickness_change: The observed dH/dt, in m a year.
        smoothness_weight: lambda_reg, in m4 year-2.
        divergence_weight: lambda_div (dimensionless).
        start: The first beta, in Pa for speeds in m a year. By default, that which balances the
            driving stress.
        max_iterations: The most iterations that L-BFGS may take.
        on_iteration: A function of no arguments, called after each iteration.
    """
    for key, weight in (
        ("smoothness_weight", smoothness_weight),
        ("divergence_weight", divergence_weight),
        ("max_iterations", max_iterations),
    ):
        with error_context(key):
            RANGES[key].check(as_float(weight))
    smoothness_weight, divergence_weight = as_float(smoothness_weight), as_float(divergence_weight)
    law, ice = law_and_ice_or_defaults(law, ice)
    thickness = np.nan_to_num(domain.amount(thickness, "thickness"))
    front = level_set_from_thickness(domain, thickness)
    geometry = Geometry(domain, ice, thickness, cover_fraction(domain, front))
    cost = Cost(
        StressBalance(geometry, law),
        domain.field(velocity, "velocity", vector=True),
        domain.field(mass_balance, "mass_balance", density=ice.density)
        - domain.field(thickness_change, "thickness_change", density=ice.density),
    )
    if start is None:
        first = _driving_stress_friction(cost)
    else:
        first = domain.filled(domain.amount(start, "start"), *geometry.friction_sources())
    alpha = np.clip(np.log10(np.maximum(first[cost.cells], MIN_FRICTION)), *_BOUNDS)
    search = _Optimiser(cost, CostTerms(1.0, smoothness_weight, divergence_weight), alpha)
    converged = search.run(max_iterations, on_iteration)
    modelled = domain.grid.at_centres(search.best.solution.forces.velocity)
    return Inversion(
        cost.friction(search.alpha),
        np.where((geometry.cover > 0) & (thickness > FILM), modelled, np.nan),
        distance_inland(domain, front),
        *search.best.terms,
        len(search.history),
        converged,
    )


def _driving_stress_friction(cost: Cost) -> Floats:
    """The friction that would bear the driving stress, smoothed, at the observed speed."""
    geometry, grid = cost.flow.geometry, cost.flow.geometry.domain.grid
    blur = np.maximum(np.median(geometry.thickness[cost.is_observed]) / np.array(grid.spacing), 0.5)
    force = ndimage.gaussian_filter(grid.at_centres(cost.flow.load), (0, *blur))
    stress = np.maximum(np.hypot(*force) / grid.area, 1e4)
    speed = np.where(geometry.thickness > FILM, grid.filled(np.hypot(*cost.observed)), 0.0)
    return np.asarray(stress / cost.flow.law.stress(np.maximum(speed, 1.0)))


class _Optimiser:
    """L-BFGS, with each velocity solved from that of the best friction so far."""

    def __init__(self, cost: Cost, weights: CostTerms, alpha: Floats) -> None:
        self._cost, self._weights, self.alpha = cost, weights, alpha
        self.best: CostEvaluation = cost(alpha, weights, cost.guess, _TOLERANCE)
        self.history: list[float] = []
        # With no curvature to go by, the first step is the gradient itself.
        self._unit = float(abs(self.best.gradient).max()) / _FIRST_STEP or 1.0

    def run(self, iterations: int, on_iteration: Callable[[], object] | None) -> bool:
        """Whether the cost stopped falling within so many iterations."""

        def record(_: Floats) -> None:
            self.history.append(self.best.value)
            if on_iteration:
                on_iteration()
            if self._has_stalled():
                raise StopIteration

        with one_thread():
            result = optimize.minimize(
                self._evaluate,
                self.alpha,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(*_BOUNDS),
                callback=record,
                options={"maxiter": iterations, "maxcor": 20, "ftol": 0, "gtol": 0},
            )
        return bool(result.success) or self._has_stalled()

    def _has_stalled(self) -> bool:
        earlier = self.history[-1 - _PATIENCE] if len(self.history) > _PATIENCE else np.inf
        return self.best.value > (1 - _MIN_PROGRESS) * earlier

    def _evaluate(self, alpha: Floats) -> tuple[float, Floats]:
        best = self.best
        try:
            trial = self._cost(alpha, self._weights, best.solution.forces.velocity, _TOLERANCE)
        except ConvergenceError:  # The bed cannot hold the ice: send the line search back.
            return 2 * best.value / self._unit, -best.gradient / self._unit
        if trial.value <= best.value:
            self.best, self.alpha = trial, alpha.copy()
        return trial.value / self._unit, trial.gradient / self._unit


class LCurve(NamedTuple):
    """J_0 and the weighted term, J_reg or J_div, at each of some increasing weights."""

    weights: Floats
    misfit: Floats
    penalty: Floats

    @property
    def corner(self) -> float:
        """The weight furthest from the curve's chord towards the origin, on logarithmic axes.

        Curvature would be led astray by the points that crowd together at either end.
        """
        logs = np.log(np.maximum([self.misfit, self.penalty], np.finfo(float).tiny))
        x, y = logs - logs[:, :1]
        return float(self.weights[np.argmax(x * y[-1] - y * x[-1])])


def sweep_weight(
    fit: Callable[[Mapping[str, float], Floats], Inversion], name: str, middle: float, start: Floats
) -> LCurve:
    """Step outwards from a weight by factors of ten, each time from the friction last found.

    Args:
        fit: Inverts with the weights that are given by name, from a starting friction.
        name: One of WEIGHTS.
        middle: The weight at the middle of the curve.
        start: The friction to start from there.
    """
    weights = {power: middle * 10.0**power for power in range(-_DECADES, _DECADES + 1)}
    fits: dict[int, Inversion] = {}
    for power in sorted(weights, key=abs):
        start = fits[power - np.sign(power)].friction if power else start
        fits[power] = fit({name: weights[power]}, start)
    rows = [(weights[n], fits[n].misfit, getattr(fits[n], WEIGHTS[name])) for n in weights]
    return LCurve(*np.transpose(rows))
