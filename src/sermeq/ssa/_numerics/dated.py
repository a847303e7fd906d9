"""A front that follows dated traces."""

from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.pickling import PlainPickle
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.front import level_set_from_thickness
from sermeq.ssa._numerics.traces import check_trace, complete_trace, level_set_from_traces

Traces = Mapping[float, Iterable[ArrayLike]]


class DatedFronts(PlainPickle):
    """Called with a decimal year, it gives the `front` that `Model` and `Model.advance` take.

    Each cell goes by the nearest glacier. Its distance from the front changes steadily between
    that glacier's dates, and is held before the first and after the last. A lone line that stops
    short on the trace of the date before or after is completed by that trace.

    Args:
        domain: The raster.
        thickness: The thickness of the same glaciers at any time, in m. It tells their seaward
            side, and its front holds wherever none is traced.
        glaciers: For each glacier and decimal year, its lines, each of shape (points, 2), in m.
    """

    _OWN_ATTRIBUTES = ("_near", "_histories")

    def __init__(
        self, domain: Domain, thickness: ArrayLike, glaciers: Mapping[str, Traces]
    ) -> None:
        self._near = level_set_from_thickness(domain, thickness)
        self._histories = []
        drawn = {
            name: {year: list(traces[year]) for year in sorted(traces)}
            for name, traces in glaciers.items()
        }
        fronts = {name: self._level_sets(domain, name, traces) for name, traces in drawn.items()}
        cells = shapely.points(*np.meshgrid(domain.x, domain.y))
        gaps = [shapely.distance(cells, _swept_outline(traces)) for traces in drawn.values()]
        for name, gap in zip(drawn, gaps, strict=True):
            own, years = gap == np.min(gaps, axis=0), list(drawn[name])
            self._histories.append((own, np.array(years, float), fronts[name][:, own]))

    def __call__(self, year: float) -> Floats:
        """Each cell's distance from the front, in m, negative under the ice.

        Args:
            year: The date, in decimal years.
        """
        front = self._near.copy()
        for own, years, fronts in self._histories:
            earlier, share = divmod(np.interp(year, years, np.arange(years.size)), 1)
            before, after = fronts.take([int(earlier), int(earlier) + 1], axis=0, mode="clip")
            front[own] = (1 - share) * before + share * after
        return front

    def _plain_state(self) -> dict[str, Any]:
        return {"untraced": self._near, "histories": self._histories}

    def _restore(self, state: dict[str, Any]) -> None:
        self._near, self._histories = state["untraced"], state["histories"]

    def _level_sets(self, domain: Domain, name: str, traces: Traces) -> Floats:
        if not traces or not all(traces.values()) or not np.isfinite(list(traces)).all():
            raise InputError(f"glacier {name}: lacks a date or a line; give {{year: [line]}}")
        lines, fronts, years = {}, [], list(traces)
        for year in years:
            with error_context(f"glacier {name}, {year:.2f}"):
                lines[year] = [check_trace(line) for line in traces[year]]
        for other, year in pairwise(years + years[-2::-1]):
            if len(lines[year]) == 1:
                lines[year] = [reduce(complete_trace, lines[other], lines[year][0])]
        for year in years:
            with error_context(f"glacier {name}, {year:.2f}"):
                fronts.append(level_set_from_traces(domain, lines[year], self._near))
        return np.array(fronts)


def _swept_outline(traces: Traces) -> object:
    """The convex hull of a glacier's terminus traces: the water over which its front has passed."""
    points = np.concatenate([np.asarray(line) for lines in traces.values() for line in lines])
    return shapely.multipoints(points).convex_hull
