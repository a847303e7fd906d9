"""The rate that a front would have at each place on the marine bed, under ice or not."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq._criterion.places import HostGeometry
from sermeq._criterion.points import calving_rates, normal_calving_rates

OCEAN_FIELDS = ("thermal_forcing", "runoff_flux")  # An ocean's fields may have gaps under the ice.
_BLOCK_SIZE = 2**14  # points, whose records then stay in the processor's cache


class _FieldsAlongFlow(NamedTuple):
    calving_rate: Floats
    retreat_rate: Floats
    speed: Floats
    bed_slope: Floats
    unbounded: Mask


class CalvingField(_FieldsAlongFlow):
    """What `calving_field` returns. Each field is zero on land, and where there is no bed.

    It unpacks as the five below. It also has `normal_calving_rate`: the calving rate along the
    normal of `level_set`, in m a year and never negative, or None if no level set was given.

    Attributes:
        calving_rate: The calving rate along the flow, in m a year. It is never negative.
        retreat_rate: The calving rate less the speed, in m a year.
        speed: The ice's speed, in m a year. Off the ice, that of the nearest ice.
        bed_slope: The bed's rise along the flow, in m per m.
        unbounded: True where the calving rate is the maximum, for want of a bound.
    """

    normal_calving_rate: Floats | None = None


def marine_rates(
    geometry: HostGeometry, ice: Mask, values: Mapping[str, Any], no_inflow: bool
) -> CalvingField:
    """The calving and retreat rates wherever the bed is below sea level.

    Each of `values` is a scalar or a flat field. A NaN off the ice takes the value of the nearest
    ice. A NaN in an ocean field takes the nearest value, on the ice or off it.
    """
    calving, retreat, speed, slope = np.zeros((4, ice.size))
    field = CalvingField(calving, retreat, speed, slope, np.zeros(ice.size, bool))
    if not ice.any():
        return field
    source = geometry.nearest(ice)
    bed, vy, vx = (np.broadcast_to(values[key], ice.shape) for key in ("bed", "vy", "vx"))
    filled = {
        k: _fill_from(v, source) for k, v in values.items() if k not in ("bed", *OCEAN_FIELDS)
    }
    filled |= {key: fill_nearest(geometry, values[key]) for key in OCEAN_FIELDS}
    marine = bed < filled["sea_level"]

    velocity = np.nan_to_num([vy, vx])
    heading = velocity.copy()
    still, water = np.flatnonzero(ice & ~velocity.any(axis=0)), marine & ~ice
    if still.size and water.any():
        heading[:, still] = geometry.position(geometry.nearest(water)[still]) - geometry.position(
            still
        )
    gradient, wet = geometry.gradient(bed), np.flatnonzero(marine)

    for start in range(0, wet.size, _BLOCK_SIZE):
        block = wet[start : start + _BLOCK_SIZE]
        direction = heading[:, source[block]]
        direction /= np.hypot(*direction).clip(np.finfo(float).tiny)
        speed[block] = np.hypot(*velocity[:, source[block]])
        slope[block] = (gradient[:, block] * direction).sum(axis=0)
        fields = filled | {"bed": bed, "speed": speed, "bed_slope": slope}
        points = {key: each[block] if np.ndim(each) else each for key, each in fields.items()}
        calving[block], bounded = calving_rates(points, block.size, no_inflow)
        field.unbounded[block] = ~bounded
    retreat[:] = calving - speed
    return field


def rate_along_normal(
    geometry: HostGeometry, ice: Mask, values: Mapping[str, Any], rate: Floats, level_set: Floats
) -> Floats:
    """A rate along the flow of the nearest ice, as a rate along the level set's normal.

    The normal is not smoothed, since the host cancels the ice's advance along its own. Where the
    level set is flat, the normal is the nearest that there is.
    """
    if not ice.any():
        return np.zeros_like(rate)
    normal = geometry.gradient(level_set, smooth=False)
    is_sloping: Mask = np.hypot(*normal) > 0
    if is_sloping.any():
        normal = normal[:, geometry.nearest(is_sloping)]
    velocity = np.nan_to_num([np.broadcast_to(values[key], ice.shape) for key in ("vy", "vx")])
    velocity = velocity[:, geometry.nearest(ice)]
    return normal_calving_rates(rate, *map(np.ascontiguousarray, (velocity, normal)))


def fill_nearest(geometry: HostGeometry, values: Floats) -> Floats:
    """A field with each NaN replaced by the nearest value, or by zero if there is none."""
    known = ~np.isnan(values)
    if known.all():
        return values
    return values[geometry.nearest(known)] if known.any() else np.zeros_like(values)


def _fill_from(values: Any, source: Any) -> Any:
    """A field with each NaN replaced by the value at that place's index in `source`."""
    if np.ndim(values) and (gaps := np.isnan(values)).any():
        return np.where(gaps, values[source], values)
    return values
