"""An outlet glacier that flows, thins and moves its front."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._errors import InputError, concerning
from sermeq._model.limits import RANGES
from sermeq._model.records import Floats
from sermeq._physics.buoyancy import above_buoyancy
from sermeq._ssa import front as fronts
from sermeq._ssa.domain import Domain
from sermeq._ssa.flow import ConvergenceError, Flow
from sermeq._ssa.geometry import FILM, Geometry, thickness_under
from sermeq._ssa.grid import Mask
from sermeq._ssa.laws import Ice, Law, Weertman
from sermeq._ssa.mesh import Mesh
from sermeq._ssa.transport import Budget, Transport
from sermeq._ssa.weakening import Weakening

_SHORTEST_STEP = 1e-6  # year


class State(NamedTuple):
    """All that changes as a model runs. `guess` is where the next solve starts, or NaN."""

    time: float
    budget: Budget
    thickness: Floats
    cover: Floats
    front: Floats
    guess: Floats


class _Motion(NamedTuple):
    velocity: Floats  # at the corners
    longest_step: float
    next_guess: Floats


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
        beta = (domain.field if weakening else domain.amount)(friction, "friction")
        if np.isnan(beta).all():
            raise InputError("friction: has no value; give one, or 0 for ice that floats")
        self._friction = domain.grid.filled(beta)
        self._weakening, self._tolerance = weakening, tolerance
        self.time, self.budget = 0.0, Budget()
        self.thickness = np.nan_to_num(domain.amount(thickness, "thickness"))
        self.cover = np.where(domain.marine, self.thickness > FILM, domain.inside).astype(float)
        feed = self.thickness if inflow_thickness is None else inflow_thickness
        self._transport = Transport(domain, np.nan_to_num(domain.amount(feed, "inflow_thickness")))
        self._mesh: Mesh | None = None
        self._motion: _Motion | None = None
        self._guess = np.full(domain.fixed.size, np.nan)
        self._place(
            fronts.front_of(domain, self.thickness)
            if front is None
            else fronts.redistanced(domain, self._checked(front))
        )
        if not self.thickness.any():
            raise InputError("no ice is grounded or fed from an edge; check thickness and bed")

    @property
    def state(self) -> State:
        """Set it again, on a model made in the same way, and the run goes on bit for bit."""
        return State(self.time, self.budget, self.thickness, self.cover, self.front, self._guess)

    @state.setter
    def state(self, state: State) -> None:
        self.time, self.budget, self.thickness, self.cover, self.front, self._guess = state
        self._geometry = Geometry(self.domain, self._ice, self.thickness, self.cover)
        self._motion = None

    @property
    def velocity(self) -> Floats:
        """The x and y components at each cell, in m a year. Zero where there is no ice."""
        velocity = self.domain.grid.at_centres(self._solved().velocity)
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
        with concerning("surface_balance"):
            RANGES["mass_balance"].check(gain)
        melt = grid.filled(domain.field(basal_melt, "basal_melt"))
        calving = None
        if calving_rate is not None:
            rate = domain.amount(calving_rate, "calving_rate")
            calving = grid.filled(np.where(self.front_cells, rate, np.nan))
        origin, target = self.front, None if front is None else self._checked(front)

        total, left, end = Budget(), duration, self.time + duration
        while left > 0:
            velocity, longest, _ = self._solved()
            if longest < _SHORTEST_STEP:
                raise ConvergenceError(
                    f"after {self.time:g} years the ice reaches {abs(velocity).max():.3g} m a "
                    "year, too fast to follow; check the friction and the thickness"
                )
            step = left / max(math.ceil(left / longest), 1)
            left -= step
            moved = self.front
            if target is not None:
                moved = target + (origin - target) * left / duration
            elif calving is not None:
                centres = grid.at_centres(velocity)
                moved = fronts.carried(domain, moved, self.front_cells, centres, calving, step)
            self.thickness, budget = self._transport.step(
                self.thickness, self.cover, velocity, gain, melt, step
            )
            volume = self.volume
            self._place(moved if moved is self.front else fronts.redistanced(domain, moved))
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
        if self._motion:
            self._guess, self._motion = self._motion.next_guess, None
        cover = fronts.cover_behind(domain, front)
        thickness = self._extended((cover > 0) & (self.cover == 0))
        self._geometry = Geometry(domain, self._ice, thickness, cover)
        self.cover = self._geometry.cover
        self.thickness = np.where(self.cover > 0, thickness, 0.0)
        lost = (front < 0) & (cover > self.cover)
        if lost.any():
            front = fronts.redistanced(domain, np.where(lost, max(domain.grid.spacing), front))
        self.front = front

    def _extended(self, gained: Mask) -> Floats:
        """New ice is as thick as the nearest in the water, but stands no higher."""
        if not gained.any():
            return self.thickness
        domain = self.domain
        nearest = domain.grid.nearest(domain.marine & (self.cover > 0) & (self.thickness > FILM))
        surface = Geometry(domain, self._ice, self.thickness, self.cover).surface
        level = thickness_under(surface[nearest], domain, self._ice)
        return np.where(gained, np.fmin(self.thickness[nearest], level), self.thickness)

    def _solved(self) -> _Motion:
        self._motion = self._motion or self._solve()
        return self._motion

    def _solve(self) -> _Motion:
        grid = self.domain.grid
        if not self.cover.any():  # The front has passed the head of the glacier.
            return _Motion(np.zeros_like(self._guess), math.inf, self._guess)
        flow = Flow(self._geometry, self._law, self._mesh)
        guess = None if np.isnan(self._guess).any() else self._guess
        forces, self._mesh = flow.solve(self.friction, guess, self._tolerance).forces, flow.mesh
        courant = self._transport.longest_step(self.thickness, forces.velocity)
        known = np.where(flow.mesh.used, forces.velocity, np.nan).reshape(2, *grid.corner_shape)
        return _Motion(
            forces.velocity,
            min(courant, 2 / flow.relaxation_rate(forces)),
            np.ravel([grid.filled(part) for part in known]),
        )
