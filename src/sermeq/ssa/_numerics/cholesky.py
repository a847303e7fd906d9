"""Two layouts of Cholesky's factorisation, each planned once for a pattern of entries.

The entries are those of the lower triangle, and repeated ones add up. A column of -1 drops one.
benchmarks/ssa.py measures both against SuperLU, which cannot make use of the symmetry.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.linalg import blas, lapack

from sermeq._base.arrays import Floats
from sermeq._compiler.kernels import compiled
from sermeq.ssa._numerics.grid import Indices

Solver = Callable[[Floats], Floats]

_LEAF_SIZE = 128  # unknowns, so few that cutting them again costs more than it saves


class Banded:
    """LAPACK's banded Cholesky factorisation. On a square of N unknowns its work grows as N^2."""

    def __init__(self, rows: Indices, columns: Indices, size: int, band: int) -> None:
        self._shape = size, band
        # Lower band storage, after one slot that takes the dropped entries.
        self._slots = np.where(columns < 0, 0, 1 + columns * band + rows - columns)

    def assemble(self, entries: Floats) -> Floats:
        size, band = self._shape
        sums = np.bincount(self._slots, entries, 1 + size * band)[1:]
        return np.asarray(sums.reshape(size, band).T, float)

    def factorise(self, entries: Floats) -> Solver:
        factor = linalg.cholesky_banded(
            self.assemble(entries), overwrite_ab=True, lower=True, check_finite=False
        )
        return partial(linalg.cho_solve_banded, (factor, True), check_finite=False)


def dissection_groups(places: Indices, unknowns: Indices) -> Iterator[Indices]:
    """Groups in the order of their elimination: two halves, and then the line that parts them.

    `places` has the row and the column, on the raster, of every unknown.
    """
    if unknowns.size > _LEAF_SIZE:
        along = max(places[:, unknowns], key=np.ptp)
        middle = np.sort(along)[along.size // 2]
        yield from dissection_groups(places, unknowns[along < middle])
        yield from dissection_groups(places, unknowns[along > middle])
        unknowns = unknowns[along == middle]
    if unknowns.size:
        yield unknowns


class _Block(NamedTuple):
    """A dense matrix of one group of unknowns, and of the later ones that are coupled to it."""

    own: slice
    later: Indices
    entries: Indices
    slots: Indices  # of those entries
    children: dict[int, Indices]  # the blocks that leave it a remainder, and the places of that


class Dissected:
    """Nested dissection, by LAPACK on dense blocks. Its work grows as N^1.5.

    The unknowns are numbered in the order of `dissection_groups`, whose groups have these `sizes`.
    """

    def __init__(self, rows: Indices, columns: Indices, sizes: list[int]) -> None:
        ends, order = np.cumsum([0, *sizes]), np.argsort(columns, kind="stable")
        groups = np.split(order, np.searchsorted(columns[order], ends))[1:-1]
        children: list[list[int]] = [[] for _ in sizes]
        self._blocks: list[_Block] = []
        for index, entries in enumerate(groups):
            start, end = ends[index : index + 2]
            left = {child: self._blocks[child].later for child in children[index]}
            held = np.unique(np.concatenate([np.arange(start, end), rows[entries], *left.values()]))
            slots = (columns[entries] - start) * held.size + held.searchsorted(rows[entries])
            places = {child: held.searchsorted(later) for child, later in left.items()}
            later = held[end - start :]
            self._blocks.append(_Block(slice(start, end), later, entries, slots, places))
            if later.size:
                children[ends.searchsorted(later[0], "right") - 1].append(index)

    def factorise(self, entries: Floats) -> Solver:
        factors: list[tuple[Floats, Floats]] = []
        remainders: dict[int, Floats] = {}
        for index, block in enumerate(self._blocks):
            n = block.own.stop - block.own.start
            size = n + block.later.size
            matrix = np.bincount(block.slots, entries[block.entries], size**2).reshape(size, size).T
            for child, places in block.children.items():
                _add_lower(matrix.T, places, remainders.pop(child).T)
            factor, failed = lapack.dpotrf(matrix[:n, :n], lower=True)
            if failed:
                raise linalg.LinAlgError("the matrix is not positive definite")
            below = blas.dtrsm(1.0, factor, matrix[n:, :n], side=1, lower=True, trans_a=True)
            if block.later.size:
                remainders[index] = blas.dsyrk(-1.0, below, 1.0, matrix[n:, n:], lower=True)
            factors.append((factor, below))
        return partial(self._substitute, factors)

    def _substitute(self, factors: list[tuple[Floats, Floats]], forces: Floats) -> Floats:
        x, steps = forces.copy(), list(zip(self._blocks, factors, strict=True))
        for block, (factor, below) in steps:
            x[block.own] = blas.dtrsv(factor, x[block.own], lower=True)
            x[block.later] -= below @ x[block.own]
        for block, (factor, below) in reversed(steps):
            rest = x[block.own] - x[block.later] @ below
            x[block.own] = blas.dtrsv(factor, rest, lower=True, trans=True)
        return x


@compiled
def _add_lower(matrix: NDArray[Any], places: Indices, part: Floats) -> None:
    """Add the lower triangle of `part` into `matrix` at `places`. Both are indexed column first.

    NumPy's own scatter takes as long as the factorisation.
    """
    for column in range(places.size):
        for row in range(column, places.size):
            matrix[places[column], places[row]] += part[column, row]
