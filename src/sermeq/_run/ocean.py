"""Signs that a runoff does not melt as its user means it to."""

from sermeq._flowline.forcing import Forcing
from sermeq._io.notes import note_assumption

NEEDS_OCEAN = "it melts nothing without a thermal_forcing; give that too"

_TRICKLE = 1e4  # m3 a year. No glacier gives less, and none gives more in m3 a second.


def doubt_runoff(forcing: Forcing, has_ocean: bool, scenario: str = "") -> None:
    """`has_ocean` if a thermal forcing is stated, even as zero, or a host may yet set one."""
    most = forcing.runoff.values.max()
    source = f"runoff in scenario {scenario}" if scenario else "runoff"
    if most and not (has_ocean or forcing.thermal_forcing.values.any()):
        note_assumption(source, NEEDS_OCEAN)
    if 0 < most < _TRICKLE:
        note_assumption(
            source, "it is in m3 a year, and next to none; if m3/s or km3/yr, give those units"
        )
