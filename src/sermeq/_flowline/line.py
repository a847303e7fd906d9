"""Values between the nodes of one branch."""

import math

from sermeq._compiler.kernels import compiled, inlined
from sermeq._flowline.records import Record, Records


@compiled
def between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@inlined
def cell_at(line: Records, position: float) -> int:
    """The cell that holds a position. A node belongs to the cell inland of it, if there is one."""
    low, high = 0, line.size - 1
    guess = int(position / line[high].distance * high)  # Most lines are evenly spaced.
    if 0 < guess < high - 1 and line[guess - 1].distance < position <= line[guess + 1].distance:
        low, high = guess - 1, guess + 1
    while high - low > 1:
        middle = (low + high) // 2
        if line[middle].distance < position:
            low = middle
        else:
            high = middle
    return low


@compiled
def share_of(line: Records, cell: int, position: float) -> float:
    """How far through a cell a position lies, from 0 to 1."""
    share: float = (position - line[cell].distance) / (
        line[cell + 1].distance - line[cell].distance
    )
    return share


@compiled
def bed_at(line: Records, cell: int, position: float) -> float:
    return between(line[cell].bed, line[cell + 1].bed, share_of(line, cell, position))


@compiled
def accumulate(line: Records) -> None:
    """Integrate width and mass balance from the head, so that a moving front need not."""
    area = supply = gain = 0.0
    for cell in range(line.size - 1):
        node, below = line[cell], line[cell + 1]
        length = below.distance - node.distance
        added = 0.5 * (node.pattern + below.pattern) * length
        area += node.width * length
        supply += added
        gain += node.width * added
        below.area, below.supply, below.gain = area, supply, gain


@inlined
def mass_balance_at(
    line: Records, cell: int, position: float, state: Record
) -> tuple[float, float, float]:
    """For a front at this position: a, alpha L, and the volume that the branch gains in a year."""
    node = line[cell]
    length = position - node.distance
    pattern = between(node.pattern, line[cell + 1].pattern, share_of(line, cell, position))
    added = 0.5 * (node.pattern + pattern) * length
    given = state.terminus_mass_balance
    return (
        pattern + state.offset if math.isnan(given) else given,
        node.supply + added + state.offset * position,
        node.gain + node.width * added + state.offset * (node.area + node.width * length),
    )
