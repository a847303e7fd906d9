"""The driver, in a real PISM. These tests skip unless `pism` is on PATH."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.image import imread
from scipy.integrate import solve_ivp

from sermeq._cli import main

from helpers import ROOT, narrow_fjords
from helpers.closed_forms import level_retreat, rignot
from helpers.narrow_fjords import NARROW_FJORDS, NarrowFjord
from helpers.scripts import MPI

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("pism"), reason="needs pism on PATH"),
]

START, SPEED, THICKNESS = 20_250.0, 2000.0, 700.0
YEAR = 31_556_925.9747
YEARS = 3 * 365 * 86_400 / YEAR  # three of PISM's calendar
OPTIONS = """
    -i in.nc -bootstrap -Mz 3 -Lz 2000 -y 3 -o_size none -verbose 1 -energy none
    -stress_balance prescribed_sliding -stress_balance.prescribed_sliding.file in.nc
    -surface given -constants.ice.density 920 -constants.sea_water.density 1020
    -geometry.update.use_basal_melt_rate no -grid.registration center -part_grid
    -spatial_file fields.nc -spatial_times 1
    -spatial_vars thk,ice_area_specific_volume,sermeq_calving_rate
    -scalar_file totals.nc -scalar_times 1
"""


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    """Built as the manual says, and with warnings as errors."""
    folder = tmp_path_factory.mktemp("driver")
    assert CliRunner().invoke(main, ["native", str(folder)]).exit_code == 0
    strict = "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"
    subprocess.run(["cmake", "-S", "pism", "-B", "pism/build", strict], cwd=folder, check=True)
    subprocess.run(["cmake", "--build", "pism/build"], cwd=folder, check=True)
    return folder / "pism/build/sermeq_pism"


@pytest.fixture
def pism(driver, tmp_path):
    """Run the driver on a dataset. Returns its yearly fields, or what it says if it `fails`."""

    def run(start, options="", *, ranks=1, fails=False):
        start.to_netcdf(tmp_path / "in.nc")
        launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        done = subprocess.run(
            [*launcher, driver, *f"{OPTIONS} {options}".split()],
            cwd=tmp_path,
            env=os.environ | MPI,
            capture_output=True,
            text=True,
            timeout=300,
        )
        said = done.stdout + done.stderr
        assert (done.returncode != 0) == fails, said
        return said if fails else load(tmp_path / "fields.nc").assign_attrs(said=said)

    return run


def load(path):
    return xr.load_dataset(path, decode_times=False, decode_timedelta=False)


def slab(x, y, cover, bed=-600.0, velocity=(SPEED, 0.0), balance=0.0, thickness=THICKNESS, held=0):
    """PISM's input, for ice of one thickness that slides at one velocity."""
    fields = {
        "topg": (bed, "m"),
        "thk": (thickness * (cover == 1), "m"),
        "ice_area_specific_volume": (thickness * cover * (cover < 1), "m3 m-2"),
        "thk_bc_mask": (held, "1"),
        "ubar": (velocity[0], "m year-1"),
        "vbar": (velocity[1], "m year-1"),
        "climatic_mass_balance": (920 * balance, "kg m-2 year-1"),
        "ice_surface_temp": (263.15, "K"),
    }
    return xr.Dataset(
        {
            name: (("y", "x"), np.full((y.size, x.size), values, float), {"units": units})
            for name, (values, units) in fields.items()
        },
        {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})},
    )


def fjord(cell=500.0, *, bed=-600.0, slope=0.0, **keys):
    """A straight fjord, whose front is at START on this bed, and whose inflow is held."""
    x, y = (np.arange(cell / 2, length, cell) for length in (30e3, 4 * cell))
    cover = np.clip((START - x) / cell + 0.5, 0, 1)
    return slab(x, y, cover, bed + slope * (x - START), held=x == x[0], **keys)


def front(fields):
    """The front's last x in each row: its full cells, and the filled share of the next."""
    fields = fields.isel(time=-1)
    full = (fields.thk > 0).sum("x")
    cells = full + fields.ice_area_specific_volume.sum("x") / fields.thk.isel(x=full - 1)
    return cells.to_numpy() * float(fields.x[1] - fields.x[0])


def advance(depth, slope=0.0, speed=0.0, balance=0.0, tau=150e3, tau_bed=None, A=3.5e-25):
    """Eq. 1, written out afresh. With no speed it is that of `no_inflow`."""
    k, r = tau / (920 * 9.81), 1020 / 920
    H = 2 * k + np.sqrt(r * depth**2 + 4 * k**2)
    H_x = -(tau_bed or tau) / (920 * 9.81 * H) - slope
    G = -slope * r * depth / (H - 2 * k) - H_x
    return (balance - H * A * tau**3 * YEAR - speed * H_x) / G


def booked(folder, term="calving"):
    """The volume of ice that PISM put down to one cause, over the run."""
    totals = load(folder / "totals.nc")
    years = np.diff(totals.time_bounds)[:, 0] / YEAR
    return float(totals[f"tendency_of_ice_mass_due_to_{term}"].to_numpy() @ years) * 1e12 / 920


NO_INFLOW = "-sermeq_closure no_inflow"
CLOSURES = pytest.mark.parametrize(("closure", "speed"), [("given", SPEED), ("no_inflow", 0.0)])


@CLOSURES
@pytest.mark.parametrize("cell", [500, 250, 125])
def test_the_straight_fjord_ends_at_the_closed_form(pism, tmp_path, closure, speed, cell):
    assert START + 3 * advance(600, speed=speed) == pytest.approx(17_270 + 3 * speed, abs=5)
    fields = pism(fjord(cell), f"-sermeq_closure {closure}")
    assert front(fields) == pytest.approx(START + YEARS * advance(600, speed=speed), abs=1e-6)

    rate = SPEED - advance(600, speed=speed)
    assert fields.sermeq_calving_rate[-1].sum("x").to_numpy() == pytest.approx(rate, rel=1e-9)
    assert booked(tmp_path) == pytest.approx(-rate * YEARS * THICKNESS * 4 * cell, rel=1e-9)


@pytest.mark.parametrize(
    ("closure", "speed", "slope"),
    [("given", SPEED, -0.005), ("no_inflow", 0.0, -0.02), ("no_inflow", 0.0, 0.01)],
)
def test_on_a_sloping_bed_the_front_converges_as_the_cells_shrink(pism, closure, speed, slope):
    def rate(_, x):
        return advance(550 - slope * (x - START), slope, speed)

    end, cells = solve_ivp(rate, (0, YEARS), [START], rtol=1e-10).y[0, -1], [500, 250, 125]
    options = f"-sermeq_closure {closure}"
    errors = [front(pism(fjord(dx, bed=-550, slope=slope), options))[0] - end for dx in cells]
    print(f"The front moved {end - START:.0f} m, and its errors are {np.round(errors, 1)} m")
    assert np.polyfit(np.log(cells), np.log(np.abs(errors)), 1)[0] > 0.8
    assert abs(errors[-1]) < 2


@pytest.mark.parametrize(
    ("normal", "side", "flow"),
    [
        ((1, 1), 45e3, (1, 1)),
        ((2, 1), 60e3, (2, 1)),
        ((-1, -2), 60e3, (-1, -2)),
        ((3, 1), 90e3, (3, 1)),
        ((3, 2), 120e3, (3, 2)),
        ((1, 1), 45e3, (1, 0)),
        ((2, 1), 60e3, (10, -3)),
        ((3, 1), 90e3, (1, 1)),
    ],
)
def test_a_front_that_crosses_the_grid_retreats_as_fast(pism, normal, side, flow):
    """A band of ice, on a grid that wraps around. Its trailing edge stays out of the reckoning."""
    cell, length = 500.0, np.hypot(*normal)
    x, y = (np.arange(cell / 2, side / abs(part), cell) for part in normal)
    along = (normal[0] * x + normal[1] * y[:, None]) % side / length
    heading = np.array(flow) / np.hypot(*flow)
    start = slab(x, y, along < START, velocity=SPEED * heading)
    options = "-geometry.front_retreat.wrap_around -sermeq_flotation_tolerance 1"
    fields = pism(start, f"{NO_INFLOW} {options}")
    gained = ((fields.thk + fields.ice_area_specific_volume)[-1] - start.thk).to_numpy()
    moved = gained[along > 12e3].sum() / THICKNESS / along.size * side / length
    along_flow, tolerance = moved / (heading @ normal / length), 0.001 if flow == normal else 0.005
    print(f"The front is {100 * (along_flow / YEARS / advance(600) - 1):+.2f} % off")
    assert along_flow == pytest.approx(YEARS * advance(600), rel=tolerance)


def narrow(case, **keys):
    flow = {"velocity": (case.vx, 0.0), "thickness": case.thickness, "held": case.held}
    return slab(case.x, case.y, 1.0 * (case.thickness > 0), **{"bed": case.bed} | flow | keys)


def ice_at_the_end(fields):
    return (fields.thk + fields.ice_area_specific_volume)[-1].to_numpy()


DECADE = 10 * YEARS / 3
NARROW_END = narrow_fjords.START - DECADE * narrow_fjords.RETREAT


@pytest.mark.parametrize("case", NARROW_FJORDS, ids=str)
def test_a_narrow_fjord_retreats_at_r_whatever_is_on_its_walls(pism, tmp_path, case):
    fields = pism(narrow(case), f"{NO_INFLOW} -y 10")
    assert case.front(ice_at_the_end(fields)) == pytest.approx(NARROW_END, abs=1e-3)
    assert np.unique(fields.thk[-1].to_numpy()[case.trough]) == pytest.approx([0, THICKNESS])
    assert (ice_at_the_end(fields)[~case.trough] == case.wall_ice).all()
    assert booked(tmp_path) == pytest.approx(-case.calved(DECADE), rel=1e-9)
    assert fields.said.count("sermeq.BmiOutlets") == (case.width == 1)


@pytest.mark.parametrize("case", NARROW_FJORDS[1::3], ids=str)
def test_a_front_advances_down_a_narrow_fjord_at_its_own_thickness(pism, case):
    fields = pism(narrow(case), "-y 2")
    end = narrow_fjords.START + DECADE / 5 * advance(600, speed=narrow_fjords.SPEED)
    assert case.front(ice_at_the_end(fields)) == pytest.approx(end, abs=1e-3)
    assert np.unique(fields.thk[-1].to_numpy()[case.trough]) == pytest.approx([0, THICKNESS])


def test_ice_that_falls_from_the_walls_does_not_plug_the_fjord(pism):
    case = NarrowFjord(1, 300.0)
    inward = np.sign(case.y.mean() - case.y)[:, None] * 500.0 * (case.x > narrow_fjords.START)
    start = narrow(case, velocity=(case.vx, inward), held=case.held | ~case.trough)
    fields = pism(start, f"{NO_INFLOW} -y 10 -sermeq_flotation_tolerance 1")
    assert case.front(ice_at_the_end(fields)) == pytest.approx(NARROW_END, abs=1e-3)


def test_a_floating_front_between_bare_walls_is_no_tongue_to_remove(pism):
    case = NarrowFjord(1, 0.0)
    start = narrow(case, thickness=0.9 * case.thickness)
    fields = pism(start, f"{NO_INFLOW} -y 10 -sermeq_flotation_tolerance 1")
    assert case.front(ice_at_the_end(fields) / 0.9) == pytest.approx(NARROW_END, abs=1e-3)


@pytest.mark.parametrize(("speed", "warnings"), [(1500, 1), (500, 0)])
def test_fast_ice_in_a_fjord_that_is_cut_off_gets_one_warning(pism, speed, warnings):
    """A second fjord is open, so the grid does have a front."""
    case = NarrowFjord(5, 0.0)
    bed, vx = case.bed, np.where(case.trough, 100.0, 0.0)
    bed[4] = bed[5:7, 22] = narrow_fjords.WALL_BED
    vx[4], vx[5:7], vx[6, 10] = 0, speed - 1, speed
    start = narrow(case, bed=bed, velocity=(vx, 0.0), thickness=case.thickness * (bed < 0))
    said = pism(start, NO_INFLOW).said
    assert said.count("sermeq.BmiOutlets") == warnings
    assert ("1500 m a year at x = 31.5 km, y = 19.5 km" in said) == bool(warnings)


def test_a_basin_upstream_of_a_front_gets_no_such_warning(pism):
    start = fjord()
    start.topg[:, 10:13] = 10
    assert "BmiOutlets" not in pism(start, f"{NO_INFLOW} -y 1").said


@CLOSURES
def test_two_ranks_give_the_front_of_one(pism, closure, speed):
    """The ranks meet at 15 km, which an uneven front crosses."""
    x = np.arange(250, 30e3, 500)
    y = x[:12, None]
    bed = -550 + 40 * np.sin(x / 1e3) * np.cos(y / 2e3)
    cover = np.clip((15_500 - 1.2 * speed + 0.3 * y - x) / 500, 0, 1)
    start = slab(x, y[:, 0], cover, bed, held=x == x[0])
    one, two = (
        pism(
            start, f"-sermeq_closure {closure} -sermeq_flotation_tolerance 1 -Nx {n} -Ny 1", ranks=n
        )
        for n in (1, 2)
    )
    assert ((start.thk[:, 29] > 0) != (one.thk[-1, :, 29] > 0)).any()
    compared = ["thk", "ice_area_specific_volume", "sermeq_calving_rate"]
    xr.testing.assert_equal(one[compared], two[compared])


def test_the_ice_s_options_reach_the_rate(pism):
    options = "-sermeq_yield_strength 120e3 -sermeq_bed_strength 9e4 -sermeq_ice_temperature -2"
    A = 3.5e-25 * np.exp(-115e3 / 8.314 * (1 / 271.15 - 1 / 263.15))
    end = START + YEARS * advance(600, tau=120e3, tau_bed=90e3, A=A)
    assert front(pism(fjord(), f"{NO_INFLOW} {options}")) == pytest.approx(end, abs=1e-6)


def test_pism_s_mass_balance_reaches_the_rate(pism):
    fields = pism(fjord(balance=-3.0), NO_INFLOW)
    assert fields.sermeq_calving_rate[-1].max() == pytest.approx(SPEED - advance(600, balance=-3))


def test_the_step_is_limited_where_only_calving_moves_the_front(pism):
    """Left alone, PISM would step a whole year, and could take only one of these four cells."""
    options = f"{NO_INFLOW} -sermeq_ice_temperature 0 -sermeq_max_calving_rate 2000"
    fields = pism(fjord(velocity=(0, 0)), options)
    assert front(fields) == pytest.approx(START - 2000 * YEARS, abs=1e-6)


def test_the_shallow_ice_flux_over_the_cliff_is_calved_too(pism):
    options = f"{NO_INFLOW} -y 0.02 -spatial_times 0.01 -stress_balance prescribed_sliding+sia"
    fields = pism(
        fjord(bed=-200, thickness=500),
        f"{options} -sia_flow_law isothermal_glen -bed_smoother_range 0",
    )
    assert fields.sermeq_calving_rate[0].max() > SPEED - advance(200) + 100
    filled = fields.ice_area_specific_volume[-1, :, 40].to_numpy() / 500  # It starts half full.
    assert filled == pytest.approx(0.5 + 0.02 * advance(200) / 500, abs=0.005)


def test_pism_s_own_frontal_melt_adds_to_the_retreat_and_is_booked_apart(pism, tmp_path):
    start = fjord()
    start["frontal_melt_rate"] = (0 * start.topg + 300).assign_attrs(units="m year-1")
    fields = pism(start, f"{NO_INFLOW} -frontal_melt given -frontal_melt.given.file in.nc")
    rate = advance(600) - 300 * 600 / THICKNESS
    assert front(fields) == pytest.approx(START + YEARS * rate, abs=1)
    melted = 300 * 600 * 2000 * YEARS
    assert booked(tmp_path, "discharge") - booked(tmp_path) == pytest.approx(-melted, rel=1e-3)


def test_the_ocean_s_options_melt_the_submerged_face(pism):
    options = "-sermeq_submarine_melt 100 -sermeq_thermal_forcing 4 -sermeq_runoff_flux 500"
    days = YEAR / 86_400
    melt = 100 + (3e-4 * 600 * (500 / days) ** 0.39 + 0.15) * 4**1.18 * days
    fields = pism(fjord(), f"{NO_INFLOW} {options}")
    rate = advance(600) - melt * 600 / 665.8818256  # H_y
    assert front(fields) == pytest.approx(START + YEARS * rate, abs=1e-3)
    assert "twice" not in fields.said


def write_maps(path, start, days=None, **maps):
    """Each map is its values and their units. `days` are the bounds of its records."""
    dims = ("y", "x") if days is None else ("time", "y", "x")
    shape = start.topg.shape if days is None else (len(days) - 1, *start.topg.shape)
    file = xr.Dataset(coords=start.coords)
    for name, (values, units) in maps.items():
        file[name] = dims, np.full(shape, values, float), {"units": units}
    if days is not None:
        clock = {"units": "days since 1-1-1", "calendar": "365_day", "bounds": "time_bounds"}
        file["time"] = "time", np.convolve(days, [0.5, 0.5], "valid"), clock
        file["time_bounds"] = ("time", "nv"), np.c_[days[:-1], days[1:]].astype(float)
    file.to_netcdf(path)


@pytest.mark.parametrize("units", ["K", "degC"])
def test_maps_give_each_fjord_its_own_bed_and_an_ocean_that_changes(pism, tmp_path, units):
    """Two fjords, with a wall between. PISM's steps would not end where the records do."""
    start, days = fjord(), np.array([0, 100, 500, 1095])
    start.topg[[1, 3]], start.thk[[1, 3]], start.ice_area_specific_volume[[1, 3]] = 100, 0, 0
    strength = np.array([100e3, 1e3, 200e3, 1e3])
    warmth, runoff = np.outer([2, 6, 0], [1, 0, 0.5, 0]), np.outer([900, 300, 50], [1, 0, 3, 0])
    write_maps(tmp_path / "bed.nc", start, bed_strength=(strength[:, None] / 1e3, "kPa"))
    ocean = {"thermal_forcing": (warmth[..., None], units)}
    ocean["runoff_flux"] = runoff[..., None] / YEAR, "m s-1"
    write_maps(tmp_path / "ocean.nc", start, days, **ocean)
    options = "-sermeq_thermal_forcing_file ocean.nc -sermeq_runoff_flux_file ocean.nc"
    options += " -sermeq_bed_strength_file bed.nc"
    fields = pism(start, f"{NO_INFLOW} {options}")

    rates = level_retreat(600, melt=rignot(600, 1, warmth, 600 * runoff), bed_strength=strength)
    ends = START - np.diff(days) * 86_400 / YEAR @ rates
    assert front(fields.isel(y=[0, 2])) == pytest.approx(ends[::2], abs=1e-2)


@pytest.mark.parametrize(
    ("values", "units", "days", "options", "complaint"),
    [
        (277, "K", None, "", "thermal_forcing in maps.nc: 277 is outside -5 to 30"),
        (np.nan, "K", None, "", "not finite"),
        (4, "m", None, "", "kelvin"),
        (4, "K", [0, 365, 730], "", "has to span the whole length"),
        (4, "K", [0, 365, 1e6], "-time.reference_date 2000-1-1", "would misread times"),
        (4, "K", None, "-sermeq_thermal_forcing 4", "are both given; keep one"),
        (
            4,
            "K",
            None,
            "-sermeq_runoff_flux_file maps.nc",
            "maps.nc has no variable named runoff_flux",
        ),
    ],
)
def test_bad_maps_are_refused(pism, tmp_path, values, units, days, options, complaint):
    write_maps(tmp_path / "maps.nc", fjord(), days, thermal_forcing=(values, units))
    assert complaint in pism(fjord(), f"-sermeq_thermal_forcing_file maps.nc {options}", fails=True)


def test_runoff_with_no_thermal_forcing_gets_a_warning(pism):
    assert "runoff melts nothing" in pism(fjord(), "-sermeq_runoff_flux 500").said


def test_melt_from_both_sermeq_and_pism_gets_a_warning(pism):
    start = fjord()
    start["frontal_melt_rate"] = (0 * start.topg + 300).assign_attrs(units="m year-1")
    own = "-frontal_melt given -frontal_melt.given.file in.nc"
    assert "the melt counts twice" in pism(start, f"-sermeq_thermal_forcing 4 {own}").said


def test_a_regional_model_and_a_restart_give_the_same_front(pism, tmp_path):
    end = START + YEARS * advance(600)
    assert front(pism(fjord(), f"{NO_INFLOW} -regional -no_model_strip 0")) == pytest.approx(end)
    pism(fjord(), f"{NO_INFLOW} -y 1 -o first.nc -o_size small")
    fields = pism(fjord(), f"{NO_INFLOW} -y 2 -i first.nc -bootstrap no -surface.given.file in.nc")
    assert front(fields) == pytest.approx(end)


def test_a_floating_front_calves_only_within_the_tolerance(pism):
    afloat = fjord(thickness=650)  # 665 m would ground.
    fields = pism(afloat, NO_INFLOW)
    assert front(fields) == pytest.approx(START + YEARS * SPEED)
    assert fields.said.count("most of the front floats") == 1
    fields = pism(afloat, f"{NO_INFLOW} -sermeq_flotation_tolerance 0.05")
    assert front(fields) == pytest.approx(START + YEARS * advance(600))
    assert "floats" not in fields.said


def test_enclosed_water_calves_nothing_and_the_run_says_so(pism):
    start = fjord(velocity=(0, 0))
    start.topg[[0, -1]] = start.topg[:, -1] = 100
    fields = pism(start, NO_INFLOW)
    assert front(fields)[1:-1] == pytest.approx(START)
    assert "no water reaches the grid's edge" in fields.said


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("-sermeq_yield_strength 150", "150 is outside 1000 to 1e+07"),
        ("-sermeq_ice_temperature 263", "263 is outside -80 to 0"),
        ("-sermeq_thermal_forcing 277", "277 is outside -5 to 30"),
        ("-sermeq_closure balance", "given,no_inflow"),
        ("-sermeq_yeild_strength 1e5", "-sermeq_yeild_strength is not an option"),
        ("-Mx 30", "are not square"),
        ("-part_grid no", "add -part_grid"),
    ],
)
def test_bad_options_are_refused(pism, options, complaint):
    assert complaint in pism(fjord(), options, fails=True)


def test_a_decade_of_helheim_closes_its_budget_beside_the_flowline(driver, shared, tmp_path):
    figure = tmp_path / "figure.png"
    said = subprocess.run(
        [sys.executable, ROOT / "examples/helheim_pism.py", driver, figure],
        env=os.environ | MPI | {"SERMEQ_DATA": str(shared / "data")},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout

    print(said)

    def printed(label):
        return float(re.search(rf"{label} (\S+)", said)[1])

    assert printed("Calving") < -100
    assert printed("unbooked") < 1e-9
    assert printed("PISM: front") == pytest.approx(printed("bound: front"), abs=4 * 0.6)
    assert printed("readvance:") <= 0.6 * 2**0.5  # a cell
    assert imread(figure).std() > 0.05
