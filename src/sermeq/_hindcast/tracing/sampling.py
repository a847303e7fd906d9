"""The bed and surface along a centreline, and the terminus from which a run starts."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Mask, interpolate_gaps
from sermeq._base.raster import KernelRaster, Raster
from sermeq._flowline.network import Flowline
from sermeq._hindcast.tracing.branches import Centreline
from sermeq._hindcast.tracing.curves import arc_length, as_points, unit_tangents
from sermeq._hindcast.tracing.grid import VelocityField, nearest_value, smoothed_at
from sermeq._hindcast.tracing.streamlines import NODE_SPACING
from sermeq._hindcast.tracing.terrain import Terrain

_FRONT_REACH = 3e3  # m inland of a front, over which the trunk's bed is compared with its sides'
_WIDEST_SECTION = 4e3  # m, beyond which deep water is another trough's
_SECTION_POINTS = 41


def sample_flowline(
    name: str, line: Centreline, terrain: Terrain, smoothing: float
) -> Flowline | None:
    """The part of a centreline that has a bed. None if its surface rises towards the mouth."""
    mapped = np.flatnonzero(~np.isnan(terrain.bed.sample(line.points.real, line.points.imag)))
    if mapped.size < 3:
        return None
    kept = slice(mapped[0], mapped[-1] + 1)
    points, width = line.points[kept].copy(), line.width[kept].copy()
    x, y, distance = points.real, points.imag, arc_length(points)
    walls = terrain.fjord_walls()

    def smoothed(raster: Raster) -> Floats:
        return smoothed_at(KernelRaster.of(raster), points, smoothing, walls)

    surface = smoothed(terrain.surface)
    off_ice = np.isnan(terrain.surface.sample(x, y)) | (nearest_value(terrain.floating, x, y) == 1)
    surface[off_ice] = np.nan
    on_ice = surface[~np.isnan(surface)]
    if on_ice.size and on_ice[-1] > on_ice[0]:
        return None
    bed = interpolate_gaps(distance, smoothed(terrain.bed))
    error = interpolate_gaps(distance, smoothed(terrain.bed_error)) if terrain.bed_error else None
    return Flowline(name, distance, x, y, bed, width, surface, np.zeros(x.size), error)


def with_speed(line: Flowline, flow: VelocityField, terrain: Terrain) -> Flowline:
    """The line with the observed speed, bilinear between cells of ice alone, and held beyond them.

    Beside a narrow outlet, a coarse map's cells of still rock would halve the speed.
    """
    vx, vy = flow
    east, north = (line.x - vx.west) / vx.step_x, (line.y - vx.south) / vx.step_y
    columns = np.floor(east).astype(int) + np.array([[0], [1], [0], [1]])
    rows = np.floor(north).astype(int) + np.array([[0], [0], [1], [1]])
    x, y = vx.west + columns * vx.step_x, vx.south + rows * vx.step_y
    nodes = rows.clip(0, vx.values.shape[0] - 1), columns.clip(0, vx.values.shape[1] - 1)
    speeds = np.hypot(vx.values[nodes], vy.values[nodes])
    is_ice = ~np.isnan(nearest_value(terrain.surface, x, y)) | (not terrain.shows_ice)
    is_ice |= nearest_value(terrain.floating, x, y) == 1
    is_known = is_ice & ~np.isnan(speeds) & (nodes[0] == rows) & (nodes[1] == columns)
    weights = (1 - np.abs(east - columns)) * (1 - np.abs(north - rows)) * is_known
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    speed = (weights * np.nan_to_num(speeds)).sum(axis=0) / total
    return replace(line, speed=interpolate_gaps(line.distance, speed))


def bare_land_length(trunk: Flowline, front: float, sea_level: float) -> float:
    """The length of bare land between the end of the map's ice and a front."""
    if np.isnan(trunk.surface).all():  # A bed alone does not show what is bare.
        return 0.0
    inland = trunk.distance <= front
    ice_edge = trunk.distance[inland & ~np.isnan(trunk.surface)].max(initial=0.0)
    bare = inland & (trunk.distance > ice_edge) & (trunk.bed > sea_level)
    return float(np.diff(trunk.distance)[bare[1:]].sum())


def extend_level(trunk: Flowline, length: float) -> Flowline:
    """The trunk carried straight on to this length, over its last bed, with no ice."""
    added = np.arange(1, math.ceil((length - trunk.length) / NODE_SPACING) + 1) * NODE_SPACING
    points = as_points(trunk.points[-2:])
    points = points[-1] + added * unit_tangents(points)[-1]
    beyond = {"distance": trunk.length + added, "x": points.real, "y": points.imag}
    beyond["surface"] = np.full(added.size, np.nan)
    columns = {
        name: np.append(values, beyond.get(name, np.full(added.size, values[-1])))
        for name, values in trunk.columns.items()
    }
    return Flowline(trunk.name, **columns)


def deeper_water_beside(trunk: Flowline, terrain: Terrain, front: float) -> tuple[float, float]:
    """By how much the deepest bed within the trunk's width is below its own, and how far aside.

    Both beds are the map's, as means over the last stretch inland of the front.
    """
    near = trunk.sampled(np.linspace(max(front - _FRONT_REACH, 0), front, _SECTION_POINTS))
    centre = as_points(near.points)
    aside = np.linspace(-0.5, 0.5, _SECTION_POINTS) * min(np.median(near.width), _WIDEST_SECTION)
    points = centre + 1j * unit_tangents(centre) * aside[:, None]
    beds = terrain.bed.sample(points.real, points.imag).mean(axis=1)
    deepening = np.nan_to_num(beds[_SECTION_POINTS // 2] - beds)
    return float(deepening.max()), float(abs(aside[deepening.argmax()]))


class IceCover(NamedTuple):
    """What a map or a table shows at each of a trunk's nodes."""

    grounded: Mask
    afloat: Mask
    water: Mask
    cell: float  # the size of the map's cells, or of the table's

    @classmethod
    def of_map(cls, trunk: Flowline, terrain: Terrain) -> "IceCover":
        afloat = nearest_value(terrain.floating, trunk.x, trunk.y) == 1
        grounded = ~np.isnan(trunk.surface) if terrain.shows_ice else ~afloat
        water = ~grounded & (nearest_value(terrain.sea(), trunk.x, trunk.y) == 1)
        return cls(grounded, afloat, water, max(terrain.bed.spacing))

    @classmethod
    def of_table(cls, trunk: Flowline, sea_level: float, density_ratio: float) -> "IceCover":
        """A table has no surface seaward of its ice. One with none at all is all grounded."""
        unknown = np.isnan(trunk.surface)
        grounded = trunk.grounded(sea_level, density_ratio) | unknown.all()
        is_beyond = trunk.distance > trunk.distance[~unknown].max(initial=0.0)
        is_wet = ~grounded & (trunk.bed < sea_level)
        water = is_wet & (trunk.open_water(sea_level) | is_beyond)
        cell = float(np.median(np.diff(trunk.distance)))
        return cls(grounded, is_wet & ~water & ~unknown, water, cell)


class InitialFront(NamedTuple):
    terminus: float  # along the trunk
    tongue: float = 0.0  # the length of floating ice that is cut off
    open_water: float = 0.0  # between the map's ice and the front, if the map is of a later date
    ice_edge: float = np.nan  # where the map's grounded ice ends


def initial_front(
    trunk: Flowline, cover: IceCover, observed: float, lost_afloat: bool = False
) -> InitialFront:
    """A run starts at the observed front, even one beyond the map's ice, unless that ends afloat.

    A map with more open water than floating ice inland of the front shows a later glacier.
    Its floating ice then counts only if what was lost before its date was afloat.
    """
    inland, cell = trunk.distance <= observed, np.gradient(trunk.distance)
    grounded, afloat, water = (inland & kind for kind in cover[:3])
    edge = int((cell * grounded - cell * water).cumsum().argmax())  # Stranded bergs do not count.
    open_water, floating = (float(cell[edge:] @ kind[edge:]) for kind in (water, afloat))
    is_later = open_water > max(floating, 2 * cover.cell)
    grounding_line = float(trunk.distance[grounded].max(initial=0.0))
    if (afloat & (trunk.distance > grounding_line)).any() and (lost_afloat or not is_later):
        return InitialFront(grounding_line, observed - grounding_line, open_water * is_later)
    return InitialFront(observed, 0.0, open_water * is_later, float(trunk.distance[edge]))
