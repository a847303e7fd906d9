"""Run all the glaciers of a config, and write the files that list them."""

from __future__ import annotations

from contextlib import closing
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sermeq._base.errors import InputError, error_context
from sermeq._base.progress import progress_bar
from sermeq._base.raster import Raster
from sermeq._hindcast import loss, publish, traced
from sermeq._hindcast.apportioning import apportion_overlap, stale_overlaps
from sermeq._hindcast.checkpoints import load_checkpoint
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.glacier import TRACED, GlacierJob, crash_outcome, run_glacier
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.notes import emit_glacier_notes
from sermeq._hindcast.outcome import SIMULATED, Outcome
from sermeq._hindcast.plan import GlacierTask, plan_hindcast
from sermeq._hindcast.workers import can_fork, map_if_forkable, map_in_processes
from sermeq._io.files import require_writable
from sermeq._io.fingerprint import fingerprint
from sermeq._io.maps import FileSpec
from sermeq._io.notes import capture_notes, fold_notes, format_notes, relay_notes

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = (publish.SCORES, publish.REPORT, traced.SIMULATED)
_LISTS = (publish.TABLE, traced.INDEX, traced.FRONTS)
# These keys reach a glacier only through its task, so changing them reruns only those affected.
_PER_GLACIER_KEYS = ("glaciers", "termini", "flowlines", "end_year", *loss.KEYS)


def run_hindcast(
    config: TraceConfig,
    folder: Path,
    *,
    simulate: bool,
    report: bool,
    workers: int | None,
    progress: bool,
) -> pd.DataFrame:
    with relay_notes() as notes:
        maps, tasks = _plan(config)
        with error_context(config.place):
            basins = loss.read_basins(config, [task.id for task in tasks]) if simulate else None
        outcomes, reused = _run_or_resume(maps, tasks, folder, simulate, workers, progress)
        emit_glacier_notes(outcomes)

    _write_lists(folder, list(zip(tasks, outcomes, strict=True)), simulate)
    if simulate:
        places = np.array([outcome.place for outcome in outcomes])
        overview = maps.overview(places) if report else None
        about = {"title": config.name, "config": config.as_yaml(), "inputs": format_notes(notes)}
        table = publish.write_results(
            outcomes, folder, basins, report=report, overview=overview, workers=workers, **about
        )
    else:
        table = publish.write_glacier_table(outcomes, folder)
        for name in _RESULTS:  # Those of an earlier hindcast would contradict the new table.
            (folder / name).unlink(missing_ok=True)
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
    done = _run_glaciers(_glacier_jobs(maps, tasks, folder, False), workers, progress)
    return maps, [(task, done[task.id]) for task in tasks]


def _plan(config: TraceConfig) -> tuple[Maps, list[GlacierTask]]:
    with error_context(config.place), fold_notes():
        return plan_hindcast(config)


def _run_glaciers(
    jobs: list[GlacierJob], workers: int | None, progress: bool
) -> dict[str, Outcome]:
    if jobs and can_fork():
        _load_libraries()
    with closing(map_in_processes(run_glacier, jobs, crash_outcome, workers)) as fresh:
        return {each.id: each for each in progress_bar(fresh, "glacier", progress, len(jobs))}


def _load_libraries() -> None:
    """Load scipy and numba before forking, so that no worker has to. numba loads at first call."""
    import_module("scipy.ndimage")
    Raster(np.arange(2.0), np.arange(2.0), np.eye(2)).sample(0, 0)


def _run_or_resume(
    maps: Maps,
    tasks: list[GlacierTask],
    folder: Path,
    simulate: bool,
    workers: int | None,
    progress: bool,
) -> tuple[list[Outcome], int]:
    """Every glacier's outcome, and how many of them came from checkpoints."""
    jobs = _glacier_jobs(maps, tasks, folder, simulate)
    _prepare_folder(maps.config, folder, jobs)
    kept = {
        job.task.id: load_checkpoint(job.files.checkpoint, job.key, job.files.outputs)
        for job in jobs
    }
    done = {each: outcome for each, outcome in kept.items() if outcome}
    reused, waiting = len(done), [job for job in jobs if job.task.id not in done]
    if waiting:  # The glaciers of two runs must not pass for those of one.
        (folder / traced.INDEX).unlink(missing_ok=True)
    done |= _run_glaciers(waiting, workers, progress)
    with capture_notes():  # The files that are read again are our own.
        stale = stale_overlaps([(job, done[job.task.id]) for job in jobs])
        if stale:
            (folder / traced.INDEX).unlink(missing_ok=True)
        with closing(map_if_forkable(apportion_overlap, stale, workers)) as shared:
            done |= {each.id: each for each in progress_bar(shared, "share", progress, len(stale))}
    return [done[task.id] for task in tasks], reused


def _glacier_jobs(
    maps: Maps, tasks: list[GlacierTask], folder: Path, simulate: bool
) -> list[GlacierJob]:
    skipped = _PER_GLACIER_KEYS if maps.mass_balance else (*_PER_GLACIER_KEYS, "mass_balance")
    keys = {key: value for key, value in maps.config if key not in skipped}
    named = [value.inputs() for value in keys.values() if isinstance(value, FileSpec)]
    years = maps.mass_balance.years if maps.mass_balance else None
    stated = [
        (s.sea, s.as_drawn) if s else None for s in (maps.config.termini, maps.config.flowlines)
    ]
    shared = fingerprint(keys, named, years, simulate, stated, maps.config.mass_balance is None)
    return [
        GlacierJob(
            maps, task, traced.GlacierFiles(folder, task.stem), simulate, fingerprint(shared, task)
        )
        for task in tasks
    ]


def _prepare_folder(config: TraceConfig, folder: Path, jobs: list[GlacierJob]) -> None:
    """Refuse a folder in which the results would replace an input or someone else's file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder for the results")
    inputs = config.inputs()
    own = [path for job in jobs for path in job.files.outputs]
    for path in (*(folder / name for name in (*_LISTS, *_RESULTS)), *own):
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path}: is an input, and would be replaced; name another folder")
    require_writable(folder / publish.TABLE)
    if not (folder / traced.CHECKPOINTS).is_dir():
        for path in (*(folder / name for name in (*_LISTS, *_RESULTS)), *own):
            if path.exists():
                raise InputError(f"{path}: would be replaced; move it, or name another folder")
    (folder / traced.CHECKPOINTS).mkdir(parents=True, exist_ok=True)


def _write_lists(folder: Path, glaciers: list[tuple[GlacierTask, Outcome]], simulate: bool) -> None:
    fronts = [
        (task.id, task.stem, np.array([front[:4] for front in outcome.fronts]))
        for task, outcome in glaciers
        if outcome.network
    ]
    traced.write_by_glacier(folder / traced.FRONTS, traced.FRONT_COLUMNS, fronts)
    ready = [(task, each) for task, each in glaciers if each.status in (TRACED, SIMULATED)]
    traced.write_index(folder, [(task.id, task.name, task.stem) for task, _ in ready])
    if simulate:
        paths = [(t.id, t.stem, np.column_stack([o.years, o.positions])) for t, o in ready]
        traced.write_by_glacier(folder / traced.SIMULATED, ("year", "position"), paths)
