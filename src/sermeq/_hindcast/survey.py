"""One glacier's flowlines from the maps, and its observed fronts along them."""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.network import Flowline, project_onto_line
from sermeq._hindcast.centrelines import laid, placed, with_own
from sermeq._hindcast.maps import Maps, backdrop
from sermeq._hindcast.outcome import Backdrop, ObservedFront, label_of
from sermeq._hindcast.plan import Task
from sermeq._hindcast.screening import Screened, middle, screened, typical
from sermeq._hindcast.tracing.branches import (
    APPROACH,
    EXTENSION,
    SHORTEST,
    Centreline,
    extended,
    measured,
    network_of,
    widest_gap,
)
from sermeq._hindcast.tracing.curves import as_points, as_xy
from sermeq._hindcast.tracing.grid import Flow
from sermeq._hindcast.tracing.sampling import sampled
from sermeq._hindcast.tracing.streamlines import STEP
from sermeq._hindcast.tracing.terrain import Terrain
from sermeq._io.maps import Front
from sermeq._io.notes import note_assumption

NO_DATA, BAD_TRACE = "no data", "bad trace"


class LeftOutError(Exception):
    """A glacier cannot be simulated. The arguments are its status, and a line on why."""


class Survey(NamedTuple):
    lines: list[Flowline]
    terrain: Terrain
    backdrop: Backdrop
    cut_short: bool  # The trunk's head is at the edge of the topography.
    line_ends: float  # along the trunk, which is carried on from there
    fronts: list[Front]
    sea: str  # what shows which end of the trunk is the sea


def surveyed(maps: Maps, task: Task) -> Survey:
    """The glacier's lines, with those of its fronts that lie on it."""
    given, sea, fronts = list[Flowline](), "where the ice flows to", task.fronts
    if task.given:
        given, sea = laid(maps, task.given, fronts)
        _require_on_line(fronts, given[0])
        fronts = [placed(front, given[0]) for front in fronts]
    if not fronts or (maps.config.termini and maps.config.termini.as_drawn):
        return _from(maps, given, fronts[:1])._replace(fronts=fronts, sea=sea)
    survey, (kept, faults, _) = _screened(maps, given, fronts)
    _doubt_origin(fronts, survey, widest_gap(maps.topography.spacing))
    hint = maps.config.termini.hint("as_drawn: true") if maps.config.termini else ""
    for fault in faults:
        note_assumption(label_of(task.id), f"{fault}; to keep every front, {hint}")
    if not kept:
        raise LeftOutError(NO_DATA, "none of its fronts lies on its trunk")
    return survey._replace(fronts=kept, sea=sea)


def _screened(maps: Maps, given: list[Flowline], fronts: list[Front]) -> tuple[Survey, Screened]:
    """A survey from the first front that is sound. If that is in doubt, a typical one judges it."""
    tolerance = widest_gap(maps.topography.spacing)

    def judged(seed: Front) -> tuple[Survey, Screened] | LeftOutError:
        try:
            survey = _from(maps, given, [seed])
        except LeftOutError as reason:
            return reason
        return survey, screened(fronts, survey.lines[0], tolerance)

    found = judged(fronts[0])
    if len(fronts) > 1 and (isinstance(found, LeftOutError) or found[1].doubts_first):
        other = judged(typical(fronts))
        if not isinstance(other, LeftOutError) and other[1].kept:
            first = other[1].kept[0]
            if (first.year, len(first.parts)) != (fronts[0].year, len(fronts[0].parts)):
                return _from(maps, given, [first]), other[1]
    if isinstance(found, LeftOutError):
        raise found
    return found


def _require_on_line(fronts: list[Front], trunk: Flowline) -> None:
    if fronts and all(1e2 * front.position < trunk.length for front in fronts):
        hint = "count from the trunk's head, and if in km, head them 'position (km)'"
        raise LeftOutError(NO_DATA, f"its first front is at {fronts[0].position:g} m; {hint}")


def _doubt_origin(fronts: list[Front], survey: Survey, tolerance: float) -> None:
    """A table's positions hold no sign of where they count from, but for the map's own front."""
    trunk, tabled = survey.lines[0], [front for front in fronts if not np.isnan(front.position)]
    ice = trunk.distance[~np.isnan(trunk.surface)]
    if not (tabled and ice.size):
        return
    end = as_points(trunk.sampled(ice[-1:]).points)[0]
    if (gap := min(abs(middle(front) - end) for front in tabled)) > tolerance:
        note_assumption(
            tabled[0].file,
            f"no position is within {gap / 1e3:.0f} km of the end of the map's ice, so the map is "
            "taken as of another date; if they count from another point than the trunk's head, "
            "shift them, or give x and y",
        )


def _from(maps: Maps, given: list[Flowline], first: list[Front]) -> Survey:
    """The given lines, carried on to the first front if there is one, or those traced from it."""
    flow, branches = _given(maps, given) if given else _traced(maps, first[0])
    points = np.concatenate([branch.points for branch in branches])
    reach = EXTENSION + (_shortfall(branches[0], first[0]) if given and first else 0)
    mouth = branches[0].points[-1] + reach * np.array([-1 - 1j, 1 + 1j])
    smoothing = maps.config.smoothing
    terrain = maps.terrain(np.append(points, mouth), 3 * smoothing + EXTENSION / 3)
    if np.isnan(terrain.bed.sample(*_xy(branches[0]))).mean() > 0.99:
        raise LeftOutError(NO_DATA, "the topography does not cover its trunk")
    trunk = sampled("trunk", extended(branches[0], flow, terrain.bed, reach), terrain, smoothing)
    if trunk is None:
        raise LeftOutError(BAD_TRACE, "the surface is higher at the front than at the head")
    lines = [with_own(trunk, given[0], maps.config) if given else trunk]
    for index, branch in enumerate(branches[1:], 1):
        if line := sampled(f"tributary_{len(lines)}", branch, terrain, smoothing):
            lines.append(with_own(line, given[index], maps.config) if given else line)
    head, next_node = as_points(trunk.points[:2])
    beyond = np.array([head + (head - next_node) / STEP * 2 * max(maps.topography.spacing, STEP)])
    cut_short = bool(np.isnan(terrain.bed.sample(beyond.real, beyond.imag)).any())
    under = backdrop(np.append(points, mouth), flow, terrain)
    line_ends = float(project_onto_line(trunk, as_xy(branches[0].points[-1:]))[0][0])
    return Survey(lines, terrain, under, cut_short, line_ends, first, "")


def _shortfall(trunk: Centreline, front: Front) -> float:
    """How far short of a front a line stops, having been traced from a later one."""
    gaps = np.abs(trunk.points - middle(front))
    return float(gaps[-1]) if gaps.argmin() == gaps.size - 1 else 0.0


def _xy(line: Centreline) -> tuple[Floats, Floats]:
    return line.points.real, line.points.imag


def _traced(maps: Maps, front: Front) -> tuple[Flow | None, list[Centreline]]:
    flow, lines = maps.upstream_of(list(map(as_points, front.parts)))
    vx, offsets = flow.vx.raster(), np.linspace(-APPROACH, APPROACH, 61)
    x, y = np.meshgrid(*(middle + offsets for middle in front.points.mean(axis=0)))
    if not lines and np.isnan(vx.sample(x.ravel(), y.ravel())).all():
        raise LeftOutError(NO_DATA, "the velocity map does not cover its front")
    if not lines:
        raise LeftOutError(BAD_TRACE, f"no {SHORTEST / 1e3:g} km of moving ice lead to its front")
    return flow, network_of(flow, lines)


def _given(maps: Maps, lines: list[Flowline]) -> tuple[Flow | None, list[Centreline]]:
    """The user's lines at an even spacing. Those with no width take it from the velocity."""
    even = [ln.sampled(np.linspace(0, ln.length, 2 + int(ln.length / STEP))) for ln in lines]
    branches = [Centreline(as_points(line.points), line.width) for line in even]
    flow = maps.flow_around(np.concatenate([branch.points for branch in branches]))
    if flow and all((branch.width == 1).all() for branch in branches):
        branches = [measured(flow, branch.points) for branch in branches]
    return flow, branches


def observed(front: Front, trunk: Flowline | None) -> ObservedFront:
    """A front's centroid, and its most landward and seaward points, projected on the trunk."""
    gap = np.full((1, 2), np.nan)
    line = np.concatenate([piece for part in front.parts for piece in (gap, part)][1:] or [gap])
    if trunk is None:
        return ObservedFront(front.year, np.nan, np.nan, np.nan, line)
    points = np.append(middle(front), as_points(front.points))
    along = project_onto_line(trunk, as_xy(points))[0]
    return ObservedFront(front.year, float(along[0]), float(along.min()), float(along.max()), line)
