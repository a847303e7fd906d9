"""An outlet glacier as maps show it, ready to be inverted and then run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.raster import dilate
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.front import distance_inland, level_set_from_thickness
from sermeq.ssa._numerics.geometry import FILM
from sermeq.ssa._numerics.laws import Ice, StressLaw
from sermeq.ssa._numerics.model import Model
from sermeq.ssa._numerics.weakening import Weakening


@dataclass(frozen=True, eq=False)
class Outlet:
    """Fields on one raster, in metres and years.

    Attributes:
        domain: The raster, its bed and its edges.
        thickness: The ice's thickness, in m. Zero where there is no ice.
        velocity: The observed velocity, in m a year, of shape (2, y, x). NaN off the ice and in the
            gaps.
        mass_balance: The surface mass balance, in m of ice a year.
        thickness_change: The observed dH/dt, in m a year. NaN where it is not known.
        law: The friction law.
        ice: The ice's stiffness and density.
        crs: The projection of x and y, if the maps state one.
        friction: beta, in Pa for speeds in m a year, once it has been inverted. NaN where no ice
            touches the bed.
    """

    domain: Domain
    thickness: Floats
    velocity: Floats
    mass_balance: Floats
    thickness_change: Floats
    law: StressLaw
    ice: Ice
    crs: str | None = None
    friction: Floats | None = None

    @property
    def distance_inland(self) -> Floats:
        """From the front of this ice, in m: positive inland, and zero at sea."""
        return distance_inland(self.domain, level_set_from_thickness(self.domain, self.thickness))

    def model(self, *, weakening: Weakening | None = None, front: ArrayLike | None = None) -> Model:
        """A model that starts from this ice and its inverted friction.

        Args:
            weakening: The part of that friction which is to follow the front.
            front: Where the front starts, as each cell's distance from it, in m, negative under the
                ice. By default, at the edge of this ice.
        """
        if self.friction is None:
            raise InputError("the outlet has no friction; take it from read_inversion")
        friction = self.friction
        if isinstance(weakening, Weakening):
            friction = weakening.reference(friction, self.distance_inland)
        return Model(
            self.domain,
            self.thickness,
            friction,
            law=self.law,
            ice=self.ice,
            weakening=weakening,
            front=front,
        )


def observed_domain(
    x: Floats, y: Floats, bed: Floats, thickness: Floats, velocity: Floats, sea_level: float
) -> Domain:
    """Ice crosses the edge as observed, and the open water along the edge stays open."""
    bare = Domain(x, y, bed, sea_level=sea_level)
    ice = thickness > FILM
    filled = np.array([bare.grid.filled(part) for part in velocity])
    inflow = np.where(ice, filled, np.where(bare.marine, np.nan, 0.0))
    rim = dilate(np.pad(~bare.inside, 1, constant_values=True))[1:-1, 1:-1]
    return Domain(x, y, bed, inflow=inflow, open_water=rim & ~ice, sea_level=sea_level)
