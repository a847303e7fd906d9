"""bmi-tester's suite, with the tests that it skips by default turned on, and every skip judged."""

import os
import re
import subprocess
import sys
from collections import Counter
from functools import cached_property
from importlib.resources import files
from typing import NamedTuple
from xml.etree import ElementTree

from sermeq._bmi.check.candidate import Candidate, CheckError, expect

# Switched off in bmi-tester itself, or written for BMI 1. Our own checks do their work.
_REPLACED = {
    "test_get_end_time",
    "test_set_input_values",
    "test_get_grid_edges_per_face",
    "test_get_grid_face_edges",
    "test_input_var_name_count",
    "test_output_var_name_count",
}
_OTHER_KIND_OF_GRID = re.compile(r"grid (\d+ )?(is|has no) |is not located on a grid")


class _TestResult(NamedTuple):
    name: str
    outcome: str  # passed, skipped, failure or error
    message: str


class BmiTester:
    """Runs the suite once, in a process of its own, since it keeps its candidate in globals."""

    def __init__(self, candidate: Candidate) -> None:
        self._candidate = candidate

    def check_tests(self, _candidate: Candidate) -> str:
        failed = [case for case in self._cases if case.outcome in ("failure", "error")]
        if failed:
            raise CheckError(f"{len(failed)} failed, first {failed[0].name}: {failed[0].message}")
        passed = sum(case.outcome == "passed" for case in self._cases)
        expect(passed, "no test ran")
        return f"{passed} tests"

    def check_skips(self, _candidate: Candidate) -> str:
        reasons = Counter(_skip_reason(case) for case in self._cases if case.outcome == "skipped")
        return ", ".join(f"{count} {reason}" for reason, count in sorted(reasons.items())) or "none"

    @cached_property
    def _cases(self) -> list[_TestResult]:
        scratch, package = self._candidate.scratch, str(files("bmi_tester"))
        report, settings = scratch / "bmi-tester.xml", scratch / "bmi-tester.ini"
        settings.write_text("[pytest]\nmarkers = dependency\n")
        command = [sys.executable, "-m", "pytest", "-q", "--tb=line", "-p", "no:cacheprovider"]
        command += ["-c", str(settings), f"--rootdir={package}", f"--confcutdir={package}"]
        command += [f"--junitxml={report}", f"--basetemp={scratch / 'bmi-tester'}"]
        command += [f"{package}/_bootstrap", f"{package}/_tests"]
        done = subprocess.run(
            command, cwd=scratch, env=self._environment(), capture_output=True, text=True
        )
        if not report.exists():
            last_words = (done.stdout + done.stderr).strip().rpartition("\n")[2]
            raise CheckError(f"could not start: {last_words.removeprefix('E ')}")
        return [_parse_result(element) for element in ElementTree.parse(report).iter("testcase")]

    def _environment(self) -> dict[str, str]:
        component = self._candidate.component
        inherited = {key: text for key, text in os.environ.items() if not key.startswith("PYTEST_")}
        return inherited | {
            "BMITEST_CLASS": f"{component.__module__}:{component.__name__}",
            "BMITEST_INPUT_FILE": str(self._candidate.config),
            "BMITEST_MANIFEST": "",  # The config's path is whole, so nothing need be copied.
            "BMI_VERSION_STRING": "2.0",
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",  # With pytest-dependency, update is skipped.
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }


def _parse_result(element: ElementTree.Element) -> _TestResult:
    name = element.get("name", "")
    for outcome in ("failure", "error", "skipped"):
        if (found := element.find(outcome)) is not None:
            return _TestResult(name, outcome, found.get("message", ""))
    return _TestResult(name, "passed", "")


def _skip_reason(case: _TestResult) -> str:
    """Why a skipped test leaves nothing untested. Raises CheckError if it does."""
    if case.name.partition("[")[0] in _REPLACED:
        return "replaced by the checks below"
    if _OTHER_KIND_OF_GRID.search(case.message):
        return "for other kinds of grid"
    hint = "; pip install 'sermeq[check]'" if "gimli" in case.message else ""
    raise CheckError(f"{case.name} did not run: {case.message}{hint}")
