"""A historical ensemble as a CF dataset. docs/ssa.md describes it."""

from typing import Any

import numpy as np
import xarray as xr

from sermeq._base.arrays import Floats
from sermeq._base.variables import RANGES
from sermeq._ensemble import probabilistic
from sermeq._io.cf import cf_variable, map_coordinates, time_coordinates
from sermeq._io.netcdf import global_attributes
from sermeq._jobs.checkpoints import Arrays
from sermeq.ssa._ensemble_config import HistoricalConfig
from sermeq.ssa._ensemble_inputs import ObservedMaps
from sermeq.ssa._file import projection_variable
from sermeq.ssa._numerics.history import HistoricalInputs
from sermeq.ssa._outlet import Outlet

CONTENT, FORMAT_VERSION = "a historical ensemble", 1

_GIGATONNE = 1e12  # kg
_RATES = {
    "discharge": "ice carried through the fronts",
    "surface_gain": "ice added by mass balance",
    "inflow": "ice gained through the edge of the domain",
    "front_gain": "ice gained as the fronts advance",
}
_CHANGES = {
    "mass_change": "change in the mass of ice",
    "mass_change_above_buoyancy": "change in the mass of ice above buoyancy",
}
_SCORES = {
    "bias": (probabilistic.bias, "bias of the ensemble's mean"),
    "mae": (probabilistic.absolute_error, "absolute error of the ensemble's mean"),
    "crps": (probabilistic.crps, "continuous ranked probability score"),
}


def ensemble_dataset(
    config: HistoricalConfig,
    outlet: Outlet,
    inputs: HistoricalInputs,
    observed: dict[str, ObservedMaps],
    draws: dict[str, Floats],
    members: list[Arrays],
) -> xr.Dataset:
    def stack_members(kind: str, name: str, shape: tuple[int, ...]) -> Floats:
        absent = np.full(shape, np.nan)
        return np.array([member.get(f"{kind} {name}", absent) for member in members])

    variables, kinds = projection_variable(outlet.crs), config.kinds
    mapping = {"grid_mapping": "crs"} if variables else {}
    for table, units, when in (
        (_RATES, "Gt year-1", "in the last step"),
        (_CHANGES, "Gt", "since the start"),
    ):
        for name, long_name in table.items():
            volumes = np.array([stack_members(kind, name, inputs.years.shape) for kind in kinds])
            masses = volumes.transpose(2, 0, 1) * config.ice_density / _GIGATONNE
            variables[name] = cf_variable("time kind member", masses, units, f"{long_name} {when}")

    change = [
        _mean_of_finite(stack_members(kind, "thickness_change", inputs.thickness.shape))
        for kind in kinds
    ]
    long_name = "ensemble's mean change in thickness, from start to end"
    variables["thickness_change"] = cf_variable("kind y x", change, "m", long_name, **mapping)
    for field, (years, maps) in observed.items():
        for name, (score, long_name) in _SCORES.items():
            variables[f"{field}_{name}"] = cf_variable(
                "kind y x",
                [
                    _mean_of_finite(score(stack_members(kind, field, maps.shape), maps))
                    for kind in kinds
                ],
                RANGES[field].units,
                f"{field}: {long_name}, mean over the observed years",
                observed_years=years.astype(np.int32),
                **mapping,
            )
    for key, values in draws.items():
        variables[key] = cf_variable("member", values, RANGES[key].units or "1", f"drawn {key}")
    coordinates = {
        # CF allows an axis of names only as characters.
        "kind": cf_variable("kind", kinds, "", "kind of friction"),
        "member": cf_variable(
            "member", np.arange(len(members), dtype=np.int32), "1", "member index"
        ),
    }
    return xr.Dataset(
        variables | _status_variables(kinds, members),
        time_coordinates(inputs.years)
        | coordinates
        | map_coordinates(inputs.domain.x, inputs.domain.y),
        global_attributes(CONTENT, FORMAT_VERSION, config.name) | {"config": config.as_yaml()},
    )


def _status_variables(kinds: list[str], members: list[Arrays]) -> dict[str, Any]:
    failures = [
        [str(member.get(f"{kind} failure", member.get("failure", ""))) for member in members]
        for kind in kinds
    ]
    converged = np.array([member.get("converged", False) for member in members], np.int8)
    return {
        "failure": cf_variable(
            "kind member", failures, "", "why a run failed; blank if it did not"
        ),
        "converged": cf_variable("member", converged, "1", "whether the inversion converged"),
    }


def _mean_of_finite(stack: Floats) -> Floats:
    """The mean along the first axis, leaving out NaN."""
    return probabilistic.bias(stack, 0.0)
