"""A whole network through one step: move its fronts, then survey the ice behind them.

Branches are taken in order, which puts every parent before its tributaries.
"""

import math

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled, hot, inlined
from sermeq._flowline.forcing import lookup
from sermeq._flowline.law import strain_rate_of
from sermeq._flowline.line import accumulate, bed_at, between, cell_at, mass_balance_at, share_of
from sermeq._flowline.motion import melt_rate_at, move
from sermeq._flowline.profile import front_thickness, sweep
from sermeq._flowline.records import Record, Records, Status
from sermeq._physics.buoyancy import above_buoyancy, sea_level_equivalent, water_depth
from sermeq._physics.ocean import warmth

Tables = tuple[Floats, ...]  # A Series.table for each field of Forcing.


@compiled
def step(
    nodes: Records,
    fronts: Records,
    states: Records,
    stations: Floats,
    tables: Tables,
    start: float,
    end: float,
) -> None:
    """Advance from time `start` to `end`, and bring every output up to date.

    A step of no length only surveys, which spares compiling all of that a second time.
    """
    if start == end:
        survey(nodes, fronts, states, tables, end)
        return
    state, duration = states[0], end - start
    volume, state.gained = state.volume, 0.0
    for front in fronts:
        front.time_free = front.flowed = 0.0
        front.advance_rate = -front.position

    time = start
    while time < end:
        until = min(force(states, tables, time), end)
        move_fronts(nodes, fronts, state, stations, time, until)
        time = until
    survey(nodes, fronts, states, tables, end)

    for front in fronts:
        front.advance_rate = (front.advance_rate + front.position) / duration
        if front.status == Status.SHARED or front.time_free == 0.0:
            front.speed = fronts[front.parent].speed
        else:
            front.speed = front.flowed / front.time_free
        front.calving_rate = front.speed - front.advance_rate
        _show_given_speed(front)
    state.surface_gain = state.gained / duration
    state.frontal_ablation = state.surface_gain - (state.volume - volume) / duration


@compiled
def force(states: Records, tables: Tables, time: float) -> float:
    """Put the forcing of this time in each member's state. Returns when it next changes."""
    offset, first = lookup(tables[0], time)
    terminus_mass_balance, second = lookup(tables[1], time)
    submarine_melt, third = lookup(tables[2], time)
    thermal_forcing, fourth = lookup(tables[3], time)
    runoff, fifth = lookup(tables[4], time)
    for member, state in enumerate(states):
        state.offset = offset[member]
        state.terminus_mass_balance = terminus_mass_balance[member]
        state.submarine_melt = submarine_melt[member]
        state.thermal_forcing, state.runoff = thermal_forcing[member], runoff[member]
        state.warmth = warmth(state.thermal_forcing)
    return min(first, second, third, fourth, fifth)


@hot
def move_fronts(
    nodes: Records,
    fronts: Records,
    state: Record,
    stations: Floats,
    start: float,
    end: float,
) -> None:
    """Move every front under steady forcing, which takes each of them one way only."""
    for front in fronts:
        line = nodes[front.start : front.stop]
        freed = free_from(nodes, fronts, front, start, end)
        if freed > start:
            gain = mass_balance_at(line, line.size - 2, front.own_position, state)[2]
            state.gained += gain * (freed - start)
        if freed < end:
            move(line, stations[front.first_station :], front, state, freed, end, True)


@inlined
def free_from(nodes: Records, fronts: Records, front: Record, start: float, end: float) -> float:
    """When a branch first has a front of its own, once its parent has moved. It is about to."""
    front.last_position = front.own_position
    if front.parent >= 0 and front.own_position == nodes[front.stop - 1].distance:
        parent, junction = fronts[front.parent], nodes[front.junction]
        if _covers(parent.last_position, junction):
            return end if _covers(parent.own_position, junction) else float(junction.left_at)
    return start


@compiled
def _covers(position: float, junction: Record) -> bool:
    """Whether a parent with this front has ice at a junction. At its head it has none."""
    covers: bool = position >= junction.distance and position > 0.0
    return covers


@compiled
def integrate_pattern(nodes: Records, fronts: Records) -> None:
    for front in fronts:
        accumulate(nodes[front.start : front.stop])


@compiled
def survey(nodes: Records, fronts: Records, states: Records, tables: Tables, time: float) -> None:
    """Derive the profiles, volumes and statuses from where the fronts stand."""
    state = states[0]
    force(states, tables, time)
    state.year = state.start_year + time
    for node in nodes:
        node.mass_balance = node.pattern + state.offset

    state.volume = state.volume_above_buoyancy = 0.0
    for front in fronts:
        line = nodes[front.start : front.stop]
        lift = face(nodes, fronts, front, state)
        _describe(line, front, fronts, state)
        volume, volume_above_buoyancy = sweep(line, front.own_position, lift, state)
        state.volume += volume
        state.volume_above_buoyancy += volume_above_buoyancy
    if time == 0.0:
        state.first_volume_above_buoyancy = state.volume_above_buoyancy
    lost = state.first_volume_above_buoyancy - state.volume_above_buoyancy
    state.sea_level_contribution = sea_level_equivalent(lost, state.r)


@inlined
def face(nodes: Records, fronts: Records, front: Record, state: Record) -> float:
    """Find the position, yield thickness and status of a front whose parent has been swept.

    Returns how far the parent's ice lifts the front.
    """
    line = nodes[front.start : front.stop]
    _stand(line, front, state)
    if front.parent < 0:
        return 0.0
    _meet_parent(line, front, fronts[front.parent], nodes, state)
    return _lift(front, line[-1].distance - front.own_position)


@inlined
def _stand(line: Records, front: Record, state: Record) -> None:
    """Place a front as if it were the branch's own."""
    x = front.position = front.own_position
    front.own_bed = bed_at(line, cell_at(line, x), x)
    front.yield_thickness = front_thickness(front.own_bed, state)
    depth = water_depth(front.own_bed, state.sea_level)
    if x == line[-1].distance:
        status = Status.AT_END if front.parent < 0 else Status.AT_JUNCTION
    elif x == 0.0:
        status = Status.AT_HEAD
    elif depth == 0.0:
        status = Status.ON_LAND
    elif above_buoyancy(front.yield_thickness, depth, state.r) == 0.0:
        status = Status.AFLOAT
    else:
        status = Status.CALVING
    front.status = status.value


@inlined
def _meet_parent(
    line: Records, front: Record, parent: Record, nodes: Records, state: Record
) -> None:
    """Find the ice that a tributary meets at its junction, and merge with a parent there."""
    junction, length = nodes[front.junction], line[-1].distance
    if not _covers(parent.own_position, junction):
        # The junction may still lie within the width of an older branch, and under its ice.
        front.excess = _lift(parent, nodes[parent.stop - 1].distance - junction.distance)
        return
    front.excess = max(junction.thickness - front_thickness(junction.bed, state), 0.0)
    if front.own_position == length:
        front.status = Status.SHARED.value
        front.position += parent.position - junction.distance
        front.yield_thickness = parent.yield_thickness


@compiled
def _lift(front: Record, gap: float) -> float:
    """How far the parent's ice lifts a front this far from its junction above its yield thickness.

    A tributary that arrives after its parent takes on the parent's surface as it crosses the
    parent's width. Doing so all at the junction would make ice from nothing.
    """
    return front.excess * (1.0 - gap / front.overlap) if gap < front.overlap else 0.0


@compiled
def _describe(line: Records, front: Record, fronts: Records, state: Record) -> None:
    """Fill in the rest of a front's outputs."""
    x = front.own_position
    cell = cell_at(line, x)
    share = share_of(line, cell, x)
    front.x = between(line[cell].x, line[cell + 1].x, share)
    front.y = between(line[cell].y, line[cell + 1].y, share)
    depth = water_depth(front.own_bed, state.sea_level)
    front.melt_rate = melt_rate_at(line, cell, x, depth, state)
    if front.status == Status.SHARED:
        parent = fronts[front.parent]
        front.x, front.y, front.melt_rate = parent.x, parent.y, parent.melt_rate
    front.strain_rate = strain_rate_of(front, state)
    front.mass_balance, supply, _ = mass_balance_at(line, cell, x, state)
    _show_given_speed(front)
    if front.parent < 0:
        state.mean_mass_balance = supply / x if x > 0.0 else line[0].mass_balance


@compiled
def _show_given_speed(front: Record) -> None:
    if not math.isnan(front.given_speed):
        front.speed = front.given_speed
