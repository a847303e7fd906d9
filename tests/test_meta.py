import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from model_metadata import ModelMetadata
from model_metadata.api import stage
from model_metadata.model_setup import FileSystemLoader

from sermeq import BmiSermeq
from sermeq._io.config import START_YEAR, RunConfig
from sermeq._model.limits import RANGES
from sermeq._version import __version__

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "bmi_config"

pytestmark = pytest.mark.filterwarnings("error::UserWarning:model_metadata")


@pytest.fixture(scope="module")
def meta():
    return ModelMetadata.from_obj(BmiSermeq)


def defaults(meta):
    return {name: entry["value"]["default"] for name, entry in meta.parameters.items()}


def set_up(meta, folder, **parameters):
    """Write a config as pymt's `setup` does."""
    FileSystemLoader(meta.base).stage_all(str(folder), **(defaults(meta) | parameters))
    return folder / meta.run["config_file"]["path"]


def started(config):
    model = BmiSermeq()
    model.initialize(str(config))
    return model


def value(model, name):
    return model.get_value(name, np.empty(1))[0]


def test_the_metadata_describe_this_package(meta):
    assert (meta.name, meta.api["package"], meta.api["class"]) == ("Sermeq", "sermeq", "BmiSermeq")
    assert (meta.info["version"], meta.info["license"]) == (__version__, "MIT")


def test_the_parameters_are_the_keys_of_a_config_with_their_defaults(meta):
    expected = {key: field.default for key, field in RunConfig.model_fields.items()}
    expected |= {"flowlines": "example:helheim_network.csv", "start_year": START_YEAR}
    assert defaults(meta) == {key: "None" if x is None else x for key, x in expected.items()}


def test_numbers_have_the_units_of_a_config(meta):
    for name, entry in meta.parameters.items():
        if entry["value"]["type"] == "float" and RANGES[name].units:
            assert entry["value"]["units"] == RANGES[name].units


def test_defaults_are_left_unstated(meta, tmp_path):
    written = yaml.safe_load(set_up(meta, tmp_path).read_text())
    assert written == {"format_version": 1, "flowlines": "example:helheim_network.csv"}


def test_every_parameter_reaches_the_config(meta, tmp_path):
    given = {name: f"{name}: it's #1" for name in meta.parameters}
    written = yaml.safe_load(set_up(meta, tmp_path, **given).read_text())
    assert written == {"format_version": 1, **given}


def test_helheim_runs_with_no_parameters(tmp_path):
    assert stage(BmiSermeq, str(tmp_path)) == ("sermeq.yaml",)
    model = started(tmp_path / "sermeq.yaml")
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
    models = started(config), started(EXAMPLES / "fjord.yaml")
    for model in models:
        model.update_until(model.get_end_time())
    staged, written = (value(model, "glacier_terminus__position") for model in models)
    assert staged == written


@pytest.mark.parametrize(
    "parameters",
    [{"rate_factor": 1e-24}, {"yield_strength": "fit"}, {"bed_law": "mohr_coulomb"}],
    ids=str,
)
def test_no_default_clashes_with_a_parameter(meta, tmp_path, parameters):
    config = RunConfig.read(set_up(meta, tmp_path, **parameters))
    assert {key: getattr(config, key) for key in parameters} == parameters


def test_a_restart_keeps_what_was_saved(meta, tmp_path):
    state = tmp_path / "state.nc"
    fjord = {"flowlines": "example:fjord.csv", "yield_strength": 200e3, "sea_level": 2}
    first = started(set_up(meta, tmp_path, **fjord, save_state=state))
    first.update()
    position = value(first, "glacier_terminus__position")
    first.finalize()

    second = started(set_up(meta, tmp_path, restart=state))
    assert value(second, "glacier_terminus__position") == position
    assert value(second, "glacier_ice__yield_strength") == 200e3
    assert value(second, "sea_water_surface__elevation") == 2
