"""Many outlets on one clock, forced from a host's raster, to which they return their loss."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, error_context
from sermeq._base.variables import QUANTITIES, RANGES
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.records import Records
from sermeq._outlets.placement import REACH, place_within_ice, spread_cleared_area, spread_losses
from sermeq._outlets.raster import HostRaster, InputField, NetworkOnRaster

RASTER_INPUTS = ("mass_balance", "thermal_forcing", "bed_change", "sea_level", "thickness")
RASTER_OUTPUTS = ("retreat_loss_rate", "thinning_loss_rate", "extra_discharge", "cleared_fraction")
OF_TRUNKS = ("terminus_position", "terminus_x", "terminus_y", "yield_thickness", "status")
OF_OUTLETS = ("volume_above_buoyancy", "sea_level_contribution", "committed_sea_level_contribution")
TOTALS = ("volume", *OF_OUTLETS, "imposed_volume_change")
TOTAL_RATES = ("total_retreat_volume_rate", "thinning_volume_rate", "unplaced_volume_rate")
MEAN_RATES = (*RASTER_OUTPUTS[:3], *TOTAL_RATES)  # over the last call of `advance`

_AT_THE_FRONT = ("thermal_forcing", "sea_level")
_MOST_LISTED = 8  # ids in a message


@dataclass
class RunningOutlet:
    id: str
    name: str
    glacier: Glacier
    first_positions: Floats = field(default_factory=lambda: np.empty(0))  # of its own fronts

    def __post_init__(self) -> None:
        if not self.first_positions.size:
            self.first_positions = self.glacier.fronts["own_position"].copy()


class OutletGroup:
    """`inputs` and `outputs` are flat arrays by key, which stay the same arrays for good.

    An input is NaN where the host has given no data. With none at all, the configs' forcing holds.
    The outputs by outlet have keys that begin with "outlet_".
    """

    def __init__(
        self,
        outlets: list[RunningOutlet],
        raster: HostRaster,
        clock: Clock,
        left_out: dict[str, str],
    ) -> None:
        self.outlets, self.raster, self.clock, self.left_out = outlets, raster, clock, left_out
        self.has_warned = False  # of a loss that could not be placed
        self._glaciers = [outlet.glacier for outlet in outlets]
        self._networks = []
        for outlet in outlets:
            with error_context(f"glacier {outlet.id}"):
                self._networks.append(NetworkOnRaster.of(outlet.glacier.network, raster))
        counts = [glacier.fronts.size for glacier in self._glaciers]
        self._trunks = np.cumsum([0, *counts[:-1]])  # among all fronts
        self._front_crs = np.repeat([glacier.network.crs for glacier in self._glaciers], counts)

        self.inputs = {key: np.full(raster.size, np.nan) for key in RASTER_INPUTS}
        self.inputs["runoff"] = np.full(len(outlets), np.nan)
        self._applied: dict[str, bytes] = {}  # each input, as the outlets last took it
        self._fields: dict[str, InputField] = {}  # those of them that have data
        self.outputs = {key: np.zeros(raster.size) for key in RASTER_OUTPUTS}
        self.outputs |= {key: np.zeros(1) for key in (*TOTALS, *TOTAL_RATES, "year")}
        self.outputs |= {f"outlet_{key}": np.zeros(len(outlets)) for key in OF_TRUNKS + OF_OUTLETS}
        self.outputs["outlet_status"] = np.zeros(len(outlets), np.int32)
        numbers = [int(each.id) if _is_number(each.id) else -1 for each in outlets]
        self.outputs["outlet_id"] = np.array(numbers, np.int32)
        self._update_outputs()

    @property
    def ice_density(self) -> float:
        return self._glaciers[0].parameters.ice_density

    def has_layout_of(self, other: "OutletGroup") -> bool:
        """Whether both have the same raster, and the same outlets in the same places on it."""
        return (
            [each.id for each in self.outlets] == [each.id for each in other.outlets]
            and np.array_equal(self.raster.x, other.raster.x)
            and np.array_equal(self.raster.y, other.raster.y)
            and all(
                ours.banks.shape == theirs.banks.shape and np.allclose(ours.banks, theirs.banks)
                for ours, theirs in zip(self._networks, other._networks, strict=True)
            )
        )

    def ids_off_grid(self) -> list[str]:
        """The outlets that lie off the raster, in whole or in part."""
        pairs = zip(self.outlets, self._networks, strict=True)
        return [outlet.id for outlet, network in pairs if not self.raster.covers(network.banks)]

    def require_forcing(self, time: float) -> None:
        """Refuse a time that some outlet's series do not reach, unless the host has set those."""
        for outlet in self.outlets:
            try:
                outlet.glacier.require_forcing(time)
            except InputError as error:
                hint = "or give that forcing for all outlets, in the config or from the host"
                raise InputError(f"glacier {outlet.id}: {error}, {hint}") from None

    def advance(self, times: list[float]) -> None:
        """Take a step to each time, and give the mean losses over them all."""
        self._take_inputs()
        self.require_forcing(times[-1])

        raster, duration = self.raster, times[-1] - self.clock.time
        discharge, retreat, thinning = np.zeros(raster.size), 0.0, 0.0
        for time in times:
            self._force_fronts()
            for glacier in self._glaciers:
                glacier.advance(time)
            self._update_fronts()
            passed, thinned = self._fronts["retreat_volume"], self._fronts["thinning_volume"]
            cells, is_inside = raster.cells(self._front_points)
            np.add.at(discharge, cells[is_inside], (passed + thinned)[is_inside])
            retreat, thinning = retreat + passed.sum(), thinning + thinned.sum()
        self.clock.time = times[-1]

        losses, off_grid, beyond_ice = self._place_losses()
        amounts = *losses.T, discharge, retreat, thinning, off_grid + beyond_ice
        for key, amount in zip(MEAN_RATES, amounts, strict=True):
            self.outputs[key][:] = amount / duration
        self._update_outputs()
        self._warn_of_unplaced(off_grid / duration, beyond_ice / duration)

    def _place_losses(self) -> tuple[Floats, float, float]:
        """Take the losses that the networks have booked, and draw the host's ice down by them.

        Returns their thicknesses, (raster, 2), and the volumes off the raster and beyond any ice.
        """
        raster, thickness = self.raster, self.inputs["thickness"]
        volumes = np.zeros((raster.size + 1, 2))
        for glacier, network in zip(self._glaciers, self._networks, strict=True):
            spread_losses(glacier.nodes, glacier.fronts, network.banks, raster.shape, volumes)
        asked, off_grid = volumes[:-1] / raster.cell_area, volumes[-1].sum()
        if np.isnan(np.fmax.reduce(thickness)):
            return asked, off_grid, 0.0
        cells = np.flatnonzero((asked[:, 0] != 0) | (asked[:, 1] != 0))
        placed = np.zeros_like(asked)
        beyond_ice = place_within_ice(asked, cells, raster.shape, thickness, placed)
        return placed, off_grid, beyond_ice * raster.cell_area

    def _warn_of_unplaced(self, off_grid: float, beyond_ice: float) -> None:
        if self.has_warned or not (off_grid or beyond_ice):
            return
        self.has_warned = True
        causes = [
            f"{off_grid / 1e9:.3g} km3 a year lie off the grid (at {list_ids(self.ids_off_grid())})"
            * bool(off_grid),
            f"{beyond_ice / 1e9:.3g} km3 a year find no ice in the host within {REACH} cells"
            * bool(beyond_ice),
        ]
        total = self.outputs["total_retreat_volume_rate"] + self.outputs["thinning_volume_rate"]
        warnings.warn(
            f"of the outlets' loss of {total[0] / 1e9:.3g} km3 a year, "
            f"{' and '.join(filter(None, causes))}. That part is not on the raster, but in "
            "glacier_ice__unplaced_volume_rate. If it is large, check the projections.",
            stacklevel=5,
        )

    def _take_inputs(self) -> None:
        """Give the outlets each input that has changed. If one is refused, none is given."""
        keys = [key for key in self.inputs if key != "thickness"]
        contents = {key: self.inputs[key].tobytes() for key in keys}
        changed = [key for key in keys if contents[key] != self._applied.get(key)]
        for key in (*changed, "thickness"):
            name = QUANTITIES[key].bmi
            with error_context(outlet_name(name) if key == "runoff" else name):
                check_input(key, self.inputs[key])
        self._applied = contents

        for key in changed:
            values = np.frombuffer(contents[key])
            if key == "runoff":
                self._set_each(key, (None if math.isnan(each) else [each] for each in values))
            elif np.isnan(values).all():
                self._fields.pop(key, None)
            else:
                self._fields[key] = InputField(self.raster, values, self._fields.get(key))
        if "mass_balance" in changed:
            balance = self._fields.get("mass_balance")
            self._set_each(
                "mass_balance", (balance and balance.at_nodes(n) for n in self._networks)
            )
            # The front takes the raster's value too, in place of any series of its own.
            self._set_each("terminus_mass_balance", [balance and [math.nan]] * len(self.outlets))
        if "bed_change" in changed:
            change = self._fields.get("bed_change")
            beds = (
                change and glacier.network.column("bed") + change.at_nodes(network)
                for glacier, network in zip(self._glaciers, self._networks, strict=True)
            )
            self._set_each("bed", beds)
        self._force_fronts(changed)

    def _force_fronts(self, released: Iterable[str] = ()) -> None:
        """Give each outlet the ocean in the cell where its trunk's front stands now."""
        cells = self.raster.cells(self._front_points[self._trunks])[0]
        for key in _AT_THE_FRONT:
            if key in self._fields:
                self._set_each(key, self._fields[key].in_cells(cells)[:, None])
            elif key in released:
                self._set_each(key, [None] * len(self.outlets))

    def _set_each(self, key: str, values: Iterable[object]) -> None:
        for glacier, own in zip(self._glaciers, values, strict=True):
            glacier.set_before_step(key, None if own is None else np.asarray(own, float))

    def _update_fronts(self) -> None:
        self._fronts = _join_records([glacier.fronts for glacier in self._glaciers])
        self._front_points: Points = self._fronts["x"] + 1j * self._fronts["y"]
        for crs in set(self._front_crs.tolist()):
            own = self._front_crs == crs
            self._front_points[own] = self.raster.project(self._front_points[own], crs)

    def _update_outputs(self) -> None:
        """Fill in the outputs that follow from where the ice is now."""
        self._update_fronts()
        trunks, points = self._fronts[self._trunks], self._front_points[self._trunks]
        of_trunks = trunks["position"], points.real, points.imag, trunks["yield_thickness"]
        for key, values in zip(OF_TRUNKS, (*of_trunks, trunks["status"]), strict=True):
            self.outputs[f"outlet_{key}"][:] = values
        states = _join_records([glacier.state for glacier in self._glaciers])
        for key in TOTALS:
            self.outputs[key][:] = states[key].sum()
        for key in OF_OUTLETS:
            self.outputs[f"outlet_{key}"][:] = states[key]
        self.outputs["year"][:] = self.clock.start_year + self.clock.time

        areas = np.zeros(self.raster.size + 1)
        for outlet, network in zip(self.outlets, self._networks, strict=True):
            nodes, fronts, first = (
                outlet.glacier.nodes,
                outlet.glacier.fronts,
                outlet.first_positions,
            )
            spread_cleared_area(nodes, fronts, first, network.banks, self.raster.shape, areas)
        np.minimum(areas[:-1] / self.raster.cell_area, 1.0, out=self.outputs["cleared_fraction"])


def check_input(key: str, values: Floats) -> None:
    """Refuse any value that is out of range. NaN is no data."""
    if values.size and RANGES[key].excludes([np.fmin.reduce(values), np.fmax.reduce(values)]).any():
        RANGES[key].check(np.where(np.isnan(values), 0.0, values))


def list_ids(ids: list[str]) -> str:
    """Such as "glacier 3", or "glaciers 1, 2, 3, 4, 5, 6, 7, 8 and 20 more"."""
    more = f" and {len(ids) - _MOST_LISTED} more" * (len(ids) > _MOST_LISTED)
    return f"glacier{'s' * (len(ids) > 1)} {', '.join(ids[:_MOST_LISTED])}{more}"


def outlet_name(bmi_name: str) -> str:
    """The BMI name of a variable that has a value for each outlet."""
    return bmi_name.replace("glacier_", "glacier_outlet_", 1)


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdecimal() and len(text) < 10


def _join_records(parts: list[Records]) -> Records:
    # numpy copies records field by field, which is slow. So copy their words.
    return np.concatenate([part.view(float) for part in parts]).view(parts[0].dtype)
