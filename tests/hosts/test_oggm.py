"""The law inside the real OGGM, on its calving bed, and OGGM's glaciers inside SERMeQ."""

import pickle
import re
import runpy

import numpy as np
import pandas as pd
import pytest
import shapely

import sermeq
from sermeq.hosts.oggm import CalvingLaw, write_config

from helpers import ROOT
from helpers.coupling import get, scalar
from helpers.oggm import YEAR, Uniform
from helpers.scripts import run_example

MONTH, DX, WIDTH = 31 * 86400, 300.0, 600.0
HOSTS = {
    "FluxBasedModel": {"do_kcalving": True, "is_tidewater": True},
    "SemiImplicitModel": {"do_calving": True, "is_tidewater": True},
}
each_host = pytest.mark.parametrize("host", HOSTS)
each_law = pytest.mark.parametrize(
    "kind", [{}, {"gradients": "host"}, {"closure": "no_inflow"}], ids=["given", "host", "bound"]
)


@pytest.fixture(scope="module")
def example(oggm):
    return runpy.run_path(str(ROOT / "examples/oggm_calving_law.py"))


@pytest.fixture
def build(oggm):
    def model(host, *lines, balance=-1.0, **keys):
        keys = {"mb_model": Uniform(balance)} | HOSTS[host] | keys
        return getattr(oggm, host)(list(lines), **keys)

    return model


@pytest.fixture
def slab(oggm):
    """41 cells of ice that thins seaward, whose front stands 200 m below `level`."""

    def line(bed_slope=0.0, thinning=0.02, level=0.0, cells=41):
        ahead = (np.arange(60) - (cells - 1)) * DX
        bed = level - 200 + bed_slope * ahead
        surface = bed + np.where(ahead <= 0, 260 - thinning * ahead, 0)
        widths = np.full(60, WIDTH / DX)
        return oggm.RectangularBedFlowline(
            dx=1, map_dx=DX, surface_h=surface, bed_h=bed, widths=widths
        )

    return line


def rate(law, model, front=40):
    """In m per OGGM year."""
    return law(model, model.fls[0], front) / model.fls[0].section[front] * YEAR


def equation_1(U, a, b_x, density=900, host=None):
    """In m per OGGM year, at 150 kPa and -10 C, in 200 m of water."""
    k, r, D = 150e3 / (density * 9.81), 1020 / density, 200
    root = np.sqrt(r * D**2 + 4 * k**2)
    H_y = 2 * k + root
    H, H_x, U_x = host or (H_y, -k / H_y - b_x, 3.5e-25 * 150e3**3 * YEAR)
    return U - (a - H * U_x - U * H_x) / (-b_x * r * D / root - H_x)


def speeds(model):
    """OGGM's own, at each face. A step too short to change the ice fills them in."""
    model.step(1e-6)
    return model.u_stag[0] * YEAR


@each_host
@pytest.mark.parametrize(("bed_slope", "level", "sliding"), [(0, 0, 0), (-0.01, 350, 5.7e-20)])
def test_the_yield_surface_rate_is_equation_1(build, slab, host, bed_slope, level, sliding):
    model = build(host, slab(bed_slope, level=level), water_level=level, fs=sliding)
    before = rate(CalvingLaw(), model)
    expected = equation_1(speeds(model)[39], -1, bed_slope)
    assert [before, rate(CalvingLaw(), model)] == pytest.approx([expected] * 2, rel=1e-9)


@each_host
def test_the_host_s_gradients_come_from_inland_of_the_cliff(build, slab, host):
    model, law = build(host, slab(-0.01), balance=-3), CalvingLaw(gradients="host")
    U = speeds(model)
    expected = equation_1(U[39], -3, -0.01, host=(266, -0.02, (U[39] - U[38]) / DX))
    assert rate(law, model) == pytest.approx(expected, rel=1e-9)
    model.fls[0].thick[40] = 205
    assert rate(law, model) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("parity", [0, 1], ids=["trapezoid", "parabola"])
def test_a_mixed_bed_calves_oggm_s_own_section(oggm, build, slab, parity):
    plain, is_trapezoid = slab(), np.arange(60) % 2 == parity
    line = oggm.MixedBedFlowline(
        dx=1,
        map_dx=DX,
        surface_h=plain.surface_h,
        bed_h=plain.bed_h,
        section=np.where(is_trapezoid, plain.section, 2 / 3 * plain.thick**1.5 * np.sqrt(4 / 4e-3)),
        widths_m=plain.widths_m,
        bed_shape=np.where(is_trapezoid, np.nan, 4e-3),
        is_trapezoid=is_trapezoid,
        lambdas=np.where(is_trapezoid, 2.0, np.nan),
    )
    assert rate(CalvingLaw(), build("FluxBasedModel", line)) == pytest.approx(equation_1(0, -1, 0))


@pytest.mark.parametrize("name", ["rho", "ice_density"])
def test_the_density_is_the_host_s_under_either_name(build, slab, name):
    model = build("FluxBasedModel", slab())
    vars(model).pop("ice_density", None)
    setattr(model, name, 850)
    assert rate(CalvingLaw(), model) == pytest.approx(equation_1(0, -1, 0, density=850))


def test_temperature_melt_and_monthly_mass_balance_take_effect(build, slab):
    model = build("FluxBasedModel", slab(), balance=0, mb_elev_feedback="always")
    plain = rate(CalvingLaw(), model)
    assert plain == pytest.approx(equation_1(0, 0, 0))
    assert rate(CalvingLaw(rate_factor=7e-25), model) == pytest.approx(2 * plain)
    warm = rate(CalvingLaw(ice_temperature=-2), model)
    assert warm / plain == pytest.approx(1.7e-24 / 3.5e-25, rel=0.03)
    melting = rate(CalvingLaw(submarine_melt=100), model)
    assert melting - plain == pytest.approx(100 * 200 / 249.58, rel=1e-4)
    model.mb_model = Uniform(-2)
    assert rate(CalvingLaw(), model) == pytest.approx(equation_1(0, -2, 0))


def test_no_bound_gives_the_maximum_and_thickening_gives_nothing(build, slab):
    law = CalvingLaw(gradients="host", max_calving_rate=1234)
    assert rate(law, build("FluxBasedModel", slab(thinning=-0.001))) == pytest.approx(1234)
    assert rate(law, build("FluxBasedModel", slab(), balance=40)) == 0


@each_law
def test_on_rough_ice_the_flux_is_finite_and_within_the_ice_there(build, slab, kind):
    random = np.random.default_rng(3)
    law = CalvingLaw(**kind, thermal_forcing=4, runoff=1e9, max_calving_rate=1e9)
    model = build("FluxBasedModel", slab())
    line, fluxes = model.fls[0], []
    for _ in range(500):
        front = int(random.integers(60))
        line.bed_h = random.uniform(-900, 100, 60)
        line.thick = random.uniform(-200, 1500, 60) * (np.arange(60) <= front)
        fluxes.append(law(model, line, front))
        assert 0 <= fluxes[-1] * MONTH <= (line.section * DX)[line.bed_h <= 0].sum() * (1 + 1e-12)
    assert np.count_nonzero(fluxes) > 100


@each_host
def test_a_runaway_calves_no_more_than_the_glacier(build, slab, host):
    law = CalvingLaw(1e7, max_calving_rate=1e9)
    model = build(host, slab(cells=8), balance=0, calving_law=law)
    volume = model.volume_m3
    model.run_until(2)
    assert 0.9 * volume < model.calving_m3_since_y0 <= volume
    assert model.volume_m3 + model.calving_m3_since_y0 == pytest.approx(volume, rel=1e-9)


def fronts_of_a_closed_budget(build, host, glacier, climate, law, years):
    """The front's cell each year, once every m3 that came or went is accounted for."""
    fluxes = []

    def watched(*arguments):
        fluxes.append(law(*arguments))
        return fluxes[-1]

    model = build(host, glacier, mb_model=climate, calving_law=watched)
    line, volume, gained, fronts = model.fls[0], model.volume_m3, 0.0, []
    for year in range(years):
        fronts.append(np.flatnonzero((line.thick > 0) & (line.surface_h > 0))[-1])
        used = model.get_mb(line.surface_h, model.yr, fl_id=0, fls=model.fls)
        gained += used.sum() * YEAR * WIDTH * DX
        model.run_until(year + 1)

    assert min(fluxes) >= 0
    assert model.calving_m3_since_y0 > 0.1 * volume
    assert model.volume_m3 + model.calving_m3_since_y0 == pytest.approx(volume + gained, rel=1e-6)
    return fronts


@pytest.mark.slow
@each_host
@pytest.mark.parametrize("gradients", ["yield_surface", "host"])
def test_the_budget_closes_through_advance_and_retreat(example, build, host, gradients):
    glacier, climate = example["glacier"](), example["SnowThenMelt"]()
    law = CalvingLaw(gradients=gradients)
    fronts = fronts_of_a_closed_budget(build, host, glacier, climate, law, example["END"])
    assert fronts[0] + 5 <= max(fronts) >= fronts[-1] + 5


@pytest.mark.slow
@each_host
def test_the_budget_closes_in_a_retreat_over_the_sill_and_its_basin(example, build, host):
    glacier, law = example["glacier"](140), CalvingLaw(ice_temperature=-2)
    fronts = fronts_of_a_closed_budget(build, host, glacier, Uniform(0), law, 300)
    assert fronts[0] * DX > 40e3 > 27e3 > fronts[-1] * DX


@each_law
def test_the_law_survives_the_trip_to_a_worker(build, slab, kind):
    law, model = CalvingLaw(200e3, **kind, thermal_forcing=3), build("FluxBasedModel", slab())
    assert rate(pickle.loads(pickle.dumps(law)), model) == rate(law, model) > 0


def test_a_law_pickled_by_the_first_release_calves_as_it_did(build, slab):
    """It has the host's gradients, and 40 m a year of melt."""
    law = pickle.loads((ROOT / "tests/format_1/calving_law.pickle").read_bytes())
    model = build("FluxBasedModel", slab(), balance=-3)
    U = speeds(model)
    H = 266
    dry = equation_1(U[39], -3, 0, host=(H, -0.02, (U[39] - U[38]) / DX))
    assert rate(law, model) == pytest.approx(dry + 40 * 200 / H, rel=1e-9)


def test_the_ocean_melts_the_front_s_own_face(build, slab):
    model = build("FluxBasedModel", slab())
    q = 1e9 / 365 / (200 * WIDTH)
    melt = 365 * (3e-4 * 200 * q**0.39 + 0.15) * 4**1.18
    for closure in ("given", "no_inflow"):
        ocean = CalvingLaw(closure=closure, submarine_melt=20, thermal_forcing=4, runoff="1 km3/yr")
        stated = CalvingLaw(closure=closure, submarine_melt=20 + melt)
        assert rate(ocean, model) == pytest.approx(rate(stated, model), rel=1e-9)
    assert rate(CalvingLaw(thermal_forcing=-1, runoff=1e9), model) == rate(CalvingLaw(), model)


def test_a_bed_a_third_as_strong_triples_the_retreat_on_the_level(build, slab):
    model = build("FluxBasedModel", slab(thinning=0.0))  # No ice flows.
    law = CalvingLaw(closure="no_inflow", bed_strength=50e3)
    assert rate(law, model) == pytest.approx(3 * equation_1(0, -1, 0))


def test_a_table_by_glacier_gives_the_one_that_is_chosen(build, slab, tmp_path):
    table, model = tmp_path / "ocean.csv", build("FluxBasedModel", slab(), y0=2000)
    table.write_text("GlacierID,year,tf\n1,2000,2\n1,2001,2\n2,2000,5\n2,2001,6\n")
    with pytest.raises(sermeq.InputError, match="goes by glacier"):
        rate(CalvingLaw(thermal_forcing=table), model)
    law = CalvingLaw(thermal_forcing={"file": table, "where": {"GlacierID": 2}})
    assert rate(law, model) == rate(CalvingLaw(thermal_forcing=5), model)


@pytest.mark.filterwarnings("ignore:runoff")
def test_a_glacier_that_the_anomalies_of_runoff_lack_keeps_its_base(build, slab, tmp_path):
    table, line = tmp_path / "runoff.csv", slab()
    table.write_text("GlacierID,runoff (m3/yr)\n1,1e8\n2,2e8\n")
    line.rgi_id = "3"
    model = build("FluxBasedModel", line)
    law = CalvingLaw(thermal_forcing=3, runoff={"file": table, "base": 1e9})
    assert rate(law, model) == rate(CalvingLaw(thermal_forcing=3, runoff=1e9), model)


@pytest.mark.filterwarnings("ignore:runoff")
@pytest.mark.parametrize("key", ["submarine_melt", "thermal_forcing", "runoff"])
def test_a_series_follows_oggm_s_year(build, slab, tmp_path, key):
    table = tmp_path / "series.csv"
    table.write_text(f"year,{key}\n2000,2\n2001,9\n")
    ocean = {"thermal_forcing": 3}
    law = pickle.loads(pickle.dumps(CalvingLaw(**ocean | {key: table})))
    for year, value in [(2000, 2), (2000.9, 2), (2001, 9)]:
        model = build("FluxBasedModel", slab(), y0=year)
        assert rate(law, model) == rate(CalvingLaw(**ocean | {key: value}), model)
    with pytest.raises(sermeq.InputError, match=f"{key}: .* 2000 to 2002, but OGGM's year is 0"):
        rate(law, build("FluxBasedModel", slab()))


@each_host
@pytest.mark.parametrize("dx", [400, 200, 100])
@pytest.mark.parametrize(
    ("stress", "sliding", "speed"), [(30e3, 0, 0), (100e3, 1e-19, 100)], ids=["slow", "fast"]
)
def test_with_no_inflow_the_front_retreats_at_r_whatever_the_speed(
    oggm, build, host, dx, stress, sliding, speed
):
    x = np.arange(0, 10e3, dx)
    H = np.sqrt(250**2 + 2 * stress / (900 * 9.81) * np.maximum(8e3 - x, 0)) * (x <= 8e3)
    flat = {"bed_h": np.full(x.size, -200.0), "widths": np.full(x.size, WIDTH / dx)}
    channel = oggm.RectangularBedFlowline(dx=1, map_dx=dx, surface_h=H - 200, **flat)
    law = CalvingLaw(closure="no_inflow", submarine_melt=200)
    model = build(host, channel, balance=0, calving_law=law, fs=sliding, min_dt=0)
    line, volume = model.fls[0], model.volume_m3
    model.run_until(10)

    front = np.flatnonzero(line.surface_h > 0)[-1]
    beyond = line.section[front + 1 :].sum() * dx - line.calving_bucket_m3
    retreat = 8e3 - x[front] - beyond / line.section[front]
    R = equation_1(0, 0, 0) + 200 * 200 / 249.58
    assert retreat / 10 == pytest.approx(R, rel=0.1)
    assert model.u_stag[0][front] * YEAR > speed
    assert model.volume_m3 + model.calving_m3_since_y0 == pytest.approx(volume, rel=1e-9)


@each_host
def test_with_no_inflow_the_flux_is_what_enters_the_front_cell_and_r(build, slab, host):
    model = build(host, slab(-0.01), fs=5.7e-20)
    U, line = speeds(model)[40], model.fls[0]
    flux = CalvingLaw(closure="no_inflow")(model, line, 40) * YEAR
    assert flux == pytest.approx((U + equation_1(0, -1, -0.01)) * 263 * WIDTH, rel=1e-9)
    assert rate(CalvingLaw(closure="no_inflow"), build(host, slab(), balance=40)) == 0


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"yield_strength": 150}, "yield_strength: .* write 150e3"),
        ({"gradients": "hosts"}, "did you mean 'host'"),
        ({"closure": "balance"}, "choose from given, no_inflow"),
        ({"closure": "no_inflow", "gradients": "host"}, "gradients: .* leave it out"),
        ({"thermal_forcing": 277}, "thermal_forcing: .* not kelvin"),
        ({"runoff": -1e9}, "runoff: .* positive"),
        ({"ice_temperature": 263}, "degrees Celsius"),
        ({"ice_temperature": -5, "rate_factor": 1e-24}, "keep one"),
        ({"max_calving_rate": float("nan")}, "max_calving_rate"),
    ],
)
def test_a_wrong_argument_is_named(keys, complaint):
    with pytest.raises(sermeq.InputError, match=complaint):
        CalvingLaw(**keys)


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [({"runoff": 1e9}, "melts nothing"), ({"runoff": 32, "thermal_forcing": 4}, "in m3/s")],
)
def test_a_runoff_that_does_nothing_is_doubted(oggm, slab, keys, doubt):
    with pytest.warns(UserWarning, match=doubt):
        CalvingLaw(**keys).model([slab()])


def test_a_wrong_call_is_named(build, slab):
    model = build("FluxBasedModel", slab())
    law = CalvingLaw()
    with pytest.raises(sermeq.InputError, match="outside 0 to 59"):
        law(model, model.fls[0], 60)
    with pytest.raises(sermeq.InputError, match=r"not in model\.fls"):
        law(model, slab(), 40)


def start_component(config):
    model = sermeq.BmiSermeq()
    model.initialize(config)
    return model


def test_a_model_becomes_a_config_that_runs(build, slab, tmp_path):
    model = build("SemiImplicitModel", slab(level=50), water_level=50, y0=1990)
    config = write_config(model, tmp_path / "a/glacier.yaml", overrides={"end_year": 1991})
    glacier = start_component(config.parent.rename(tmp_path / "moved") / config.name)
    assert (scalar(glacier, "model__calendar_year"), glacier.get_end_time()) == (1990, 1)
    assert scalar(glacier, "glacier_terminus__position") == 40 * DX
    assert scalar(glacier, "glacier_terminus_ice__yield_thickness") == pytest.approx(249.58, 1e-4)
    assert get(glacier, "glacier_bed_surface__elevation").tolist() == [-150] * 60
    assert get(glacier, "glacier_flowline__width") == pytest.approx(WIDTH)
    assert get(glacier, "glacier_top_surface__mass_balance_rate") == pytest.approx(-1)
    glacier.update()
    assert scalar(glacier, "glacier_terminus__position") < 40 * DX


@pytest.mark.parametrize("mapped", [True, False])
def test_a_tributary_joins_where_it_does_in_oggm(oggm, slab, tmp_path, mapped):
    trunk, bed = slab(), np.linspace(300, -150, 20)
    course = shapely.LineString([(12, y) for y in range(22, 2, -1)]) if mapped else None
    side = oggm.ParabolicBedFlowline(
        course, dx=1, map_dx=DX, surface_h=bed + 400, bed_h=bed, bed_shape=np.full(20, 4e-3)
    )
    side.set_flows_to(trunk)
    config = write_config([side, trunk], tmp_path / "glacier.yaml")
    glacier = start_component(config)
    on_side = get(glacier, "glacier_flowline__branch_index") == 1
    mouth = [get(glacier, f"glacier_flowline__{axis}_coordinate")[on_side][-1] for axis in "xy"]
    assert mouth == [side.flows_to_indice * DX, 0]
    table = pd.read_csv(tmp_path / "glacier_flowlines.csv", comment="#")
    volume = (table.width * (table.surface - table.bed)).sum() * DX
    assert volume == pytest.approx(trunk.volume_m3 + side.volume_m3)


def test_a_glacier_that_cannot_run_writes_nothing(slab, tmp_path):
    bare = slab()
    bare.thick = bare.thick * 0
    for glacier, keys, complaint in [
        (bare, {}, "no ice"),
        ([slab(), slab()], {}, "2 outlets"),
        ("RGI60-01.10689", {}, "expected an OGGM model"),
        (slab(), {"yeild_strength": 1e5}, "did you mean"),
    ]:
        with pytest.raises(sermeq.InputError, match=complaint):
            write_config(glacier, tmp_path / "glacier.yaml", overrides=keys)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_example_says_what_each_law_does_and_where_the_bound_is_slower(example, tmp_path):
    printed = run_example("oggm_calving_law.py", tmp_path)
    fronts = np.array(re.findall(r"front (.*), (.*), (.*) km;", printed), dtype=float)
    own, bound, warm, given = fronts[:, 1:]
    assert (warm <= bound).all()
    assert (bound < np.minimum(own, given)).all()

    # The ice is nearly still, so c = A tau^3 H_y^2 / k, beside OGGM's 0.6 D.
    k, depth = 150e3 / (900 * 9.81), np.maximum(-example["BED"], 0)
    H_y = 2 * k + np.sqrt(1020 / 900 * depth**2 + 4 * k**2)
    slower = example["X"][3.5e-25 * 150e3**3 * YEAR * H_y**2 / k < 0.6 * depth] / 1e3
    said = re.search(r"OGGM's speed: slower than OGGM's law at (\S+) to (\S+) km", printed)
    assert list(map(float, said.groups())) == pytest.approx(slower[[0, -1]], abs=0.31)
