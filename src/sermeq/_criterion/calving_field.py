"""The calving criterion over a host's whole marine bed, as a plain function."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats, Indices, Mask
from sermeq._base.errors import InputError, error_context
from sermeq._base.limits import Range
from sermeq._base.quantities import host_values
from sermeq._base.variables import RANGES
from sermeq._criterion.arguments import (
    check_ranges,
    convert_arguments,
    is_no_inflow,
    require_same_layout,
    scalar_argument,
)
from sermeq._criterion.diagnostics import speed_units_warning
from sermeq._criterion.field import OCEAN_FIELDS, CalvingField, marine_rates, rate_along_normal
from sermeq._criterion.places import Cells, Vertices
from sermeq._io.maps.layer import RegularAxis
from sermeq._io.notes import note_assumption
from sermeq._physics import constants

_NOT_FIELDS = ("x", "y", "elements", "ice", "level_set", "closure", "smoothing", "min_thickness")


def calving_field(
    x: ArrayLike,
    y: ArrayLike,
    thickness: ArrayLike,
    bed: ArrayLike,
    vx: ArrayLike,
    vy: ArrayLike,
    mass_balance: ArrayLike = 0.0,
    *,
    elements: ArrayLike | None = None,
    ice: ArrayLike | None = None,
    level_set: ArrayLike | None = None,
    closure: str = "given",
    smoothing: float = 0.0,
    min_thickness: float = 0.0,
    sea_level: ArrayLike = 0.0,
    yield_strength: ArrayLike = constants.YIELD_STRENGTH,
    ice_temperature: ArrayLike | None = None,
    rate_factor: ArrayLike | None = None,
    bed_strength: ArrayLike | None = None,
    friction_coefficient: ArrayLike = 0.0,
    submarine_melt: ArrayLike = 0.0,
    thermal_forcing: ArrayLike = 0.0,
    runoff_flux: ArrayLike = 0.0,
    max_calving_rate: ArrayLike = constants.MAX_CALVING_RATE,
    ice_density: float = constants.ICE_DENSITY,
    water_density: float = constants.WATER_DENSITY,
) -> CalvingField:
    """The rates that a front would have wherever the bed is below sea level, seaward of it too.

    Each field is one number, or has a value for each vertex or cell. One that carries other units
    is converted. Off the ice the speed and the direction are those of the nearest ice, as is any
    other value that is NaN there. The ocean's two fields may be NaN under the ice too, and take the
    nearest value.

    Args:
        x: The x axis of a raster whose fields have the shape (y, x), in m. With `elements`, the x
            of each vertex.
        y: The y axis, or the y of each vertex, in m.
        thickness: The ice's thickness, in m.
        bed: The bed's elevation, in m.
        vx: The ice's velocity along x, in m a year. Under `no_inflow` it may be NaN, for none.
        vy: The ice's velocity along y, in m a year, likewise.
        mass_balance: The surface mass balance, in m of ice a year.
        elements: The indices of the three vertices of each triangle, counted from 0 or from 1.
        ice: True where there is ice, for a host whose thickness does not say.
        level_set: The host's signed distance from its front, in any units, negative on the ice.
            With it the result has `normal_calving_rate`. It says where the ice is, unless `ice` is
            given.
        closure: "no_inflow" gives the upper bound. "given" credits the front with its inflow.
        smoothing: The standard deviation, in m, of a Gaussian that averages the bed's slope.
        min_thickness: The thickness, in m, up to which ice counts as none.
        sea_level: The sea's elevation, in m.
        yield_strength: The ice's yield strength, in Pa.
        ice_temperature: The ice's temperature, in deg C. By default, -10.
        rate_factor: Glen's A, in Pa-3 s-1, in place of `ice_temperature`.
        bed_strength: The bed's yield strength, in Pa. By default, the ice's.
        friction_coefficient: The bed's added strength for each unit of effective pressure
            (dimensionless).
        submarine_melt: The melt of the submerged face, in m a year.
        thermal_forcing: The sea's temperature, in deg C above freezing. The melt that it causes
            adds to `submarine_melt`.
        runoff_flux: The subglacial discharge for each m2 of submerged face, in m a year.
        max_calving_rate: The rate where there is no bound, and the most returned, in m a year.
        ice_density: The ice's density, in kg m-3.
        water_density: The sea's density, in kg m-3.

    Returns:
        The calving and retreat rates, in the shape of the host's fields.

    Raises:
        InputError: A value on the ice is out of range, or a field does not fit the grid.

    Example:
        The rate goes on past the ice, which ends after two columns.

        >>> x, y, thickness = [0, 500, 1000], [0, 500], [[500, 500, 0]] * 2
        >>> field = sermeq.calving_field(x, y, thickness, -400, 3000, 0, closure="no_inflow")
        >>> print(field.retreat_rate[0].round())
        [466. 466. 466.]

        A host that moves its front along the normal needs less, where that is not along the flow.

        >>> level_set = [[-600, -300, 0], [-200, 100, 400]]
        >>> field = sermeq.calving_field(
        ...     x, y, 500, -400, 3000, 0, level_set=level_set, closure="no_inflow"
        ... )
        >>> print(field.calving_rate[0, 0].round(), field.normal_calving_rate[0, 0].round())
        3466.0 2079.0
    """
    given = {k: v for k, v in locals().items() if v is not None and k not in _NOT_FIELDS}
    no_inflow, width = is_no_inflow(closure), scalar_argument(smoothing, "smoothing")
    xs, ys = _coordinates(x, "x"), _coordinates(y, "y")
    geometry = _raster(xs, ys, width) if elements is None else _mesh(xs, ys, elements, width)
    shape = (ys.size, xs.size) if elements is None else xs.shape

    fields: dict[str, Any] = given | {"ice": ice, "level_set": level_set}
    for key, field in fields.items():
        with error_context(key):
            _require_axes(field, {"y": ys, "x": xs} if elements is None else {})
    require_same_layout({key: v.squeeze() for key, v in fields.items() if hasattr(v, "sizes")})
    values = {
        key: _flatten_field(field, key, shape) for key, field in convert_arguments(given).items()
    }
    values["thickness"] = np.broadcast_to(values["thickness"], math.prod(shape))
    covered = values["thickness"] > scalar_argument(min_thickness, "min_thickness")
    distance = None if level_set is None else _level_set(level_set, shape)
    if ice is not None:
        covered &= _ice_mask(ice, shape)
    elif distance is not None:
        covered &= distance < 0
    if distance is not None:
        _check_sign(distance, values["thickness"])
    if no_inflow:
        values |= {key: np.where(np.isnan(values[key]), 0.0, values[key]) for key in ("vx", "vy")}
    check_ranges({key: each for key, each in values.items() if key not in OCEAN_FIELDS}, covered)
    for key in OCEAN_FIELDS:
        with error_context(key):
            _check_with_gaps(values[key], RANGES[key], covered)

    values = {key: np.where(RANGES[key].excludes(v), np.nan, v) for key, v in values.items()}
    field = marine_rates(geometry, covered, values, no_inflow)
    if not covered.any():
        warnings.warn("there is no ice, so every rate is zero; check the thickness", stacklevel=2)
    elif not (values["bed"] < values["sea_level"]).any():
        warnings.warn("no bed is below sea level, so every rate is zero; check it", stacklevel=2)
    elif warning := speed_units_warning(field.speed):
        warnings.warn(warning, stacklevel=2)
    result = CalvingField._make(each.reshape(shape) for each in field)
    if distance is not None:
        rate = rate_along_normal(geometry, covered, values, field.calving_rate, distance)
        result.normal_calving_rate = rate.reshape(shape)
    return result


def _check_with_gaps(values: Floats, allowed: Range, ice: Mask) -> None:
    """Check an ocean field's range. It may be NaN on the ice if it has a value elsewhere."""
    known = ~np.isnan(values)
    if allowed.excludes(values).all():
        allowed.check(values[known] if known.any() else np.nan)
    allowed.check(np.where(ice & known, values, allowed.low))


def _flatten_field(values: Floats, key: str, shape: tuple[int, ...]) -> Floats:
    """A field as a scalar, or as a flat array with a value for each cell or vertex."""
    if values.size == 1:
        return values.reshape(())
    if values.squeeze().shape not in (shape, (math.prod(shape),)):
        place = "cell, as (y, x)" if len(shape) == 2 else "vertex"
        raise InputError(f"{key}: has the shape {values.shape}; give {shape}, one for each {place}")
    return values.ravel()


def _ice_mask(ice: ArrayLike, shape: tuple[int, ...]) -> Mask:
    flags = _flatten_field(host_values(np.ma.filled(np.ma.asarray(ice), 0), "ice"), "ice", shape)
    if not np.isin(flags, (0, 1)).all():
        raise InputError("ice: is not true or false everywhere; for a level set, give levelset < 0")
    return np.asarray(flags == 1)


def _level_set(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """A flat array, in any units, with NaN where it is not finite."""
    with error_context("level_set"):
        distance = host_values(np.ma.asanyarray(values), "level_set")
    distance = _flatten_field(distance, "level_set", shape)
    distance = np.where(np.isfinite(distance), distance, np.nan)
    levels = np.unique(distance[~np.isnan(distance)])
    if levels.size < 2 or levels[0] >= 0:
        fault = "has no slope" if levels.size < 2 else "is nowhere negative"
        raise InputError(f"level_set: {fault}; give a signed distance that is negative on the ice")
    if levels.size <= 3 and np.isin(levels, (-1, 0, 1)).all():
        warnings.warn(
            "level_set: holds only signs, so its normals follow the mesh and not the front; give "
            "a signed distance, as from ISSM's reinitializelevelset",
            stacklevel=3,
        )
    return distance


def _check_sign(distance: Floats, thickness: Floats) -> None:
    """Warn if all that is inside the level set is thinner than most of what is outside it."""
    inside, outside = (np.nan_to_num(thickness[side]) for side in (distance < 0, distance > 0))
    if outside.size and inside.max() < np.median(outside) < RANGES["thickness"].high:
        warnings.warn(
            "level_set: is positive where the ice is thickest, but must be negative on the ice; "
            "check its sign",
            stacklevel=3,
        )


def _require_axes(field: object, axes: dict[str, Floats]) -> None:
    """Refuse a map that xarray's labels show to lie otherwise than the axes that were given."""
    dims = [dim for dim, size in getattr(field, "sizes", {}).items() if size > 1]
    if len(dims) != 2 or not axes:
        return
    if [str(dim).lower()[0] for dim in dims] == ["x", "y"]:
        raise InputError(f"its rows run along {dims[0]}; give it transposed")
    for dim, (name, nodes) in zip(dims, axes.items(), strict=True):
        own = getattr(field, "indexes", {}).get(dim)
        if own is not None and own.is_monotonic_decreasing != (nodes[-1] < nodes[0]):
            raise InputError(f"its {dim} runs against {name}; give both in the same order")


def _coordinates(values: object, key: str) -> Floats:
    """The x or y coordinates as a flat array. They may be given as a column or a row."""
    with error_context(key):
        found = host_values(values, key)
        if found.size != max(found.shape, default=0):
            raise InputError(
                f"has the shape {found.shape}; give a raster's axis, or the vertices' {key}"
            )
        RANGES[key].check(found)
    return found.ravel()


def _raster(x: Floats, y: Floats, smoothing: float) -> Cells:
    """The cells of a raster with these axes, either of which may decrease."""
    for key, nodes in ("x", x), ("y", y):
        if not RegularAxis.from_nodes(nodes):
            raise InputError(f"{key}: is no evenly spaced axis; for a mesh, give its elements too")
    dy, dx = (float(nodes[-1] - nodes[0]) / (nodes.size - 1) for nodes in (y, x))
    return Cells((y.size, x.size), (dy, dx), smoothing)


def _mesh(x: Floats, y: Floats, elements: object, smoothing: float) -> Vertices:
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
