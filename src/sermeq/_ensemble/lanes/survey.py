"""One member's ice at each time of output, from the path of its fronts.

A profile depends on where the fronts stand, and not on how they got there. So many times are swept
side by side, and none at which the fronts have not moved.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import hot, inlined
from sermeq._ensemble.lanes.sweeps import LANES, enter, sweep_volumes
from sermeq._flowline.line import cell_at
from sermeq._flowline.profile import at_front
from sermeq._flowline.records import Record, Records
from sermeq._flowline.stepping import face
from sermeq._physics.buoyancy import sea_level_equivalent


class Paths(NamedTuple):
    """The first three are (member, time, branch), and the others (member, time)."""

    terminus_position: Floats
    yield_thickness: Floats
    status: NDArray[np.int8]
    volume: Floats
    volume_above_buoyancy: Floats
    sea_level_contribution: Floats
    held_back: NDArray[np.bool_]  # the trunk's speed and calving rate since the last time are < 0


class Desk(NamedTuple):
    """Room for a survey of up to LANES times."""

    rows: NDArray[np.int64]  # (slot,): the time that each holds
    fronts: Records  # (slot, branch)
    at_junction: Floats  # (slot, branch): the thickness of the ice that a tributary meets
    tributaries: NDArray[np.int64]  # in the order of their junctions, the most seaward first


@hot
def survey(
    nodes: Records, state: Record, own: Floats, paths: Paths, member: int, desk: Desk, block: Record
) -> None:
    """Fill in a member's paths, but for `held_back`, from its own fronts: (time, branch)."""
    count, times = 0, own.shape[0]
    for row in range(times):
        if _has_moved(own, row):
            desk.rows[count] = row
            count += 1
        if count == LANES or (count and row == times - 1):
            for slot in range(count):
                paths.volume[member, desk.rows[slot]] = 0.0
                paths.volume_above_buoyancy[member, desk.rows[slot]] = 0.0
            for branch in range(own.shape[1]):
                _survey_branch(nodes, state, own, paths, member, desk, block, count, branch)
            count = 0

    for row in range(times):
        if not _has_moved(own, row):
            _repeat(paths, member, row)
        lost = paths.volume_above_buoyancy[member, 0] - paths.volume_above_buoyancy[member, row]
        paths.sea_level_contribution[member, row] = sea_level_equivalent(lost, state.r)


@inlined
def _has_moved(own: Floats, row: int) -> bool:
    moved = row == 0
    for branch in range(own.shape[1]):
        moved |= own[row, branch] != own[row - 1, branch]
    return moved


@inlined
def _survey_branch(
    nodes: Records,
    state: Record,
    own: Floats,
    paths: Paths,
    member: int,
    desk: Desk,
    block: Record,
    count: int,
    branch: int,
) -> None:
    line, farthest = nodes[desk.fronts[0, branch].start : desk.fronts[0, branch].stop], 0.0
    for slot in range(count):
        row, front = desk.rows[slot], desk.fronts[slot, branch]
        front.own_position, farthest = own[row, branch], max(farthest, own[row, branch])
        nodes[front.junction].thickness = desk.at_junction[slot, branch]
        lift = face(nodes, desk.fronts[slot], front, state)
        enter(block, slot, at_front(front.own_position, front.own_bed, lift, state))
        paths.terminus_position[member, row, branch] = front.position
        paths.yield_thickness[member, row, branch] = front.yield_thickness
        paths.status[member, row, branch] = front.status

    # Of a profile, only the thickness at its junctions is kept: its tributaries start from that.
    node = cell_at(line, farthest)
    for tributary in desk.tributaries:
        if desk.fronts[0, tributary].parent == branch:
            junction = desk.fronts[0, tributary].junction - desk.fronts[0, branch].start
            sweep_volumes(block, count, line, state, node, junction)
            node = min(node, junction - 1)
            for slot in range(count):
                desk.at_junction[slot, tributary] = block.thickness[slot]
    sweep_volumes(block, count, line, state, node, 0)

    for slot in range(count):
        paths.volume[member, desk.rows[slot]] += block.volume[slot]
        paths.volume_above_buoyancy[member, desk.rows[slot]] += block.volume_above_buoyancy[slot]


@inlined
def _repeat(paths: Paths, member: int, row: int) -> None:
    paths.volume[member, row] = paths.volume[member, row - 1]
    paths.volume_above_buoyancy[member, row] = paths.volume_above_buoyancy[member, row - 1]
    for branch in range(paths.status.shape[2]):
        at, before = (member, row, branch), (member, row - 1, branch)
        paths.terminus_position[at] = paths.terminus_position[before]
        paths.yield_thickness[at], paths.status[at] = (
            paths.yield_thickness[before],
            paths.status[before],
        )
