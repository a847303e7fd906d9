"""The motion of one front along one branch, under steady forcing.

Each cell is cut into short pieces that are fixed to the bed. On a piece the numerator and the
denominator of Eq. 1 are taken as linear, and that law is solved exactly. So the path of the
front does not depend on the time step.
"""

import math

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled, hot, inlined
from sermeq._flowline.law import (
    Law,
    Place,
    blend,
    conserves_mass,
    flow,
    ice_of,
    law_at,
    melt_rate_on,
    ocean_of,
)
from sermeq._flowline.line import bed_at, between, cell_at, mass_balance_at, share_of
from sermeq._flowline.profile import tabulated_response_length
from sermeq._flowline.records import Record, Records
from sermeq._physics.buoyancy import water_depth
from sermeq._physics.travel import travel

# The longest piece (m). No usual spacing is a multiple of it, so round-off cannot add a piece.
_PIECE = 77.7

INLAND, SEAWARD = -1, 1


@hot
def move(
    line: Records,
    stations: Floats,
    front: Record,
    state: Record,
    start: float,
    end: float,
    tally: bool,
) -> None:
    """Move a front from `start` to `end`. `tally` counts the ice that flows and falls meanwhile."""
    time, origin = start, front.own_position
    cell = cell_at(line, origin)
    # On a node that it could leave either way, a bound on retreat goes inland.
    for direction in (INLAND, SEAWARD):
        if front.own_position == origin:
            time = _go(line, stations, front, state, cell, time, end, direction, tally)
    if tally:
        rest(line, stations, front, state, time, end)
    front.time_free += end - start


@inlined
def rest(
    line: Records, stations: Floats, front: Record, state: Record, time: float, end: float
) -> None:
    """Count the ice that flows and falls while a front stands still, if it does."""
    if time < end:
        x = front.own_position
        _tally(front, state, _law(line, stations, front, state, cell_at(line, x), x), end - time, 0)


@inlined
def melt_rate_at(line: Records, cell: int, x: float, depth: float, state: Record) -> float:
    width = between(line[cell].face_width, line[cell + 1].face_width, share_of(line, cell, x))
    return melt_rate_on(depth, width, ocean_of(state))


@hot
def _go(
    line: Records,
    stations: Floats,
    front: Record,
    state: Record,
    cell: int,
    time: float,
    end: float,
    direction: int,
    tally: bool,
) -> float:
    """Go one way for as long as the law points that way. Returns the time at which that ended."""
    x = front.own_position
    limit = math.inf if state.allow_advance or direction == INLAND else front.farthest
    while time < end and x < limit:
        if x == line[cell + 1 if direction == SEAWARD else cell].distance:
            cell += direction
            if not 0 <= cell < line.size - 1:
                break
        cut, count = _next_cut(line, cell, x, direction)
        behind = cut_at(line, cell, cut - direction, count)
        far = _law(line, stations, front, state, cell, behind)
        while time < end and x < limit and 0 <= cut <= count:
            here, ahead = far, cut_at(line, cell, cut, count)
            if x != behind or direction * here.numerator > 0.0:
                far = _law(line, stations, front, state, cell, ahead)
            if x != behind:
                here = blend(here, far, (x - behind) / (ahead - behind))
            if direction * here.numerator <= 0.0:
                end = time  # It goes no farther.
                break
            if direction == INLAND and x == line[cell + 1].distance:
                line[cell + 1].left_at = time
            if ahead > limit:
                far, ahead = blend(here, far, (limit - x) / (ahead - x)), limit

            length = abs(ahead - x)
            share, spent = travel(
                direction * here.numerator,
                direction * far.numerator,
                length * here.denominator,
                length * far.denominator,
                end - time,
            )
            if tally:
                _tally(front, state, blend(here, far, 0.5 * share), spent, share * (ahead - x))
            if share < 1.0:
                x, time = between(x, ahead, share), end
                break
            x = behind = ahead
            time += spent
            cut += direction
    if x == 0.0:
        line[0].left_at = time
    front.own_position = x
    return time


@inlined
def _next_cut(line: Records, cell: int, x: float, direction: int) -> tuple[int, int]:
    """Which cut lies next ahead of a front at x, and how many pieces its cell has."""
    count = piece_count(line, cell)
    cut = round(share_of(line, cell, x) * count)
    if direction * (cut_at(line, cell, cut, count) - x) <= 0.0:
        cut += direction
    return cut, count


@inlined
def piece_count(line: Records, cell: int) -> int:
    count: int = math.ceil((line[cell + 1].distance - line[cell].distance) * (1 / _PIECE))
    return count


@inlined
def cut_at(line: Records, cell: int, cut: int, count: int) -> float:
    seaward: float = line[cell + 1].distance
    return seaward if cut == count else between(line[cell].distance, seaward, cut / count)


@inlined
def _law(line: Records, stations: Floats, front: Record, state: Record, cell: int, x: float) -> Law:
    node, below = line[cell], line[cell + 1]
    bed_slope = (below.bed - node.bed) / (below.distance - node.distance)
    depth = water_depth(bed_at(line, cell, x), state.sea_level)
    a, supply, gain = mass_balance_at(line, cell, x, state)
    ice, melt_rate = ice_of(front, state), melt_rate_at(line, cell, x, depth, state)
    J = tabulated_response_length(line, stations, x, state) if conserves_mass(ice) else 0.0
    return law_at(Place(depth, bed_slope, a, supply, gain, melt_rate, J), ice)


@compiled
def _tally(front: Record, state: Record, law: Law, time: float, advance: float) -> None:
    front.flowed += flow(law, time, advance)
    state.gained += law.gain * time
