"""Each glacier of a config, as it stands before its first step."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, describe_error, error_context, require_extra
from sermeq._base.raster import Bounds
from sermeq._ensemble.config import EnsembleConfig
from sermeq._ensemble.plan import EnsemblePlan
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.network import Flowline
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.experiment import trace_for_inspection
from sermeq._hindcast.flowlines import project_front
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.outcome import TRACED, Backdrop, glacier_label
from sermeq._io.files import scratch_folder
from sermeq._io.notes import capture_notes, emit_notes, fold_notes, note_read
from sermeq._io.settings import Source, config_keys, config_kind
from sermeq._outlets.config import OutletsConfig
from sermeq._outlets.start import start_outlets
from sermeq._run.config import RunConfig
from sermeq._run.start import initial_state

MOST_DRAWN = 4  # glaciers that each get a map and a profile
_MARGIN = 4e3  # m of bed around a glacier


class Scene(NamedTuple):
    """What is drawn of one glacier: its flowlines, terminus, observed fronts and bed."""

    title: str
    lines: tuple[Flowline, ...]  # none, if none were found
    terminus: float  # along the trunk; NaN if there is none
    sea_level: float
    fronts: list[tuple[float, Floats]]  # a year, and rows of x and y
    left_out: list[Floats]  # fronts
    bed: Backdrop | None = None


def read_scenes(
    config: Source, overrides: Mapping[str, Any], workers: int | None, progress: bool
) -> tuple[str, list[Scene], Backdrop | None]:
    """The config's kind, its glaciers, and the bed under them all if they are many."""
    kind = config_kind(config_keys(config) | config_keys(overrides))
    if kind in ("hindcast", "maps"):
        return "hindcast", *_hindcast_scenes(TraceConfig.read(config, overrides), workers, progress)
    if kind == "outlets":
        outlets = start_outlets(OutletsConfig.read(config, overrides))[0].outlets
        return kind, [_glacier_scene(_title(o.id, o.name), o.glacier) for o in outlets], None
    if kind != "ensemble":
        try:
            run = RunConfig.read(config, overrides)
        except InputError:  # A distribution or a scenario makes it an ensemble, without `members`.
            pass
        else:
            if not (isinstance(run.flowlines, Path) and run.flowlines.is_dir()):
                return "run", [_glacier_scene(run.name, initial_state(run).glacier)], None
    ensemble = EnsembleConfig.read(config, overrides)
    with error_context(ensemble.place), fold_notes():
        return "ensemble", list(_ensemble_scenes(EnsemblePlan(ensemble))), None


def _glacier_scene(title: str, glacier: Glacier) -> Scene:
    terminus, sea_level = float(glacier.fronts["own_position"][0]), glacier.parameters.sea_level
    return Scene(title, glacier.network.lines, terminus, sea_level, [], [])


def _ensemble_scenes(plan: EnsemblePlan) -> Iterator[Scene]:
    for outlet in plan.outlets:
        label = glacier_label(outlet.id) if outlet.id else plan.config.name
        try:
            case, *_ = [plan.case(outlet, scenario) for scenario in plan.scenarios]
        except (InputError, OSError) as error:
            note_read(label, f"is left out: {describe_error(error)}")
            continue
        lines, terminus = case.network.lines, float(case.positions[0])
        fronts = [(row[0], lines[0].sampled(row[1:]).points) for row in outlet.fronts]
        title = _title(outlet.id, outlet.name)
        yield Scene(title, lines, terminus, case.parameters.sea_level, fronts, [])


def _hindcast_scenes(
    config: TraceConfig, workers: int | None, progress: bool
) -> tuple[list[Scene], Backdrop | None]:
    require_extra("geo", "pyproj", "shapely", "pyogrio", "loky")
    with scratch_folder() as folder:
        maps, glaciers = trace_for_inspection(config, folder, workers, progress)
    scenes = []
    for task, outcome in glaciers:
        emit_notes(outcome.notes)
        if outcome.status != TRACED:
            note_read(glacier_label(task.id), f"is left out ({outcome.status}): {outcome.detail}")
        elif outcome.detail:
            note_read(glacier_label(task.id), outcome.detail)
        kept = {front.year for front in outcome.fronts}
        scene = Scene(
            _title(task.id, task.name),
            outcome.network.lines if outcome.network else (),
            outcome.terminus,
            config.sea_level,
            [(front.year, front.line) for front in outcome.fronts],
            [project_front(front, None).line for front in task.fronts if front.year not in kept],
        )
        scenes.append(scene)
    if len(scenes) > MOST_DRAWN:
        return scenes, _bed_backdrop(maps, scenes)
    return [scene._replace(bed=_bed_backdrop(maps, [scene])) for scene in scenes], None


def _title(glacier: str, name: str) -> str:
    return (
        f"{name} ({glacier})"
        if name and glacier not in ("", name)
        else name or f"Glacier {glacier}"
    )


def _bed_backdrop(maps: Maps, scenes: list[Scene]) -> Backdrop | None:
    drawn = [line.points for scene in scenes for line in scene.lines]
    drawn += [line for scene in scenes for _, line in scene.fronts]
    points = np.concatenate([np.empty((0, 2)), *drawn])
    points = points[np.isfinite(points).all(axis=1)]
    if not points.size:
        return None
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    with capture_notes():
        return maps.bed_within(Bounds.around([middle], np.ptp(points, axis=0).max() / 2 + _MARGIN))
