"""A slab that slides down a fjord a few cells wide, for every scheme that moves a front.

Under `no_inflow`, with default ice, its front retreats at R whatever lies on the fjord's walls.
Fields are (y, x), the sea is at the greatest x, and the ice on the walls stands still.
"""

from dataclasses import dataclass

import numpy as np

from helpers.closed_forms import level_retreat

CELL, DEPTH, WALL_BED = 3000.0, 600.0, 100.0  # m
THICKNESS, SPEED = 700.0, 5000.0  # m, and m a year
START, YEARS = 45e3, 10
RETREAT = level_retreat(DEPTH)  # m a year, which makes 9.9 km


@dataclass(frozen=True)
class NarrowFjord:
    width: int  # cells
    wall_ice: float  # m

    def __str__(self):
        return f"{self.width} wide, {self.wall_ice:g} m on the walls"

    @property
    def x(self):
        return np.arange(CELL / 2, 75e3, CELL)

    @property
    def y(self):
        """The fjord, and two rows of wall on either side."""
        return CELL * (np.arange(self.width + 4) + 0.5)

    @property
    def trough(self):
        inside = np.zeros((self.y.size, self.x.size), bool)
        inside[2:-2] = True
        return inside

    @property
    def bed(self):
        return np.where(self.trough, -DEPTH, WALL_BED)

    @property
    def thickness(self):
        return np.where(self.trough, THICKNESS * (self.x < START), self.wall_ice)

    @property
    def vx(self):
        """There is no vy."""
        return np.where(self.trough, SPEED, 0.0)

    @property
    def held(self):
        """The first column, whose thickness a host must hold to feed the slab."""
        return np.broadcast_to(self.x < CELL, self.trough.shape)

    def front(self, ice):
        """Its mean x, from each cell's volume over its area, partly filled cells included."""
        return float(np.asarray(ice)[self.trough].sum()) / THICKNESS / self.width * CELL

    def calved(self, years=YEARS):
        """The volume, in m3."""
        return (SPEED + RETREAT) * years * THICKNESS * self.width * CELL


NARROW_FJORDS = [NarrowFjord(width, ice) for width in (1, 2, 4) for ice in (0.0, 20.0, 300.0)]
