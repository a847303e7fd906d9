"""The shelfy-stream model behind the Basic Model Interface."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, error_context
from sermeq._base.pickling import PlainPickle
from sermeq._base.quantities import require_orientation
from sermeq._base.variables import QUANTITIES, RANGES
from sermeq._bmi.component import Component
from sermeq._bmi.grids import Array, BmiGrid, Scalar, Uniform
from sermeq._bmi.variable import Variable, component_variables
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike
from sermeq._io.netcdf import global_attributes, is_netcdf, read_netcdf, write_netcdf
from sermeq._io.settings import Source
from sermeq.ssa._host_config import HostConfig
from sermeq.ssa._numerics.front import extend_calving_rate
from sermeq.ssa._numerics.model import Model, State
from sermeq.ssa._numerics.transport import Budget

CONTENT, FORMAT_VERSION = "a saved shelfy-stream state", 1
_SAVED_MAPS = ("thickness", "cover", "front")

_INPUTS = {"calving_rate": "against the flow", "mass_balance": "", "basal_melt": ""}
_MAPS = {
    "thickness": "however little of the cell the ice covers",
    "area_fraction": "",
    "grounded_fraction": "",
    "bed": "NaN outside the domain",
    "surface": "of the ice, or else of the land or the sea",
    "vx": "0 off the ice",
    "vy": "0 off the ice",
    "signed_distance": "",
}
_SCALARS = dict.fromkeys(("sea_level", "volume", "volume_above_buoyancy"), "")
_SCALARS |= {f"{term}_volume": "" for term in ("surface_gain", "inflow", "basal_melt", "calved")}
VARIABLES = (
    component_variables(_INPUTS, settable=True)
    | component_variables(_MAPS)
    | component_variables(_SCALARS, grid=1)
)


class _RunningOutlet(NamedTuple):
    """All that an initialised component holds."""

    config: str  # as YAML
    model: Model
    clock: Clock
    arrays: dict[str, Array]  # by each variable's source; flat

    @property
    def forcing(self) -> dict[str, Array]:
        return {key: self.arrays[key].reshape(self.model.domain.grid.shape) for key in _INPUTS}


class SavedHost(NamedTuple):
    """What a saved state holds. The component resumes from it bit for bit."""

    config: str  # as YAML
    bed: Floats  # identifies the glacier
    state: State
    forcing: Mapping[str, Floats]


class BmiShelfyStream(Component, PlainPickle):
    """An outlet glacier that flows and thins, and calves at the rate that it is given.

    Until a calving rate is set, and while it is NaN everywhere, the front stays where it is.
    """

    _NAME = "SERMeQ shelfy stream"
    _VARIABLES = VARIABLES
    _OWN_ATTRIBUTES = ("_running",)

    def __init__(self) -> None:
        self._running: _RunningOutlet | None = None

    def initialize(self, config_file: Source) -> None:
        """Start an outlet glacier, or resume one.

        Args:
            config_file: A YAML config, a dict of the same keys, or a saved state.
        """
        if not isinstance(config_file, Mapping) and is_netcdf(Path(config_file)):
            saved = _read_state(config_file)
            with error_context(config_file):
                run = _start_run(HostConfig.read(yaml.safe_load(saved.config)))
            self._running = _restore_run(run, saved, config_file)
        else:
            self._running = _start_run(HostConfig.read(config_file))

    def finalize(self) -> None:
        self._running = None

    def save_state(self, path: PathLike) -> None:
        """Write a state for `load_state`, or for `initialize` while the input files stay put.

        Args:
            path: The netCDF file to write.
        """
        run = self._require_running(self._running)
        state = run.model.state._replace(time=run.clock.time)
        _write_state(SavedHost(run.config, run.model.domain.bed, state, run.forcing), path)

    def load_state(self, path: PathLike) -> None:
        """Go back to a saved state of the same glacier. Pointers stay valid.

        Args:
            path: A file that `save_state` wrote.
        """
        _restore_run(self._require_running(self._running), _read_state(path), path)

    def set_value(self, name: str, src: ArrayLike) -> None:
        with error_context(name):
            require_orientation(src, self._require_running(self._running).model.domain.grid.shape)
        super().set_value(name, src)

    def _plain_state(self) -> dict[str, Any]:
        if (run := self._running) is None:
            return {"config": None}
        clock = asdict(run.clock)
        return {"config": run.config, "model": run.model, "clock": clock, "inputs": run.forcing}

    def _restore(self, state: dict[str, Any]) -> None:
        self._running = None
        if state["config"] is not None:
            clock = Clock(**state["clock"])
            self._running = _assemble_run(state["config"], state["model"], clock, state["inputs"])

    def _clock(self) -> Clock:
        return self._require_running(self._running).clock

    def _ice_density(self) -> float:
        return self._require_running(self._running).model.ice.density

    def _pointer(self, name: str) -> Array:
        pointer = self._require_running(self._running).arrays[VARIABLES[name].source].view()
        pointer.flags.writeable = VARIABLES[name].key is not None
        return pointer

    def _grids(self) -> Sequence[BmiGrid]:
        domain = self._require_running(self._running).model.domain
        shape, origin = (domain.y.size, domain.x.size), (domain.y[0], domain.x[0])
        return Uniform(shape, domain.grid.spacing, origin), Scalar()

    def _assign(self, variable: Variable, indices: Array | slice, values: Array) -> None:
        _check_forcing(variable.source, values)
        self._pointer(variable.name)[indices] = values

    def _advance(self, time: float) -> None:
        """A step that fails, or is interrupted, leaves everything as it was."""
        run = self._require_running(self._running)
        for key in _INPUTS:  # A pointer may have been written to.
            with error_context(QUANTITIES[key].bmi):
                _check_forcing(key, run.arrays[key])
        model, forcing, before = run.model, run.forcing, run.model.state
        calving = extend_calving_rate(model.domain, model.front_cells, forcing["calving_rate"])
        try:
            model.advance(time - run.clock.time, **forcing)
            outputs = _output_values(model)
        except BaseException:
            model.state = before
            raise
        if calving is not None:  # Otherwise a front that has moved would read the zeros beside it.
            outputs["calving_rate"] = calving
        _publish_values(run, outputs, time)


def _check_forcing(key: str, values: Array) -> None:
    RANGES[key].check(np.where(np.isnan(values), 0.0, values))


def _start_run(config: HostConfig) -> _RunningOutlet:
    with error_context(config.place):
        clock, (model, balance) = config.clock(), config.start()
        with error_context("mass_balance"):
            _check_forcing("mass_balance", balance)
    inputs = {
        "calving_rate": np.full_like(balance, np.nan),
        "mass_balance": balance,
        "basal_melt": np.zeros_like(balance),
    }
    return _assemble_run(config.as_yaml(), model, clock, inputs)


def _assemble_run(
    config: str, model: Model, clock: Clock, inputs: dict[str, Array]
) -> _RunningOutlet:
    values = _output_values(model) | inputs
    arrays = {key: np.array(value, float).flatten() for key, value in values.items()}
    return _RunningOutlet(config, model, clock, arrays)


def _restore_run(run: _RunningOutlet, saved: SavedHost, path: PathLike) -> _RunningOutlet:
    if not np.array_equal(saved.bed, run.model.domain.bed, equal_nan=True):
        raise InputError(f"{path}: was saved on another bed; start from the files that it had")
    run.model.state = saved.state
    _publish_values(run, _output_values(run.model) | dict(saved.forcing), saved.state.time)
    return run


def _publish_values(run: _RunningOutlet, values: Mapping[str, Array | float], time: float) -> None:
    """Copy values into the arrays that BMI pointers refer to, and set the clock."""
    for key, value in values.items():
        run.arrays[key][:] = np.ravel(value)
    run.clock.time = time


def _output_values(model: Model) -> dict[str, Array | float]:
    (vx, vy), budget = model.velocity, model.budget
    return {
        "thickness": model.thickness,
        "area_fraction": np.where(model.thickness > 0, model.cover, 0.0),
        "grounded_fraction": model.grounded,
        "bed": model.domain.bed,
        "surface": model.surface,
        "vx": vx,
        "vy": vy,
        "signed_distance": model.front,
        "sea_level": model.domain.sea_level,
        "volume": model.volume,
        "volume_above_buoyancy": model.volume_above_buoyancy,
        "surface_gain_volume": budget.surface,
        "inflow_volume": budget.inflow,
        "basal_melt_volume": budget.basal,
        "calved_volume": budget.discharge - budget.front,
    }


def _write_state(saved: SavedHost, path: PathLike) -> None:
    state = saved.state
    maps = {"bed": saved.bed, **saved.forcing} | {key: getattr(state, key) for key in _SAVED_MAPS}
    variables: dict[str, Any] = {name: (("y", "x"), values) for name, values in maps.items()}
    variables |= {f"budget_{term}": volume for term, volume in state.budget._asdict().items()}
    variables |= {"elapsed": state.time, "guess": ("corner_component", state.guess)}
    attributes = global_attributes(CONTENT, FORMAT_VERSION, "Shelfy-stream state")
    write_netcdf(NetcdfContents(variables, {}, attributes | {"config": saved.config}), path)


def _read_state(path: PathLike) -> SavedHost:
    file = read_netcdf(path, {CONTENT: FORMAT_VERSION})
    values = {name: variable.values for name, variable in file.variables.items()}
    with error_context(path):
        try:
            budget = Budget(*(values[f"budget_{term}"].item() for term in Budget._fields))
            arrays = (values[name] for name in (*_SAVED_MAPS, "guess"))
            return SavedHost(
                file.attrs["config"],
                values["bed"],
                State(values["elapsed"].item(), budget, *arrays),
                {key: values[key] for key in _INPUTS},
            )
        except KeyError as lack:
            raise InputError(f"has lost its {lack.args[0]}; save it again") from None
