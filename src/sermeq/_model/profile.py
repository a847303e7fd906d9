"""Sweeps inland from a front along one branch."""

import math

from sermeq._model.line import bed_at, between, cell_at
from sermeq._model.records import Floats, Record, Records
from sermeq._physics.buoyancy import above_buoyancy, water_depth
from sermeq._physics.compiler import compiled
from sermeq._physics.plastic import step_inland, yield_thickness

# J costs a sweep, so it is found for fronts this far apart (m) and kept. It is continuous and
# nearly linear in the front's position, whatever the spacing of the nodes.
STATION_SPACING = 150.0


@compiled
def front_thickness(line: Records, position: float, state: Record) -> float:
    """H_y for a front at this position."""
    bed = bed_at(line, cell_at(line, position), position)
    return yield_thickness(water_depth(bed, state.sea_level), state.k, state.r)


@compiled
def _step(H: float, bed: float, length: float, node: Record, state: Record) -> tuple[float, float]:
    depth = water_depth(0.5 * (bed + node.bed), state.sea_level)
    return step_inland(H, node.bed - bed, length, depth, state.k_0, state.mu, state.r)


@compiled
def sweep(line: Records, position: float, thickness: float, state: Record) -> tuple[float, float]:
    """Lay the plastic profile that ends here. Returns its volume, and that above buoyancy."""
    cell = cell_at(line, position)
    for node in line[cell + 1 :]:
        node.thickness = thickness if node.distance == position else 0.0
        node.surface = node.bed + node.thickness

    x, bed, H = position, bed_at(line, cell, position), thickness
    above = above_buoyancy(H, water_depth(bed, state.sea_level), state.r)
    volume = volume_above = 0.0
    for index in range(cell, -1, -1):
        node = line[index]
        H_next = _step(H, bed, x - node.distance, node, state)[0]
        above_next = above_buoyancy(H_next, water_depth(node.bed, state.sea_level), state.r)
        half_area = 0.5 * node.width * (x - node.distance)
        volume += half_area * (H + H_next)
        volume_above += half_area * (above + above_next)
        x, bed, H, above = node.distance, node.bed, H_next, above_next
        node.thickness, node.surface = H, bed + H

    if position == 0.0:
        line[0].thickness, line[0].surface = 0.0, line[0].bed
    return volume, volume_above


@compiled
def response_length(line: Records, position: float, state: Record) -> float:
    """J = integral of dH(x)/dH(L) dx: how far inland a change at the front is felt."""
    cell = cell_at(line, position)
    x, bed, H = position, bed_at(line, cell, position), front_thickness(line, position, state)
    w, J = 1.0, 0.0
    for index in range(cell, -1, -1):
        node = line[index]
        H, response = _step(H, bed, x - node.distance, node, state)
        J += 0.5 * w * (1.0 + response) * (x - node.distance)
        x, bed, w = node.distance, node.bed, w * response
    return J


@compiled
def station_count(length: float) -> int:
    return math.ceil(length / STATION_SPACING) + 1


@compiled
def tabulated_response_length(
    line: Records, stations: Floats, position: float, state: Record
) -> float:
    """J between evenly spaced stations, where NaN marks one that has not been swept yet."""
    length = line[-1].distance
    gaps = station_count(length) - 1
    place = position / length * gaps
    index = min(int(place), gaps - 1)
    for station in (index, index + 1):
        if math.isnan(stations[station]):
            stations[station] = response_length(line, length * (station / gaps), state)
    return between(stations[index], stations[index + 1], place - index)
