"""Greenland's outlets beneath a 5 km grid, against the same glaciers run singly.

    python benchmarks/outlets.py [FOLDER]

FOLDER is what `sermeq trace examples/greenland_outlets.yaml` wrote; without it, that is run first.
"""

import resource
import sys
import warnings
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import megabytes, report, seconds

import sermeq
from sermeq._hindcast.traced import read_traced
from sermeq._run.config import RunConfig

EXAMPLES = Path(__file__).parents[1] / "examples"
KEYS = {"start_year": 2015, "end_year": 2100, "thinning": "lagged"}
LOSSES = ("glacier_ice__retreat_loss_rate", "glacier_ice__thinning_loss_rate")


def start_together(folder, spacing=5e3, **keys):
    shape = [int(2800e3 / spacing), int(1520e3 / spacing)]
    grid = {"shape": shape, "spacing": spacing, "origin": [-3400e3, -650e3], "crs": "EPSG:3413"}
    model = sermeq.BmiOutlets()
    model.initialize({"flowlines": folder, "grid": grid} | KEYS | keys)
    return model


def start_singly(folder, **keys):
    models = []
    for run in read_traced(folder):
        models.append(sermeq.BmiSermeq())
        models[-1].initialize(RunConfig.read(run.config, KEYS | keys).stated())
    return models


def coupled_year(model):
    """A year in which the host sets every input anew, and takes both losses."""
    cells, outlets, years = model.get_grid_size(0), len(model.outlet_ids), count(1)
    random, taken = np.random.default_rng(0), np.empty(model.get_grid_size(0))
    in_sea = np.where(random.random(cells) < 0.5, 1.0, np.nan)
    thickness = random.choice([0.0, 300.0, 1500.0], cells)

    def year():
        change = 1e-3 * next(years)
        model.set_value("glacier_top_surface__mass_balance_rate", np.full(cells, -0.5 - change))
        model.set_value("sea_water__thermal_forcing", (3 + change) * in_sea)
        model.set_value("glacier_bed_surface__elevation_change", np.full(cells, change))
        model.set_value("sea_water_surface__elevation", np.full(cells, change))
        model.set_value("glacier_ice__thickness", thickness)
        model.set_value(
            "glacier_outlet_terminus__runoff_volume_rate", np.full(outlets, 1e8 + change)
        )
        model.update_until(model.get_current_time() + 1)
        for name in LOSSES:
            model.get_value(name, taken)

    return year


def single_year(models):
    for model in models:
        model.update_until(model.get_current_time() + 1)


def main(folder):
    ids = [run.id for run in read_traced(folder)]
    whole = coupled_year(start_together(folder))
    for _ in range(3):
        whole()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    report(f"peak memory, {len(ids)} outlets / 1 GB", peak, 1e9, at_most=1, unit=megabytes)

    starts = seconds(partial(start_together, folder), partial(start_singly, folder), rounds=2)
    report("starting together / singly", *starts, at_most=1.5)
    for step in (0.25, 1):
        together = coupled_year(start_together(folder, time_step=step))
        singles = start_singly(folder, time_step=step, thermal_forcing=3, runoff=1e8)
        years = seconds(together, partial(single_year, singles))
        report(f"a year with its exchange / single updates, steps of {step}", *years, at_most=3)

    fewer = coupled_year(start_together(folder, glaciers=ids[::4]))
    report("a year, four times the outlets", *seconds(whole, fewer), at_most=4.4)
    finer = coupled_year(start_together(folder, 2.5e3))
    report("a year, four times the cells", *seconds(finer, whole), at_most=4.4)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            main(Path(sys.argv[1]))
        else:
            sermeq.trace(EXAMPLES / "greenland_outlets.yaml", scratch)
            main(Path(scratch))
