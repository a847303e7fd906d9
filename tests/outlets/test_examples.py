"""The outlets under real hosts: Landlab's flexure, and PISM if it is on PATH."""

import os
import re
import shutil
import subprocess
import sys

import pytest

import sermeq

from helpers import ROOT
from helpers.scripts import MPI, run_example

pytestmark = pytest.mark.slow


def test_under_landlab_s_flexure_the_budget_closes_and_the_uplift_slows_the_front(tmp_path):
    printed = run_example("helheim_flexure.py", tmp_path)

    def figure(label):
        return float(re.search(rf"{label}:? (\S+)", printed)[1])

    assert figure("Unbooked") < 1e-12
    # The isostatic rise of a disc as wide as the plate's flexural parameter, about 50 km.
    unsupported = figure("Lost on the grid") * 920 / 3300 / (3.14 * 50**2) * 1e3
    assert 0.1 * unsupported < figure("Greatest uplift") < unsupported
    assert figure("holds the front back by") > 0


@pytest.mark.skipif(not shutil.which("pism"), reason="needs pism on PATH")
def test_pism_loses_most_of_what_it_is_handed_at_two_outlets(shared, tmp_path):
    config, traced = ROOT / "examples/greenland_bound.yaml", tmp_path / "traced"
    sermeq.trace(config, traced, overrides={"glaciers": ["175", "153"]})
    printed = subprocess.run(
        [sys.executable, ROOT / "examples/greenland_pism.py", traced, "18"],
        env=os.environ | MPI,
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    handed, lost = (
        [int(mass) for mass in re.findall(r"\d+", printed.split(label)[1].split("\n")[0])]
        for label in ("handed to PISM", "outlets less control")
    )
    assert min(handed) > 20
    assert all(0.5 * given < taken <= given for given, taken in zip(handed, lost, strict=True))
