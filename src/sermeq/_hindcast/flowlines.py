"""One glacier's flowlines from the maps, and its observed fronts along them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sermeq._flowline.network import Flowline, project_onto_line
from sermeq._hindcast.centrelines import locate_front, orient_centrelines, overlay_given_columns
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.maps import Maps, glacier_backdrop
from sermeq._hindcast.outcome import Backdrop, ObservedFront, glacier_label
from sermeq._hindcast.plan import GlacierTask
from sermeq._hindcast.screening import (
    ScreenedFronts,
    area_offset,
    front_centroid,
    front_position,
    screen_fronts,
    typical_front,
)
from sermeq._hindcast.tracing.branches import (
    FJORD_EXTENSION,
    MAX_APPROACH,
    MIN_BRANCH_LENGTH,
    Centreline,
    extend_seaward,
    measure_width,
    select_branches,
)
from sermeq._hindcast.tracing.curves import as_points, as_xy
from sermeq._hindcast.tracing.grid import VelocityField
from sermeq._hindcast.tracing.sampling import (
    IceCover,
    deeper_water_beside,
    extend_level,
    sample_flowline,
    with_speed,
)
from sermeq._hindcast.tracing.streamlines import NODE_SPACING
from sermeq._hindcast.tracing.terrain import Terrain
from sermeq._io.maps import Front
from sermeq._io.notes import note_assumption, note_read
from sermeq._run.config import RunConfig

NO_DATA, BAD_TRACE = "no data", "bad trace"

_MAX_SPACING = RunConfig.model_fields["max_spacing"].default
_RIFT_SHIFT = 400.0  # m, between a front's change by its centroid and by area
_MAX_NAMED = 2  # fronts, in a note
_DEEPER_SHARE, _LEAST_DEEPER = 0.2, 50.0  # of the trunk's depth, and m


class LeftOutError(Exception):
    """A glacier cannot be simulated. The arguments are its status, and a line on why."""


class TracedGlacier(NamedTuple):
    lines: list[Flowline]
    terrain: Terrain | None  # None, if the lines are a table's alone
    backdrop: Backdrop | None
    cut_short: bool  # The trunk's head is at the edge of the topography.
    unextended_length: float  # of the trunk, before it was extended seaward
    fronts: list[Front]
    sea: str  # the evidence for which end of the trunk is the sea

    def ice_cover(self, config: TraceConfig) -> IceCover:
        if self.terrain:
            return IceCover.of_map(self.lines[0], self.terrain)
        ratio = config.water_density / config.ice_density
        return IceCover.of_table(self.lines[0], config.sea_level, ratio)

    def ice_edge(self, config: TraceConfig) -> float:
        """Where the ice ends, grounded or afloat. On a bed alone, that is where the line does."""
        trunk, cover = self.lines[0], self.ice_cover(config)
        if self.terrain and not self.terrain.shows_ice:
            ice = trunk.distance[~np.isnan(trunk.surface)]
            return float(ice.max(initial=self.unextended_length))
        return trunk.ice_edge(cover.grounded | cover.afloat, cover.water & ~cover.afloat)


def trace_glacier(maps: Maps, task: GlacierTask) -> TracedGlacier:
    """The glacier's flowlines, with the observed fronts that lie on them."""
    glacier = _reach_first_front(_trace_with_fronts(maps, task), maps, task)
    if not task.given:
        _note_deeper_water(glacier, task)
    return glacier


def _trace_with_fronts(maps: Maps, task: GlacierTask) -> TracedGlacier:
    given, sea, fronts = list[Flowline](), "where the ice flows to", task.fronts
    if task.given:
        given, sea, is_reversed = orient_centrelines(maps, task.given, fronts)
        if not all(front.parts for front in fronts):
            fronts = _locate_positions(maps, given, fronts, is_reversed)
    if not fronts or (maps.config.termini and maps.config.termini.as_drawn):
        return _build_flowlines(maps, given, fronts[:1])._replace(fronts=fronts, sea=sea)
    glacier, (kept, faults, _) = _trace_and_screen(maps, given, fronts)
    hint = maps.config.termini.hint("as_drawn: true") if maps.config.termini else ""
    for fault in faults:
        note_assumption(glacier_label(task.id), f"{fault}; to keep every front, {hint}")
    if not kept:
        raise LeftOutError(NO_DATA, "none of its fronts lies on its trunk")
    _warn_of_rifts(kept, glacier.lines[0], task)
    return glacier._replace(fronts=kept, sea=sea)


def _reach_first_front(glacier: TracedGlacier, maps: Maps, task: GlacierTask) -> TracedGlacier:
    """Carry the trunk on to a first front that lies just beyond the edge of the map's bed."""
    trunk, *tributaries = glacier.lines
    front = front_position(glacier.fronts[0], trunk) if glacier.fronts else 0.0
    if not 0 < front - trunk.length <= maps.tolerance:
        return glacier
    kind = "map" if maps.topography else "table"
    note_assumption(
        glacier_label(task.id),
        f"its first front is {front - trunk.length:,.0f} m beyond the {kind}'s bed, which is "
        f"taken as level from there, at {trunk.bed[-1]:,.0f} m; if not, extend the bed",
    )
    return glacier._replace(lines=[extend_level(trunk, front + 1), *tributaries])


def _warn_of_rifts(fronts: list[Front], trunk: Flowline, task: GlacierTask) -> None:
    """Name the fronts that have moved much more or less by their centroids than by area."""
    centroids = np.array(list(map(front_centroid, fronts)))
    places = np.concatenate([centroids, centroids + list(map(area_offset, fronts))])
    positions = project_onto_line(trunk, as_xy(places))[0].reshape(2, -1)
    by_centroid, by_area = positions - positions[:, :1]
    gaps = np.abs(by_centroid - by_area)
    if not (count := int((gaps > _RIFT_SHIFT).sum())):
        return
    moves = [
        f"{fronts[n].label} has moved {round(by_centroid[n]):,} m ({round(by_area[n]):,} by area)"
        for n in sorted(np.argsort(-gaps)[: min(count, _MAX_NAMED)])
    ]
    moves += [f"{count - _MAX_NAMED} more fronts differ in that way"] * (count > _MAX_NAMED)
    note_assumption(
        glacier_label(task.id),
        f"fronts are placed by their centroids, and since the first one, {', and '.join(moves)}; "
        "if they follow a rift or the fjord's walls, trim those traces",
    )


def _note_deeper_water(glacier: TracedGlacier, task: GlacierTask) -> None:
    """The fastest ice, which a traced trunk follows, may run beside the trough."""
    trunk = glacier.lines[0]
    assert glacier.terrain
    front = min(front_position(glacier.fronts[0], trunk), trunk.length)
    depth = glacier.terrain.sea_level - np.interp(front, trunk.distance, trunk.bed)
    deeper, aside = deeper_water_beside(trunk, glacier.terrain, front)
    if depth > 0 and deeper > max(_DEEPER_SHARE * depth, _LEAST_DEEPER):
        note_assumption(
            glacier_label(task.id),
            f"the trunk follows the fastest ice, but water {deeper:,.0f} m deeper lies "
            f"{aside / 1e3:.1f} km beside it, where the bound is faster; to take that, give a line "
            "along it under flowlines",
        )


def _trace_and_screen(
    maps: Maps, given: list[Flowline], fronts: list[Front]
) -> tuple[TracedGlacier, ScreenedFronts]:
    """Trace from the earliest sound front, and screen all the fronts against that trunk.

    If the earliest front looks faulty, it is checked against a trunk traced from a typical one.
    """

    def trace_from(seed: Front) -> tuple[TracedGlacier, ScreenedFronts] | LeftOutError:
        try:
            glacier = _build_flowlines(maps, given, [seed])
        except LeftOutError as reason:
            return reason
        return glacier, screen_fronts(fronts, glacier.lines[0], maps.tolerance)

    found = trace_from(fronts[0])
    if len(fronts) > 1 and (isinstance(found, LeftOutError) or found[1].first_is_suspect):
        other = trace_from(typical_front(fronts))
        if not isinstance(other, LeftOutError) and other[1].kept:
            first = other[1].kept[0]
            if (first.year, len(first.parts)) != (fronts[0].year, len(fronts[0].parts)):
                return _build_flowlines(maps, given, [first]), other[1]
    if isinstance(found, LeftOutError):
        raise found
    return found


def _locate_positions(
    maps: Maps, given: list[Flowline], fronts: list[Front], is_reversed: bool
) -> list[Front]:
    """Place tabled positions on the trunk, and warn if they may count from another origin."""
    config, trunk, source = maps.config, given[0], maps.config.termini
    assert source
    from_head = [front.position for front in fronts if not front.parts and front.origin == "head"]
    hint = f"{source.hint('origin: sea')}, or origin: first_date for changes"
    if from_head and (1e2 * max(from_head) < trunk.length or not from_head[0]):
        hint = f"if in km, head them 'position (km)'; if they do not count from the head, {hint}"
        raise LeftOutError(NO_DATA, f"its first front is at {from_head[0]:g} m; {hint}")
    glacier = _build_flowlines(maps, given, [])
    edge, shows_ice = glacier.ice_edge(config), not np.isnan(glacier.lines[0].surface).all()
    end = glacier.lines[0].sampled(np.array([edge])).points
    edge = config.terminus or float(project_onto_line(trunk, end)[0][0])
    located = [locate_front(front, trunk, edge) for front in fronts]
    if fronts[0].origin == "first_date":
        place = (
            "terminus" if config.terminus else f"the end of the {'ice' if shows_ice else 'line'}"
        )
        note_read(
            fronts[0].file, f"its first front is at {place}, {edge / 1e3:.1f} km from the head"
        )
        return located
    positions = np.array([front.position for front in located])
    gap, gap_from_sea = (np.nanmin(np.abs(p - edge)) for p in (positions, trunk.length - positions))
    if shows_ice and gap > maps.tolerance:
        other = hint if from_head else source.hint("origin: head")
        kind = "map" if maps.topography else "table"
        note_assumption(
            fronts[0].file,
            f"no position is within {gap / 1e3:.0f} km of the end of the {kind}'s ice, so the "
            f"{kind} is taken as of another date; if they count from another point, {other}",
        )
    elif is_reversed and not source.origin and (gap_from_sea <= maps.tolerance or not shows_ice):
        note_assumption(
            fronts[0].file,
            "its positions are taken to count from the head, though the line is drawn from the "
            f"sea; if they count from there, {source.hint('origin: sea')}, or else origin: head",
        )
    return located


def _build_flowlines(maps: Maps, given: list[Flowline], first: list[Front]) -> TracedGlacier:
    """The given lines, carried on to the first front if there is one, or those traced from it."""
    if not maps.topography:
        names = ["trunk", *(f"tributary_{n}" for n in range(1, len(given)))]
        pairs = zip(given, names, strict=True)
        lines = [replace(line.subdivide(_MAX_SPACING), name=name) for line, name in pairs]
        return TracedGlacier(lines, None, None, False, lines[0].length, first, "")
    flow, branches = _resample_given(maps, given) if given else _trace_branches(maps, first[0])
    points = np.concatenate([branch.points for branch in branches])
    reach = FJORD_EXTENSION + (_shortfall(branches[0], first[0]) if given and first else 0)
    mouth = branches[0].points[-1] + reach * np.array([-1 - 1j, 1 + 1j])
    smoothing = maps.config.smoothing
    terrain = maps.terrain(np.append(points, mouth), 3 * smoothing + FJORD_EXTENSION / 3)
    if np.isnan(terrain.bed.sample(*as_xy(branches[0].points).T)).mean() > 0.99:
        raise LeftOutError(NO_DATA, "the topography does not cover its trunk")
    extended = extend_seaward(branches[0], flow, terrain.bed, reach)
    trunk = sample_flowline("trunk", extended, terrain, smoothing)
    if trunk is None:
        raise LeftOutError(BAD_TRACE, "the surface is higher at the front than at the head")

    def complete_columns(line: Flowline, index: int) -> Flowline:
        line = with_speed(line, flow, terrain) if flow else line
        return overlay_given_columns(line, given[index], maps.config) if given else line

    lines = [complete_columns(trunk, 0)]
    for index, branch in enumerate(branches[1:], 1):
        if line := sample_flowline(f"tributary_{len(lines)}", branch, terrain, smoothing):
            lines.append(complete_columns(line, index))
    if maps.config.thinning == "lagged" and not np.any(lines[0].columns["speed"]):
        raise LeftOutError(NO_DATA, "its trunk has no speed, which thinning: lagged needs")
    head, next_node = as_points(trunk.points[:2])
    spacing = max(maps.topography.spacing, NODE_SPACING)
    beyond = np.array([head + (head - next_node) / NODE_SPACING * 2 * spacing])
    cut_short = bool(np.isnan(terrain.bed.sample(beyond.real, beyond.imag)).any())
    under = glacier_backdrop(np.append(points, mouth), flow, terrain)
    line_ends = float(project_onto_line(trunk, as_xy(branches[0].points[-1:]))[0][0])
    return TracedGlacier(lines, terrain, under, cut_short, line_ends, first, "")


def _shortfall(trunk: Centreline, front: Front) -> float:
    """How far inland of a front a line stops, if it was traced from a later terminus."""
    gaps = np.abs(trunk.points - front_centroid(front))
    return float(gaps[-1]) if gaps.argmin() == gaps.size - 1 else 0.0


def _trace_branches(maps: Maps, front: Front) -> tuple[VelocityField | None, list[Centreline]]:
    flow, lines = maps.trace_upstream(list(map(as_points, front.parts)))
    vx, offsets = flow.vx.raster(), np.linspace(-MAX_APPROACH, MAX_APPROACH, 61)
    x, y = np.meshgrid(*(middle + offsets for middle in front.points.mean(axis=0)))
    if not lines and np.isnan(vx.sample(x.ravel(), y.ravel())).all():
        raise LeftOutError(NO_DATA, "the velocity map does not cover its front")
    if not lines:
        detail = f"no {MIN_BRANCH_LENGTH / 1e3:g} km of moving ice lead to its front"
        raise LeftOutError(BAD_TRACE, detail)
    return flow, select_branches(flow, lines)


def _resample_given(
    maps: Maps, lines: list[Flowline]
) -> tuple[VelocityField | None, list[Centreline]]:
    """The user's lines at an even spacing. Those with no width take it from the velocity."""
    even = [
        ln.sampled(np.linspace(0, ln.length, 2 + int(ln.length / NODE_SPACING))) for ln in lines
    ]
    branches = [Centreline(as_points(line.points), line.width) for line in even]
    flow = maps.velocity_around(np.concatenate([branch.points for branch in branches]))
    if flow and all((branch.width == 1).all() for branch in branches):
        branches = [measure_width(flow, branch.points) for branch in branches]
    return flow, branches


def project_front(front: Front, trunk: Flowline | None) -> ObservedFront:
    """A front's centroid, and its most landward and seaward points, projected on the trunk."""
    gap = np.full((1, 2), np.nan)
    line = np.concatenate([piece for part in front.parts for piece in (gap, part)][1:] or [gap])
    if trunk is None:
        return ObservedFront(front.year, np.nan, np.nan, np.nan, line)
    points = np.append(front_centroid(front), as_points(front.points))
    along = project_onto_line(trunk, as_xy(points))[0]
    return ObservedFront(front.year, float(along[0]), float(along.min()), float(along.max()), line)
