"""Many outlets beneath a host's raster, behind the Basic Model Interface."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import as_float
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, error_context
from sermeq._base.pickling import PlainPickle
from sermeq._base.quantities import require_orientation
from sermeq._bmi.component import Component
from sermeq._bmi.grids import Array, BmiGrid, Scalar, Uniform, Unstructured
from sermeq._bmi.variable import Variable, component_variables
from sermeq._flowline.planform import outline, outline_mesh
from sermeq._io.files import PathLike, bundled_folder
from sermeq._io.netcdf import is_netcdf
from sermeq._io.settings import Source
from sermeq._outlets import model
from sermeq._outlets.config import OutletsConfig
from sermeq._outlets.model import OutletGroup
from sermeq._outlets.start import start_outlets
from sermeq._outlets.state import group_values, read_group, restore_group, write_group

_RASTER, _SCALAR, _OUTLETS = range(3)  # the grids
_NOTES = {
    "thickness": "the host's ice, which caps the losses and is drawn down by them",
    "terminus_position": "distance from the trunk's head to its front",
    "terminus_x": "x of the trunk's front, on the raster",
    "terminus_y": "y of the trunk's front, on the raster",
    "status": "a `sermeq.Status`, of the trunk's front",
    "thinning_volume_rate": "ice lost to thinning",
}


def _variables(keys: Sequence[str], grid: int, settable: bool = False) -> dict[str, Variable]:
    notes = {key: _NOTES.get(key, "") for key in keys}
    variables = component_variables(notes, grid=grid, settable=settable)
    if grid != _OUTLETS:
        return variables
    renamed = (
        each._replace(
            name=model.outlet_name(name),
            source=each.key or f"outlet_{each.source}",
        )
        for name, each in variables.items()
    )
    return {each.name: each for each in renamed}


VARIABLES = (
    _variables(model.RASTER_INPUTS, _RASTER, settable=True)
    | _variables(model.RASTER_OUTPUTS, _RASTER)
    | _variables((*model.TOTALS, *model.TOTAL_RATES, "year"), _SCALAR)
    | _variables(["runoff"], _OUTLETS, settable=True)
    | _variables((*model.OF_TRUNKS, *model.OF_OUTLETS), _OUTLETS)
    | component_variables({"outlet_id": ""}, grid=_OUTLETS)
)


class BmiOutlets(Component, PlainPickle):
    """Any number of outlet glaciers, for an ice-sheet model whose cells are wider than fjords.

    Each outlet is a network of flowlines, as in `BmiSermeq`. It takes its forcing from the host's
    raster, and hands back its loss of ice on that raster, for the host to apply as a sink. Inputs
    take effect at the next update. Rates are means over the last call that moved time on.

    Example:
        >>> model = sermeq.BmiOutlets()
        >>> grid = {"shape": [8, 10], "spacing": 10e3, "origin": [-2600e3, 245e3]}
        >>> model.initialize({"flowlines": ["example:helheim_bound.yaml"], "grid": grid})
        >>> model.set_value("sea_water__thermal_forcing", [6.0])
        >>> model.update_until(1.0)
        >>> model.outlet_ids, model.get_value_ptr("glacier_ice__thinning_loss_rate").shape
        (('helheim_bound',), (80,))
    """

    METADATA = str(bundled_folder("meta") / "SermeqOutlets")
    _NAME = "SERMeQ outlets"
    _VARIABLES = VARIABLES
    _CONFIG = OutletsConfig
    _MEANS_OVER_CALL = tuple(
        name for name, each in VARIABLES.items() if each.source in model.MEAN_RATES
    )
    _OWN_ATTRIBUTES = ("_group", "_layouts", "_state_file")

    def __init__(self) -> None:
        self._group: OutletGroup | None = None
        self._layouts: Sequence[BmiGrid] = ()
        self._state_file: Path | None = None

    @property
    def outlet_ids(self) -> tuple[str, ...]:
        """The id of each outlet that runs, in the order of the values by outlet."""
        return tuple(outlet.id for outlet in self._require_running(self._group).outlets)

    @property
    def left_out(self) -> dict[str, str]:
        """Why each outlet that cannot run was left out, by its id."""
        return dict(self._require_running(self._group).left_out)

    def initialize(self, config_file: Source | None = None) -> None:
        """Start the outlets, or resume them.

        Args:
            config_file: A YAML config, a dict of the same keys, or a saved state. By default, the
                example of Helheim Glacier under cells of 10 km.
        """
        source, state_file = config_file or bundled_folder("bmi_config") / "outlets.yaml", None
        if not isinstance(source, Mapping) and is_netcdf(Path(source)):
            group = read_group(source)
        else:
            config = OutletsConfig.read(source)
            group, state_file = start_outlets(config)[0], config.save_state
        self._group, self._layouts, self._state_file = group, (), state_file

    def finalize(self) -> None:
        """Write the config's `save_state`, if it has one, and let go of the outlets."""
        if self._state_file:
            self.save_state(self._state_file)
        BmiOutlets.__init__(self)

    def update_until(self, time: float) -> None:
        """Step to a time, and land exactly on it. The rates are then means over all those steps.

        Args:
            time: The time to reach, in years since the start.
        """
        clock, time = self._clock(), as_float(time)
        if times := list(clock.steps_until(time)):
            self._require_running(self._group).advance(times)
        clock.time = max(clock.time, time)

    def set_value(self, name: str, src: ArrayLike) -> None:
        """Set an input, which holds until it is set again.

        Args:
            name: The input's BMI name.
            src: A value for each cell or outlet, or one for all, in the units of `get_var_units`.
                NaN is no data. With no data at all, the configs' forcing holds.
        """
        variable = self._input_variable(name)
        with error_context(name):
            values = self._to_model_units(variable, src)
            if values.size == 1:
                values = np.repeat(values, self._pointer(name).size)
            elif variable.grid == _RASTER:
                require_orientation(src, self._require_running(self._group).raster.shape)
        super().set_value(name, values)

    def save_state(self, path: PathLike) -> None:
        """Write a state that needs no other file, for `initialize` or `load_state`.

        Args:
            path: The netCDF file to write.
        """
        write_group(self._require_running(self._group), path)

    def load_state(self, path: PathLike) -> None:
        """Go back to a saved state of the same outlets and raster. Pointers stay valid.

        Args:
            path: A file that `save_state` wrote.
        """
        group = read_group(path)
        if (old := self._group) is not None:
            if not group.has_layout_of(old):
                raise InputError(
                    f"{path}: has other outlets or another grid; give it to initialize"
                )
            for held, loaded in ((old.inputs, group.inputs), (old.outputs, group.outputs)):
                for key, array in held.items():
                    array[:] = loaded[key]
                loaded.update(held)
        self._group = group

    def _plain_state(self) -> dict[str, Any]:
        saved = self._group and group_values(self._group)
        return {"saved": saved, "state_file": self._state_file and str(self._state_file)}

    def _restore(self, state: dict[str, Any]) -> None:
        BmiOutlets.__init__(self)
        self._group = state["saved"] and restore_group(state["saved"])
        self._state_file = state["state_file"] and Path(state["state_file"])

    def _clock(self) -> Clock:
        return self._require_running(self._group).clock

    def _ice_density(self) -> float:
        return self._require_running(self._group).ice_density

    def _advance(self, time: float) -> None:
        self._require_running(self._group).advance([time])

    def _pointer(self, name: str) -> Array:
        group, variable = self._require_running(self._group), VARIABLES[name]
        pointer = (group.inputs if variable.key else group.outputs)[variable.source].view()
        pointer.flags.writeable = variable.key is not None
        return pointer

    def _assign(self, variable: Variable, indices: Array | slice, values: Array) -> None:
        model.check_input(variable.source, values)
        self._pointer(variable.name)[indices] = values

    def _grids(self) -> Sequence[BmiGrid]:
        group = self._require_running(self._group)
        if not self._layouts:
            raster, networks = group.raster, (each.glacier.network for each in group.outlets)
            trunks = [raster.project(outline(each.lines[0]), each.crs) for each in networks]
            uniform = Uniform(raster.shape, raster.spacing, (raster.y[0], raster.x[0]))
            self._layouts = uniform, Scalar(), Unstructured(outline_mesh(trunks))
        return self._layouts
