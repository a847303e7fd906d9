"""An ensemble from its plan to its file: its size, its chunks, and the glaciers that fail."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from itertools import groupby
from pathlib import Path
from tempfile import gettempdir
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sermeq._base.errors import describe_error
from sermeq._ensemble.bed import KNOTS_PER_LENGTH, MEMBERS_PER_STREAM
from sermeq._ensemble.config import EnsembleConfig
from sermeq._ensemble.distributions import draw_latin_hypercube
from sermeq._ensemble.lanes.members import workspace_bytes
from sermeq._ensemble.members import Case, Draws, simulate
from sermeq._ensemble.plan import EnsemblePlan
from sermeq._ensemble.results import (
    ALIAS_SEPARATOR,
    CENTRAL_RUN,
    CONTENT,
    FORMAT_VERSION,
    OVER_FIT,
    REST,
    EnsembleWriter,
    describe_draw,
)
from sermeq._ensemble.summary import ResultsCollector, is_lagged
from sermeq._io.cf import cf_variable, time_coordinates
from sermeq._io.netcdf import create_netcdf, global_attributes
from sermeq._io.notes import capture_notes, relay_notes
from sermeq._jobs.checkpoints import Arrays, ChunkStore, fingerprint
from sermeq._jobs.resources import require_disk, require_memory
from sermeq._jobs.runner import Job, Pool, run_jobs
from sermeq._jobs.threads import JOBS_AHEAD

_HINT = "lower members, or raise time_step"
_PER_FRONT, _PER_NETWORK = 17, 24  # bytes of MemberOutputs, for a member at one time
_PER_TRIBUTARY = 4  # likewise, where the trunk's front alone is kept whole
_PER_COMMITTED = 8  # likewise, under lagged thinning
_COPIES = 6  # of a variable, while it is joined, sorted and turned
_PER_NODE = 64  # bytes for a member, while its chunk runs


class ChunkLabel(NamedTuple):
    """The glacier and the scenario that a chunk of members belongs to."""

    glacier: int
    scenario: int
    case: Case


def draw_members(config: EnsembleConfig, *, central: bool = False) -> dict[str, Any]:
    """Each drawn key's values by member, or its one central value."""
    if central or config.is_central:
        centres = {key: each.centre for key, each in config.drawn.items()}
        drawn = {key: np.array([0.0 if key == "bed_error" else v]) for key, v in centres.items()}
    else:
        drawn = draw_latin_hypercube(config.drawn, config.members, config.seed)
    return {key + OVER_FIT * config.drawn[key].relative: values for key, values in drawn.items()}


def run_ensemble(
    plan: EnsemblePlan,
    path: Path,
    chunk_size: int,
    store: ChunkStore | None,
    pool: AbstractContextManager[Pool],
    progress: bool,
    inputs: str,
) -> None:
    """Run every chunk of the plan in the pool, and write the results to `path`."""
    draws, failures = draw_members(plan.config), dict[int, str]()
    with create_netcdf(_results_skeleton(plan, draws).assign_attrs(inputs=inputs), path) as file:
        writer = EnsembleWriter(file)
        summary = ResultsCollector(plan, draws, draw_members(plan.config, central=True), writer)
        jobs = _chunk_jobs(plan, draws, chunk_size, store, failures)
        total = len(plan.outlets) * len(plan.scenarios) * -(-plan.config.members // chunk_size)
        chunks = run_jobs(jobs, pool, progress, "chunk", total)
        for glacier, group in groupby(chunks, lambda chunk: chunk.label.glacier):
            own = list(group)  # A glacier counts under every scenario or under none.
            if reasons := [chunk.failure for chunk in own if chunk.failure]:
                failures[glacier] = reasons[0]
                continue
            for scenario, same in groupby(own, lambda chunk: chunk.label.scenario):
                parts = list(same)
                summary.add(glacier, scenario, parts[0].label.case, [c.result for c in parts])
            del own, parts
        if len(failures) == len(plan.outlets):
            raise plan.all_failed_error(failures[0])
        summary.finish()
        for glacier in range(len(plan.outlets)) if plan.config.folder else ():
            writer.put("failure", "", failures.get(glacier, ""), {"glacier": glacier})


def _chunk_jobs(
    plan: EnsemblePlan, draws: Draws, size: int, store: ChunkStore | None, failures: dict[int, str]
) -> Iterator[Job[Arrays]]:
    """Yield a job for each chunk, reading each glacier only as its turn comes.

    A glacier that cannot be read is added to `failures`.
    """
    count, trunk_only = plan.config.members, plan.config.folder is not None
    for glacier, outlet in enumerate(plan.outlets):
        try:
            # The plan has already shown the notes on a single glacier's inputs.
            with relay_notes(guesses_only=True) if trunk_only else capture_notes():
                cases = [plan.case(outlet, scenario) for scenario in plan.scenarios]
        except Exception as error:  # noqa: BLE001
            failures[glacier] = describe_error(error)
            continue
        for scenario, case in enumerate(cases):
            shared = fingerprint(case, plan.years, trunk_only)
            for first in range(0, count, size):
                numbers = range(first, min(first + size, count))
                own = {key: values[first : numbers.stop] for key, values in draws.items()}
                yield Job(
                    partial(simulate, case, own, numbers, plan.years, trunk_only),
                    store.checkpoint(shared, first, numbers.stop, own) if store else None,
                    ChunkLabel(glacier, scenario, case),
                )


def _results_skeleton(plan: EnsemblePlan, draws: Draws) -> xr.Dataset:
    """The results' coordinates, attributes and draws, to which the glaciers are then added."""
    config, coordinates = plan.config, time_coordinates(plan.years)

    def label(name: str, values: Any, long_name: str, units: str = "", **more: str) -> None:
        coordinates[name] = cf_variable(name.partition("_")[0], values, units, long_name, **more)

    members = np.arange(config.members, dtype=np.int32)
    label("member", members, "member", "1", standard_name="realization")
    label("input", [*config.drawn, REST], "drawn key; the rest is interactions and bed errors")
    if config.quantiles:
        label("quantile", config.quantiles, "share of the members that lie below", "1")
    if config.scenarios:
        label("scenario", list(plan.scenarios), "scenario")
    if config.folder:
        label("glacier", [outlet.id for outlet in plan.outlets], "glacier id")
        label("glacier_name", [outlet.name for outlet in plan.outlets], "glacier name")
        aliases = [ALIAS_SEPARATOR.join(outlet.known_as.names[1:]) for outlet in plan.outlets]
        label("glacier_aliases", aliases, "the glacier's other names")
        label("glacier_place", [outlet.known_as.place for outlet in plan.outlets], "glacier place")
        if plan.groups.names:
            label("group", plan.groups.names, "group of glaciers")
        if plan.groups.references:
            label("reference", plan.groups.references, "column of the reference's table")
    else:
        names = [line.name for line in plan.sample_case.network.lines]
        label("branch", np.arange(len(names), dtype=np.int32), "branch index", "1")
        label("branch_name", names, "branch name; the trunk is first")
    variables = {
        key: cf_variable("member", values, *describe_draw(key)) for key, values in draws.items()
    }
    attributes = global_attributes(CONTENT, FORMAT_VERSION, config.name) | {
        "config": config.as_yaml(),
        "closure": plan.sample_case.parameters.closure,
    }
    if config.is_central:
        attributes["comment"] = CENTRAL_RUN
    return xr.Dataset(variables, coordinates, attributes)


def require_resources(
    plan: EnsemblePlan, store: ChunkStore | None, chunk_size: int, threads: int
) -> None:
    """Refuse an ensemble that will not fit in memory or on disk.

    With no store, the results must fit in memory whole.
    """
    config, network = plan.config, plan.sample_case.network
    times, scenarios, branches = plan.years.size, len(plan.scenarios), len(network.lines)
    kept = 1 if config.folder else branches
    committed = _PER_COMMITTED * is_lagged(plan)
    fronts = kept * _PER_FRONT + (branches - kept) * _PER_TRIBUTARY
    member = times * (fronts + _PER_NETWORK + committed)
    cases = len(plan.outlets) * scenarios
    rows = len(config.quantiles) if config.quantiles else config.members
    sums = 32 + committed + (24 + committed) * len(plan.groups.names)
    totals = scenarios * times * sums * bool(config.folder)
    results = rows * (cases * member + totals) + cases * config.members * 40

    chunk = min(chunk_size, config.members)
    running = times * branches * _PER_FRONT + network.column("bed").size * _PER_NODE
    knots = KNOTS_PER_LENGTH * network.lines[0].length / (config.bed_error_length or float("inf"))
    # Lagged ice takes a substep each year, and as many again for outputs within its own steps.
    substeps = times + is_lagged(plan) * (times + 2 * math.ceil(np.ptp(plan.years)))
    memory = (
        config.members * (scenarios * member + totals + _COPIES * 8 * times * kept)
        + threads
        * (chunk * (JOBS_AHEAD * member + running) + (chunk + MEMBERS_PER_STREAM) * knots * 24)
        + (threads + 1) * workspace_bytes(plan.sample_case.layout, substeps)  # one central run
        + (0 if store else results)
    )
    require_memory(memory, _HINT + ("" if store else ", or give an output file"))
    chunks = max(cases * config.members * member - store.size(), 0) if store else 0
    require_disk(results + chunks, store.folder if store else Path(gettempdir(), "results"), _HINT)
