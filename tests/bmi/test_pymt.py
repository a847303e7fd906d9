"""The components as plugins of CSDMS's pymt. test_meta.py tests their metadata without it."""

import contextlib
import re
import sys

import numpy as np
import pytest

import sermeq

from helpers import ROOT
from helpers.coupling import scalar
from helpers.scripts import run_example, run_manual

with contextlib.suppress(ImportError):  # pymt's `regrid` knows esmpy only by its former name
    import esmpy

    sys.modules["ESMF"] = esmpy

REASON = "needs CSDMS's pymt, from conda-forge; the pymt on PyPI is another library"
pytest.importorskip("pymt.framework.bmi_bridge", reason=REASON, exc_type=ImportError)
models = pytest.importorskip("pymt.models", reason=REASON)

POSITION, THICKNESS = "glacier_terminus__position", "glacier_ice__thickness"
RATE = "glacier_terminus__calving_rate"


def start_component(plugin, folder, **parameters):
    model = plugin()
    model.initialize(*model.setup(str(folder), **parameters))
    return model


@pytest.fixture
def helheim(tmp_path):
    return start_component(
        models.Sermeq, tmp_path, terminus=47250, yield_strength=180e3, end_year=2010
    )


@pytest.fixture
def raster(tmp_path):
    keys = {"shape": (3, 5), "spacing": [100, 200], "origin": np.array([-1e3, 2e3])}
    return start_component(models.SermeqCalvingFront, tmp_path, **keys, sea_level=10)


@pytest.mark.parametrize("name", ["Sermeq", "SermeqCalvingFront", "SermeqOutlets"])
def test_a_plugin_runs_with_no_parameters_and_with_no_config(name, tmp_path):
    plugin = getattr(models, name)
    bare = plugin()
    bare.initialize()
    for model in (bare, start_component(plugin, tmp_path)):
        model.update()
        assert (model.time, model.end_time, model.time_units) == (0.25, 8, "year")
        assert model.version == sermeq.__version__
        assert set(model.var) == set(model.output_var_names)
        model.finalize()


def test_parameters_give_the_run_that_a_config_does(helheim, write_config):
    direct = sermeq.BmiSermeq()
    direct.initialize(write_config(terminus=47250, yield_strength=180e3, end_year=2010))
    for model in (helheim, direct):
        model.update_until(4.0)
    assert helheim.end_time == 4
    assert helheim.get_value(POSITION)[0] == scalar(direct, POSITION) < 47250


@pytest.mark.parametrize(
    "keys",
    [
        {"closure": "no_inflow"},
        {"bed_strength": "fit"},
        {"thermal_forcing": 4},
        {"thermal_forcing": 4, "runoff": 3e9},
        {"thermal_forcing": "ocean.csv", "runoff": "100 m3/s"},
    ],
    ids=str,
)
def test_each_key_of_the_bound_acts_as_in_a_config(tmp_path, write_config, keys):
    (tmp_path / "ocean.csv").write_text(
        "year,thermal_forcing\n" + "".join(f"{2006 + n},{n + 1}\n" for n in range(8))
    )
    direct = sermeq.BmiSermeq()
    direct.initialize(write_config(**keys))
    given = start_component(models.Sermeq, tmp_path, **keys)
    without = start_component(models.Sermeq, tmp_path, **dict(list(keys.items())[:-1]))
    for model in (direct, given, without):
        model.update_until(2.0)
    assert scalar(direct, POSITION) == given.get_value(POSITION)[0]
    assert given.get_value(POSITION)[0] != without.get_value(POSITION)[0]


def test_a_front_that_may_not_advance_stays(tmp_path):
    snowy = {"flowlines": "example:fjord.csv", "terminus": 30e3, "mass_balance": 20}
    snowy |= {"closure": "no_inflow", "ice_temperature": -30}
    free, held = (
        start_component(models.Sermeq, tmp_path, **snowy, allow_advance=x) for x in (True, False)
    )
    for model in (free, held):
        model.update_until(2.0)
    assert free.get_value(POSITION)[0] > held.get_value(POSITION)[0] == 30e3


def test_the_projection_reaches_the_results(tmp_path):
    config, folder = models.Sermeq().setup(str(tmp_path), crs=3413, end_year=2007)
    assert sermeq.run(f"{folder}/{config}").attrs["crs"] == "EPSG:3413"


def test_a_host_can_warm_the_ocean(tmp_path):
    stated = start_component(
        models.Sermeq, tmp_path, closure="no_inflow", thermal_forcing=4, runoff=3e9
    )
    coupled = start_component(models.Sermeq, tmp_path, closure="no_inflow")
    coupled.set_value("sea_water__thermal_forcing", 4.0)
    coupled.set_value("glacier_terminus__runoff_volume_rate", 3e9)
    for model in (stated, coupled):
        model.update_until(2.0)
    assert coupled.get_value(POSITION) == pytest.approx(stated.get_value(POSITION), abs=1e-6)


def test_with_a_restart_what_is_given_wins_though_it_is_the_default(tmp_path):
    state = tmp_path / "state.nc"
    start_component(
        models.Sermeq, tmp_path, yield_strength=200e3, sea_level=2, save_state=state
    ).finalize()
    for keys, strength in [({}, 200e3), ({"yield_strength": 150e3}, 150e3)]:
        model = start_component(models.Sermeq, tmp_path, restart=state, **keys)
        assert model.get_value("glacier_ice__yield_strength")[0] == strength
        assert model.get_value("sea_water_surface__elevation")[0] == 2


def test_update_until_converts_units_and_takes_no_extra_step(helheim, raster):
    for model in (helheim, raster):
        for days in (100, 365.242198781, 1000):
            model.update_until(days, units="d")
            assert model.time == pytest.approx(days / 365.242198781, rel=1e-10)


def test_get_value_converts_units(helheim):
    assert helheim.get_value(POSITION, units="km") == pytest.approx(47.25)
    assert helheim.get_value("glacier_ice__yield_strength", units="kPa") == pytest.approx(180)
    assert helheim.get_value("glacier_ice__temperature", units="K") == pytest.approx(263.15)
    daily = helheim.get_value(RATE, units="m d-1")
    assert daily == pytest.approx(helheim.get_value(RATE) / 365.242198781)


def test_var_and_grid_describe_the_network(helheim):
    thickness = helheim.var[THICKNESS]
    assert (thickness.units, thickness.location, thickness.intent) == ("m", "face", "out")
    assert helheim.var[POSITION].intent == "inout"
    mesh = helheim.grid[thickness.grid]
    assert mesh.face_node_offset.size == thickness.data.size
    assert mesh.node_x.size == 4 * thickness.data.size
    assert helheim.grid[1].face_node_offset.size == 3


def test_the_raster_takes_a_host_s_fields(raster):
    grid = raster.grid[raster.var[THICKNESS].grid]
    assert grid.node_shape.values.tolist() == [3, 5]
    assert grid.node_spacing.values.tolist() == [100, 200]
    assert grid.node_origin.values.tolist() == [-1e3, 2e3]

    raster.set_value(THICKNESS, np.tile([300.0, 300, 300, 0, 0], (3, 1)))
    raster.set_value("glacier_bed_surface__elevation", np.full((3, 5), -90.0))
    raster.update()
    yield_thickness = raster.get_value("glacier_terminus_ice__yield_thickness", units="km")
    assert yield_thickness[2] == pytest.approx(0.14366, abs=1e-5)
    assert (raster.var[RATE].data.reshape(3, 5) > 0).tolist() == [[0, 0, 1, 0, 0]] * 3


def test_lagged_thinning_raises_the_sea_by_less_than_is_committed(tmp_path):
    model = start_component(models.Sermeq, tmp_path, closure="no_inflow", thinning="lagged")
    model.update_until(4.0)
    lagged, committed = (
        model.get_value(f"glacier_ice__{kind}sea_level_contribution")[0]
        for kind in ("", "committed_")
    )
    assert 0 < lagged < committed


def test_regrid_maps_the_outlets_loss_onto_a_finer_raster(tmp_path):
    pytest.importorskip("esmpy")
    coarse = start_component(models.SermeqOutlets, tmp_path / "coarse")
    halved = {"shape": [16, 20], "spacing": 5000, "origin": [-2602500, 242500]}
    fine = start_component(models.SermeqOutlets, tmp_path / "fine", **halved)
    coarse.update_until(2.0)
    name = "glacier_ice__thinning_loss_rate"
    loss = coarse.get_value(name).reshape(8, 10)
    assert loss.max() > 1
    assert (
        coarse.regrid(name, to=fine, to_name=name) == np.kron(loss, np.ones((2, 2))).ravel()
    ).all()


def test_a_file_is_found_from_any_folder(tmp_path):
    table = ROOT / "bmi_config/fjord.csv"
    model = start_component(models.Sermeq, tmp_path, flowlines=table, terminus="55 km")
    assert model.get_value(POSITION)[0] == 55e3


def test_the_manual_s_lines_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    run_manual("docs/hosts.md", "## pymt", names)
    assert names["model"].time == pytest.approx(1000 / 365.242198781)
    assert 40 < names["front"][0] < 47.25


def test_in_the_example_a_faster_warming_drives_a_further_retreat(tmp_path):
    printed = run_example("pymt_coupling.py", tmp_path)
    fronts = [float(km) for km in re.findall(r"([\d.]+) km", printed)]
    assert 55 > fronts[0] > fronts[1] > fronts[2]
