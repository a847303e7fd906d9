"""An ensemble's results as a CF file, written a glacier at a time. docs/ensemble.md lists them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.limits import ABOVE_FREEZING
from sermeq._base.variables import RANGES
from sermeq._ensemble.probabilistic import quantiles
from sermeq._io.cf import cf_variable
from sermeq._io.files import PathLike
from sermeq._io.netcdf import (
    CHUNK_VALUES,
    NetcdfWriter,
    is_netcdf,
    open_dataset,
    open_netcdf,
    require_content,
)
from sermeq._run.results import FRONTS, NODES, TOTALS, status_variable

if TYPE_CHECKING:
    import xarray as xr

CONTENT, FORMAT_VERSION = "the results of an ensemble", 1
REST = "rest"  # the last of the inputs
OVER_FIT = "_over_fit"  # ends the name of a draw that multiplies the fitted strength
TRIBUTARIES = "tributary_position"
# What a file's comment says of its members.
CENTRAL_RUN = "The central run: every input at its centre, with no bed errors"
BED_ERRORS_COMMENT = (
    "Bed errors raise sills that hold fronts back, so quote the central run, not the median"
)

_UNLIMITED_DIMS = {
    "tributary": 1,
    "node": 512,
}  # to fit the largest glacier, in chunks of this size
_DIM_ORDER = (
    *("time", "glacier", "group", "scenario", "member", "quantile", "branch"),
    *("reference", "input", *_UNLIMITED_DIMS),
)
_SMALL = 100e6  # bytes

# name: units, long name
_VARIABLES = {name: entry[1:] for name, entry in (FRONTS | TOTALS).items()} | {
    **NODES,
    "crs": ("", "projection of x and y"),
    TRIBUTARIES: ("m", "distance from the tributary's head to its front"),
    "total_volume_above_buoyancy": ("m3", "volume above buoyancy of all glaciers"),
    "total_sea_level_contribution": ("m", "sea-level rise from all glaciers since the start"),
    "central_sea_level_contribution": ("m", "sea-level rise since the start, in the central run"),
    "total_central_sea_level_contribution": ("m", "rise from all glaciers, in the central run"),
    "group_central_sea_level_contribution": ("m", "rise from the group, in the central run"),
    "mean_terminus_change": ("m", "mean advance of all trunks' fronts since the start"),
    "share_on_land": ("1", "share of the glaciers whose trunk's front has reached land"),
    "group_sea_level_contribution": ("m", "sea-level rise from the group since the start"),
    "group_terminus_change": ("m", "mean advance of the group's trunks' fronts since the start"),
    "group_share_on_land": ("1", "share of the group whose trunk's front has reached land"),
    "glacier_group": ("", "the glacier's group; empty if it has none"),
    "reference_change": ("m", "advance of the group's fronts since the start, in the reference"),
    "reference_change_to_shore": ("m", "its mean, if each front stopped at its shore"),
    "distance_to_shore": ("m", "distance inland from the trunk's first front to land"),
    "year_on_land": ("1", "year by which the trunk's front reached land"),
    "year_at_head": ("1", "year by which the trunk's front reached the head of its data"),
    "year_at_end": ("1", "year by which the trunk's front reached the seaward end of its data"),
    "year_at_tributary_head": ("1", "year by which a tributary's front reached its head"),
    "year_held_back": ("1", "year by which net melt held the trunk's front back"),
    "variance_share": ("1", "share of the variance of the last sea-level contribution"),
    "terminus_variance_share": ("1", "share of the variance of the trunk's last front"),
    "total_variance_share": ("1", "share of the variance of the last total contribution"),
    "fitted_strength": ("Pa", "strength of the ice, or of the bed, that best matches the surface"),
    "lacks_runoff": ("1", "1 if the table of runoff lacks the glacier, which then takes none"),
    "fronts_scored": ("1", "number of observed fronts that were scored"),
    "bias": ("m", "mean of the members' fronts less the observed one"),
    "mae": ("m", "mean absolute error of the mean of the members' fronts"),
    "crps": ("m", "continuous ranked probability score of the front"),
    "coverage": ("1", "share of observed fronts within the central 95 % of members"),
    "observed_rate": ("m year-1", "trend of the observed fronts; retreat is negative"),
    "fast_rate": ("m year-1", "trend that the fastest-retreating 5 % of members reach"),
    "overshoot": ("m year-1", "observed_rate less fast_rate"),
    "glaciers_judged": ("1", "number of glaciers with more than two observed fronts"),
    "bound_fraction": ("1", "share of those glaciers whose overshoot is not negative"),
    "median_overshoot": ("m year-1", "median of the glaciers' overshoots"),
    "failure": ("", "why the glacier has no results; empty if it has"),
}
for _name in ("bias", "mae", "crps", "coverage"):
    _VARIABLES[f"overall_{_name}"] = _VARIABLES[_name][0], f"{_VARIABLES[_name][1]}, over all"


def describe_draw(draw: str) -> tuple[str, str]:
    """The units and the long name of a drawn key."""
    units = "" if draw.endswith(OVER_FIT) else RANGES[draw].units
    return ("K" if units == ABOVE_FREEZING else units or "1"), f"{draw.replace('_', ' ')}, as drawn"


class EnsembleWriter:
    """Fills a file's variables piece by piece. A dimension that the file lacks is left out."""

    def __init__(self, file: NetcdfWriter) -> None:
        self._file = file

    def put(
        self,
        name: str,
        dims: str,
        values: ArrayLike,
        at: Mapping[str, int],
        description: tuple[str, str] | None = None,
    ) -> None:
        """Write `values`, whose dimensions are `dims`, `at` one index of each other dimension."""
        values, own = np.asarray(values), dims.split()
        if name not in self._file.dims:
            sizes = dict.fromkeys(_UNLIMITED_DIMS, 0) | self._file.sizes
            held = {d: sizes[d] for d in _DIM_ORDER if (d in own or d in at) and d in sizes}
            self._create(name, held, values, description)
        spans = {dim: slice(0, size) for dim, size in zip(own, values.shape, strict=True)}
        index = tuple({**spans, **at}[dim] for dim in self._file.dims[name])
        values = values.transpose([own.index(dim) for dim in _DIM_ORDER if dim in own])
        self._file.put(name, index, values.item() if values.dtype.kind == "U" else values)

    def _create(
        self, name: str, dims: dict[str, int], values: Any, description: tuple[str, str] | None
    ) -> None:
        kind, storage = {"f": "f8", "i": "f8", "U": str}[values.dtype.kind], dict[str, Any]()
        kind = "f4" if name == TRIBUTARIES else kind
        if name == "status":
            kind, attributes = "i1", status_variable("", np.zeros(()))[2]
        else:
            attributes = cf_variable("", 0, *(description or _VARIABLES[name]))[2]
        if "time" in dims or "node" in dims:
            members = max(CHUNK_VALUES // (dims.get("time", 1) * dims.get("branch", 1)), 1)
            most = {
                "glacier": 1,
                "group": 1,
                "scenario": 1,
                "member": members,
                "time": CHUNK_VALUES,
            }
            chunks = [
                _UNLIMITED_DIMS.get(dim) or min(n, most.get(dim, n)) for dim, n in dims.items()
            ]
            storage = {"chunksizes": chunks, "chunk_cache": 8 * CHUNK_VALUES}
        labels = {"time": "year", "glacier": "glacier_name", "branch": "branch_name"}
        if coordinates := " ".join(label for dim, label in labels.items() if dim in dims):
            attributes["coordinates"] = coordinates
        fill = np.nan if kind in ("f4", "f8") else None
        self._file.add(name, kind, dims, attributes, fill, **storage)


def is_ensemble(results: xr.Dataset | PathLike) -> bool:
    import xarray as xr

    if isinstance(results, xr.Dataset):
        return results.attrs.get("sermeq_content") == CONTENT
    if is_netcdf(Path(results)):
        with suppress(InputError), open_netcdf(results) as file:
            return getattr(file, "sermeq_content", "") == CONTENT
    return False


def member_quantiles(values: xr.DataArray, wanted: Sequence[float]) -> tuple[list[float], Floats]:
    """The wanted levels and quantiles over members, or those that the results kept instead."""
    if "quantile" in values.dims:
        return values["quantile"].values.tolist(), values.transpose("quantile", ...).values
    return list(wanted), quantiles(values.values, wanted, values.dims.index("member"))


def open_ensemble(path: PathLike, *, whole: bool = False) -> xr.Dataset:
    """Open an ensemble's results. A large file is read lazily, unless `whole` is set."""
    import xarray as xr

    seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    results = open_dataset(path, decode_times=seconds, cache=False)
    try:
        require_content(results, {CONTENT: FORMAT_VERSION})
    except InputError:
        results.close()
        raise
    if whole or results.nbytes < _SMALL:
        results.load().close()
    return results
