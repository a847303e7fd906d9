"""Which observed fronts belong to a glacier, judged by their geometry alone.

A trunk that was traced on a coarse map may pass kilometres from true fronts, so each front is
judged against the others as well as against the trunk.
"""

from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Points
from sermeq._flowline.network import Flowline, project_onto_line
from sermeq._hindcast.tracing.branches import MAX_APPROACH
from sermeq._hindcast.tracing.curves import as_points, as_xy, centroid, even_points, unit_tangents
from sermeq._io.maps import Front

_TOUCHING = 1e3  # m, within which a line is of the same glacier as another
_NEIGHBOURS = 4  # fronts, the nearest in time, that show how wide a whole one is
_SAMPLES = 100  # points along a front


class ScreenedFronts(NamedTuple):
    kept: list[Front]
    faults: list[str]  # a line on each front, or part of one, that is left out
    first_is_suspect: bool  # A trunk that starts from the first front may be the wrong one.


class _FrontShape(NamedTuple):
    points: Points  # evenly spread along a front
    chord: complex  # between its farthest ends
    crosses: bool  # the trunk


def screen_fronts(fronts: list[Front], trunk: Flowline, tolerance: float) -> ScreenedFronts:
    """Leave out the lines that lie over `tolerance` outside the glacier, or only on its margin."""
    misses, on_glacier, faults = _distances_off_trunk(fronts, trunk, tolerance), [], []
    for front, gaps in zip(fronts, misses, strict=True):
        parts = tuple(part for part, gap in zip(front.parts, gaps, strict=True) if not gap)
        if any(gaps):
            what = f"part of {front.label}" if parts else front.label
            faults.append(f"{what} is left out, as it lies {max(gaps) / 1e3:.0f} km off the trunk")
        on_glacier += [front._replace(parts=parts)] * bool(parts)
    first_is_suspect = 2 * len(on_glacier) <= len(fronts) or any(misses[0])
    shapes, kept = [_front_shape(front, trunk) for front in on_glacier], []
    years = np.array([front.year for front in on_glacier])
    for index, (front, shape) in enumerate(zip(on_glacier, shapes, strict=True)):
        nearest = np.argsort(np.abs(years - front.year), kind="stable")
        others = [shapes[n] for n in nearest[nearest != index][:_NEIGHBOURS]]
        is_partial = len(front.points) > 1 and bool(others) and _is_partial(shape, others)
        first_is_suspect |= is_partial and not index
        if is_partial and not shape.crosses and np.mean([each.crosses for each in others]) >= 0.5:
            faults.append(f"{front.label} is left out, as it traces only a margin")
        else:
            kept.append(front)
    return ScreenedFronts(kept, faults, first_is_suspect and len(fronts) > 1)


def front_position(front: Front, trunk: Flowline) -> float:
    """Where a front's centroid lies along the trunk."""
    return float(project_onto_line(trunk, as_xy(np.array([front_centroid(front)])))[0][0])


def area_offset(front: Front) -> complex:
    """From a front's centroid to the straight line that has as much ice on each side of the front.

    That line runs with the front's chord, and gives no weight to a rift or to a trace along a wall.
    """
    parts = list(map(as_points, front.parts))
    chord = max((part[-1] - part[0] for part in parts), key=abs)
    if not chord:
        return 0j
    way, middle, area, width = chord / abs(chord), centroid(parts), 0.0, 0.0
    for part in parts:
        turned = (part - middle) / way
        steps = np.diff(turned.real) * np.sign((turned[-1] - turned[0]).real)
        area, width = area + steps @ (turned.imag[1:] + turned.imag[:-1]) / 2, width + steps.sum()
    return complex(1j * way * area / width)


def front_centroid(front: Front) -> complex:
    return centroid(list(map(as_points, front.parts)))


def typical_front(fronts: list[Front]) -> Front:
    """The longest part of the front, after the first, that lies in the midst of them all."""
    middles = np.array(list(map(front_centroid, fronts)))
    front = fronts[1 + int(np.abs(middles[1:, None] - middles).sum(axis=1).argmin())]
    return front._replace(parts=(max(front.parts, key=lambda part: np.ptp(part, axis=0).max()),))


def _distances_off_trunk(fronts: list[Front], trunk: Flowline, tolerance: float) -> list[Floats]:
    """How far from the trunk each part of each front lies, or 0 if it is on the glacier."""
    import shapely

    nodes = as_points(trunk.points)
    beyond = nodes[[0, -1]] + MAX_APPROACH * unit_tangents(nodes)[[0, -1]] * [-1, 1]
    axis = shapely.LineString(as_xy(np.concatenate([beyond[:1], nodes, beyond[1:]])))
    parts = [part for front in fronts for part in front.parts]
    shapes = np.array(  # GEOS takes a line of no length to be far from everything.
        [shapely.LineString(p) if (p != p[0]).any() else shapely.Point(p[0]) for p in parts]
    )
    along = project_onto_line(trunk, np.array([part.mean(axis=0) for part in parts]))[0]
    shapely.prepare(axis)
    reach = tolerance + np.interp(along, trunk.distance, trunk.width) / 2
    is_off = ~shapely.dwithin(axis, shapes, reach)
    while is_off.any():
        touching = shapely.STRtree(shapes[~is_off]).query(shapes[is_off], "dwithin", _TOUCHING)[0]
        if not touching.size:
            break
        is_off[np.flatnonzero(is_off)[touching]] = False
    gaps = np.zeros(len(parts))
    gaps[is_off] = shapely.distance(axis, shapes[is_off])
    return np.split(gaps, np.cumsum([len(front.parts) for front in fronts])[:-1])


def _front_shape(front: Front, trunk: Flowline) -> _FrontShape:
    points = even_points(list(map(as_points, front.parts)), _SAMPLES)
    along, nodes = project_onto_line(trunk, as_xy(points))[0], as_points(trunk.points)
    way: Points = np.interp(along, trunk.distance, unit_tangents(nodes))
    aside = ((points - np.interp(along, trunk.distance, nodes)) * way.conj()).imag
    ends = as_points(np.concatenate([part[[0, -1]] for part in front.parts]))
    chords = (ends - ends[:, None]).ravel()
    crosses = bool(aside.min() <= 0 <= aside.max())
    return _FrontShape(points, chords[np.abs(chords).argmax()], crosses)


def _is_partial(shape: _FrontShape, others: list[_FrontShape]) -> bool:
    """Whether a front spans under half the others' width, or runs up-glacier unlike them.

    The others' chords give the cross-fjord direction, since a poor trunk may run along the fronts.
    """
    way = np.exp(-0.5j * np.angle(sum(each.chord**2 for each in others)))
    turned = [each.points * way for each in (shape, *others)]
    (across, along), *rest = [(np.ptp(points.real), np.ptp(points.imag)) for points in turned]
    usual_across, usual_along = np.median(rest, axis=0)
    return bool(across < usual_across / 2 or along > 2 * max(across, usual_along))
