"""All the glaciers of a config, and the files that list them."""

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
from sermeq._hindcast.checkpoints import recall
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.glacier import TRACED, Job, crashed, finish
from sermeq._hindcast.maps import Maps
from sermeq._hindcast.notes import tell
from sermeq._hindcast.outcome import SIMULATED, Outcome
from sermeq._hindcast.plan import Task, planned
from sermeq._hindcast.sharing import recounted, recounts
from sermeq._hindcast.workers import can_fork, completed, helped
from sermeq._io.files import require_writable
from sermeq._io.fingerprint import fingerprint
from sermeq._io.maps import FileSpec
from sermeq._io.notes import capture_notes, fold_notes, format_notes, relay_notes

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = (publish.SCORES, publish.REPORT, traced.SIMULATED)
_LISTS = (publish.TABLE, traced.INDEX, traced.FRONTS)
# What these say of a glacier, if anything, is in its task, so a change spares the others.
_IN_TASKS = ("glaciers", "termini", "flowlines", "end_year", *loss.KEYS)


def conduct(
    config: TraceConfig,
    folder: Path,
    *,
    simulate: bool,
    report: bool,
    workers: int | None,
    progress: bool,
) -> pd.DataFrame:
    with relay_notes() as notes:
        maps, tasks = _planned(config)
        with error_context(config.place):
            basins = loss.read_basins(config, [task.id for task in tasks]) if simulate else None
        outcomes, reused = _worked(maps, tasks, folder, simulate, workers, progress)
        tell(outcomes)

    _write_lists(folder, list(zip(tasks, outcomes, strict=True)), simulate)
    if simulate:
        places = np.array([outcome.place for outcome in outcomes])
        overview = maps.overview(places) if report else None
        about = {"title": config.name, "config": config.as_yaml(), "inputs": format_notes(notes)}
        table = publish.publish(
            outcomes, folder, basins, report=report, overview=overview, workers=workers, **about
        )
    else:
        table = publish.write_glaciers(outcomes, folder)
        for name in _RESULTS:  # Those of an earlier hindcast would contradict the new table.
            (folder / name).unlink(missing_ok=True)
    years = [front.year for outcome in outcomes for front in outcome.fronts]
    table.attrs |= {"reused": reused, "front_years": (min(years), max(years)) if years else ()}
    table.attrs["inputs"] = format_notes(notes)
    return table


def traced_only(
    config: TraceConfig, folder: Path, workers: int | None, progress: bool
) -> tuple[Maps, list[tuple[Task, Outcome]]]:
    """Each glacier as it would start, for a look at it. The folder is for scratch."""
    maps, tasks = _planned(config)
    (folder / traced.MEMORY).mkdir()
    done = _finished(_jobs(maps, tasks, folder, False), workers, progress)
    return maps, [(task, done[task.id]) for task in tasks]


def _planned(config: TraceConfig) -> tuple[Maps, list[Task]]:
    with error_context(config.place), fold_notes():
        return planned(config)


def _finished(jobs: list[Job], workers: int | None, progress: bool) -> dict[str, Outcome]:
    if jobs and can_fork():
        _load_libraries()
    with closing(completed(finish, jobs, crashed, workers)) as fresh:
        return {each.id: each for each in progress_bar(fresh, "glacier", progress, len(jobs))}


def _load_libraries() -> None:
    """Once here, rather than in each worker of each stage. numba loads most at its first call."""
    import_module("scipy.ndimage")
    Raster(np.arange(2.0), np.arange(2.0), np.eye(2)).sample(0, 0)


def _worked(
    maps: Maps, tasks: list[Task], folder: Path, simulate: bool, workers: int | None, progress: bool
) -> tuple[list[Outcome], int]:
    """Every outcome, and how many of them were already in the folder."""
    jobs = _jobs(maps, tasks, folder, simulate)
    _require_room(maps.config, folder, jobs)
    kept = {job.task.id: recall(job.files.memory, job.key, job.files.outputs) for job in jobs}
    done = {each: outcome for each, outcome in kept.items() if outcome}
    reused, waiting = len(done), [job for job in jobs if job.task.id not in done]
    if waiting:  # The glaciers of two runs must not pass for those of one.
        (folder / traced.INDEX).unlink(missing_ok=True)
    done |= _finished(waiting, workers, progress)
    with capture_notes():  # The files that are read again are our own.
        stale = recounts([(job, done[job.task.id]) for job in jobs])
        if stale:
            (folder / traced.INDEX).unlink(missing_ok=True)
        with closing(helped(recounted, stale, workers)) as shared:
            done |= {each.id: each for each in progress_bar(shared, "share", progress, len(stale))}
    return [done[task.id] for task in tasks], reused


def _jobs(maps: Maps, tasks: list[Task], folder: Path, simulate: bool) -> list[Job]:
    skipped = _IN_TASKS if maps.mass_balance else (*_IN_TASKS, "mass_balance")
    keys = {key: value for key, value in maps.config if key not in skipped}
    named = [value.inputs() for value in keys.values() if isinstance(value, FileSpec)]
    years = maps.mass_balance.years if maps.mass_balance else None
    stated = [
        (s.sea, s.as_drawn) if s else None for s in (maps.config.termini, maps.config.flowlines)
    ]
    shared = fingerprint(keys, named, years, simulate, stated, maps.config.mass_balance is None)
    return [
        Job(maps, task, traced.GlacierFiles(folder, task.stem), simulate, fingerprint(shared, task))
        for task in tasks
    ]


def _require_room(config: TraceConfig, folder: Path, jobs: list[Job]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder for the results")
    inputs = config.inputs()
    own = [path for job in jobs for path in job.files.outputs]
    for path in (*(folder / name for name in (*_LISTS, *_RESULTS)), *own):
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path}: is an input, and would be replaced; name another folder")
    require_writable(folder / publish.TABLE)
    if not (folder / traced.MEMORY).is_dir():
        for path in (*(folder / name for name in (*_LISTS, *_RESULTS)), *own):
            if path.exists():
                raise InputError(f"{path}: would be replaced; move it, or name another folder")
    (folder / traced.MEMORY).mkdir(parents=True, exist_ok=True)


def _write_lists(folder: Path, glaciers: list[tuple[Task, Outcome]], simulate: bool) -> None:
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
