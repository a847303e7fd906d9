"""The profiles behind several fronts on one bed, swept side by side.

One profile is a chain of square roots, each of which waits for the last. Profiles do not wait for
each other, so a vector instruction takes a step for several at once. The steps are those of the
single run, in the same order, so the answers are the same to the last bit.
"""

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import hot, inlined
from sermeq._flowline.line import bed_at, cell_at
from sermeq._flowline.profile import (
    Reach,
    Setting,
    at_front,
    extended,
    setting_of,
    station_count,
    station_position,
)
from sermeq._flowline.records import Record, Records
from sermeq._physics.plastic import may_be_wall

LANES = 32  # Enough vectors to keep the square-root unit busy, and few enough to stay in cache.
_VECTOR = 8

# One record, so that the compiler knows that its rows do not overlap, and how long they are.
BLOCK = np.dtype([(name, np.float64, LANES) for name in Reach._fields])


@inlined
def slots(count: int) -> range:
    """Whole vectors of them. What is found for those that are spare is never used."""
    # An index that might be negative would count from the end, which no vector loop can do.
    return range(np.uintp((count + _VECTOR - 1) // _VECTOR * _VECTOR))


@inlined
def enter(block: Record, slot: int, reach: Reach) -> None:
    """Set a slot at its front."""
    block.distance[slot], block.bed[slot] = reach.distance, reach.bed
    _keep(block, slot, reach, True)
    _keep(block, slot, reach, False)


@hot
def sweep_volumes(
    block: Record, count: int, line: Records, state: Record, first: int, last: int
) -> None:
    """Sweep from node `first` inland to `last`. A slot joins in once that has passed its front."""
    _sweep(block, count, line, setting_of(state), first, last, True)


@hot
def sweep_stations(
    block: Record, line: Records, stations: Floats, state: Record, first: int, direction: int
) -> None:
    """Find J at a station, and at those that lie beyond it that way."""
    last, farthest = station_count(line[-1].distance) - 1, 0
    for slot in range(LANES):
        position = station_position(line, min(max(first + direction * slot, 0), last))
        cell = cell_at(line, position)
        enter(block, slot, at_front(position, bed_at(line, cell, position), 0.0, state))
        farthest = max(farthest, cell)
    _sweep(block, LANES, line, setting_of(state), farthest, 0, False)
    for slot in range(LANES):
        stations[min(max(first + direction * slot, 0), last)] = block.response_length[slot]


@inlined
def _sweep(
    block: Record, count: int, line: Records, setting: Setting, first: int, last: int, volumes: bool
) -> None:
    inmost, index = np.inf, first
    for slot in range(count):
        inmost = min(inmost, block.distance[slot])

    # Each case is spelt out, so that the compiler makes a loop for it.
    while index >= last and line[index + 1].distance >= inmost:
        if _is_plain(line, index, setting):
            _join(block, count, line[index], setting, True, volumes)
        else:
            _join(block, count, line[index], setting, False, volumes)
        index -= 1
    for cell in range(index, last - 1, -1):
        if _is_plain(line, cell, setting):
            _follow(block, count, line[cell], line[cell + 1], setting, True, volumes)
        else:
            _follow(block, count, line[cell], line[cell + 1], setting, False, volumes)
    for slot in range(count if index >= last else 0):
        block.distance[slot], block.bed[slot] = line[last].distance, line[last].bed


@inlined
def _is_plain(line: Records, cell: int, setting: Setting) -> bool:
    node, below = line[cell], line[cell + 1]
    rise, length = node.bed - below.bed, below.distance - node.distance
    return not (setting.mu or may_be_wall(rise, length, setting.k_0))


@inlined
def _join(
    block: Record, count: int, node: Record, setting: Setting, plain: bool, volumes: bool
) -> None:
    """Take each on to a node from its own place. One inland of it takes a step of no length."""
    node_distance, node_bed, width = node.distance, node.bed, node.width
    for slot in slots(count):
        reach = _reach(block, slot, block.distance[slot], block.bed[slot])
        distance = min(node_distance, reach.distance)
        bed = node_bed if distance < reach.distance else reach.bed
        _keep(block, slot, extended(reach, distance, bed, width, setting, plain), volumes)
        block.distance[slot], block.bed[slot] = distance, bed


@inlined
def _follow(
    block: Record,
    count: int,
    node: Record,
    below: Record,
    setting: Setting,
    plain: bool,
    volumes: bool,
) -> None:
    """Take all on to a node from the one below it, so that they share all but their ice."""
    distance, bed, width, start, floor = (
        node.distance,
        node.bed,
        node.width,
        below.distance,
        below.bed,
    )
    for slot in slots(count):
        reach = _reach(block, slot, start, floor)
        _keep(block, slot, extended(reach, distance, bed, width, setting, plain), volumes)


@inlined
def _reach(block: Record, slot: int, distance: float, bed: float) -> Reach:
    return Reach(
        distance,
        bed,
        block.thickness[slot],
        block.above_buoyancy[slot],
        block.volume[slot],
        block.volume_above_buoyancy[slot],
        block.response[slot],
        block.response_length[slot],
    )


@inlined
def _keep(block: Record, slot: int, reach: Reach, volumes: bool) -> None:
    """The volumes, or else the response. What is not kept is compiled away."""
    block.thickness[slot] = reach.thickness
    if volumes:
        block.above_buoyancy[slot], block.volume[slot] = reach.above_buoyancy, reach.volume
        block.volume_above_buoyancy[slot] = reach.volume_above_buoyancy
    else:
        block.response[slot], block.response_length[slot] = reach.response, reach.response_length
