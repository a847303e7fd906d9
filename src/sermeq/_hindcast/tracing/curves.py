"""Curves on the map, as points x + iy, so that multiplying by i turns left."""

import math

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._compiler.kernels import inlined


def as_points(xy: Floats) -> Points:
    points: Points = xy[:, 0] + 1j * xy[:, 1]
    return points


def as_xy(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])


def arc_length(curve: Points) -> Floats:
    return np.append(0.0, np.abs(np.diff(curve)).cumsum())


def unit_tangents(curve: Points) -> Points:
    """The unit tangent at each point."""
    padded = np.concatenate([curve[:1], curve, curve[-1:]])
    chords = padded[2:] - padded[:-2]
    chords[chords == 0] = 1
    tangents: Points = np.divide(chords, np.abs(chords), dtype=np.complex128)
    return tangents


@inlined
def magnitude(vector: complex) -> float:
    """`abs`, without its slow care for overflow."""
    return math.sqrt(vector.real**2 + vector.imag**2)


def even_points(parts: list[Points], count: int) -> Points:
    """The middles of `count` equal shares of a curve, which may be in several parts."""
    points = np.concatenate(parts)
    steps = np.concatenate([np.abs(np.diff(part, prepend=part[0])) for part in parts])
    if not steps.any():  # Lone points have no length to share out.
        return points[np.arange(count) * points.size // count]
    along = steps.cumsum()
    middles: Points = np.interp((np.arange(count) + 0.5) / count * along[-1], along, points)
    return middles


def centroid(parts: list[Points]) -> complex:
    """Each stretch counts by its length, however closely it was digitised."""
    lengths = np.concatenate([np.abs(np.diff(part)) for part in parts])
    if not lengths.any():
        return complex(np.concatenate(parts).mean())
    middles = np.concatenate([(part[1:] + part[:-1]) / 2 for part in parts])
    return complex(np.average(middles, weights=lengths))
