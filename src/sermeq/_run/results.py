"""A run's results as a CF dataset. docs/results.md describes it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._base.errors import InputError
from sermeq._flowline.history import History
from sermeq._flowline.network import COLUMNS, Flowline, Network
from sermeq._flowline.records import Status
from sermeq._io.cf import cf_variable, crs_attribute, time_coordinates
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike
from sermeq._io.netcdf import global_attributes, read_netcdf
from sermeq._run.config import RunConfig
from sermeq._run.start import InitialState

if TYPE_CHECKING:
    import xarray as xr

CONTENT, FORMAT_VERSION = "the results of a run", 1

# name: the record's field, units, long name
FRONTS = {
    "terminus_position": ("position", "m", "distance from the branch's head to its front"),
    "terminus_x": ("x", "m", "x coordinate of the front"),
    "terminus_y": ("y", "m", "y coordinate of the front"),
    "yield_thickness": ("yield_thickness", "m", "yield thickness at the front"),
    "advance_rate": ("advance_rate", "m year-1", "advance of the front, mean over the last step"),
    "calving_rate": ("calving_rate", "m year-1", "ice speed less advance rate"),
    "terminus_speed": ("speed", "m year-1", "ice speed at the front, mean over the last step"),
    "terminus_mass_balance": ("mass_balance", "m year-1", "mass balance at the front, as ice"),
    "melt_rate": ("melt_rate", "m year-1", "melt of the submerged face, with the ocean's"),
}
TOTALS = {
    "volume": ("volume", "m3", "volume of ice"),
    "volume_above_buoyancy": ("volume_above_buoyancy", "m3", "volume of ice above buoyancy"),
    "sea_level_contribution": ("sea_level_contribution", "m", "sea-level rise since the start"),
    "frontal_ablation": ("frontal_ablation", "m3 year-1", "ice lost at fronts in the last step"),
    "surface_gain": ("surface_gain", "m3 year-1", "ice added by mass balance in the last step"),
    "mean_mass_balance": ("mean_mass_balance", "m year-1", "mean mass balance along the trunk"),
}
NODES = {
    "node_branch": ("1", "index of the node's branch"),
    "distance": ("m", "distance from the branch's head"),
    "x": ("m", "x coordinate of the node"),
    "y": ("m", "y coordinate of the node"),
    "width": ("m", "width of the flow"),
}
_GEOMETRY = ("distance", "x", "y", "bed", "width")
_PARAMETERS = {
    "yield_strength": ("yield_strength", "Pa", "yield strength of the ice"),
    "bed_strength": ("bed_strength", "Pa", "strength of the bed, without friction"),
    "ice_temperature": ("ice_temperature", "degC", "temperature of the ice"),
    "sea_level": ("sea_level", "m", "sea level"),
}


def status_variable(dims: str, codes: Any) -> tuple[Any, ...]:
    return cf_variable(
        dims,
        codes.astype(np.int8),
        "",
        "what the front is doing",
        flag_values=np.array(list(Status), np.int8),
        flag_meanings=" ".join(status.name.lower() for status in Status),
    )


def run_contents(config: RunConfig, start: InitialState, history: History) -> NetcdfContents:
    glacier, variables = start.glacier, {}
    for dims, records, table in (
        ("time branch", history.fronts, FRONTS),
        ("time", history.states, TOTALS),
        ("", history.states[0], _PARAMETERS),
    ):
        for name, (field, units, long_name) in table.items():
            variables[name] = cf_variable(dims, records[field], units, long_name)

    bed, thickness = glacier.nodes["bed"], history.thickness
    variables |= {
        "status": status_variable("time branch", history.fronts["status"]),
        "thickness": cf_variable(
            "time node", thickness, "m", "ice thickness", standard_name="land_ice_thickness"
        ),
        "surface": cf_variable(
            "time node", bed + thickness, "m", "ice surface, or the bed where there is no ice"
        ),
        "bed": cf_variable("node", bed, "m", "bed elevation", standard_name="bedrock_altitude"),
        "width": cf_variable("node", glacier.network.column("width"), *NODES["width"]),
        "ice_density": cf_variable("", glacier.parameters.ice_density, "kg m-3", "density of ice"),
    }
    if (counted := glacier.network.columns.get("counted_width")) is not None:
        variables["counted_width"] = cf_variable("node", counted, "m", "width whose ice is counted")
    if not np.isnan(start.surface_misfit):
        variables["surface_misfit"] = cf_variable(
            "",
            start.surface_misfit,
            "m",
            "RMS misfit of the fitted surface on the trunk",
            fitted=config.fitted_key,
        )
    attributes = global_attributes(CONTENT, FORMAT_VERSION, config.name) | {
        "closure": glacier.parameters.closure,
        "config": config.as_yaml(),
    }
    coordinates = time_coordinates(history.states["year"]) | _network_coordinates(glacier.network)
    return NetcdfContents(variables, coordinates, attributes | crs_attribute(glacier.network.crs))


def _network_coordinates(network: Network) -> dict[str, Any]:
    names = [line.name for line in network.lines]
    return {
        "branch": cf_variable("branch", np.arange(len(names), dtype=np.int32), "1", "branch index"),
        "branch_name": cf_variable("branch", names, "", "branch name; the trunk is first"),
        "node_branch": cf_variable("node", node_branches(network), *NODES["node_branch"]),
        **{k: cf_variable("node", network.column(k), *NODES[k]) for k in ("distance", "x", "y")},
    }


def node_branches(network: Network) -> Any:
    sizes = [line.bed.size for line in network.lines]
    return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)


def open_results(results: xr.Dataset | PathLike) -> xr.Dataset:
    """Open a run's results, given the dataset that `run` returned or the file that it wrote."""
    import xarray as xr

    if not isinstance(results, xr.Dataset):
        return read_netcdf(results, {CONTENT: FORMAT_VERSION})
    if not {"time", "branch", "node"} <= set(results.dims):
        raise InputError("the results lack a dimension of time, branch or node; give them whole")
    return results


def flowlines_of(results: xr.Dataset) -> list[Flowline]:
    """The flowlines of a run, or of one glacier of an ensemble. Only the geometry is not NaN."""
    branches, lines = results.node_branch.values, []
    if "branch" in results.dims:
        names = dict(zip(results.branch.values, results.branch_name.values, strict=True))
    else:
        names = {int(branch): int(branch) for branch in branches[branches >= 0]}
    known = {key: results[key].values for key in _GEOMETRY if key in results}
    for branch, name in names.items():
        own = branches == branch
        columns = dict.fromkeys(COLUMNS, np.full(own.sum(), np.nan))
        lines.append(Flowline(str(name), **columns | {k: v[own] for k, v in known.items()}))
    return lines
