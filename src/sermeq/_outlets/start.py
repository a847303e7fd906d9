"""From a config to its outlets, all at one moment, beneath the host's raster."""

from functools import partial
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

from sermeq._base.clock import Clock
from sermeq._base.errors import InputError, describe_error, error_context
from sermeq._base.glacier_names import KnownAs, describe_glacier, require_glacier
from sermeq._base.limits import require_cell_count
from sermeq._hindcast.traced import read_traced
from sermeq._io.maps.projection import Projection
from sermeq._io.netcdf import require_replaceable
from sermeq._io.notes import fold_notes, note_assumption, note_read, relay_notes
from sermeq._outlets.config import OutletsConfig
from sermeq._outlets.model import OutletGroup, RunningOutlet, list_ids
from sermeq._outlets.raster import HostRaster
from sermeq._run.config import DURATION, START_YEAR, RunConfig
from sermeq._run.forcing import NetworkForcings, SharedForcings, stated_forcings, warn_about_runoff
from sermeq._run.start import build_under_forcings
from sermeq._run.state import read_state
from sermeq.hosts._mask_grid import IceSheetModel, read_model, target_projections

_MOST_LISTED = 5


class _OwnRun(NamedTuple):
    """An outlet as its own config describes it."""

    name: str
    config: RunConfig
    period: tuple[float, float]


def start_outlets(
    config: OutletsConfig, output: Path | None = None
) -> tuple[OutletGroup, IceSheetModel]:
    """Build every outlet that can run. The others are named in a warning, and left out.

    They run alone if there is an `output`. With none, a host may yet set their inputs.
    """
    left_out: dict[str, str] = {}
    with error_context(config.place):
        with error_context("grid"):
            host = read_model(config.grid.source, "outlets")
            require_cell_count(host.grid.y.size, host.grid.x.size)
        runs = _read_runs(config, left_out)
        _require_safe_outputs(config, runs, output)
        clock = _common_clock(config, runs)
        forcings = NetworkForcings(
            stated_forcings(config), config, clock.period, by_glacier=True, may_end_early=True
        )
        build = partial(_build_outlet, config, clock, forcings)
        outlets = []
        with fold_notes():
            for key, run in runs.items():
                try:
                    outlets.append(build(key, run))
                except (InputError, OSError) as error:
                    left_out[key] = describe_error(error)
            _require_any(outlets, left_out)
            for each in outlets:
                configs = config, runs[each.id].config
                has_ocean = output is None or "thermal_forcing" in stated_forcings(*configs)
                warn_about_runoff(each.glacier.forcing, has_ocean)
            raster = _host_raster(host, outlets)
        if len({each.glacier.parameters.ice_density for each in outlets}) > 1:
            raise InputError("ice_density: differs between the outlets; state one for them all")
        group = OutletGroup(outlets, raster, clock, left_out)
    if left_out:
        reasons = [f"{key}: {reason}" for key, reason in left_out.items()]
        more = ", ".join(list(left_out)[_MOST_LISTED:])
        listed = "; ".join(reasons[:_MOST_LISTED]) + (f"; and {more}" if more else "")
        note_assumption("flowlines", f"left out, as they cannot run, are {listed}")
    if off_grid := group.ids_off_grid():
        note_read("grid", f"does not cover all of {list_ids(off_grid)}")
    if (thickness := host.thickness()) is not None:
        group.inputs["thickness"][:] = thickness.ravel()
    return group, host


def _require_safe_outputs(
    config: OutletsConfig, runs: dict[str, _OwnRun], output: Path | None
) -> None:
    """Refuse to write over any outlet's input, or to write both files under one name."""
    paths = list(filter(None, (output, config.save_state)))
    if paths[1:] and paths[0].resolve() == paths[1].resolve():
        raise InputError("save_state: is the output too; give one of them another name")
    for path in paths:
        own = (file for run in runs.values() for file in run.config.inputs())
        require_replaceable(path, [*config.inputs(), *own])


def _require_any(found: object, left_out: dict[str, str]) -> None:
    if not found:
        first = "".join(f", as {key} cannot: {why}" for key, why in list(left_out.items())[:1])
        raise InputError(f"flowlines: no outlet can run{first}")


def _read_runs(config: OutletsConfig, left_out: dict[str, str]) -> dict[str, _OwnRun]:
    """Each chosen outlet's own run, by its id. That of a listed config is its file's name."""
    with error_context("flowlines"):
        if folder := config.flowlines.folder:
            found = {run.id: (run.known_as, run.config) for run in read_traced(folder)}
        else:
            found = {path.stem: (KnownAs((path.stem,)), path) for path in config.flowlines.paths}
            if len(found) < len(config.flowlines.paths):
                raise InputError("two configs have one name, which is an outlet's id; rename one")
    runs, known = {}, {key: known_as for key, (known_as, _) in found.items()}
    for wanted in config.glaciers.ids or found:
        key = wanted
        try:
            if wanted not in found:
                key = require_glacier(wanted, known)
                note_read("glaciers", f"{wanted} is {describe_glacier(key, known[key])}")
            own = RunConfig.read(found[key][1])
            runs[key] = _OwnRun(known[key].name, own, _own_period(own))
        except (InputError, OSError) as error:
            left_out[key] = describe_error(error)
    _require_any(runs, left_out)
    return runs


def _own_period(own: RunConfig) -> tuple[float, float]:
    saved = read_state(own.restart).clock if own.restart else None
    return own.clock(saved.start_year + saved.time if saved else START_YEAR).period


def _common_clock(config: OutletsConfig, runs: dict[str, _OwnRun]) -> Clock:
    """The config's period and step, or else the outlets' median dates and their shortest step."""
    starts, ends = zip(*(run.period for run in runs.values()), strict=True)
    start = median_low(starts) if config.start_year is None else config.start_year
    end = median_low(ends) if median_low(ends) > start else start + DURATION
    step = min(run.config.time_step for run in runs.values())
    defaults = {"start_year": start, "end_year": end, "time_step": step}
    unstated = {key: value for key, value in defaults.items() if not config.states(key)}
    if min(starts) < max(starts):
        note_read(
            "flowlines",
            f"their first fronts date from {min(starts):.2f} to {max(starts):.2f}, "
            f"{max(starts) - min(starts):.2f} years apart, and all start in {start:.2f}",
        )
    return config.model_copy(update=unstated).clock()


def _build_outlet(
    config: OutletsConfig,
    clock: Clock,
    forcings: NetworkForcings,
    key: str,
    run: _OwnRun,
) -> RunningOutlet:
    keys: dict[str, Any] = {"thinning": config.thinning} | config.override_keys(run.config)
    keys |= dict(zip(("start_year", "end_year"), clock.period, strict=True), time_step=clock.step)
    with relay_notes(guesses_only=True):
        glacier = build_under_forcings(keys, SharedForcings(forcings, key))[0]
    if any((line.width == 1).all() for line in glacier.network.lines):
        raise InputError("its flowlines have no width; add a width column")
    return RunningOutlet(key, run.name, glacier)


def _host_raster(host: IceSheetModel, outlets: list[RunningOutlet]) -> HostRaster:
    """The raster, in the flowlines' projection if it states none."""
    own = [(f"glacier {each.id}", Projection.of(each.glacier.network.crs)) for each in outlets]
    projection, moves = target_projections(host, own)
    if not any(moves.values()):  # Then nothing needs a library of projections.
        projection = None
    return HostRaster(host.grid.x, host.grid.y, projection.definition if projection else "")
