"""`ensemble` and `member`. They import lazily, so that `import sermeq` stays light."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sermeq._base.defaults import CHUNK_SIZE
from sermeq._base.errors import InputError, error_context, suggest_spelling
from sermeq._base.glacier_names import require_glacier
from sermeq._base.numerals import as_text
from sermeq._io.files import PathLike, locks_output, scratch_folder
from sermeq._io.notes import format_notes, relay_notes
from sermeq._io.settings import Source

if TYPE_CHECKING:
    import xarray as xr


@locks_output
def ensemble(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    chunk_size: int = CHUNK_SIZE,
) -> xr.Dataset:
    """Run one network, or a traced folder, over draws of its uncertain inputs.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: A netCDF file to write the results to. A run that was interrupted resumes from the
            chunks that it left beside this file.
        overrides: Keys that take the place of the config's. None removes one.
        progress: Whether a long run shows a progress bar.
        workers: How many threads to use. The default is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then run the chunks.
        chunk_size: How many members are run, and kept, together. It does not change the results.

    Returns:
        The fronts, volumes and sea-level contributions by member or by quantile, and the draws.
        A glacier that fails gives a warning, and has its reason in `failure`. Bed errors that put
        fronts on land give one too, which the attribute `comment` keeps.

    Raises:
        InputError: The config, or a file that it names, is wrong, or the request is too large.

    Example:
        >>> config = sermeq.examples("demo") / "helheim_ensemble.yaml"
        >>> results = sermeq.ensemble(config, overrides={"members": 8, "end_year": 2010})
        >>> results.sizes["member"]
        8
    """
    from sermeq._ensemble.config import EnsembleConfig
    from sermeq._ensemble.distributions import MAX_MEMBERS, whole_number
    from sermeq._ensemble.experiment import require_resources, run_ensemble
    from sermeq._ensemble.plan import EnsemblePlan
    from sermeq._ensemble.results import on_land_warning, open_ensemble
    from sermeq._io.netcdf import require_replaceable
    from sermeq._jobs.checkpoints import ChunkStore
    from sermeq._jobs.threads import thread_count, thread_pool

    settings, threads = EnsembleConfig.read(config, overrides), thread_count(workers)
    with error_context("chunk_size"):
        chunk_size = whole_number(chunk_size, 1, MAX_MEMBERS)
    if output is not None:
        require_replaceable(Path(output), settings.inputs())
    store = None if output is None else ChunkStore.beside(output)
    with error_context(settings.place), relay_notes() as notes:
        plan = EnsemblePlan(settings)
        require_resources(plan, store, chunk_size, threads)
    with scratch_folder() if output is None else nullcontext() as scratch:
        path, pool = Path(output or f"{scratch}/ensemble.nc"), thread_pool(workers, scheduler)
        run_ensemble(plan, path, chunk_size, store, pool, progress, format_notes(notes))
        results = open_ensemble(path, whole=output is None)
    if warning := on_land_warning(results):
        warnings.warn(warning, stacklevel=2)
    failed = failure_reasons(results)
    if failed:
        listed = "; ".join(f"{each}: {reason}" for each, reason in list(failed.items())[:3])
        text = f"{len(failed)} left out of the totals, as `failure` says. {listed}"
        warnings.warn(text, stacklevel=2)
    elif store:
        store.clear()
    return results


def failure_reasons(results: xr.Dataset) -> dict[str, str]:
    """The reason for each failed glacier, by id."""
    if "failure" not in results:
        return {}
    pairs = zip(results.glacier.values, results.failure.values, strict=True)
    return {str(each): str(reason) for each, reason in pairs if reason}


def member(
    config: Source,
    number: int,
    output: PathLike,
    *,
    glacier: str | int | None = None,
    scenario: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Path:
    """Write one member of an ensemble as a run's config, with a table of that member's bed.

    Args:
        config: The ensemble's YAML file, or a dict of the same keys.
        number: The member, counted from 0.
        output: A folder to write in. No file in it is replaced.
        glacier: Its id or name, if the ensemble has several.
        scenario: Its name, if the ensemble has several.
        overrides: Keys that take the place of the config's. None removes one.

    Returns:
        The path of the config, which `run` and `BmiSermeq` read.

    Raises:
        InputError: The config is wrong, or has no such member, glacier or scenario.
    """
    from sermeq._ensemble.config import EnsembleConfig
    from sermeq._ensemble.distributions import whole_number
    from sermeq._ensemble.experiment import draw_members
    from sermeq._ensemble.member_files import write_member
    from sermeq._ensemble.plan import EnsemblePlan
    from sermeq._hindcast.traced import GlacierFiles, file_stems

    settings = EnsembleConfig.read(config, overrides)
    with error_context("member"):
        number = whole_number(number, 0, settings.members - 1)
    with error_context(settings.place):
        plan = EnsemblePlan(settings)
        outlets = {outlet.id: outlet for outlet in plan.outlets}
        if glacier is not None and settings.folder:
            with error_context("glacier"):
                glacier = require_glacier(glacier, {key: outlets[key].known_as for key in outlets})
        outlet = outlets[choose_one("glacier", glacier, outlets)]
        name = choose_one("scenario", scenario, plan.scenarios)
        case = plan.case(outlet, name)
    [stem] = file_stems(["_".join(filter(None, [outlet.id, name, f"member_{number}"]))])
    files = GlacierFiles(Path(output), stem)
    write_member(case, draw_members(settings), number, files)
    return files.config


def choose_one(what: str, wanted: object, known: Collection[str]) -> str:
    """The glacier or scenario that the user asked for, or the only one that there is."""
    if wanted is None and len(known) == 1:
        return next(iter(known))
    if not any(known):
        raise InputError(f"{what}: the ensemble has none to choose from; leave it out")
    if as_text(wanted) not in known:
        cause = "is needed" if wanted is None else f"'{wanted!s:.40}' is not in the ensemble"
        raise InputError(f"{what}: {cause}; {suggest_spelling(str(wanted), known)}")
    return str(wanted)
