"""The fronts of a block of members on one branch, moved side by side.

In each round, every front that is still moving goes on to the end of its segment. `active_fronts`
does the arithmetic for all at once. What is rare, or ends a front's step, is done here for one
front at a time.
"""

import math

from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._ensemble.lanes.active_fronts import (
    PERSISTENT_FIELDS,
    choose_directions,
    cross_segments,
    find_melt,
    find_rate_terms,
    store_member,
    store_terms,
    terms_ahead,
    terms_at_front,
)
from sermeq._ensemble.lanes.layout import Lanes
from sermeq._ensemble.lanes.sweeps import sweep_response_lengths
from sermeq._flowline.law import (
    conserves_mass,
    ice_displacement,
    ice_properties_of,
    interpolate_terms,
)
from sermeq._flowline.line import interpolate
from sermeq._flowline.motion import INLAND, SEAWARD, move_front, tally_at_rest
from sermeq._flowline.records import Record
from sermeq._flowline.stepping import time_of_separation
from sermeq._physics.travel import travel


@nonallocating
def move_branch(lanes: Lanes, branch: int, start: float, end: float) -> None:
    """Move every member's front under steady forcing. Only the trunk's flow is tallied."""
    active, seaward_ends, count = lanes.active_fronts[0], lanes.active_fronts[1], 0
    for lane in range(lanes.states.size):
        count += _load_front(lanes, active, count, lane, branch, start, end)
    if count == 0:
        return

    # A front starts within a segment, and the terms at both its ends say which way it goes.
    _look_ahead(lanes, active, count, branch, SEAWARD)
    for slot in range(count):
        seaward_ends.ahead[slot] = active.ahead[slot]
        seaward_ends.is_breakpoint[slot] = active.is_breakpoint[slot]
        seaward_ends.far_numerator[slot] = active.far_numerator[slot]
        seaward_ends.far_denominator[slot] = active.far_denominator[slot]
        seaward_ends.far_speed[slot] = active.far_speed[slot]
        seaward_ends.far_storage[slot] = active.far_storage[slot]
    _look_ahead(lanes, active, count, branch, INLAND)
    choose_directions(active, count, seaward_ends)

    while count:
        cross_segments(active, count, end)
        for slot in range(count - 1, -1, -1):
            if not (active.arrived[slot] or _move_to_segment_end(lanes, active, slot, branch, end)):
                _store_front(lanes, active, slot, branch, end)
                count -= 1
                # The last slot fills the gap.
                for field in range(PERSISTENT_FIELDS if slot < count else 0):
                    lanes.words[field, slot] = lanes.words[field, count]
        _look_ahead(lanes, active, count, branch, 0)


@inlined
def _load_front(
    lanes: Lanes, active: Record, slot: int, lane: int, branch: int, start: float, end: float
) -> bool:
    """Copy a front into a slot, unless it has no time to move or stands on a segment's end."""
    front, state = lanes.fronts[lane, branch], lanes.states[lane]
    time = time_of_separation(lanes.nodes[lane], lanes.fronts[lane], front, start, end)
    if time >= end:
        return False
    x, cut = front.own_position, lanes.near[lane, branch]
    while lanes.segment_ends[cut].distance > x:
        cut -= 1
    while lanes.segment_ends[cut].distance < x and lanes.segment_ends[cut + 1].distance <= x:
        cut += 1
    lanes.near[lane, branch] = cut
    ice = ice_properties_of(front, state)
    if lanes.segment_ends[cut].distance == x:
        if conserves_mass(ice):  # or else it would fill its table of J one entry at a time
            _response_length(lanes, lane, branch, lanes.segment_ends[cut])
        _move_alone(lanes, lane, branch, time, end)
        return False
    active.lane[slot], active.cut[slot], active.direction[slot] = lane, cut, INLAND
    active.x[slot], active.time[slot], active.displacement[slot] = x, time, front.displacement
    store_member(active, slot, ice, state)
    active.limit[slot] = math.inf if state.allow_advance else front.farthest
    return True


@nonallocating
def _move_alone(lanes: Lanes, lane: int, branch: int, time: float, end: float) -> None:
    front = lanes.fronts[lane, branch]
    line = lanes.nodes[lane, front.start : front.stop]
    table = lanes.response_length_table[lane, front.table_start :]
    move_front(line, table, front, lanes.states[lane], time, end, branch == 0)


@inlined  # A call would copy all of `lanes`, which takes longer than the work.
def _look_ahead(lanes: Lanes, active: Record, count: int, branch: int, way: int) -> None:
    """Find the terms of Eq. 1 at each front's next segment end in the direction `way`.

    If `way` is 0, each front looks in its own direction.
    """
    ice = ice_properties_of(lanes.fronts[0, branch], lanes.states[0])  # Members share a closure.
    for slot in range(count):
        lane = active.lane[slot]
        active.cut[slot] += way or active.direction[slot]
        cut = lanes.segment_ends[active.cut[slot]]
        active.ahead[slot], active.share[slot] = cut.distance, cut.share
        active.length[slot], active.width[slot] = cut.length, cut.width
        active.smb_steady[slot], active.smb_integral[slot] = cut.smb_steady, cut.smb_integral
        active.is_breakpoint[slot] = cut.is_breakpoint
        active.inland_bed[slot] = lanes.beds[lane, cut.node]
        active.seaward_bed[slot] = lanes.beds[lane, cut.node + 1]
    for slot in range(count if conserves_mass(ice) else 0):
        lane, cut = active.lane[slot], lanes.segment_ends[active.cut[slot]]
        active.response_length[slot] = _response_length(lanes, lane, branch, cut)
    find_melt(active, count)
    find_rate_terms(active, count, ice.continuity, ice.no_inflow)


@inlined
def _response_length(lanes: Lanes, lane: int, branch: int, cut: Record) -> float:
    entry = lanes.fronts[0, branch].table_start + cut.entry
    table = lanes.response_length_table
    if math.isnan(table[lane, entry] + table[lane, entry + 1]):
        _fill_table(lanes, lane, branch, cut.entry)
    return interpolate(table[lane, entry], table[lane, entry + 1], cut.entry_share)


@nonallocating
def _fill_table(lanes: Lanes, lane: int, branch: int, entry: int) -> None:
    """Fill this entry of the table of J and the next, and more in the direction that is new."""
    front = lanes.fronts[lane, branch]
    line = lanes.nodes[lane, front.start : front.stop]
    table = lanes.response_length_table[lane, front.table_start :]
    if math.isnan(table[entry]):
        first, direction = entry + 2 * math.isnan(table[entry + 1]), INLAND
    else:
        first, direction = entry + 1, SEAWARD
    sweep_response_lengths(lanes.blocks[0], line, table, lanes.states[lane], first, direction)


@inlined
def _move_to_segment_end(lanes: Lanes, active: Record, slot: int, branch: int, end: float) -> bool:
    """Move one front towards its segment's end. Returns whether it got there, and may go on."""
    way, x, ahead = active.direction[slot], active.x[slot], active.ahead[slot]
    time, limit = active.time[slot], active.limit[slot]
    here, far = terms_at_front(active, slot), terms_ahead(active, slot)
    if ahead != x:
        if way * here.numerator <= 0.0 or (way == SEAWARD and x >= limit):
            return False
        if way == SEAWARD and ahead > limit:
            far, ahead = interpolate_terms(here, far, (limit - x) / (ahead - x)), limit
        if way == INLAND and active.is_breakpoint[slot]:
            node = lanes.nodes[active.lane[slot], lanes.segment_ends[active.cut[slot]].node + 1]
            if x == node.distance:
                node.uncovered_at = time
        length = abs(ahead - x)
        share, spent = travel(
            way * here.numerator,
            way * far.numerator,
            length * here.denominator,
            length * far.denominator,
            end - time,
        )
        midway = interpolate_terms(here, far, 0.5 * share)
        active.displacement[slot] += ice_displacement(midway, spent, share * (ahead - x))
        if share < 1.0:
            active.x[slot], active.time[slot] = interpolate(x, ahead, share), end
            return False
        active.x[slot], active.time[slot] = ahead, time + spent
    store_terms(active, slot, far)
    firsts = lanes.first_segment_ends
    is_on_line = firsts[branch] <= active.cut[slot] + way < firsts[branch + 1]
    return bool(is_on_line and active.time[slot] < end)


@inlined
def _store_front(lanes: Lanes, active: Record, slot: int, branch: int, end: float) -> None:
    """Copy a front that has finished its step from its slot back to its member's records."""
    lane, time = active.lane[slot], active.time[slot]
    front = lanes.fronts[lane, branch]
    front.own_position, front.displacement = active.x[slot], active.displacement[slot]
    lanes.near[lane, branch] = active.cut[slot]
    if front.own_position == 0.0:
        lanes.nodes[lane, front.start].uncovered_at = time
    if branch == 0 and time < end:
        line, table = lanes.nodes[lane, : front.stop], lanes.response_length_table[lane]
        tally_at_rest(line, table, front, lanes.states[lane], time, end)
