"""The speed of one glacier: python benchmarks/flowline.py"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pandas as pd
from measure import megabytes, peak_bytes, report, seconds

import sermeq
from sermeq._flowline.history import record_history
from sermeq._physics.plastic import stress_length
from sermeq._run.config import RunConfig
from sermeq._run.start import build_on_network, initial_state

ROOT = Path(__file__).parents[1]
HELHEIM = ROOT / "bmi_config/helheim.yaml"
OCEAN = "thermal_forcing: 7\nrunoff: 3.1e9"
sys.path.insert(0, str(ROOT / "tests"))

from helpers.independent import Solver  # noqa: E402


@numba.njit
def bare_sweeps(distance, bed, surface, k, count):
    """The profile's recurrence and nothing else, with no call from Python between sweeps."""
    for _ in range(count):
        s = bed[-1] + 800.0
        for i in range(bed.size - 2, -1, -1):
            mean_bed = 0.5 * (bed[i] + bed[i + 1])
            s = mean_bed + np.sqrt((s - mean_bed) ** 2 + 2 * k * abs(distance[i + 1] - distance[i]))
            surface[i] = s


def update_seconds(model, config):
    """The mean over a whole run, so that the front moves over ground that is new to it."""
    model.initialize(config)
    began = time.perf_counter()
    for _ in range(32):
        model.update()
    return (time.perf_counter() - began) / 32


def helheim_config(path, closure, more=""):
    path.write_text(f"flowlines: example:helheim_network.csv\nclosure: {closure}\n{more}")
    return path


def lagged_against_instant(closure, folder, more=""):
    model = sermeq.BmiSermeq()
    configs = [
        helheim_config(folder / f"{thinning}.yaml", closure, f"thinning: {thinning}\n{more}")
        for thinning in ("lagged", "instant")
    ]
    laps = [[update_seconds(model, config) for config in configs] for _ in range(100)]
    report(f"a lagged update() / an instant one, {closure}", *np.min(laps, axis=0), at_most=3)


def update_against_sweep(closure, folder, more=""):
    model, config = sermeq.BmiSermeq(), helheim_config(folder / "helheim.yaml", closure, more)
    updates = [update_seconds(model, config) for _ in range(100)]

    bed = np.array(model.get_value_ptr("glacier_bed_surface__elevation"))
    distance = np.array(model.get_value_ptr("glacier_flowline__distance"))
    sweeps = partial(bare_sweeps, distance, bed, np.empty_like(bed), stress_length(150e3, 920), 100)
    sweep = seconds(sweeps)[0] / 100
    report(f"update() / bare sweep of {bed.size} nodes, {closure}", min(updates), sweep, at_most=5)


def run_against_solve_ivp(closure, folder):
    """Helheim's trunk, with a front and a profile each quarter of a year."""
    years = 1 if closure == "continuity" else 8  # There solve_ivp sweeps a profile at every call.
    rows = pd.read_csv(ROOT / "bmi_config/helheim_network.csv").query("branch == 'trunk'")
    table = folder / "trunk.csv"
    rows[["x", "y", "bed"]].to_csv(table, index=False)
    config = {"flowlines": table, "terminus": 47250, "closure": closure}
    config |= {"mass_balance": -0.3, "terminus_mass_balance": -3, "end_year": 2006 + years}
    run = partial(sermeq.run, config)
    ours = run()

    def solve(tolerance):
        line = ours.distance.values, ours.bed.values
        solver = Solver(*line, -0.3, -3, closure == "continuity", tolerance=tolerance)
        fronts = [47250.0]
        for _ in range(4 * years):
            fronts.append(solver.front(fronts[-1], 0.25))
        return np.array([fronts, [solver.profile(front)[2] / front for front in fronts]])

    def errors(answer):
        """The greatest in the front's position, and in the mean thickness."""
        return np.abs(answer - converged).max(axis=1)

    converged, fronts = solve(1e-9), ours.terminus_position[:, 0]
    allowed = errors(np.array([fronts, ours.volume / fronts]))
    tolerance = next(10.0**-n for n in range(2, 9) if (errors(solve(10.0**-n)) <= allowed).all())
    print(f"errors: front {allowed[0]:.2g} m, thickness {allowed[1]:.2g} m; rtol {tolerance:g}")

    settings = RunConfig.read(config)
    network = initial_state(settings).glacier.network

    def in_memory():
        record_history(build_on_network(network, settings).glacier)

    theirs, alone, whole = seconds(partial(solve, tolerance), in_memory, run, rounds=2)
    report(f"solve_ivp / our run, both from arrays, {closure}", theirs, alone, at_least=100)
    report(f"solve_ivp / sermeq.run, files to xarray, {closure}", theirs, whole)


def scaling(closure):
    def run(**keys):
        return partial(sermeq.run, HELHEIM, overrides={"closure": closure, **keys})

    for what, large, small in (
        ("nodes", run(max_spacing=1.0001), run(max_spacing=10.001)),
        ("steps", run(time_step=0.0005), run(time_step=0.005)),
    ):
        report(
            f"time for ten times the {what}, {closure}",
            *seconds(large, small, rounds=3),
            at_most=12,
        )
        peaks = peak_bytes(large), peak_bytes(small)
        report(f"memory for ten times the {what}, {closure}", *peaks, at_most=12, unit=megabytes)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        update_against_sweep("no_inflow", Path(scratch), OCEAN)
        lagged_against_instant("no_inflow", Path(scratch), OCEAN)
        lagged_against_instant("balance", Path(scratch))
        for closure in ("balance", "continuity"):
            update_against_sweep(closure, Path(scratch))
            scaling(closure)
            run_against_solve_ivp(closure, Path(scratch))
