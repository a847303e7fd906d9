"""One member as the files of a single run."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from sermeq._base.errors import InputError
from sermeq._ensemble.members import Case, Draws
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.network import Network
from sermeq._hindcast.traced import FORMAT_VERSION, GlacierFiles, write_run_config, write_series
from sermeq._io.export import write_csv
from sermeq._io.files import draft_for, replace_files, require_writable
from sermeq._run.state import write_state


def write_member(case: Case, draws: Draws, number: int, files: GlacierFiles) -> None:
    """Write all the member's files or none, since any that exists would stop a second try."""
    require_writable(files.config)
    with draft_for(files.config) as folder:
        paths = [files.table.with_suffix(".nc"), *files.outputs]
        for path in filter(Path.exists, paths):
            raise InputError(f"{path}: exists; move it, or name another folder")
        folder.mkdir()
        _write_files(case, draws, number, GlacierFiles(folder, files.stem))
        replace_files({path: folder / path.name for path in paths})


def _write_files(case: Case, draws: Draws, number: int, files: GlacierFiles) -> None:
    own = {key: values[number : number + 1] for key, values in draws.items()}
    member = case.members(own, range(number, number + 1))
    values = {key: float(each[0]) for key, each in case.values(own).items()}
    network = case.network_with_bed(None if member.bed is None else member.bed[0])
    physics: dict[str, Any] = {
        k: np.ravel(v)[0].item() for k, v in asdict(member.parameters).items()
    }
    clock, state = case.clock, files.table.with_suffix(".nc")

    _write_table(network, files.table)
    keys: dict[str, Any] = {"flowlines": files.table, "max_spacing": _max_spacing(network)}
    keys |= {"crs": network.crs} if network.crs else {}
    if case.is_restart:  # Only a state can say where the tributaries' fronts are.
        forcing = Forcing(*(Series(s.edges, s.values.ravel()) for s in member.forcing))
        parameters = replace(case.parameters, **physics)
        fronts = member.positions[0], case.farthest
        glacier = Glacier(network, parameters, forcing, clock, *fronts)
        glacier.resume_thinning(case.lagged_ice)
        write_state(glacier, state)
        keys["restart"] = state
    else:
        keys |= {"terminus": float(member.positions[0, 0]), **_physical_keys(physics)}
        keys |= _forcing_keys(case, values, files)
    keys |= {"start_year": clock.start_year, "end_year": clock.start_year + clock.end}
    write_run_config(keys | {"time_step": clock.step}, files.config)


def _max_spacing(network: Network) -> int:
    """A `max_spacing` at which the table is read without adding nodes."""
    return math.ceil(max(float(np.diff(line.distance).max()) for line in network.lines)) + 1


def _write_table(network: Network, path: Path) -> None:
    branch = [line.name for line in network.lines for _ in line.bed]
    write_csv(path, {"branch": branch} | network.columns, FORMAT_VERSION)


def _physical_keys(parameters: dict[str, Any]) -> dict[str, Any]:
    keys = {k: v for k, v in parameters.items() if isinstance(v, str) or not math.isnan(v)}
    if "rate_factor" in keys:
        del keys["ice_temperature"]
    if keys["friction_coefficient"]:
        keys["bed_law"] = "mohr_coulomb"
    else:
        del keys["friction_coefficient"]
    return keys


def _forcing_keys(case: Case, values: dict[str, float], files: GlacierFiles) -> dict[str, Any]:
    """The config keys for the forcings that differ from the defaults.

    A mass balance of zero is left out, so that the flowline table's stays in force.
    """
    keys: dict[str, Any] = {}
    for key, series, default in zip(Forcing._fields, case.forcing, Forcing(), strict=True):
        if key in values:
            keys[key] = values[key]
        elif np.isfinite(series.edges).all():
            write_series(series, key, files.series(key))
            keys[key] = files.series(key)
        elif not np.array_equal(series.values, default.values, equal_nan=True):
            keys[key] = float(series.values[0])
    for key, shared in (("mass_balance_offset", case.offset), ("mass_balance_trend", case.trend)):
        if shift := shared + values.get(key, 0.0):
            keys[key] = shift
    return keys
