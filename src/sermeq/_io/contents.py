"""What a netCDF file holds, in plain arrays. Importing xarray takes far longer than a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr


class NetcdfVariable(NamedTuple):
    """One variable of a netCDF file."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    attributes: Mapping[str, Any] = {}
    encoding: Mapping[str, Any] = {}  # of xarray's keys: _FillValue, zlib and complevel


class NetcdfContents:
    """A dataset, from the arguments of `xarray.Dataset`. A variable is a scalar or a tuple."""

    def __init__(
        self,
        variables: Mapping[str, Any],
        coordinates: Mapping[str, Any],
        attributes: Mapping[str, Any],
    ) -> None:
        self.variables = {k: _as_variable(v) for k, v in {**variables, **coordinates}.items()}
        self.coordinates = set(coordinates)
        self.attributes = dict(attributes)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        variables = {
            str(name): (each.dims, each.values, each.attrs, each.encoding)
            for name, each in dataset.variables.items()
        }
        return cls(variables, {str(k): variables[str(k)] for k in dataset.coords}, dataset.attrs)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.variables[name].values

    def as_dataset(self) -> xr.Dataset:
        import xarray as xr

        variables = {k: tuple(v) for k, v in self.variables.items()}
        coordinates = {k: variables.pop(k) for k in self.variables if k in self.coordinates}
        return xr.Dataset(variables, coordinates, self.attributes)


def _as_variable(given: Any) -> NetcdfVariable:
    dims, values, *more = given if isinstance(given, tuple) else ((), given)
    dims = (dims,) if isinstance(dims, str) else tuple(dims)
    return NetcdfVariable(dims, np.asarray(values), *more)
