"""Run the members of an ensemble."""

from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled
from sermeq._ensemble.lanes.active_fronts import ACTIVE_FRONTS
from sermeq._ensemble.lanes.fronts import move_branch
from sermeq._ensemble.lanes.layout import Lanes, Layout
from sermeq._ensemble.lanes.outputs import MemberOutputs, Workspace, compute_outputs
from sermeq._ensemble.lanes.sweeps import LANES, PROFILES
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.layout import Parameters, fill_bed
from sermeq._flowline.records import STATE, Records
from sermeq._flowline.stepping import apply_forcing

_CACHE_LINE = 64  # bytes


class Members(NamedTuple):
    """What sets the members of one network apart."""

    parameters: Parameters  # Any number may be an array, with a value for each member.
    forcing: Forcing  # The values of any series may be (member, period).
    positions: Floats  # (member, branch): where the fronts start
    bed: Floats | None = None  # (member, node)
    farthest: Floats | None = None  # (branch,): in place of their starts, if they may not advance


def run_members(
    layout: Layout, members: Members, start_year: float, times: Floats
) -> MemberOutputs:
    """Run each member, and keep its outputs at `times`: years since the start, from zero on.

    A member's outputs are those of its single run, whichever others it is run with.
    """
    count, branches = members.positions.shape
    shape = (count, len(times), branches)
    kinds = (float, float, np.int8, float, float, float, bool)
    outputs = MemberOutputs._make(
        np.empty(shape[: 3 if n < 3 else 2], kind) for n, kind in enumerate(kinds)
    )
    states = np.zeros(count, STATE)
    members.parameters.write(states)

    nodes, fronts, response_length_table, segment_ends, first_segment_ends = layout
    all_fronts = _repeat_records(fronts, count)
    all_fronts["own_position"] = np.minimum(
        members.positions, nodes["distance"][fronts["stop"] - 1]
    )
    farthest = members.farthest
    all_fronts["farthest"] = all_fronts["own_position"] if farthest is None else farthest
    all_fronts["given_speed"][:, 0] = members.parameters.terminus_speed
    all_fronts["given_strain_rate"][:, 0] = members.parameters.terminus_strain_rate

    # These are large, so every block has the use of the same ones.
    lane_nodes = _repeat_records(nodes, min(count, LANES))
    beds = np.tile(nodes["bed"], (len(lane_nodes), 1))
    active_fronts, block = _aligned_zeros(2, ACTIVE_FRONTS), _aligned_zeros(1, PROFILES)
    tributaries = 1 + np.argsort(-fronts["junction"][1:])
    workspace = Workspace(
        np.zeros(LANES, np.int64),
        _repeat_records(fronts, LANES),
        np.zeros((LANES, branches)),
        tributaries,
    )
    tables = [
        Series(edges, np.broadcast_to(values, (count, edges.size - 1))).table(start_year)
        for edges, values in members.forcing
    ]

    for first in range(0, count, LANES):
        rows, size = slice(first, first + LANES), min(count - first, LANES)
        if members.bed is not None:
            fill_bed(beds[:size], fronts, members.bed[rows])
            lane_nodes["bed"] = beds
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
        _run_block(
            lanes,
            np.array(times, float),
            MemberOutputs._make(output[rows] for output in outputs),
            workspace,
        )
    return outputs


def _aligned_zeros(count: int, kind: np.dtype[Any]) -> Records:
    """Blank records that begin on a cache line, so that no vector in them straddles two."""
    room = np.zeros(count * kind.itemsize + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][: count * kind.itemsize].view(kind)


def _repeat_records(values: Records, count: int) -> Records:
    # numpy copies records field by field, which is slow. So copy their words.
    return values.view(float)[None].repeat(count, axis=0).view(values.dtype)


@compiled
def _run_block(lanes: Lanes, times: Floats, outputs: MemberOutputs, workspace: Workspace) -> None:
    """Move the fronts from the first time to the last, and then compute the ice behind them."""
    own, displacement = np.empty(outputs.status.shape), np.empty(outputs.volume.shape)
    time, branches = times[0], lanes.fronts.shape[1]
    for row, end in enumerate(times):
        while time < end:
            until = min(apply_forcing(lanes.states, lanes.tables, time), end)
            for branch in range(branches):
                move_branch(lanes, branch, time, until)
            time = until
        for lane in range(lanes.states.size):
            displacement[lane, row], lanes.fronts[lane, 0].displacement = (
                lanes.fronts[lane, 0].displacement,
                0.0,
            )
            for branch in range(branches):
                own[lane, row, branch] = lanes.fronts[lane, branch].own_position

    for lane, state in enumerate(lanes.states):
        compute_outputs(
            lanes.nodes[lane], state, own[lane], outputs, lane, workspace, lanes.blocks[0]
        )
        for row in range(times.size):
            moved = own[lane, row, 0] - own[lane, max(row - 1, 0), 0]
            outputs.held_back[lane, row] = displacement[lane, row] < min(moved, 0.0)
