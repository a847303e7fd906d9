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

    The trunk is the middle one of a fan of three or more lines that end abreast, or else of the
    lines that run beside the first. The lines that run beside it are left out.
    """
    first = lines[0]
    fan = [line for line in lines if line is first or _ends_abreast(line, first)]
    beside = [line for line in fan if line is first or _runs_parallel(line, first)]
    trunk = _middle_line(fan if len(fan) > 2 else beside)
    if len(beside) < len(fan) > 2 and trunk is not first:
        beside = [line for line in fan if _runs_parallel(line, trunk)]
    others = [line for line in lines if line is not trunk]
    tributaries = [line for line in others if not any(line is each for each in beside)]
    return [trunk, *tributaries], [line for line in beside if line is not trunk]


def _middle_line(lines: Sequence[Flowline]) -> Flowline:
    mouths = np.array([line.points[-1] for line in lines])
    return lines[int(np.hypot(*(mouths - mouths.mean(axis=0)).T).round().argmin())]


def _ends_abreast(line: Flowline, trunk: Flowline) -> bool:
    """Whether a line reaches the sea by itself, abreast of the trunk."""
    gap = math.dist(line.points[-1], trunk.points[-1])
    along = project_onto_line(trunk, line.points[-1:])[0][0]
    return bool(gap >= _SAME_MOUTH and abs(along - trunk.length) <= max(_ABREAST, gap / 2))


def _runs_parallel(line: Flowline, trunk: Flowline) -> bool:
    """Whether a line mostly runs the trunk's way."""
    lower = np.linspace(max(line.length - trunk.length, 0), line.length, _SAMPLES)
    points = line.sampled(lower).points
    along = project_onto_line(trunk, points)[0]
    steps = np.diff(along) / np.hypot(*np.diff(points, axis=0).T).clip(1e-9)
    return bool((steps > _PARALLEL).mean() > _PARALLEL_SHARE)
