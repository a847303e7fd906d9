"""A host's own description of where its values lie: a raster's axes, or a mesh's arrays."""

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.quantities import host_values
from sermeq._base.variables import RANGES
from sermeq._criterion.places import Cells, Vertices
from sermeq._criterion.stencil import Indices
from sermeq._io.maps.layer import RegularAxis
from sermeq._io.notes import note_assumption


def read_coordinates(values: object, key: str) -> Floats:
    """The x or y coordinates as a flat array. They may be given as a column or a row."""
    with error_context(key):
        found = host_values(values, key)
        if found.size != max(found.shape, default=0):
            raise InputError(
                f"has the shape {found.shape}; give a raster's axis, or the vertices' {key}"
            )
        RANGES[key].check(found)
    return found.ravel()


def raster_cells(x: Floats, y: Floats, smoothing: float) -> Cells:
    """The cells of a raster with these axes, either of which may decrease."""
    for key, nodes in ("x", x), ("y", y):
        if not RegularAxis.from_nodes(nodes):
            raise InputError(f"{key}: is no evenly spaced axis; for a mesh, give its elements too")
    dy, dx = (float(nodes[-1] - nodes[0]) / (nodes.size - 1) for nodes in (y, x))
    return Cells((y.size, x.size), (dy, dx), smoothing)


def mesh_vertices(x: Floats, y: Floats, elements: object, smoothing: float) -> Vertices:
    if x.size != y.size:
        raise InputError(f"x has {x.size} values and y {y.size}; give both for each vertex")
    with error_context("elements"):
        return Vertices(x, y, _triangles(elements, x + 1j * y), smoothing)


def _triangles(elements: object, vertices: np.ndarray) -> Indices:
    """Each triangle's vertices, counted from 0, whether the host counts from 0 or from 1."""
    numbers = host_values(elements, "elements")
    if numbers.ndim != 2 or 3 not in numbers.shape or not numbers.size:
        raise InputError(f"has the shape {numbers.shape}; give three vertices for each triangle")
    if not np.isfinite(numbers).all() or (numbers % 1).any():
        raise InputError("are not all whole numbers; give the numbers of the vertices")
    low, high, count = numbers.min(), numbers.max(), vertices.size
    firsts = [first for first in (0, 1) if low >= first and high < count + first]
    if not firsts:
        raise InputError(
            f"run from {low:.0f} to {high:.0f}, but there are {count} vertices; count them from 0 "
            "or from 1, and drop any triangle that lacks a corner"
        )
    triangles = (numbers if numbers.shape[1] == 3 else numbers.T).astype(np.intp)
    first = firsts[0]
    if len(firsts) > 1:  # The wrong count joins vertices that lie far apart.
        first = min(firsts, key=lambda n: np.abs(np.diff(vertices[triangles - n])).sum())
        hint = "drop the vertices that no triangle uses, to settle it"
        note_assumption(
            "elements", f"taken to count from {first}, which makes the smaller mesh; {hint}"
        )
    return triangles - first
