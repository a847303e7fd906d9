"""A raster's cells, faces and corners, and the operators between them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from sermeq._base.arrays import Floats, Mask

Indices = NDArray[np.intp]


class Grid:
    """A staggered raster. Faces that x crosses come first, then those that y crosses.

    A velocity is flat: x components at every corner, then y components.

    `across` takes a velocity to the flow through each face, in m2 a year.

    `jump` takes cells to faces: the value on the high side less that on the low side.

    `centre` takes a velocity to the x components at every cell, then the y components.
    """

    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, float]) -> None:
        self.shape, self.spacing = shape, spacing
        (rows, columns), (dy, dx) = shape, spacing
        self.area = dy * dx
        self.corner_shape = (rows + 1, columns + 1)
        cells = np.pad(np.arange(rows * columns).reshape(shape), 1, constant_values=-1)
        low = np.append(cells[1:-1, :-1], cells[:-1, 1:-1])
        high = np.append(cells[1:-1, 1:], cells[1:, 1:-1])
        self._sides = np.array([low, high])
        self._axis = np.repeat([0, 1], [rows * (columns + 1), (rows + 1) * columns])
        self.face_length = np.array([dy, dx])[self._axis]

        x_faces = dy * sparse.kron(_mean_operator(rows), sparse.eye_array(columns + 1))
        y_faces = dx * sparse.kron(sparse.eye_array(rows + 1), _mean_operator(columns))
        self.across = sparse.block_diag([x_faces, y_faces], format="csr")
        x_jumps = sparse.kron(sparse.eye_array(rows), _difference_operator(columns))
        y_jumps = sparse.kron(_difference_operator(rows), sparse.eye_array(columns))
        self.jump = sparse.vstack([x_jumps, y_jumps], format="csr")
        self.centre = sparse.block_diag(
            [sparse.kron(_mean_operator(rows), _mean_operator(columns))] * 2, "csr"
        )
        for operator in (self.across, self.jump, self.centre):
            operator.eliminate_zeros()  # Or else a NaN would spread through them.

    def sides(self, values: NDArray[Any], beyond: float = np.nan) -> NDArray[Any]:
        """The values on the low and on the high side of each face."""
        return np.asarray(np.append(values, beyond)[self._sides])

    def cells_beside(self, faces: Mask) -> Mask:
        """The cells that have one of these faces."""
        cells = np.zeros(math.prod(self.shape) + 1, bool)  # The last is beyond the raster.
        cells[self._sides[:, faces]] = True
        return cells[:-1].reshape(self.shape)

    def slopes(self, values: Floats) -> Floats:
        """The change across each cell in x and in y."""
        return np.array([_minmod_slopes(values.T).T, _minmod_slopes(values)])

    def face_values(self, values: Floats) -> Floats:
        """The values on each side of each face, extrapolated to it along the cells' slopes."""
        along_x, along_y = map(self.sides, self.slopes(values))
        change = np.where(self._axis == 0, along_x, along_y)
        return np.asarray(self.sides(values) + change * [[0.5], [-0.5]])

    def at_centres(self, velocity: Floats) -> Floats:
        return np.reshape(self.centre @ velocity, (2, *self.shape))

    def at_corners(self, velocity: Floats) -> Floats:
        """The mean of the cells around each corner that have a value, or else NaN."""
        total = self.centre.T @ np.nan_to_num(velocity).ravel()
        weight = self.centre.T @ np.isfinite(velocity).ravel()
        return np.asarray(total / np.where(weight > 0, weight, np.nan))

    def nearest(self, known: Mask) -> tuple[Indices, ...]:
        """An index that gives each cell the value of the nearest known one, if there is any."""
        if known.all() or not known.any():
            return tuple(np.indices(known.shape))
        return tuple(ndimage.distance_transform_edt(~known, self.spacing, False, True))

    def filled(self, values: Floats) -> Floats:
        """Each NaN replaced by the nearest value, or by zero if there is none."""
        return np.nan_to_num(values[self.nearest(np.isfinite(values))])


def connected_cells(cells: Mask, seeds: Mask) -> Mask:
    """The cells that can be reached, through faces, from one that is a seed."""
    pieces, _ = ndimage.label(cells)
    return np.isin(pieces, pieces[cells & seeds])


def _minmod_slopes(values: Floats) -> Floats:
    """The change down the rows, by minmod. Beside a NaN, that of the cell on the other side."""
    steps = np.full((len(values) + 3, *values.shape[1:]), np.nan)
    steps[2:-2] = values[1:] - values[:-1]
    behind = np.where(np.isnan(steps[1:-2]), steps[3:], steps[1:-2])
    ahead = np.where(np.isnan(steps[2:-1]), steps[:-3], steps[2:-1])
    least = np.where(abs(behind) < abs(ahead), behind, ahead)
    return np.where((behind * ahead > 0) & ~np.isnan(values), least, 0.0)


def _mean_operator(cells: int) -> Any:
    return sparse.diags_array([0.5, 0.5], offsets=[0, 1], shape=(cells, cells + 1))


def _difference_operator(cells: int) -> Any:
    return sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(cells + 1, cells))
