"""Values between the nodes of one branch."""

import math

from sermeq._compiler.kernels import compiled, inlined
from sermeq._flowline.records import Record, Records


@compiled
def interpolate(first: float, second: float, share: float) -> float:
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


@inlined
def is_covered(distance: float, front: float) -> bool:
    """Whether a branch with this front has ice at a distance. One at its head has none."""
    return (distance <= front) & (front > 0.0)


@compiled
def share_of_cell(line: Records, cell: int, position: float) -> float:
    """How far through a cell a position lies, from 0 to 1."""
    inland, seaward = line[cell].distance, line[cell + 1].distance
    share: float = (position - inland) / (seaward - inland)
    return share


@compiled
def bed_at(line: Records, cell: int, position: float) -> float:
    return interpolate(line[cell].bed, line[cell + 1].bed, share_of_cell(line, cell, position))


@compiled
def integrate_from_head(line: Records) -> None:
    """Integrate the width and the mass balance from the head, once for every front position."""
    area = smb_integral = smb_volume_rate = 0.0
    for cell in range(line.size - 1):
        node, below = line[cell], line[cell + 1]
        length = below.distance - node.distance
        added = 0.5 * (node.smb_steady + below.smb_steady) * length
        area += node.width * length
        smb_integral += added
        smb_volume_rate += node.width * added
        below.area, below.smb_integral, below.smb_volume_rate = area, smb_integral, smb_volume_rate


@inlined
def mass_balance_at(
    line: Records, cell: int, position: float, state: Record
) -> tuple[float, float, float]:
    """For a front at this position: a, alpha L, and the volume that the branch gains in a year."""
    node = line[cell]
    length = position - node.distance
    share = share_of_cell(line, cell, position)
    smb_steady = interpolate(node.smb_steady, line[cell + 1].smb_steady, share)
    added = 0.5 * (node.smb_steady + smb_steady) * length
    given = state.terminus_mass_balance
    return (
        smb_steady + state.smb_uniform if math.isnan(given) else given,
        node.smb_integral + added + state.smb_uniform * position,
        node.smb_volume_rate
        + node.width * added
        + state.smb_uniform * (node.area + node.width * length),
    )
