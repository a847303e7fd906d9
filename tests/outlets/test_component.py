"""BmiOutlets: each outlet is its single run, whatever the host gives it."""

import copy
import pickle
import shutil

import numpy as np
import pytest

import sermeq
from sermeq import BmiOutlets, BmiSermeq, InputError, Status
from sermeq._run.config import RunConfig

from helpers import ROOT
from helpers.coupling import get, outputs, put, scalar
from helpers.outlet_groups import (
    HELHEIM,
    RETREAT,
    THICKNESS,
    THINNING,
    centres,
    field,
    raster,
    start,
    step_and_close_budget,
    write_outlet,
)

BALANCE, OCEAN = "glacier_top_surface__mass_balance_rate", "sea_water__thermal_forcing"
BED_CHANGE, SEA = "glacier_bed_surface__elevation_change", "sea_water_surface__elevation"
RUNOFF, FRONT = "glacier_outlet_terminus__runoff_volume_rate", "glacier_outlet_terminus__position"
BY_OUTLET = [
    *(f"_terminus__{each}" for each in ("position", "x_coordinate", "y_coordinate", "status")),
    "_terminus_ice__yield_thickness",
    *(f"_ice__{each}" for each in ("volume_above_buoyancy", "sea_level_contribution")),
    "_ice__committed_sea_level_contribution",
]


@pytest.fixture
def pair(tmp_path):
    return [
        write_outlet(tmp_path, "south", thermal_forcing=3, ice_temperature=-5),
        write_outlet(tmp_path, "north", y=40e3, mass_balance=-2, runoff=1e9, thermal_forcing=1),
    ]


def single(config, **keys):
    model = BmiSermeq()
    model.initialize(RunConfig.read(config, {"thinning": "lagged"} | keys).stated())
    return model


def assert_outlets_are(model, singles, rtol=0.0):
    for ending in BY_OUTLET:
        expected = [scalar(each, f"glacier{ending}") for each in singles]
        np.testing.assert_allclose(get(model, f"glacier_outlet{ending}"), expected, rtol, 0, ending)
    for name in ("volume", "sea_level_contribution", "committed_sea_level_contribution"):
        total = sum(scalar(each, f"glacier_ice__{name}") for each in singles)
        assert scalar(model, f"glacier_ice__{name}") == pytest.approx(total, rel=rtol + 1e-15)


@pytest.mark.parametrize(
    "keys", [{}, {"thinning": "instant"}, {"ice_temperature": -20, "runoff": 3e9}]
)
def test_each_outlet_is_its_single_run_under_the_config_s_keys(pair, keys):
    model, singles = start(pair, **keys), [single(each, **keys) for each in pair]
    assert model.outlet_ids == ("south", "north")
    for time in (0, 0.6, 8):
        for each in (model, *singles):
            each.update_until(time)
        assert_outlets_are(model, singles)


@pytest.mark.parametrize("thinning", ["instant", "lagged"])
def test_each_outlet_is_its_single_run_under_the_host_s_fields(pair, thinning):
    model = start(pair, thinning=thinning)
    singles, (x, y) = [single(each, thinning=thinning) for each in pair], centres(model)
    for year in range(1, 5):
        put(model, BALANCE, 1 - 5e-5 * x - year)
        put(model, BED_CHANGE, year * 1e-4 * (x + y))
        put(model, OCEAN, np.where(y < 20e3, 2.0, 5.0) + year)
        put(model, SEA, np.where(y < 20e3, -1.0, 2.0) * year)
        put(model, RUNOFF, [2e9, np.nan])
        for each, north in zip(singles, (0, 1), strict=True):
            along = get(each, "glacier_flowline__x_coordinate")
            put(each, BALANCE, 1 - 5e-5 * along - year)
            put(each, "glacier_bed_surface__elevation", year * 1e-4 * (along + 40e3 * north) - 400)
            put(each, OCEAN, (2.0, 5.0)[north] + year)
            put(each, SEA, (-1.0, 2.0)[north] * year)
        put(singles[0], "glacier_terminus__runoff_volume_rate", 2e9)
        for each in (model, *singles):
            each.update_until(year)
        assert_outlets_are(model, singles, 1e-9)
    imposed = sum(scalar(each, "glacier_ice__imposed_volume_change") for each in singles)
    assert scalar(model, "glacier_ice__imposed_volume_change") == pytest.approx(imposed, abs=10)


def test_a_front_takes_the_nearest_value_that_there_is_as_it_moves(pair):
    model, alone = start(pair[:1], raster(2e3)), single(pair[0])
    x, y = centres(model)
    sparse = np.where(
        (y == 9e3) & (x == 61e3), 9.0, np.where((y == 9e3) & (x == 51e3), 1.0, np.nan)
    )
    put(model, OCEAN, sparse)
    taken = set()
    for _ in range(32):
        taken.add(ocean := 9.0 if scalar(model, FRONT) >= 56e3 else 1.0)
        put(alone, OCEAN, ocean)
        model.update(), alone.update()
    assert taken == {9.0, 1.0}
    assert scalar(model, FRONT) == scalar(alone, "glacier_terminus__position") < 56e3


def test_an_input_with_no_data_goes_back_to_the_config(pair):
    model, alone = start(pair[:1]), single(pair[0])
    bed, runoff = "glacier_bed_surface__elevation", "glacier_terminus__runoff_volume_rate"
    names = {BALANCE: BALANCE, OCEAN: OCEAN, SEA: SEA, BED_CHANGE: bed, RUNOFF: runoff}
    for ours, theirs in names.items():
        put(model, ours, 1.0)
        put(alone, theirs, -399.0 if theirs == bed else 1.0)
    model.update(), alone.update()
    for ours, theirs in names.items():
        model.set_value(ours, [np.nan])
        alone.release(theirs)
    model.update(), alone.update()
    assert_outlets_are(model, [alone], 1e-9)


def test_a_forcing_that_the_host_sets_needs_no_series(tmp_path):
    (tmp_path / "ocean.csv").write_text("year,thermal_forcing\n2006,3\n2007,4\n")
    outlet = write_outlet(tmp_path, "a", thermal_forcing="ocean.csv", end_year=2008)
    model, twin = start([outlet], end_year=2050), start([outlet], thermal_forcing=5, end_year=2050)
    before = outputs(model)
    with pytest.raises(
        InputError, match="glacier a: thermal_forcing: the series covers 2006 to 2008"
    ):
        model.update_until(3)
    assert outputs(model) == before
    model.set_value(OCEAN, [5.0])
    model.update_until(44), twin.update_until(44)
    assert scalar(model, FRONT) == scalar(twin, FRONT)


def test_outlets_of_other_dates_start_together(tmp_path):
    years = (2005.5, 2007, 2010)
    model = start([write_outlet(tmp_path, f"g{n}", start_year=y) for n, y in enumerate(years)])
    assert (scalar(model, "model__calendar_year"), model.get_end_time()) == (2007, 8)
    model.update_until(3)
    assert len(set(get(model, FRONT))) == 1


def test_an_outlet_that_cannot_run_is_named_and_left_out(pair, tmp_path):
    broken = [write_outlet(tmp_path, "far", terminus=1e6), write_outlet(tmp_path, "typo", clsure=1)]
    with pytest.warns(
        UserWarning, match=r"left out, as they cannot run, are typo: .*far: terminus"
    ):
        model = start([broken[0], *pair, broken[1]])
    assert (model.outlet_ids, set(model.left_out)) == (("south", "north"), {"far", "typo"})
    with pytest.raises(InputError, match="no outlet can run, as far cannot: terminus"):
        start(broken[:1])


def test_an_outlet_stops_at_its_head_and_the_rest_go_on(pair, tmp_path):
    model = start([write_outlet(tmp_path, "short", y=20e3, length=7.5e3), *pair])
    step_and_close_budget(model, 5)
    before = get(model, FRONT)
    step_and_close_budget(model, 8)
    assert get(model, "glacier_outlet_terminus__status").tolist() == [Status.AT_HEAD, 0, 0]
    assert (get(model, FRONT) < before).tolist() == [False, True, True]


def test_a_traced_folder_of_a_release_runs_once_thinning_is_instant(tmp_path):
    folder = shutil.copytree(ROOT / "tests/format_1/traced", tmp_path / "traced")
    with pytest.raises(InputError, match=r"no outlet can run, .* needs the observed speed"):
        start(folder)
    model = start(folder, thinning="instant")
    assert (model.outlet_ids, get(model, "glacier_outlet__id").tolist()) == (("2",), [2])


def disturbed(pair):
    model = start([*pair, HELHEIM], raster(20e3, -40e3, -2620e3, 400e3, 2700e3))
    put(model, THICKNESS, 300.0)
    put(model, BALANCE, np.where(centres(model)[1] > 0, -1.0, np.nan))
    put(model, BED_CHANGE, 2.0)
    model.update_until(1.1)
    put(model, OCEAN, 4.0)  # which no step has taken yet
    return model


@pytest.mark.filterwarnings("ignore:.*records no projection")
@pytest.mark.parametrize("way", ["initialize", "load_state", "pickle", "copy"])
def test_a_state_resumes_bit_for_bit_with_no_other_file(pair, tmp_path, way):
    model, resumed = disturbed(pair), BmiOutlets()
    model.save_state(tmp_path / "state.nc")
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    if way in ("initialize", "load_state"):
        getattr(resumed, way)(tmp_path / "state.nc")
    else:
        resumed = copy.deepcopy(model) if way == "copy" else pickle.loads(pickle.dumps(model))
    for _ in range(4):
        assert outputs(resumed) == outputs(model)
        model.update(), resumed.update()


def test_a_state_of_format_1_opens():
    model, twin = BmiOutlets(), BmiOutlets()
    model.initialize(ROOT / "tests/format_1/outlets_state.nc")
    twin.initialize()
    model.update_until(3), twin.update_until(3)
    assert scalar(model, "glacier_ice__volume") == pytest.approx(
        scalar(twin, "glacier_ice__volume")
    )


def test_a_state_of_other_outlets_is_refused(pair, tmp_path):
    start(pair[:1]).save_state(tmp_path / "state.nc")
    with pytest.raises(InputError, match="has other outlets or another grid"):
        start(pair).load_state(tmp_path / "state.nc")
    moved = start([write_outlet(tmp_path, "south", y=9e3)])  # The same id, in another place.
    with pytest.raises(InputError, match="has other outlets or another grid"):
        moved.load_state(tmp_path / "state.nc")
    with pytest.raises(InputError, match="holds a saved state of many outlets"):
        BmiSermeq().initialize(tmp_path / "state.nc")


@pytest.mark.parametrize(
    ("name", "value", "complaint"),
    [
        (OCEAN, 275.0, "not kelvin"),
        (BED_CHANGE, -2500.0, "not the bed itself"),
        (THICKNESS, -9999.0, "write 0 where there is no ice"),
        (BALANCE, np.inf, "outside -50 to 50"),
        (RUNOFF, -1.0, "positive volume"),
    ],
)
def test_a_refused_value_changes_nothing(pair, name, value, complaint):
    model, twin = start(pair), start(pair)
    values = np.full(get(model, name).size, 1.0)
    values[-1] = value
    with pytest.raises(InputError, match=f"{name}: at index {values.size - 1}, .*{complaint}"):
        model.set_value(name, values)
    model.get_value_ptr(SEA)[:] = 3
    model.get_value_ptr(name)[:] = values
    with pytest.raises(InputError, match=f"{name}: .*{complaint}"):
        model.update()
    model.get_value_ptr(name)[:] = model.get_value_ptr(SEA)[:] = np.nan
    model.update(), twin.update()
    assert outputs(model) == outputs(twin)


def test_a_transposed_or_ragged_field_is_refused(pair):
    model = start(pair)
    with pytest.raises(InputError, match=r"needs the shape \(8, 10\)"):
        model.set_value(OCEAN, field(model, OCEAN).T)
    with pytest.raises(InputError, match="the values are not numbers"):
        model.set_value(OCEAN, [[1, 2], [3]])


@pytest.mark.parametrize("name", [BED_CHANGE, SEA])
@pytest.mark.parametrize(("thinning", "time"), [("instant", 1), ("lagged", 0), ("lagged", 1)])
def test_the_imposed_change_closes_the_budget(pair, name, thinning, time):
    model = start(pair, thinning=thinning)
    model.update_until(time)
    before = scalar(model, "glacier_ice__volume")
    put(model, name, 5.0)
    model.update_until(time + 1)
    imposed = scalar(model, "glacier_ice__imposed_volume_change")
    placed = (get(model, RETREAT) + get(model, THINNING)).sum() * 1e8
    assert before - placed + imposed == pytest.approx(scalar(model, "glacier_ice__volume"), 1e-12)
    assert (imposed == 0) == (thinning == "lagged" and time > 0)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"flowlines": "example:helheim_network.csv"}, "or a list of runs' configs"),
        ({"flowlines": [HELHEIM, HELHEIM]}, "two configs have one name"),
        ({"terminus": 4e4}, "terminus: differs between outlets"),
        ({"grid": None}, "grid: is missing"),
        ({"grid": {"shape": [4, 4]}}, "give shape and spacing"),
        ({"glaciers": ["helheim_bond"]}, "did you mean helheim_bound"),
    ],
)
def test_a_wrong_config_is_refused_with_its_cause(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        BmiOutlets().initialize({"flowlines": [HELHEIM], "grid": raster()} | keys)


@pytest.mark.slow
def test_it_passes_the_harness(tmp_path):
    config = sermeq.examples(tmp_path / "demo") / "outlets.yaml"
    config.write_text(config.read_text() + "save_state: state.nc\n")
    report = sermeq.check(config)
    assert report.attrs["component"] == "BmiOutlets"
    assert report.query("status != 'passed'").detail.tolist() == []
    assert not (config.parent / "state.nc").exists()


def test_it_is_served_over_grpc():
    import grpc
    from grpc4bmi.bmi_grpc_client import BmiClient

    config, local = ROOT / "bmi_config/outlets.yaml", BmiOutlets()
    local.initialize(config)
    with sermeq.serve(config, port=0) as server, grpc.insecure_channel(server.address) as channel:
        remote = BmiClient(channel)
        for model in (local, remote):
            model.set_value(OCEAN, np.full(80, 4.0))
            model.update_until(2.0)
        for name in local.get_output_var_names():
            own = local.get_value_ptr(name)
            np.testing.assert_array_equal(remote.get_value(name, np.empty_like(own)), own, name)
