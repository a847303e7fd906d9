"""Once all glaciers are traced, apportion the areas where their flowlines overlap."""

import shutil
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.history import record_history
from sermeq._flowline.network import Flowline, Network
from sermeq._hindcast.glacier import GlacierJob
from sermeq._hindcast.outcome import Outcome
from sermeq._hindcast.tracing.overlap import (
    BranchOutline,
    branch_outlines,
    counted_fraction,
    overlapping_outlines,
)
from sermeq._io.files import atomic_write
from sermeq._io.tables.flowlines import read_flowlines, write_flowlines
from sermeq._jobs.checkpoints import fingerprint
from sermeq._jobs.runner import Job
from sermeq._run.config import RunConfig
from sermeq._run.start import build_on_network


def overlap_jobs(glaciers: Iterable[tuple[GlacierJob, Outcome]]) -> list[Job[Outcome]]:
    """A job for each glacier whose `counted_width` is missing, or dates from other neighbours."""
    ready = [(glacier, each) for glacier, each in glaciers if each.is_runnable]
    networks = [
        branch_outlines(each.network, each.terminus) if each.network else [] for _, each in ready
    ]
    outlines = [outline for network in networks for outline in network]
    names = {id(outline): fingerprint(outline) for outline in outlines}
    overlaps = zip(outlines, overlapping_outlines(outlines), strict=True)
    jobs = []
    for (glacier, outcome), network in zip(ready, networks, strict=True):
        own = list(islice(overlaps, len(network)))
        neighbours = fingerprint([sorted(names[id(each)] for each in others) for _, others in own])
        if neighbours != outcome.neighbours:
            stamped = replace(outcome, neighbours=neighbours)
            jobs.append(Job(partial(_apportion_overlap, glacier, stamped, own)))
    return jobs


def _apportion_overlap(
    glacier: GlacierJob, outcome: Outcome, overlaps: list[tuple[BranchOutline, list[BranchOutline]]]
) -> Outcome:
    """Write `counted_width` in a glacier's table. Of its results, only the sea level changes."""
    assert outcome.network
    files = glacier.files.in_staging
    if not glacier.staged_files(outcome):  # An earlier run's files stay as they are for now.
        for path in filter(Path.exists, reversed(glacier.files.outputs)):  # The table comes last.
            with atomic_write(files.folder / path.name) as draft:
                shutil.copy2(path, draft)
    config = RunConfig.read(files.config)
    lines = list(outcome.table_lines) or read_flowlines(
        files.table, config.ice_density, needs_speed=True
    )
    for branch, (joined, overlap) in enumerate(zip(outcome.network.lines, overlaps, strict=True)):
        share = counted_fraction(*overlap, joined.distance)
        lines[branch] = _with_counted_width(lines[branch], share)
    write_flowlines(lines, files.table)

    network = Network.join(lines)
    outcome = replace(outcome, network=network, table_lines=())
    if outcome.simulated:
        outcome = outcome.with_sea_level(record_history(build_on_network(network, config).glacier))
    glacier.save(outcome)
    return outcome


def _with_counted_width(line: Flowline, share: Floats) -> Flowline:
    """The line with its `counted_width`. A tributary's last row stands for its extension too."""
    last = line.width.size - 1
    share = np.append(share[:last], share[last:].mean())
    return replace(line, counted_width=np.minimum(np.round(share * line.width), line.width))
