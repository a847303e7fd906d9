"""The arrays that a host holds pointers to."""

from collections.abc import Iterable, Mapping

import numpy as np

from sermeq._bmi.grids import Array
from sermeq._bmi.variable import Variable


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
        self.pointers = {name: array.view() for name, array in self._arrays.items()}
        for variable in variables:
            self.pointers[variable.name].flags.writeable = variable.key is not None
        self.link_to(sources)

    def link_to(self, sources: Mapping[str, Array]) -> None:
        """Make these model arrays the source of the host's copies, and copy them."""
        self._links = [(array, sources[name]) for name, array in self._arrays.items()]
        self.refresh()

    def refresh(self) -> None:
        """Copy the model's values into the arrays that the host holds."""
        for array, source in self._links:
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
