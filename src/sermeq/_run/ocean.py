"""Warnings about subglacial discharge that will not melt the terminus as the user intends."""

from sermeq._flowline.forcing import Forcing
from sermeq._io.notes import note_assumption

NEEDS_OCEAN = "it melts nothing without a thermal_forcing; give that too"

_MIN_PLAUSIBLE_RUNOFF = 1e4  # m3 a year. No glacier gives less, and none gives more in m3 a second.


def warn_about_runoff(forcing: Forcing, has_ocean: bool, scenario: str = "") -> None:
    """Warn of runoff with no thermal forcing, or so small that its units must be wrong.

    `has_ocean` is true if a thermal forcing is stated, even as zero, or a host may yet set one.
    """
    most = forcing.runoff.values.max()
    source = f"runoff in scenario {scenario}" if scenario else "runoff"
    if most and not (has_ocean or forcing.thermal_forcing.values.any()):
        note_assumption(source, NEEDS_OCEAN)
    if 0 < most < _MIN_PLAUSIBLE_RUNOFF:
        note_assumption(
            source, "it is in m3 a year, and next to none; if m3/s or km3/yr, give those units"
        )
