"""Masks in the real PISM and CISM. Each test needs its model on PATH.

The ice is a still slab, so only the mask moves its front.
"""

import os
import shlex
import shutil
import subprocess

import cftime
import netCDF4
import numpy as np
import pytest

import sermeq

from helpers.fjords import TERMINUS, WIDTH, run_fjord, write_model
from helpers.scripts import MPI

pytestmark = pytest.mark.slow

SPACING, THICKNESS = 500, 600.0
X, Y = np.arange(20_250, 40_000, SPACING), np.arange(-3000, 3001, SPACING)
SLAB = {"thk": (THICKNESS * (X < TERMINUS), "m"), "topg": (-400, "m")}
STILL = "-stress_balance none -energy none -surface given -o_size small -verbose 1"

CISM = f"""
[grid]
upn = 3
ewn = {X.size}
nsn = {Y.size}
dew = {SPACING}
dns = {SPACING}
[time]
tstart = 2006.
tend = 2014.25
dt = 0.25
[options]
dycore = 2
flow_law = 0
temperature = 0
evolution = 3
marine_margin = 0
[ho_options]
which_ho_approx = -1
which_ho_babc = 4
force_retreat = 1
[parameters]
default_flwa = 1e-30
[CF input]
name = slab.nc
[CF forcing]
name = masks.nc
[CF output]
variables = thk
frequency = 0.25
name = out.nc
"""


def call(program, words, folder):
    if not shutil.which(program):
        pytest.skip(f"needs {program} on PATH")
    command = [program, *shlex.split(words)]
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | MPI,
        capture_output=True,
        errors="replace",
        timeout=300,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


def assert_follows(run, years, thickness, tolerance):
    """A mask holds from its New Year, and shows in the step that follows."""
    assert len(years) == 33
    fronts = np.interp(np.ceil(years - 1e-3) - 1, run.year, run.terminus_position[:, 0])
    assert fronts[0] - fronts[-1] > 5 * SPACING
    middle = thickness[:, Y.size // 2].sum(axis=1) / THICKNESS * SPACING + X[0] - SPACING / 2
    np.testing.assert_allclose(middle, fronts, atol=SPACING)
    lost = (thickness[0] - thickness).sum(axis=(1, 2)) / THICKNESS * SPACING**2
    np.testing.assert_allclose(lost, (fronts[0] - fronts) * WIDTH, atol=tolerance * SPACING**2)
    changes = years[1:][np.diff(lost) > 0.1 * SPACING**2]
    np.testing.assert_allclose(changes, np.arange(2007.25, 2015), atol=0.01)


@pytest.mark.parametrize(
    "clock",
    ["", "-calendar standard -time.reference_date 1980-1-1", "-calendar 360_day"],
    ids=["default", "standard", "360_day"],
)
def test_pism_s_front_is_at_the_run_s_place_on_its_date(tmp_path, clock):
    climate = {"climatic_mass_balance": (0, "kg m-2 s-1"), "ice_surface_temp": (260, "kelvin")}
    write_model(tmp_path / "slab.nc", X, Y, SLAB | climate)
    start = f"-i slab.nc -bootstrap -Mz 3 -Lz 1000 -ys 2005-12-1 -ye 2006-1-1 {clock} -o state.nc"
    call("pism", f"{start} {STILL}", tmp_path)
    run = run_fjord(tmp_path)
    sermeq.mask(run, tmp_path / "state.nc", tmp_path / "masks.nc", host="pism").close()

    dates = [f"{2006 + n // 4}-{1 + n % 4 * 3}-1" for n in range(34)]
    output = f"-spatial_file out.nc -spatial_vars thk -spatial_times {','.join(dates)} -o end.nc"
    forced = f"-i state.nc -ye {dates[-1]} -front_retreat_file masks.nc"
    call("pism", f"{forced} {output} {STILL}", tmp_path)
    with netCDF4.Dataset(tmp_path / "out.nc") as out:
        ends = cftime.num2date(out["time_bounds"][:, 1], out["time"].units, out["time"].calendar)
        years = np.array([end.year + (end.month - 1) / 12 for end in ends])
        assert_follows(run, years, out["thk"][:].filled(), tolerance=1)


def test_cism_s_front_is_at_the_run_s_place_on_its_date(tmp_path):
    write_model(tmp_path / "slab.nc", X, Y, SLAB, ("y1", "x1"), time=(0.0, {}))
    (tmp_path / "cism.config").write_text(CISM)
    run = run_fjord(tmp_path)
    sermeq.mask(run, tmp_path / "slab.nc", tmp_path / "masks.nc", host="cism").close()
    call("cism_driver", "cism.config", tmp_path)
    with netCDF4.Dataset(tmp_path / "out.nc") as out:
        assert_follows(run, out["time"][1:].filled(), out["thk"][1:].filled(), tolerance=0.05)


def test_pism_keeps_a_user_s_extent_and_its_dry_land(tmp_path):
    """The slab's last rows stand on land, and it reaches 2 km past the first front."""
    land, allowed = Y[:, None] > 600, Y[:, None] > -2600
    fields = {"thk": (THICKNESS * (X < TERMINUS + 2e3), "m"), "topg": (450 * land - 400, "m")}
    climate = {"climatic_mass_balance": (0, "kg m-2 s-1"), "ice_surface_temp": (260, "kelvin")}
    slab = write_model(tmp_path / "slab.nc", X, Y, fields | climate)
    own = write_model(tmp_path / "own.nc", X, Y, {"land_ice_area_fraction_retreat": (allowed, "1")})
    with pytest.warns(UserWarning, match="if PISM counts otherwise"):
        masks = sermeq.mask(run_fjord(tmp_path), slab, tmp_path / "m.nc", host="pism", extent=own)
    masks.close()
    start = "-i slab.nc -bootstrap -grid.registration center -Mz 3 -Lz 1000 -ys 2006-1-1 -y 0.5"
    call("pism", f"{start} -front_retreat_file m.nc -o end.nc {STILL}", tmp_path)
    with netCDF4.Dataset(tmp_path / "end.nc") as end:
        lost = fields["thk"][0] - end["thk"][-1].filled()
    assert not lost[land[:, 0]].any()
    assert (lost[0] == fields["thk"][0]).all()
    assert lost[1:].sum() * SPACING**2 * 920 / 1e12 == pytest.approx(masks.initial_loss_gt)
