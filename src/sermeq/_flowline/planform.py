"""A network seen from above, as meshes of faces that share no corners."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats, Points
from sermeq._flowline.network import Flowline, Network

Indices: TypeAlias = NDArray[np.int32]

_MAX_SECTIONS = 128  # across one outline, which bounds the cost of comparing all pairs
_ON_BANK = 0.95  # A point nearer to the line than this share of its half width has looped.


class FaceMesh(NamedTuple):
    """An unstructured grid in the BMI's terms. Each face runs counter-clockwise."""

    x: Floats
    y: Floats
    nodes_per_face: Indices
    face_nodes: Indices
    edge_nodes: Indices
    face_edges: Indices


def node_mesh(network: Network) -> FaceMesh:
    """A rectangle of the local width for each node, reaching halfway to its neighbours."""
    corners = np.concatenate([_rectangles(line) for line in network.lines])
    return _mesh(corners.ravel(), np.full(len(corners), 4, np.int32))


def branch_mesh(network: Network) -> FaceMesh:
    """An outline of each branch that never crosses itself."""
    return outline_mesh([outline(line) for line in network.lines])


def outline_mesh(outlines: list[Points]) -> FaceMesh:
    """A face for each of these rings, which run counter-clockwise."""
    return _mesh(np.concatenate(outlines), np.array([ring.size for ring in outlines], np.int32))


def bank_points(network: Network) -> Points:
    """(node, 2): the ends of the line across the flow at each node, left and right."""
    sections = (_cross_sections(line, slice(None)) for line in network.lines)
    return np.concatenate([np.c_[centre + left, centre - left] for centre, _, left in sections])


def _mesh(corners: Points, counts: Indices) -> FaceMesh:
    """Join each run of corners into a face. Edge i starts at corner i."""
    index = np.arange(corners.size, dtype=np.int32)
    following, stops = index + 1, counts.cumsum()
    following[stops - 1] = stops - counts
    edges = np.column_stack([index, following]).ravel()
    return FaceMesh(corners.real.copy(), corners.imag.copy(), counts, index, edges, index.copy())


def _cross_sections(
    line: Flowline, nodes: NDArray[np.intp] | slice
) -> tuple[Points, Points, Points]:
    """At some nodes: the place, the direction of flow, and the step to the left bank."""
    centre = line.x[nodes] + 1j * line.y[nodes]
    along = np.exp(1j * np.angle(np.gradient(centre)))
    return centre, along, 0.5j * along * line.width[nodes]


def _rectangles(line: Flowline) -> Points:
    centre, along, left = _cross_sections(line, slice(None))
    reach = np.pad(np.diff(line.distance) / 2, 1)
    back, ahead = centre - along * reach[:-1], centre + along * reach[1:]
    return np.column_stack([back - left, ahead - left, ahead + left, back + left])


def outline(line: Flowline) -> Points:
    """Down the right bank and up the left, less the points that loop inside a tight bend."""
    count = line.distance.size
    nodes = np.linspace(0, count - 1, min(count, _MAX_SECTIONS)).round().astype(np.intp)
    centre, _, left = _cross_sections(line, nodes)
    offsets = np.append(-left, left[::-1])
    ring = np.append(centre, centre[::-1]) + offsets
    on_bank = np.abs(ring[:, None] - centre).min(axis=1) >= _ON_BANK * np.abs(offsets)
    return _remove_loops(ring[on_bank] if on_bank.sum() > 2 else ring)


def _remove_loops(ring: Points) -> Points:
    """Cut a ring wherever it crosses itself, and keep the larger part each time."""
    while True:
        sides = np.roll(ring, -1) - ring
        leftward = _cross(sides[:, None], ring - ring[:, None])  # of side i, for corner j
        straddles = leftward * np.roll(leftward, -1, axis=1) < 0
        crossings = np.argwhere(np.triu(straddles & straddles.T, 2))
        if not crossings.size:
            return ring if _area(ring) > 0 else ring[::-1]
        i, j = crossings[0]
        cut = ring[j] + sides[j] * leftward[i, j] / _cross(sides[j], sides[i])
        loop = np.append(cut, ring[i + 1 : j + 1])
        rest = np.concatenate([ring[: i + 1], [cut], ring[j + 1 :]])
        ring = max(loop, rest, key=_area)


def _cross(first: Points, second: Points) -> Floats:
    return first.real * second.imag - first.imag * second.real


def _area(ring: Points) -> float:
    """Positive for a ring that runs counter-clockwise."""
    spokes = ring - ring[0]
    return float(_cross(spokes[:-1], spokes[1:]).sum() / 2)
