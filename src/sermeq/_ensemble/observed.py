"""The observed fronts of an ensemble on one network, from any file that a hindcast takes."""

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._flowline.network import Flowline, Network, project_onto_line
from sermeq._hindcast.screening import front_position, screen_fronts
from sermeq._hindcast.tracing.branches import MAX_APPROACH, gap_tolerance
from sermeq._io.maps import FileSpec, Front, read_termini
from sermeq._io.maps.features import projection_of_files
from sermeq._io.notes import note_assumption


def observed_fronts(source: FileSpec, crs: str | None, network: Network) -> Floats:
    """Rows of a year and a distance from the trunk's head, oldest first."""
    glaciers, trunk = read_termini(source, crs or projection_of_files(source)), network.lines[0]
    if not all(front.parts for own in glaciers.values() for front in own):
        if len(glaciers) > 1:
            hint = source.hint(f"where: {{GlacierID: {next(iter(glaciers))}}}")
            raise InputError(f"{source}: holds several glaciers; choose one, and {hint}")
        return np.array([(f.year, f.position) for own in glaciers.values() for f in own])
    gap, nearest = min((_distance_from_trunk(own, trunk), each) for each, own in glaciers.items())
    if gap > MAX_APPROACH:
        raise InputError(
            f"{source}: its fronts lie {gap / 1e3:,.0f} km from the trunk; give the flowlines "
            "x and y, and state their projection, as in crs: EPSG:3413"
        )
    fronts = glaciers[nearest]
    if len(glaciers) > 1:
        hint = source.hint("where: {GlacierID: ...}")
        note_assumption(
            source.key, f"glacier {nearest} is taken, as the nearest; for another, {hint}"
        )
    if not source.as_drawn:
        kept, faults, _ = screen_fronts(fronts, trunk, max(gap_tolerance(0), gap))
        for fault in faults:
            note_assumption(
                source.key, f"{fault}; to keep every front, {source.hint('as_drawn: true')}"
            )
        fronts = kept or fronts
    return np.array([(front.year, front_position(front, trunk)) for front in fronts])


def _distance_from_trunk(fronts: list[Front], trunk: Flowline) -> float:
    """The median distance of a glacier's termini from the trunk's edge; negative if inside."""
    some = fronts[:: 1 + len(fronts) // 20]
    return float(np.median([project_onto_line(trunk, front.points)[1].min() for front in some]))
