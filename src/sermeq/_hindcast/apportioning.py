"""Once all glaciers are traced, apportion the areas where their flowlines overlap."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.history import record_history
from sermeq._flowline.network import Flowline, Network
from sermeq._hindcast.checkpoints import save_checkpoint
from sermeq._hindcast.glacier import TRACED, GlacierJob
from sermeq._hindcast.outcome import SIMULATED, Outcome
from sermeq._hindcast.tracing.overlap import (
    BranchOutline,
    branch_outlines,
    counted_fraction,
    overlapping_outlines,
)
from sermeq._io.export import write_text
from sermeq._io.fingerprint import fingerprint
from sermeq._io.tables.flowlines import read_flowlines, write_flowlines
from sermeq._run.config import RunConfig
from sermeq._run.start import build_on_network


class OverlapJob(NamedTuple):
    """A glacier whose `counted_width` is missing, or was found among other neighbours."""

    job: GlacierJob
    outcome: Outcome
    config: RunConfig
    overlaps: list[tuple[BranchOutline, list[BranchOutline]]]  # by branch
    neighbours: str  # the fingerprint of the overlapping outlines


def stale_overlaps(glaciers: Sequence[tuple[GlacierJob, Outcome]]) -> list[OverlapJob]:
    """The runnable glaciers whose `counted_width` is not up to date."""
    ready = [(job, each) for job, each in glaciers if each.status in (TRACED, SIMULATED)]
    configs = [RunConfig.read(job.files.config) for job, _ in ready]
    networks = [
        branch_outlines(outcome.network, config.terminus or 0.0) if outcome.network else []
        for (_, outcome), config in zip(ready, configs, strict=True)
    ]
    outlines = [outline for network in networks for outline in network]
    names = {id(outline): fingerprint(outline) for outline in outlines}
    overlaps, stale = zip(outlines, overlapping_outlines(outlines), strict=True), []
    for (job, outcome), config, network in zip(ready, configs, networks, strict=True):
        own = list(islice(overlaps, len(network)))
        neighbours = fingerprint(
            [sorted(names[id(each)] for each in overlapping) for _, overlapping in own]
        )
        if not _is_apportioned(job, neighbours):
            stale.append(OverlapJob(job, outcome, config, own, neighbours))
    return stale


def apportion_overlap(overlap_job: OverlapJob) -> Outcome:
    """Write `counted_width` in a glacier's table. Of its outcome, only the sea level changes."""
    job, outcome, config, overlaps, neighbours = overlap_job
    assert outcome.network
    lines = list(outcome.table_lines) or read_flowlines(job.files.table, config.ice_density)
    for branch, (joined, overlap) in enumerate(zip(outcome.network.lines, overlaps, strict=True)):
        lines[branch] = _with_counted_width(
            lines[branch], joined, counted_fraction(*overlap, joined.distance)
        )
    write_flowlines(lines, job.files.table)

    network = Network.join(lines)
    outcome = replace(outcome, network=network, table_lines=())
    if outcome.simulated:
        rise = record_history(build_on_network(network, config).glacier).states[
            "sea_level_contribution"
        ]
        outcome = replace(outcome, sea_level_contribution=float(rise[-1]))
    save_checkpoint(outcome, job.files.checkpoint, job.key, job.files.outputs)
    write_text(_neighbours_file(job), fingerprint(neighbours, job.files.checkpoint))
    return outcome


def _neighbours_file(job: GlacierJob) -> Path:
    """The file that records the neighbours with which the glacier's checkpoint was apportioned."""
    return job.files.checkpoint.with_suffix(".shared")


def _is_apportioned(job: GlacierJob, neighbours: str) -> bool:
    recorded, expected = _neighbours_file(job), fingerprint(neighbours, job.files.checkpoint)
    return recorded.is_file() and recorded.read_bytes() == expected.encode()


def _with_counted_width(line: Flowline, joined: Flowline, share: Floats) -> Flowline:
    """The line with its `counted_width`. A tributary's last row stands for its extension too."""
    last = line.width.size - 1
    share = np.append(share[:last], share[last:].mean())
    return replace(line, counted_width=np.minimum(np.round(share * line.width), line.width))
