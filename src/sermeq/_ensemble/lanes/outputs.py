"""One member's ice at each time of output, from the path of its fronts, if thinning is instant.

A profile depends on where the fronts stand, and not on how they got there. So many times are swept
side by side, and none at which the fronts have not moved.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._ensemble.lanes.sweeps import LANES, start_profile, sweep_volumes
from sermeq._flowline.line import cell_at
from sermeq._flowline.profile import profile_at_front
from sermeq._flowline.records import Record, Records
from sermeq._flowline.stepping import locate_terminus
from sermeq._physics.buoyancy import sea_level_equivalent


class MemberOutputs(NamedTuple):
    """Outputs: the first three are (member, time, branch), and the rest (member, time)."""

    terminus_position: Floats
    yield_thickness: Floats
    status: NDArray[np.int8]
    volume: Floats
    volume_above_buoyancy: Floats
    sea_level_contribution: Floats
    committed_sea_level_contribution: Floats  # the same array, unless thinning is lagged
    held_back: NDArray[np.bool_]  # the trunk's speed and calving rate since the last time are < 0


class Workspace(NamedTuple):
    """Scratch arrays for the profiles of up to LANES times of output."""

    rows: NDArray[np.int64]  # (slot,): the time that each holds
    fronts: Records  # (slot, branch)
    at_junction: Floats  # (slot, branch): the thickness of the ice that a tributary meets
    tributaries: NDArray[np.int64]  # in the order of their junctions, the most seaward first


@nonallocating
def compute_outputs(
    nodes: Records,
    state: Record,
    own: Floats,
    outputs: MemberOutputs,
    member: int,
    workspace: Workspace,
    block: Record,
) -> None:
    """Fill in a member's outputs, but for `held_back`, from its own fronts: (time, branch)."""
    count, times = 0, own.shape[0]
    for row in range(times):
        if _has_moved(own, row):
            workspace.rows[count] = row
            count += 1
        if count == LANES or (count and row == times - 1):
            for slot in range(count):
                outputs.volume[member, workspace.rows[slot]] = 0.0
                outputs.volume_above_buoyancy[member, workspace.rows[slot]] = 0.0
            for branch in range(own.shape[1]):
                _compute_branch_outputs(
                    nodes, state, own, outputs, member, workspace, block, count, branch
                )
            count = 0

    for row in range(times):
        if not _has_moved(own, row):
            _repeat_previous_row(outputs, member, row)
        lost = outputs.volume_above_buoyancy[member, 0] - outputs.volume_above_buoyancy[member, row]
        outputs.sea_level_contribution[member, row] = sea_level_equivalent(lost, state.r)


@inlined
def store_front(outputs: MemberOutputs, member: int, row: int, branch: int, front: Record) -> None:
    outputs.terminus_position[member, row, branch] = front.position
    outputs.yield_thickness[member, row, branch] = front.yield_thickness
    outputs.status[member, row, branch] = front.status


@inlined
def _has_moved(own: Floats, row: int) -> bool:
    moved = row == 0
    for branch in range(own.shape[1]):
        moved |= own[row, branch] != own[row - 1, branch]
    return moved


@inlined
def _compute_branch_outputs(
    nodes: Records,
    state: Record,
    own: Floats,
    outputs: MemberOutputs,
    member: int,
    workspace: Workspace,
    block: Record,
    count: int,
    branch: int,
) -> None:
    start, stop = workspace.fronts[0, branch].start, workspace.fronts[0, branch].stop
    line, farthest = nodes[start:stop], 0.0
    for slot in range(count):
        row, front = workspace.rows[slot], workspace.fronts[slot, branch]
        front.own_position, farthest = own[row, branch], max(farthest, own[row, branch])
        nodes[front.junction].plastic_thickness = workspace.at_junction[slot, branch]
        lift = locate_terminus(nodes, workspace.fronts[slot], front, state)
        start_profile(block, slot, profile_at_front(front.own_position, front.own_bed, lift, state))
        store_front(outputs, member, row, branch, front)

    # Of a profile, only the thickness at its junctions is kept: its tributaries start from that.
    node = cell_at(line, farthest)
    for tributary in workspace.tributaries:
        if workspace.fronts[0, tributary].parent == branch:
            junction = workspace.fronts[0, tributary].junction - start
            sweep_volumes(block, count, line, state, node, junction)
            node = min(node, junction - 1)
            for slot in range(count):
                workspace.at_junction[slot, tributary] = block.thickness[slot]
    sweep_volumes(block, count, line, state, node, 0)

    for slot in range(count):
        row = workspace.rows[slot]
        outputs.volume[member, row] += block.volume[slot]
        outputs.volume_above_buoyancy[member, row] += block.volume_above_buoyancy[slot]


@inlined
def _repeat_previous_row(outputs: MemberOutputs, member: int, row: int) -> None:
    outputs.volume[member, row] = outputs.volume[member, row - 1]
    outputs.volume_above_buoyancy[member, row] = outputs.volume_above_buoyancy[member, row - 1]
    for branch in range(outputs.status.shape[2]):
        at, before = (member, row, branch), (member, row - 1, branch)
        outputs.terminus_position[at] = outputs.terminus_position[before]
        outputs.yield_thickness[at] = outputs.yield_thickness[before]
        outputs.status[at] = outputs.status[before]
