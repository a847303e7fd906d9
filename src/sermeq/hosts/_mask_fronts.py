"""The flowlines and fronts that masks are made from: of runs, or of one path in an ensemble."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.glacier_names import require_glacier
from sermeq._base.numerals import as_text
from sermeq._base.progress import progress_bar
from sermeq._ensemble.commands import choose_one, failure_reasons
from sermeq._ensemble.distributions import whole_number
from sermeq._ensemble.results import (
    TRIBUTARIES,
    is_ensemble,
    member_quantiles,
    open_ensemble,
    select_glacier,
)
from sermeq._flowline.network import Flowline
from sermeq._hindcast.traced import read_traced
from sermeq._io.files import PathLike
from sermeq._io.maps.projection import Projection, transform
from sermeq._io.notes import capture_notes
from sermeq._run.commands import run
from sermeq._run.results import flowlines_in_results, open_results

if TYPE_CHECKING:
    import xarray as xr

_YEAR_TOLERANCE = 1e-6  # years


class EnsembleSelection(NamedTuple):
    """The scenario, and the member or quantile, that select one retreat history of an ensemble."""

    scenario: str | None
    member: int | None
    quantile: float | None
    glacier: str | int | None = None  # None takes all

    def as_attributes(self) -> dict[str, str]:
        return {key: as_text(value) for key, value in self._asdict().items() if value is not None}


class OutletRetreat(NamedTuple):
    """One glacier's flowlines and terminus positions."""

    source: str  # the results
    glacier: str  # its id, if the results have several
    lines: list[Flowline]
    projection: Projection | None
    years: Floats
    fronts: Floats  # by time and branch, each along its own branch

    @property
    def name(self) -> str:
        return f"glacier {self.glacier}" if self.glacier else self.source

    def fronts_at(self, years: Floats) -> Floats:
        """The terminus positions in these years, by time and branch.

        They are infinite before the run starts, or its fjord would be cleared too early.
        """
        paths = np.minimum(self.fronts, [line.length for line in self.lines]).T
        fronts = np.column_stack([np.interp(years, self.years, path) for path in paths])
        fronts[years < self.years[0] - _YEAR_TOLERANCE] = np.inf
        return fronts

    def lines_in(self, projection: Projection | None) -> list[Flowline]:
        """The flowlines in another projection.

        Distances stay as they are, since they only label places. Widths take the new scale.
        """
        moved = []
        for line in self.lines:
            x, y = transform(self.projection, projection, line.x, line.y)
            east, north = transform(self.projection, projection, line.x + 1, line.y)
            scale = np.hypot(east - x, north - y).round(6)
            if not np.isfinite(scale).all():
                raise InputError("lies outside the grid's projection; check crs in its config")
            moved.append(replace(line, x=x, y=y, width=line.width * scale))
        return moved


def read_outlets(
    results: list[xr.Dataset | PathLike], selection: EnsembleSelection, progress: bool = False
) -> list[OutletRetreat]:
    import xarray as xr

    has_folder = any(map(_is_folder, results))
    keys = [key for key in selection.as_attributes() if not (key == "glacier" and has_folder)]
    if keys and not any(not _is_folder(r) and is_ensemble(r) for r in results):
        if not _is_folder(results[0]):
            open_results(results[0])  # It may be neither.
        folder = ", or a hindcast's folder" * (keys[0] == "glacier")
        raise InputError(
            f"{keys[0]}: applies only to the results of an ensemble{folder}; leave it out"
        )
    outlets: list[OutletRetreat] = []
    for each in results:
        if _is_folder(each):
            outlets += _hindcast_outlets(Path(cast(PathLike, each)), selection.glacier, progress)
            continue
        if not is_ensemble(each):
            outlets.append(_run_outlet(open_results(each)))
            continue
        opened = nullcontext(each) if isinstance(each, xr.Dataset) else open_ensemble(each)
        with opened as ensemble, error_context(_results_name(ensemble)):
            outlets += _ensemble_outlets(ensemble, selection)
    return outlets


def _is_folder(results: object) -> bool:
    return isinstance(results, str | os.PathLike) and Path(results).is_dir()


def _hindcast_outlets(
    folder: Path, wanted: str | int | None, progress: bool
) -> Iterator[OutletRetreat]:
    """Run each glacier of a hindcast again, since its folder has only the trunks' fronts."""
    if not (glaciers := read_traced(folder)):
        raise InputError(f"{folder}: has no glacier that ran; its glaciers.csv says why")
    if wanted is not None:
        with error_context("glacier"):
            chosen = require_glacier(wanted, {each.id: each.known_as for each in glaciers})
        glaciers = [each for each in glaciers if each.id == chosen]
    for glacier in progress_bar(glaciers, "glacier", progress):
        with capture_notes():  # The hindcast has shown them.
            outlet = _run_outlet(run(glacier.config))
        yield outlet._replace(source=str(folder), glacier=glacier.id)


def _results_name(results: xr.Dataset) -> str:
    return str(results.encoding.get("source", results.title))


def _run_outlet(results: xr.Dataset) -> OutletRetreat:
    name, projection = _results_name(results), Projection.of(results.attrs.get("crs"))
    with error_context(name):
        lines = _require_width(flowlines_in_results(results))
    fronts = results.terminus_position.values
    return OutletRetreat(name, "", lines, projection, results.year.values, fronts)


def _require_width(lines: list[Flowline]) -> list[Flowline]:
    if all((line.width == 1).all() for line in lines):
        raise InputError("the flowlines have no width; add a width column, and run again")
    return lines


def _ensemble_outlets(results: xr.Dataset, selection: EnsembleSelection) -> Iterator[OutletRetreat]:
    """An outlet for each glacier that ran. Only one glacier's members are in memory at a time."""
    if "node" not in results.dims:
        raise InputError("has no flowlines, which masks need; run the ensemble again")
    results, source, failed = _apply_selection(results, selection), _results_name(results), {}
    glaciers = [results]
    if "glacier" in results.dims:
        failed = failure_reasons(results)
        ids = [each for each in results.glacier.values if each not in failed]
        glaciers = [results.sel(glacier=each) for each in ids]
    if failed:
        listed = ", ".join(failed)
        warnings.warn(f"{source}: no results, and so no masks, for {listed}", stacklevel=4)
    for own in glaciers:
        lines = _require_width(flowlines_in_results(own))
        paths = [own[name] for name in ("terminus_position", TRIBUTARIES) if name in own]
        histories = [_terminus_history(each, selection) for each in paths]
        fronts = np.column_stack(histories)[:, : len(lines)]
        glacier = str(own.glacier.item()) if "glacier" in own.coords else ""
        projection = Projection.of(str(own.crs.item()) if "crs" in own else None)
        yield OutletRetreat(source, glacier, lines, projection, own.year.values, fronts)


def _apply_selection(results: xr.Dataset, selection: EnsembleSelection) -> xr.Dataset:
    """The results of the scenario, and of the member or the quantile if those were kept."""
    results = select_glacier(results, selection.glacier)
    names = results.scenario.values.tolist() if "scenario" in results.dims else [""]
    if scenario := choose_one("scenario", selection.scenario, names):
        results = results.sel(scenario=scenario)
    kept = results.terminus_position.dims
    if selection.member is not None and selection.quantile is not None:
        raise InputError("member and quantile are both given; keep one")
    if selection.quantile is not None and not 0 <= selection.quantile <= 1:
        raise InputError("quantile: expected a share from 0 to 1, as in 0.05")
    if "quantile" in kept:
        levels = results["quantile"].values
        if selection.quantile is None or not np.isclose(levels, selection.quantile).any():
            listed = ", ".join(f"{level:g}" for level in levels)
            raise InputError(f"keeps only the quantiles {listed}; give one of them as quantile")
        return results.isel(quantile=np.abs(levels - selection.quantile).argmin())
    if "member" not in kept:
        for key in selection.as_attributes().keys() - {"scenario", "glacier"}:
            raise InputError(f"{key}: the results have none to choose from; leave it out")
        return results
    if selection.quantile is not None:
        return results
    if selection.member is None and results.sizes["member"] == 1:
        return results.isel(member=0)
    if selection.member is None:
        raise InputError("is an ensemble; choose a member or a quantile")
    with error_context("member"):
        numbers = results.member.values
        member = whole_number(selection.member, int(numbers.min()), int(numbers.max()))
        if member not in numbers:
            raise InputError(f"{member} is not in the results; choose another")
    return results.sel(member=member)


def _terminus_history(positions: xr.DataArray, selection: EnsembleSelection) -> Floats:
    """The terminus positions over time: the chosen quantile, if there are still members."""
    if "member" not in positions.dims:
        return positions.values
    assert selection.quantile is not None
    path: Floats = member_quantiles(positions, [selection.quantile])[1][0]
    return path
