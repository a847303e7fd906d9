"""The whole state of many outlets in one netCDF file, from which they resume bit for bit."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from sermeq._base.clock import Clock
from sermeq._bmi.choice import OUTLETS_STATE
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike
from sermeq._io.netcdf import global_attributes, write_netcdf
from sermeq._io.versions import require_known_format
from sermeq._outlets.model import MEAN_RATES, OutletGroup, RunningOutlet
from sermeq._outlets.raster import HostRaster
from sermeq._run.state import restore_from_file, restore_glacier, state_values

FORMAT_VERSION = 1

# Each variable of the glaciers' own states is stored end to end, with its size in each of them.
_VALUES, _SIZES = "glaciers_", "size_of_"
_ABSENT, _SCALAR = -1, 0  # in place of a size
_LARGE = 10_000  # values, from which on an array is worth compressing


def group_values(group: OutletGroup) -> dict[str, Any]:
    """A copy of the state, as flat arrays and scalars by name."""
    saved: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "grid_x": group.raster.x,
        "grid_y": group.raster.y,
        "grid_crs": group.raster.crs,
        "has_warned": group.has_warned,
        "id": [outlet.id for outlet in group.outlets],
        "name": [outlet.name for outlet in group.outlets],
    }
    if group.left_out:
        saved |= {"left_out_id": [*group.left_out], "left_out_reason": [*group.left_out.values()]}
    saved |= {f"clock_{key}": value for key, value in asdict(group.clock).items()}
    saved |= {f"input_{key}": values for key, values in group.inputs.items()}
    saved |= {key: group.outputs[key] for key in MEAN_RATES}
    states = [
        state_values(outlet.glacier) | {"first_position": outlet.first_positions}
        for outlet in group.outlets
    ]
    for key in dict.fromkeys(key for state in states for key in state):
        saved[_VALUES + key] = np.concatenate(
            [np.ravel(each[key]) for each in states if key in each]
        )
        saved[_SIZES + key] = np.array([_size_in(each, key) for each in states], np.int32)
    return {key: np.array(values) for key, values in saved.items()}


def _size_in(state: Mapping[str, Any], key: str) -> int:
    if key not in state:
        return _ABSENT
    return np.size(state[key]) if np.ndim(state[key]) else _SCALAR


def restore_group(saved: Mapping[str, Any]) -> OutletGroup:
    require_known_format(saved["format_version"], FORMAT_VERSION)
    states: list[dict[str, Any]] = [{} for _ in saved["id"]]
    for key in (name.removeprefix(_SIZES) for name in saved if name.startswith(_SIZES)):
        sizes = saved[_SIZES + key]
        parts = np.split(
            saved[_VALUES + key], np.where(sizes == _SCALAR, 1, sizes.clip(0)).cumsum()
        )
        for state, size, part in zip(states, sizes, parts, strict=False):
            if size != _ABSENT:
                state[key] = part if size != _SCALAR else part[0]
    outlets = [
        RunningOutlet(str(key), str(name), restore_glacier(state), state["first_position"])
        for key, name, state in zip(saved["id"], saved["name"], states, strict=True)
    ]
    reasons = zip(saved.get("left_out_id", ()), saved.get("left_out_reason", ()), strict=True)
    group = OutletGroup(
        outlets,
        HostRaster(saved["grid_x"], saved["grid_y"], str(saved["grid_crs"])),
        Clock(**{key.name: float(saved[f"clock_{key.name}"]) for key in fields(Clock)}),
        {str(key): str(reason) for key, reason in reasons},
    )
    group.has_warned = bool(saved["has_warned"])
    for key, values in group.inputs.items():
        values[:] = saved[f"input_{key}"]
    for key in MEAN_RATES:
        group.outputs[key][:] = saved[key]
    return group


def write_group(group: OutletGroup, path: PathLike) -> None:
    saved = group_values(group)
    del saved["format_version"]
    variables: dict[str, Any] = {
        key: ([f"of_{values.size}"] * values.ndim, values, {}, {"zlib": values.size > _LARGE})
        for key, values in saved.items()
    }
    attributes = global_attributes(OUTLETS_STATE, FORMAT_VERSION, "SERMeQ outlets' state")
    write_netcdf(NetcdfContents(variables, {}, attributes), path)


def read_group(path: PathLike) -> OutletGroup:
    return restore_from_file(path, {OUTLETS_STATE: FORMAT_VERSION}, restore_group)
