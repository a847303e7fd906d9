"""Sweeps inland from a front along one branch."""

import math
from typing import NamedTuple

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled, hot, inlined
from sermeq._flowline.line import bed_at, between, cell_at
from sermeq._flowline.records import Record, Records
from sermeq._physics.buoyancy import above_buoyancy, water_depth
from sermeq._physics.plastic import step_inland, yield_thickness

# J costs a sweep, so it is found for fronts this far apart (m) and kept. It is continuous and
# nearly linear in the front's position, whatever the spacing of the nodes.
STATION_SPACING = 150.0


class Setting(NamedTuple):
    """All that a profile depends on, besides its bed and its front."""

    k_0: float
    mu: float
    r: float
    sea_level: float


class Reach(NamedTuple):
    """How far inland a sweep has come, and the ice that it has passed."""

    distance: float
    bed: float
    thickness: float
    above_buoyancy: float
    volume: float
    volume_above_buoyancy: float
    response: float  # dH/dH(L)
    response_length: float  # J: the integral of that


@inlined
def setting_of(state: Record) -> Setting:
    return Setting(state.k_0, state.mu, state.r, state.sea_level)


@inlined
def front_thickness(bed: float, state: Record) -> float:
    """H_y for a front on this bed."""
    return yield_thickness(water_depth(bed, state.sea_level), state.k, state.r)


@inlined
def at_front(position: float, bed: float, lift: float, state: Record) -> Reach:
    """The start of a sweep, from a front that stands `lift` above its yield thickness."""
    thickness = front_thickness(bed, state) + lift
    above = above_buoyancy(thickness, water_depth(bed, state.sea_level), state.r)
    return Reach(position, bed, thickness, above, 0.0, 0.0, 1.0, 0.0)


@inlined
def extended(
    reach: Reach, distance: float, bed: float, width: float, setting: Setting, plain: bool
) -> Reach:
    """Carry a sweep on to the next node. What the caller does not use is compiled away."""
    k_0, mu, r, sea_level = setting
    length, depth = reach.distance - distance, water_depth(0.5 * (reach.bed + bed), sea_level)
    H, response = step_inland(reach.thickness, bed - reach.bed, length, depth, k_0, mu, r, plain)
    above = above_buoyancy(H, water_depth(bed, sea_level), r)
    half_area = 0.5 * width * length
    return Reach(
        distance,
        bed,
        H,
        above,
        reach.volume + half_area * (reach.thickness + H),
        reach.volume_above_buoyancy + half_area * (reach.above_buoyancy + above),
        reach.response * response,
        reach.response_length + 0.5 * reach.response * (1.0 + response) * length,
    )


@compiled
def sweep(line: Records, position: float, lift: float, state: Record) -> tuple[float, float]:
    """Lay the plastic profile that ends here. Returns its volume, and that above buoyancy."""
    cell = cell_at(line, position)
    reach, setting = (
        at_front(position, bed_at(line, cell, position), lift, state),
        setting_of(state),
    )
    for node in line[cell + 1 :]:
        node.thickness = reach.thickness if node.distance == position else 0.0
        node.surface = node.bed + node.thickness

    for index in range(cell, -1, -1):
        node = line[index]
        reach = extended(reach, node.distance, node.bed, node.width, setting, False)
        node.thickness, node.surface = reach.thickness, node.bed + reach.thickness

    if position == 0.0:
        line[0].thickness, line[0].surface = 0.0, line[0].bed
    return reach.volume, reach.volume_above_buoyancy


@compiled
def response_length(line: Records, position: float, state: Record) -> float:
    """J = integral of dH(x)/dH(L) dx: how far inland a change at the front is felt."""
    cell = cell_at(line, position)
    reach = at_front(position, bed_at(line, cell, position), 0.0, state)
    for index in range(cell, -1, -1):
        node = line[index]
        reach = extended(reach, node.distance, node.bed, node.width, setting_of(state), False)
    return reach.response_length


@compiled
def station_count(length: float) -> int:
    return math.ceil(length / STATION_SPACING) + 1


@inlined
def station_before(line: Records, position: float) -> tuple[int, float]:
    """The station inland of a position, and how far the position is on the way to the next."""
    gaps = station_count(line[-1].distance) - 1
    place = position / line[-1].distance * gaps
    station = min(int(place), gaps - 1)
    return station, place - station


@inlined
def station_position(line: Records, station: int) -> float:
    length: float = line[-1].distance
    return length * (station / (station_count(length) - 1))


@hot
def tabulated_response_length(
    line: Records, stations: Floats, position: float, state: Record
) -> float:
    """J between evenly spaced stations, where NaN marks one that has not been swept yet."""
    first, share = station_before(line, position)
    for station in range(first, first + 2):
        if math.isnan(stations[station]):
            stations[station] = response_length(line, station_position(line, station), state)
    return between(stations[first], stations[first + 1], share)
