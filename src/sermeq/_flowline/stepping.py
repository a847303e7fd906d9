"""A whole network through one step: move its fronts, then compute the ice behind them.

Branches are taken in order, which puts every parent before its tributaries.
"""

import math

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled, inlined, nonallocating
from sermeq._flowline.budget import book_new_profile, book_old_profile
from sermeq._flowline.forcing import lookup
from sermeq._flowline.law import strain_rate_of
from sermeq._flowline.line import (
    bed_at,
    cell_at,
    integrate_from_head,
    interpolate,
    is_covered,
    mass_balance_at,
    share_of_cell,
)
from sermeq._flowline.motion import melt_rate_at, move_front
from sermeq._flowline.profile import front_thickness, profile_at_front, sweep_profile
from sermeq._flowline.records import Record, Records, Status
from sermeq._flowline.thinning import (
    branch_volumes,
    excess_at_front,
    keep_thickness,
    relax_thickness,
    substep_count,
    substep_end,
)
from sermeq._physics.buoyancy import above_buoyancy, sea_level_equivalent, water_depth
from sermeq._physics.ocean import thermal_factor

Tables = tuple[Floats, ...]  # A Series.table for each field of Forcing.


@compiled
def step_network(
    nodes: Records,
    fronts: Records,
    states: Records,
    response_length_table: Floats,
    tables: Tables,
    wave: Records | None,
    start: float,
    end: float,
) -> None:
    """Advance from time `start` to `end`, and bring every output up to date.

    A step of no length follows a change by a host, which spares compiling all this a second time.
    Thinning is lagged if there are `wave` records; with None, that is not even compiled.
    """
    state, duration = states[0], end - start
    volume, parts = state.volume, 1
    for front in fronts:
        front.step_start = front.own_position
        front.retreat_volume = front.thinning_volume = 0.0
        if duration:
            front.advance_rate = -front.position

    if wave is not None and duration:
        state.is_lagging, parts = True, substep_count(duration)
    for part in range(1, parts + 1):
        time = substep_end(start, end, part - 1, parts)
        if part == parts:  # The fronts take the whole step at once, so no split can change them.
            time, state.smb_volume = start, 0.0
            for front in fronts:
                front.own_position = front.step_start
                front.time_with_own_front = front.displacement = 0.0
        part_end = substep_end(start, end, part, parts)
        while time < part_end:
            until = min(apply_forcing(states, tables, time), part_end)
            move_fronts(nodes, fronts, state, response_length_table, time, until)
            time = until
        update_ice(nodes, fronts, state, wave, duration / parts)

    apply_forcing(states, tables, end)
    _update_outputs(nodes, fronts, state, end)
    if duration:
        _update_rates(fronts, state, state.volume - volume, duration)
    else:
        state.imposed_volume_change += state.volume - volume


@inlined
def _update_rates(fronts: Records, state: Record, volume_change: float, duration: float) -> None:
    """Turn what a step has added up into means over the step."""
    state.thinning_volume_rate = 0.0
    for front in fronts:
        front.advance_rate = (front.advance_rate + front.position) / duration
        if front.status == Status.SHARED or front.time_with_own_front == 0.0:
            front.speed = fronts[front.parent].speed
        else:
            front.speed = front.displacement / front.time_with_own_front
        front.calving_rate = front.speed - front.advance_rate
        front.retreat_volume_rate = front.retreat_volume / duration
        state.thinning_volume_rate += front.thinning_volume / duration
        _report_given_speed(front)
    state.surface_gain = state.smb_volume / duration
    state.frontal_ablation = state.surface_gain - volume_change / duration


@compiled
def apply_forcing(states: Records, tables: Tables, time: float) -> float:
    """Put the forcing of this time in each member's state. Returns when it next changes."""
    next_change, words = math.inf, states.view(np.float64)
    record_size = words.size // states.size
    for field, table in enumerate(tables):
        values, until = lookup(table, time)
        next_change = min(next_change, until)
        for member in range(states.size):
            words[member * record_size + field] = values[member]
    for state in states:
        state.thermal_factor = thermal_factor(state.thermal_forcing)
    return next_change


@nonallocating
def move_fronts(
    nodes: Records,
    fronts: Records,
    state: Record,
    response_length_table: Floats,
    start: float,
    end: float,
) -> None:
    """Move every front under steady forcing, which takes each of them one way only."""
    for front in fronts:
        line = nodes[front.start : front.stop]
        freed = time_of_separation(nodes, fronts, front, start, end)
        if freed > start:
            smb_volume_rate = mass_balance_at(line, line.size - 2, front.own_position, state)[2]
            state.smb_volume += smb_volume_rate * (freed - start)
        if freed < end:
            table = response_length_table[front.table_start :]
            move_front(line, table, front, state, freed, end, True)


@inlined
def time_of_separation(
    nodes: Records, fronts: Records, front: Record, start: float, end: float
) -> float:
    """The time from which a branch has a front of its own in this step.

    Its parent has already moved, and the branch's own front is about to.
    """
    front.last_position = front.own_position
    if front.parent >= 0 and front.own_position == nodes[front.stop - 1].distance:
        parent, junction = fronts[front.parent], nodes[front.junction]
        if is_covered(junction.distance, parent.last_position):
            stays_covered = is_covered(junction.distance, parent.own_position)
            return end if stays_covered else float(junction.uncovered_at)
    return start


@compiled
def integrate_mass_balance(nodes: Records, fronts: Records) -> None:
    for front in fronts:
        integrate_from_head(nodes[front.start : front.stop])


@nonallocating
def update_ice(
    nodes: Records, fronts: Records, state: Record, wave: Records | None, duration: float
) -> None:
    """Find the thickness and the volumes behind the fronts, `duration` after the last time."""
    state.volume = state.volume_above_buoyancy = state.plastic_volume_above_buoyancy = 0.0
    for front in fronts:
        line = nodes[front.start : front.stop]
        if duration:
            book_old_profile(line, front)
        lift = locate_terminus(nodes, fronts, front, state)
        plastic = profile_at_front(front.own_position, front.own_bed, lift, state)
        volume, volume_above_buoyancy = sweep_profile(line, plastic, state)
        state.plastic_volume_above_buoyancy += volume_above_buoyancy

        if wave is not None and state.is_lagging:
            if duration:
                excess = excess_at_front(nodes, front, plastic.thickness, state)
                cells = wave[front.start : front.stop]
                relax_thickness(line, cells, front, plastic.thickness, excess, duration)
            else:
                keep_thickness(line, front, plastic.thickness)
            volume, volume_above_buoyancy = branch_volumes(line, front, state)
        else:
            front.thickness = plastic.thickness
        _finish_thickness(line, front, state.is_lagging == 0)
        book_new_profile(line, front, duration > 0.0)
        state.volume += volume
        state.volume_above_buoyancy += volume_above_buoyancy


@inlined
def _finish_thickness(line: Records, front: Record, is_plastic: bool) -> None:
    """Clear the ice seaward of the front. Inland, copy the plastic profile if the ice has that."""
    position = front.own_position
    for node in line:
        if not is_covered(node.distance, position):
            node.thickness = 0.0
        elif node.distance == position:
            node.thickness = front.thickness
        elif is_plastic:
            node.thickness = node.plastic_thickness
        node.surface = node.bed + node.thickness


@inlined
def _update_outputs(nodes: Records, fronts: Records, state: Record, time: float) -> None:
    """Fill in the outputs that follow from the ice and from the forcing of this time."""
    state.year = state.start_year + time
    for node in nodes:
        node.mass_balance = node.smb_steady + state.smb_uniform
    for front in fronts:
        _update_front_outputs(nodes[front.start : front.stop], front, fronts, state)
    if time == 0.0:
        state.first_volume_above_buoyancy = state.volume_above_buoyancy
    lost = state.first_volume_above_buoyancy - state.volume_above_buoyancy
    committed = state.first_volume_above_buoyancy - state.plastic_volume_above_buoyancy
    state.sea_level_contribution = sea_level_equivalent(lost, state.r)
    state.committed_sea_level_contribution = sea_level_equivalent(committed, state.r)


@inlined
def locate_terminus(nodes: Records, fronts: Records, front: Record, state: Record) -> float:
    """Find the position, yield thickness and status of a front whose parent's profile is known.

    Returns how far the parent's ice lifts the front above its yield thickness.
    """
    line = nodes[front.start : front.stop]
    _locate_own_front(line, front, state)
    if front.parent < 0:
        return 0.0
    _merge_with_parent(line, front, fronts[front.parent], nodes, state)
    return _lift_by_parent(front, line[-1].distance - front.own_position)


@inlined
def _locate_own_front(line: Records, front: Record, state: Record) -> None:
    """Find the bed, yield thickness and status at a branch's own front, ignoring its parent."""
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
def _merge_with_parent(
    line: Records, front: Record, parent: Record, nodes: Records, state: Record
) -> None:
    """Find the ice that a tributary meets at its junction, and merge with a parent there."""
    junction, length = nodes[front.junction], line[-1].distance
    if not is_covered(junction.distance, parent.own_position):
        # The junction may still lie within the width of an older branch, and under its ice.
        front.excess = _lift_by_parent(parent, nodes[parent.stop - 1].distance - junction.distance)
        return
    front.excess = max(junction.plastic_thickness - front_thickness(junction.bed, state), 0.0)
    if front.own_position == length:
        front.status = Status.SHARED.value
        front.position += parent.position - junction.distance
        front.yield_thickness = parent.yield_thickness


@compiled
def _lift_by_parent(front: Record, gap: float) -> float:
    """How far the parent's ice lifts a front this far from its junction above its yield thickness.

    A tributary that arrives after its parent takes on the parent's surface as it crosses the
    parent's width. Doing so all at the junction would make ice from nothing.
    """
    return front.excess * (1.0 - gap / front.overlap) if gap < front.overlap else 0.0


@compiled
def _update_front_outputs(line: Records, front: Record, fronts: Records, state: Record) -> None:
    """Fill in the rest of a front's outputs."""
    x = front.own_position
    cell = cell_at(line, x)
    share = share_of_cell(line, cell, x)
    front.x = interpolate(line[cell].x, line[cell + 1].x, share)
    front.y = interpolate(line[cell].y, line[cell + 1].y, share)
    depth = water_depth(front.own_bed, state.sea_level)
    front.melt_rate = melt_rate_at(line, cell, x, depth, state)
    if front.status == Status.SHARED:
        parent = fronts[front.parent]
        front.x, front.y, front.melt_rate = parent.x, parent.y, parent.melt_rate
    front.strain_rate = strain_rate_of(front, state)
    front.mass_balance, smb_integral, _ = mass_balance_at(line, cell, x, state)
    _report_given_speed(front)
    if front.parent < 0:
        state.mean_mass_balance = smb_integral / x if x > 0.0 else line[0].mass_balance


@compiled
def _report_given_speed(front: Record) -> None:
    if not math.isnan(front.given_speed):
        front.speed = front.given_speed
