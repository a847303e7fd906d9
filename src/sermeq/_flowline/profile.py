"""The plastic profile of one branch, integrated inland from its front."""

import math
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled, inlined, nonallocating
from sermeq._flowline.line import bed_at, cell_at, interpolate, is_covered
from sermeq._flowline.records import Record, Records
from sermeq._physics.buoyancy import above_buoyancy, water_depth
from sermeq._physics.plastic import step_inland, yield_thickness

# J costs a whole profile, so it is found for fronts this far apart (m) and kept. It is continuous
# and nearly linear in the front's position, whatever the spacing of the nodes.
TABLE_SPACING = 150.0


class ProfileParameters(NamedTuple):
    """All that a profile depends on, besides its bed and its front."""

    k_0: float
    mu: float
    r: float
    sea_level: float


class ProfileState(NamedTuple):
    """The state of the integration at one point, with sums over the ice seaward of it."""

    distance: float
    bed: float
    thickness: float
    above_buoyancy: float
    volume: float
    volume_above_buoyancy: float
    response: float  # dH/dH(L)
    response_length: float  # J: the integral of that


@inlined
def profile_parameters_of(state: Record) -> ProfileParameters:
    return ProfileParameters(state.k_0, state.mu, state.r, state.sea_level)


@inlined
def front_thickness(bed: float, state: Record) -> float:
    """H_y for a front on this bed."""
    return yield_thickness(water_depth(bed, state.sea_level), state.k, state.r)


@inlined
def profile_at_front(position: float, bed: float, lift: float, state: Record) -> ProfileState:
    """The state at a front that stands `lift` metres above its yield thickness."""
    thickness = front_thickness(bed, state) + lift
    above = above_buoyancy(thickness, water_depth(bed, state.sea_level), state.r)
    return ProfileState(position, bed, thickness, above, 0.0, 0.0, 1.0, 0.0)


@inlined
def extend_profile(
    profile: ProfileState,
    distance: float,
    bed: float,
    width: float,
    parameters: ProfileParameters,
    plain: bool,
) -> ProfileState:
    """Integrate the profile to the next node inland. What the caller ignores is compiled away."""
    k_0, mu, r, sea_level = parameters
    length, depth = profile.distance - distance, water_depth(0.5 * (profile.bed + bed), sea_level)
    H, response = step_inland(
        profile.thickness, bed - profile.bed, length, depth, k_0, mu, r, plain
    )
    above = above_buoyancy(H, water_depth(bed, sea_level), r)
    half_area = 0.5 * width * length
    return ProfileState(
        distance,
        bed,
        H,
        above,
        profile.volume + half_area * (profile.thickness + H),
        profile.volume_above_buoyancy + half_area * (profile.above_buoyancy + above),
        profile.response * response,
        profile.response_length + 0.5 * profile.response * (1.0 + response) * length,
    )


@compiled
def sweep_profile(line: Records, front: ProfileState, state: Record) -> tuple[float, float]:
    """Find the plastic thickness behind a front. Returns its volume, and that above buoyancy."""
    cell, profile, parameters = cell_at(line, front.distance), front, profile_parameters_of(state)
    line[cell + 1].plastic_thickness = front.thickness  # for a front that stands on this node
    for index in range(cell, -1, -1):
        node = line[index]
        profile = extend_profile(profile, node.distance, node.bed, node.width, parameters, False)
        node.plastic_thickness = profile.thickness
    return profile.volume, profile.volume_above_buoyancy


@compiled
def plastic_surface(line: Records, position: float, state: Record) -> Floats:
    """The surface at each node behind a lone front at this position. Seaward, it is the bed."""
    bed = bed_at(line, cell_at(line, position), position)
    sweep_profile(line, profile_at_front(position, bed, 0.0, state), state)
    surface = np.empty(line.size)
    for index, node in enumerate(line):
        surface[index] = node.bed + node.plastic_thickness * is_covered(node.distance, position)
    return surface


@compiled
def response_length(line: Records, position: float, state: Record) -> float:
    """J = integral of dH(x)/dH(L) dx: how far inland a change at the front is felt."""
    cell, parameters = cell_at(line, position), profile_parameters_of(state)
    profile = profile_at_front(position, bed_at(line, cell, position), 0.0, state)
    for index in range(cell, -1, -1):
        node = line[index]
        profile = extend_profile(profile, node.distance, node.bed, node.width, parameters, False)
    return profile.response_length


@compiled
def table_size(length: float) -> int:
    """How many entries the table of J has for a branch of this length."""
    return math.ceil(length / TABLE_SPACING) + 1


@inlined
def table_entry_before(line: Records, position: float) -> tuple[int, float]:
    """The table's entry inland of a position, and the position's share of the way to the next."""
    gaps = table_size(line[-1].distance) - 1
    index = position / line[-1].distance * gaps
    entry = min(int(index), gaps - 1)
    return entry, index - entry


@inlined
def table_entry_position(line: Records, entry: int) -> float:
    length: float = line[-1].distance
    return length * (entry / (table_size(length) - 1))


@nonallocating
def tabulated_response_length(
    line: Records, response_length_table: Floats, position: float, state: Record
) -> float:
    """J, interpolated in a table whose NaN entries are computed when they are first needed."""
    first, share = table_entry_before(line, position)
    for entry in range(first, first + 2):
        if math.isnan(response_length_table[entry]):
            front = table_entry_position(line, entry)
            response_length_table[entry] = response_length(line, front, state)
    return interpolate(response_length_table[first], response_length_table[first + 1], share)
