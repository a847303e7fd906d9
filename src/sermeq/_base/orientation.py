"""Checks that a host's map has its rows along y. A bare array that does not would be misread."""

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.errors import InputError


def require_orientation(values: ArrayLike, shape: tuple[int, ...]) -> None:
    """Refuse a map that its shape, or xarray's labels, show to be turned or flipped."""
    given, needed = (tuple(n for n in each if n > 1) for each in (np.shape(values), shape))
    if len(given) > 1:
        if given != needed:
            raise InputError(f"needs the shape {shape}, but {np.shape(values)} was given")
        require_ordered_axes(values)


def require_ordered_axes(values: object) -> None:
    """Refuse values whose xarray labels show them to be transposed or flipped.

    The shape is not checked, so the values may yet be broadcast to a map.
    """
    if isinstance(values, list | tuple):
        for part in values:
            require_ordered_axes(part)
    elif hasattr(values, "indexes") and hasattr(values, "sizes"):
        axes = [dim for dim, size in values.sizes.items() if size > 1][-2:]
        names = [str(dim).lower() for dim in axes]
        if names == ["x", "y"]:
            raise InputError(f"its rows run along {axes[0]}; give it transposed")
        if names[-1:] == ["y"] and list(values.sizes)[-1] == axes[-1]:
            raise InputError(f"its columns run along {axes[-1]}; give it on both axes, y first")
        for dim in values.indexes.keys() & axes:
            if values.indexes[dim].is_monotonic_decreasing:
                raise InputError(f"its {dim} decreases; give it with .sortby({dim!r})")
