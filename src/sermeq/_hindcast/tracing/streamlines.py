"""Paths over the maps: along the ice's flow, across it to the shear margins, and down a fjord."""

import cmath
import math

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._base.raster import KernelRaster, value_at
from sermeq._compiler.kernels import compiled, nonallocating
from sermeq._hindcast.tracing.curves import magnitude
from sermeq._hindcast.tracing.grid import VelocityField, velocity_at

NODE_SPACING = 150.0  # m
STAGNANT_SPEED = 10.0  # m a year, below which a flowline ends
MAX_HALF_WIDTH = 10e3  # m, from a line to either of its sides

_MARGIN_SPEED = 0.5 * 365.25  # m a year
_MARGIN_TURN = math.radians(60)
_LOOK_AHEAD = 3e3  # m
_TIGHTEST_BEND = 3e3  # m, the radius of a path down a fjord
_TURN_COST = 50.0  # m of depth that is worth a turn of one radian


@compiled
def follow_streamline(
    flow: VelocityField,
    seed: complex,
    heading: complex,
    sense: float,
    length: float,
    approach: float,
    gap: float,
) -> Points:
    """The streamline from a seed: with the flow if `sense` is 1, and against it if -1.

    It goes straight along `heading` for up to `approach` metres to find moving ice, and straight
    across holes of up to `gap`. It ends where the ice stagnates or the flow turns back.
    """
    path = np.empty(int(length / NODE_SPACING) + 2, np.complex128)
    path[0], kept, on_ice = seed, 0, False
    for node in range(path.size - 1):
        velocity = sense * velocity_at(flow, path[node])
        onward = (velocity * heading.conjugate()).real > 0.0
        if magnitude(velocity) >= STAGNANT_SPEED and onward:
            heading, kept, on_ice = velocity * (1 / magnitude(velocity)), node, True
            midway = sense * velocity_at(flow, path[node] + 0.5 * NODE_SPACING * heading)
            if (midway * heading.conjugate()).real > 0.0:
                heading = midway * (1 / magnitude(midway))
        elif (on_ice and not cmath.isnan(velocity)) or (node - kept) * NODE_SPACING >= (
            gap if on_ice else approach
        ):
            break
        path[node + 1] = path[node] + NODE_SPACING * heading
    return path[: kept + 1]


@compiled
def speeds_at(flow: VelocityField, points: Points) -> Floats:
    found = np.empty(points.size)
    for index in range(points.size):
        found[index] = magnitude(velocity_at(flow, points[index]))
    return found


@compiled
def stream_widths(flow: VelocityField, points: Points, gap: float) -> Floats:
    """The distance across the flow between its sides. NaN where there is no velocity."""
    found = np.full(points.size, np.nan)
    for index in range(points.size):
        velocity = velocity_at(flow, points[index])
        if abs(velocity) > 0.0:
            left = _distance_to_margin(flow, points[index], velocity, 1j, gap)
            found[index] = left + _distance_to_margin(flow, points[index], velocity, -1j, gap)
    return found


@nonallocating
def _distance_to_margin(
    flow: VelocityField, point: complex, velocity: complex, turn: complex, gap: float
) -> float:
    """The distance at which the flow turns by 60 degrees, or slows to 0.5 m a day (or by half)."""
    along, slowest = velocity / abs(velocity), min(_MARGIN_SPEED, 0.5 * abs(velocity))
    stride = max(0.5 * NODE_SPACING, 0.1 * min(flow.vx.step_x, flow.vx.step_y))
    reached = tried = 0.0
    while reached < MAX_HALF_WIDTH and tried - reached <= gap:
        tried += stride
        there = velocity_at(flow, point + tried * turn * along) * along.conjugate()
        if not cmath.isnan(there):
            speed = magnitude(there)
            if speed < slowest or there.real < speed * math.cos(_MARGIN_TURN):
                break
            reached = tried
    return min(reached + 0.5 * stride, MAX_HALF_WIDTH)


@compiled
def follow_fjord(bed: KernelRaster, start: complex, heading: complex, length: float) -> Points:
    """A path on from `start` that bends towards deep water, and ends where the map does."""
    path = np.empty(int(length / NODE_SPACING) + 1, np.complex128)
    path[0], first, sharpest = start, heading, NODE_SPACING / _TIGHTEST_BEND
    for node in range(path.size - 1):
        lowest, best = np.inf, 0.0
        for turn in np.linspace(-math.pi / 4, math.pi / 4, 19):
            ray = heading * cmath.exp(1j * turn)
            cost = _mean_bed_ahead(bed, path[node], ray) + _TURN_COST * abs(turn)
            if cost < lowest and (ray * first.conjugate()).real > 0.0:
                lowest, best = cost, turn
        heading *= cmath.exp(1j * min(max(best, -sharpest), sharpest))
        path[node + 1] = path[node] + NODE_SPACING * heading
        if math.isnan(value_at(bed, path[node + 1])):
            return path[1 : node + 1]
    return path[1:]


@compiled
def _mean_bed_ahead(bed: KernelRaster, point: complex, ray: complex) -> float:
    """The mean bed along a ray. Beyond the map, the last value holds."""
    total, last = 0.0, value_at(bed, point)
    for share in range(1, 11):
        value = value_at(bed, point + 0.1 * share * _LOOK_AHEAD * ray)
        last = last if math.isnan(value) else value
        total += last
    return total / 10
