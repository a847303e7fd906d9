"""From a config to a task for each glacier. Every error in the inputs is raised here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sermeq._base.errors import InputError, error_context
from sermeq._base.glacier_names import KnownAs
from sermeq._flowline.forcing import Forcing, Series
from sermeq._hindcast.centrelines import match_centrelines
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.period import hindcast_period
from sermeq._hindcast.traced import file_stems
from sermeq._io.forcing import OpenForcing, open_forcing
from sermeq._io.maps import (
    Front,
    Projection,
    Topography,
    Velocity,
    glacier_id,
    read_names,
    read_termini,
)
from sermeq._io.maps.centrelines import Centrelines
from sermeq._io.maps.features import projection_of_files, read_features
from sermeq._io.tables.series import Period
from sermeq._run.config import DURATION
from sermeq._run.forcing import stated_forcings, warn_about_runoff


class GlacierTask(NamedTuple):
    """The inputs that are particular to one glacier."""

    id: str
    known_as: KnownAs
    stem: str  # of its files
    fronts: list[Front]  # within the period
    given: Centrelines | None  # the user's flowlines, in place of traced ones
    start_year: float
    end_year: float
    forcing: dict[str, Series]  # by config key, but for the grids
    missing_input: str  # which input the glacier lacks, if any
    remark: str
    min_end_year: float  # the year to which it runs, if its last front is earlier

    @property
    def name(self) -> str:
        return self.known_as.name

    def with_fronts(self, fronts: list[Front], config: TraceConfig) -> "GlacierTask":
        start, end = _run_years(fronts, self.min_end_year, config)
        return self._replace(fronts=fronts, start_year=start, end_year=end)


def plan_hindcast(config: TraceConfig) -> tuple[Maps, list[GlacierTask]]:
    topography = Topography(config.topography, config.start_year) if config.topography else None
    crs = topography.crs if topography else _projection_of_tables(config)
    velocity = Velocity(config.velocity, crs, config.start_year) if config.velocity else None
    if topography:
        topography.require("bed")
    lone = config.glaciers.ids[0] if len(config.glaciers.ids) == 1 else config.name
    years = (config.start_year or -np.inf) - 1, (config.end_year or np.inf) + 2  # and winters
    fronts, names = dict[str, list[Front]](), dict[str, KnownAs]()
    if config.termini:
        layers = list(read_features(config.termini))
        stems = (
            [glacier_id(path.stem) for path in config.flowlines.files] if config.flowlines else []
        )
        fronts = read_termini(
            config.termini, crs, lone, years=years, layers=layers, known_ids=stems
        )
        names = read_names(config.termini, layers)
    if not config.flowlines and not all(f.parts for own in fronts.values() for f in own):
        raise InputError("termini: gives distances along a line; name that line under flowlines")
    dates = [front.year for own in fronts.values() for front in own]
    period = hindcast_period(config.start_year, config.end_year, dates)
    if dates and not any(map(period.holds, dates)):
        raise InputError(
            f"termini: the fronts date from {min(dates):.1f} to {max(dates):.1f}, and none lies in "
            "the period; change start_year and end_year"
        )
    fronts = {each: [f for f in own if period.holds(f.year)] for each, own in fronts.items()}
    given = match_centrelines(config, crs, fronts)
    _require_surface(config, topography, given)
    ids = list(config.glaciers.ids or given or fronts)
    forcings = {key: _open_forcing(config, key, crs) for key in stated_forcings(config)}

    def task(each: str, stem: str) -> GlacierTask:
        own, missing_input = fronts.get(each, []), ""
        lacking = [key for key, forcing in forcings.items() if forcing.lacks(each)]
        needed, series = [key for key in lacking if not forcings[key].is_optional], {}
        for key in (key for key in forcings if key not in needed and not forcings[key].is_grid):
            with error_context(key):
                series[key] = forcings[key].series(each)
        if config.termini and each not in fronts:
            missing_input = "termini lacks this id"
        elif config.termini and not own:
            missing_input = "it has no front in the period"
        elif each not in given and not (own and velocity and all(front.parts for front in own)):
            missing_input = "no table of flowlines is for this glacier"
        elif needed:
            missing_input = f"{needed[0]} lacks this id"
        late = own and config.start_year is not None and own[0].year > period.opens + 1
        remarks = ["it starts late, for want of a front in the first year"] if late else []
        for key in (key for key in lacking if key not in needed):
            taken = "the base" if forcings[key].serves(each) else "none"
            remarks.append(f"{key} lacks this id, so it takes {taken}")
        years = _run_years(own, period.end, config)
        about = each, names.get(each, KnownAs()), stem, own, given.get(each)
        return GlacierTask(*about, *years, series, missing_input, "; ".join(remarks), period.end)

    tasks = list(map(task, ids, file_stems(ids)))
    for each in tasks:
        warn_about_runoff(Forcing(**each.forcing), config.states("thermal_forcing"))
    grids = {key: forcing for key, forcing in forcings.items() if forcing.is_grid}
    if spans := [(each.start_year, each.end_year) for each in tasks if not each.missing_input]:
        used = float(np.min(spans)), float(np.max(spans))  # A grid's other years are not read.
        grids = {key: _open_forcing(config, key, crs, used) for key in grids}
    return Maps(config, topography, velocity, grids, crs), tasks


def _projection_of_tables(config: TraceConfig) -> Projection | None:
    """The projection of the flowlines' x and y: as stated, or else that of the fronts."""
    assert config.flowlines
    assert config.termini
    return Projection.of(config.crs or config.flowlines.crs) or projection_of_files(config.termini)


def _require_surface(
    config: TraceConfig, topography: Topography | None, given: dict[str, Centrelines]
) -> None:
    is_given = any(np.isfinite(each.lines[0].surface).any() for each in given.values())
    if not config.fitted_key or is_given or (topography and topography.shows_ice):
        return
    hint = f"With a bed alone, give {config.fitted_key} a number"
    if not topography:
        raise InputError(f"flowlines: {config.flowlines}: has no surface to fit. {hint}")
    try:
        topography.require("surface")
    except InputError as error:
        raise InputError(f"{error}. {hint}") from None


def _run_years(
    fronts: Sequence[Front], min_end_year: float, config: TraceConfig
) -> tuple[float, float]:
    """A run starts on the date of its first front, and lasts at least until its last."""
    if not fronts:
        clock = config.clock() if not config.termini else None
        return clock.period if clock else (np.nan, np.nan)
    start, end = float(fronts[0].year), float(max(fronts[-1].year, min_end_year))
    return start, start + DURATION if end == start and config.end_year is None else end


def _open_forcing(
    config: TraceConfig, key: str, crs: Projection | None, period: Period = None
) -> OpenForcing:
    """Years that it lacks are filled in for each glacier, once that glacier's period is known."""
    with error_context(key):
        return open_forcing(
            getattr(config, key),
            key,
            config.ice_density,
            period=period,
            missing_years="allow",
            by_glacier=True,
            crs=crs,
        )
