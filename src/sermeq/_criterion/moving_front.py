"""Moves a raster's front by the calving rate, through partly filled cells of water.

A fast front moves by the small difference of what flows to it and what calves. So both are reckoned
alike, face by face, from the ice as the step begins. The driver for PISM has the same scheme.
Amounts of ice are volumes over a cell's area, in m.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Indices, Mask
from sermeq._base.raster import dilate
from sermeq._compiler.kernels import inlined, nonallocating
from sermeq._criterion.calving_front import CalvingFront
from sermeq._criterion.cells import CellStatus
from sermeq._criterion.stencil import Stencil

_COURANT = 0.5  # cells in a step, since a cell of ice may calve across two faces
_CREEP = 1e-9  # m a year, so that still ice has a weight
_FACES = ((0, 1), (0, -1), (1, 0), (-1, 0))  # rows and columns to the cell across each
_NO_ICE, _CALVING = CellStatus.NO_ICE.value, CellStatus.CALVING.value


class CalvingStep(NamedTuple):
    """What `BmiCalvingFront.calve` returns. The fields have the raster's shape.

    Attributes:
        thickness: The thickness of the full cells, in m. It is never negative.
        partial: The ice in each partly filled cell, as its volume over the cell's area, in m.
        calved: The ice that calved in each cell, likewise, in m.
        max_time_step: The step, in years, in which the ice at the front, or the front itself,
            moves half a cell.
    """

    thickness: Floats
    partial: Floats
    calved: Floats
    max_time_step: float


class _Start(NamedTuple):
    """The raster as a step begins."""

    thickness: Floats
    bed: Floats
    sea_level: Floats
    vy: Floats
    vx: Floats
    advance_rate: Floats
    status: np.ndarray
    ocean: Mask
    dy: float
    dx: float
    film: float  # the thickness that counts as no ice


class _Workspace(NamedTuple):
    field: Floats  # of zeros, with the raster's shape
    arrived: Floats  # (shore,): the ice that the host put in each cell
    before: Floats  # (shore,): the ice in each partly filled cell as the step begins
    changed: Indices  # (cell, 2): the shore, and room for the ice that it enters or cuts off


def move_front(
    front: CalvingFront,
    thickness: Floats,
    partial: Floats,
    time_step: float,
    warn: Callable[[], None],
) -> CalvingStep:
    """Apply the rate, in place, to a thickness that has flowed from that of `front.inputs`.

    A retreat of over half a cell is taken in parts, each with the rates where the front then is.
    `warn` is called once the first rates are found.
    """
    step = CalvingStep(thickness, partial, np.zeros(thickness.shape), np.inf)
    flow_time = time_left = time_step
    first, limits = front.inputs["thickness"], list[float]()
    try:
        while time_left > 0 or not limits:
            front.evaluate()
            if not limits:
                warn()
            start = _Start(
                front.inputs["thickness"],
                front.inputs["bed"],
                front.inputs["sea_level"],
                front.inputs["vy"],
                front.inputs["vx"],
                front.outputs["advance_rate"],
                front.outputs["status"],
                front.ocean,
                *front.spacing,
                float(front.options.min_thickness),
            )
            shore = Stencil.of(_is_shore(start), front.spacing).cells.T.copy()
            speed, retreat = _fastest(start, shore)
            reach = _COURANT * min(front.spacing)
            limits.append(reach / max(speed, retreat) if speed or retreat else np.inf)
            retreat_time = min(time_left, reach / retreat) if retreat else time_left
            time_left -= retreat_time
            work = _gather_from_ocean(start, step, shore, front.scratch)
            _move(start, step, shore, work, flow_time, retreat_time, time_left <= 0)
            flow_time = 0.0
            if time_left > 0:  # Ice that has just spread over land has no inputs yet.
                front.inputs["thickness"] = np.where(first > start.film, thickness, first)
    finally:
        front.inputs["thickness"] = first
    return step._replace(max_time_step=min(limits))


def _is_shore(start: _Start) -> Mask:
    """The cells of open ocean that share a side with ice."""
    return start.ocean & dilate(start.status != _NO_ICE)


@nonallocating
def _fastest(start: _Start, shore: Indices) -> tuple[float, float]:
    """The greatest speed of the ice beside the ocean, and the greatest retreat rate."""
    speed = retreat = 0.0
    for i, j in shore:
        for di, dj in _FACES:
            if _was_ice(start, i + di, j + dj):
                speed = max(speed, _flow(start, i + di, j + dj)[0])
                retreat = max(retreat, -start.advance_rate[i + di, j + dj])
    return speed, retreat


@nonallocating
def _move(
    start: _Start,
    step: CalvingStep,
    shore: Indices,
    work: _Workspace,
    flow_time: float,
    retreat_time: float,
    is_last: bool,
) -> None:
    owed = surplus = work.field  # Each is cleared as it is used, the first before the second.
    for index, (i, j) in enumerate(shore):
        _redo_inflow(start, step, i, j, work.arrived[index], flow_time)
        _calve_cell(start, step, owed, i, j, flow_time, retreat_time)

    count = len(shore)
    for i, j in shore:
        for di, dj in _FACES:
            m, n = i + di, j + dj
            if _was_ice(start, m, n) and owed[m, n] > 0.0:
                _enter_cell(start, step, m, n, owed[m, n])
                owed[m, n] = 0.0
                work.changed[count, 0], work.changed[count, 1], count = m, n, count + 1
    for i, j in work.changed[len(shore) : count]:
        for di, dj in _FACES:
            m, n = i + di, j + dj
            if _is_cut_off(start, step, m, n):  # It would drift off as a berg that never calves.
                _enter_cell(start, step, m, n, 0.0)
                work.changed[count, 0], work.changed[count, 1], count = m, n, count + 1
    changed = work.changed[:count]
    if is_last:
        for index, (i, j) in enumerate(shore):
            surplus[i, j] = _fill_cell(start, step, i, j, work.before[index])
    for i, j in changed:
        if step.thickness[i, j] <= start.film:
            most = _thickest_marine(start, step, i, j)
            if most == 0.0:  # The front has left it behind.
                surplus[i, j], step.partial[i, j] = step.partial[i, j], 0.0
            elif is_last and step.partial[i, j] > most:  # Any more has broken off.
                step.calved[i, j] += step.partial[i, j] - most
                step.partial[i, j] = most
    for i, j in changed:
        if surplus[i, j] > 0.0:
            _hand_on(start, step, i, j, surplus[i, j])
        surplus[i, j] = 0.0


def _gather_from_ocean(
    start: _Start, step: CalvingStep, shore: Indices, scratch: Floats
) -> _Workspace:
    """Clear the ocean of the ice that the host has put there, and note that at the shore."""
    cells = tuple(shore.T)
    arrived = np.maximum(step.thickness[cells] - start.film, 0.0)
    step.thickness[cells] = np.minimum(step.thickness[cells], start.film)

    thickness, partial = step.thickness.flat, step.partial.flat
    stray = np.flatnonzero(start.ocean & (step.thickness > start.film))  # such as snow on the sea
    step.calved.flat[stray] += thickness[stray] - start.film
    thickness[stray] = start.film
    enclosed = np.flatnonzero(~start.ocean & (step.partial > 0.0))
    thickness[enclosed] += partial[enclosed]
    partial[enclosed] = 0.0

    changed = np.empty((len(shore) * (1 + len(_FACES) + len(_FACES) ** 2), 2), shore.dtype)
    changed[: len(shore)] = shore
    return _Workspace(scratch, arrived, step.partial[cells], changed)


@nonallocating
def _redo_inflow(
    start: _Start, step: CalvingStep, i: int, j: int, arrived: float, flow_time: float
) -> None:
    """Replace the host's flux into a cell of water with U H, whatever it was at the cliff."""
    inflow = 0.0
    for di, dj in _FACES:
        speed, section = _face(start, i, j, di, dj)
        inflow += speed * max(section, 0.0)
    if inflow * flow_time == 0.0:
        step.calved[i, j] += arrived
        return
    step.partial[i, j] += arrived
    for di, dj in _FACES:
        speed, section = _face(start, i, j, di, dj)
        if section > 0.0:
            wanted = speed * section * (flow_time - arrived / inflow)
            taken = min(wanted, step.thickness[i + di, j + dj])
            step.thickness[i + di, j + dj] -= taken
            step.partial[i, j] += taken


@nonallocating
def _calve_cell(
    start: _Start,
    step: CalvingStep,
    owed: Floats,
    i: int,
    j: int,
    flow_time: float,
    retreat_time: float,
) -> None:
    """Calve from a partly filled cell. If it runs empty, the ice beside it owes the rest.

    Where a front steps across the grid, some of the inflow only cuts the corner, and feeds the ice
    downstream. Were it calved, that ice would thin and the front would race back.
    """
    inflow = outflow = gain = loss = retreating = 0.0
    for di, dj in _FACES:
        speed, section = _face(start, i, j, di, dj)
        if section == 0.0:
            continue
        m, n, length = i + di, j + dj, speed * flow_time  # Ice from land calves as it arrives.
        if _is_marine(start, m, n):
            advance = start.advance_rate[m, n] if start.status[m, n] >= _CALVING else speed
            length -= advance * (flow_time if advance > 0.0 else retreat_time)
            if section < 0.0:
                outflow -= section * speed * flow_time
                gain -= section * length
            elif advance < 0.0:
                retreating -= section * advance
        if section > 0.0:
            inflow += section * speed * flow_time
            loss += section * length

    fed = inflow / outflow if outflow > inflow else 1.0
    calving = max(loss - fed * gain, 0.0)
    left = step.partial[i, j] - calving - fed * outflow
    if left < 0.0 and retreating == 0.0:  # Less came than was wanted, and no ice retreats.
        passed = min(fed * outflow, step.partial[i, j])
        fed, calving, left = passed / outflow if passed else 0.0, step.partial[i, j] - passed, 0.0
    step.calved[i, j] += calving
    step.partial[i, j] = max(left, 0.0)
    for di, dj in _FACES:
        speed, section = _face(start, i, j, di, dj)
        m, n = i + di, j + dj
        if section < 0.0 and _is_marine(start, m, n):
            step.thickness[m, n] -= fed * section * speed * flow_time
        elif section > 0.0 and left < 0.0 and start.advance_rate[m, n] < 0.0:
            owed[m, n] += left * section * start.advance_rate[m, n] / retreating


@nonallocating
def _fill_cell(start: _Start, step: CalvingStep, i: int, j: int, before: float) -> float:
    """Make a cell full if it has the thickness of the marine ice that feeds it. Returns the rest.

    Its surface is no higher than that ice's. But if it held more `before` the step, it would spill
    that as a film, so it must reach the thickest ice beside it.
    """
    weights = thickness = surface = 0.0
    for di, dj in _FACES:
        speed, section = _face(start, i, j, di, dj)
        m, n = i + di, j + dj
        if section > 0.0 and _is_marine(start, m, n) and step.thickness[m, n] > start.film:
            weight = section * max(speed, _CREEP)
            weights += weight
            thickness += weight * start.thickness[m, n]
            surface += weight * (start.bed[m, n] + start.thickness[m, n])
    if weights == 0.0:
        return 0.0
    full, room = thickness / weights, surface / weights - start.bed[i, j]
    if before > full:
        full = max(full, _thickest_marine(start, step, i, j))
    elif start.film < room < full:
        full = room
    if step.partial[i, j] < full:
        return 0.0
    surplus = step.partial[i, j] + step.thickness[i, j] - full
    step.thickness[i, j], step.partial[i, j] = full, 0.0
    return float(surplus)


@nonallocating
def _enter_cell(start: _Start, step: CalvingStep, i: int, j: int, owed: float) -> None:
    """Make a cell of ice partly filled, and take what it owes."""
    left = step.thickness[i, j] - owed
    step.calved[i, j] += min(left, 0.0)
    step.partial[i, j] = max(left - start.film, 0.0)
    step.thickness[i, j] = min(max(left, 0.0), start.film)


@nonallocating
def _is_cut_off(start: _Start, step: CalvingStep, i: int, j: int) -> bool:
    """Whether a full cell of a calving front has only water upstream."""
    if not (_was_ice(start, i, j) and start.status[i, j] >= _CALVING):
        return False
    _, along_y, along_x = _flow(start, i, j)
    for di, dj in _FACES:
        m, n = i + di, j + dj
        is_water = _is_marine(start, m, n) and step.thickness[m, n] <= start.film
        if along_y * di + along_x * dj < 0.0 and not is_water:
            return False
    return bool(step.thickness[i, j] > start.film)


@nonallocating
def _hand_on(start: _Start, step: CalvingStep, i: int, j: int, surplus: float) -> None:
    """Share ice among the partly filled cells beside a cell. With none, it thickens or calves."""
    heirs = 0
    for di, dj in _FACES:
        heirs += _is_at_front(start, step, i + di, j + dj)
    for di, dj in _FACES:
        if _is_at_front(start, step, i + di, j + dj):
            step.partial[i + di, j + dj] += surplus / heirs
    if not heirs:
        (step.thickness if step.thickness[i, j] > start.film else step.calved)[i, j] += surplus


@nonallocating
def _is_at_front(start: _Start, step: CalvingStep, i: int, j: int) -> bool:
    """Whether a cell is now open water beside marine ice."""
    return bool(
        _is_marine(start, i, j)
        and (start.ocean[i, j] or _was_ice(start, i, j))
        and step.thickness[i, j] <= start.film
        and _thickest_marine(start, step, i, j) > 0.0
    )


@nonallocating
def _thickest_marine(start: _Start, step: CalvingStep, i: int, j: int) -> float:
    thickest = 0.0
    for di, dj in _FACES:
        if _is_marine(start, i + di, j + dj) and step.thickness[i + di, j + dj] > start.film:
            thickest = max(thickest, step.thickness[i + di, j + dj])
    return thickest


@inlined
def _face(start: _Start, i: int, j: int, di: int, dj: int) -> tuple[float, float]:
    """The speed of the ice across a face of a cell of water, and its section over the cell's area.

    The section is taken across the flow, and is negative where the ice flows away.
    """
    m, n = i + di, j + dj
    if not _was_ice(start, m, n):
        return 0.0, 0.0
    speed, along_y, along_x = _flow(start, m, n)
    return speed, -(along_y * di / start.dy + along_x * dj / start.dx) * start.thickness[m, n]


@inlined
def _flow(start: _Start, i: int, j: int) -> tuple[float, float, float]:
    """The ice's speed, and its direction along y and x. Still ice heads for the ocean."""
    y, x = _or_zero(start.vy[i, j]), _or_zero(start.vx[i, j])
    speed = length = np.hypot(y, x)
    if speed == 0.0:
        for di, dj in _FACES:
            if _is_on_grid(start, i + di, j + dj) and start.ocean[i + di, j + dj]:
                y, x = y + di, x + dj
        length = max(np.hypot(y, x), 1.0)
    return speed, y / length, x / length


@inlined
def _or_zero(value: float) -> float:
    return 0.0 if np.isnan(value) else value


@inlined
def _is_on_grid(start: _Start, i: int, j: int) -> bool:
    return bool(0 <= i < start.ocean.shape[0] and 0 <= j < start.ocean.shape[1])


@inlined
def _was_ice(start: _Start, i: int, j: int) -> bool:
    return bool(_is_on_grid(start, i, j) and start.status[i, j] != _NO_ICE)


@inlined
def _is_marine(start: _Start, i: int, j: int) -> bool:
    """Whether a cell is open ocean, or has its bed below the sea."""
    return bool(
        _is_on_grid(start, i, j) and (start.ocean[i, j] or start.bed[i, j] < start.sea_level[i, j])
    )
