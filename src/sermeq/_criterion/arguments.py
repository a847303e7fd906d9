"""Converts and checks the arguments of `calving_bound` and `calving_field`, by their keys."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats, Mask, as_float
from sermeq._base.errors import InputError, error_context
from sermeq._base.quantities import host_values
from sermeq._base.variables import RANGES
from sermeq._criterion.points import CLOSURES
from sermeq._io.settings import parse_choice, require_one_rheology
from sermeq._physics.constants import ICE_TEMPERATURE


def is_no_inflow(closure: object) -> bool:
    with error_context("closure"):
        return parse_choice(closure, CLOSURES) == "no_inflow"


def scalar_argument(value: object, key: str) -> float:
    """An argument that must be a single number, in its key's units and range."""
    with error_context(key):
        number = as_float(host_values(value, key))
        RANGES[key].check(number)
    return number


def convert_arguments(given: Mapping[str, object]) -> dict[str, Floats]:
    """Each argument as floats, in its key's units."""
    require_one_rheology(given)
    arrays, ice_density = {}, scalar_argument(given["ice_density"], "ice_density")
    for key, values in {"ice_temperature": ICE_TEMPERATURE, **given}.items():
        with error_context(key):
            arrays[key] = host_values(values, key, ice_density)
    return arrays


def broadcast_arguments(given: Mapping[str, object]) -> tuple[tuple[int, ...], dict[str, Floats]]:
    """The shape to which the arguments broadcast, and a flat copy of each in that shape."""
    arrays = convert_arguments(given)
    require_same_layout(given)
    try:
        shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {values.shape}" for key, values in arrays.items() if values.ndim)
        raise InputError(f"the shapes do not broadcast: {shapes}") from None
    return shape, {key: np.broadcast_to(values, shape).flatten() for key, values in arrays.items()}


def require_same_layout(given: Mapping[str, Any]) -> None:
    """Refuse arrays whose xarray labels show that numpy would pair the wrong cells."""
    places: dict[object, tuple[str, int]] = {}  # the first array with a dimension, and its place
    decreasing: dict[object, tuple[str, bool]] = {}
    for key, values in given.items():
        for place, (dim, size) in enumerate([*getattr(values, "sizes", {}).items()][::-1]):
            if size == 1 or re.fullmatch(r"dim_\d+", str(dim)):  # xarray's name for no name
                continue
            other, own = places.setdefault(dim, (key, place))
            if own != place:
                raise InputError(
                    f"{key}: has the dimensions {values.dims}, but {other} has "
                    f"{given[other].dims}; give both in one order, as xarray.broadcast does"
                )
            index = values.indexes.get(dim)
            if index is not None and (
                index.is_monotonic_increasing or index.is_monotonic_decreasing
            ):
                other, falls = decreasing.setdefault(dim, (key, index.is_monotonic_decreasing))
                if falls != index.is_monotonic_decreasing:
                    raise InputError(
                        f"{key}: its {dim} runs against that of {other}; sort both by it"
                    )


def check_ranges(points: Mapping[str, Floats], ice: Mask) -> None:
    """Refuse a value out of range on the ice.

    Off the ice any value may be NaN or a fill value. The thickness may be NaN anywhere.
    """
    for key, values in points.items():
        with error_context(key):
            allowed, where = RANGES[key], ~np.isnan(values) if key == "thickness" else ice
            allowed.check(np.where(where, values, allowed.low) if values.ndim else values)
