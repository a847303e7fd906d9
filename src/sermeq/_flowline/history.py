"""A glacier run to its end, with every step kept."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.records import Records

MAX_PROFILE_VALUES = 100_000_000
NEGATIVE_ABLATION = (
    "Frontal ablation is negative. It is the surface mass balance less the change of volume, but "
    "the volume follows the front alone: surface melt does not thin the ice, and an advance "
    "thickens it with no snow to supply that. For a budget, use retreat_volume_rate and "
    "thinning_volume_rate, which add up to the loss of volume."
)


class History(NamedTuple):
    """A row for the start, and one for the end of each step."""

    states: Records
    fronts: Records
    thickness: Floats


def is_ablation_negative(frontal_ablation: ArrayLike, volume: ArrayLike) -> bool:
    """Whether frontal ablation was ever negative, by more than the volume's round-off."""
    return bool(np.any(np.less(frontal_ablation, np.multiply(volume, -1e-9))))


def is_held_back(speed: ArrayLike, calving_rate: ArrayLike) -> bool:
    """Whether net melt ever made a front's speed and calving rate negative: it is then no bound."""
    return bool((np.maximum(speed, calving_rate) < 0).any())


def record_history(
    glacier: Glacier, watch: Callable[[Sequence[float]], Iterable[float]] = iter
) -> History:
    """Run a glacier to the end of its clock. `watch` passes the times through, to show progress."""
    times = list(glacier.clock.steps_until(glacier.clock.end))
    rows = len(times) + 1
    if rows * glacier.nodes.size > MAX_PROFILE_VALUES:
        raise InputError(
            f"{len(times):,} steps of {glacier.nodes.size:,} nodes is more than the limit of "
            f"{MAX_PROFILE_VALUES:,} values; raise time_step, which costs no accuracy"
        )
    # numpy copies records field by field, which takes longer than a step. So copy their words.
    sources = glacier.state.view(float), glacier.fronts.view(float), glacier.nodes["thickness"]
    states, fronts, thickness = (np.tile(source, (rows, 1)) for source in sources)
    for row, time in enumerate(watch(times), start=1):
        glacier.advance(time)
        states[row], fronts[row], thickness[row] = sources
    return History(
        states.view(glacier.state.dtype)[:, 0], fronts.view(glacier.fronts.dtype), thickness
    )
