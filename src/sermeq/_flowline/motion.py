"""The motion of one front along one branch, under steady forcing.

Each cell is divided into short segments that are fixed to the bed. On a segment the numerator and
the denominator of Eq. 1 are taken as linear, and that equation is solved exactly. So the path of
the front does not depend on the time step.
"""

import math

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled, inlined, nonallocating
from sermeq._flowline.law import (
    LocalConditions,
    RateTerms,
    conserves_mass,
    ice_displacement,
    ice_properties_of,
    interpolate_terms,
    melt_rate_on,
    ocean_forcing_of,
    rate_terms_at,
)
from sermeq._flowline.line import bed_at, cell_at, interpolate, mass_balance_at, share_of_cell
from sermeq._flowline.profile import tabulated_response_length
from sermeq._flowline.records import Record, Records
from sermeq._physics.buoyancy import water_depth
from sermeq._physics.travel import travel

# The longest segment (m). No usual spacing is a multiple of it, so round-off cannot add one.
_SEGMENT_LENGTH = 77.7

INLAND, SEAWARD = -1, 1


@nonallocating
def move_front(
    line: Records,
    response_length_table: Floats,
    front: Record,
    state: Record,
    start: float,
    end: float,
    tally: bool,
) -> None:
    """Move a front from time `start` to `end`. `tally` adds up the flow and mass balance."""
    time, origin = start, front.own_position
    cell = cell_at(line, origin)
    # On a node that it could leave either way, a bound on retreat goes inland.
    for direction in (INLAND, SEAWARD):
        if front.own_position == origin:
            time = _move_one_way(
                line, response_length_table, front, state, cell, time, end, direction, tally
            )
    if tally:
        tally_at_rest(line, response_length_table, front, state, time, end)
    front.time_with_own_front += end - start


@inlined
def tally_at_rest(
    line: Records,
    response_length_table: Floats,
    front: Record,
    state: Record,
    time: float,
    end: float,
) -> None:
    """Add up the flow and the mass balance for the time that a front stands still."""
    if time < end:
        x = front.own_position
        terms = _rate_terms(line, response_length_table, front, state, cell_at(line, x), x)
        _accumulate_step(front, state, terms, end - time, 0)


@inlined
def melt_rate_at(line: Records, cell: int, x: float, depth: float, state: Record) -> float:
    share = share_of_cell(line, cell, x)
    width = interpolate(line[cell].face_width, line[cell + 1].face_width, share)
    return melt_rate_on(depth, width, ocean_forcing_of(state))


@nonallocating
def _move_one_way(
    line: Records,
    response_length_table: Floats,
    front: Record,
    state: Record,
    cell: int,
    time: float,
    end: float,
    direction: int,
    tally: bool,
) -> float:
    """Move a front one way for as long as Eq. 1 drives it that way. Returns when it stopped."""
    x = front.own_position
    limit = math.inf if state.allow_advance or direction == INLAND else front.farthest
    while time < end and x < limit:
        if x == line[cell + 1 if direction == SEAWARD else cell].distance:
            cell += direction
            if not 0 <= cell < line.size - 1:
                break
        cut, count = _next_segment_end(line, cell, x, direction)
        behind = segment_end(line, cell, cut - direction, count)
        far = _rate_terms(line, response_length_table, front, state, cell, behind)
        while time < end and x < limit and 0 <= cut <= count:
            here, ahead = far, segment_end(line, cell, cut, count)
            if x != behind or direction * here.numerator > 0.0:
                far = _rate_terms(line, response_length_table, front, state, cell, ahead)
            if x != behind:
                here = interpolate_terms(here, far, (x - behind) / (ahead - behind))
            if direction * here.numerator <= 0.0:
                end = time  # It goes no farther.
                break
            if direction == INLAND and x == line[cell + 1].distance:
                line[cell + 1].uncovered_at = time
            if ahead > limit:
                far, ahead = interpolate_terms(here, far, (limit - x) / (ahead - x)), limit

            length = abs(ahead - x)
            share, spent = travel(
                direction * here.numerator,
                direction * far.numerator,
                length * here.denominator,
                length * far.denominator,
                end - time,
            )
            if tally:
                midway = interpolate_terms(here, far, 0.5 * share)
                _accumulate_step(front, state, midway, spent, share * (ahead - x))
            if share < 1.0:
                x, time = interpolate(x, ahead, share), end
                break
            x = behind = ahead
            time += spent
            cut += direction
    if x == 0.0:
        line[0].uncovered_at = time
    front.own_position = x
    return time


@inlined
def _next_segment_end(line: Records, cell: int, x: float, direction: int) -> tuple[int, int]:
    """The next end of a segment ahead of a front at x, and how many segments its cell has."""
    count = segment_count(line, cell)
    cut = round(share_of_cell(line, cell, x) * count)
    if direction * (segment_end(line, cell, cut, count) - x) <= 0.0:
        cut += direction
    return cut, count


@inlined
def segment_count(line: Records, cell: int) -> int:
    count: int = math.ceil((line[cell + 1].distance - line[cell].distance) * (1 / _SEGMENT_LENGTH))
    return count


@inlined
def segment_end(line: Records, cell: int, cut: int, count: int) -> float:
    seaward: float = line[cell + 1].distance
    return seaward if cut == count else interpolate(line[cell].distance, seaward, cut / count)


@inlined
def _rate_terms(
    line: Records, response_length_table: Floats, front: Record, state: Record, cell: int, x: float
) -> RateTerms:
    node, below = line[cell], line[cell + 1]
    bed_slope = (below.bed - node.bed) / (below.distance - node.distance)
    depth = water_depth(bed_at(line, cell, x), state.sea_level)
    a, smb_integral, smb_volume_rate = mass_balance_at(line, cell, x, state)
    ice, melt_rate = ice_properties_of(front, state), melt_rate_at(line, cell, x, depth, state)
    J = 0.0
    if conserves_mass(ice):
        J = tabulated_response_length(line, response_length_table, x, state)
    conditions = LocalConditions(depth, bed_slope, a, smb_integral, smb_volume_rate, melt_rate, J)
    return rate_terms_at(conditions, ice)


@compiled
def _accumulate_step(
    front: Record, state: Record, terms: RateTerms, time: float, advance: float
) -> None:
    front.displacement += ice_displacement(terms, time, advance)
    state.smb_volume += terms.smb_volume_rate * time
