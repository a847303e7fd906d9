"""From fronts to yearly retreat masks on an ice-sheet model's grid."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sermeq._base.arrays import Floats, as_float
from sermeq._base.errors import InputError, error_context
from sermeq._base.progress import progress_bar
from sermeq._io.calendar import new_years
from sermeq._io.files import PathLike, locks_output
from sermeq._io.in_memory import save_containers
from sermeq._io.netcdf import open_dataset, require_replaceable
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.settings import Source, parse_choice
from sermeq._jobs.resources import within_memory
from sermeq._physics.constants import ICE_DENSITY
from sermeq.hosts._footprint import CombinedRetreat, Footprint, retreat_footprint
from sermeq.hosts._mask_file import HOSTS, MaskFormat, mask_format, write_masks
from sermeq.hosts._mask_grid import IceSheetModel, read_extent, read_model, target_projections

if TYPE_CHECKING:
    import xarray as xr

    from sermeq.hosts._mask_fronts import OutletRetreat

_MAX_LISTED = 10
_BYTES, _BYTES_WITH_ICE = 8, 20  # for each cell at the peak, as measured
_CHECK_CRS = "are both in the same projection? If not, state crs in the run's config"


@locks_output
def mask(
    results: xr.Dataset | PathLike | Iterable[xr.Dataset | PathLike],
    grid: Source | xr.Dataset,
    output: PathLike,
    *,
    host: str | None = None,
    glacier: str | int | None = None,
    scenario: str | None = None,
    member: int | None = None,
    quantile: float | None = None,
    extent: PathLike | xr.Dataset | xr.DataArray | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Write yearly masks that take the ice from each fjord seaward of its front.

    Args:
        results: What `run` or `ensemble` returned or wrote, or a hindcast's folder: one, or
            several.
        grid: The model's netCDF file or its data, or a config of `BmiCalvingFront` as a file or a
            dict.
        output: The netCDF file to write.
        host: "pism", "cism", "ismip6" or "issm", for the names, sense and times that it reads. With
            none, a mask is the share of each cell in which ice may remain.
        glacier: The id or name of one glacier of an ensemble or a hindcast, to take alone.
        scenario: Its name, if an ensemble has several.
        member: The member of an ensemble, counted from 0.
        quantile: In place of `member`, the share, from 0 to 1, of an ensemble's members whose
            fronts lie further inland. So 0.05 is a far retreat.
        extent: A netCDF file or a map in memory with a fixed mask of your own, on the same grid.
            It runs from 0 to 1, and no mask allows ice where it does not.
        progress: Whether a long job shows a progress bar.

    Returns:
        The file, opened lazily.

    Raises:
        InputError: An input is wrong, or no fjord lies on the grid.

    Example:
        >>> results = sermeq.run(sermeq.examples("demo") / "helheim_bound.yaml")
        >>> grid = {"shape": [60, 80], "spacing": 1000, "origin": [-2600e3, 250e3]}
        >>> with sermeq.mask(results, grid, "masks.nc") as masks:
        ...     print(masks.sftgif.shape)
        (9, 60, 80)
    """
    import xarray as xr

    from sermeq.hosts._mask_fronts import EnsembleSelection, read_outlets

    runs = [results] if isinstance(results, xr.Dataset | str | os.PathLike) else list(results)
    if not runs:
        raise InputError("no results were given; name the file of at least one run")
    with error_context("host"):
        host = None if host is None else parse_choice(host, HOSTS)
    if quantile is not None and not isinstance(quantile, int | float):
        quantile = as_float(quantile)
    selection = EnsembleSelection(scenario, member, quantile, glacier)
    extent = save_containers(extent, "extent")
    files = [Path(file) for file in (grid, extent, *runs) if isinstance(file, str | os.PathLike)]
    model = read_model(grid, host)
    require_replaceable(Path(output), [*files, *(model.file.files if model.file else ())])
    cells = model.grid.x.size * model.grid.y.size
    size = cells * (_BYTES_WITH_ICE if host and model.file else _BYTES)
    with within_memory(size, "give a part of the grid, or a coarser one"):
        form, ice = mask_format(host, model), model.ice() if host else None
        if form.starts_from_host_ice and ice is None:
            hint = "give a file with the model's sftgif or thickness"
            note_assumption(
                model.name, f"shows no ice, so every cell starts full, the sea too; {hint}"
            )

        allowed = None if extent is None else read_extent(Path(str(extent)), model)

        outlets = read_outlets(runs, selection, progress)
        years = new_years(min(o.years[0] for o in outlets), max(o.years[-1] for o in outlets))
        footprints = _footprints(outlets, years, model, bool(host), progress)
        starts = [int(np.isfinite(each.fronts_at(years)[:, 0]).argmax()) for each in outlets]
        attributes: dict[str, str | float] = {**selection.as_attributes()}
        if host:
            footprints = _spare_dry_land(footprints, starts, model)
            attributes |= {"host": host} | _report_first_loss(footprints, starts, model, form)
        masks = _yearly_masks(CombinedRetreat(footprints), model, form, ice)
        if allowed is not None:
            masks = (np.minimum(each, allowed) for each in masks)
        shown = progress_bar(masks, "year", progress, years.size)
        write_masks(Path(output), model, form, years, shown, attributes)
    return open_dataset(output)


def _footprints(
    outlets: list[OutletRetreat], years: Floats, model: IceSheetModel, coarse: bool, progress: bool
) -> list[Footprint]:
    """Each outlet's footprint on the model's grid. Warns of outlets that lie off it."""
    starts = [(outlet.source, outlet.projection) for outlet in outlets]
    ends = target_projections(model, starts)[1]
    footprints, missed = [], []
    for outlet in progress_bar(outlets, "glacier", progress):
        with error_context(outlet.name):
            lines = outlet.lines_in(ends[outlet.source, outlet.projection])
        fronts = outlet.fronts_at(years)
        footprints.append(
            retreat_footprint(lines, fronts, model.grid.x, model.grid.y, coarse=coarse)
        )
        if not footprints[-1].cells.size:
            missed.append(outlet.name)
    if len(missed) == len(outlets):
        raise InputError(f"{model.name}: no fjord lies on this grid; {_CHECK_CRS}")
    if missed:
        others = f" and {len(missed) - _MAX_LISTED} more" if len(missed) > _MAX_LISTED else ""
        listed = ", ".join(missed[:_MAX_LISTED]) + others
        warnings.warn(f"{listed}: off the grid, and so left out of the masks", stacklevel=3)
    return footprints


def _spare_dry_land(
    footprints: list[Footprint], starts: list[int], model: IceSheetModel
) -> list[Footprint]:
    """Leave the model's dry land out of the first fjords, whose flowlines' widths overlap it."""
    cells = np.unique(np.concatenate([each.cells for each in footprints]))
    if (bed := model.heights("bed", cells)) is None:
        return footprints
    return [
        each.sparing(bed[cells.searchsorted(each.cells)] >= 0, start)
        for each, start in zip(footprints, starts, strict=True)
    ]


def _report_first_loss(
    footprints: list[Footprint], starts: list[int], model: IceSheetModel, form: MaskFormat
) -> dict[str, float]:
    """Say how much of the model's ice lies seaward of the first fronts. Returns that, by name."""
    retreat = CombinedRetreat(footprints)
    if (thickness := model.heights("thickness", retreat.cells)) is None:
        return {}
    first_mask = np.full(retreat.cells.size, np.inf)  # that in which each cell is a first fjord
    for each, start in zip(footprints, starts, strict=True):
        places = retreat.cells.searchsorted(each.cells[each.first_shares(start) > 0])
        first_mask[places] = np.minimum(first_mask[places], start)
    shares = retreat.whole_cells() if form.whole_cells else retreat.shares()
    removed = sum(
        np.nansum((lost * thickness.clip(0))[first_mask == time])
        for time, lost in zip(range(max(starts) + 1), shares, strict=False)
    )
    area = abs(np.diff(model.grid.x)[0] * np.diff(model.grid.y)[0])
    if not (gigatonnes := float(removed * area * ICE_DENSITY / 1e12)):
        return {}
    cause = f"{gigatonnes:.3g} Gt of its ice lies seaward of the first fronts"
    note_read(model.name, f"{cause}, and the masks clear that before any retreat")
    return {"initial_loss_gt": gigatonnes}


def _yearly_masks(
    retreat: CombinedRetreat, model: IceSheetModel, form: MaskFormat, ice: Floats | None
) -> Iterator[Floats]:
    """The share of each cell in which ice may remain, in one raster that is used again."""
    raster = np.ones((model.grid.y.size, model.grid.x.size), np.float32)
    if form.starts_from_host_ice and ice is not None:
        raster[:] = ice
    own, taken = raster.flat[retreat.cells], np.zeros(retreat.cells.size, bool)
    for time, lost in enumerate(retreat.whole_cells() if form.whole_cells else retreat.shares()):
        if time == 0:  # The model's ice may lack the first fjord already, which is not lost twice.
            most = np.minimum(own + lost, 1)
            first = most - lost
        raster.flat[retreat.cells] = (most - lost).clip(0, own)
        taken |= lost > 0
        yield raster  # type: ignore[misc]
    last = raster.flat[retreat.cells]
    left, emptied = (first - last).sum(), ((first > 0) & (last == 0)).sum()
    if form.starts_from_host_ice and not form.whole_cells and left - emptied > max(left / 2, 1):
        warnings.warn(
            f"the retreat covers {left:.1f} cells, but empties only {emptied}; for a model that "
            "keeps any cell above 0, as ISSM does, give the host issm",
            stacklevel=2,
        )
    if not taken.any():
        cause = "no front leaves half a cell" if form.whole_cells else "no front leaves any ground"
        warnings.warn(f"the masks clear nothing: {cause} on this grid", stacklevel=2)
    elif ice is not None and not ice.flat[retreat.cells[taken]].any():
        cause = f"{model.name} has none where the fronts retreat"
        warnings.warn(f"the masks clear no ice: {cause}; {_CHECK_CRS}", stacklevel=2)
