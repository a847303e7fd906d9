"""An outlet glacier that flows, thins and moves its front."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sermeq._errors import InputError
from sermeq._model.records import Floats
from sermeq._physics.buoyancy import above_buoyancy
from sermeq._ssa import front as fronts
from sermeq._ssa.domain import Domain
from sermeq._ssa.flow import ConvergenceError, Flow, Forces
from sermeq._ssa.geometry import FILM, Geometry, thickness_under
from sermeq._ssa.grid import Mask, connected
from sermeq._ssa.laws import Ice, Law, Weertman
from sermeq._ssa.transport import Budget, Transport
from sermeq._ssa.weakening import Weakening

_SHORTEST_STEP = 1e-6  # year


class Model:
    """The shelfy-stream model on a domain. Icebergs are dropped, at the start and as they part.

    Args:
        domain: The raster, its bed and its edges.
        thickness: In m, where there is ice. NaN counts as none.
        friction: beta, in Pa and m a year; or beta_ref if there is a `weakening`. A NaN takes
            the nearest value.
        law: The friction law. By default, Weertman's with m = 1/3.
        ice: Its stiffness and density.
        weakening: The part of the friction that follows the front.
        front: Where the front starts. Ice is added or cut away to meet it.
        inflow_thickness: Of the ice that enters by the edge. By default, that at the start.
        tolerance: Of each velocity, relative to the greatest.

    Attributes:
        thickness: Of the ice in each cell, however little of the cell it covers. Else zero.
        cover: The share of each cell that lies behind the front. All land does.
        front: The distance from the front, in m, negative under the ice.
        time: The years since the start.
        budget: The gains and losses since the start.
    """

    def __init__(
        self,
        domain: Domain,
        thickness: ArrayLike,
        friction: ArrayLike,
        *,
        law: Law | None = None,
        ice: Ice | None = None,
        weakening: Weakening | None = None,
        front: ArrayLike | None = None,
        inflow_thickness: ArrayLike | None = None,
        tolerance: float = 1e-3,
    ) -> None:
        self.domain, self._law, self._ice = domain, law or Weertman(), ice or Ice()
        self._friction = domain.grid.filled(
            domain.amount(friction, "friction")
            if weakening is None
            else domain.field(friction, "friction")
        )
        self._weakening, self._tolerance = weakening, tolerance
        self.time, self.budget = 0.0, Budget()
        self.thickness = np.nan_to_num(domain.amount(thickness, "thickness"))
        self.cover = np.where(domain.marine, self.thickness > FILM, domain.inside).astype(float)
        feed = self.thickness if inflow_thickness is None else inflow_thickness
        self._transport = Transport(domain, np.nan_to_num(domain.amount(feed, "inflow_thickness")))
        self._flow: Flow | None = None
        self._forces: Forces | None = None
        self._guess: Floats | None = None
        self._place(
            fronts.front_of(domain, self.thickness) if front is None else self._checked(front)
        )

    @property
    def velocity(self) -> Floats:
        """The x and y components at each cell, in m a year. Zero where there is no ice."""
        velocity = self.domain.grid.at_centres(self._solved()[1].velocity)
        return np.where(self.thickness > 0, velocity, 0.0)

    @property
    def surface(self) -> Floats:
        """The elevation of the ice, or else of the land or the sea."""
        bare = np.maximum(self.domain.bed, self.domain.sea_level)
        return np.where(self.thickness >= FILM, self._geometry.surface, bare + self.thickness)

    @property
    def grounded(self) -> Floats:
        """The share of each cell's ice that rests on the bed."""
        return np.where(self.thickness > 0, self._geometry.grounded, 0.0)

    @property
    def front_cells(self) -> Mask:
        """The cells at which a calving rate is read: ice in water, beside open water."""
        return fronts.front_cells(self.domain, self.cover)

    @property
    def front_distance(self) -> Floats:
        """How far each cell is from the front, in m. Zero in the sea."""
        return fronts.distance_inland(self.domain, self.front)

    @property
    def friction(self) -> Floats:
        """beta, with the front where it is."""
        following = self._weakening(self.front_distance) if self._weakening else 0.0
        return np.maximum(self._friction + following, 0.0)

    @property
    def volume(self) -> float:
        """In m3."""
        return self._integral(self.thickness)

    @property
    def volume_above_buoyancy(self) -> float:
        """In m3."""
        excess = np.vectorize(above_buoyancy)
        return self._integral(excess(self.thickness, self.domain.depth, self._ice.density_ratio))

    def advance(
        self,
        duration: float,
        *,
        surface_balance: ArrayLike = 0.0,
        basal_melt: ArrayLike = 0.0,
        calving_rate: ArrayLike | None = None,
        front: ArrayLike | None = None,
    ) -> Budget:
        """Run on, in as many steps as stability needs. Given neither kind, the front stays put.

        Args:
            duration: In years.
            surface_balance: In m of ice a year. A NaN takes the nearest value, here and below.
            basal_melt: In m of ice a year, under grounded and floating ice alike.
            calving_rate: In m a year against the flow. It is read at `front_cells`, and goes with
                the front as that moves on.
            front: Where the front is to be at the end. It moves there steadily.

        Returns:
            The gains and losses over this time.

        Raises:
            ConvergenceError: The model is left at the last time that it reached.
        """
        if not 0 <= duration < math.inf:
            raise InputError(f"duration: {duration:g} is not a length of time; give it in years")
        if calving_rate is not None and front is not None:
            raise InputError("calving_rate and front are both given; keep one")
        domain, grid = self.domain, self.domain.grid
        gain = grid.filled(domain.field(surface_balance, "surface_balance"))
        melt = grid.filled(domain.field(basal_melt, "basal_melt"))
        calving = None
        if calving_rate is not None:
            rate = domain.amount(calving_rate, "calving_rate")
            calving = grid.filled(np.where(self.front_cells, rate, np.nan))
        origin, target = self.front, None if front is None else self._checked(front)

        total, left, end = Budget(), duration, self.time + duration
        while left > 0:
            step = left / math.ceil(left / self._longest_step())
            left -= step
            velocity, moved = self._solved()[1].velocity, self.front
            if target is not None:
                moved = target + (origin - target) * left / duration
            elif calving is not None:
                centres = grid.at_centres(velocity)
                moved = fronts.carried(domain, moved, self.front_cells, centres, calving, step)
            self.thickness, budget = self._transport.step(
                self.thickness, self.cover, velocity, gain, melt, step
            )
            volume = self.volume
            self._place(moved)
            budget = budget._replace(front=self.volume - volume)
            total, self.budget = total.plus(budget), self.budget.plus(budget)
            self.time = end - left
        return total

    def _checked(self, front: ArrayLike) -> Floats:
        distances = self.domain.field(front, "front")
        if np.isnan(distances[self.domain.marine]).any():
            raise InputError("front: has NaN in the water; give every cell's distance from it")
        return np.nan_to_num(distances)

    def _integral(self, thickness: Floats) -> float:
        return float((thickness * self.cover).sum() * self.domain.grid.area)

    def _place(self, front: Floats) -> None:
        """Put the front here, with ice up to it and none beyond."""
        domain = self.domain
        if front is not getattr(self, "front", None):
            front = fronts.redistanced(domain, front)
        cover = fronts.cover_behind(domain, front)
        thickness = self._extended((cover > 0) & (self.cover == 0))
        water = domain.marine & ((cover == 0) | (thickness <= FILM))
        melted = connected(water, cover == 0)
        self._geometry = Geometry(domain, self._ice, thickness, np.where(melted, 0.0, cover))
        self.cover, self._forces = self._geometry.cover, None
        self.thickness = np.where(self.cover > 0, thickness, 0.0)
        lost = (front < 0) & (cover > self.cover)
        if lost.any():
            front = fronts.redistanced(domain, np.where(lost, max(domain.grid.spacing), front))
        self.front: Floats = front

    def _extended(self, gained: Mask) -> Floats:
        """New ice is as thick as the nearest in the water, but stands no higher."""
        if not gained.any():
            return self.thickness
        domain = self.domain
        nearest = domain.grid.nearest(domain.marine & (self.cover > 0) & (self.thickness > FILM))
        surface = Geometry(domain, self._ice, self.thickness, self.cover).surface
        level = thickness_under(surface[nearest], domain, self._ice)
        return np.where(gained, np.fmin(self.thickness[nearest], level), self.thickness)

    def _solved(self) -> tuple[Flow, Forces]:
        if self._flow is None or self._forces is None:
            flow = Flow(self._geometry, self._law, self._flow and self._flow.mesh)
            self._forces = flow.solve(self.friction, self._guess, self._tolerance).forces
            self._flow, grid = flow, self.domain.grid
            known = np.where(flow.mesh.used, self._forces.velocity, np.nan)
            self._guess = np.ravel(
                [grid.filled(part) for part in known.reshape(2, *grid.corner_shape)]
            )
        return self._flow, self._forces

    def _longest_step(self) -> float:
        flow, forces = self._solved()
        courant = self._transport.longest_step(self.thickness, forces.velocity)
        step = min(courant, 2 / flow.relaxation_rate(forces))
        if step < _SHORTEST_STEP:
            raise ConvergenceError(
                f"after {self.time:g} years the ice reaches {abs(forces.velocity).max():.3g} m a "
                "year, too fast to follow; check the friction and the thickness"
            )
        return step
