"""The process, in a real IGM. It pins numpy below 2, so run this in an environment of its own."""

import re
from importlib.util import find_spec

import pytest

from helpers.scripts import run_example

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not find_spec("igm"), reason="needs IGM")]


def test_a_decade_of_helheim_closes_its_budget_beside_the_flowline(shared, tmp_path, monkeypatch):
    monkeypatch.setenv("SERMEQ_DATA", str(shared / "data"))
    said = run_example("helheim_igm.py", tmp_path)

    def printed(label):
        return float(re.search(rf"{label} (\S+)", said)[1])

    assert printed("unbooked") < 1e-3 * printed("calved")  # IGM has single precision.
    # These are the fronts after five years. docs/calving-front.md has those after ten.
    assert printed("IGM: front") == pytest.approx(printed("bound: front"), abs=4 * 0.9)
