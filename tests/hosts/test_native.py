"""The C and Fortran sources give what the Python gives."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

from sermeq._cli import main
from sermeq._physics import constants, criterion, ocean, plastic, rheology

from helpers.manual import page

STRICT = ["-O2", "-Wall", "-Wextra", "-pedantic", "-Werror", "-Wconversion", "-ffp-contract=off"]
COMPILERS = {
    "c": ["gcc", "-std=c99", "-Wshadow", *STRICT],
    "cc": ["g++", "-std=c++11", "-Wshadow", *STRICT],
    "f90": ["gfortran", "-std=f2008", "-fimplicit-none", "-fcheck=all", *STRICT, "sermeq.f90"],
}
INPUTS = (
    *("yield_strength", "bed_strength", "friction_coefficient", "ice_temperature"),
    *("ice_density", "water_density", "max_calving_rate", "depth", "bed_slope", "speed"),
    *("mass_balance", "submarine_melt", "runoff_flux", "thermal_forcing"),
    *("vx", "vy", "normal_x", "normal_y"),
)
OUTPUTS = (
    *("rate_factor", "yield_thickness", "retreat_rate", "calving_rate", "ocean_melt"),
    *("default_retreat_rate", "manual", "normal_calving_rate"),
)

# Each program turns rows of INPUTS into rows of OUTPUTS. The manual's lines take the place of @.
C = """@
#include <stdio.h>
int main(void)
{
    FILE *in = fopen("in.bin", "rb"), *out = fopen("out.bin", "wb");
    const sermeq_ice usual = sermeq_default_ice();
    double v[18];
    while (fread(v, sizeof v, 1, in)) {
        const sermeq_ice ice = {v[0], v[1], v[2], sermeq_rate_factor(v[3]), v[4], v[5], v[6]};
        const double row[] = {
            ice.rate_factor,
            sermeq_yield_thickness(&ice, v[7]),
            sermeq_retreat_rate(&ice, v[7], v[8], v[10], v[11]),
            sermeq_calving_rate(&ice, v[7], v[8], v[9], v[10], v[11]),
            sermeq_ocean_melt(v[7], v[12], v[13]),
            sermeq_retreat_rate(&usual, v[7], v[8], v[10], v[11]),
            calving_rate(v[7], v[8], v[9], v[10]),
            sermeq_normal_calving_rate(v[9], v[14], v[15], v[16], v[17]),
        };
        fwrite(row, sizeof row, 1, out);
    }
    return fclose(out);
}
"""
FORTRAN = """module host
contains
@
end module host
program rows
  use host
  use sermeq
  double precision, allocatable :: v(:, :), row(:, :)
  type(sermeq_ice), allocatable :: ice(:)
  integer :: bytes, i, n

  open(10, file="in.bin", access="stream")
  inquire(10, size=bytes)
  n = bytes / (18 * 8)
  allocate(v(0:17, n), row(8, n), ice(n))
  read(10) v
  row(1, :) = sermeq_rate_factor(v(3, :))
  do i = 1, n
    ice(i) = sermeq_ice(v(0, i), v(1, i), v(2, i), row(1, i), v(4, i), v(5, i), v(6, i))
  end do
  row(2, :) = sermeq_yield_thickness(ice, v(7, :))
  row(3, :) = sermeq_retreat_rate(ice, v(7, :), v(8, :), v(10, :), v(11, :))
  row(4, :) = sermeq_calving_rate(ice, v(7, :), v(8, :), v(9, :), v(10, :), v(11, :))
  row(5, :) = sermeq_ocean_melt(v(7, :), v(12, :), v(13, :))
  row(6, :) = sermeq_retreat_rate(sermeq_ice(), v(7, :), v(8, :), v(10, :), v(11, :))
  call calve(v(7:7, :), v(8:8, :), v(9:9, :), v(10:10, :), row(7:7, :))
  row(8, :) = sermeq_normal_calving_rate(v(9, :), v(14, :), v(15, :), v(16, :), v(17, :))
  open(11, file="out.bin", access="stream", status="replace")
  write(11) row
end program rows
"""
DEFAULT = dict.fromkeys(INPUTS, 0.0) | {
    "yield_strength": constants.YIELD_STRENGTH,
    "ice_temperature": constants.ICE_TEMPERATURE,
    "ice_density": constants.ICE_DENSITY,
    "water_density": constants.WATER_DENSITY,
    "max_calving_rate": constants.MAX_CALVING_RATE,
}


@pytest.fixture(scope="module", params=COMPILERS)
def native(request, tmp_path_factory):
    """Builds the program in one language. Returns a function from INPUTS to OUTPUTS."""
    suffix, folder = request.param, tmp_path_factory.mktemp("native")
    compiler = COMPILERS[suffix]
    if not shutil.which(compiler[0]):
        absent = pytest.fail if os.environ.get("SERMEQ_REQUIRE_DATA") else pytest.skip
        absent(f"needs {compiler[0]}")
    assert CliRunner().invoke(main, ["native", str(folder)]).exit_code == 0
    language, program = ("fortran", FORTRAN) if suffix == "f90" else ("c", C)
    manual = re.search(rf"```{language}\n(.*?)```", page("docs/native.md"), re.DOTALL)[1]
    (folder / f"rows.{suffix}").write_text(program.replace("@", manual))
    subprocess.run([*compiler, f"rows.{suffix}", "-o", "rows", "-lm"], cwd=folder, check=True)

    def evaluate(**given):
        columns = np.broadcast_arrays(*(DEFAULT | given).values())
        np.stack(columns, axis=-1).astype(float).tofile(folder / "in.bin")
        subprocess.run([folder / "rows"], cwd=folder, check=True)
        rows = np.fromfile(folder / "out.bin").reshape(-1, len(OUTPUTS))
        return dict(zip(OUTPUTS, rows.T, strict=True))

    return evaluate


def random_fronts(count=5000):
    random = np.random.default_rng(10)

    def between(low, high, zeros=0.0):
        return random.uniform(low, high, count) * (random.random(count) >= zeros)

    return {
        "yield_strength": between(20e3, 500e3),
        "bed_strength": between(10e3, 300e3, zeros=0.3),
        "friction_coefficient": between(0, 0.05, zeros=0.5),
        "ice_temperature": between(-40, 0),
        "ice_density": between(850, 950),
        "water_density": between(1000, 1050),
        "max_calving_rate": between(5e3, 1e5),
        "depth": between(-200, 1500, zeros=0.05),
        "bed_slope": between(-0.5, 0.5, zeros=0.1) * between(0, 1),
        "speed": between(0, 15e3, zeros=0.1),
        "mass_balance": between(-10, 10),
        "submarine_melt": between(0, 1000, zeros=0.5),
        "runoff_flux": between(0, 5000, zeros=0.1),
        "thermal_forcing": between(-2, 10, zeros=0.05),
        "vx": between(-1e4, 1e4, zeros=0.2),
        "vy": between(-1e4, 1e4, zeros=0.2),
        "normal_x": between(-2, 2, zeros=0.2),
        "normal_y": between(-2, 2, zeros=0.2),
    }


def in_python(front):
    """The first five OUTPUTS, and whether the retreat rate is a bound."""
    tau_y, tau_0, mu, temperature, rho_i, rho_w, most, depth, b_x, U, a, u_s, q, forcing = (
        float(front[key]) for key in INPUTS[:-4]
    )
    k, k_0 = (plastic.stress_length(tau, rho_i) for tau in (tau_y, tau_0 or tau_y))
    A, D, r = rheology.rate_factor(temperature), max(depth, 0.0), rho_w / rho_i
    place, ice = (rheology.yield_strain_rate(A, tau_y), a, u_s, D, b_x), (k, k_0, mu, r, most)
    R, bounded = criterion.retreat_rate(*place, *ice)
    c, _ = criterion.calving_rate(U, *place, np.nan, np.nan, *ice)
    return A, plastic.yield_thickness(D, k, r), R, c, ocean.ocean_melt(D, q, forcing), bounded


@pytest.fixture(scope="module")
def expected():
    fronts = random_fronts()
    rows = []
    for values in zip(*fronts.values(), strict=True):
        front = dict(zip(fronts, values, strict=True))
        place = DEFAULT | {key: front[key] for key in ("depth", "bed_slope", "mass_balance")}
        usual = in_python(place | {"submarine_melt": front["submarine_melt"]})[2]
        manual = max(front["speed"] + in_python(place | {"ice_temperature": -5})[2], 0)
        *outputs, bounded = in_python(front)
        normal = criterion.normal_calving_rate(front["speed"], *values[-4:])
        rows.append([*outputs, usual, manual, normal, bounded])
    return dict(zip([*OUTPUTS, "bounded"], np.transpose(rows), strict=True))


def test_the_random_fronts_reach_every_branch(expected):
    fronts = random_fronts()
    cases = {
        "dry": fronts["depth"] <= 0,
        "no bound": expected["bounded"] == 0,
        "advancing": expected["retreat_rate"] < 0,
        "not calving": expected["calving_rate"] == 0,
        "warm ice": fronts["ice_temperature"] > -10,
        "no heading": expected["normal_calving_rate"] == fronts["speed"],
        "facing upstream": fronts["vx"] * fronts["normal_x"] < -fronts["vy"] * fronts["normal_y"],
        "freezing water": fronts["thermal_forcing"] < 0,
    }
    assert [name for name, case in cases.items() if not 50 < case.sum() < 2500] == []


def test_every_function_agrees_with_the_python(native, expected):
    for name, values in native(**random_fronts()).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-12, atol=0, err_msg=name)


def test_published_values(native):
    thickness = native(depth=[0, 100, 500])["yield_thickness"]
    assert thickness == pytest.approx([66.48, 143.66, 560.76], abs=0.005)
    melt = native(depth=400, runoff_flux=1e9 / (400 * 5000), thermal_forcing=4)["ocean_melt"]
    assert melt == pytest.approx(535.6, abs=0.05)


def test_the_rate_along_the_normal_is_that_along_the_flow_times_the_cosine(native):
    found = native(speed=1000, vx=[30, -30, 0, np.nan], vy=[40, 40, 0, 0], normal_x=2)
    np.testing.assert_allclose(found["normal_calving_rate"], [600, 0, 1000, np.nan])


def test_a_bed_that_rises_too_steeply_for_a_bound_gives_the_maximum(native):
    """In 600 m of water, G = k / H - 0.051 b_x, which is zero at b_x = 0.49."""
    found = native(depth=600, bed_slope=0.6, mass_balance=[-5, 50], max_calving_rate=1234)
    assert [*found["retreat_rate"], *found["calving_rate"]] == [1234] * 4


def test_a_nan_is_not_hidden(native):
    found = native(depth=[np.nan, 600], bed_slope=[0, np.nan])
    assert np.isnan([found["retreat_rate"], found["calving_rate"], found["manual"]]).all()


def test_the_command_may_be_repeated_but_spares_an_edited_file(cli, tmp_path):
    assert cli("native", "my sources").exit_code == 0
    assert "cmake -S 'my sources/pism'" in cli("native", "my sources").stdout
    written = [path for path in (tmp_path / "my sources").rglob("*") if path.is_file()]
    assert len(written) == 8
    assert all("format_version: 1" in path.read_text() for path in written)

    header = tmp_path / "my sources/sermeq.h"
    header.write_text("mine")
    assert "sermeq.h: differs from" in cli("native", "my sources").stderr
    assert header.read_text() == "mine"


def test_a_file_in_place_of_the_folder_is_refused(cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert "choose another folder" in cli("native", "taken").stderr
