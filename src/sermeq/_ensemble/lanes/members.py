"""Run the members of an ensemble."""

from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled
from sermeq._ensemble.lanes.active_fronts import ACTIVE_FRONTS
from sermeq._ensemble.lanes.fronts import move_branch
from sermeq._ensemble.lanes.layout import Lanes, Layout
from sermeq._ensemble.lanes.outputs import MemberOutputs, Workspace, compute_outputs
from sermeq._ensemble.lanes.substeps import Substeps, plan_substeps
from sermeq._ensemble.lanes.sweeps import LANES, PROFILES
from sermeq._ensemble.lanes.thinning import (
    CARRIED,
    ELIMINATED,
    LANE_NODE,
    SHARED,
    WAVE_LANES,
    WaveWorkspace,
    thin_members,
)
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.glacier import LaggedIce
from sermeq._flowline.layout import Parameters, fill_bed
from sermeq._flowline.records import STATE, Records
from sermeq._flowline.stepping import apply_forcing

_CACHE_LINE = 64  # bytes
_PER_SUBSTEP = 400  # bytes, while they are planned


class Members(NamedTuple):
    """What sets the members of one network apart."""

    parameters: Parameters  # Any number may be an array, with a value for each member.
    forcing: Forcing  # The values of any series may be (member, period).
    positions: Floats  # (member, branch): where the fronts start
    bed: Floats | None = None  # (member, node)
    farthest: Floats | None = None  # (branch,): in place of their starts, if they may not advance
    lagged_ice: LaggedIce | None = None  # of the state that they restart from


def run_members(
    layout: Layout, members: Members, start_year: float, times: Floats, steps: Floats | None = None
) -> MemberOutputs:
    """Run each member, and keep its outputs at `times`: years since the start, from zero on.

    A member's outputs are those of its single run, whichever others it is run with. `steps` are
    the ends of that run's steps, if those are not `times`.
    """
    count, branches = members.positions.shape
    nodes, fronts, response_length_table, segment_ends, first_segment_ends, wave = layout
    outputs = _empty_outputs(count, len(times), branches, wave is not None)
    states = np.zeros(count, STATE)
    members.parameters.write(states)

    all_fronts = _repeat_records(fronts, count)
    all_fronts["own_position"] = np.minimum(
        members.positions, nodes["distance"][fronts["stop"] - 1]
    )
    farthest = members.farthest
    all_fronts["farthest"] = all_fronts["own_position"] if farthest is None else farthest
    all_fronts["given_speed"][:, 0] = members.parameters.terminus_speed
    all_fronts["given_strain_rate"][:, 0] = members.parameters.terminus_strain_rate
    ice = None if wave is None else members.lagged_ice
    if ice is not None:
        states["is_lagging"], all_fronts["thickness"] = True, ice.at_fronts
        all_fronts["ice_end"] = all_fronts["own_position"]

    # These are large, so every block has the use of the same ones.
    lane_nodes = _repeat_records(nodes, min(count, LANES))
    beds = np.tile(nodes["bed"], (len(lane_nodes), 1))
    active_fronts, block = _aligned_zeros(2, ACTIVE_FRONTS), _aligned_zeros(1, PROFILES)
    times = np.array(times, float)
    substeps = plan_substeps(times, None if wave is None else times if steps is None else steps)
    workspace = _make_workspace(layout)
    tables = [
        Series(edges, np.broadcast_to(values, (count, edges.size - 1))).table(start_year)
        for edges, values in members.forcing
    ]

    for first in range(0, count, LANES):
        rows, size = slice(first, first + LANES), min(count - first, LANES)
        if members.bed is not None:
            fill_bed(beds[:size], fronts, members.bed[rows])
            lane_nodes["bed"] = beds
        if ice is not None:
            lane_nodes["thickness"] = ice.at_nodes
        lanes = Lanes(
            lane_nodes[:size],
            all_fronts[rows],
            states[rows],
            _repeat_records(response_length_table, size),
            tuple(np.concatenate([table[:1], table[1:][rows]]) for table in tables),
            beds,
            segment_ends,
            first_segment_ends,
            np.tile(first_segment_ends[1:] - 1, (size, 1)),
            block,
            active_fronts,
            active_fronts.view(np.int64).reshape(-1, LANES),
        )
        own = MemberOutputs._make(output[rows] for output in outputs)
        positions = _move_fronts(lanes, substeps, own.held_back)
        if isinstance(workspace, WaveWorkspace):
            _thin_in_turns(lanes, workspace, positions, substeps, own)
        else:
            _sweep_members(lanes, workspace, positions, own)
    return outputs


def _thin_in_turns(
    lanes: Lanes,
    workspace: WaveWorkspace,
    positions: Floats,
    substeps: Substeps,
    outputs: MemberOutputs,
) -> None:
    for first in range(0, lanes.states.size, WAVE_LANES):
        rows = slice(first, first + WAVE_LANES)
        few = lanes._replace(
            nodes=lanes.nodes[rows], fronts=lanes.fronts[rows], states=lanes.states[rows]
        )
        own = MemberOutputs._make(output[rows] for output in outputs)
        thin_members(few, workspace, positions[rows], substeps, own)


def workspace_bytes(layout: Layout, substeps: int) -> int:
    """The memory that `run_members` works in, besides its outputs, however many members it has."""
    per_node = LANES * (layout.nodes.itemsize + 8)
    if layout.wave is not None:
        per_node += LANE_NODE.itemsize + ELIMINATED.itemsize + SHARED.itemsize + 8 * WAVE_LANES
    positions = 8 * LANES * layout.fronts.size
    return layout.nodes.size * per_node + substeps * (positions + _PER_SUBSTEP)


def _empty_outputs(count: int, times: int, branches: int, is_lagged: bool) -> MemberOutputs:
    by_branch, whole = (count, times, branches), (count, times)
    contribution = np.empty(whole)
    return MemberOutputs(
        terminus_position=np.empty(by_branch),
        yield_thickness=np.empty(by_branch),
        status=np.empty(by_branch, np.int8),
        volume=np.empty(whole),
        volume_above_buoyancy=np.empty(whole),
        sea_level_contribution=contribution,
        committed_sea_level_contribution=np.empty(whole) if is_lagged else contribution,
        held_back=np.empty(whole, bool),
    )


def _make_workspace(layout: Layout) -> Workspace | WaveWorkspace:
    size, fronts = layout.nodes.size, layout.fronts
    if layout.wave is not None:
        shared = np.zeros(size, SHARED)
        for records in (layout.nodes, layout.wave):
            for name in {*(records.dtype.names or ())} & {*(SHARED.names or ())}:
                shared[name] = records[name]
        return WaveWorkspace(
            layout.wave,
            _aligned_zeros(size, LANE_NODE),
            _aligned_zeros(1, CARRIED),
            shared,
            _aligned_zeros(max(fronts["stop"] - fronts["start"]), ELIMINATED),
            np.zeros((size, WAVE_LANES)),
            np.zeros((WAVE_LANES, fronts.size)),
        )
    return Workspace(
        np.zeros(LANES, np.int64),
        _repeat_records(fronts, LANES),
        np.zeros((LANES, fronts.size)),
        1 + np.argsort(-fronts["junction"][1:]),
    )


def _aligned_zeros(count: int, kind: np.dtype[Any]) -> Records:
    """Blank records that begin on a cache line, so that no vector in them straddles two."""
    room = np.zeros(count * kind.itemsize + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][: count * kind.itemsize].view(kind)


def _repeat_records(values: Records, count: int) -> Records:
    # numpy copies records field by field, which is slow. So copy their words.
    return values.view(float)[None].repeat(count, axis=0).view(values.dtype)


@compiled
def _move_fronts(lanes: Lanes, substeps: Substeps, held_back: Records) -> Floats:
    """Fill in `held_back`, and return each front's own position: (lane, substep, branch)."""
    count, branches = lanes.fronts.shape
    positions = np.empty((count, substeps.ends.size, branches))
    for substep, end in enumerate(substeps.ends):
        origin = substeps.origins[substep]
        for lane in range(count):
            lanes.fronts[lane, 0].displacement = 0.0
            for branch in range(branches if origin < substep - 1 else 0):
                lanes.fronts[lane, branch].own_position = positions[lane, origin, branch]
        time = substeps.ends[origin]
        while time < end:
            until = min(apply_forcing(lanes.states, lanes.tables, time), end)
            for branch in range(branches):
                move_branch(lanes, branch, time, until)
            time = until
        for lane in range(count):
            for branch in range(branches):
                positions[lane, substep, branch] = lanes.fronts[lane, branch].own_position
            moved = positions[lane, substep, 0] - positions[lane, origin, 0]
            is_held_back = lanes.fronts[lane, 0].displacement < min(moved, 0.0)
            held_back[lane, substeps.rows[substep]] = is_held_back
    return positions


@compiled
def _sweep_members(
    lanes: Lanes, workspace: Workspace, positions: Floats, outputs: MemberOutputs
) -> None:
    for lane, state in enumerate(lanes.states):
        nodes, block = lanes.nodes[lane], lanes.blocks[0]
        compute_outputs(nodes, state, positions[lane], outputs, lane, workspace, block)
