"""The host's raster: where flowlines lie on it, and the values that they take from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Indices, Mask, Points
from sermeq._base.errors import InputError
from sermeq._base.raster import bilinear
from sermeq._compiler.kernels import compiled
from sermeq._flowline.network import Network
from sermeq._flowline.planform import bank_points
from sermeq._io.maps.projection import Projection, transform


class HostRaster:
    """Evenly spaced axes that ascend. `crs` is blank if the flowlines lie in theirs already."""

    def __init__(self, x: Floats, y: Floats, crs: str) -> None:
        self.x, self.y, self.crs = x, y, crs
        self.shape, self.size = (y.size, x.size), y.size * x.size
        self.spacing = float(np.ptp(y)) / (y.size - 1), float(np.ptp(x)) / (x.size - 1)
        self.cell_area = self.spacing[0] * self.spacing[1]

    def project(self, points: Points, crs: str) -> Points:
        """Points of another projection, in the raster's."""
        x, y = transform(Projection.of(crs), Projection.of(self.crs), points.real, points.imag)
        if not np.isfinite(x + y).all():
            raise InputError("lies outside the grid's projection; check crs in its config")
        return x + 1j * y

    def places(self, points: Points) -> Points:
        """Points as column + i row, where the first cell reaches from 0 to 1 on both axes."""
        columns = (points.real - self.x[0]) / self.spacing[1] + 0.5
        places: Points = columns + 1j * ((points.imag - self.y[0]) / self.spacing[0] + 0.5)
        return places

    def covers(self, places: Points) -> bool:
        """Whether all of these `places` lie on the raster."""
        axes = zip((places.imag, places.real), self.shape, strict=True)
        return all(along.min() >= 0 and along.max() < count for along, count in axes)

    def cells(self, points: Points) -> tuple[Indices, Mask]:
        """The flat index of the cell that is nearest to each point, and whether it holds it."""
        places = self.places(points)
        rows, columns = np.floor([places.imag, places.real]).astype(np.intp)
        nearest = np.ravel_multi_index((rows, columns), self.shape, mode="clip")
        return nearest, (rows // self.shape[0] == 0) & (columns // self.shape[1] == 0)


class NetworkOnRaster(NamedTuple):
    """Where one network's nodes lie."""

    banks: Points  # (node, 2), as `HostRaster.places` gives them
    east: Floats  # cells from the first cell's centre to each node, or to the raster's edge
    north: Floats

    @classmethod
    def of(cls, network: Network, raster: HostRaster) -> "NetworkOnRaster":
        banks = raster.places(raster.project(bank_points(network), network.crs))
        nodes = banks.mean(axis=1) - (0.5 + 0.5j)
        last_row, last_column = np.nextafter(np.subtract(raster.shape, 1), 0)
        return cls(banks, nodes.real.clip(0, last_column), nodes.imag.clip(0, last_row))


class InputField:
    """One of the host's inputs. A cell with no data takes that of the nearest that has some."""

    def __init__(self, raster: HostRaster, values: Floats, earlier: "InputField | None") -> None:
        self._raster, self._values, self._gaps = raster, values, np.isnan(values)
        if earlier and np.array_equal(earlier._gaps, self._gaps):  # Most hosts' gaps stay put.
            self._nearest = earlier._nearest

    @cached_property
    def _nearest(self) -> Indices:
        from scipy.ndimage import distance_transform_edt

        if not self._gaps.any():
            return np.arange(self._gaps.size)
        gaps, spacing = self._gaps.reshape(self._raster.shape), self._raster.spacing
        rows, columns = distance_transform_edt(gaps, spacing, False, True)
        return np.asarray(rows * gaps.shape[1] + columns, np.intp).ravel()

    @cached_property
    def _field_without_gaps(self) -> Floats:
        return self._values[self._nearest].reshape(self._raster.shape)

    def in_cells(self, cells: Indices) -> Floats:
        return self._values[self._nearest[cells]]

    def at_nodes(self, network: NetworkOnRaster) -> Floats:
        """Bilinear values, so that a change of the bed has no steps."""
        return _sample(self._field_without_gaps, network.east, network.north)


@compiled
def _sample(values: Floats, east: Floats, north: Floats) -> Floats:
    samples = np.empty(east.size)
    for node in range(east.size):
        samples[node] = bilinear(values, east[node], north[node])
    return samples
