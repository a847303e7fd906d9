"""The notes on what was read for many glaciers, condensed for the user."""

from collections.abc import Sequence

import numpy as np

from sermeq._flowline.network import Flowline
from sermeq._hindcast.outcome import Outcome, glacier_label
from sermeq._io.notes import emit_notes, fold_notes, note_assumption, note_read
from sermeq._run.start import describe_front

_MAX_NAMED = 3  # glaciers that are each named
_MAX_ASSUMPTIONS = 10
_COMPASS = ("+x", "+x and +y", "+y", "-x and +y", "-x", "-x and -y", "-y", "+x and -y")


def describe_start(trunk: Flowline, terminus: float, sea_level: float, reason: str) -> str:
    """Which end of the trunk is the sea, with the `reason` for that, and where the front is."""
    x, y = trunk.sampled(np.array([terminus])).points[0]
    way = _COMPASS[round(np.arctan2(y - trunk.y[0], x - trunk.x[0]) / (np.pi / 4)) % 8]
    return (
        f"the sea is at the end towards {way}, {reason}; "
        f"{describe_front(trunk, terminus, sea_level)}, "
        f"at x = {x / 1e3:.1f} and y = {y / 1e3:.1f} km"
    )


def emit_glacier_notes(outcomes: Sequence[Outcome]) -> None:
    """Emit each glacier's notes, which a worker or an earlier run may have made."""
    with fold_notes():
        emit_notes(n for each in outcomes for n in each.notes if n.source != glacier_label(each.id))
    own = [note for each in outcomes for note in each.own_notes]
    if len(outcomes) <= _MAX_NAMED:
        emit_notes(own)
        return
    if depths := [each.water_depth for each in outcomes if not np.isnan(each.water_depth)]:
        note_read(
            "first fronts",
            f"stand in {min(depths):,.0f} to {max(depths):,.0f} m of water; the report and "
            "'sermeq inspect' give each glacier's depth, and which end is its sea",
        )
    guesses = [note for note in own if note.assumed]
    emit_notes(guesses[:_MAX_ASSUMPTIONS])
    if guesses[_MAX_ASSUMPTIONS:]:
        note_assumption(
            "other glaciers",
            f"{len(guesses) - _MAX_ASSUMPTIONS} more, which 'sermeq inspect' lists",
        )
