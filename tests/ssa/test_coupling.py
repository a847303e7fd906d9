"""The shelfy-stream host's BMI, alone and coupled to the calving criterion."""

import re
import runpy
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from numpy.polynomial import Polynomial
from scipy.integrate import cumulative_trapezoid, solve_ivp

import sermeq
from sermeq import InputError
from sermeq.ssa import BmiShelfyStream, ConvergenceError
from sermeq.ssa._host_config import HostConfig

from helpers import ROOT
from helpers.coupling import get, outputs, put, scalar
from helpers.manual import page
from helpers.outlets import YEAR, R, centres, fjord, order
from helpers.rasters import STRETCHING, K, retreat

RATE, MELT = "glacier_terminus__calving_rate", "glacier_bottom_surface__melt_rate"
BALANCE, COVER = "glacier_top_surface__mass_balance_rate", "glacier_ice__area_fraction"
LOOP = re.search(r"```python\n(shared = .*?)```", page("docs/ssa.md"), re.DOTALL)[1]
STORED = ROOT / "tests/format_1"
BOUND = {"closure": "no_inflow", "flotation_tolerance": 1}


def channel_fields(spacing=1000, bed=lambda x: -400 + 0 * x, speed=1000.0, thickness=600.0):
    """16 km by 2, with its front at 8 km."""
    x = centres(16e3, round(16e3 / spacing))
    fields = {"bed": bed(x), "thickness": thickness * (x < 8e3)}
    fields["vx"] = np.where(x == x[0], speed, np.nan)
    variables = {name: ("x", values) for name, values in fields.items()}
    return xr.Dataset(variables | {"friction": 1e3}, {"x": x, "y": [500, 1500]})


def fjord_fields():
    domain, thickness = fjord()
    inflow = np.where(domain.x == domain.x[0], (300 - domain.bed) * 0.8, np.nan)
    maps = {"bed": domain.bed, "thickness": thickness, "vx": inflow}
    variables = {name: (("y", "x"), values) for name, values in maps.items()}
    variables |= {"friction": 1e4, "mass_balance": ("x", 2 - domain.x / 2e3)}
    return xr.Dataset(variables, {"x": domain.x, "y": domain.y})


@pytest.fixture
def start(tmp_path):
    """A host, and a criterion on its raster, that run for `years`."""

    def both(fields, years=1, criterion=(), **keys):
        fields.to_netcdf(path := tmp_path / "fields.nc")
        host, front = BmiShelfyStream(), sermeq.BmiCalvingFront()
        host.initialize({"fields": path, "start_year": 2000, "end_year": 2000 + years, **keys})
        front.initialize({"grid": {"file": path, "axis_units": "m"}, **dict(criterion)})
        return host, front

    return both


def couple(host, criterion, watch=lambda host: None):
    """Run the manual's loop. Returns what `watch` sees at the start, and after each step."""
    seen = [watch(host)]
    exec(LOOP + "    seen.append(watch(host))", locals())
    return np.array(seen)


def length(host):
    return get(host, COVER).mean() * 16e3


def criterion_s_rate(depth, bed_slope, speed):
    """dL/dt of Eq. 1, for a front at yield and no mass balance."""
    root = np.sqrt(R * depth**2 + 4 * K**2)
    H = 2 * K + root
    H_x = -K / H - bed_slope
    return (-H * STRETCHING - speed * H_x) / (-R * depth * bed_slope / root - H_x)


@pytest.mark.parametrize("speed", [100, 1500])
def test_on_a_flat_bed_the_front_moves_and_calves_at_the_criterion_s_rate(start, speed):
    """The host's ice is rigid, so its speed is known."""
    host, criterion = start(channel_fields(speed=speed), 3, rate_factor=1e-30, time_step=0.25)
    couple(host, criterion)
    rate = criterion_s_rate(400, 0, speed)
    assert length(host) - 8e3 == pytest.approx(3 * rate, rel=1e-3)
    calved = 3 * (speed - rate) * 600 * 2e3
    assert scalar(host, "glacier_ice__calved_volume") == pytest.approx(calved, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("slope", "sign"), [(0, +1), (-0.04, -1)], ids=["advance", "retreat"])
def test_on_a_curved_bed_the_front_converges_as_step_and_spacing_shrink(start, slope, sign):
    bed = Polynomial([-400, slope, -1.5e-6])(Polynomial([-8e3, 1]))

    def rate(_, L):
        return criterion_s_rate(-bed(L), bed.deriv()(L), 1000)

    exact = solve_ivp(rate, (0, 5), [8e3], rtol=1e-10, dense_output=True).sol
    spacings, errors = np.array([1000, 500, 250, 125]), []
    for spacing in spacings:
        fields = channel_fields(spacing, bed)
        fronts = couple(*start(fields, 5, rate_factor=1e-30, time_step=spacing / 2000), length)
        errors.append(abs(fronts - exact(np.linspace(0, 5, fronts.size))).max())
    assert order(spacings, errors) > 0.8
    assert errors[-1] < 0.01 * sign * (exact(5)[0] - 8e3)


@pytest.mark.slow
def test_a_front_that_stretches_and_thins_converges_to_the_criterion_s_rate(start):
    """On a flat bed the calving rate is known, and the ice's speed is read at the front itself."""

    def speed_at_the_front(host):
        vx = get(host, "glacier_ice_flow__x_component_of_velocity").reshape(2, -1)[0]
        last = np.flatnonzero(vx)[-2:]
        return Polynomial.fit(centres(16e3, vx.size)[last], vx[last], 1)(length(host))

    spacings, errors = np.array([1000, 500, 250]), []
    for spacing in spacings:
        fields, step = channel_fields(spacing, thickness=450), spacing / 4000
        host, criterion = start(fields, 3, {"flotation_tolerance": 1}, time_step=step)
        speeds, fronts = couple(host, criterion, lambda h: (speed_at_the_front(h), length(h))).T
        expected = cumulative_trapezoid(criterion_s_rate(400, 0, speeds), dx=step, initial=0)
        errors.append(abs(fronts - 8e3 - expected).max())
    assert order(spacings, errors) > 0.8
    assert errors[-1] < 0.01 * expected[-1]


def unaccounted(host, first):
    """The share of the first volume that the budget does not explain."""
    terms = ("surface_gain", "inflow", "basal_melt", "calved")
    change = np.dot([scalar(host, f"glacier_ice__{t}_volume") for t in terms], [1, 1, -1, -1])
    return abs(scalar(host, "glacier_ice__volume") - first - change) / first


@pytest.mark.parametrize("speed", [0, 100, 3000])
def test_with_no_inflow_a_front_on_a_flat_bed_retreats_at_r_whatever_its_speed(start, speed):
    ocean = {"thermal_forcing": 4, "runoff_flux": 500}  # It melts 535.6 m a year.
    keys = {"rate_factor": 1e-30, "time_step": 0.25}
    host, criterion = start(channel_fields(speed=speed), 3, BOUND | ocean, **keys)
    couple(host, criterion)
    rate = retreat(400, a=0, melt=535.6)
    assert 8e3 - length(host) == pytest.approx(3 * rate, rel=1e-3)
    calved = 3 * (speed + rate) * 600 * 2e3
    assert scalar(host, "glacier_ice__calved_volume") == pytest.approx(calved, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("speed", [300, 3000])
def test_with_no_inflow_a_front_that_stretches_converges_on_r_with_a_closed_budget(start, speed):
    bed = Polynomial([-400, -0.02, -1.5e-6])(Polynomial([-8e3, 1]))

    def rate(_, L):
        return -retreat(-bed(L), bed.deriv()(L), a=0)

    exact = solve_ivp(rate, (0, 5), [8e3], rtol=1e-10, dense_output=True).sol
    spacings, errors = np.array([1000, 500, 250, 125]), []
    for spacing in spacings:
        fields = channel_fields(spacing, bed, speed, 500).assign(friction=5e3)
        host, criterion = start(fields, 5, BOUND, time_step=spacing / 4000)
        fronts = couple(host, criterion, length)
        errors.append(abs(fronts - exact(np.linspace(0, 5, fronts.size))).max())
        assert unaccounted(host, 500 * 8e3 * 2e3) < 1e-13
    assert order(spacings, errors) > 0.8
    assert errors[-1] < 0.01 * (8e3 - exact(5)[0])


@pytest.mark.parametrize("closure", ["given", "no_inflow"])
def test_the_coupled_budget_closes(start, closure):
    host, criterion = start(fjord_fields(), 2, BOUND | {"closure": closure}, time_step=0.1)
    put(host, MELT, 0.5)

    def volume():
        return get(host, "glacier_ice__thickness") @ get(host, COVER) * 1e6

    first, cover = volume(), get(host, COVER)
    couple(host, criterion)
    terms = [
        sign * scalar(host, f"glacier_ice__{term}_volume")
        for term, sign in (("surface_gain", 1), ("inflow", 1), ("basal_melt", -1), ("calved", -1))
    ]
    assert abs(get(host, COVER) - cover).sum() > 3
    assert min(map(abs, terms)) > 1e-3 * first
    assert volume() - first == pytest.approx(sum(terms), abs=1e-13 * first)
    assert scalar(host, "glacier_ice__volume") == pytest.approx(volume(), rel=1e-14)


def test_a_rate_goes_with_the_front_and_none_holds_it_still(start):
    host, _ = start(channel_fields(), rate_factor=1e-30)
    host.update_until(0.5)
    assert length(host) == 8e3
    host.set_value(RATE, np.tile(4000 * (np.arange(16) == 7), 2))  # as the criterion gives it
    host.update_until(1.5)
    assert length(host) == pytest.approx(5e3, abs=2)


def test_a_coupled_front_leaves_the_land_where_the_criterion_finds_none(start):
    fields = channel_fields(bed=lambda x: np.where(x < 8e3, 1, -400))
    fronts = couple(*start(fields, 0.1, rate_factor=1e-30, time_step=0.1), length)
    assert fronts == pytest.approx([8e3, 8.1e3], abs=1)


@pytest.mark.slow
def test_the_host_passes_bmi_tester_and_the_harness(tmp_path):
    channel_fields().to_netcdf(tmp_path / "channel.nc")
    (tmp_path / "host.yaml").write_text("fields: channel.nc\nmass_balance: -1\n")
    table = sermeq.check(tmp_path / "host.yaml", component="sermeq.ssa:BmiShelfyStream")
    assert set(table.status) == {"passed"}, table.to_string()
    assert "no effect" not in table.detail["set_value"]


def test_fields_saved_another_way_give_the_same_run(start):
    fields = fjord_fields()
    other = fields.transpose().isel(y=slice(None, None, -1))
    other["vx"] = (other.vx / YEAR).assign_attrs(units="m s-1")
    other["x"] = (other.x / 1e3).assign_attrs(units="km")
    other["y"] = (other.y / 1e3).assign_attrs(units="km")
    hosts = [start(each)[0] for each in (fields, other)]
    for name in hosts[0].get_output_var_names():
        np.testing.assert_allclose(get(hosts[1], name), get(hosts[0], name), 1e-6, 1e-6)


def test_a_step_that_fails_changes_nothing(start, monkeypatch):
    host, unbroken = (start(fjord_fields(), time_step=0.5)[0] for _ in range(2))
    before = outputs(host)
    with monkeypatch.context() as patch:
        patch.setattr("sermeq.ssa._numerics.flow.MAX_ITERATIONS", 1)
        with pytest.raises(ConvergenceError, match="did not converge"):
            host.update()
    assert outputs(host) == before
    host.update()
    unbroken.update()
    assert outputs(host) == outputs(unbroken)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda f: f.drop_vars("friction"), {}, "fields.nc: has no variable friction"),
        (lambda f: f.assign(bed=f.bed.expand_dims("time")), {}, "bed: has the dimensions"),
        (lambda f: f.assign(thickness=-f.thickness), {}, "fields.nc: thickness: reaches -600"),
        (lambda f: f.assign(mass_balance=900), {}, "mass_balance: .* not millimetres"),
        (lambda f: f.assign(thickness=f.thickness / 9).drop_vars("vx"), {}, "no ice is grounded"),
        (lambda f: f, {"fields": None}, "give one of inversion"),
        (lambda f: f, {"fields": STORED / "inversion.nc"}, "give it as inversion"),
        (lambda f: f, {"yield_strength": 1e5}, "give it to BmiCalvingFront"),
        (lambda f: f, {"threshold_speed": 100}, "threshold_speed has no effect"),
        (lambda f: f, {"fields": None, "inversion": ROOT, "sea_level": 1}, "set by the inversion"),
    ],
)
def test_a_wrong_config_is_named(tmp_path, change, keys, message):
    change(channel_fields()).to_netcdf(path := tmp_path / "fields.nc")
    with pytest.raises(InputError, match=message):
        BmiShelfyStream().initialize({"fields": path} | keys)


def test_a_state_loads_after_its_inputs_have_moved(start, tmp_path):
    host, _ = start(fjord_fields())
    host.update()
    host.save_state(tmp_path / "state.nc")
    resumed = BmiShelfyStream()
    resumed.initialize({"fields": (tmp_path / "fields.nc").rename(tmp_path / "moved.nc")})
    resumed.load_state(tmp_path / "state.nc")
    assert outputs(resumed) == outputs(host)


def test_a_state_of_the_first_format_resumes(start):
    """It was saved after half a year at a calving rate of 1600, with 1 m of melt."""
    host, _ = start(channel_fields(), rate_factor=1e-30)
    host.load_state(STORED / "ssa_state.nc")
    assert (host.get_current_time(), length(host)) == pytest.approx((0.5, 7700), rel=1e-4)
    host.update_until(1)
    assert length(host) == pytest.approx(7400, rel=1e-4)
    assert scalar(host, "glacier_ice__basal_melt_volume") == pytest.approx(7700 * 2e3, rel=0.01)


def test_a_wrong_input_or_state_is_named(start, tmp_path):
    start(channel_fields(500))[0].save_state(tmp_path / "state.nc")
    host, _ = start(channel_fields())
    with pytest.raises(InputError, match=r"state\.nc: was saved on another bed"):
        host.load_state(tmp_path / "state.nc")
    with pytest.raises(InputError, match=f"{RATE}: .* no negative rate"):
        put(host, RATE, -1)
    with pytest.raises(InputError, match=rf"{RATE}: needs the shape \(2, 16\)"):
        host.set_value(RATE, np.zeros((16, 2)))
    host.get_value_ptr(BALANCE)[3] = 900
    with pytest.raises(InputError, match=f"{BALANCE}: at index 3, .* not millimetres"):
        host.update()


def test_the_manual_lists_every_key():
    keys = HostConfig.model_fields.keys() - sermeq._run.config.IceConfig.model_fields.keys()
    assert [key for key in keys if f"`{key}`" not in page("docs/ssa.md")] == []


def test_the_manual_s_model_runs():
    names = {}
    exec(re.search(r"```python\n(import numpy.*?)```", page("docs/ssa.md"), re.DOTALL)[1], names)
    assert names["budget"].inflow == pytest.approx(2 * 1000 * 460 * 2e3)


@pytest.mark.slow
def test_helheim_s_coupled_front_ends_beside_the_flowline_s(shared, tmp_path, monkeypatch):
    script, figure = str(ROOT / "examples/helheim_coupled.py"), tmp_path / "helheim.png"
    words = [script, str(shared / "data/helheim/helheim_150m.nc"), str(figure), "1500"]
    monkeypatch.setattr(sys, "argv", words)
    run = runpy.run_path(script)
    assert imread(figure).std() > 0.05
    years, fronts, *_ = zip(*run["coupled"], strict=True)
    assert (years[0], years[-1]) == (2015, 2025)
    assert fronts[0] == pytest.approx(47250, abs=1500)
    bound = run["trunk"].isel(time=-1)
    assert fronts[-1] < 40e3
    assert fronts[-1] == pytest.approx(float(bound.terminus_position), abs=1000)
    assert unaccounted(run["host"], float(run["start"].thickness.sum()) * 1500**2) < 1e-12
