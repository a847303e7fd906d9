"""The profiles behind several fronts on one bed, swept side by side.

One profile is a chain of square roots, each of which waits for the last. Profiles do not wait for
each other, so a vector instruction takes a step for several at once. The steps are those of the
single run, in the same order, so the answers are the same to the last bit.
"""

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._flowline.line import bed_at, cell_at
from sermeq._flowline.profile import (
    ProfileParameters,
    ProfileState,
    extend_profile,
    profile_at_front,
    profile_parameters_of,
    table_entry_position,
    table_size,
)
from sermeq._flowline.records import Record, Records
from sermeq._physics.plastic import may_be_wall

LANES = 32  # Enough vectors to keep the square-root unit busy, and few enough to stay in cache.
_VECTOR = 8

# One record, so that the compiler knows that its rows do not overlap, and how long they are.
PROFILES = np.dtype([(name, np.float64, LANES) for name in ProfileState._fields])


@inlined
def slots(count: int) -> range:
    """The slots, rounded up to whole vectors. The results in the spare slots are never used."""
    # An index that might be negative would count from the end, which no vector loop can do.
    return range(np.uintp((count + _VECTOR - 1) // _VECTOR * _VECTOR))


@inlined
def start_profile(block: Record, slot: int, profile: ProfileState) -> None:
    """Start a slot's profile at its front."""
    block.distance[slot], block.bed[slot] = profile.distance, profile.bed
    _store_profile(block, slot, profile, True)
    _store_profile(block, slot, profile, False)


@nonallocating
def sweep_volumes(
    block: Record, count: int, line: Records, state: Record, first: int, last: int
) -> None:
    """Sweep from node `first` inland to `last`. A slot joins in once that has passed its front."""
    _sweep(block, count, line, profile_parameters_of(state), first, last, True)


@nonallocating
def sweep_response_lengths(
    block: Record,
    line: Records,
    response_length_table: Floats,
    state: Record,
    first: int,
    direction: int,
) -> None:
    """Fill an entry of the table of J, and the entries that lie beyond it in this direction."""
    last, farthest = table_size(line[-1].distance) - 1, 0
    for slot in range(LANES):
        position = table_entry_position(line, min(max(first + direction * slot, 0), last))
        cell = cell_at(line, position)
        profile = profile_at_front(position, bed_at(line, cell, position), 0.0, state)
        start_profile(block, slot, profile)
        farthest = max(farthest, cell)
    _sweep(block, LANES, line, profile_parameters_of(state), farthest, 0, False)
    for slot in range(LANES):
        entry = min(max(first + direction * slot, 0), last)
        response_length_table[entry] = block.response_length[slot]


@inlined
def _sweep(
    block: Record,
    count: int,
    line: Records,
    parameters: ProfileParameters,
    first: int,
    last: int,
    volumes: bool,
) -> None:
    inmost, index = np.inf, first
    for slot in range(count):
        inmost = min(inmost, block.distance[slot])

    # Each case is spelt out, so that the compiler makes a loop for it.
    while index >= last and line[index + 1].distance >= inmost:
        if _is_plain(line, index, parameters):
            _extend_each(block, count, line[index], parameters, True, volumes)
        else:
            _extend_each(block, count, line[index], parameters, False, volumes)
        index -= 1
    for cell in range(index, last - 1, -1):
        if _is_plain(line, cell, parameters):
            _extend_all(block, count, line[cell], line[cell + 1], parameters, True, volumes)
        else:
            _extend_all(block, count, line[cell], line[cell + 1], parameters, False, volumes)
    for slot in range(count if index >= last else 0):
        block.distance[slot], block.bed[slot] = line[last].distance, line[last].bed


@inlined
def _is_plain(line: Records, cell: int, parameters: ProfileParameters) -> bool:
    node, below = line[cell], line[cell + 1]
    rise, length = node.bed - below.bed, below.distance - node.distance
    return not (parameters.mu or may_be_wall(rise, length, parameters.k_0))


@inlined
def _extend_each(
    block: Record,
    count: int,
    node: Record,
    parameters: ProfileParameters,
    plain: bool,
    volumes: bool,
) -> None:
    """Extend each slot's profile to a node. One that is already inland of the node stays put."""
    node_distance, node_bed, width = node.distance, node.bed, node.width
    for slot in slots(count):
        profile = _load_profile(block, slot, block.distance[slot], block.bed[slot])
        distance = min(node_distance, profile.distance)
        bed = node_bed if distance < profile.distance else profile.bed
        extended = extend_profile(profile, distance, bed, width, parameters, plain)
        _store_profile(block, slot, extended, volumes)
        block.distance[slot], block.bed[slot] = distance, bed


@inlined
def _extend_all(
    block: Record,
    count: int,
    node: Record,
    below: Record,
    parameters: ProfileParameters,
    plain: bool,
    volumes: bool,
) -> None:
    """Extend all the profiles across one cell, whose geometry they share."""
    distance, bed, width = node.distance, node.bed, node.width
    seaward_distance, seaward_bed = below.distance, below.bed
    for slot in slots(count):
        profile = _load_profile(block, slot, seaward_distance, seaward_bed)
        extended = extend_profile(profile, distance, bed, width, parameters, plain)
        _store_profile(block, slot, extended, volumes)


@inlined
def _load_profile(block: Record, slot: int, distance: float, bed: float) -> ProfileState:
    return ProfileState(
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
def _store_profile(block: Record, slot: int, profile: ProfileState, volumes: bool) -> None:
    """Store a slot's thickness, with its volumes or else its response. The rest compiles away."""
    block.thickness[slot] = profile.thickness
    if volumes:
        block.above_buoyancy[slot], block.volume[slot] = profile.above_buoyancy, profile.volume
        block.volume_above_buoyancy[slot] = profile.volume_above_buoyancy
    else:
        block.response[slot] = profile.response
        block.response_length[slot] = profile.response_length
