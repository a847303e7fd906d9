"""The BMI's grid functions, for the kinds of grid that every host accepts."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
from bmipy import Bmi
from numpy.typing import ArrayLike, NDArray

from sermeq._base.arrays import as_float
from sermeq._base.errors import InputError
from sermeq._flowline.planform import FaceMesh

Array: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Scalar:
    """The grid of a variable that has one value."""

    type: ClassVar[str] = "scalar"
    location: ClassVar[str] = "node"
    rank: ClassVar[int] = 0
    node_count: ClassVar[int] = 1
    edge_count: ClassVar[int] = 0
    face_count: ClassVar[int] = 0


class Unstructured:
    """A mesh with its values on faces."""

    type, location, rank = "unstructured", "face", 2

    def __init__(self, mesh: FaceMesh) -> None:
        self.x, self.y, self.nodes_per_face = mesh.x, mesh.y, mesh.nodes_per_face
        self.face_nodes, self.face_edges = mesh.face_nodes, mesh.face_edges
        self.edge_nodes = mesh.edge_nodes
        self.node_count, self.face_count = mesh.x.size, mesh.nodes_per_face.size
        self.edge_count = mesh.edge_nodes.size // 2


class Uniform:
    """A raster with its values on nodes. Pairs are in y, x order, and both grow with the index."""

    type, location, rank = "uniform_rectilinear", "node", 2

    def __init__(
        self, shape: tuple[int, int], spacing: tuple[float, float], origin: tuple[float, float]
    ) -> None:
        self.shape, self.spacing, self.origin = shape, spacing, origin
        rows, columns = shape
        self.y, self.x = (origin[axis] + spacing[axis] * np.arange(shape[axis]) for axis in (0, 1))
        self.node_count, self.face_count = rows * columns, (rows - 1) * (columns - 1)
        self.edge_count = rows * (columns - 1) + columns * (rows - 1)


BmiGrid: TypeAlias = Scalar | Unstructured | Uniform


def fill_buffer(buffer: Array, values: ArrayLike, what: str) -> Array:
    """Copy into a host's own buffer, whatever its shape, and hand that buffer back."""
    values = np.asarray(values)
    if not isinstance(buffer, np.ndarray):
        raise InputError(f"{what}: the buffer is a {type(buffer).__name__}; give a numpy array")
    if buffer.size != values.size:
        raise InputError(f"{what}: has {values.size} values, but the buffer holds {buffer.size}")
    if values.dtype.kind == "f" and buffer.dtype.kind != "f":
        raise InputError(f"{what}: a buffer of {buffer.dtype} would round it; give float64")
    buffer[...] = values.reshape(buffer.shape)
    return buffer


class GridFunctions(Bmi):  # type: ignore[misc]
    """The BMI's grid functions.

    One that does not apply to a grid raises NotImplementedError, as hosts expect.
    """

    @abstractmethod
    def _grids(self) -> Sequence[BmiGrid]: ...

    def _grid(self, grid: int) -> BmiGrid:
        grids = self._grids()
        if (number := as_float(grid)) not in range(len(grids)):
            raise InputError(f"there is no grid {number:g}; the ids are 0 to {len(grids) - 1}")
        return grids[int(number)]

    def _fill(self, grid: int, part: str, buffer: Array) -> Array:
        layout = self._grid(grid)
        if not hasattr(layout, part):
            raise NotImplementedError(f"grid {grid} is {layout.type}, and has no {part}")
        return fill_buffer(buffer, getattr(layout, part), f"{part} of grid {grid}")

    def get_grid_type(self, grid: int) -> str:
        return self._grid(grid).type

    def get_grid_rank(self, grid: int) -> int:
        return self._grid(grid).rank

    def get_grid_size(self, grid: int) -> int:
        return self._grid(grid).node_count

    def get_grid_node_count(self, grid: int) -> int:
        return self._grid(grid).node_count

    def get_grid_edge_count(self, grid: int) -> int:
        return self._grid(grid).edge_count

    def get_grid_face_count(self, grid: int) -> int:
        return self._grid(grid).face_count

    def get_grid_shape(self, grid: int, shape: Array) -> Array:
        return self._fill(grid, "shape", shape)

    def get_grid_spacing(self, grid: int, spacing: Array) -> Array:
        return self._fill(grid, "spacing", spacing)

    def get_grid_origin(self, grid: int, origin: Array) -> Array:
        return self._fill(grid, "origin", origin)

    def get_grid_x(self, grid: int, x: Array) -> Array:
        return self._fill(grid, "x", x)

    def get_grid_y(self, grid: int, y: Array) -> Array:
        return self._fill(grid, "y", y)

    def get_grid_z(self, grid: int, z: Array) -> Array:
        return self._fill(grid, "z", z)

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Array) -> Array:
        return self._fill(grid, "edge_nodes", edge_nodes)

    def get_grid_face_edges(self, grid: int, face_edges: Array) -> Array:
        return self._fill(grid, "face_edges", face_edges)

    def get_grid_face_nodes(self, grid: int, face_nodes: Array) -> Array:
        return self._fill(grid, "face_nodes", face_nodes)

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Array) -> Array:
        return self._fill(grid, "nodes_per_face", nodes_per_face)
