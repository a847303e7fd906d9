"""A host's arrays: their units, and the way round that their maps lie.

An array may carry its own units, as xarray's, netCDF4's, pint's and astropy's do. A map must have
its rows along y, since a bare array that does not would be misread.
"""

import re
import warnings
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, as_floats
from sermeq._base.errors import InputError
from sermeq._base.limits import ABOVE_FREEZING, FILL_VALUES, HUGE_FILL
from sermeq._base.units import convert_units
from sermeq._base.variables import RANGES
from sermeq._physics.constants import ICE_DENSITY

_WATER_DENSITIES = {"runoff_flux": 1000.0}  # kg m-3, for a mass that is not one of ice
_TOTAL = re.compile(r"\bgt|gigaton|m\^?[3\u00b3]", re.I)  # over a whole glacier, and never a depth
_WARNED: WeakKeyDictionary[object, set[str]] = WeakKeyDictionary()
_SHOWN: dict[Any, int] = {}  # by which Python shows a warning from a plain function only once


def host_values(
    values: object,
    key: str,
    ice_density: float = ICE_DENSITY,
    units: str = "",
    owner: object = None,
) -> Floats:
    """A host's array as floats in the units of `key`, with NaN for a masked value.

    Bare numbers are in those units already. `units` serves for a key that has no range. A label
    may have outlived the arithmetic, so what it does is a warning: once, for any one `owner`.
    """
    if isinstance(values, list | tuple) and not all(type(v) in (float, int) for v in values):
        values = [host_values(part, key, ice_density, units, owner) for part in values]
    numbers, stated = _split_units(values)
    floats = as_floats(numbers)
    if not stated:
        return floats
    is_label, own = _has_label(values), RANGES[key].units if key in RANGES else units
    try:
        converted = to_model_units(floats, stated, key, ice_density, units)
    except InputError as error:
        if not is_label or _TOTAL.search(stated) or not _is_possible(floats, key):
            raise InputError(f"{error}; if the label is wrong, give the bare array") from None
        doubt = "names other units than it can have"
    else:
        if not is_label or converted is floats or np.allclose(converted, floats, 1e-4, 0, True):
            return converted
        if _is_possible(converted, key, floats) or not _is_possible(floats, key):
            text = f"is converted to {own} from its label, '{stated}'; if arithmetic has outdated "
            _warn_once(owner, f"{key}: {text}that label, give the bare array, as with .values")
            return converted
        doubt = "would make its values impossible"
    text = f"its label, '{stated}', {doubt}, so they are taken as they are"
    _warn_once(owner, f"{key}: {text}{f', in {own}' * bool(own)}; correct the label")
    return floats


def _has_label(values: Any) -> bool:
    """Whether the units are only an attribute. A quantity's own units follow its arithmetic."""
    if hasattr(values, "sizes"):
        return not _split_units(values.data)[1]
    return hasattr(values, "attrs") or hasattr(values, "ncattrs")


def _is_possible(values: Floats, key: str, bare: Floats | None = None) -> bool:
    """Whether the values are within range, wherever the `bare` ones are neither gaps nor fills."""
    bare = values if bare is None else bare
    is_known = (np.abs(bare) < HUGE_FILL) & ~np.isin(bare, FILL_VALUES)
    return key not in RANGES or not (RANGES[key].excludes(values) & is_known).any()


def _warn_once(owner: object, text: str) -> None:
    said = set() if owner is None else _WARNED.setdefault(owner, set())
    if text not in said:
        said.add(text)
        warnings.warn_explicit(text, UserWarning, "sermeq", 0, "sermeq", _SHOWN)


def to_model_units(
    values: Floats, stated: str, key: str, ice_density: float = ICE_DENSITY, units: str = ""
) -> Floats:
    """Convert values from the stated units to those of `key`."""
    units = RANGES[key].units if key in RANGES else units
    if units == ABOVE_FREEZING:
        stated = stated.removeprefix("delta_")
    return convert_units(values, stated, units, _WATER_DENSITIES.get(key, ice_density))


def _split_units(values: Any) -> tuple[Any, str]:
    """The bare numbers, and their units as text; blank if they state none."""
    if hasattr(values, "attrs"):  # xarray, which may hold a quantity in turn, or pandas or h5py
        numbers, inner = _split_units(values.data) if hasattr(values, "sizes") else (values, "")
        return numbers, inner or _units_as_text(values.attrs.get("units", values.attrs.get("unit")))
    units = getattr(values, "units", getattr(values, "unit", None))
    if units is None:
        return values, ""
    if hasattr(values, "magnitude"):  # pint, whose own spelling is the user's to choose
        return values.magnitude, _units_as_text(format(units, "D")) or "1"
    if isinstance(values, np.ndarray):
        return values if np.ma.isMaskedArray(values) else values.view(np.ndarray), _units_as_text(
            units
        )
    return values[...] if hasattr(values, "ncattrs") else values, _units_as_text(units)


def _units_as_text(units: object) -> str:
    text = units.decode(errors="replace") if isinstance(units, bytes) else str(units)
    text = text.strip().replace(" ** ", "^")
    return {"None": "", "dimensionless": "1", "unitless": "1"}.get(text, text)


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
