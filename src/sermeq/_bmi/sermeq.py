"""SERMeQ on a network of flowlines, behind the Basic Model Interface."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, error_context
from sermeq._base.pickling import PlainPickle
from sermeq._bmi.component import Component
from sermeq._bmi.grids import Array, BmiGrid, Scalar, Unstructured
from sermeq._bmi.variable import Variable, flowline_variables
from sermeq._flowline.glacier import SHAPING_INPUTS, Glacier
from sermeq._flowline.history import NEGATIVE_ABLATION, is_ablation_negative
from sermeq._flowline.planform import branch_mesh, node_mesh
from sermeq._io.files import PathLike, bundled_folder
from sermeq._io.netcdf import is_netcdf, require_replaceable
from sermeq._io.notes import note_assumption
from sermeq._io.settings import Source
from sermeq._run.config import RunConfig
from sermeq._run.results import node_branches
from sermeq._run.start import initial_state
from sermeq._run.state import read_state, restore_glacier, state_values, write_state

VARIABLES = flowline_variables()
_PER_FRONT = ("terminus_speed", "terminus_strain_rate")


class BmiSermeq(Component, PlainPickle):
    """One outlet glacier. With `closure: no_inflow` its retreat is an upper bound.

    Time is in years since the config's `start_year`. An input that a host sets, through
    `set_value` or its pointer, holds until it is set again or released.

    Example:
        >>> model = sermeq.BmiSermeq()
        >>> model.initialize({"flowlines": "example:helheim_network.csv", "terminus": 47250})
        >>> model.set_value("sea_water__thermal_forcing", [4.0])
        >>> model.update_until(2.5)
        >>> print(model.get_value_ptr("model__calendar_year"))
        [2008.5]
        >>> model.finalize()
    """

    METADATA = str(bundled_folder("meta") / "Sermeq")
    _NAME = "SERMeQ"
    _VARIABLES = VARIABLES
    _OWN_ATTRIBUTES = ("_glacier", "_buffers", "_meshes", "_state_file", "_has_warned")
    _has_warned = False  # of a negative frontal ablation

    def __init__(self) -> None:
        self._glacier: Glacier | None = None
        self._buffers: Buffers | None = None
        self._meshes: Sequence[BmiGrid] = ()
        self._state_file: Path | None = None

    def initialize(self, config_file: Source | None = None) -> None:
        """Start a glacier, or resume one.

        Args:
            config_file: A run's YAML config, a dict of the same keys, or a saved state. By default,
                the example of Helheim Glacier.
        """
        if isinstance(config_file, Mapping) and not config_file:
            note_assumption("config", "has no keys, so the Helheim example is run; give flowlines")
        source, state_file = config_file or bundled_folder("bmi_config") / "helheim.yaml", None
        if not isinstance(source, Mapping) and is_netcdf(Path(source)):
            glacier = read_state(source)
        else:
            config = RunConfig.read(source)
            glacier, state_file = initial_state(config, hosted=True).glacier, config.save_state
            if state_file:
                require_replaceable(state_file, set(config.inputs()) - {config.restart})
        self._glacier, self._meshes, self._state_file = glacier, (), state_file
        self._buffers = Buffers(VARIABLES.values(), _model_arrays(glacier))
        self._has_warned = False

    def finalize(self) -> None:
        """Write the config's `save_state`, if it has one, and let go of the glacier."""
        if self._state_file:
            self.save_state(self._state_file)
        self._glacier = self._buffers = self._state_file = None
        self._meshes = ()

    def save_state(self, path: PathLike) -> None:
        """Write a state that needs no other file, for `initialize` or `load_state`.

        Args:
            path: The netCDF file to write.
        """
        self._apply_pointer_writes()
        write_state(self._require_running(self._glacier), path)

    def load_state(self, path: PathLike) -> None:
        """Go back to a saved state of the same network. Pointers stay valid.

        Args:
            path: A file that `save_state` wrote.
        """
        glacier = read_state(path)
        sources = _model_arrays(glacier)
        if self._glacier is None:
            self._buffers = Buffers(VARIABLES.values(), sources)
        elif glacier.network.has_nodes_of(self._glacier.network):
            self._require_running(self._buffers).link_to(sources)
        else:
            raise InputError(f"{path}: was saved on other flowlines; give it to initialize")
        self._glacier, self._meshes = glacier, ()

    def release(self, name: str) -> None:
        """Hand an input back to the model, which returns to what the config says.

        Args:
            name: The input's BMI name.
        """
        key = str(self._input_variable(name).key)
        self._apply_pointer_writes()
        if key in _PER_FRONT:
            self.set_value(name, np.full(self._pointer(name).size, np.nan))
        elif key != "terminus":  # The model moves a front on from wherever it was put.
            self._require_running(self._glacier).release(key)
            self._require_running(self._buffers).refresh()

    def _plain_state(self) -> dict[str, Any]:
        if self._glacier is None:
            return {"saved": None}
        self._apply_pointer_writes()
        state_file = self._state_file and str(self._state_file)
        return {"saved": state_values(self._glacier), "state_file": state_file}

    def _restore(self, state: dict[str, Any]) -> None:
        BmiSermeq.__init__(self)
        if state["saved"] is not None:
            self._glacier = restore_glacier(state["saved"])
            self._buffers = Buffers(VARIABLES.values(), _model_arrays(self._glacier))
            self._state_file = state["state_file"] and Path(state["state_file"])

    def _clock(self) -> Clock:
        return self._require_running(self._glacier).clock

    def _ice_density(self) -> float:
        return self._require_running(self._glacier).parameters.ice_density

    def _pointer(self, name: str) -> Array:
        return self._require_running(self._buffers).pointers[name]

    def _grids(self) -> Sequence[BmiGrid]:
        network = self._require_running(self._glacier).network
        if not self._meshes:
            meshes = branch_mesh(network), node_mesh(network)
            self._meshes = Scalar(), *map(Unstructured, meshes)
        return self._meshes

    def _require_reachable(self, time: float) -> None:
        self._require_running(self._glacier).require_forcing(time)

    def _advance(self, time: float) -> None:
        glacier = self._require_running(self._glacier)
        buffers = self._require_running(self._buffers)
        glacier.advance(time)
        buffers.refresh(after_step=True)
        ablation = buffers.pointers["glacier_ice__frontal_ablation_rate"][0]
        if ablation < 0 and not self._has_warned:
            self._has_warned = is_ablation_negative(ablation, glacier.state["volume"])
            if self._has_warned:
                warnings.warn(NEGATIVE_ABLATION, stacklevel=3)

    def _apply_pointer_writes(self) -> None:
        refused = None
        for variable, indices, values in self._require_running(self._buffers).host_writes():
            try:
                with error_context(variable.name):
                    self._assign(variable, indices, values)
            except InputError as error:  # The other writes still count.
                refused = refused or error
        if refused:
            self._require_running(self._buffers).refresh()
            raise refused

    def _assign(self, variable: Variable, indices: Array | slice, values: Array) -> None:
        glacier, key = self._require_running(self._glacier), str(variable.key)
        size = self._pointer(variable.name).size
        if key == "terminus":
            inputs = glacier.fronts["own_position"].copy()
        elif key in _PER_FRONT:
            inputs = glacier.overrides.get(key, np.full(glacier.fronts.size, np.nan)).copy()
        else:
            inputs = _model_array(glacier, variable).copy()
        inputs[:size][indices] = values  # A scalar is the first of the fronts' values.

        if key == "terminus":
            glacier.place_fronts(inputs)
        elif key.endswith("mass_balance") and np.isnan(inputs).all():
            glacier.release(key)
        else:
            glacier.override(key, inputs)
        self._require_running(self._buffers).refresh()


def _model_arrays(glacier: Glacier) -> dict[str, Array]:
    return {name: _model_array(glacier, variable) for name, variable in VARIABLES.items()}


def _model_array(glacier: Glacier, variable: Variable) -> Array:
    """The array in which the glacier keeps a variable."""
    record, field = variable.source.split(".")
    if record == "network":
        network = glacier.network
        return node_branches(network) if field == "branch" else network.column(field)
    values: Array = (glacier.fronts[:1] if record == "trunk" else getattr(glacier, record))[field]
    return values


class Buffers:
    """Contiguous copies of a model's values, which notice when a host writes to an input."""

    def __init__(self, variables: Iterable[Variable], sources: Mapping[str, Array]) -> None:
        variables = list(variables)
        inputs = [variable for variable in variables if variable.key]
        ends = np.cumsum([sources[variable.name].size for variable in inputs])
        self._inputs = {
            variable: slice(end - sources[variable.name].size, end)
            for variable, end in zip(inputs, ends, strict=True)
        }
        self._block = np.empty(ends[-1])  # Every input, so that one comparison finds any write.
        self._arrays = {
            variable.name: self._block[self._inputs[variable]]
            if variable.key
            else np.empty(sources[variable.name].size, variable.dtype)
            for variable in variables
        }
        self._changed_by_steps = [
            each.name
            for each in variables
            if each.key not in SHAPING_INPUTS and not each.source.startswith("network.")
        ]
        self.pointers = {name: array.view() for name, array in self._arrays.items()}
        for variable in variables:
            self.pointers[variable.name].flags.writeable = variable.key is not None
        self.link_to(sources)

    def link_to(self, sources: Mapping[str, Array]) -> None:
        """Make these model arrays the source of the host's copies, and copy them."""
        self._links = [(array, sources[name]) for name, array in self._arrays.items()]
        self._step_links = [(self._arrays[name], sources[name]) for name in self._changed_by_steps]
        self.refresh()

    def refresh(self, after_step: bool = False) -> None:
        """Copy the model's values, or only those that a step changes, into the host's arrays."""
        for array, source in self._step_links if after_step else self._links:
            array[...] = source
        self._last_inputs = self._block.tobytes()

    def host_writes(self) -> list[tuple[Variable, Array, Array]]:
        """Each input written to since the last refresh, with the indices and their new values."""
        if self._block.tobytes() == self._last_inputs:
            return []
        changed = self._block.view(np.int64) != np.frombuffer(self._last_inputs, np.int64)
        return [
            (variable, np.flatnonzero(changed[part]), self._block[part][changed[part]])
            for variable, part in self._inputs.items()
            if changed[part].any()
        ]
