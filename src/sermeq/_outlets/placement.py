"""From flowlines to a host's raster: spreading a volume across the flow, within the host's ice.

Places are complex, as column + i row, with the first cell between 0 and 1 on both axes. A raster is
flat, and has one more element than it has cells, for all that lies off it.
"""

import math

import numpy as np

from sermeq._base.arrays import Floats, Indices, Points
from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._flowline.line import cell_at
from sermeq._flowline.records import Records

REACH = 3  # cells, over which a loss may be moved to find ice

# A volume is put on lines across the flow that are at most this share of a raster's cell apart. So
# that is the most by which one cell's loss can be off, to the gain of its neighbour.
_SECTION_SPACING = 1 / 32

# The steps, in rows and columns, to the cells within reach, and where each ring of them ends.
_STEPS = np.argwhere(np.ones((2 * REACH + 1,) * 2)) - REACH
_STEPS = _STEPS[np.argsort((_STEPS**2).sum(axis=1), kind="stable")]
_RING_ENDS = np.unique((_STEPS**2).sum(axis=1).clip(max=REACH**2 + 1), return_index=True)[1][1:]


@nonallocating
def spread_losses(
    nodes: Records, fronts: Records, banks: Points, shape: tuple[int, int], losses: Floats
) -> None:
    """Move the volumes that a network's cells have booked onto the raster, and clear them.

    `banks` is (node, 2), and `losses` is (raster, 2): retreat, then thinning.
    """
    for front in fronts:
        for index in range(front.start, front.stop - 1):
            node = nodes[index]
            if node.retreat_loss != 0.0:
                _spread(banks, index, 0.0, 1.0, node.retreat_loss, shape, losses[:, 0])
            if node.thinning_loss != 0.0:
                _spread(banks, index, 0.0, 1.0, node.thinning_loss, shape, losses[:, 1])
            node.retreat_loss = node.thinning_loss = 0.0


@nonallocating
def spread_cleared_area(
    nodes: Records,
    fronts: Records,
    first_positions: Floats,
    banks: Points,
    shape: tuple[int, int],
    areas: Floats,
) -> None:
    """Add to the raster the counted area between each front and its first position."""
    for branch, front in enumerate(fronts):
        line, first = nodes[front.start : front.stop], first_positions[branch]
        for cell in range(cell_at(line, front.own_position), cell_at(line, first) + 1):
            inland, length = line[cell].distance, line[cell + 1].distance - line[cell].distance
            start, end = max(front.own_position - inland, 0.0), min(first - inland, length)
            if end > start:
                area = line[cell].width * (end - start)
                _spread(banks, front.start + cell, start / length, end / length, area, shape, areas)


@inlined
def _spread(
    banks: Points,
    node: int,
    start: float,
    end: float,
    amount: float,
    shape: tuple[int, int],
    raster: Floats,
) -> None:
    """Spread an amount evenly from bank to bank, over the shares `start` to `end` of one cell."""
    left, right = banks[node, 0], banks[node, 1]
    left_step, right_step = banks[node + 1, 0] - left, banks[node + 1, 1] - right
    middle = 0.5 * (end - start) * (left_step + right_step)
    count = 1 + int(max(abs(middle.real), abs(middle.imag)) / _SECTION_SPACING)
    for section in range(count):
        share = start + (end - start) * (section + 0.5) / count
        ends = left + share * left_step, right + share * right_step
        _spread_along(ends[0], ends[1], amount / count, shape, raster)


@inlined
def _spread_along(
    start: complex, end: complex, amount: float, shape: tuple[int, int], raster: Floats
) -> None:
    """Give each cell that a straight line crosses its share of the line's length."""
    column, row = math.floor(start.real), math.floor(start.imag)
    column_step, next_column, column_share = _first_crossing(start.real, end.real)
    row_step, next_row, row_share = _first_crossing(start.imag, end.imag)
    done = 0.0
    while done < 1.0:
        crossing = min(next_column, next_row, 1.0)
        is_inside = 0 <= row < shape[0] and 0 <= column < shape[1]
        raster[row * shape[1] + column if is_inside else -1] += amount * (crossing - done)
        done = crossing
        if next_column <= next_row:
            column, next_column = column + column_step, next_column + column_share
        else:
            row, next_row = row + row_step, next_row + row_share


@inlined
def _first_crossing(start: float, end: float) -> tuple[int, float, float]:
    """Along one axis: which way a line goes, and its shares to the first edge and between two."""
    if math.floor(start) == math.floor(end):
        return 0, math.inf, math.inf
    between, inside = 1.0 / abs(end - start), start - math.floor(start)
    return (
        (1, (1.0 - inside) * between, between) if end > start else (-1, inside * between, between)
    )


@nonallocating
def place_within_ice(
    asked: Floats, cells: Indices, shape: tuple[int, int], thickness: Floats, placed: Floats
) -> float:
    """Add the losses that are `asked` of some cells to those `placed`, and draw the ice down.

    Both are thicknesses, as (raster, 2). What a cell cannot supply is taken from the nearest ice,
    and a gain goes onto the nearest ice. Returns the net loss that found none within reach.
    """
    unplaced = 0.0
    for cell in cells:
        for kind in range(2):
            if asked[cell, kind] < 0.0:
                unplaced += _add_gain(asked[cell, kind], cell, shape, thickness, placed[:, kind])
                asked[cell, kind] = 0.0
    # Every cell is served from one ring before any is served from the next, so the ice of a cell
    # goes first to its own loss.
    for ring, stop in enumerate(_RING_ENDS):
        first = _RING_ENDS[ring - 1] if ring else 0
        for cell in cells:
            wanted, held = asked[cell, 0] + asked[cell, 1], 0.0
            for step in range(first, stop if wanted > 0.0 else first):
                held += _ice_at(_neighbour(cell, step, shape), thickness)
            if held == 0.0:
                continue
            share, retreat = min(wanted / held, 1.0), asked[cell, 0] / wanted
            for step in range(first, stop):
                other = _neighbour(cell, step, shape)
                taken = share * _ice_at(other, thickness)
                if taken:
                    thickness[other] -= taken
                    placed[other, 0] += taken * retreat
                    placed[other, 1] += taken * (1.0 - retreat)
            left = max(1.0 - held / wanted, 0.0)
            asked[cell, 0], asked[cell, 1] = left * asked[cell, 0], left * asked[cell, 1]
    for cell in cells:
        unplaced += asked[cell, 0] + asked[cell, 1]
    return unplaced


@inlined
def _add_gain(
    loss: float, cell: int, shape: tuple[int, int], thickness: Floats, placed: Floats
) -> float:
    """Share a negative loss among the nearest cells that have ice. Returns it if there are none."""
    first = 0
    for stop in _RING_ENDS:
        count = 0
        for step in range(first, stop):
            count += _ice_at(_neighbour(cell, step, shape), thickness) > 0.0
        for step in range(first, stop):
            other = _neighbour(cell, step, shape)
            if _ice_at(other, thickness):
                thickness[other] -= loss / count
                placed[other] += loss / count
        if count:
            return 0.0
        first = stop
    return loss


@inlined
def _neighbour(cell: int, step: int, shape: tuple[int, int]) -> int:
    """The cell that one of `_STEPS` leads to, or -1 if that is off the raster."""
    row: int = cell // shape[1] + _STEPS[step, 0]
    column: int = cell % shape[1] + _STEPS[step, 1]
    return row * shape[1] + column if 0 <= row < shape[0] and 0 <= column < shape[1] else -1


@inlined
def _ice_at(cell: int, thickness: Floats) -> float:
    """A cell's thickness. No data, and a cell off the raster, count as no ice."""
    return float(thickness[cell]) if cell >= 0 and thickness[cell] > 0.0 else 0.0
