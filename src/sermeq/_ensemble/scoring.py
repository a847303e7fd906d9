"""The observed fronts, and an ensemble's scores against them, which docs/ensemble.md defines."""

import math
from collections.abc import Sequence

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._ensemble import probabilistic
from sermeq._flowline.network import Flowline, Network, project_onto_line
from sermeq._hindcast.scores.front import DATE_TOLERANCE, DECIMALS, path_before_head
from sermeq._hindcast.scores.statistics import linear_trend, mean, median
from sermeq._hindcast.screening import front_position, screen_fronts
from sermeq._hindcast.tracing.branches import MAX_APPROACH, gap_tolerance
from sermeq._io.maps import FileSpec, Front, read_termini
from sermeq._io.maps.features import projection_of_files
from sermeq._io.notes import note_assumption

FASTEST_SHARE = 0.05  # the share of the members that must retreat at least as fast as was observed
MEAN_SCORES = ("bias", "mae", "crps", "coverage")

Scores = dict[str, float]


def fronts_within(fronts: Floats, first: float, last: float) -> Floats:
    """Of rows of year and position, those that have a position and are of this period."""
    within = (fronts[:, 0] >= first - DATE_TOLERANCE) & (fronts[:, 0] <= last + DATE_TOLERANCE)
    return fronts[within & ~np.isnan(fronts[:, 1])]


def glacier_scores(fronts: Floats, years: Floats, positions: Floats) -> Scores:
    """Score a glacier's `positions` (member, year) against `fronts`, rows of year and position."""
    when, seen = fronts_within(fronts, years[0], years[-1]).T
    errors = _interpolate_positions(when, years, positions) - seen
    later = when > years[0] + DATE_TOLERANCE
    if not later.all():  # The run starts from these, so they are no test.
        errors -= errors[:, np.abs(when - years[0]).argmin()].mean()
    found = probabilistic.scores(errors[:, later], np.zeros(when[later].size))
    scores = dict(zip((*MEAN_SCORES, "fronts_scored"), found, strict=True))

    observed = fast = math.nan
    if when.size > 2 and not math.isnan(observed := linear_trend(when, seen).rate):
        evenly = np.linspace(when[0], when[-1], 33)
        paths = _interpolate_positions(evenly, years, positions)
        rates = np.polyfit(evenly - when[0], (paths - positions[:, :1]).T, 1)[0]
        for member in np.flatnonzero((paths == 0).any(axis=1)):
            rates[member] = linear_trend(*path_before_head(evenly, paths[member])).rate
        fast = float(np.quantile(rates, FASTEST_SHARE))
    return scores | {"observed_rate": observed, "fast_rate": fast, "overshoot": observed - fast}


def overall_scores(glaciers: Sequence[Scores]) -> Scores:
    """Means over all the fronts, and the bound over the glaciers that have more than two."""
    scored = [each for each in glaciers if each["fronts_scored"]]
    counts = [int(each["fronts_scored"]) for each in scored]
    overshoot = np.array([each["overshoot"] for each in glaciers])
    overshoot = overshoot[~np.isnan(overshoot)]
    means = {
        f"overall_{n}": mean(np.repeat([each[n] for each in scored], counts)) for n in MEAN_SCORES
    }
    return means | {
        "glaciers_judged": overshoot.size,
        "bound_fraction": mean(overshoot.round(DECIMALS) >= 0),
        "median_overshoot": median(overshoot),
    }


def _interpolate_positions(when: Floats, years: Floats, positions: Floats) -> Floats:
    """Each member's position at these years, linear between its outputs."""
    place = np.interp(when, years, np.arange(years.size))
    before = positions[:, np.floor(place).astype(int)]
    after = positions[:, np.ceil(place).astype(int)]
    return np.asarray(before + (place % 1) * (after - before))


def observed_fronts(
    source: FileSpec, crs: str | None, network: Network, start_year: float, terminus: float
) -> Floats:
    """Rows of a year and a distance from the head, oldest first. The run starts at `terminus`."""
    glaciers, trunk = read_termini(source, crs or projection_of_files(source)), network.lines[0]
    if not all(front.parts for own in glaciers.values() for front in own):
        if len(glaciers) > 1:
            hint = source.hint(f"where: {{GlacierID: {next(iter(glaciers))}}}")
            raise InputError(f"{source}: holds several glaciers; choose one, and {hint}")
        [fronts] = glaciers.values()
        advance = np.interp(start_year, [f.year for f in fronts], [f.position for f in fronts])
        first = terminus - float(advance)  # A record of changes may begin before the run.
        return np.array([(f.year, f.distance_from_head(trunk.length, first)) for f in fronts])
    gap, nearest = min((_distance_from_trunk(own, trunk), each) for each, own in glaciers.items())
    if gap > MAX_APPROACH:
        raise InputError(
            f"{source}: its fronts lie {gap / 1e3:,.0f} km from the trunk; give the flowlines "
            "x and y, and state their projection, as in crs: EPSG:3413"
        )
    fronts = glaciers[nearest]
    if len(glaciers) > 1:
        hint = f"for another, {source.hint('where: {GlacierID: ...}')}"
        note_assumption(source.key, f"glacier {nearest} is taken, as the nearest; {hint}")
    if not source.as_drawn:
        kept, faults, _ = screen_fronts(fronts, trunk, max(gap_tolerance(0), gap))
        hint = source.hint("as_drawn: true")
        for fault in faults:
            note_assumption(source.key, f"{fault}; to keep every front, {hint}")
        fronts = kept or fronts
    return np.array([(front.year, front_position(front, trunk)) for front in fronts])


def _distance_from_trunk(fronts: list[Front], trunk: Flowline) -> float:
    """The median distance of a glacier's termini from the trunk's edge; negative if inside."""
    some = fronts[:: 1 + len(fronts) // 20]
    return float(np.median([project_onto_line(trunk, front.points)[1].min() for front in some]))
