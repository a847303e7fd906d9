"""From the attributes that abce733 and c552faf pickled, to plain states of format 1.

Old objects are only read, by the names and positions that they had then: no method is called.
Nothing here changes when today's classes do.
"""

import math
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import numpy as np
import yaml

Attributes = dict[str, Any]

_FORCINGS = "mass_balance", "terminus_mass_balance", "submarine_melt", "thermal_forcing", "runoff"
_CLOCK = "start_year", "end", "step", "time"


def upgrade_pickle(class_name: str, old: Attributes) -> Attributes:
    """Each converter removes the class's own attributes, which leaves those that a user added."""
    old = dict(old)
    return {"format_version": 1, **_CONVERTERS[class_name](old), "attributes": old}


def _flowline_component(old: Attributes) -> Attributes:
    glacier, state_file, *_ = map(old.pop, ("_glacier", "_state_file", "_buffers", "_meshes"))
    saved = None if glacier is None else _saved_state(vars(glacier))
    return {"saved": saved, "state_file": state_file and str(state_file)}


def _saved_state(glacier: Attributes) -> Attributes:
    """What that release's `save_state` would have written."""
    network, parameters, fronts = (
        vars(glacier["network"]),
        vars(glacier["parameters"]),
        glacier["fronts"],
    )
    lines = [vars(line) for line in network["lines"]]
    junctions = np.array([(-1, -1) if each is None else each[:] for each in network["junctions"]])
    saved = {
        "format_version": 1 if "continuity" in parameters else 2,
        "crs": network.get("crs", ""),
        "branch_name": [line["name"] for line in lines],
        "node_count": [line["bed"].size for line in lines],
        "parent": junctions[:, 0],
        "junction": junctions[:, 1],
    }
    for column in (name for name, values in lines[0].items() if isinstance(values, np.ndarray)):
        saved[column] = np.concatenate([line[column] for line in lines])
    for name in ("own_position", "farthest", "speed", "advance_rate", "calving_rate"):
        if name in fronts.dtype.names:
            saved[name] = fronts[name]
    for name in ("first_volume_above_buoyancy", "surface_gain", "frontal_ablation"):
        saved[name] = glacier["state"][name].item()
    for key, series in zip(_FORCINGS, glacier["forcing"], strict=False):
        saved[f"{key}_edges"], saved[f"{key}_values"] = series[:2]
    saved |= {f"parameter_{key}": value for key, value in parameters.items()}
    saved |= {f"clock_{key}": getattr(glacier["clock"], key) for key in _CLOCK}
    return saved | {f"override_{key}": values for key, values in glacier["overrides"].items()}


def _raster_component(old: Attributes) -> Attributes:
    running, is_updated = old.pop("_running"), old.pop("_updated", None)
    if running is None:
        return {"config": None}
    front, clock, grid = vars(running[0]), running[1], vars(running[2])
    ice, options = vars(front["_parameters"]), vars(front["_options"])
    softness = "ice_temperature" if math.isnan(ice["rate_factor"]) else "rate_factor"
    numbers = (
        "yield_strength",
        "bed_strength",
        "sea_level",
        "ice_density",
        "water_density",
        softness,
    )
    config = {key: ice[key] for key in numbers if not math.isnan(ice[key])}
    if ice["friction_coefficient"]:
        config |= {"bed_law": "mohr_coulomb", "friction_coefficient": ice["friction_coefficient"]}
    for key in ("max_calving_rate", "min_thickness", "flotation_tolerance", "smoothing"):
        config[key] = options[key]
    config |= {key: grid[key] for key in ("shape", "spacing", "origin")}
    config |= {
        "gradients": "host" if options["host_gradients"] else "yield_surface",
        "closure": "no_inflow" if options.get("no_inflow") else "given",
    }
    return {
        "config": config,
        "clock": {key: getattr(clock, key) for key in _CLOCK},
        "arrays": front["inputs"] | front["outputs"],
        "updated": bool(front["outputs"]["status"].any()) if is_updated is None else is_updated,
        "whole_bed": front.get("whole_bed", False),
        "warned": list(running[4]) if len(running) > 4 else [],
    }


def _shelfy_stream_component(old: Attributes) -> Attributes:
    if (running := old.pop("_running")) is None:
        return {"config": None}
    config, model, clock, arrays = running[:4]
    stated = {
        key: each for key, each in vars(config).items() if key in config.__pydantic_fields_set__
    }
    stated = {
        key: str(each) if isinstance(each, PurePath) else each for key, each in stated.items()
    }
    return {
        "config": yaml.safe_dump({"format_version": 1} | stated, sort_keys=False),
        "model": model,
        "clock": {key: getattr(clock, key) for key in _CLOCK},
        "inputs": {key: arrays[key] for key in ("calving_rate", "mass_balance", "basal_melt")},
    }


def _shelfy_stream_model(old: Attributes) -> Attributes:
    transport, *_ = map(old.pop, ("_transport", "_geometry", "_motion", "_mesh"))
    names = "domain", "law", "ice", "weakening", "tolerance", "friction", "state"
    state = {name: old.pop(f"_{name}") for name in names}
    # The inflow's thickness was kept at the faces. It counts only in the cells along the edge.
    transport, shape = vars(transport), state["friction"].shape
    cells, is_outside = vars(transport["_grid"])["_sides"], transport["_outside"]
    is_fed = ~is_outside & is_outside[::-1]
    inflow = np.zeros(shape)
    inflow.flat[cells[is_fed]] = np.broadcast_to(transport["_feed"], cells.shape)[is_fed]
    return state | {"inflow_thickness": inflow}


def _domain(old: Attributes) -> Attributes:
    for derived in ("grid", "inside", "depth", "marine", "edge"):
        del old[derived]
    names = "x", "y", "bed", "open_water", "sea_level", "fixed", "fed"
    return {name: old.pop(name) for name in names}


def _dated_fronts(old: Attributes) -> Attributes:
    histories = [(own, np.unique(line.t), line.c) for own, _, _, line in old.pop("_histories")]
    return {"untraced": old.pop("_near"), "histories": histories}


def _calving_law(old: Attributes) -> Attributes:
    return {
        "settings": old.pop("_settings"),
        "summary": old.pop("_summary"),
        "series": {key: series[:2] for key, series in old.pop("_series", {}).items()},
        "unused": old.pop("_unused", True),
    }


_CONVERTERS: dict[str, Callable[[Attributes], Attributes]] = {
    "BmiSermeq": _flowline_component,
    "BmiCalvingFront": _raster_component,
    "BmiShelfyStream": _shelfy_stream_component,
    "Model": _shelfy_stream_model,
    "Domain": _domain,
    "DatedFronts": _dated_fronts,
    "CalvingLaw": _calving_law,
}
