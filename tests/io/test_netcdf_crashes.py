"""No use of netCDF files crashes Python. Each case runs in a process of its own."""

import shutil
import subprocess
import sys

import netCDF4
import pytest

from helpers import ROOT

pytestmark = pytest.mark.slow

START = """
import faulthandler, glob, pickle, warnings
from concurrent.futures import ThreadPoolExecutor
import numpy as np, xarray as xr, sermeq
from sermeq._ensemble import results as ensemble_results

faulthandler.dump_traceback_later(300, exit=True)
warnings.simplefilter("ignore")
ensemble_results._SMALL = 0  # so that an ensemble is read lazily, as a large one is
open("fjord.csv", "w").write("x,y,bed,width\\n0,0,-400,3000\\n40000,0,-400,3000\\n")
RUN = {"flowlines": {"file": "fjord.csv", "sea": "end"}, "terminus": 30e3, "closure": "no_inflow"}
GRID = {"shape": [11, 81], "spacing": 500, "origin": [-2500, 0]}
DRAWS = {"members": 2, "crs": "EPSG:3413", "yield_strength": {"uniform": [1e5, 2e5]}}

def write(n):
    sermeq.run(RUN, f"run{n}.nc")
    sermeq.ensemble(RUN | DRAWS, f"ensemble{n}.nc", workers=1)
    model = sermeq.BmiSermeq()
    model.initialize(RUN)
    model.save_state(f"state{n}.nc")

def read(n):
    sermeq.BmiSermeq().initialize(f"state{n}.nc")
    masks = sermeq.mask(f"run{n}.nc", GRID, f"mask{n}.nc")
    assert 0 < masks.sftgif[-1].mean() < 1
    sermeq.mask(f"ensemble{n}.nc", f"mask{n}.nc", f"pism{n}.nc", host="pism", member=0)
    assert pickle.loads(pickle.dumps(masks)).identical(masks)
"""
HELD_OPEN = """
write(0), read(0)
held = [xr.open_dataset(path) for path in glob.glob("*.nc")]
for _ in range(3):
    read(0)
    for path in glob.glob("*.nc"):
        xr.load_dataset(path)
write(0), read(0)
for dataset in held:
    dataset.load()
"""
OLD_FILES_HELD_OPEN = """
from sermeq._io.netcdf import open_dataset, open_netcdf

held = {path: xr.open_dataset(path) for path in glob.glob("*.nc")}
for path in [*held] * 3:
    content = held[path].attrs["sermeq_content"]
    if "results" in content and "inversion" not in content:
        sermeq.plot(path)
    elif content == "a saved state":
        sermeq.BmiSermeq().initialize(path)
    with open_netcdf(path):
        pass
    with open_dataset(path) as ours:
        assert ours.load().identical(held[path].compute()), path
"""
THREADS = """
def work(n):
    write(n)
    for _ in range(3):
        read(n)
        assert lazy.terminus_position.values.max() == 30e3

write("")
lazy = xr.open_dataset("run.nc", cache=False)  # The user's own reads take only xarray's lock.
with ThreadPoolExecutor(4) as pool:
    list(pool.map(work, range(8)))
"""


def assert_survives(program, folder):
    command = [sys.executable, "-X", "faulthandler", "-c", START + program]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert ended.returncode == 0, ended.stderr


def test_files_are_read_and_replaced_while_the_user_has_them_open(tmp_path):
    assert_survives(HELD_OPEN, tmp_path)
    for path in tmp_path.glob("*.nc"):
        with netCDF4.Dataset(path) as file:
            assert not [name for name, each in file.variables.items() if each.dtype is str]


def test_older_files_are_read_while_the_user_has_them_open(tmp_path):
    stored = list(ROOT.glob("tests/format_*/**/*.nc"))
    assert len(stored) > 2
    for number, path in enumerate(stored):
        shutil.copy(path, tmp_path / f"{number}.nc")
    assert_survives(OLD_FILES_HELD_OPEN, tmp_path)


def test_threads_read_and_write_at_once(tmp_path):
    assert_survives(THREADS, tmp_path)
