"""Signs that a host's raster hides its fronts or shows false ones, each with its cure."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq._criterion.stencil import Stencil

_FILM = 10.0  # m. Hosts keep 1 to 10 m of ice where they mean none.
_MOVING = 100.0  # m a year
_PER_SECOND = 2e-3  # No ice moves at so many m/s, and no glacier at so few m a year.
_TOWERING = 500.0  # m above the yield thickness, which no cliff reaches even on coarse cells
_NOTABLE = 0.2  # of the front's cells. A real coast has a few odd ones of every kind.

_TOLERATE = "unless that is an ice shelf, set flotation_tolerance to 1"
ALL_AFLOAT = f"nothing calves, as all the marine ice floats; {_TOLERATE}"


class Coast(NamedTuple):
    """What the search for fronts found."""

    ice: Mask
    grounded: Mask
    ocean: Mask
    bed: Floats
    sea_level: Floats
    front: Stencil
    afloat: Stencil  # the other ice that touches the ocean


def doubts(
    coast: Coast, fields: Mapping[str, Floats], yield_thickness: Floats
) -> Iterator[tuple[str, str]]:
    """Each kind of doubt, and what to tell the host. Where there is a front, they cost little."""
    thickness, front = fields["thickness"], coast.front
    count = front.cells.shape[1]
    if not count:
        if cause := _why_none(coast, thickness):
            yield "none", f"the raster has marine ice but no front, so nothing calves: {cause}"
        return

    if (hidden := (coast.afloat.around(coast.grounded) == 1).any(axis=0).sum()) > count:
        cause = f"a fringe that floats hides {hidden} front cells, and only {count} calve"
        yield "fringe", f"{cause}; {_TOLERATE}"

    H = front.take(thickness)
    if (film := H <= _FILM).mean() > 0.5:
        yield "film", f"{_some(front, film)} are a film of ice; {_drop(H[film].max())}"
        return

    velocity = np.nan_to_num([front.take(fields[key]) for key in ("vy", "vx")])
    speed, seaward = np.hypot(*velocity), front.gradient(coast.ocean)
    if doubt := too_slow(speed):
        yield "slow", doubt
    entering = (velocity * seaward).sum(axis=0) < -0.7 * speed * np.hypot(*seaward)
    false = (entering & (speed > _MOVING)) | (front.take(yield_thickness) + _TOWERING < H)
    if false.mean() > _NOTABLE:
        cause = "flow in from the sea, or stand far above the yield thickness"
        hint = "if the ice is cut to a basin, give NaN for the bed outside it, but not in the sea"
        if np.isnan(coast.bed[coast.ocean]).all():
            hint = "no water has a bed, so land counts as sea; give the bed off the ice too"
        yield "false", f"{_some(front, false)} {cause}; {hint}"

    if (speed == 0).mean() > _NOTABLE:
        behind = np.hypot(*(front.around(fields[key], coast.ice) for key in ("vy", "vx")))
        still = (speed == 0) & (behind > _MOVING).any(axis=0)
        if still.mean() > _NOTABLE:
            cause = "have no speed, though the ice behind them moves"
            hint = f"give them its velocity, or if they are partly filled, {_drop(H[still].max())}"
            yield "still", f"{_some(front, still)} {cause}; {hint}"


def too_slow(speed: Floats) -> str:
    """Blank unless the speeds look like m/s, which is how most hosts hold them."""
    fastest = speed.max(initial=0.0)
    if not 0 < fastest < _PER_SECOND:
        return ""
    return f"the fastest ice moves at {fastest:.2g} m a year; if that is m/s, give m a year"


def _why_none(coast: Coast, thickness: Floats) -> str:
    """Blank if no ice lies below sea level."""
    marine = coast.bed < coast.sea_level
    wet = thickness[marine & coast.ice]
    if not wet.size:
        return ""
    edge = coast.afloat.take(thickness)
    if (film := wet[wet <= _FILM]).size and (edge <= _FILM).all():
        return f"a film of ice covers the sea; {_drop(film.max())}"
    if edge.size:
        partial = f"or if those cells are partly filled, {_drop(edge.max())}"
        return f"all the ice beside the ocean floats; {_TOLERATE}, {partial}"
    if coast.ice.all():
        return "ice covers every cell; give a thickness of 0 in the sea, or set min_thickness"
    if (marine & ~coast.ice & ~coast.ocean).any():
        hint = "unless it is a lake, give a bed below sea level all the way there"
        return f"the water beside the ice does not reach the raster's edge; {hint}"
    hint = "give the sea floor's elevation there, not 0 or the sea's surface"
    return f"the bed beside the ice is nowhere below sea level; if that is sea, {hint}"


def _some(front: Stencil, which: Mask) -> str:
    row, column = front.cells[:, which.argmax()]
    return f"{which.sum()} of {which.size} front cells, as at row {row}, column {column},"


def _drop(thickness: float) -> str:
    return f"set min_thickness to {np.ceil(thickness):g}"
