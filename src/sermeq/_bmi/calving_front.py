"""The calving criterion on an ice-sheet model's raster, behind the Basic Model Interface."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, as_float
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, error_context
from sermeq._base.pickling import PlainPickle
from sermeq._base.quantities import host_values, require_orientation
from sermeq._base.variables import RANGES
from sermeq._bmi.component import Component
from sermeq._bmi.grids import Array, BmiGrid, Scalar, Uniform
from sermeq._bmi.variable import Variable, component_variables
from sermeq._criterion.calving_front import MELT_INPUTS, WHOLE_BED_OUTPUTS, CalvingFront, FieldError
from sermeq._criterion.config import FrontConfig
from sermeq._criterion.diagnostics import step_warnings
from sermeq._criterion.moving_front import CalvingStep, move_front
from sermeq._io.files import bundled_folder
from sermeq._io.settings import Source

_INPUTS = {
    "thickness": "ice thickness; 0 or NaN off the ice",
    "bed": "",
    "vx": "velocity towards higher columns",
    "vy": "velocity towards higher rows",
    **dict.fromkeys(("mass_balance", "sea_level", "yield_strength", "ice_temperature"), ""),
    **dict.fromkeys(("submarine_melt", "thermal_forcing", "runoff_flux"), ""),
}
_OUTPUTS = {
    "calving_rate": "along the flow; 0 off the front",
    "advance_rate": "ice speed less calving rate; 0 off the front",
    "potential_calving_rate": "",
    "potential_retreat_rate": "",
    "yield_thickness": "H_y, on all the ice",
    "thickness_ratio": "",
    "status": "a `sermeq.CellStatus`",
}
VARIABLES = (
    component_variables(_INPUTS, settable=True)
    | component_variables(_OUTPUTS)
    | component_variables({"volume_above_buoyancy": "of the whole raster"}, grid=1)
)
_UNIFORM_INPUTS = ("sea_level", "yield_strength", "ice_temperature", *MELT_INPUTS)


class _RunningRaster(NamedTuple):
    front: CalvingFront
    clock: Clock
    grid: Uniform
    ice_density: float
    warned: set[str]  # the kinds of warning that the host has already had
    config: dict[str, Any]  # its keys, which name no file


class BmiCalvingFront(Component, PlainPickle):
    """The calving rate at the grounded ice-ocean cells of a host's raster.

    With `closure: no_inflow` the rate is an upper bound.
    It keeps nothing from one step to the next: `update` derives every output from the inputs.

    Example:
        Ice that moves at 3000 m a year ends in 400 m of water, in the second column.

        >>> model = sermeq.BmiCalvingFront()
        >>> model.initialize({"shape": [2, 3], "spacing": 500, "closure": "no_inflow"})
        >>> model.set_value("glacier_ice__thickness", [500, 500, 0] * 2)
        >>> model.set_value("glacier_bed_surface__elevation", [-400] * 6)
        >>> model.set_value("glacier_ice_flow__x_component_of_velocity", [3000] * 6)
        >>> model.update()
        >>> print(model.get_value_ptr("glacier_terminus__calving_rate")[:3].round())
        [   0. 3466.    0.]
    """

    METADATA = str(bundled_folder("meta") / "SermeqCalvingFront")
    _NAME = "SERMeQ calving front"
    _VARIABLES = VARIABLES
    _OWN_ATTRIBUTES = ("_running", "_updated")

    def __init__(self) -> None:
        self._running: _RunningRaster | None = None
        self._updated = False

    def initialize(self, config_file: Source | None = None) -> None:
        """Lay out the host's raster.

        Args:
            config_file: A YAML config, or a dict of the same keys. By default, the example's.
        """
        config = FrontConfig.read(
            config_file or bundled_folder("bmi_config") / "calving_front.yaml"
        )
        with error_context(config.place):
            grid, clock, parameters = Uniform(*config.layout()), config.clock(), config.parameters()
        front = CalvingFront(grid.shape, grid.spacing, parameters, config.options())
        for key in MELT_INPUTS:
            front.inputs[key].fill(getattr(config, key))
        keys = {key: value for key, value in config.stated().items() if key != "grid"}
        keys |= {"shape": grid.shape, "spacing": grid.spacing, "origin": grid.origin}
        self._running = _RunningRaster(front, clock, grid, parameters.ice_density, set(), keys)
        self._updated = False
        if config.states("thermal_forcing"):  # Even a zero shows that the ocean was not forgotten.
            self._running.warned.add("runoff")

    def finalize(self) -> None:
        self._running = None

    def update_until(self, time: float) -> None:
        """Evaluate the rates once, since the inputs are the same for every step on the way.

        Args:
            time: The time to reach, in years since the start.
        """
        clock, time = self._clock(), as_float(time)
        next(clock.steps_until(time), None)  # Refuses a time that cannot be reached.
        self._advance(max(time, clock.time))

    def set_value(self, name: str, src: ArrayLike) -> None:
        """Set an input field.

        Args:
            name: The input's BMI name.
            src: A value for each cell, in the units of `get_var_units`. Sea level, yield strength,
                temperature and the melt's three inputs also take one value for all.
        """
        variable = self._input_variable(name)
        with error_context(name):
            if variable.key in _UNIFORM_INPUTS and np.size(src) == 1:
                src = np.repeat(self._to_model_units(variable, src), self._pointer(name).size)
            require_orientation(src, self._require_running(self._running).grid.shape)
        super().set_value(name, src)

    def get_value_ptr(self, name: str) -> Array:
        """The flat array that always holds a variable. Only an input's can be written to.

        The rates on the whole bed are costly, so they are computed only once a host has asked.

        Args:
            name: The variable's BMI name.
        """
        front = self._require_running(self._running).front
        if self._variable(name).source in WHOLE_BED_OUTPUTS and not front.whole_bed:
            if self._updated:
                with _bmi_name_in_errors():
                    front.evaluate_whole_bed()
            front.whole_bed = True
        return super().get_value_ptr(name)

    def calve(
        self, thickness: ArrayLike, time_step: float, partial: ArrayLike | None = None
    ) -> CalvingStep:
        """Move the front for one step, in a host that has no scheme of its own for that.

        Set the inputs as the step begins, let the ice flow, and then call this. It leaves the
        inputs and the time as they are.

        Args:
            thickness: The thickness after the ice has flowed, into the sea too, in m. A negative
                value counts as 0.
            time_step: The length of the step, in years. With 0, it only finds `max_time_step`.
            partial: The `partial` of the step before, in m. By default, no cell is partly filled.

        Returns:
            The new thickness, the ice in partly filled cells, what calved, and the longest step.

        Example:
            Still ice in 400 m of water retreats 466 m in a year, which leaves 34 m of a cell.

            >>> model, thickness = sermeq.BmiCalvingFront(), [[500, 500, 0]] * 2
            >>> model.initialize({"shape": [2, 3], "spacing": 500, "closure": "no_inflow"})
            >>> model.set_value("glacier_ice__thickness", thickness)
            >>> model.set_value("glacier_bed_surface__elevation", [-400] * 6)
            >>> step = model.calve(thickness, 1.0)
            >>> print(step.thickness[0], step.partial[0].round())
            [500.   0.   0.] [ 0. 34.  0.]
        """
        front = self._require_running(self._running).front
        with error_context("time_step"):
            years = as_float(host_values(time_step, "time_step"))
            RANGES["time_step"]._replace(low=0).check(years)
        with error_context("thickness"):
            after, allowed = self._copy_field(thickness), RANGES["thickness"]._replace(low=0)
            if not (after.min() >= 0 and after.max() <= allowed.high):
                was_ice = front.inputs["thickness"] > 0
                for row, column in np.argwhere(np.isinf(after) | (np.isnan(after) & was_ice)):
                    raise InputError(f"is not finite at row {row}, column {column}; check the flow")
                after = np.nan_to_num(after).clip(0)
                allowed.check(after)
        with error_context("partial"):
            held = np.zeros(after.shape) if partial is None else self._copy_field(partial)
            if not (held.min() >= 0 and held.max() <= allowed.high):
                allowed.check(held)

        def warn() -> None:
            a_cell_a_step = min(front.spacing) / years if years else np.inf
            front.doubts.update(step_warnings(front.outputs, after, held, a_cell_a_step))
            self._warn_of_doubts(stacklevel=5)

        with _bmi_name_in_errors():
            step = move_front(front, after, held, years, warn)
        self._updated = True
        return step

    def _copy_field(self, values: ArrayLike) -> Floats:
        """A host's thickness, in m and in the raster's shape."""
        rows, columns = shape = self._require_running(self._running).grid.shape
        require_orientation(values, shape)
        field = host_values(values, "thickness", self._ice_density())
        if field.size != rows * columns:
            raise InputError(f"needs {rows * columns} values, but {field.size} were given")
        return field.reshape(shape).copy()

    def _plain_state(self) -> dict[str, Any]:
        if (run := self._running) is None:
            return {"config": None}
        return {
            "config": run.config,
            "clock": asdict(run.clock),
            "arrays": run.front.inputs | run.front.outputs,
            "updated": self._updated,
            "whole_bed": run.front.whole_bed,
            "warned": sorted(run.warned),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        BmiCalvingFront.__init__(self)
        if state["config"] is not None:
            BmiCalvingFront.initialize(self, state["config"])
            run = self._require_running(self._running)
            run.front.restore(state["arrays"])
            run.front.whole_bed, self._updated = state["whole_bed"], state["updated"]
            self._running = run._replace(clock=Clock(**state["clock"]), warned={*state["warned"]})

    def _ice_density(self) -> float:
        return self._require_running(self._running).ice_density

    def _clock(self) -> Clock:
        return self._require_running(self._running).clock

    def _pointer(self, name: str) -> Array:
        front, variable = self._require_running(self._running).front, VARIABLES[name]
        pointer: Array = (front.inputs if variable.key else front.outputs)[variable.source].ravel()
        pointer.flags.writeable = variable.key is not None
        return pointer

    def _grids(self) -> Sequence[BmiGrid]:
        return self._require_running(self._running).grid, Scalar()

    def _advance(self, time: float) -> None:
        run = self._require_running(self._running)
        with _bmi_name_in_errors():
            run.front.evaluate()
        run.clock.time, self._updated = time, True
        self._warn_of_doubts()

    def _warn_of_doubts(self, stacklevel: int = 4) -> None:
        run = self._require_running(self._running)
        for kind, warning in run.front.doubts.items():
            if kind not in run.warned:
                run.warned.add(kind)
                warnings.warn(warning, stacklevel=stacklevel)

    def _assign(self, variable: Variable, indices: Array | slice, values: Array) -> None:
        # Only `update` knows where the ice is. Until then, refuse what would be wrong anywhere.
        if variable.key in _UNIFORM_INPUTS:
            allowed = self._require_running(self._running).front.ranges[variable.key]
            if values.size == self._pointer(variable.name).size and allowed.excludes(values).all():
                allowed.check(values[~np.isnan(values)])
        self._pointer(variable.name)[indices] = values


@contextmanager
def _bmi_name_in_errors() -> Iterator[None]:
    """Prefix an error in a field with that field's BMI name."""
    try:
        yield
    except FieldError as error:
        name = next(name for name, row in VARIABLES.items() if row.key == error.key)
        raise InputError(f"{name}: {error}") from None
