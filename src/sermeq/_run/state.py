"""A glacier's whole state in one netCDF file, from which it resumes bit for bit."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from typing import Any, TypeVar

import numpy as np

from sermeq._base.clock import Clock
from sermeq._base.errors import InputError
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.glacier import Glacier, LaggedIce
from sermeq._flowline.layout import Parameters
from sermeq._flowline.network import COLUMNS, OPTIONAL_COLUMNS, Flowline, Junction, Network
from sermeq._flowline.records import FRONT_RATES, STATE_RATES
from sermeq._io.cf import crs_attribute
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike
from sermeq._io.netcdf import global_attributes, read_netcdf, write_netcdf
from sermeq._io.versions import require_known_format
from sermeq._old_formats.states import upgrade_state

CONTENT, FORMAT_VERSION = "a saved state", 3

_OVERRIDE_PREFIX = "override_"
_STORED_COLUMNS = {key: key for key in (*COLUMNS, *OPTIONAL_COLUMNS)}
_STORED_COLUMNS["speed"] = "observed_speed"  # A state's speed is that of the ice at each front.
_POSITION_FIELDS = ("own_position", "farthest")
_INITIAL_VOLUME = "first_volume_above_buoyancy"
_TOTALS = (*STATE_RATES, "imposed_volume_change")

Restored = TypeVar("Restored")


def write_state(glacier: Glacier, path: PathLike) -> None:
    write_netcdf(_state_contents(glacier), path)


def state_values(glacier: Glacier) -> dict[str, Any]:
    """A copy of what `write_state` would write, for `restore_glacier`."""
    contents = _state_contents(glacier)
    values = {name: variable.values.copy() for name, variable in contents.variables.items()}
    return values | {"format_version": FORMAT_VERSION, "crs": glacier.network.crs}


def _state_contents(glacier: Glacier) -> NetcdfContents:
    network = glacier.network
    junctions = np.array([junction or (-1, -1) for junction in network.junctions], np.int32)
    variables: dict[str, Any] = {
        "branch_name": ("branch", [line.name for line in network.lines]),
        "node_count": ("branch", np.array([line.bed.size for line in network.lines], np.int32)),
        "parent": ("branch", junctions[:, 0]),
        "junction": ("branch", junctions[:, 1]),
    }
    variables |= {_STORED_COLUMNS[key]: ("node", values) for key, values in network.columns.items()}
    variables |= {
        name: ("branch", glacier.fronts[name]) for name in (*_POSITION_FIELDS, *FRONT_RATES)
    }
    variables |= {name: glacier.state[name].item() for name in (_INITIAL_VOLUME, *_TOTALS)}
    if ice := glacier.lagged_ice:
        variables["thickness"] = "node", ice.at_nodes
        variables["terminus_thickness"] = "branch", ice.at_fronts
    variables |= {f"parameter_{key}": value for key, value in asdict(glacier.parameters).items()}
    variables |= {f"clock_{key}": value for key, value in asdict(glacier.clock).items()}
    for key, series in glacier.forcing._asdict().items():
        variables[f"{key}_edges"] = f"{key}_edge", series.edges
        variables[f"{key}_values"] = f"{key}_period", series.values
    for key, values in glacier.overrides.items():
        variables[_OVERRIDE_PREFIX + key] = (f"{_OVERRIDE_PREFIX}{key}_index", values)
    attributes = global_attributes(CONTENT, FORMAT_VERSION, "SERMeQ state")
    return NetcdfContents(variables, {}, attributes | crs_attribute(network.crs))


def read_state(path: PathLike) -> Glacier:
    return restore_from_file(path, {CONTENT: FORMAT_VERSION}, restore_glacier)


def restore_from_file(
    path: PathLike, versions: dict[str, int], restore: Callable[[Mapping[str, Any]], Restored]
) -> Restored:
    """Give `restore` a saved state's attributes and variables, and name any that it lacks."""
    saved = read_netcdf(path, versions)
    values = {str(name): variable.values for name, variable in saved.variables.items()}
    try:
        return restore(saved.attrs | values)
    except KeyError as error:
        raise InputError(f"{path}: has lost its variable {error.args[0]}; save it again") from None


def restore_glacier(saved: Mapping[str, Any]) -> Glacier:
    """The glacier of a state's variables and attributes, in this format or an earlier one."""
    require_known_format(saved["format_version"], FORMAT_VERSION)
    return _build_glacier({name: np.array(each) for name, each in upgrade_state(saved).items()})


def _build_glacier(saved: Mapping[str, Any]) -> Glacier:
    parameters = {key.name: saved[f"parameter_{key.name}"].item() for key in fields(Parameters)}
    clock = {key.name: saved[f"clock_{key.name}"].item() for key in fields(Clock)}
    forcing = {  # One that the state lacks takes its default, so a new one needs no new format.
        key: Series(saved[f"{key}_edges"], saved[f"{key}_values"])
        for key in Forcing._fields
        if f"{key}_edges" in saved or f"{key}_values" in saved
    }
    positions, farthest = (saved[name] for name in _POSITION_FIELDS)
    glacier = Glacier(
        _restore_network(saved),
        Parameters(**parameters),
        Forcing(**forcing),
        Clock(**clock),
        positions,
        farthest,
    )
    for name in saved:
        if name.startswith(_OVERRIDE_PREFIX):
            glacier.override(name.removeprefix(_OVERRIDE_PREFIX), saved[name])
    if "thickness" in saved or "terminus_thickness" in saved:
        glacier.resume_thinning(LaggedIce(saved["thickness"], saved["terminus_thickness"]))

    glacier.state[_INITIAL_VOLUME] = saved[_INITIAL_VOLUME].item()
    glacier.place_fronts(positions)  # Derives the sea-level contribution from that reference.
    for name in FRONT_RATES:
        glacier.fronts[name] = saved[name]
    for name in _TOTALS:
        glacier.state[name] = saved[name].item()
    return glacier


def _restore_network(saved: Mapping[str, Any]) -> Network:
    cuts = saved["node_count"].cumsum()[:-1]
    columns = {
        key: np.split(saved[name], cuts)
        for key, name in _STORED_COLUMNS.items()
        if key in COLUMNS or name in saved
    }
    lines = (
        Flowline(str(name), **{column: parts[branch] for column, parts in columns.items()})
        for branch, name in enumerate(saved["branch_name"])
    )
    pairs = zip(saved["parent"].tolist(), saved["junction"].tolist(), strict=True)
    junctions = (Junction(parent, node) if parent >= 0 else None for parent, node in pairs)
    return Network(tuple(lines), tuple(junctions), str(saved.get("crs", "")))
