"""The thickness of one branch under `thinning: lagged`, which relaxes to its plastic profile."""

import math
from typing import NamedTuple

from sermeq._compiler.kernels import compiled, inlined, nonallocating
from sermeq._flowline.line import cell_at, is_covered
from sermeq._flowline.profile import front_thickness
from sermeq._flowline.records import Record, Records, Status
from sermeq._physics.buoyancy import above_buoyancy, water_depth
from sermeq._physics.thinning import (
    NodeBalance,
    eliminate_cell,
    excess_at_head,
    fixed_excess,
    lagged_thickness,
)

_LONGEST_STEP = 1.0 + 1e-6  # years


class Column(NamedTuple):
    """The ice at a node, or at the front."""

    distance: float
    bed: float
    thickness: float


@compiled
def substep_count(duration: float) -> int:
    """Into how many equal parts a step is split, so that none is longer than a year."""
    return math.ceil(duration / _LONGEST_STEP)


@compiled
def substep_end(start: float, end: float, part: int, count: int) -> float:
    """When the first `part` of a step's `count` equal parts end."""
    return end if part == count else start + (end - start) * part / count


@inlined
def excess_at_front(nodes: Records, front: Record, plastic: float, state: Record) -> float:
    """0 at a free front. A shared one takes its parent's thickness, or H_y if that is greater."""
    if front.status != Status.SHARED:
        return 0.0
    junction = nodes[front.junction]
    excess: float = max(junction.thickness, front_thickness(junction.bed, state)) - plastic
    return excess


@inlined
def eliminate_inland(
    balance: NodeBalance,
    seaward: Column,
    inland: Column,
    old_thickness: float,
    old_front: float,
    cell: Record,
    duration: float,
) -> tuple[NodeBalance, float, float]:
    """`eliminate_cell` between two columns of the plastic profile. `cell` is a WAVE record."""
    was_covered = is_covered(inland.distance, old_front)
    return eliminate_cell(
        balance,
        cell.flux_factor * duration,
        0.5 * (inland.thickness + seaward.thickness),
        (inland.bed - seaward.bed) + (inland.thickness - seaward.thickness),
        0.5 * cell.node_width * (seaward.distance - cell.inland_distance),
        old_thickness - inland.thickness if was_covered else 0.0,
    )


@inlined
def cell_volumes(
    inland: Column, seaward: Column, width: float, sea_level: float, r: float
) -> tuple[float, float]:
    """The volume of the ice between two columns, and its volume above buoyancy."""
    half_area = 0.5 * width * (seaward.distance - inland.distance)
    above = above_buoyancy(inland.thickness, water_depth(inland.bed, sea_level), r)
    above += above_buoyancy(seaward.thickness, water_depth(seaward.bed, sea_level), r)
    return half_area * (inland.thickness + seaward.thickness), half_area * above


@nonallocating
def relax_thickness(
    line: Records, wave: Records, front: Record, plastic: float, excess: float, duration: float
) -> None:
    """Take a branch's thickness through one step, towards the plastic profile in its nodes.

    `plastic` and `excess` are P and e at the front.
    """
    if front.own_position == 0.0:  # No ice is left.
        front.thickness = plastic
        return
    last = cell_at(line, front.own_position)
    seaward, balance = Column(front.own_position, front.own_bed, plastic), fixed_excess(excess)
    for index in range(last, -1, -1):
        node, cell = line[index], wave[index]
        inland = Column(node.distance, node.bed, node.plastic_thickness)
        balance, cell.excess, cell.coupling = eliminate_inland(
            balance, seaward, inland, node.thickness, front.ice_end, cell, duration
        )
        seaward = inland

    excess = excess_at_head(balance)
    for index in range(last + 1):
        line[index].thickness = lagged_thickness(line[index].plastic_thickness, excess)
        excess = wave[index].excess + wave[index].coupling * excess
    front.thickness = lagged_thickness(plastic, excess)


@nonallocating
def keep_thickness(line: Records, front: Record, plastic: float) -> None:
    """Follow a host's change with no time passed: only new ice takes the plastic profile."""
    if front.own_position != front.ice_end:
        front.thickness = plastic
    for node in line:
        if not is_covered(node.distance, front.ice_end):
            node.thickness = node.plastic_thickness


@nonallocating
def branch_volumes(line: Records, front: Record, state: Record) -> tuple[float, float]:
    """The volume of a branch's ice as it stands, and its volume above buoyancy."""
    volume = volume_above_buoyancy = 0.0
    last = cell_at(line, front.own_position)
    for index in range(last + 1):
        node, below = line[index], line[index + 1]
        seaward = Column(below.distance, below.bed, below.thickness)
        if index == last:
            seaward = Column(front.own_position, front.own_bed, front.thickness)
        inland = Column(node.distance, node.bed, node.thickness)
        whole, above = cell_volumes(inland, seaward, node.width, state.sea_level, state.r)
        volume, volume_above_buoyancy = volume + whole, volume_above_buoyancy + above
    return volume, volume_above_buoyancy
