"""`sermeq fetch`, against a server on 127.0.0.1 and a stand-in for earthaccess."""

import errno
import re
import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pooch
import pytest
import requests
import yaml

import sermeq
from sermeq._fetch.completeness import is_whole

from helpers import straight_fjord as fjord
from helpers.data_centre import BED, TOKEN, VX, VY, data_centre, write_products
from helpers.manual import page

DATA = Path("greenland-data")
FRONT = "termini_2006_2007_v02.0"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return write_products(tmp_path_factory.mktemp("published"))


@pytest.fixture(autouse=True)
def centre(published, cli, monkeypatch):
    with data_centre(published, monkeypatch) as centre:
        yield centre


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def failure(cli):
    """The one line with which the command stops."""
    result = cli("fetch", "greenland", "-q")
    assert result.exit_code == 1
    [line] = result.output.splitlines()
    assert re.search(r"by hand from https?://", line)
    return line


@pytest.mark.slow
def test_the_manual_s_two_commands_give_the_bound(cli):
    commands = re.search(r"```sh\n(.*?)```", page("docs/hindcast.md"), re.DOTALL)[1].splitlines()
    results = [cli(*shlex.split(line)[1:]) for line in commands]
    assert [each.exit_code for each in results] == [0, 0]
    assert commands[1] in results[0].output
    [row] = pd.read_csv("greenland_hindcast/glaciers.csv", comment="#").itertuples()
    assert (row.id, row.name) == (153, "Kangerlussuaq Gletsjer")
    assert row.observed_rate == pytest.approx(-fjord.RETREAT, abs=0.1)
    assert row.simulated_rate < row.observed_rate


def test_it_says_what_it_brings_and_brings_only_that(cli, centre, published):
    output = cli("fetch", "Greenland").output
    wanted = {
        name: content
        for name, content in files_in(published).items()
        if not name.endswith((".cpg", "bed-v6.tif"))
    }
    assert files_in(DATA) == wanted
    assert f"Fetching 59 files, about {sum(map(len, wanted.values())) / 1e6:.1f} MB" in output
    assert "\r" not in output
    for _, name, login in centre.requests:  # The login goes to Earthdata alone.
        assert login == (None if name in (VX, VY) else f"Bearer {TOKEN}")
    text = Path("greenland.yaml").read_text()
    assert TOKEN not in text + output
    guesses = yaml.safe_load(text[text.index("# These three are guesses") :])
    assert guesses == {"thermal_forcing": 4, "mass_balance": -1, "ice_temperature": -10}


def test_a_terminal_shows_each_file_s_progress(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    sermeq.fetch("greenland", progress=True)
    assert re.search(rf"{BED}: +\d+%", capsys.readouterr().err)


def test_files_fetched_by_hand_need_no_network_and_no_login(cli, centre, published):
    shutil.copytree(published, DATA, ignore=shutil.ignore_patterns("*_v02.0.*"))
    shutil.copytree(published, DATA / "termini_v2", ignore=shutil.ignore_patterns("*.nc", "*.tif"))
    assert cli("fetch", "greenland").output.count("already here") == 3
    assert centre.requests == centre.searches == centre.strategies == []
    assert Path("greenland.yaml").is_file()


def test_only_what_is_not_whole_is_brought_again(centre):
    sermeq.fetch("greenland")
    before, centre.requests = files_in(DATA), []
    (DATA / VY).write_bytes(before[VY][:-100])
    (DATA / f"termini_v2/{FRONT}.dbf").unlink()
    sermeq.fetch("greenland")
    assert centre.downloaded == [VY, f"{FRONT}.dbf"]
    assert files_in(DATA) == before


@pytest.mark.parametrize(
    "name", [BED, VX, *(f"{FRONT}.{part}" for part in ("shp", "shx", "dbf", "prj"))]
)
def test_no_part_of_a_file_passes_for_the_whole(name, published):
    content, path = (published / name).read_bytes(), Path(name)
    assert is_whole(published / name)
    for part in (b"", content[:9], content[: len(content) // 2], content[:-2], b"<html>" * 99):
        path.write_bytes(part)
        assert not is_whole(path)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "connection broke|only part of it"),
        ("cut, with no length", "only part of it"),
        ("page", "is not that file"),
        (503, "error 503"),
    ],
)
def test_a_failed_download_leaves_nothing_and_resumes(fault, cause, cli, centre):
    centre.faults[f"{FRONT}.shp"] = fault
    assert re.search(f"({cause}).*/{FRONT}.shp into", failure(cli))
    assert [name for name in files_in(DATA) if name == f"{FRONT}.shp" or name[0] == "."] == []
    centre.faults, centre.requests = {}, []
    assert cli("fetch", "greenland").exit_code == 0
    assert centre.downloaded[0] == f"{FRONT}.shp"


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"search_error": requests.ConnectionError("a\nb")}, "cannot be reached.*6B6B225B8V2D"),
        ({"search_error": RuntimeError("<html>\n")}, "catalogue answered with an error"),
        ({"login_by": "interactive"}, "no Earthdata login.*EARTHDATA_USERNAME"),
        ({"is_login_wrong": True}, "refused the login"),
        ({"token": "expired"}, "refused the login"),
        ({"faults": {VX: 404}}, f"error 404.*/{VX} and .*/{VY}"),
    ],
)
def test_no_network_or_no_login_stops_it_in_one_line(state, cause, cli, centre):
    vars(centre).update(state)
    assert re.search(cause, failure(cli))
    assert files_in(Path()) == {}


def test_a_retired_version_is_named(cli, centre, tmp_path):
    centre.folder = tmp_path
    assert "lists no files of IDBMG4 version 6" in failure(cli)


def test_a_terminal_is_asked_for_the_login_last(centre, monkeypatch):
    centre.login_by = "interactive"
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True))
    sermeq.fetch("greenland")
    assert centre.strategies == ["environment", "netrc", "interactive"]


def test_no_room_is_found_before_the_login(cli, centre, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e4))
    assert "has room for 0.0 MB" in failure(cli)
    assert centre.strategies == centre.downloaded == []


def test_a_disk_that_fills_leaves_no_draft(cli, monkeypatch):
    def fill(_self, _url, draft, _pooch):
        draft.write_bytes(b"\x89HDF")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", fill)
    assert "No space left on device" in failure(cli)
    assert files_in(Path()) == {}


def test_the_config_finds_its_data_wherever_they_are(monkeypatch):
    from sermeq._hindcast.config import TraceConfig

    monkeypatch.setenv("SERMEQ_DATA", "shared")
    for output, folder in (("a.yaml", None), ("runs/b.yaml", "Grønland: [#1]")):
        config = TraceConfig.read(sermeq.fetch("greenland", output, data_folder=folder))
        assert config.topography.files == (Path(folder or "shared", BED).absolute(),)
        assert len(config.termini.files) == 14


def test_an_edited_config_is_kept():
    Path("greenland.yaml").write_text("mine")
    with pytest.warns(UserWarning, match="greenland.yaml is kept"):
        assert sermeq.fetch("greenland").read_text() == "mine"


def test_a_wrong_region_or_a_missing_extra_is_named(cli, monkeypatch):
    assert "did you mean 'greenland'" in cli("fetch", "grenland").output
    monkeypatch.setitem(sys.modules, "earthaccess", None)
    assert "pip install 'sermeq[fetch]'" in cli("fetch", "greenland").output
