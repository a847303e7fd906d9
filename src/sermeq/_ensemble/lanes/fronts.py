"""The fronts of a block of members on one branch, moved side by side.

In each round, every front that is still under way goes on to the next cut. `trips` does the sums
for all at once. What is rare, or ends a front's step, is done here for one at a time.
"""

import math

from sermeq._compiler.kernels import hot, inlined
from sermeq._ensemble.lanes.layout import Lanes
from sermeq._ensemble.lanes.sweeps import sweep_stations
from sermeq._ensemble.lanes.trips import (
    LASTING,
    cross,
    far_law,
    find_laws,
    find_melt,
    keep_law,
    own_law,
    turn,
)
from sermeq._flowline.law import blend, conserves_mass, flow, ice_of, ocean_of
from sermeq._flowline.line import between
from sermeq._flowline.motion import INLAND, SEAWARD, move, rest
from sermeq._flowline.records import Record
from sermeq._flowline.stepping import free_from
from sermeq._physics.travel import travel


@hot
def move_branch(lanes: Lanes, branch: int, start: float, end: float) -> None:
    """Move every member's front under steady forcing. Only the trunk's flow is tallied."""
    trips, seaward_ends, count = lanes.trips[0], lanes.trips[1], 0
    for lane in range(lanes.states.size):
        count += _board(lanes, trips, count, lane, branch, start, end)
    if count == 0:
        return

    # A front starts within a piece, and the laws at both its ends say which way it goes.
    _look(lanes, trips, count, branch, SEAWARD)
    for slot in range(count):
        seaward_ends.ahead[slot], seaward_ends.landmark[slot] = (
            trips.ahead[slot],
            trips.landmark[slot],
        )
        seaward_ends.far_numerator[slot] = trips.far_numerator[slot]
        seaward_ends.far_denominator[slot] = trips.far_denominator[slot]
        seaward_ends.far_speed[slot] = trips.far_speed[slot]
        seaward_ends.far_storage[slot] = trips.far_storage[slot]
    _look(lanes, trips, count, branch, INLAND)
    turn(trips, count, seaward_ends)

    while count:
        cross(trips, count, end)
        for slot in range(count - 1, -1, -1):
            if not (trips.arrived[slot] or _go(lanes, trips, slot, branch, end)):
                _alight(lanes, trips, slot, branch, end)
                count -= 1
                for field in range(LASTING if slot < count else 0):  # The last fills the gap.
                    lanes.words[field, slot] = lanes.words[field, count]
        _look(lanes, trips, count, branch, 0)


@inlined
def _board(
    lanes: Lanes, trips: Record, slot: int, lane: int, branch: int, start: float, end: float
) -> bool:
    """Give a front a slot, unless it has no time to move in, or stands on a cut."""
    front, state = lanes.fronts[lane, branch], lanes.states[lane]
    time = free_from(lanes.nodes[lane], lanes.fronts[lane], front, start, end)
    if time >= end:
        return False
    x, cut = front.own_position, lanes.near[lane, branch]
    while lanes.cuts[cut].distance > x:
        cut -= 1
    while lanes.cuts[cut].distance < x and lanes.cuts[cut + 1].distance <= x:
        cut += 1
    lanes.near[lane, branch] = cut
    ice = ice_of(front, state)
    if lanes.cuts[cut].distance == x:
        if conserves_mass(ice):  # or else it would sweep for its stations one by one
            _response_length(lanes, lane, branch, lanes.cuts[cut])
        _move_alone(lanes, lane, branch, time, end)
        return False
    trips.lane[slot], trips.cut[slot], trips.direction[slot] = lane, cut, INLAND
    trips.x[slot], trips.time[slot], trips.flowed[slot] = x, time, front.flowed
    trips.k[slot], trips.k_0[slot], trips.mu[slot], trips.r[slot] = ice.k, ice.k_0, ice.mu, ice.r
    trips.strain_rate[slot], trips.given_speed[slot] = ice.strain_rate, ice.given_speed
    trips.sea_level[slot], trips.offset[slot] = state.sea_level, state.offset
    trips.given_mass_balance[slot] = state.terminus_mass_balance
    trips.submarine_melt[slot], trips.warmth[slot], trips.runoff[slot] = ocean_of(state)
    trips.limit[slot] = math.inf if state.allow_advance else front.farthest
    return True


@hot
def _move_alone(lanes: Lanes, lane: int, branch: int, time: float, end: float) -> None:
    front = lanes.fronts[lane, branch]
    line, stations = (
        lanes.nodes[lane, front.start : front.stop],
        lanes.stations[lane, front.first_station :],
    )
    move(line, stations, front, lanes.states[lane], time, end, branch == 0)


@inlined  # A call would copy all of `lanes`, which takes longer than the work.
def _look(lanes: Lanes, trips: Record, count: int, branch: int, way: int) -> None:
    """Find the law at each front's next cut. That lies `way`, or if that is 0, its own way."""
    ice = ice_of(lanes.fronts[0, branch], lanes.states[0])  # All members share their closure.
    for slot in range(count):
        lane = trips.lane[slot]
        trips.cut[slot] += way or trips.direction[slot]
        cut = lanes.cuts[trips.cut[slot]]
        trips.ahead[slot], trips.share[slot], trips.length[slot] = (
            cut.distance,
            cut.share,
            cut.length,
        )
        trips.pattern[slot], trips.supply[slot], trips.landmark[slot] = (
            cut.pattern,
            cut.supply,
            cut.landmark,
        )
        trips.width[slot] = cut.width
        trips.inland_bed[slot] = lanes.beds[lane, cut.node]
        trips.seaward_bed[slot] = lanes.beds[lane, cut.node + 1]
    for slot in range(count if conserves_mass(ice) else 0):
        lane, cut = trips.lane[slot], lanes.cuts[trips.cut[slot]]
        trips.response_length[slot] = _response_length(lanes, lane, branch, cut)
    find_melt(trips, count)
    find_laws(trips, count, ice.continuity, ice.no_inflow)


@inlined
def _response_length(lanes: Lanes, lane: int, branch: int, cut: Record) -> float:
    station = lanes.fronts[0, branch].first_station + cut.station
    if math.isnan(lanes.stations[lane, station] + lanes.stations[lane, station + 1]):
        _find_stations(lanes, lane, branch, cut.station)
    first, second = lanes.stations[lane, station], lanes.stations[lane, station + 1]
    return between(first, second, cut.station_share)


@hot
def _find_stations(lanes: Lanes, lane: int, branch: int, station: int) -> None:
    """Sweep for J at this station and the next, and on into the ground that is new."""
    front = lanes.fronts[lane, branch]
    line, stations = (
        lanes.nodes[lane, front.start : front.stop],
        lanes.stations[lane, front.first_station :],
    )
    if math.isnan(stations[station]):
        first, direction = station + 2 * math.isnan(stations[station + 1]), INLAND
    else:
        first, direction = station + 1, SEAWARD
    sweep_stations(lanes.blocks[0], line, stations, lanes.states[lane], first, direction)


@inlined
def _go(lanes: Lanes, trips: Record, slot: int, branch: int, end: float) -> bool:
    """Take one front towards the cut ahead. Returns whether it got there, and may go on."""
    way, x, ahead, time = trips.direction[slot], trips.x[slot], trips.ahead[slot], trips.time[slot]
    here, far, limit = own_law(trips, slot), far_law(trips, slot), trips.limit[slot]
    if ahead != x:
        if way * here.numerator <= 0.0 or (way == SEAWARD and x >= limit):
            return False
        if way == SEAWARD and ahead > limit:
            far, ahead = blend(here, far, (limit - x) / (ahead - x)), limit
        if way == INLAND and trips.landmark[slot]:
            node = lanes.nodes[trips.lane[slot], lanes.cuts[trips.cut[slot]].node + 1]
            if x == node.distance:
                node.left_at = time
        length = abs(ahead - x)
        share, spent = travel(
            way * here.numerator,
            way * far.numerator,
            length * here.denominator,
            length * far.denominator,
            end - time,
        )
        trips.flowed[slot] += flow(blend(here, far, 0.5 * share), spent, share * (ahead - x))
        if share < 1.0:
            trips.x[slot], trips.time[slot] = between(x, ahead, share), end
            return False
        trips.x[slot], trips.time[slot] = ahead, time + spent
    keep_law(trips, slot, far)
    is_on_line = lanes.first_cuts[branch] <= trips.cut[slot] + way < lanes.first_cuts[branch + 1]
    return bool(is_on_line and trips.time[slot] < end)


@inlined
def _alight(lanes: Lanes, trips: Record, slot: int, branch: int, end: float) -> None:
    lane, time = trips.lane[slot], trips.time[slot]
    front = lanes.fronts[lane, branch]
    front.own_position, front.flowed = trips.x[slot], trips.flowed[slot]
    lanes.near[lane, branch] = trips.cut[slot]
    if front.own_position == 0.0:
        lanes.nodes[lane, front.start].left_at = time
    if branch == 0 and time < end:
        rest(
            lanes.nodes[lane, : front.stop],
            lanes.stations[lane],
            front,
            lanes.states[lane],
            time,
            end,
        )
