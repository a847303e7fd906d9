"""Conservation of mass (Eq. 4), by upwind finite volumes of second order."""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.geometry import FILM

_COURANT = 0.6  # Minmod slopes make no new extremes up to 2/3.


class Budget(NamedTuple):
    """Volumes of ice, in m3. What calves is `discharge - front`.

    Attributes:
        surface: The ice gained at the surface, in m3.
        basal: The ice melted from the base, in m3.
        inflow: The ice gained through the domain's edge, less what leaves by it, in m3.
        discharge: The ice carried through the front, in m3.
        front: The ice gained as the front advances, in m3; negative as it retreats or icebergs
            part.
    """

    surface: float = 0.0
    basal: float = 0.0
    inflow: float = 0.0
    discharge: float = 0.0
    front: float = 0.0

    @property
    def change(self) -> float:
        """The change in volume, in m3."""
        return self.surface - self.basal + self.inflow - self.discharge + self.front

    def plus(self, other: "Budget") -> "Budget":
        """The sum of two budgets, term by term.

        Args:
            other: The budget to add to this one.
        """
        return Budget(*(a + b for a, b in zip(self, other, strict=True)))


class Transport:
    """Advection of thickness. Ice that enters by the edge has the thickness `feed` of its cell."""

    def __init__(self, domain: Domain, feed: Floats) -> None:
        self._domain, self._grid = domain, domain.grid
        self._feed = self._grid.sides(np.where(domain.inside, feed, 0.0), 0.0).sum(axis=0)
        self._outside = ~self._grid.sides(domain.inside, False)
        self._signed = self._grid.jump.T.tocsr()  # From faces to the sum into each cell.
        self._unsigned = abs(self._signed)

    def face_thickness(self, thickness: Floats, cover: Floats, flow: Floats) -> Floats:
        """The thickness that a flow of this sign carries through each face."""
        sides = np.fmax(self._grid.face_values(np.where(cover > 0, thickness, np.nan)), 0.0)
        covered = self._grid.sides(cover > 0, False).any(axis=0)
        low, high = np.where(self._outside, self._feed * covered, sides)
        return np.asarray(np.where(flow > 0, low, high))

    def longest_step(self, thickness: Floats, velocity: Floats) -> float:
        """In years, by Courant's condition on the cells that hold ice."""
        emptying = self._outflow(self._grid.across @ velocity)[thickness > FILM]
        return _COURANT * self._grid.area / float(emptying.max(initial=1e-9))

    def step(
        self,
        thickness: Floats,
        cover: Floats,
        velocity: Floats,
        mass_balance: Floats,
        basal_melt: Floats,
        duration: float,
    ) -> tuple[Floats, Budget, Floats]:
        """The thickness after a step behind a front that stays put, and what changed it.

        The last array is the volume discharged at each cell, in m3.

        The step is Heun's: Euler's alone would turn a smooth slope into a staircase.
        """
        flow = self._grid.across @ velocity
        changes = mass_balance * duration, basal_melt * duration
        early = self.face_thickness(thickness, cover, flow) * flow * duration
        predicted, *_ = self._apply_fluxes(thickness, cover, early, *changes)
        late = self.face_thickness(predicted, cover, flow) * flow * duration
        return self._apply_fluxes(thickness, cover, (early + late) / 2, *changes)

    def _apply_fluxes(
        self, thickness: Floats, cover: Floats, volumes: Floats, gain: Floats, melt: Floats
    ) -> tuple[Floats, Budget, Floats]:
        """Pass volumes through the faces, then gain and melt, as far as there is ice to lose."""
        grid, area = self._grid, self._grid.area * cover
        volumes = self._limit_to_available(volumes, thickness)
        carried = thickness + (self._signed @ volumes).reshape(grid.shape) / grid.area
        surface = np.maximum(gain, -carried)
        basal = np.minimum(melt, carried + surface)
        # Summed by parts, the divergence leaves only the faces at which the cover changes.
        gains = volumes * (grid.jump @ cover.ravel())
        budget = Budget(
            surface=float((area * surface).sum()),
            basal=float((area * basal).sum()),
            inflow=float(gains[self._domain.edge].sum()),
            discharge=float(-gains[~self._domain.edge].sum()),
        )
        discharge = self._unsigned @ np.where(self._domain.edge, 0.0, -gains / 2)
        thickness = np.where(cover > 0, carried + surface - basal, 0.0)
        return thickness, budget, discharge.reshape(grid.shape)

    def _outflow(self, through: Floats) -> Floats:
        twice = self._unsigned @ abs(through) - self._signed @ through
        return np.reshape(twice, self._grid.shape) / 2

    def _limit_to_available(self, volumes: Floats, thickness: Floats) -> Floats:
        """Scale the faces' volumes so that no cell gives more ice than it has."""
        wanted, held = self._outflow(volumes), thickness * self._grid.area
        short = (wanted > held) & self._domain.inside
        low, high = self._grid.sides(np.divide(held, wanted, np.ones_like(held), where=short), 1.0)
        return volumes * np.where(volumes > 0, low, high)
