"""The flowlines and fronts that masks are made from: of runs, or of one path in an ensemble."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._ensemble.commands import choose_one, failure_reasons
from sermeq._ensemble.distributions import whole_number
from sermeq._ensemble.results import TRIBUTARIES, is_ensemble, member_quantiles, open_ensemble
from sermeq._flowline.network import Flowline
from sermeq._io.files import PathLike
from sermeq._io.maps.projection import Projection, transform
from sermeq._run.results import flowlines_of, open_results

if TYPE_CHECKING:
    import xarray as xr

_SLACK = 1e-6  # years


class Choice(NamedTuple):
    """One path through an ensemble."""

    scenario: str | None
    member: int | None
    quantile: float | None

    def stated(self) -> dict[str, str]:
        return {key: str(value) for key, value in self._asdict().items() if value is not None}


class Outlet(NamedTuple):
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
        """They are infinite before the start, or a run would clear the ground of one before it."""
        paths = np.minimum(self.fronts, [line.length for line in self.lines]).T
        fronts = np.column_stack([np.interp(years, self.years, path) for path in paths])
        fronts[years < self.years[0] - _SLACK] = np.inf
        return fronts

    def lines_in(self, projection: Projection | None) -> list[Flowline]:
        """Distances stay as they are, since they only label places. Widths take the new scale."""
        moved = []
        for line in self.lines:
            x, y = transform(self.projection, projection, line.x, line.y)
            east, north = transform(self.projection, projection, line.x + 1, line.y)
            scale = np.hypot(east - x, north - y).round(6)
            if not np.isfinite(scale).all():
                raise InputError("lies outside the grid's projection; check crs in its config")
            moved.append(replace(line, x=x, y=y, width=line.width * scale))
        return moved


def read_outlets(results: list[xr.Dataset | PathLike], choice: Choice) -> list[Outlet]:
    import xarray as xr

    if choice.stated() and not any(map(is_ensemble, results)):
        open_results(results[0])  # It may be neither.
        key = next(iter(choice.stated()))
        raise InputError(f"{key}: applies only to the results of an ensemble; leave it out")
    outlets = []
    for each in results:
        if not is_ensemble(each):
            outlets.append(_of_run(open_results(each)))
            continue
        opened = nullcontext(each) if isinstance(each, xr.Dataset) else open_ensemble(each)
        with opened as ensemble, error_context(_name(ensemble)):
            outlets += _of_ensemble(ensemble, choice)
    return outlets


def _name(results: xr.Dataset) -> str:
    return str(results.encoding.get("source", results.title))


def _of_run(results: xr.Dataset) -> Outlet:
    name, projection = _name(results), Projection.of(results.attrs.get("crs"))
    with error_context(name):
        lines = _with_width(flowlines_of(results))
    fronts = results.terminus_position.values
    return Outlet(name, "", lines, projection, results.year.values, fronts)


def _with_width(lines: list[Flowline]) -> list[Flowline]:
    if all((line.width == 1).all() for line in lines):
        raise InputError("the flowlines have no width; add a width column, and run again")
    return lines


def _of_ensemble(results: xr.Dataset, choice: Choice) -> Iterator[Outlet]:
    """Only one glacier's members are in memory at a time."""
    if "node" not in results.dims:
        raise InputError("has no flowlines, which masks need; run the ensemble again")
    results, source, failed = _narrowed(results, choice), _name(results), {}
    glaciers = [results]
    if "glacier" in results.dims:
        failed = failure_reasons(results)
        ids = [each for each in results.glacier.values if each not in failed]
        glaciers = [results.sel(glacier=each) for each in ids]
    if failed:
        listed = ", ".join(failed)
        warnings.warn(f"{source}: no results, and so no masks, for {listed}", stacklevel=4)
    for own in glaciers:
        lines = _with_width(flowlines_of(own))
        paths = [own[name] for name in ("terminus_position", TRIBUTARIES) if name in own]
        fronts = np.column_stack([_path(each, choice) for each in paths])[:, : len(lines)]
        glacier = str(own.glacier.item()) if "glacier" in own.coords else ""
        projection = Projection.of(str(own.crs.item()) if "crs" in own else None)
        yield Outlet(source, glacier, lines, projection, own.year.values, fronts)


def _narrowed(results: xr.Dataset, choice: Choice) -> xr.Dataset:
    """The results of the scenario, and of the member or the quantile if those were kept."""
    names = results.scenario.values.tolist() if "scenario" in results.dims else [""]
    if scenario := choose_one("scenario", choice.scenario, names):
        results = results.sel(scenario=scenario)
    kept = results.terminus_position.dims
    if choice.member is not None and choice.quantile is not None:
        raise InputError("member and quantile are both given; keep one")
    if choice.quantile is not None and not 0 <= choice.quantile <= 1:
        raise InputError("quantile: expected a share from 0 to 1, as in 0.05")
    if "quantile" in kept:
        levels = results["quantile"].values
        if choice.quantile is None or not np.isclose(levels, choice.quantile).any():
            listed = ", ".join(f"{level:g}" for level in levels)
            raise InputError(f"keeps only the quantiles {listed}; give one of them as quantile")
        return results.isel(quantile=np.abs(levels - choice.quantile).argmin())
    if "member" not in kept:
        for key in choice.stated().keys() - {"scenario"}:
            raise InputError(f"{key}: the results have none to choose from; leave it out")
        return results
    if choice.quantile is not None:
        return results
    if choice.member is None and results.sizes["member"] == 1:
        return results.isel(member=0)
    if choice.member is None:
        raise InputError("is an ensemble; choose a member or a quantile")
    with error_context("member"):
        numbers = results.member.values
        member = whole_number(choice.member, int(numbers.min()), int(numbers.max()))
        if member not in numbers:
            raise InputError(f"{member} is not in the results; choose another")
    return results.sel(member=member)


def _path(positions: xr.DataArray, choice: Choice) -> Floats:
    if "member" not in positions.dims:
        return positions.values
    assert choice.quantile is not None
    path: Floats = member_quantiles(positions, [choice.quantile])[1][0]
    return path
