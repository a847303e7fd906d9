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
    ocean_forcing_of,
)
from sermeq._flowline.line import interpolate
from sermeq._flowline.motion import INLAND, SEAWARD, move_front, tally_at_rest
from sermeq._flowline.records import Record
from sermeq._flowline.stepping import time_of_separation
from sermeq._physics.travel import travel


@nonallocating
def move_branch(lanes: Lanes, branch: int, start: float, end: float) -> None:
    """Move every member's front under steady forcing. Only the trunk's flow is tallied."""
    active_fronts, seaward_ends, count = lanes.active_fronts[0], lanes.active_fronts[1], 0
    for lane in range(lanes.states.size):
        count += _load_front(lanes, active_fronts, count, lane, branch, start, end)
    if count == 0:
        return

    # A front starts within a segment, and the terms at both its ends say which way it goes.
    _look_ahead(lanes, active_fronts, count, branch, SEAWARD)
    for slot in range(count):
        seaward_ends.ahead[slot], seaward_ends.is_breakpoint[slot] = (
            active_fronts.ahead[slot],
            active_fronts.is_breakpoint[slot],
        )
        seaward_ends.far_numerator[slot] = active_fronts.far_numerator[slot]
        seaward_ends.far_denominator[slot] = active_fronts.far_denominator[slot]
        seaward_ends.far_speed[slot] = active_fronts.far_speed[slot]
        seaward_ends.far_storage[slot] = active_fronts.far_storage[slot]
    _look_ahead(lanes, active_fronts, count, branch, INLAND)
    choose_directions(active_fronts, count, seaward_ends)

    while count:
        cross_segments(active_fronts, count, end)
        for slot in range(count - 1, -1, -1):
            if not (
                active_fronts.arrived[slot]
                or _move_to_segment_end(lanes, active_fronts, slot, branch, end)
            ):
                _store_front(lanes, active_fronts, slot, branch, end)
                count -= 1
                for field in range(
                    PERSISTENT_FIELDS if slot < count else 0
                ):  # The last fills the gap.
                    lanes.words[field, slot] = lanes.words[field, count]
        _look_ahead(lanes, active_fronts, count, branch, 0)


@inlined
def _load_front(
    lanes: Lanes, active_fronts: Record, slot: int, lane: int, branch: int, start: float, end: float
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
    active_fronts.lane[slot], active_fronts.cut[slot], active_fronts.direction[slot] = (
        lane,
        cut,
        INLAND,
    )
    active_fronts.x[slot], active_fronts.time[slot], active_fronts.displacement[slot] = (
        x,
        time,
        front.displacement,
    )
    (
        active_fronts.k[slot],
        active_fronts.k_0[slot],
        active_fronts.mu[slot],
        active_fronts.r[slot],
    ) = ice.k, ice.k_0, ice.mu, ice.r
    active_fronts.strain_rate[slot], active_fronts.given_speed[slot] = (
        ice.strain_rate,
        ice.given_speed,
    )
    active_fronts.sea_level[slot], active_fronts.smb_uniform[slot] = (
        state.sea_level,
        state.smb_uniform,
    )
    active_fronts.given_mass_balance[slot] = state.terminus_mass_balance
    (
        active_fronts.submarine_melt[slot],
        active_fronts.thermal_factor[slot],
        active_fronts.runoff[slot],
    ) = ocean_forcing_of(state)
    active_fronts.limit[slot] = math.inf if state.allow_advance else front.farthest
    return True


@nonallocating
def _move_alone(lanes: Lanes, lane: int, branch: int, time: float, end: float) -> None:
    front = lanes.fronts[lane, branch]
    line, response_length_table = (
        lanes.nodes[lane, front.start : front.stop],
        lanes.response_length_table[lane, front.table_start :],
    )
    move_front(line, response_length_table, front, lanes.states[lane], time, end, branch == 0)


@inlined  # A call would copy all of `lanes`, which takes longer than the work.
def _look_ahead(lanes: Lanes, active_fronts: Record, count: int, branch: int, way: int) -> None:
    """Find the terms of Eq. 1 at each front's next segment end in the direction `way`.

    If `way` is 0, each front looks in its own direction.
    """
    ice = ice_properties_of(
        lanes.fronts[0, branch], lanes.states[0]
    )  # All members share their closure.
    for slot in range(count):
        lane = active_fronts.lane[slot]
        active_fronts.cut[slot] += way or active_fronts.direction[slot]
        cut = lanes.segment_ends[active_fronts.cut[slot]]
        active_fronts.ahead[slot], active_fronts.share[slot], active_fronts.length[slot] = (
            cut.distance,
            cut.share,
            cut.length,
        )
        (
            active_fronts.smb_steady[slot],
            active_fronts.smb_integral[slot],
            active_fronts.is_breakpoint[slot],
        ) = (
            cut.smb_steady,
            cut.smb_integral,
            cut.is_breakpoint,
        )
        active_fronts.width[slot] = cut.width
        active_fronts.inland_bed[slot] = lanes.beds[lane, cut.node]
        active_fronts.seaward_bed[slot] = lanes.beds[lane, cut.node + 1]
    for slot in range(count if conserves_mass(ice) else 0):
        lane, cut = active_fronts.lane[slot], lanes.segment_ends[active_fronts.cut[slot]]
        active_fronts.response_length[slot] = _response_length(lanes, lane, branch, cut)
    find_melt(active_fronts, count)
    find_rate_terms(active_fronts, count, ice.continuity, ice.no_inflow)


@inlined
def _response_length(lanes: Lanes, lane: int, branch: int, cut: Record) -> float:
    entry = lanes.fronts[0, branch].table_start + cut.entry
    if math.isnan(
        lanes.response_length_table[lane, entry] + lanes.response_length_table[lane, entry + 1]
    ):
        _fill_table(lanes, lane, branch, cut.entry)
    first, second = (
        lanes.response_length_table[lane, entry],
        lanes.response_length_table[lane, entry + 1],
    )
    return interpolate(first, second, cut.entry_share)


@nonallocating
def _fill_table(lanes: Lanes, lane: int, branch: int, entry: int) -> None:
    """Fill this entry of the table of J and the next, and more in the direction that is new."""
    front = lanes.fronts[lane, branch]
    line, response_length_table = (
        lanes.nodes[lane, front.start : front.stop],
        lanes.response_length_table[lane, front.table_start :],
    )
    if math.isnan(response_length_table[entry]):
        first, direction = entry + 2 * math.isnan(response_length_table[entry + 1]), INLAND
    else:
        first, direction = entry + 1, SEAWARD
    sweep_response_lengths(
        lanes.blocks[0], line, response_length_table, lanes.states[lane], first, direction
    )


@inlined
def _move_to_segment_end(
    lanes: Lanes, active_fronts: Record, slot: int, branch: int, end: float
) -> bool:
    """Move one front towards its segment's end. Returns whether it got there, and may go on."""
    way, x, ahead, time = (
        active_fronts.direction[slot],
        active_fronts.x[slot],
        active_fronts.ahead[slot],
        active_fronts.time[slot],
    )
    here, far, limit = (
        terms_at_front(active_fronts, slot),
        terms_ahead(active_fronts, slot),
        active_fronts.limit[slot],
    )
    if ahead != x:
        if way * here.numerator <= 0.0 or (way == SEAWARD and x >= limit):
            return False
        if way == SEAWARD and ahead > limit:
            far, ahead = interpolate_terms(here, far, (limit - x) / (ahead - x)), limit
        if way == INLAND and active_fronts.is_breakpoint[slot]:
            node = lanes.nodes[
                active_fronts.lane[slot], lanes.segment_ends[active_fronts.cut[slot]].node + 1
            ]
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
        active_fronts.displacement[slot] += ice_displacement(
            interpolate_terms(here, far, 0.5 * share), spent, share * (ahead - x)
        )
        if share < 1.0:
            active_fronts.x[slot], active_fronts.time[slot] = interpolate(x, ahead, share), end
            return False
        active_fronts.x[slot], active_fronts.time[slot] = ahead, time + spent
    store_terms(active_fronts, slot, far)
    is_on_line = (
        lanes.first_segment_ends[branch]
        <= active_fronts.cut[slot] + way
        < lanes.first_segment_ends[branch + 1]
    )
    return bool(is_on_line and active_fronts.time[slot] < end)


@inlined
def _store_front(lanes: Lanes, active_fronts: Record, slot: int, branch: int, end: float) -> None:
    """Copy a front that has finished its step from its slot back to its member's records."""
    lane, time = active_fronts.lane[slot], active_fronts.time[slot]
    front = lanes.fronts[lane, branch]
    front.own_position, front.displacement = active_fronts.x[slot], active_fronts.displacement[slot]
    lanes.near[lane, branch] = active_fronts.cut[slot]
    if front.own_position == 0.0:
        lanes.nodes[lane, front.start].uncovered_at = time
    if branch == 0 and time < end:
        tally_at_rest(
            lanes.nodes[lane, : front.stop],
            lanes.response_length_table[lane],
            front,
            lanes.states[lane],
            time,
            end,
        )
