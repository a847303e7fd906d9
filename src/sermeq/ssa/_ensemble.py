"""A historical ensemble, from its config to its file."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sermeq._base.errors import InputError, describe_error, error_context
from sermeq._ensemble.distributions import draw_latin_hypercube
from sermeq._io.files import PathLike, locks_output
from sermeq._io.netcdf import require_replaceable, write_netcdf
from sermeq._io.settings import Source
from sermeq._jobs.checkpoints import Arrays, ChunkStore, fingerprint
from sermeq._jobs.resources import require_memory
from sermeq._jobs.runner import Job, run_jobs
from sermeq._jobs.threads import thread_pool
from sermeq.ssa._ensemble_config import HistoricalConfig
from sermeq.ssa._ensemble_file import ensemble_dataset
from sermeq.ssa._ensemble_inputs import read_historical_inputs
from sermeq.ssa._maps import build_outlet
from sermeq.ssa._numerics.flow import ConvergenceError
from sermeq.ssa._numerics.history import HistoricalInputs, run_historical, start_model
from sermeq.ssa._numerics.inversion import fit_friction
from sermeq.ssa._numerics.laws import RegularisedCoulomb, Weertman
from sermeq.ssa._numerics.mesh import one_thread
from sermeq.ssa._outlet import Outlet


@locks_output
def ensemble(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Run members of each kind under observed fronts, and score them against observed maps.

    A member that fails has NaN for its results and the reason in `failure`. The others go on.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: The netCDF file to write. With one, an interrupted ensemble resumes.
        overrides: Keys that take the place of the config's. None removes one.
        progress: Whether to show a progress bar.
        workers: How many threads to use. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers take the place of the threads.
    """
    settings, store = HistoricalConfig.read(config, overrides), None
    if output is not None:
        require_replaceable(Path(output), settings.inputs())
        store = ChunkStore.beside(output)
    outlet = build_outlet(settings.member({}))
    with error_context(settings.place):
        inputs, observed = read_historical_inputs(settings, outlet)
        maps = 1 + sum(each.years.size for each in observed.values())
        size = outlet.thickness.nbytes * maps * settings.members * (len(settings.kinds) + 4)
        require_memory(size, "lower members, or raise spacing")
    draws = draw_latin_hypercube(settings.distributions, settings.members, settings.seed)
    shared = fingerprint(settings.as_yaml(), settings.inputs())

    def member_job(index: int) -> Job[Arrays]:
        member = settings.member({key: float(values[index]) for key, values in draws.items()})
        checkpoint = store.checkpoint(shared, index) if store else None
        return Job(partial(_run_member, member, outlet, inputs), checkpoint)

    jobs, pool = map(member_job, range(settings.members)), thread_pool(workers, scheduler)
    with one_thread():  # Otherwise a thread that finished a solve would lift the others' limit.
        members = [
            {"failure": np.array(job.failure)} if job.failure else job.result
            for job in run_jobs(jobs, pool, progress, "member", settings.members)
        ]
    dataset = ensemble_dataset(settings, outlet, inputs, observed, draws, members)
    ran = (dataset.failure == "").any()
    if output is not None and ran:
        write_netcdf(dataset, output)
    if store:
        store.clear()
    if not ran:
        raise InputError(f"{settings.place}: every member failed: {dataset.failure.item(0)}")
    return dataset


def _run_member(member: HistoricalConfig, outlet: Outlet, inputs: HistoricalInputs) -> Arrays:
    """Invert for one member's friction, and run each kind of friction from that inversion."""
    offset, ice = member.mass_balance_offset, member.ice()
    law = RegularisedCoulomb(member.friction_exponent, member.threshold_speed)
    inversion = fit_friction(
        outlet.domain,
        outlet.thickness,
        outlet.velocity,
        law=Weertman(law.exponent),
        ice=ice,
        mass_balance=outlet.mass_balance + offset,
        thickness_change=outlet.thickness_change,
        smoothness_weight=member.smoothness_weight,
        divergence_weight=member.divergence_weight,
        max_iterations=int(member.max_iterations),
    )
    arrays = {"converged": np.array(inversion.converged)}
    for kind in member.kinds:
        try:
            history = run_historical(inputs, start_model(inputs, kind, inversion, law, ice), offset)
        except (ConvergenceError, InputError) as error:
            history = {"failure": np.array(describe_error(error))}
        arrays |= {f"{kind} {name}": values for name, values in history.items()}
    return arrays
