"""What stays as it is while the ice changes: the raster, the bed, the sea and the edges."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, Mask, as_float, as_floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.pickling import PlainPickle
from sermeq._base.quantities import host_values, require_ordered_axes
from sermeq._base.variables import RANGES
from sermeq._physics.buoyancy import water_depth
from sermeq._physics.constants import ICE_DENSITY
from sermeq.ssa._numerics.grid import Grid

# The fields whose stated units are converted. Those of the friction depend on its law.
_LENGTHS = ("x", "y", "bed", "thickness", "inflow_thickness", "front")
_RATES = ("inflow", "velocity", "mass_balance", "basal_melt", "calving_rate", "thickness_change")
_UNITS = dict.fromkeys(_LENGTHS, "m") | dict.fromkeys(_RATES, "m year-1")


class Domain(PlainPickle):
    """A regular raster with a bed. Fields on it have the shape (y, x), and vectors (2, y, x).

    It cannot be changed once it is made.

    Args:
        x: The centres of the columns, in m, increasing evenly.
        y: The centres of the rows, in m, increasing evenly.
        bed: The bed's elevation, in m. Cells with NaN lie outside the domain.
        inflow: The velocity on the domain's edge, in m a year, as a vector at the cells or at
            their corners. Wherever it is NaN, the edge is a wall along which ice slips freely.
        open_water: True for cells of sea that ice never enters, so that a front stops short of the
            edge.
        sea_level: The sea's elevation, in m.
    """

    _PICKLED = ("x", "y", "bed", "open_water", "sea_level", "fixed", "fed")
    _OWN_ATTRIBUTES = (*_PICKLED, "grid", "inside", "depth", "marine", "edge")

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        bed: ArrayLike,
        *,
        inflow: ArrayLike | None = None,
        open_water: ArrayLike = False,
        sea_level: float = 0.0,
    ) -> None:
        self.x, self.y = _as_floats(x, "x").copy(), _as_floats(y, "y").copy()
        spacing = (_even_spacing(self.y, "y"), _even_spacing(self.x, "x"))
        self.grid = Grid((self.y.size, self.x.size), spacing)
        self.bed, self.sea_level = self.field(bed, "bed"), as_float(sea_level)
        self.inside: Mask = np.isfinite(self.bed)
        with error_context("bed"):
            RANGES["bed"].check(self.bed[self.inside])
        self.depth: Floats = np.vectorize(water_depth)(self.grid.filled(self.bed), self.sea_level)
        self.marine: Mask = self.inside & (self.depth > 0)
        self.open_water: Mask = self.marine & (self.field(open_water, "open_water") > 0)

        low, high = self.grid.sides(self.inside, False)
        self.edge: Mask = low != high
        self.fixed, self.fed = self._boundary_conditions(inflow)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"a domain's {name} cannot be changed; make another Domain")
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        super().__setattr__(name, value)

    @property
    def centres(self) -> Floats:
        """The x and y of the cells' centres, in m, in the shape (y, x, 2)."""
        return np.stack(np.meshgrid(self.x, self.y), axis=-1)

    def field(
        self, values: ArrayLike, name: str, *, vector: bool = False, density: float = ICE_DENSITY
    ) -> Floats:
        """A copy of a number or an array, with a value for each cell. Masked values become NaN.

        Args:
            values: A number or an array, in the units of the quantity that `name` names.
            name: The quantity, such as "thickness", for errors and for converting labelled units.
            vector: Whether the field has x and y components.
            density: The ice's density, in kg m-3, which turns a mass into a depth of ice.
        """
        shape = (2, *self.grid.shape) if vector else self.grid.shape
        values = _as_floats(values, name, density)
        # Only zero, or no value at all, means the same for both components.
        if vector and values.shape[:-2] != (2,) and np.nan_to_num(values).any():
            raise InputError(f"{name}: has the shape {values.shape}; give vx and vy, as {shape}")
        try:
            return np.broadcast_to(values, shape).copy()
        except ValueError:
            raise InputError(f"{name}: has the shape {values.shape}; give {shape}") from None

    def amount(self, values: ArrayLike, name: str) -> Floats:
        """A field, as `field` makes it, that is refused if any value is negative.

        Args:
            values: A number or an array, in the units of the quantity that `name` names.
            name: The quantity, such as "thickness", for errors and for converting labelled units.
        """
        field = self.field(values, name)
        if (field < 0).any():
            raise InputError(f"{name}: reaches {np.nanmin(field):g}; give no negative value")
        return field

    def filled(self, values: Floats, *sources: Mask) -> Floats:
        """A field with each NaN replaced by the nearest value.

        Args:
            values: The field, in any units.
            *sources: Masks, True where a gap in water may take its value from. The first that has
                any value is used.
        """
        known = np.isfinite(values)
        source = next((known & cells for cells in sources if (known & cells).any()), known)
        wet = self.grid.filled(np.where(source, values, np.nan))
        return np.where(self.marine & ~known, wet, self.grid.filled(values))

    def _plain_state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._PICKLED}

    def _restore(self, state: dict[str, Any]) -> None:
        sea = {name: state[name] for name in ("open_water", "sea_level")}
        Domain.__init__(self, state["x"], state["y"], state["bed"], **sea)
        del self.fixed, self.fed
        self.fixed, self.fed = state["fixed"].copy(), state["fed"].copy()

    def _boundary_conditions(self, inflow: ArrayLike | None) -> tuple[Floats, Mask]:
        """The velocity imposed on the edge, NaN where it is free, and the cells that it feeds."""
        grid = self.grid
        values = _as_floats(np.nan if inflow is None else inflow, "inflow")
        if values.shape == (2, *grid.corner_shape):
            given = values.ravel()
        else:
            cells = self.field(values, "inflow", vector=True)
            given = grid.at_corners(np.where(self.inside, cells, np.nan))
            walled = self.inside & grid.cells_beside(self.edge) & np.isnan(cells)
            given[grid.centre.T @ walled.ravel() > 0] = np.nan
        normal = grid.across.T @ self.edge > 0
        on_edge = np.tile(normal.reshape(2, -1).any(axis=0), 2)
        fixed = np.where(on_edge & np.isfinite(given), given, np.where(normal, 0.0, np.nan))
        return fixed, grid.cells_beside(self.edge & np.isfinite(grid.across @ given))


def _as_floats(values: ArrayLike, name: str, ice_density: float = ICE_DENSITY) -> Floats:
    with error_context(name):
        if name not in ("x", "y"):
            require_ordered_axes(values)
        if name in _UNITS:
            values = host_values(values, name, ice_density, _UNITS[name])
        numbers = as_floats(values)
        if np.isinf(numbers).any():
            raise InputError("has an infinite value; give a number, or NaN for none")
    return numbers


def _even_spacing(centres: Floats, name: str) -> float:
    steps = np.diff(centres.ravel())
    if centres.ndim != 1 or not steps.size or not np.allclose(steps, abs(steps[0]), 1e-3, 0):
        raise InputError(f"{name}: does not increase evenly; give two or more cell centres")
    if steps[0] == 0:
        raise InputError(f"{name}: repeats one value; give the centres of the cells")
    return float(steps.mean())
