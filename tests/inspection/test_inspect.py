"""`sermeq inspect` says and draws what is read, and runs nothing."""

import re

import numpy as np
import pytest
import yaml

import sermeq
from sermeq._flowline.glacier import Glacier
from sermeq._inspection.figure import draw_scenes
from sermeq._inspection.scenes import read_scenes
from sermeq._io.notes import capture_notes

from helpers import straight_fjord as fjord

CONFIGS = {
    "a run": "flowlines: line.csv\n",
    "an ensemble": "flowlines: line.csv\nyield_strength: {uniform: [1e5, 2e5]}\n",
    "a hindcast": "topography: maps.nc\nflowlines: line.csv\ntermini: fronts.gpkg\n",
}


@pytest.fixture
def folder(tmp_path):
    fjord.maps(tmp_path / "maps.nc")
    fjord.table(tmp_path / "line.csv", bed=-320, speed=1)
    fjord.fronts(tmp_path / "fronts.gpkg", [(2014, fjord.front(2014) + np.array([0, 20e3]))])
    return tmp_path


@pytest.mark.parametrize("kind", CONFIGS)
def test_any_config_is_shown_and_only_a_picture_is_written(cli, folder, monkeypatch, kind):
    monkeypatch.delattr(Glacier, "advance")
    (folder / "c.yaml").write_text(CONFIGS[kind])
    before = set(folder.iterdir())
    result = cli("inspect", folder / "c.yaml")
    assert result.exception is None
    said = " ".join(result.stdout.split())
    for text in (f"c.yaml is {kind}", "left 'speed' unused", "the sea is", "in 320 m of water"):
        assert text in said
    assert set(folder.iterdir()) - before == {folder / "c_inputs.png"}


def test_the_picture_has_the_lines_and_marks_a_front_that_is_left_out(folder):
    (folder / "c.yaml").write_text(CONFIGS["a hindcast"])
    with capture_notes():
        _, scenes, overview = read_scenes(folder / "c.yaml", {}, 1, progress=False)
    drawn = {
        line.get_label(): line.get_xydata() * 1e3
        for line in draw_scenes("", scenes, overview).axes[2].lines
    }
    assert drawn["Start"][0] == pytest.approx(fjord.LINE[0], abs=1)
    assert drawn["Trunk"][0] == pytest.approx(fjord.LINE[-1], abs=1)
    assert drawn["Front left out"] == pytest.approx(fjord.front(2014) + np.array([0, 20e3]))


def test_glaciers_of_which_the_same_is_said_each_keep_their_line(cli, folder):
    ids = ["v", "w", "x", "y", "z"]  # None has a front.
    (folder / "c.yaml").write_text(f"{CONFIGS['a hindcast']}glaciers: {ids}\n")
    said = cli("inspect", folder / "c.yaml").stdout
    assert re.findall(r"Read glacier (\w+): is left out", said) == ids


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", CONFIGS)
def test_the_function_takes_a_dict_and_writes_only_if_asked(folder, monkeypatch, kind):
    monkeypatch.chdir(folder)
    before = set(folder.iterdir())
    found = sermeq.inspect(yaml.safe_load(CONFIGS[kind]), overrides={"sea_level": 10}, workers=1)
    assert (found.kind, found.glacier_count) == (kind.split()[1], 1)
    assert "left 'speed' unused" in str(found)
    assert "Start, in 330 m of water" in found.figure.axes[-1].get_legend_handles_labels()[1]
    assert set(folder.iterdir()) == before
