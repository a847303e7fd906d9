"""The steps that a block of members takes, to give its outputs at the times that are wanted.

The fronts do not depend on the steps, so they go straight from one output to the next. Lagged ice
does, so it takes the steps of a single run. An output that falls within one of those is reached by
a shorter step on the side, as a run that ended there would reach it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.records import Records
from sermeq._flowline.thinning import substep_count, substep_end


class Substeps(NamedTuple):
    """The first is the start, and has no length."""

    ends: Floats
    durations: Floats
    origins: Records  # the substep from whose end the fronts move
    rows: Records  # the time of output that each leads to
    saves_ice: Records  # before it begins, since it begins a step on the side
    restores_ice: Records  # before it begins, since it follows such a step


def plan_substeps(times: Floats, ice_steps: Floats | None) -> Substeps:
    """The substeps to these times of output. Lagged ice has the ends of its own steps."""
    steps = times if ice_steps is None else np.union1d(times[:1], ice_steps)
    rows = {time: row for row, time in enumerate(times.tolist())}
    step_ends = set(steps.tolist())
    substeps = [(float(times[0]), 0.0, 0, 0, False, False)]
    last_step = last_output = 0  # substeps
    for before, end in pairwise(np.union1d(times, steps[steps < times[-1]]).tolist()):
        start, row = substeps[last_step][0], substeps[last_output][3] + 1
        count = 1 if ice_steps is None else substep_count(end - start)
        for part in range(1, count + 1):
            origin = last_step if part == 1 else len(substeps) - 1
            if part == count:  # As in a single run, no split may change the fronts.
                origin = last_output if end in rows else last_step
            time = end if part == count else substep_end(start, end, part, count)
            saves = part == 1 and end not in step_ends
            restores = part == 1 and before not in step_ends
            substeps.append((time, (end - start) / count, origin, row, saves, restores))
        last_step = len(substeps) - 1 if end in step_ends else last_step
        last_output = len(substeps) - 1 if end in rows else last_output
    return Substeps._make(map(np.array, zip(*substeps, strict=True)))
