"""Give each glacier that can run its part of the ground, once all of them are traced."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.history import record_history
from sermeq._flowline.network import Flowline, Network
from sermeq._hindcast.checkpoints import remember
from sermeq._hindcast.glacier import TRACED, Job
from sermeq._hindcast.outcome import SIMULATED, Outcome
from sermeq._hindcast.tracing.ground import Claim, claims_of, rivals_of, share_won
from sermeq._io.export import write_text
from sermeq._io.fingerprint import fingerprint
from sermeq._io.tables.flowlines import read_flowlines, write_flowlines
from sermeq._run.config import RunConfig
from sermeq._run.start import build_on_network


class Recount(NamedTuple):
    """A glacier whose table lacks its share, or has that among other neighbours."""

    job: Job
    outcome: Outcome
    config: RunConfig
    contests: list[tuple[Claim, list[Claim]]]  # each branch's claim, and its rivals
    neighbours: str  # the fingerprint of those rivals


def recounts(glaciers: Sequence[tuple[Job, Outcome]]) -> list[Recount]:
    ready = [(job, each) for job, each in glaciers if each.status in (TRACED, SIMULATED)]
    configs = [RunConfig.read(job.files.config) for job, _ in ready]
    networks = [
        claims_of(outcome.network, config.terminus or 0.0) if outcome.network else []
        for (_, outcome), config in zip(ready, configs, strict=True)
    ]
    claims = [claim for network in networks for claim in network]
    names = {id(claim): fingerprint(claim) for claim in claims}
    contests, stale = zip(claims, rivals_of(claims), strict=True), []
    for (job, outcome), config, network in zip(ready, configs, networks, strict=True):
        own = list(islice(contests, len(network)))
        neighbours = fingerprint([sorted(names[id(each)] for each in rivals) for _, rivals in own])
        if not _is_shared(job, neighbours):
            stale.append(Recount(job, outcome, config, own, neighbours))
    return stale


def recounted(recount: Recount) -> Outcome:
    """Write `counted_width` in a glacier's table. Of its outcome, only the sea level changes."""
    job, outcome, config, contests, neighbours = recount
    assert outcome.network
    lines = list(outcome.tabled) or read_flowlines(job.files.table, config.ice_density)
    for branch, (joined, contest) in enumerate(zip(outcome.network.lines, contests, strict=True)):
        lines[branch] = _counted(lines[branch], joined, share_won(*contest, joined.distance))
    write_flowlines(lines, job.files.table)

    network = Network.join(lines)
    outcome = replace(outcome, network=network, tabled=())
    if outcome.simulated:
        rise = record_history(build_on_network(network, config).glacier).states[
            "sea_level_contribution"
        ]
        outcome = replace(outcome, sea_level_contribution=float(rise[-1]))
    remember(outcome, job.files.memory, job.key, job.files.outputs)
    write_text(_receipt(job), fingerprint(neighbours, job.files.memory))
    return outcome


def _receipt(job: Job) -> Path:
    """It says among which neighbours the remembered outcome was given its share."""
    return job.files.memory.with_suffix(".shared")


def _is_shared(job: Job, neighbours: str) -> bool:
    receipt, expected = _receipt(job), fingerprint(neighbours, job.files.memory)
    return receipt.is_file() and receipt.read_bytes() == expected.encode()


def _counted(line: Flowline, joined: Flowline, share: Floats) -> Flowline:
    """A tributary that stops short is carried on as its last row, which so stands for the rest."""
    last = line.width.size - 1
    share = np.append(share[:last], share[last:].mean())
    return replace(line, counted_width=np.minimum(np.round(share * line.width), line.width))
