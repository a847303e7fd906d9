"""The outlets run alone, with their yearly losses in a file. docs/outlets.md describes it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import error_context
from sermeq._base.progress import progress_bar
from sermeq._io.calendar import new_years, years_to_cf_times
from sermeq._io.cf import cf_variable, declared_variable
from sermeq._io.contents import NetcdfContents
from sermeq._io.files import PathLike, locks_output
from sermeq._io.netcdf import create_netcdf, global_attributes, open_dataset, require_content
from sermeq._io.notes import format_notes, relay_notes
from sermeq._io.settings import Source, parse_choice
from sermeq._outlets import model
from sermeq._outlets.config import OutletsConfig
from sermeq._outlets.start import start_outlets
from sermeq._outlets.state import write_group
from sermeq.hosts._mask_file import MaskFormat, mask_format, pism_options, raster_frame
from sermeq.hosts._mask_grid import IceSheetModel

if TYPE_CHECKING:
    import xarray as xr

CONTENT, FORMAT_VERSION = "the losses of many outlets", 1

_SINK, _NO_WARMING = "climatic_mass_balance_anomaly", "ice_surface_temp_anomaly"  # PISM's names
_DIMS = dict.fromkeys(model.RASTER_OUTPUTS, "time y x")
_DIMS |= dict.fromkeys((*model.TOTALS[:-1], *model.TOTAL_RATES), "time")
_DIMS |= {f"outlet_{key}": "time outlet" for key in (*model.OF_TRUNKS, *model.OF_OUTLETS)}


@locks_output
def outlets(
    config: Source,
    output: PathLike,
    *,
    host: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Run many outlets as `BmiOutlets` does, and write each year's losses on the host's grid.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: The netCDF file to write.
        host: "pism", to add the losses as PISM reads a sink, and to count time as it does.
        overrides: Keys that take the place of the config's. None removes one.
        progress: Whether a long run shows a progress bar.

    Returns:
        The file, opened lazily. An outlet that cannot run gives a warning, and is left out.

    Raises:
        InputError: The config, or a file that it names, is wrong, or no outlet can run.

    Example:
        >>> with sermeq.outlets(sermeq.examples("demo") / "outlets.yaml", "losses.nc") as losses:
        ...     print(losses.thinning_loss_rate.shape)
        (8, 8, 10)
    """
    with error_context("host"):
        host = None if host is None else parse_choice(host, ["pism"])
    with relay_notes() as notes:
        settings = OutletsConfig.read(config, overrides)
        group, grid = start_outlets(settings, Path(output))
        form = mask_format(host, grid)
    with error_context(settings.place):
        group.require_forcing(group.clock.end)

    years = new_years(*group.clock.period)
    attributes = global_attributes(CONTENT, FORMAT_VERSION, settings.name)
    attributes |= {"config": settings.as_yaml(), "inputs": format_notes(notes)}
    if host:
        attributes["comment"] = (
            "Add this file to PISM's surface model, as in -surface given,anomaly "
            f"-surface.anomaly.file FILE, with {pism_options(form)}"
        )
    frame = _frame(group, grid, form, years, attributes)
    seconds = np.diff(years_to_cf_times(years, "seconds since 0001-01-01", form.calendar))
    with create_netcdf(frame, output) as file:
        described = {key: _describe(key, dims, grid) for key, dims in _DIMS.items()}
        described |= _pism_variables(grid) if host else {}
        for key, (dims, blank, own) in described.items():
            sizes = {dim: file.sizes[dim] for dim in dims}
            file.add(key, blank.dtype, sizes, own, zlib="x" in dims, complevel=1)

        periods = list(pairwise(years))
        for index, (start, end) in enumerate(progress_bar(periods, "year", progress)):
            elapsed = min(end - group.clock.start_year, group.clock.end)
            group.advance(list(group.clock.steps_until(elapsed)))
            fields = group.outputs
            if host:  # The mass of each year is kept, however long the host's calendar makes it.
                loss = (fields["retreat_loss_rate"] + fields["thinning_loss_rate"]) * (end - start)
                sink = -loss * group.ice_density / seconds[index]
                fields = fields | {_SINK: sink, _NO_WARMING: np.zeros(sink.size)}
            for key, (dims, *_) in described.items():
                file.put(key, index, fields[key].reshape([file.sizes[dim] for dim in dims[1:]]))
    if settings.save_state:
        write_group(group, settings.save_state)
    return open_dataset(output)


def open_losses(losses: xr.Dataset | PathLike) -> AbstractContextManager[xr.Dataset]:
    """What `outlets` returned, which stays open, or else the file that it wrote."""
    if not isinstance(losses, str | os.PathLike):
        return nullcontext(losses)
    with error_context(losses):
        dataset = open_dataset(losses)
        require_content(dataset, {CONTENT: FORMAT_VERSION})
    return dataset


def _frame(
    group: model.OutletGroup,
    grid: IceSheetModel,
    form: MaskFormat,
    years: Floats,
    attributes: Mapping[str, str],
) -> NetcdfContents:
    """All but the outputs. A record is dated by the end of its year, when its state holds."""
    variables, coordinates = raster_frame(grid, form, years, slice(1, None))
    ids, names = ([getattr(each, key) for each in group.outlets] for key in ("id", "name"))
    coordinates |= {
        "year": declared_variable("year", "time", years[1:]),
        "outlet_id": cf_variable("outlet", ids, "", "glacier id"),
        "outlet_name": cf_variable("outlet", names, "", "glacier name"),
    }
    thinning = [each.glacier.parameters.thinning for each in group.outlets]
    variables |= {
        "start_year": cf_variable("", years[0], "1", "calendar year in which the run starts"),
        "ice_density": declared_variable("ice_density", "", group.ice_density),
    }
    attributes = {**attributes, "thinning": " and ".join(sorted(set(thinning)))}
    return NetcdfContents(variables, coordinates, attributes)


def _describe(key: str, dims: str, grid: IceSheetModel) -> tuple[Any, ...]:
    """A variable with no values yet."""
    more = {"cell_methods": "time: mean"} if key in model.MEAN_RATES else {}
    if key == "thinning_volume_rate":
        more["long_name"] = "ice lost to thinning"
    if "x" in dims and grid.grid.mapping:
        more["grid_mapping"] = "crs"
    return declared_variable(key.removeprefix("outlet_"), dims, 0.0, **more)


def _pism_variables(grid: IceSheetModel) -> dict[str, tuple[Any, ...]]:
    mapped = {"grid_mapping": "crs"} if grid.grid.mapping else {}
    sink = "the outlets' loss of ice, as an anomaly of the surface mass balance"
    warming = "no anomaly of temperature, which PISM needs beside that of the mass balance"
    return {
        _SINK: cf_variable("time y x", 0.0, "kg m-2 s-1", sink, **mapped),
        _NO_WARMING: cf_variable(
            "time y x", 0.0, "K", warming, units_metadata="temperature: difference", **mapped
        ),
    }
