"""Paths that begin with `data:`, and the one setting that says where they lead."""

import re

import pytest

import sermeq
from sermeq._hindcast.config import TraceConfig
from sermeq._io.data_folder import resolve_data_paths
from sermeq._io.document import read_document
from sermeq._run.config import RunConfig

from helpers import ROOT
from helpers.manual import page

EXAMPLES = sorted(ROOT.glob("examples/*.yaml"))


@pytest.fixture
def config(tmp_path, monkeypatch):
    """It lies in a folder of its own, beside three folders of data."""
    monkeypatch.delenv("SERMEQ_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    for name in ("own", "environment", "given [1]", "configs"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "line.csv").touch()
    path = tmp_path / "configs/run.yaml"
    path.write_text("data_folder: ../own\nflowlines: data:line.csv\n")
    return path


def test_an_override_comes_before_the_environment_and_that_before_the_config(config, monkeypatch):
    def folder(**overrides):
        return RunConfig.read(config, overrides).inputs()[-1].resolve().parent.name

    assert folder() == "own"
    monkeypatch.setenv("SERMEQ_DATA", "environment")
    assert folder() == "environment"
    assert folder(data_folder="given [1]") == "given [1]"


def test_a_script_finds_a_file_as_a_config_does(config, tmp_path, monkeypatch):
    assert sermeq.data_path("line.csv", config).resolve() == tmp_path / "own/line.csv"
    with pytest.raises(sermeq.InputError, match="set SERMEQ_DATA"):
        sermeq.data_path("line.csv")
    monkeypatch.setenv("SERMEQ_DATA", "environment")
    assert sermeq.data_path("line.csv", config).resolve() == tmp_path / "environment/line.csv"


def test_patterns_lists_and_mappings_lead_there_too(config, tmp_path):
    keys = {"topography": {"file": ["data:*.csv"]}, "flowlines": "data:line.csv"}
    read = TraceConfig.read(keys | {"data_folder": "given [1]"})
    assert read.topography.files == (tmp_path / "given [1]/line.csv",)
    assert "data:" not in read.as_yaml()


def test_with_no_folder_the_error_names_the_setting(config):
    with pytest.raises(sermeq.InputError, match=r"flowlines: line.csv .* set SERMEQ_DATA"):
        RunConfig.read(config, {"data_folder": None})


def test_a_missing_file_names_its_data_set(cli, tmp_path):
    done = cli("trace", ROOT / "examples/greenland.yaml", "--set", f"data_folder={tmp_path}")
    [line] = done.output.splitlines()
    assert done.exit_code != 0
    assert re.search(r"bedmachine_3km.nc does not exist.*BedMachine.*10.5067.*SERMEQ_DATA", line)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_every_file_of_the_examples_has_a_data_set_in_the_manual(path, tmp_path):
    keys = read_document(path)
    assert "shared" not in str({**keys, "data_folder": ""})
    for name in re.findall(r"'(data:.*?)'", str(keys)):
        with pytest.raises(sermeq.InputError, match="It comes from") as error:
            resolve_data_paths(name, tmp_path)
        for doi in re.findall(r"doi:(\S+)\)", str(error.value)):
            assert doi in page("docs/data.md")


def test_the_scripts_take_their_data_from_the_one_setting(tmp_path):
    scripts = "".join(path.read_text("utf-8") for path in ROOT.glob("examples/*.py"))
    assert not re.search("shared/data|SERMEQ_DATA|data_folder", scripts)
    names = re.findall(r'(?:data_path\("|"data:)(.*?)"', scripts)
    assert names
    for name in names:
        assert f"`{name}`" in page("docs/data.md")
        with pytest.raises(sermeq.InputError, match="It comes from"):
            resolve_data_paths(f"data:{name}", tmp_path)
