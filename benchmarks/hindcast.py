"""The speed of a hindcast: python benchmarks/hindcast.py"""

import json
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import report, seconds

import sermeq
from sermeq._io.data_folder import FOLDER_ENV

ROOT = Path(__file__).parents[1]
COPIES = 100
WIDTH = 10e3  # m, of the strip of map that holds one made glacier


def greenland(folder):
    """The command as a user types it, from the start of Python, with the kernels compiled."""

    def command(*options, afresh=True):
        if afresh:
            shutil.rmtree(folder, ignore_errors=True)
        words = ["hindcast", ROOT / "examples/greenland.yaml", "-q", "-o", folder, *options]
        subprocess.run([sys.executable, "-m", "sermeq", *words], check=True)

    command("--set", "glaciers=3")
    jobs = partial(command, "-j1"), partial(command, "-j2"), partial(command, "-j2", afresh=False)
    alone, whole, rerun = seconds(*jobs, rounds=4)
    report("the 155 and their report, in one process / in two", alone, whole, at_least=1.5)
    report("a rerun with all finished / the first run", rerun, whole)


def scaling(folder):
    """Copies of one made glacier side by side, so that each is the same work."""
    made = runpy.run_path(str(ROOT / "examples/made_fjord.py"))
    config, fronts, maps = made["make"](folder), made["fronts"](), made["maps"]()
    own = [each for each in fronts["features"] if each["properties"]["GlacierID"] == 2]
    middle = made["ORIGIN"].imag + made["FJORDS"][2].axis
    valley = maps.sel(y=maps.y[(middle - WIDTH / 2 <= maps.y) & (maps.y < middle + WIDTH / 2)])
    valley = valley.sortby("y")

    coast = valley.isel(y=np.tile(np.arange(valley.y.size), COPIES))
    y = (valley.y.values + WIDTH * np.arange(COPIES)[:, None]).ravel()
    coast.assign_coords(y=("y", y, valley.y.attrs)).to_netcdf(path := folder / "coast.nc")
    keys = dict.fromkeys(("topography", "velocity", "mass_balance"), path)

    def moved(front, number):
        line = np.add(front["geometry"]["coordinates"], [0, number * WIDTH]).tolist()
        about = front["properties"] | {"GlacierID": number}
        return front | {
            "properties": about,
            "geometry": {"type": "LineString", "coordinates": line},
        }

    def copies(count):
        features = [
            moved(each, number) for number in range(0, COPIES, COPIES // count) for each in own
        ]
        (termini := folder / f"{count}.geojson").write_text(
            json.dumps(fronts | {"features": features})
        )

        def run():
            table = sermeq.hindcast(config, overrides=keys | {"termini": termini}, workers=1)
            assert (table.status == "simulated").sum() == count

        return run

    copies(1)()
    times = seconds(copies(COPIES), copies(COPIES // 10), rounds=3)
    report("time for ten times the glaciers", *times, at_most=12)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        scaling(Path(scratch, "made"))
        if Path(os.environ.get(FOLDER_ENV, ROOT.parent / "shared/data")).is_dir():
            greenland(Path(scratch, "greenland"))
        else:
            print(f"The 155 glaciers need ../shared/data beside the checkout, or {FOLDER_ENV}.")
