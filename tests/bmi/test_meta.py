import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import yaml
from model_metadata import ModelMetadata
from model_metadata.api import stage
from model_metadata.model_setup import FileSystemLoader

from sermeq import BmiCalvingFront, BmiOutlets, BmiSermeq
from sermeq._base.version import __version__
from sermeq._criterion.config import FrontConfig
from sermeq._run.config import START_YEAR, RunConfig

from helpers import ROOT

EXAMPLES = ROOT / "bmi_config"

pytestmark = pytest.mark.filterwarnings("error::UserWarning:model_metadata")


@pytest.fixture(scope="module")
def meta():
    return ModelMetadata.from_obj(BmiSermeq)


@pytest.fixture(scope="module")
def front_meta():
    return ModelMetadata.from_obj(BmiCalvingFront)


def defaults(meta):
    return {name: entry["value"]["default"] for name, entry in meta.parameters.items()}


def set_up(meta, folder, **parameters):
    """Write a config as pymt's `setup` does."""
    FileSystemLoader(meta.base).stage_all(str(folder), **(defaults(meta) | parameters))
    return folder / meta.run["config_file"]["path"]


def start_component(config):
    model = BmiSermeq()
    model.initialize(str(config))
    return model


def value(model, name):
    return model.get_value(name, np.empty(1))[0]


@pytest.mark.parametrize("component", [BmiSermeq, BmiCalvingFront, BmiOutlets])
def test_the_metadata_describe_a_plugin_of_this_package(component):
    meta = ModelMetadata.from_obj(component)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert (meta.api["package"], meta.api["class"]) == ("sermeq", component.__name__)
    assert project["entry-points"]["pymt.plugins"][meta.name] == f"sermeq:{component.__name__}"
    assert (meta.info["version"], meta.info["license"]) == (__version__, "MIT")


def test_the_parameters_are_the_keys_of_a_config_with_their_defaults(meta):
    expected = {key: field.default for key, field in RunConfig.model_fields.items()}
    expected |= {"flowlines": "example:helheim_network.csv", "start_year": START_YEAR}
    expected["allow_advance"] = "true"
    found = defaults(meta)
    assert found.pop("defaults") == {key: x for key, x in expected.items() if x is not None}
    assert found == {key: "None" if x is None else x for key, x in expected.items()}


def test_defaults_are_left_unstated(meta, tmp_path):
    written = yaml.safe_load(set_up(meta, tmp_path).read_text())
    assert written == {"format_version": 1, "flowlines": "example:helheim_network.csv"}


def test_every_parameter_reaches_the_config(meta, tmp_path):
    given = {name: f"{name}: it's #1" for name in RunConfig.model_fields}
    written = yaml.safe_load(set_up(meta, tmp_path, **given).read_text())
    assert written == {"format_version": 1, **given}


def test_helheim_runs_with_no_parameters(tmp_path):
    assert stage(BmiSermeq, str(tmp_path)) == ("sermeq.yaml",)
    model = start_component(tmp_path / "sermeq.yaml")
    assert (model.get_end_time(), model.get_time_step()) == (8.0, 0.25)
    first = value(model, "glacier_terminus__position")
    model.update()
    assert 40e3 < value(model, "glacier_terminus__position") < first


def test_parameters_give_the_run_that_a_config_does(meta, tmp_path):
    table = shutil.copy(EXAMPLES / "fjord.csv", tmp_path / "king's fjord #2.csv")
    config = set_up(
        meta,
        tmp_path,
        flowlines=table.name,
        mass_balance=EXAMPLES / "fjord_mass_balance.csv",
        terminus=np.float64(55e3),
        start_year=2000,
        end_year=2080,
        time_step=0.5,
        submarine_melt=None,
    )
    models = start_component(config), start_component(EXAMPLES / "fjord.yaml")
    for model in models:
        model.update_until(model.get_end_time())
    staged, written = (value(model, "glacier_terminus__position") for model in models)
    assert staged == written


@pytest.mark.parametrize(
    "parameters",
    [
        {"rate_factor": 1e-24},
        {"rate_factor": 1e-24, "ice_temperature": -10},
        {"yield_strength": "fit"},
        {"bed_law": "mohr_coulomb"},
        {"closure": "no_inflow", "bed_strength": "fit", "thermal_forcing": 4, "runoff": 1e9},
        {"allow_advance": False},
    ],
    ids=str,
)
def test_no_default_clashes_with_a_parameter(meta, tmp_path, parameters):
    config = RunConfig.read(set_up(meta, tmp_path, **parameters))
    assert {key: getattr(config, key) for key in parameters} == parameters


def test_a_restart_keeps_what_was_saved(meta, tmp_path):
    state = tmp_path / "state.nc"
    fjord = {"flowlines": "example:fjord.csv", "yield_strength": 200e3, "sea_level": 2}
    first = start_component(set_up(meta, tmp_path, **fjord, save_state=state))
    first.update()
    position = value(first, "glacier_terminus__position")
    first.finalize()

    second = start_component(set_up(meta, tmp_path, restart=state))
    assert value(second, "glacier_terminus__position") == position
    assert value(second, "glacier_ice__yield_strength") == 200e3
    assert value(second, "sea_water_surface__elevation") == 2


def test_with_a_restart_just_what_is_given_is_stated_even_at_its_default(meta, tmp_path):
    def stated(**given):
        return yaml.safe_load(set_up(meta, tmp_path, restart="state.nc", **given).read_text())

    bare = {"format_version": 1, "restart": "state.nc"}
    assert stated() == bare
    typed = json.loads(json.dumps(defaults(meta)["defaults"])) | {"allow_advance": True}
    assert stated(**typed) == bare | typed
    assert stated(yield_strength=150_000) == bare | {"yield_strength": 150e3}


def test_the_raster_s_parameters_are_its_keys_with_their_defaults(front_meta):
    expected = {key: field.default for key, field in FrontConfig.model_fields.items()}
    expected |= {"shape": "[40, 60]", "spacing": "[250, 250]", "origin": "[0, 0]"}
    expected["start_year"] = START_YEAR
    assert defaults(front_meta) == {key: "None" if x is None else x for key, x in expected.items()}


def test_the_raster_is_staged_with_no_parameters(tmp_path):
    assert stage(BmiCalvingFront, str(tmp_path)) == ("calving_front.yaml",)
    written = yaml.safe_load((tmp_path / "calving_front.yaml").read_text())
    assert written == {"format_version": 1, "shape": [40, 60], "spacing": [250, 250]}
    model = BmiCalvingFront()
    model.initialize(tmp_path / "calving_front.yaml")
    assert model.get_grid_size(0) == 2400


def test_every_parameter_reaches_the_raster_s_config(front_meta, tmp_path):
    given = {name: f"{name}: it's #1" for name in front_meta.parameters}
    written = yaml.safe_load(set_up(front_meta, tmp_path, **given).read_text())
    assert written == {"format_version": 1, **given}


@pytest.mark.parametrize("pair", [(3, 5), [3, 5], np.array([3, 5]), "[3, 5]"], ids=repr)
def test_a_pair_may_be_any_sequence(front_meta, tmp_path, pair):
    config = FrontConfig.read(set_up(front_meta, tmp_path, shape=pair, origin=pair, spacing=1e3))
    assert (config.shape, config.origin, config.spacing) == ((3, 5), (3, 5), (1e3, 1e3))


def test_a_grid_file_takes_the_place_of_the_default_shape(front_meta, tmp_path):
    written = yaml.safe_load(set_up(front_meta, tmp_path, grid=Path("grid.nc")).read_text())
    assert written == {"format_version": 1, "grid": "grid.nc"}
