"""Where a branch loses its ice in a step: to the retreat of its front, or to thinning inland.

The thickness is linear between nodes, and from the last node to the front. The old front and the
new one part the ice that stays, which thins, from the ice that the front passes.
"""

from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._flowline.line import cell_at, interpolate
from sermeq._flowline.records import Record, Records


@nonallocating
def book_old_profile(line: Records, front: Record) -> None:
    """Before the thickness changes: book the ice that a retreating front has passed."""
    staying = min(front.own_position, front.ice_end)
    _book_passed_ice(line, front, staying, front.ice_end, 1.0)
    cell = cell_at(line, staying)
    line[cell].cell_volume = _ice_in_cell(line, cell, 0.0, staying, front.ice_end, front.thickness)


@nonallocating
def book_new_profile(line: Records, front: Record, is_step: bool) -> None:
    """After the thickness has changed: give each node its volume, and book thinning and advance.

    Unless this `is_step`, the change is a host's, and is booked as neither.
    """
    position, thickness = front.own_position, front.thickness
    staying = min(position, front.ice_end)
    last, last_staying = cell_at(line, position), cell_at(line, staying)
    if is_step:
        _book_passed_ice(line, front, staying, position, -1.0)
        new = _ice_in_cell(line, last_staying, 0.0, staying, position, thickness)
        front.thinning_volume += _book_thinning(line[last_staying], new)

    thinned = from_inland = 0.0
    for index in range(last):
        node, below = line[index], line[index + 1]
        half_area = 0.5 * node.width * (below.distance - node.distance)
        volume = half_area * (node.thickness + below.thickness)
        if is_step and index < last_staying:
            thinned += _book_thinning(node, volume)
        inland_half = half_area * interpolate(node.thickness, below.thickness, 0.25)
        node.cell_volume, node.volume = volume, from_inland + inland_half
        from_inland = volume - inland_half
    front.thinning_volume += thinned

    node, below = line[last], line[last + 1]
    middle = 0.5 * (node.distance + below.distance)
    node.volume = from_inland + _ice_in_cell(line, last, 0.0, middle, position, thickness)
    below.volume = _ice_in_cell(line, last, middle, position, position, thickness)
    for index in range(last + 2, min(cell_at(line, front.ice_end) + 2, line.size)):
        line[index].volume = 0.0
    front.ice_end = position


@inlined
def _book_thinning(node: Record, new_volume: float) -> float:
    thinned: float = node.cell_volume - new_volume
    node.thinning_loss += thinned
    return thinned


@nonallocating
def _book_passed_ice(line: Records, front: Record, start: float, end: float, sign: float) -> None:
    """Book the ice from `start` to a front at `end`: as lost, or with a `sign` of -1 as gained."""
    for cell in range(cell_at(line, start), cell_at(line, end) + 1):
        volume = sign * _ice_in_cell(line, cell, start, end, end, front.thickness)
        line[cell].retreat_loss += volume
        front.retreat_volume += volume


@nonallocating
def _ice_in_cell(
    line: Records, cell: int, start: float, end: float, position: float, thickness: float
) -> float:
    """A cell's ice between two distances, behind a front of this position and thickness."""
    node, below = line[cell], line[cell + 1]
    if below.distance < position:
        position, thickness = below.distance, below.thickness
    start, end = max(start, node.distance), min(end, position)
    if end <= start:
        return 0.0
    share = (0.5 * (start + end) - node.distance) / (position - node.distance)
    volume: float = node.width * (end - start) * interpolate(node.thickness, thickness, share)
    return volume
