"""CSDMS's own test suite, with the checks that it skips by default turned on."""

import os
import subprocess
import sys
from pathlib import Path

import bmi_tester.api
from conftest import ROOT


def test_bmi_tester_passes_with_its_unit_and_update_checks():
    assert bmi_tester.api.WITH_GIMLI_UNITS
    package = Path(bmi_tester.__file__).parent
    command = [sys.executable, "-m", "bmi_tester", "sermeq:BmiSermeq"]
    command += [
        "--root-dir",
        ROOT / "bmi_config",
        "--config-file",
        ROOT / "bmi_config/helheim.yaml",
    ]
    options = (
        f"-v -p no:dependency -o markers=dependency -p no:cacheprovider --confcutdir={package}"
    )
    done = subprocess.run(
        command, env=os.environ | {"PYTEST_ADDOPTS": options}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for check in ("test_update", "test_get_var_units", "test_time_units_is_valid"):
        lines = [line for line in done.stdout.splitlines() if f"::{check}" in line]
        assert lines
        assert all("PASSED" in line for line in lines)
