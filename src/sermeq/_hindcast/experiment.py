"""Run all the glaciers of a config, and write the files that list them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._base.errors import InputError, error_context
from sermeq._base.limits import require_worker_count
from sermeq._base.raster import Raster
from sermeq._base.signals import commit_drafts
from sermeq._flowline.forcing import Forcing
from sermeq._hindcast import loss, publish, traced
from sermeq._hindcast.apportioning import overlap_jobs
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.glacier import GlacierJob, crash_outcome, run_glacier
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.outcome import Outcome, glacier_label
from sermeq._hindcast.plan import GlacierTask, plan_hindcast
from sermeq._io.files import PathLike, draft_for, replace_files, require_writable, scratch_folder
from sermeq._io.locks import lock_output, remove_drafts
from sermeq._io.maps import FileSpec
from sermeq._io.notes import (
    capture_notes,
    emit_notes,
    fold_notes,
    format_notes,
    note_assumption,
    note_read,
    relay_notes,
)
from sermeq._io.settings import Source
from sermeq._jobs.checkpoints import fingerprint
from sermeq._jobs.processes import process_pool
from sermeq._jobs.runner import Job, finish_jobs

if TYPE_CHECKING:
    import pandas as pd

# The files that sum up a run. The index is the last to be put in place.
_SUMMARIES = (
    *(publish.TABLE, publish.SCORES, publish.REPORT),
    *(traced.SIMULATED, traced.FRONTS, traced.INDEX),
)
# These keys reach a glacier only through its task, so changing them reruns only those affected.
_PER_GLACIER_KEYS = ("glaciers", "termini", "flowlines", "end_year", *loss.KEYS)
_MAX_NAMED = 3  # glaciers whose notes are all shown
_MAX_ASSUMPTIONS = 10


def run_hindcast(
    source: Source,
    output: PathLike | None,
    overrides: Mapping[str, Any] | None,
    progress: bool,
    workers: int | None,
    *,
    simulate: bool,
    report: bool,
) -> pd.DataFrame:
    require_worker_count(workers)
    config = TraceConfig.read(source, overrides)
    with ExitStack() as stack:
        folder = (
            stack.enter_context(scratch_folder()) if output is None else Path(output).absolute()
        )
        with relay_notes() as notes:
            maps, tasks = _plan(config)
            with error_context(config.place):
                basins = loss.read_basins(config, [task.id for task in tasks]) if simulate else None
            glaciers = _glacier_jobs(maps, tasks, folder, simulate)
            drafts = stack.enter_context(_open_folder(config, folder, glaciers))
            outcomes, reused = _run_glaciers(glaciers, workers, progress)
            with capture_notes():  # The files that are read again are our own.
                # With no map, tables need not share a frame, and keep their own counted widths.
                jobs = overlap_jobs(zip(glaciers, outcomes, strict=True)) if maps.topography else []
                finish_jobs(jobs, process_pool(workers, light=True), progress, "share")
            apportioned = {job.result.id: job.result for job in jobs}
            outcomes = [apportioned.get(each.id, each) for each in outcomes]
            _emit_glacier_notes(outcomes)

        _write_lists(drafts, list(zip(tasks, outcomes, strict=True)), simulate)
        if simulate:
            places = np.array([outcome.place for outcome in outcomes])
            overview = maps.overview(places) if report else None
            about = {
                "title": config.name,
                "config": config.as_yaml(),
                "inputs": format_notes(notes),
            }
            table = publish.write_results(
                outcomes, drafts, basins, report=report, overview=overview, workers=workers, **about
            )
        else:
            table = publish.write_glacier_table(outcomes, drafts)
        _replace_results(folder, drafts, zip(glaciers, outcomes, strict=True))
    years = [front.year for outcome in outcomes for front in outcome.fronts]
    table.attrs |= {"reused": reused, "front_years": (min(years), max(years)) if years else ()}
    table.attrs["inputs"] = format_notes(notes)
    return table


def trace_for_inspection(
    config: TraceConfig, folder: Path, workers: int | None, progress: bool
) -> tuple[Maps, list[tuple[GlacierTask, Outcome]]]:
    """Trace each glacier in a scratch folder, to show how it would start."""
    maps, tasks = _plan(config)
    (folder / traced.CHECKPOINTS).mkdir()
    outcomes, _ = _run_glaciers(_glacier_jobs(maps, tasks, folder, False), workers, progress)
    return maps, list(zip(tasks, outcomes, strict=True))


def _plan(config: TraceConfig) -> tuple[Maps, list[GlacierTask]]:
    with error_context(config.place), fold_notes():
        return plan_hindcast(config)


def _run_glaciers(
    glaciers: list[GlacierJob], workers: int | None, progress: bool
) -> tuple[list[Outcome], int]:
    """Every glacier's outcome, and how many of them came from checkpoints."""
    jobs = [Job(partial(run_glacier, each), each, label=each) for each in glaciers]
    finish_jobs(jobs, process_pool(workers, preload=_load_libraries), progress, "glacier")
    outcomes = [crash_outcome(job.label) if job.failure else job.result for job in jobs]
    return outcomes, sum(job.resumed for job in jobs)


def _load_libraries() -> None:
    """Load scipy and numba before forking, so that no worker has to. numba loads at first call."""
    import_module("scipy.ndimage")
    Raster(np.arange(2.0), np.arange(2.0), np.eye(2)).sample(0, 0)


def _emit_glacier_notes(outcomes: Sequence[Outcome]) -> None:
    """Emit each glacier's notes, which a worker or an earlier run may have made."""
    with fold_notes():
        emit_notes(n for each in outcomes for n in each.notes if n.source != glacier_label(each.id))
    own = [note for each in outcomes for note in each.own_notes]
    if len(outcomes) <= _MAX_NAMED:
        emit_notes(own)
        return
    if depths := [each.water_depth for each in outcomes if not np.isnan(each.water_depth)]:
        note_read(
            "first fronts",
            f"stand in {min(depths):,.0f} to {max(depths):,.0f} m of water; the report and "
            "'sermeq inspect' give each glacier's depth, and which end is its sea",
        )
    guesses = [note for note in own if note.assumed]
    emit_notes(guesses[:_MAX_ASSUMPTIONS])
    if guesses[_MAX_ASSUMPTIONS:]:
        more = len(guesses) - _MAX_ASSUMPTIONS
        note_assumption("other glaciers", f"{more} more, which 'sermeq inspect' lists")


def _glacier_jobs(
    maps: Maps, tasks: list[GlacierTask], folder: Path, simulate: bool
) -> list[GlacierJob]:
    config = maps.config
    skipped = {*_PER_GLACIER_KEYS, *Forcing._fields} - maps.forcings.keys()  # Tasks hold those.
    keys = {key: value for key, value in config if key not in skipped}
    named = [value.inputs() for value in keys.values() if isinstance(value, FileSpec)]
    years = [getattr(grid.data, "years", None) for grid in maps.forcings.values()]
    stated = [
        (s.sea, s.as_drawn, s.origin) if s else None for s in (config.termini, config.flowlines)
    ]
    shared = fingerprint(
        keys, named, years, simulate, stated, config.mass_balance is None, maps.crs
    )
    return [
        GlacierJob(
            maps, task, traced.GlacierFiles(folder, task.stem), simulate, fingerprint(shared, task)
        )
        for task in tasks
    ]


@contextmanager
def _open_folder(config: TraceConfig, folder: Path, jobs: list[GlacierJob]) -> Iterator[Path]:
    """Lock the folder, and yield another for the drafts of the summaries.

    A folder is refused if the results would replace an input or someone else's file.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder for the results")
    inputs = config.inputs()
    require_writable(folder / publish.TABLE)
    own = [path for job in jobs for path in job.files.outputs]
    existing = [p for p in (*(folder / name for name in _SUMMARIES), *own) if p.exists()]
    for path in existing:
        if any(map(path.samefile, inputs)):
            raise InputError(f"{path}: is an input, and would be replaced; name another folder")
    if existing and not (folder / traced.CHECKPOINTS).is_dir():
        raise InputError(f"{existing[0]}: would be replaced; move it, or name another folder")
    stage = folder / traced.CHECKPOINTS
    require_writable(stage / publish.TABLE)
    with lock_output(stage, folder):
        remove_drafts(stage)
        with draft_for(stage / publish.TABLE) as drafts:
            drafts.mkdir()
            yield drafts


@commit_drafts()
def _replace_results(
    folder: Path, drafts: Path, glaciers: Iterable[tuple[GlacierJob, Outcome]]
) -> None:
    """Put the whole run in place of the last. None of the old summaries stays to contradict it."""
    (folder / traced.INDEX).resolve().unlink(
        missing_ok=True
    )  # A mix of runs must not pass for one.
    for glacier, outcome in glaciers:
        replace_files(glacier.staged_files(outcome))
    for name in _SUMMARIES:
        if (drafts / name).exists():
            replace_files({(folder / name).resolve(): drafts / name})
        elif name != publish.REPORT or publish.is_our_report(folder / name):
            (folder / name).unlink(missing_ok=True)


def _write_lists(folder: Path, glaciers: list[tuple[GlacierTask, Outcome]], simulate: bool) -> None:
    fronts = [
        (task.id, task.stem, np.array([front[:4] for front in outcome.fronts]))
        for task, outcome in glaciers
        if outcome.network
    ]
    traced.write_by_glacier(folder / traced.FRONTS, traced.FRONT_COLUMNS, fronts)
    ready = [(task, each) for task, each in glaciers if each.is_runnable]
    traced.write_index(folder, [(task.id, task.known_as, task.stem) for task, _ in ready])
    if simulate:
        paths = [(t.id, t.stem, np.column_stack([o.years, o.positions])) for t, o in ready]
        traced.write_by_glacier(folder / traced.SIMULATED, ("year", "position"), paths)
