"""An outlet glacier that flows, thins and moves its front."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, Mask, as_float
from sermeq._base.errors import InputError, error_context
from sermeq._base.pickling import PlainPickle
from sermeq._base.variables import RANGES
from sermeq._physics.buoyancy import above_buoyancy
from sermeq.ssa._numerics import front as fronts
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.flow import ConvergenceError, StressBalance
from sermeq.ssa._numerics.front import Shore
from sermeq.ssa._numerics.geometry import FILM, Geometry, thickness_from_surface
from sermeq.ssa._numerics.grid import connected_cells
from sermeq.ssa._numerics.laws import Ice, StressLaw, law_and_ice_or_defaults
from sermeq.ssa._numerics.mesh import Mesh
from sermeq.ssa._numerics.transport import Budget, Transport
from sermeq.ssa._numerics.weakening import Weakening

_SHORTEST_STEP = 1e-6  # year


class State(NamedTuple):
    """All that changes as a model runs. `guess` is where the next solve starts, or NaN."""

    time: float
    budget: Budget
    thickness: Floats
    cover: Floats
    front: Floats
    guess: Floats


def _read_only_copy(state: State) -> State:
    arrays = [np.array(array) for array in state[2:]]
    for array in arrays:
        array.flags.writeable = False
    return State(state.time, state.budget, *arrays)


class _Motion(NamedTuple):
    """The solved velocity of one state, and the longest stable time step at it."""

    velocity: Floats  # at the corners
    longest_step: float
    next_guess: Floats


class Model(PlainPickle):
    """The shelfy-stream model on a domain. Icebergs are dropped, at the start and as they part.

    Its attributes are read-only. Only `advance` changes them, or a whole `state`.

    Ice on land starts a front where it flows into the sea. Water that ice encloses is a pit, which
    fills, unless it has `open_water`, reaches the domain's edge by water or bare land, or has a
    prescribed front. Friction acts on the grounded share of each cell. On cells that are not
    square, a ragged front starts with some cells partly covered.

    Args:
        domain: The raster, its bed and its edges.
        thickness: The ice's thickness, in m. NaN counts as none.
        friction: beta, in Pa for speeds in m a year; or beta_ref if there is a `weakening`. A NaN
            takes the nearest value, which in water is that under grounded ice.
        law: The friction law. By default, Weertman's with m = 1/3.
        ice: The ice's stiffness and density.
        weakening: The part of the friction that follows the front.
        front: Where the front starts, as each cell's distance from it, in m, negative under the
            ice. Ice is added or cut away to meet it.
        inflow_thickness: The thickness of the ice that enters by the edge, in m. By default, that
            at the start.
        tolerance: The error allowed in each velocity, as a share of the greatest (dimensionless).

    Example:
        A grounded slab of 8 km2 gains a metre of ice a year, for half a year.

        >>> import numpy as np
        >>> from sermeq import ssa
        >>> domain = ssa.Domain(np.arange(8) * 500, np.arange(4) * 500, bed=100)
        >>> model = ssa.Model(domain, thickness=300, friction=2e4)
        >>> round(model.advance(0.5, mass_balance=1).surface)
        4000000
    """

    _OWN_ATTRIBUTES = (
        *("_domain", "_law", "_ice", "_weakening", "_tolerance", "_friction", "_state"),
        *("_inflow_thickness", "_transport", "_mesh", "_geometry", "_motion"),
    )

    def __init__(
        self,
        domain: Domain,
        thickness: ArrayLike,
        friction: ArrayLike,
        *,
        law: StressLaw | None = None,
        ice: Ice | None = None,
        weakening: Weakening | None = None,
        front: ArrayLike | None = None,
        inflow_thickness: ArrayLike | None = None,
        tolerance: float = 1e-3,
    ) -> None:
        self._domain, (self._law, self._ice) = domain, law_and_ice_or_defaults(law, ice)
        if not isinstance(weakening, Weakening | None):
            raise InputError("weakening: is not a Weakening; give one, such as Weakening.fit makes")
        self._weakening, self._tolerance = weakening, tolerance
        thickness = np.nan_to_num(domain.amount(thickness, "thickness"))
        covered = thickness > FILM
        if front is None:  # Pits start empty. Behind a given front they are filled at once.
            covered |= fronts.enclosed_water(domain, covered)
        cover = np.where(domain.marine, covered, domain.inside).astype(float)
        edge, guess = (
            fronts.level_set_from_thickness(domain, thickness),
            np.full(domain.fixed.size, np.nan),
        )
        self.state = State(0.0, Budget(), thickness, cover, edge, guess)

        beta = (domain.field if weakening else domain.amount)(friction, "friction")
        if np.isnan(beta).all():
            raise InputError("friction: has no value; give one, or 0 for ice that floats")
        self._friction = domain.filled(beta, *self._geometry.friction_sources())
        feed = thickness if inflow_thickness is None else inflow_thickness
        self._inflow_thickness = np.nan_to_num(domain.amount(feed, "inflow_thickness"))
        self._transport = Transport(domain, self._inflow_thickness)
        self._mesh: Mesh | None = None
        self._set_geometry(thickness, None if front is None else self._check_front(front))
        if not self.thickness.any():
            raise InputError("no ice is grounded or fed from an edge; check thickness and bed")

    @property
    def state(self) -> State:
        """Set it again, on a model made in the same way, and the run goes on bit for bit."""
        return self._state

    @state.setter
    def state(self, state: State) -> None:
        self._state = _read_only_copy(state)
        self._geometry = Geometry(self.domain, self._ice, self.thickness, self.cover)
        self._motion: _Motion | None = None

    @property
    def domain(self) -> Domain:
        """The raster, its bed and its edges."""
        return self._domain

    @property
    def ice(self) -> Ice:
        """The ice's stiffness and density."""
        return self._ice

    @property
    def time(self) -> float:
        """The years since the start."""
        return self._state.time

    @property
    def budget(self) -> Budget:
        """The gains and losses since the start."""
        return self._state.budget

    @property
    def thickness(self) -> Floats:
        """The ice's thickness in each cell, in m, however little of the cell it covers; or zero."""
        return self._state.thickness

    @property
    def cover(self) -> Floats:
        """The share of each cell that lies behind the front. All land does."""
        return self._state.cover

    @property
    def front(self) -> Floats:
        """The signed distance from the front, in m: negative under the ice, positive at sea."""
        return self._state.front

    @property
    def velocity(self) -> Floats:
        """The x and y components at each cell, in m a year. Zero where there is no ice."""
        velocity = self.domain.grid.at_centres(self._current_motion().velocity)
        return np.where(self.thickness > 0, velocity, 0.0)

    @property
    def surface(self) -> Floats:
        """The elevation of the ice, or else of the land or the sea, in m."""
        bare = np.maximum(self.domain.bed, self.domain.sea_level)
        return np.where(self.thickness >= FILM, self._geometry.surface, bare + self.thickness)

    @property
    def grounded(self) -> Floats:
        """The share of each cell's ice that rests on the bed."""
        return np.where(self.thickness > 0, self._geometry.grounded, 0.0)

    @property
    def front_cells(self) -> Mask:
        """The cells at which a calving rate is read: ice beside open water."""
        return fronts.front_cells(self.domain, self.cover, self.thickness)

    @property
    def distance_inland(self) -> Floats:
        """From the front, in m, as `Weakening` takes it: positive inland, and zero at sea."""
        return fronts.distance_inland(self.domain, self.front)

    @property
    def friction(self) -> Floats:
        """beta, in Pa for speeds in m a year, with the front where it is."""
        following = self._weakening(self.distance_inland) if self._weakening else 0.0
        return np.maximum(self._friction + following, 0.0)

    @property
    def volume(self) -> float:
        """The ice's volume, in m3."""
        return self._integral(self.thickness)

    @property
    def volume_above_buoyancy(self) -> float:
        """The volume of the ice above flotation, in m3."""
        excess = np.vectorize(above_buoyancy)
        return self._integral(excess(self.thickness, self.domain.depth, self._ice.density_ratio))

    def advance(
        self,
        duration: float,
        *,
        mass_balance: ArrayLike = 0.0,
        basal_melt: ArrayLike = 0.0,
        calving_rate: ArrayLike | None = None,
        front: ArrayLike | None = None,
    ) -> Budget:
        """Run on, in as many steps as stability needs. Given neither kind, the front stays put.

        Args:
            duration: How long to run, in years.
            mass_balance: The surface mass balance, in m of ice a year. A NaN takes the nearest
                value, here and below.
            basal_melt: The melt under grounded and floating ice alike, in m of ice a year.
            calving_rate: The calving rate against the flow, in m a year. It is read at
                `front_cells`, and goes with the front as that moves on. If it is NaN at all of
                them, the front stays put.
            front: Each cell's distance from the front at the end, in m, negative under the ice. The
                front moves there steadily.

        Returns:
            The gains and losses over this time.

        Raises:
            ConvergenceError: The model is left at the last time that it reached.
        """
        if not 0 <= (duration := as_float(duration)) < math.inf:
            raise InputError(f"duration: {duration:g} is not a length of time; give it in years")
        if calving_rate is not None and front is not None:
            raise InputError("calving_rate and front are both given; keep one")
        domain, grid = self.domain, self.domain.grid
        gain = grid.filled(domain.field(mass_balance, "mass_balance", density=self._ice.density))
        with error_context("mass_balance"):
            RANGES["mass_balance"].check(gain)
        melt = grid.filled(domain.field(basal_melt, "basal_melt", density=self._ice.density))
        rate = None if calving_rate is None else domain.amount(calving_rate, "calving_rate")
        calving, target = None, None if front is None else self._check_front(front)
        origin = self.front
        if front is not None:
            origin = Shore(domain, self.thickness).starting_front(origin)

        total, left, end = Budget(), duration, self.time + duration
        while left > 0:
            if target is None:
                self._close_pits()
            velocity, longest, _ = self._current_motion()
            if longest < _SHORTEST_STEP:
                raise ConvergenceError(
                    f"after {self.time:g} years the ice reaches {abs(velocity).max():.3g} m a "
                    "year, too fast to follow; check the friction and the thickness"
                )
            step = left / max(math.ceil(left / longest), 1)
            left -= step
            if calving is None and rate is not None:
                calving = fronts.extend_calving_rate(domain, self.front_cells, rate)
            thickness, budget, discharge = self._transport.step(
                self.thickness, self.cover, velocity, gain, melt, step
            )
            if target is not None:
                gained = self._set_geometry(thickness, target + (origin - target) * left / duration)
            elif calving is not None:
                moved, share = self._advect_front(velocity, calving, step)
                gained = self._set_geometry(thickness, moved, (share, discharge))
            else:
                gained = self._set_geometry(thickness, None)
            budget = budget._replace(front=gained)
            total = total.plus(budget)
            self._state = self._state._replace(time=end - left, budget=self.budget.plus(budget))
        return total

    def _plain_state(self) -> dict[str, Any]:
        return {
            "domain": self._domain,
            "law": self._law,
            "ice": self._ice,
            "weakening": self._weakening,
            "tolerance": self._tolerance,
            "friction": self._friction,
            "inflow_thickness": self._inflow_thickness,
            "state": self._state,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._domain, self._law, self._ice = state["domain"], state["law"], state["ice"]
        self._weakening, self._tolerance = state["weakening"], state["tolerance"]
        self._friction, self._inflow_thickness = state["friction"], state["inflow_thickness"]
        self._transport, self._mesh = Transport(self._domain, self._inflow_thickness), None
        self.state = state["state"]

    def _check_front(self, front: ArrayLike) -> Floats:
        distances = self.domain.field(front, "front")
        if np.size(front) == 1:
            raise InputError("front: is one number; give each cell's distance from it, as x - 8000")
        if np.isnan(distances[self.domain.marine]).any():
            raise InputError("front: has NaN in the water; give every cell's distance from it")
        return np.nan_to_num(distances)

    def _integral(self, thickness: Floats) -> float:
        return float((thickness * self.cover).sum() * self.domain.grid.area)

    def _advect_front(
        self, velocity: Floats, calving: Floats, step: float
    ) -> tuple[Floats, Floats]:
        """The level set after a step, and the share of the discharge that does not calve."""
        domain, front, cells = self.domain, self.front, self.front_cells
        centres = domain.grid.at_centres(velocity)
        moved = np.minimum(
            fronts.advect_level_set(domain, front, cells & domain.marine, centres, calving, step),
            Shore(domain, self.thickness).advect_from_land(front, velocity, calving, step),
        )
        return moved, fronts.surviving_share(domain, front, cells, centres, calving)

    def _close_pits(self) -> None:
        """Put landlocked water behind the front, so that the ice which enters it stays there."""
        domain, thickness = self.domain, self.thickness
        if (pits := fronts.landlocked_cells(domain, self.cover, thickness)).any():
            front = np.where(pits, -max(domain.grid.spacing), self.front)
            self.state = self._state._replace(
                thickness=np.where(pits, thickness * self.cover, thickness),
                cover=np.where(pits, 1.0, self.cover),
                front=Shore(domain, thickness).redistance(front),
            )

    def _set_geometry(
        self, thickness: Floats, moved: Floats | None, supply: tuple[Floats, Floats] | None = None
    ) -> float:
        """Take this thickness, cut or extended to the `moved` front, or else to the old one.

        Args:
            supply: For a front that calves, the share of the discharge that survives, and that
                discharge. Wherever any survives, the front gains just that ice.

        Returns:
            The volume that the front gained, less the icebergs that parted, in m3.
        """
        domain, shore = self.domain, Shore(self.domain, thickness)
        front = self.front if moved is None else shore.redistance(moved)
        wanted = fronts.cover_fraction(domain, front)
        thickness = self._extend_thickness(thickness, wanted, shore)
        swept, added = thickness * (wanted - self.cover) * domain.grid.area, 0.0
        if supply is not None and supply[0].any():
            share, discharge = supply
            moving = (share > 0) & ((swept != 0) | (discharge != 0))
            shortfall = moving * (share * discharge - swept)
            thickness, added = fronts.correct_volume(domain, thickness, wanted, moving, shortfall)
        geometry = Geometry(domain, self._ice, thickness, wanted)
        cover = geometry.cover
        icebergs = thickness * (wanted - cover) * domain.grid.area
        lost = ((front < 0) | shore.cells) & (wanted > cover)
        if lost.any():
            front = shore.redistance(np.where(lost, max(domain.grid.spacing), front))
        guess = self._motion.next_guess if self._motion else self._state.guess
        state = State(self.time, self.budget, thickness * (cover > 0), cover, front, guess)
        self._state, self._geometry, self._motion = _read_only_copy(state), geometry, None
        return float(swept.sum() + added - icebergs.sum())

    def _extend_thickness(self, thickness: Floats, cover: Floats, shore: Shore) -> Floats:
        """Fill newly covered cells, as thick as the nearest ice but with no higher a surface."""
        gained, domain = (cover > 0) & (self.cover == 0), self.domain
        if not gained.any():
            return thickness
        wet = domain.marine & (self.cover > 0) & (thickness > FILM)
        joined = connected_cells(domain.marine & (cover > 0), wet)
        from_water, from_either = map(domain.grid.nearest, (wet, wet | shore.land_ice))
        nearest = tuple(np.where(joined, from_water, from_either))
        surface = Geometry(domain, self._ice, thickness, self.cover).surface
        level = thickness_from_surface(surface[nearest], domain, self._ice)
        return np.where(gained, np.fmin(thickness[nearest], level), thickness)

    def _current_motion(self) -> _Motion:
        self._motion = self._motion or self._solve()
        return self._motion

    def _solve(self) -> _Motion:
        grid, guess = self.domain.grid, self._state.guess
        if not self.cover.any():  # The front has passed the head of the glacier.
            return _Motion(np.zeros_like(guess), math.inf, guess)
        flow = StressBalance(self._geometry, self._law, self._mesh)
        start = None if np.isnan(guess).any() else guess
        forces, self._mesh = flow.solve(self.friction, start, self._tolerance).forces, flow.mesh
        courant = self._transport.longest_step(self.thickness, forces.velocity)
        known = np.where(flow.mesh.used, forces.velocity, np.nan).reshape(2, *grid.corner_shape)
        return _Motion(
            forces.velocity,
            min(courant, 2 / flow.relaxation_rate(forces)),
            np.ravel([grid.filled(part) for part in known]),
        )
