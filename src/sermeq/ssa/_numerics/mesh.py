"""The cells under ice as bilinear elements, and the symmetric systems assembled on them.

scikit-fem supplies only the element. All cells of a raster share one operator, so this assembly is
over ten times as fast as scikit-fem's. benchmarks/ssa.py measures both.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
import skfem
from threadpoolctl import ThreadpoolController

from sermeq._base.arrays import Floats, Mask
from sermeq.ssa._numerics.cholesky import Banded, Dissected, Solver, dissection_groups
from sermeq.ssa._numerics.domain import Domain

PAIRS = np.tril_indices(8)  # The distinct entries of an element's matrix.
WIDEST_BAND = 250  # Beyond it, nested dissection is the faster.


@cache
def shape_gradients(dy: float, dx: float) -> Floats:
    """The gradients of a cell's shape functions at its Gauss points: (axis, point, corner).

    The corners are in the raster's order.
    """
    cell = skfem.MeshQuad.init_tensor(np.array([0, dx]), np.array([0, dy]))
    basis = skfem.Basis(cell, skfem.ElementQuad1(), intorder=2)
    gradients = np.stack([function.grad[:, 0] for (function,) in basis.basis], axis=-1)
    return np.asarray(gradients[..., np.lexsort(cell.p[:, cell.t[:, 0]])])


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread: on a band more gain little, and if busy they lose a hundredfold."""
    return _threadpool_controller().limit(limits=1, user_api="blas")  # type: ignore[no-any-return]


_threadpool_controller = cache(ThreadpoolController)


class Mesh:
    """The numbering and the sparsity pattern, which hold until a cell gains or loses its ice.

    Attributes:
        elements: For each cell, the places in a velocity of its four x and four y components.
        free: The places of the unknowns, in the order of their elimination.
        rows, columns: Where each entry of the elements' matrices lies among the unknowns.
    """

    def __init__(self, domain: Domain, cells: Mask) -> None:
        self.cells, self.size = cells, domain.fixed.size
        places = np.arange(self.size).reshape(2, *domain.grid.corner_shape)
        row, column = np.nonzero(cells)
        corners = [places[:, row + up, column + right] for up in (0, 1) for right in (0, 1)]
        self.elements = np.stack(corners, axis=1).reshape(8, -1)
        self.used: Mask = np.bincount(self.elements.ravel(), minlength=self.size) > 0

        unknown = self.used & np.isnan(domain.fixed)
        orders = (places.transpose(axes).ravel() for axes in ((1, 2, 0), (2, 1, 0)))
        self.free = min((order[unknown[order]] for order in orders), key=self._bandwidth)
        band, sizes = self._bandwidth(self.free) + 1, []
        if band > WIDEST_BAND:
            groups = list(dissection_groups(np.indices(places.shape)[1:].reshape(2, -1), self.free))
            self.free, sizes = np.concatenate(groups), [group.size for group in groups]
        first, second = (self._element_unknowns(self.free)[side].ravel() for side in PAIRS)
        self.rows, self.columns = np.maximum(first, second), np.minimum(first, second)
        self.layout = (
            Dissected(self.rows, self.columns, sizes)
            if sizes
            else Banded(self.rows, self.columns, self.free.size, band)
        )

    def _element_unknowns(self, order: Any) -> Any:
        numbers = np.full(self.size, -1)
        numbers[order] = np.arange(order.size)
        return numbers[self.elements]

    def _bandwidth(self, order: Any) -> int:
        numbers = self._element_unknowns(order)
        lowest = np.where(numbers < 0, self.size, numbers).min(axis=0)
        return int((numbers.max(axis=0) - lowest).max(initial=0))

    def sum_at_corners(self, forces: Floats) -> Floats:
        """The elements' forces, summed at the corners."""
        return np.bincount(self.elements.ravel(), forces.ravel(), self.size).astype(float)

    def factorise(self, entries: Floats) -> Solver:
        """From the elements' matrices, the function that turns forces into a velocity."""
        solve = self.layout.factorise(entries.ravel())

        def response(forces: Floats) -> Floats:
            velocity = np.zeros(self.size)
            velocity[self.free] = solve(forces[self.free])
            return velocity

        return response
