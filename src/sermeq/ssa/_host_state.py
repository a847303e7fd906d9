"""BmiShelfyStream's saved state: a netCDF file from which it resumes bit for bit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike
from sermeq._io.netcdf import global_attributes, read_netcdf, write_netcdf
from sermeq.ssa._numerics.model import State
from sermeq.ssa._numerics.transport import Budget

CONTENT, FORMAT_VERSION = "a saved shelfy-stream state", 1

_MAPS = ("thickness", "cover", "front")
_FORCING = ("calving_rate", "mass_balance", "basal_melt")


class SavedHost(NamedTuple):
    config: str  # as YAML
    bed: Floats  # identifies the glacier
    state: State
    forcing: Mapping[str, Floats]


def write_state(saved: SavedHost, path: PathLike) -> None:
    state = saved.state
    maps = {"bed": saved.bed, **saved.forcing} | {name: getattr(state, name) for name in _MAPS}
    variables: dict[str, Any] = {name: (("y", "x"), values) for name, values in maps.items()}
    variables |= {f"budget_{term}": volume for term, volume in state.budget._asdict().items()}
    variables |= {"elapsed": state.time, "guess": ("corner_component", state.guess)}
    attributes = global_attributes(CONTENT, FORMAT_VERSION, "Shelfy-stream state")
    write_netcdf(NetcdfContents(variables, {}, attributes | {"config": saved.config}), path)


def read_state(path: PathLike) -> SavedHost:
    file = read_netcdf(path, {CONTENT: FORMAT_VERSION})
    values = {name: variable.values for name, variable in file.variables.items()}
    with error_context(path):
        try:
            budget = Budget(*(values[f"budget_{term}"].item() for term in Budget._fields))
            arrays = (values[name] for name in (*_MAPS, "guess"))
            return SavedHost(
                file.attrs["config"],
                values["bed"],
                State(values["elapsed"].item(), budget, *arrays),
                {key: values[key] for key in _FORCING},
            )
        except KeyError as lack:
            raise InputError(f"has lost its {lack.args[0]}; save it again") from None
