"""Lines that run side by side up one glacier, and so are no network."""

import math
from collections.abc import Sequence

import numpy as np

from sermeq._flowline.network import Flowline, project_onto_line

_ABREAST = 1e3  # m along the trunk between two mouths, or half their distance apart if more
_SAME_MOUTH = 10.0  # m
_PARALLEL = math.cos(math.radians(18))
_PARALLEL_SHARE = 0.7  # of a line
_SAMPLES = 50


def drop_parallel_lines(lines: Sequence[Flowline]) -> tuple[list[Flowline], list[Flowline]]:
    """The lines of the network, and the lines that are left out of it.

    Of the lines that run beside the first, the middle one becomes the trunk.
    """
    beside = [line for line in lines if line is lines[0] or _runs_beside(line, lines[0])]
    mouths = np.array([line.points[-1] for line in beside])
    trunk = beside[int(np.hypot(*(mouths - mouths.mean(axis=0)).T).round().argmin())]
    tributaries = [line for line in lines if not any(line is each for each in beside)]
    return [trunk, *tributaries], [line for line in beside if line is not trunk]


def _runs_beside(line: Flowline, trunk: Flowline) -> bool:
    """Whether a line reaches the sea by itself, abreast of the trunk, and mostly runs its way."""
    gap = math.dist(line.points[-1], trunk.points[-1])
    lower = np.linspace(max(line.length - trunk.length, 0), line.length, _SAMPLES)
    points = line.sampled(lower).points
    along = project_onto_line(trunk, points)[0]
    if gap < _SAME_MOUTH or abs(along[-1] - trunk.length) > max(_ABREAST, gap / 2):
        return False
    steps = np.diff(along) / np.hypot(*np.diff(points, axis=0).T).clip(1e-9)
    return bool((steps > _PARALLEL).mean() > _PARALLEL_SHARE)
