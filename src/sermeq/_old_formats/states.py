"""Saved states of earlier formats. A state is a dict of its variables and its attributes."""

from collections.abc import Mapping
from typing import Any


def upgrade_state(saved: Mapping[str, Any]) -> Mapping[str, Any]:
    """The same state, with what today's format holds. A forcing that it lacks takes its default."""
    version = int(float(saved["format_version"]))
    if version < 2:  # It has two closures, and fronts may advance.
        saved = {
            **saved,
            "parameter_closure": "continuity" if saved["parameter_continuity"] else "balance",
            "parameter_allow_advance": True,
            "farthest": saved["own_position"],
        }
    if version < 3:  # Its thinning is instant, and it has kept no budget of its last step.
        saved = {
            **saved,
            "parameter_thinning": "instant",
            "retreat_volume_rate": 0.0,
            "thinning_volume_rate": 0.0,
            "imposed_volume_change": 0.0,
        }
    return saved
