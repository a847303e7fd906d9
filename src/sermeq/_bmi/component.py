"""The BMI's functions for variables and time, driven by a component's table."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import as_float
from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, NotRunningError, error_context, suggest_spelling
from sermeq._base.quantities import host_values
from sermeq._bmi.grids import Array, GridFunctions, fill_buffer
from sermeq._bmi.variable import Variable

Part = TypeVar("Part")


class Component(GridFunctions):
    """What our components share. Each supplies its table, and the methods marked abstract."""

    _NAME: ClassVar[str]
    _VARIABLES: ClassVar[Mapping[str, Variable]]

    @abstractmethod
    def _clock(self) -> Clock: ...

    @abstractmethod
    def _advance(self, time: float) -> None:
        """Take one step to `time`, and bring the outputs up to date."""

    @abstractmethod
    def _pointer(self, name: str) -> Array:
        """A variable's flat array, which stays the same until the next `initialize`."""

    @abstractmethod
    def _assign(self, variable: Variable, indices: Array | slice, values: Array) -> None:
        """Give an input to the model, or raise InputError and change nothing."""

    @abstractmethod
    def _ice_density(self) -> float:
        """The density, in kg m-3, that turns an input labelled as a mass into a depth of ice."""

    def _apply_pointer_writes(self) -> None:
        """Give the model the inputs that the host has written through pointers."""

    def _require_reachable(self, time: float) -> None:
        """Refuse, before the first step towards it, a time that cannot be reached."""

    def _require_running(self, part: Part | None) -> Part:
        """A part of the running model. Raises NotRunningError before `initialize`."""
        if part is None:
            raise NotRunningError(f"{type(self).__name__} is not running; call initialize first")
        return part

    def _variable(self, name: str) -> Variable:
        if name not in self._VARIABLES:
            raise InputError(
                f"unknown variable '{name}'; {suggest_spelling(str(name), self._VARIABLES)}"
            )
        return self._VARIABLES[name]

    def _input_variable(self, name: str) -> Variable:
        variable = self._variable(name)
        if variable.key is None:
            raise InputError(f"{name} is an output alone; see get_input_var_names")
        return variable

    def update(self) -> None:
        clock = self._clock()
        self._apply_pointer_writes()
        self._advance(clock.after(clock.time))

    def update_until(self, time: float) -> None:
        """Step to a time, and land exactly on it, with a shorter last step if need be.

        Args:
            time: The time to reach, in years since the start.
        """
        clock, time = self._clock(), as_float(time)
        self._apply_pointer_writes()
        times = list(clock.steps_until(time))
        self._require_reachable(time)
        for end in times:
            self._advance(end)
        clock.time = max(clock.time, time)

    def get_component_name(self) -> str:
        return self._NAME

    def get_input_var_names(self) -> tuple[str, ...]:
        return tuple(name for name, variable in self._VARIABLES.items() if variable.key)

    def get_output_var_names(self) -> tuple[str, ...]:
        return tuple(self._VARIABLES)

    def get_input_item_count(self) -> int:
        return len(self.get_input_var_names())

    def get_output_item_count(self) -> int:
        return len(self.get_output_var_names())

    def get_var_grid(self, name: str) -> int:
        return self._variable(name).grid

    def get_var_type(self, name: str) -> str:
        return self._variable(name).dtype

    def get_var_units(self, name: str) -> str:
        return self._variable(name).units

    def get_var_itemsize(self, name: str) -> int:
        return np.dtype(self._variable(name).dtype).itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self._pointer(self._variable(name).name).nbytes

    def get_var_location(self, name: str) -> str:
        return self._grid(self._variable(name).grid).location

    def get_time_units(self) -> str:
        return "year"

    def get_start_time(self) -> float:
        return 0.0

    def get_current_time(self) -> float:
        return self._clock().time

    def get_end_time(self) -> float:
        return self._clock().end

    def get_time_step(self) -> float:
        return self._clock().step

    def get_value_ptr(self, name: str) -> Array:
        """The flat array that always holds a variable. Only an input's can be written to.

        Args:
            name: The variable's BMI name.
        """
        return self._pointer(self._variable(name).name)

    def get_value(self, name: str, dest: Array) -> Array:
        values = self.get_value_ptr(name)
        self._apply_pointer_writes()
        return fill_buffer(dest, values, name)

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        values = self.get_value_ptr(name)
        self._apply_pointer_writes()
        with error_context(name):
            indices = _checked_indices(inds, values.size)
        return fill_buffer(dest, values[indices], name)

    def set_value(self, name: str, src: ArrayLike) -> None:
        variable, size = self._input_variable(name), self.get_value_ptr(name).size
        self._apply_pointer_writes()
        with error_context(name):
            self._assign(
                variable, slice(None), _require_size(self._to_model_units(variable, src), size)
            )

    def set_value_at_indices(self, name: str, inds: Array, src: ArrayLike) -> None:
        variable, size = self._input_variable(name), self.get_value_ptr(name).size
        self._apply_pointer_writes()
        with error_context(name):
            indices = _checked_indices(inds, size)
            self._assign(
                variable, indices, _require_size(self._to_model_units(variable, src), indices.size)
            )

    def _to_model_units(self, variable: Variable, src: ArrayLike) -> Array:
        """A host's values as flat floats, in the variable's units."""
        return host_values(
            src, str(variable.key), self._ice_density(), variable.units, self
        ).ravel()


def _checked_indices(inds: ArrayLike, size: int) -> Array:
    indices = np.ravel(inds)
    if indices.size and indices.dtype.kind not in "iu":
        raise InputError(f"indices are {indices.dtype}; give integers")
    for wrong in indices[(indices < 0) | (indices >= size)]:
        raise InputError(f"index {wrong} is outside 0 to {size - 1}")
    return indices.astype(np.intp)


def _require_size(values: Array, size: int) -> Array:
    if values.size != size:
        raise InputError(f"needs {size} values, but {values.size} were given")
    return values
