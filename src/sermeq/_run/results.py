"""A run's results as a CF dataset. docs/results.md describes it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._base.errors import InputError
from sermeq._base.variables import QUANTITIES, Quantity
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.history import NEGATIVE_ABLATION, History, is_ablation_negative
from sermeq._flowline.network import COLUMNS, Flowline, Network
from sermeq._io.cf import crs_attribute, declared_variable, time_coordinates
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike
from sermeq._io.netcdf import global_attributes, read_netcdf
from sermeq._run.config import RunConfig
from sermeq._run.start import InitialState

if TYPE_CHECKING:
    import xarray as xr

CONTENT, FORMAT_VERSION = "the results of a run", 1

_COORDINATES = ("node_branch", "distance", "x", "y")
_GEOMETRY = ("distance", "x", "y", "bed", "width")


def run_contents(config: RunConfig, start: InitialState, history: History) -> NetcdfContents:
    """Every quantity that has `dims` in the table of variables, and the few that a run may lack."""
    glacier = start.glacier
    variables = {
        key: declared_variable(key, row.dims, _result_values(row, glacier, history))
        for key, row in QUANTITIES.items()
        if row.dims is not None
    }
    if (counted := glacier.network.columns.get("counted_width")) is not None:
        variables["counted_width"] = declared_variable("counted_width", "node", counted)
    if not np.isnan(start.surface_misfit):
        variables["surface_misfit"] = declared_variable(
            "surface_misfit", "", start.surface_misfit, fitted=config.fitted_key
        )
    if is_ablation_negative(history.states["frontal_ablation"], history.states["volume"]):
        variables["frontal_ablation"][2]["comment"] = NEGATIVE_ABLATION
    attributes = global_attributes(CONTENT, FORMAT_VERSION, config.name) | {
        "closure": glacier.parameters.closure,
        "thinning": glacier.parameters.thinning,
        "config": config.as_yaml(),
    }
    names = [line.name for line in glacier.network.lines]
    coordinates = time_coordinates(history.states["year"]) | {
        "branch": declared_variable("branch", "branch", np.arange(len(names), dtype=np.int32)),
        "branch_name": declared_variable("branch_name", "branch", names),
        **{key: variables.pop(key) for key in _COORDINATES},
    }
    return NetcdfContents(variables, coordinates, attributes | crs_attribute(glacier.network.crs))


def _result_values(row: Quantity, glacier: Glacier, history: History) -> Any:
    record, field = row.record.split(".")
    if row.key == "node_branch":
        return node_branches(glacier.network)
    if record == "network":
        return glacier.network.column(field)
    if record == "fronts":
        return history.fronts[field]
    if record == "state":
        return history.states[field] if row.dims else history.states[field][0]
    if row.dims == "node":
        return glacier.nodes[field]
    if field == "surface":
        return glacier.nodes["bed"] + history.thickness
    return getattr(history, field)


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


def flowlines_in_results(results: xr.Dataset) -> list[Flowline]:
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
