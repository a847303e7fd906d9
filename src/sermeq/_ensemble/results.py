"""An ensemble's results as a CF file, written a glacier at a time. docs/ensemble.md lists them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.glacier_names import KnownAs, require_glacier
from sermeq._base.limits import ABOVE_FREEZING
from sermeq._base.variables import QUANTITIES, RANGES
from sermeq._ensemble.probabilistic import quantiles
from sermeq._io.cf import cf_variable, declared_variable
from sermeq._io.files import PathLike
from sermeq._io.netcdf import (
    CHUNK_VALUES,
    NetcdfWriter,
    content_of,
    open_dataset,
    require_content,
)

if TYPE_CHECKING:
    import xarray as xr

CONTENT, FORMAT_VERSION = "the results of an ensemble", 1
REST = "rest"  # the last of the inputs
ALIAS_SEPARATOR = "; "  # between a glacier's other names
OVER_FIT = "_over_fit"  # ends the name of a draw that multiplies the fitted strength
TRIBUTARIES = "tributary_position"
RISE, COMMITTED = "sea_level_contribution", "committed_sea_level_contribution"
# What a file's comment says of its members.
CENTRAL_RUN = "The central run: every input at its centre, with no bed errors"
BED_ERRORS_COMMENT = "Each member has its own bed errors, and the central run has none"
ON_LAND_WARNING = "Bed errors put"  # begins the comment instead, if they put fronts on land

# These grow to fit the largest glacier, in chunks of this size.
_UNLIMITED_DIMS = {"tributary": 1, "node": 512, "observation": 64}
_DIM_ORDER = (
    *("time", "glacier", "group", "scenario", "member", "quantile", "branch"),
    *("reference", "input", *_UNLIMITED_DIMS),
)
_SMALL = 100e6  # bytes


def describe_draw(draw: str) -> tuple[str, str]:
    """The units and the long name of a drawn key."""
    units = "" if draw.endswith(OVER_FIT) else RANGES[draw].units
    return ("K" if units == ABOVE_FREEZING else units or "1"), f"{draw.replace('_', ' ')}, as drawn"


def _attributes(name: str, description: tuple[str, str] | None) -> dict[str, Any]:
    """A variable's attributes: from its units and long name, or else the table of variables."""
    if name.startswith("overall_"):
        score = QUANTITIES[name.removeprefix("overall_")]
        description = score.units, f"{score.long_name}, over all"
    variable = cf_variable("", 0, *description) if description else declared_variable(name, "", 0)
    return dict(variable[2])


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

    def set_comment(self, text: str) -> None:
        self._file.attributes["comment"] = text

    def _create(
        self, name: str, dims: dict[str, int], values: Any, description: tuple[str, str] | None
    ) -> None:
        kind, storage = {"f": "f8", "i": "f8", "U": str}[values.dtype.kind], dict[str, Any]()
        kind = "f4" if name == TRIBUTARIES else kind
        kind = "i1" if name == "status" else kind
        attributes = _attributes(name, description)
        if dims.keys() & {"time", *_UNLIMITED_DIMS}:
            members = max(CHUNK_VALUES // (dims.get("time", 1) * dims.get("branch", 1)), 1)
            most = {"glacier": 1, "group": 1, "scenario": 1, "member": members}
            most["time"] = CHUNK_VALUES
            chunks = [_UNLIMITED_DIMS.get(d) or min(n, most.get(d, n)) for d, n in dims.items()]
            storage = {"chunksizes": chunks, "chunk_cache": 8 * CHUNK_VALUES}
        fill = np.nan if kind in ("f4", "f8") else None
        self._file.add(name, kind, dims, attributes, fill, **storage)


def on_land_warning(results: xr.Dataset) -> str:
    """How many fronts the bed's errors put on land at the start, if they put any there."""
    comment = str(results.attrs.get("comment", ""))
    return comment if comment.startswith(ON_LAND_WARNING) else ""


def is_ensemble(results: xr.Dataset | PathLike) -> bool:
    return content_of(results) == CONTENT


def member_quantiles(values: xr.DataArray, wanted: Sequence[float]) -> tuple[list[float], Floats]:
    """The wanted levels and quantiles over members, or those that the results kept instead."""
    if "quantile" in values.dims:
        return values["quantile"].values.tolist(), values.transpose("quantile", ...).values
    return list(wanted), quantiles(values.values, wanted, values.dims.index("member"))


def open_ensemble(path: PathLike, *, whole: bool = False) -> xr.Dataset:
    """Open an ensemble's results. A large file is read lazily, unless `whole` is set."""
    import xarray as xr

    seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    most = np.inf if whole else _SMALL
    results = open_dataset(path, max_bytes=most, decode_times=seconds, cache=False)
    require_content(results, {CONTENT: FORMAT_VERSION})
    return results


def select_glacier(results: xr.Dataset, glacier: str | int | None) -> xr.Dataset:
    """The results of the glacier with this id or name. With none, all the results."""
    if glacier is None:
        return results
    if "glacier" not in results.dims:
        raise InputError("glacier: these results are of one glacier; leave it out")
    ids = results.glacier.values.tolist()
    labels = (  # An older file has only the first.
        results[key].values.tolist() if key in results else [""] * len(ids)
        for key in ("glacier_name", "glacier_aliases", "glacier_place")
    )
    known = {
        each: KnownAs.of([name, *aliases.split(ALIAS_SEPARATOR)], place)
        for each, name, aliases, place in zip(ids, *labels, strict=True)
    }
    with error_context("glacier"):
        own = results.sel(glacier=require_glacier(glacier, known))
    if own.failure.item():
        raise InputError(f"glacier: {glacier} has no results: {own.failure.item()}")
    return own
