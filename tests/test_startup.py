"""Each way in loads only the heavy packages that it needs."""

import ast
import gc
import subprocess
import sys
from importlib import import_module

import pytest

import sermeq
from sermeq._base.defaults import MASK_HOSTS
from sermeq.hosts._mask_file import HOSTS

from helpers import ROOT

HEAVY = {
    *("numpy", "numba", "yaml", "pydantic", "netCDF4", "bmipy", "click", "tqdm", "pint"),
    *("xarray", "pandas", "dask", "matplotlib", "pyproj", "shapely", "rasterio", "jinja2"),
    *("scipy.spatial", "scipy.optimize", "scipy.ndimage", "scipy.sparse", "scipy.stats"),
    *("scipy.linalg", "sermeq._io.maps"),
}
MODEL = {"numpy", "numba", "yaml", "pydantic"}
BMI = """
model = sermeq.BmiSermeq()
model.initialize('helheim_bound.yaml')
model.update_until(model.get_end_time())
model.finalize()
"""


def command(*words):
    return f"from sermeq._cli import main; main({words}, standalone_mode=False)"


def printed_by(script, folder=ROOT):
    arguments = [sys.executable, "-c", f"import sys, sermeq\n{script}"]
    return subprocess.run(
        arguments, cwd=folder, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def loaded_by(script):
    """With its kernels compiled, which takes more."""
    sermeq.run(ROOT / "bmi_config/helheim_bound.yaml")
    return HEAVY & set(printed_by(f"{script}\nprint(*sys.modules)", ROOT / "bmi_config").split())


def test_the_package_loads_nothing():
    assert loaded_by("dir(sermeq), vars(sermeq), sermeq.InputError, sermeq.__version__") == set()


def test_no_help_waits_for_a_library():
    helps = [command(*words, "--help") for words in ([], ["run"], ["mask"], ["ssa", "invert"])]
    script = "\n".join([*helps, "print('--')"]) + "\nprint(*sys.modules)"
    assert HEAVY & set(printed_by(script).rpartition("--\n")[2].split()) == {"click"}


@pytest.mark.slow
def test_a_component_loads_only_the_model():
    assert loaded_by(BMI) == MODEL | {"bmipy"}


@pytest.mark.slow
@pytest.mark.parametrize("config", ["helheim.yaml", "helheim_bound.yaml"])
def test_a_run_loads_the_model_and_what_writes_its_files(config, tmp_path):
    words = "run", config, f"-o{tmp_path / 'out.nc'}", f"--set=save_state={tmp_path / 'state.nc'}"
    assert loaded_by(command(*words)) - {"tqdm"} == MODEL | {"click", "netCDF4"}


@pytest.mark.slow
def test_a_run_with_a_series_loads_no_reader_of_maps(tmp_path):
    (path := tmp_path / "ocean.csv").write_text("year,tf\n2006,3\n")
    words = "run", "helheim_bound.yaml", f"--set=thermal_forcing={path}", "--set=end_year=2007"
    assert "sermeq._io.maps" not in loaded_by(command(*words, f"-o{tmp_path / 'out.nc'}"))


def test_type_checkers_see_the_names_that_python_finds():
    source = ast.parse((ROOT / "src/sermeq/__init__.py").read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(source) if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: node.module for node in imports for alias in node.names}
    for name in sermeq.__all__:
        assert getattr(sermeq, name) is getattr(import_module(homes[name]), name)
    assert set(sermeq.__all__) <= set(dir(sermeq))
    with pytest.raises(AttributeError, match="no attribute 'rum'"):
        sermeq.rum  # noqa: B018


@pytest.mark.slow
def test_a_component_is_found_as_bmi_tester_looks_for_it():
    assert printed_by("print(sermeq.__dict__['BmiSermeq'].__name__)") == "BmiSermeq\n"


def test_the_help_offers_each_host_of_a_mask():
    assert tuple(HOSTS) == MASK_HOSTS


def test_a_command_leaves_its_caller_s_garbage_collector_as_it_was(cli):
    before = gc.get_threshold()
    assert cli("examples", "demo").exit_code == 0
    assert cli("run", "absent.yaml").exit_code != 0
    assert gc.get_threshold() == before
