"""An ensemble from its plan to its file: the chunks, their order, and the glaciers that fail."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sermeq._base.errors import describe_error
from sermeq._ensemble.chunks.runner import Chunk, ChunkTask
from sermeq._ensemble.config import EnsembleConfig
from sermeq._ensemble.distributions import draw_latin_hypercube
from sermeq._ensemble.members import Case, Draws, simulate
from sermeq._ensemble.plan import EnsemblePlan
from sermeq._ensemble.results import (
    BED_ERRORS_COMMENT,
    CENTRAL_RUN,
    CONTENT,
    FORMAT_VERSION,
    OVER_FIT,
    REST,
    describe_draw,
    open_writer,
)
from sermeq._ensemble.summary import ResultsCollector
from sermeq._io.cf import cf_variable, time_coordinates
from sermeq._io.fingerprint import fingerprint
from sermeq._io.netcdf import global_attributes
from sermeq._io.notes import capture_notes, relay_notes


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
    run: Callable[[Iterable[ChunkTask]], Iterator[Chunk]],
    inputs: str,
) -> None:
    """Run every chunk of the plan through `run`, and write the results to `path`."""
    draws, failures = draw_members(plan.config), dict[int, str]()
    with open_writer(_results_skeleton(plan, draws).assign_attrs(inputs=inputs), path) as writer:
        summary = ResultsCollector(plan, draws, draw_members(plan.config, central=True), writer)
        chunks = run(_chunk_tasks(plan, draws, chunk_size, failures))
        for glacier, group in groupby(chunks, lambda chunk: chunk.label.glacier):
            own = list(group)  # A glacier counts under every scenario or under none.
            if reasons := [chunk.failure for chunk in own if chunk.failure]:
                failures[glacier] = reasons[0]
                continue
            for scenario, same in groupby(own, lambda chunk: chunk.label.scenario):
                parts = list(same)
                summary.add(glacier, scenario, parts[0].label.case, [c.arrays for c in parts])
            del own, parts
        if len(failures) == len(plan.outlets):
            raise plan.all_failed_error(failures[0])
        summary.finish()
        for glacier in range(len(plan.outlets)) if plan.config.folder else ():
            writer.put("failure", "", failures.get(glacier, ""), {"glacier": glacier})


def _chunk_tasks(
    plan: EnsemblePlan, draws: Draws, size: int, failures: dict[int, str]
) -> Iterator[ChunkTask]:
    """Yield a task for each chunk, reading each glacier only as its turn comes.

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
                yield ChunkTask(
                    ChunkLabel(glacier, scenario, case),
                    fingerprint(shared, first, numbers.stop, own),
                    partial(simulate, case, own, numbers, plan.years, trunk_only),
                )


def _results_skeleton(plan: EnsemblePlan, draws: Draws) -> xr.Dataset:
    """The results' coordinates, attributes and draws, to which the glaciers are then added."""
    config, coordinates = plan.config, time_coordinates(plan.years)

    def label(name: str, values: Any, long_name: str, units: str = "", **more: str) -> None:
        coordinates[name] = cf_variable(
            name.removesuffix("_name"), values, units, long_name, **more
        )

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
        "config": config.as_yaml()
    }
    if config.is_central or config.bed_error:
        attributes["comment"] = CENTRAL_RUN if config.is_central else BED_ERRORS_COMMENT
    frame = xr.Dataset(variables, coordinates, attributes)
    for name in {"glacier", "group", "scenario", "reference", "input"} & set(frame.dims):
        frame[name].encoding["dtype"] = "S1"  # CF allows labels as characters, not as strings.
    return frame
