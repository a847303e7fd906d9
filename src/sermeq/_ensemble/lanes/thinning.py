"""The lagged thinning of a few members, one to each lane, from the paths of their fronts.

Each member's thickness depends on its past, so the times are taken in turn. The operations are
those of `_flowline.thinning`, in the same order, so the answers are the same to the last bit.
"""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._ensemble.lanes.layout import Lanes
from sermeq._ensemble.lanes.outputs import MemberOutputs, store_front
from sermeq._ensemble.lanes.substeps import Substeps
from sermeq._flowline.line import cell_at
from sermeq._flowline.profile import (
    ProfileParameters,
    ProfileState,
    extend_profile,
    profile_at_front,
)
from sermeq._flowline.records import Record, Records
from sermeq._flowline.stepping import locate_terminus, update_ice
from sermeq._flowline.thinning import Column, cell_volumes, eliminate_inland, excess_at_front
from sermeq._physics.buoyancy import sea_level_equivalent
from sermeq._physics.plastic import may_be_wall
from sermeq._physics.thinning import NodeBalance, excess_at_head, fixed_excess, lagged_thickness

# Every step passes over all these members' ice. More would not stay in cache, and fewer would wait
# for each other's square roots.
WAVE_LANES = 16


class _Cell(NamedTuple):
    """The fields of a WAVE record that all members share, as values that no store can change."""

    flux_factor: float
    node_width: float
    inland_distance: float


def _in_lanes(*names: str) -> list[tuple[str, type, int]]:
    return [(name, np.float64, WAVE_LANES) for name in names]


# One node of every member. Between the two passes `thickness` holds the plastic profile's.
LANE_NODE = np.dtype(_in_lanes("bed", "thickness"))
# One cell's part of the system that has been eliminated. Each branch has the use of the same ones.
ELIMINATED = np.dtype(_in_lanes("excess", "coupling"))
# What all members share at a node. `is_plain` if none has a wall or friction in the node's cell.
SHARED = np.dtype(
    [(name, np.float64) for name in ("distance", "width", *_Cell._fields, "is_plain")]
)

# What each member carries from node to node along a branch, and its totals over the branches.
CARRIED = np.dtype(
    _in_lanes(*ProfileParameters._fields, *NodeBalance._fields, *Column._fields)
    + _in_lanes("front", "front_bed", "front_thickness", "old_front", "excess", "above_buoyancy")
    + _in_lanes("branch_volume", "branch_above", "branch_plastic_above")
    + _in_lanes("volume", "volume_above_buoyancy", "plastic_above_buoyancy")
)


class WaveWorkspace(NamedTuple):
    wave: Records  # (node,): the network's WAVE records
    nodes: Records  # (node,): LANE_NODE
    carried: Records  # one CARRIED
    shared: Records  # (node,): SHARED
    eliminated: Records  # (node of one branch,): ELIMINATED
    saved_thickness: Floats  # (node, lane): the ice, during a step on the side
    saved_ice_ends: Floats  # (lane, branch)


@nonallocating
def thin_members(
    lanes: Lanes,
    workspace: WaveWorkspace,
    positions: Floats,
    substeps: Substeps,
    outputs: MemberOutputs,
) -> None:
    """Fill in the outputs from the fronts' `positions`: (lane, substep, branch)."""
    carried, branches = workspace.carried[0], positions.shape[2]
    for substep, row in enumerate(substeps.rows):
        for lane in range(lanes.states.size):
            carried.volume[lane] = carried.volume_above_buoyancy[lane] = 0.0
            carried.plastic_above_buoyancy[lane] = 0.0
            for branch in range(branches):
                lanes.fronts[lane, branch].own_position = positions[lane, substep, branch]
        if substep == 0:
            _load_members(lanes, workspace)
        if substeps.restores_ice[substep]:
            _restore_ice(lanes, workspace)
        if substeps.saves_ice[substep]:
            _save_ice(lanes, workspace)
        for branch in range(branches if substep else 0):
            _thin_branch(lanes, workspace, branch, substeps.durations[substep])

        for lane, state in enumerate(lanes.states):
            for branch in range(branches):
                store_front(outputs, lane, row, branch, lanes.fronts[lane, branch])
            outputs.volume[lane, row] = carried.volume[lane]
            outputs.volume_above_buoyancy[lane, row] = carried.volume_above_buoyancy[lane]
            first = outputs.volume_above_buoyancy[lane, 0]
            outputs.sea_level_contribution[lane, row] = sea_level_equivalent(
                first - carried.volume_above_buoyancy[lane], state.r
            )
            outputs.committed_sea_level_contribution[lane, row] = sea_level_equivalent(
                first - carried.plastic_above_buoyancy[lane], state.r
            )


@nonallocating
def _load_members(lanes: Lanes, workspace: WaveWorkspace) -> None:
    """Find each member's first ice as a single run does, and copy it into the lanes."""
    carried = workspace.carried[0]
    for lane, state in enumerate(lanes.states):
        nodes = lanes.nodes[lane]
        update_ice(nodes, lanes.fronts[lane], state, workspace.wave, 0.0)
        carried.k_0[lane], carried.mu[lane], carried.r[lane] = state.k_0, state.mu, state.r
        carried.sea_level[lane], carried.volume[lane] = state.sea_level, state.volume
        carried.volume_above_buoyancy[lane] = state.volume_above_buoyancy
        carried.plastic_above_buoyancy[lane] = state.plastic_volume_above_buoyancy
        for index, node in enumerate(nodes):
            workspace.nodes[index].bed[lane] = node.bed
            workspace.nodes[index].thickness[lane] = node.thickness
            below = nodes[min(index + 1, nodes.size - 1)]
            is_wall = may_be_wall(node.bed - below.bed, below.distance - node.distance, state.k_0)
            is_plain = not (state.mu or is_wall)
            shared = workspace.shared[index]
            shared.is_plain = is_plain and (lane == 0 or shared.is_plain == 1.0)


@inlined
def _save_ice(lanes: Lanes, workspace: WaveWorkspace) -> None:
    for index, node in enumerate(workspace.nodes):
        for slot in range(WAVE_LANES):
            workspace.saved_thickness[index, slot] = node.thickness[slot]
    for lane in range(lanes.states.size):
        for branch, front in enumerate(lanes.fronts[lane]):
            workspace.saved_ice_ends[lane, branch] = front.ice_end


@inlined
def _restore_ice(lanes: Lanes, workspace: WaveWorkspace) -> None:
    for index, node in enumerate(workspace.nodes):
        for slot in range(WAVE_LANES):
            node.thickness[slot] = workspace.saved_thickness[index, slot]
    for lane in range(lanes.states.size):
        for branch, front in enumerate(lanes.fronts[lane]):
            front.ice_end = workspace.saved_ice_ends[lane, branch]


@inlined
def _thin_branch(lanes: Lanes, workspace: WaveWorkspace, branch: int, duration: float) -> None:
    """Take one branch of every member through a step. Its parent has been taken already."""
    count, carried, farthest = lanes.states.size, workspace.carried[0], 0.0
    first, stop = lanes.fronts[0, branch].start, lanes.fronts[0, branch].stop
    for lane, state in enumerate(lanes.states):
        nodes, front = lanes.nodes[lane], lanes.fronts[lane, branch]
        lift = locate_terminus(nodes, lanes.fronts[lane], front, state)
        plastic = profile_at_front(front.own_position, front.own_bed, lift, state)
        carried.front[lane] = carried.distance[lane] = front.own_position
        carried.front_bed[lane] = carried.bed[lane] = front.own_bed
        carried.front_thickness[lane] = carried.thickness[lane] = plastic.thickness
        carried.above_buoyancy[lane] = plastic.above_buoyancy
        carried.branch_plastic_above[lane] = 0.0
        excess = excess_at_front(nodes, front, plastic.thickness, state)
        carried.pivot[lane], carried.load[lane] = fixed_excess(excess)
        carried.old_front[lane], front.ice_end = front.ice_end, front.own_position
        farthest = max(farthest, front.own_position)

    last = cell_at(lanes.nodes[0, first:stop], farthest)
    _sweep_inland(workspace, first, last, duration)
    _pass_to_tributaries(lanes, workspace, branch, True)
    _solve_seaward(workspace, first, last)
    _pass_to_tributaries(lanes, workspace, branch, False)
    for lane in range(count):
        carried.volume[lane] += carried.branch_volume[lane]
        carried.volume_above_buoyancy[lane] += carried.branch_above[lane]
        carried.plastic_above_buoyancy[lane] += carried.branch_plastic_above[lane]


@inlined
def _pass_to_tributaries(
    lanes: Lanes, workspace: WaveWorkspace, branch: int, is_plastic: bool
) -> None:
    """Copy the thickness at a branch's junctions to the members' own nodes."""
    for tributary in lanes.fronts[0]:
        for lane in range(lanes.states.size if tributary.parent == branch else 0):
            junction = lanes.nodes[lane, tributary.junction]
            junction.thickness = workspace.nodes[tributary.junction].thickness[lane]
            if is_plastic:
                junction.plastic_thickness = junction.thickness


@nonallocating
def _sweep_inland(workspace: WaveWorkspace, first: int, last: int, duration: float) -> None:
    """From cell `last` to the head: find the plastic profiles, and eliminate the systems."""
    carried = workspace.carried[0]
    for slot in range(WAVE_LANES):
        workspace.nodes[first + last + 1].thickness[slot] = carried.front_thickness[slot]
    for index in range(last, -1, -1):
        # With unsigned indices here, the compiler would not vectorise the loop over the members.
        node, shared = workspace.nodes[first + index], workspace.shared[first + index]
        eliminated = workspace.eliminated[index]
        # Each case is spelt out, so that the compiler makes a loop for it.
        if shared.is_plain:
            _eliminate_node(carried, node, shared, eliminated, duration, True)
        else:
            _eliminate_node(carried, node, shared, eliminated, duration, False)


@inlined
def _eliminate_node(
    carried: Record,
    node: Record,
    shared: Record,
    eliminated: Record,
    duration: float,
    plain: bool,
) -> None:
    """Take each member inland to a node. One whose front is inland of the node stays put."""
    node_distance, width = shared.distance, shared.width
    cell = _Cell(shared.flux_factor, shared.node_width, shared.inland_distance)
    for slot in range(WAVE_LANES):
        seaward = Column(carried.distance[slot], carried.bed[slot], carried.thickness[slot])
        has_ice, node_bed = node_distance < seaward.distance, node.bed[slot]
        distance = node_distance if has_ice else seaward.distance
        bed = node_bed if has_ice else seaward.bed
        above, sum_above = carried.above_buoyancy[slot], carried.branch_plastic_above[slot]
        plastic = extend_profile(
            ProfileState(
                seaward.distance, seaward.bed, seaward.thickness, above, 0.0, sum_above, 0.0, 0.0
            ),
            distance,
            bed,
            width,
            ProfileParameters(
                carried.k_0[slot], carried.mu[slot], carried.r[slot], carried.sea_level[slot]
            ),
            plain,
        )
        old = NodeBalance(carried.pivot[slot], carried.load[slot])
        new, excess, coupling = eliminate_inland(
            old,
            seaward,
            Column(distance, bed, plastic.thickness),
            node.thickness[slot],
            carried.old_front[slot],
            cell,
            duration,
        )
        node.thickness[slot] = carried.thickness[slot] = plastic.thickness
        eliminated.excess[slot] = excess if has_ice else 0.0
        eliminated.coupling[slot] = coupling if has_ice else 1.0
        carried.pivot[slot] = new.pivot if has_ice else old.pivot
        carried.load[slot] = new.load if has_ice else old.load
        carried.distance[slot], carried.bed[slot] = distance, bed
        carried.above_buoyancy[slot] = plastic.above_buoyancy
        carried.branch_plastic_above[slot] = plastic.volume_above_buoyancy


@nonallocating
def _solve_seaward(workspace: WaveWorkspace, first: int, last: int) -> None:
    """From the head to the end of cell `last`: find the thickness, and add up the volumes."""
    carried, head = workspace.carried[0], workspace.nodes[first]
    for slot in range(WAVE_LANES):
        excess = excess_at_head(NodeBalance(carried.pivot[slot], carried.load[slot]))
        head.thickness[slot] = lagged_thickness(head.thickness[slot], excess)
        carried.thickness[slot], carried.excess[slot] = head.thickness[slot], excess
        carried.branch_volume[slot] = carried.branch_above[slot] = 0.0

    for index in range(last + 1):
        at = np.uintp(first + index)  # Unsigned, so that it cannot count from the end.
        after = at + np.uintp(1)
        below, eliminated = workspace.nodes[after], workspace.eliminated[np.uintp(index)]
        width, below_distance = workspace.shared[at].width, workspace.shared[after].distance
        for slot in range(WAVE_LANES):
            excess = eliminated.excess[slot] + eliminated.coupling[slot] * carried.excess[slot]
            # Without the sum, the compiler chooses between two addresses, and makes no vector loop.
            front, front_bed, bed = (
                carried.front[slot],
                carried.front_bed[slot],
                below.bed[slot] + 0,
            )
            seaward = Column(
                min(below_distance, front),
                bed if below_distance < front else front_bed,
                lagged_thickness(below.thickness[slot], excess),
            )
            inland = Column(carried.distance[slot], carried.bed[slot], carried.thickness[slot])
            whole, above = cell_volumes(
                inland, seaward, width, carried.sea_level[slot], carried.r[slot]
            )
            carried.branch_volume[slot] += whole
            carried.branch_above[slot] += above
            carried.distance[slot], carried.bed[slot], carried.thickness[slot] = seaward
            below.thickness[slot], carried.excess[slot] = seaward.thickness, excess
