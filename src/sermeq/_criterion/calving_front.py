"""The calving criterion on a host's raster."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import NEEDS_OCEAN, InputError
from sermeq._base.variables import RANGES
from sermeq._criterion.cells import (
    CellDiagnostics,
    CellStatus,
    classify_cells,
    count_out_of_range,
    find_ocean_and_coast,
)
from sermeq._criterion.diagnostics import Coast, front_warnings
from sermeq._criterion.field import OCEAN_FIELDS, marine_rates
from sermeq._criterion.places import Cells
from sermeq._criterion.points import calving_rates
from sermeq._criterion.resolution import USE_OUTLETS, unresolved_fjord_warning
from sermeq._criterion.stencil import Stencil
from sermeq._flowline.layout import Parameters
from sermeq._flowline.records import STATE
from sermeq._physics.constants import MAX_CALVING_RATE

MELT_INPUTS = ("submarine_melt", *OCEAN_FIELDS)
WHOLE_BED_OUTPUTS = ("potential_calving_rate", "potential_retreat_rate")
_INLAND_CELLS = 3  # cells upstream in which to look for the host's own gradients


@dataclass(frozen=True)
class Options:
    """The settings of the criterion on a raster that are not properties of the ice."""

    host_gradients: bool = False
    max_calving_rate: float = MAX_CALVING_RATE
    min_thickness: float = 0.0
    flotation_tolerance: float = 0.0
    smoothing: float = 0.0
    no_inflow: bool = False


class FieldError(InputError):
    """One of the host's fields is wrong. `key` says which."""

    def __init__(self, key: str, complaint: str) -> None:
        super().__init__(complaint)
        self.key = key


class CalvingFront:
    """A host writes to `inputs`, calls `evaluate` and reads `outputs`. The arrays never change.

    Attributes:
        whole_bed: Whether `evaluate` fills WHOLE_BED_OUTPUTS too, which costs far more.
        doubts: The warnings about the fronts that were last found, by kind, each with a hint.
        ocean: The open ocean that was last found.
        scratch: A raster of zeros to work in. Allocating one takes as long as an update.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        spacing: tuple[float, float],
        parameters: Parameters,
        options: Options,
    ) -> None:
        self.spacing, self._parameters, self.options = spacing, parameters, options
        self._cells = Cells(shape, spacing, options.smoothing)
        self._last_front = tuple(np.empty((2, 0), np.intp))
        self.whole_bed = False
        self.doubts: dict[str, str] = {}
        self.ocean: Mask = np.zeros(shape, bool)
        self.scratch = np.zeros(shape)
        self._evaluations = 0
        state = np.zeros(1, STATE)
        parameters.write(state)
        blank = ("thickness", "bed", "vx", "vy", "mass_balance", *MELT_INPUTS)
        uniform = ("sea_level", "yield_strength", "ice_temperature")
        self.inputs = {key: np.zeros(shape) for key in blank}
        self.inputs |= {key: np.full(shape, state[key].item()) for key in uniform}
        rates = ("yield_thickness", "thickness_ratio", "calving_rate", "advance_rate")
        self.outputs: dict[str, NDArray[Any]] = {
            **{key: np.zeros(shape) for key in (*rates, *WHOLE_BED_OUTPUTS)},
            "status": np.zeros(shape, np.int32),
            "volume_above_buoyancy": np.zeros(1),
        }
        # A configured rate factor may stand for ice that is warmer than any real ice.
        warmest = max(state["ice_temperature"].item(), 0.0)
        self.ranges = {key: RANGES[key] for key in self.inputs}
        self.ranges["ice_temperature"] = RANGES["ice_temperature"]._replace(high=warmest)

    def evaluate(self) -> None:
        """Bring the outputs up to date, or raise FieldError and leave them as they were."""
        inputs, outputs, parameters = self.inputs, self.outputs, self._parameters
        ice = inputs["thickness"] > self.options.min_thickness
        self._check_inputs(ice)
        bed, sea_level = self._without_fills("bed"), self._without_fills("sea_level")
        if sea_level is not inputs["sea_level"] and ice.any():
            sea_level[np.isnan(sea_level)] = sea_level[ice].mean()
        ocean, coast = find_ocean_and_coast(ice, bed, sea_level)
        edge = Stencil.of(coast & ice, self.spacing)
        sea = {key: self._ocean_at_edge(edge, key) for key in OCEAN_FIELDS}

        above_buoyancy = classify_cells(
            ice.ravel(),
            inputs["thickness"].ravel(),
            inputs["bed"].ravel(),
            inputs["sea_level"].ravel(),
            inputs["yield_strength"].ravel(),
            parameters.ice_density,
            parameters.density_ratio,
            self.options.flotation_tolerance,
            CellDiagnostics(*(outputs[key].ravel() for key in CellDiagnostics._fields)),
        )
        outputs["volume_above_buoyancy"][0] = above_buoyancy * np.prod(self.spacing)

        grounded = outputs["status"] == CellStatus.GROUNDED.value
        calves = edge.take(grounded) == 1
        front = edge.subset(calves)
        cells = tuple(front.cells)
        points = self._front_conditions(front, bed, ocean, grounded & ~coast)
        points |= {key: values[calves] for key, values in sea.items()}
        rates, bounded = calving_rates(points, cells[0].size, self.options.no_inflow)

        outputs["status"][cells] = np.where(bounded, CellStatus.CALVING, CellStatus.UNBOUNDED)
        for key, values in ("calving_rate", rates), ("advance_rate", points["speed"] - rates):
            outputs[key][self._last_front] = 0.0
            outputs[key][cells] = values
        self._last_front = cells
        if self.whole_bed:
            self._fill_whole_bed(ice)
        found = Coast(ice, grounded, ocean, bed, sea_level, front, edge.subset(~calves))
        self.doubts = dict(front_warnings(found, inputs, outputs["yield_thickness"]))
        self.ocean, self._evaluations = ocean, self._evaluations + 1
        if (
            self._evaluations.bit_count() == 1
        ):  # It costs an update, so it is done ever more seldom.
            self._check_resolution(ice, bed < sea_level)
        if np.any(points["runoff_flux"] > 0) and not points["thermal_forcing"].any():
            self.doubts["runoff"] = f"runoff_flux: {NEEDS_OCEAN}"

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Take on the inputs and outputs of another front on the same raster."""
        for key, values in arrays.items():
            (self.inputs | self.outputs)[key][...] = values
        self._last_front = np.nonzero(self.outputs["status"] >= CellStatus.CALVING.value)

    def evaluate_whole_bed(self) -> None:
        """Fill WHOLE_BED_OUTPUTS, and leave the others."""
        ice = self.inputs["thickness"] > self.options.min_thickness
        self._check_inputs(ice)
        self._fill_whole_bed(ice)

    def _check_resolution(self, ice: Mask, marine: Mask) -> None:
        vx, vy = self.inputs["vx"], self.inputs["vy"]
        if warning := unresolved_fjord_warning(ice, marine, self.ocean, vx, vy):
            if "none" not in self.doubts:
                self.doubts["coarse"] = warning
            elif (marine & ~ice).any():  # With no water at all, the other cause is the true one.
                self.doubts["none"] += f"; if the cells are too coarse for the fjord, {USE_OUTLETS}"

    def _ocean_at_edge(self, edge: Stencil, key: str) -> Floats:
        """An ocean field at the ice's edge. A cell with no value takes its neighbours' mean."""
        values, allowed = edge.take(self.inputs[key]), self.ranges[key]
        if (gaps := np.isnan(values)).any():
            around = edge.subset(gaps).take_neighbours(self.inputs[key])
            values[gaps] = np.ma.array(around, mask=allowed.excludes(around)).mean(0).filled(np.nan)
        for index in np.flatnonzero(allowed.excludes(values)):
            raise self._field_error(key, *edge.cells[:, index])
        return values

    def _field_error(self, key: str, row: int, column: int) -> FieldError:
        value, allowed = self.inputs[key][row, column], self.ranges[key]
        is_nan = np.isnan(value)
        cause = "NaN on the ice; give a number" if is_nan else allowed.describe_outlier(value)
        return FieldError(key, f"at row {row}, column {column}, {cause}")

    def _constants(self) -> dict[str, Any]:
        return asdict(self._parameters) | asdict(self.options) | {"rate_factor": np.nan}

    def _fill_whole_bed(self, ice: Mask) -> None:
        fields = {key: self._without_fills(key).ravel() for key in self.inputs}
        values, no_inflow = self._constants() | fields, self.options.no_inflow
        rates = marine_rates(self._cells, ice.ravel(), values, no_inflow)
        calving, retreat = (self.outputs[key] for key in WHOLE_BED_OUTPUTS)
        calving.ravel()[:], retreat.ravel()[:] = rates.calving_rate, rates.retreat_rate
        # Only the front has the host's own gradients, and a side that faces the ocean.
        front = self.outputs["status"] >= CellStatus.CALVING.value
        calving[front] = self.outputs["calving_rate"][front]
        retreat[front] = -self.outputs["advance_rate"][front]

    def _without_fills(self, key: str) -> Floats:
        """An input, or a copy of it with NaN in place of its fill values."""
        field, allowed = self.inputs[key], self.ranges[key]
        if allowed.low <= field.min() and field.max() <= allowed.high:
            return field
        return np.where(allowed.excludes(field), np.nan, field)

    def _front_conditions(
        self, front: Stencil, bed: Floats, ocean: Mask, interior: Mask
    ) -> dict[str, Floats]:
        """What Eq. 1 needs at each front cell."""
        points = self._constants() | {key: front.take(field) for key, field in self.inputs.items()}
        velocity = np.nan_to_num([points["vy"], points["vx"]])
        points["speed"] = np.hypot(*velocity)
        direction = np.where(points["speed"] > 0, velocity, front.gradient(ocean))  # or seaward
        direction /= np.hypot(*direction).clip(np.finfo(float).tiny)
        points["bed_slope"] = (self._bed_gradient(front, bed) * direction).sum(axis=0)
        if self.options.host_gradients:
            points |= self._inland_gradients(front, direction, interior)
        return points

    def _bed_gradient(self, front: Stencil, bed: Floats) -> Floats:
        if not self.options.smoothing:
            return front.gradient(bed)
        return np.array([front.take(part) for part in self._cells.smoothed(bed)])

    def _inland_gradients(
        self, front: Stencil, direction: Floats, interior: Mask
    ) -> dict[str, Floats]:
        """H, H_x and U_x at the first cell upstream that is no cliff; NaN if there is none."""
        heading = direction / np.array(self.spacing)[:, None]
        heading /= np.abs(heading).max(axis=0).clip(np.finfo(float).tiny)
        steps = np.zeros_like(front.cells)
        for reach in range(_INLAND_CELLS, 0, -1):
            trial = np.rint(-reach * heading).astype(np.intp)
            steps = np.where(front.shift(trial).take(interior) == 1, trial, steps)

        inland, thickness = front.shift(steps), self.inputs["thickness"]
        stretching = [inland.slope(self.inputs[key], direction, interior) for key in ("vy", "vx")]
        found = {
            "thickness": inland.take(thickness),
            "thickness_slope": inland.slope(thickness, direction, interior),
            "strain_rate": (stretching * direction).sum(axis=0),
        }
        return {key: np.where(steps.any(axis=0), values, np.nan) for key, values in found.items()}

    def _check_inputs(self, ice: Mask) -> None:
        """Refuse an input that is out of range on the ice.

        Off the ice any value may be NaN. So may the thickness, and the velocity under `no_inflow`.
        """
        given = ~np.isnan(self.inputs["thickness"])
        if not given.any():
            raise FieldError("thickness", "is NaN in every cell; write 0 where there is no ice")
        if not given.all():
            given |= self._ice_without_thickness(ice, ~given)
        for key, field in self.inputs.items():
            if key in OCEAN_FIELDS:  # It is needed only where the ice ends.
                continue
            allowed, where = self.ranges[key], given if key == "thickness" else ice
            low, high = float(allowed.low), float(allowed.high)
            if not count_out_of_range(field.ravel(), where.ravel(), low, high):
                continue
            if self.options.no_inflow and key in ("vx", "vy"):
                where = where & ~np.isnan(field)
            for row, column in np.argwhere(allowed.excludes(field) & where):
                raise self._field_error(key, row, column)

    def _ice_without_thickness(self, ice: Mask, blank: Mask) -> Mask:
        """Cells with NaN thickness that must be ice: a moving patch that ice encloses."""
        from scipy.ndimage import label

        moving = blank & ((np.abs(self.inputs["vx"]) > 0) | (np.abs(self.inputs["vy"]) > 0))
        if not moving.any():
            return moving
        patches = label(np.pad(~ice, 1, constant_values=True))[0]
        harmless = np.zeros(patches.max() + 1, bool)
        harmless[patches[~np.pad(moving, 1)]] = True
        lost: Mask = ~harmless.take(patches[1:-1, 1:-1])
        return lost
