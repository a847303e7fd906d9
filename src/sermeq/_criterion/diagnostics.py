"""Warnings that a host's raster hides its calving fronts or shows false ones, each with a hint."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq._criterion.cells import CellStatus
from sermeq._criterion.stencil import Stencil

_FILM_THICKNESS = 10.0  # m. Hosts keep 1 to 10 m of ice where they mean none.
_MAX_SNOWFALL = 100.0  # m in one step
_MOVING_SPEED = 100.0  # m a year
_UNITS_SPEED_LIMIT = 2e-3  # No ice moves at so many m/s, and no glacier at so few m a year.
_MAX_EXCESS_THICKNESS = 500.0  # m over the yield thickness; no cliff has it, even on coarse cells
_NOTABLE_SHARE = 0.2  # of the front's cells. A real coast has a few odd ones of every kind.

_TOLERANCE_HINT = "unless that is an ice shelf, set flotation_tolerance to 1"
ALL_AFLOAT = f"nothing calves, as all the marine ice floats; {_TOLERANCE_HINT}"


class Coast(NamedTuple):
    """The masks and cells that the search for calving fronts found."""

    ice: Mask
    grounded: Mask
    ocean: Mask
    bed: Floats
    sea_level: Floats
    front: Stencil
    afloat: Stencil  # the other ice that touches the ocean


def front_warnings(
    coast: Coast, fields: Mapping[str, Floats], yield_thickness: Floats
) -> Iterator[tuple[str, str]]:
    """The kind and the text of each warning. The checks are cheap if the raster has a front."""
    thickness, front = fields["thickness"], coast.front
    count = front.cells.shape[1]
    if not count:
        if cause := _explain_no_front(coast, thickness):
            yield "none", f"the raster has marine ice but no front, so nothing calves: {cause}"
        return

    if (hidden := (coast.afloat.take_neighbours(coast.grounded) == 1).any(axis=0).sum()) > count:
        cause = f"a fringe that floats hides {hidden} front cells, and only {count} calve"
        yield "fringe", f"{cause}; {_TOLERANCE_HINT}"

    H = front.take(thickness)
    if (film := H <= _FILM_THICKNESS).mean() > 0.5:
        hint = _min_thickness_hint(H[film].max())
        yield "film", f"{_describe_cells(front, film)} are a film of ice; {hint}"
        return

    velocity = np.nan_to_num([front.take(fields[key]) for key in ("vy", "vx")])
    speed, seaward = np.hypot(*velocity), front.gradient(coast.ocean)
    if warning := speed_units_warning(speed):
        yield "slow", warning
    entering = (velocity * seaward).sum(axis=0) < -0.7 * speed * np.hypot(*seaward)
    too_thick = front.take(yield_thickness) + _MAX_EXCESS_THICKNESS < H
    spurious = (entering & (speed > _MOVING_SPEED)) | too_thick
    if spurious.mean() > _NOTABLE_SHARE:
        cause = "flow in from the sea, or stand far above the yield thickness"
        hint = "if the ice is cut to a basin, give NaN for the bed outside it, but not in the sea"
        if np.isnan(coast.bed[coast.ocean]).all():
            hint = "no water has a bed, so land counts as sea; give the bed off the ice too"
        yield "false", f"{_describe_cells(front, spurious)} {cause}; {hint}"

    if (speed == 0).mean() > _NOTABLE_SHARE:
        behind = np.hypot(*(front.take_neighbours(fields[key], coast.ice) for key in ("vy", "vx")))
        still = (speed == 0) & (behind > _MOVING_SPEED).any(axis=0)
        if still.mean() > _NOTABLE_SHARE:
            cause = "have no speed, though the ice behind them moves"
            hint = "give them its velocity, or if they are partly filled, "
            hint += _min_thickness_hint(H[still].max())
            yield "still", f"{_describe_cells(front, still)} {cause}; {hint}"


def step_warnings(
    outputs: Mapping[str, np.ndarray], thickness: Floats, partial: Floats, fastest_allowed: float
) -> Iterator[tuple[str, str]]:
    """The same, for a step that moves the fronts. `outputs` are those of its start."""
    hint = "set glacier_ice__thickness as each step begins, without the partly filled cells"
    front = np.flatnonzero(outputs["status"] >= CellStatus.CALVING.value)
    if not front.size and not outputs["status"].any() and thickness.max() > _MAX_SNOWFALL:
        yield "unset", f"the step began with no ice, so all that is in the sea calves; {hint}"
    if partial.take(front).any():
        yield "stale", f"a partly filled cell was full as the step began; {hint}"
    speed = (outputs["calving_rate"].take(front) + outputs["advance_rate"].take(front)).max(
        initial=0
    )
    if speed > fastest_allowed:
        cause = f"ice at the front moves {speed / fastest_allowed:.3g} cells in one step"
        yield "step", f"time_step: {cause}; give it in years, and keep it under max_time_step"


def speed_units_warning(speed: Floats) -> str:
    """A warning if the speeds look like m/s, which is how most hosts hold them; otherwise blank."""
    fastest = speed.max(initial=0.0)
    if not 0 < fastest < _UNITS_SPEED_LIMIT:
        return ""
    return f"the fastest ice moves at {fastest:.2g} m a year; if that is m/s, give m a year"


def _explain_no_front(coast: Coast, thickness: Floats) -> str:
    """Why a raster has no calving front, with a hint. Blank if no ice lies below sea level."""
    marine = coast.bed < coast.sea_level
    marine_thickness = thickness[marine & coast.ice]
    if not marine_thickness.size:
        return ""
    edge = coast.afloat.take(thickness)
    film = marine_thickness[marine_thickness <= _FILM_THICKNESS]
    if film.size and (edge <= _FILM_THICKNESS).all():
        return f"a film of ice covers the sea; {_min_thickness_hint(film.max())}"
    if edge.size:
        partial = f"or if those cells are partly filled, {_min_thickness_hint(edge.max())}"
        return f"all the ice beside the ocean floats; {_TOLERANCE_HINT}, {partial}"
    if coast.ice.all():
        return "ice covers every cell; give a thickness of 0 in the sea, or set min_thickness"
    if (marine & ~coast.ice & ~coast.ocean).any():
        hint = "unless it is a lake, give a bed below sea level all the way there"
        return f"the water beside the ice does not reach the raster's edge; {hint}"
    hint = "give the sea floor's elevation there, not 0 or the sea's surface"
    return f"the bed beside the ice is nowhere below sea level; if that is sea, {hint}"


def _describe_cells(front: Stencil, which: Mask) -> str:
    row, column = front.cells[:, which.argmax()]
    return f"{which.sum()} of {which.size} front cells, as at row {row}, column {column},"


def _min_thickness_hint(thickness: float) -> str:
    return f"set min_thickness to {np.ceil(thickness):g}"
