"""The harness passes our components, and fails those that are broken on purpose."""

import pytest

import sermeq
from sermeq._bmi.check import tester
from sermeq._bmi.check.tester import BmiTester, _TestResult
from sermeq._bmi.choice import choose_component

from helpers import ROOT, broken

HELHEIM, RASTER = ROOT / "bmi_config/helheim.yaml", ROOT / "bmi_config/calving_front.yaml"


@pytest.fixture
def fake_bmi_tester(monkeypatch):
    """Stand in for bmi-tester's own process, which takes some seconds."""

    def report(*cases):
        monkeypatch.setattr(BmiTester, "_cases", [_TestResult("test_update", "passed", ""), *cases])

    report()
    return report


def failures(table):
    return table.detail[table.status != "passed"].to_dict()


@pytest.mark.slow
def test_bmi_tester_runs_its_unit_and_update_tests_and_all_passes(monkeypatch, write_config):
    ran, read = [], tester._parse_result
    monkeypatch.setattr(
        tester, "_parse_result", lambda element: ran.append(read(element)) or ran[-1]
    )
    monkeypatch.setenv("PYTEST_ADDOPTS", "-k nothing")
    ocean = {"thermal_forcing": 4, "runoff": 1e9}  # Neither has any effect in freezing water.
    table = sermeq.check(write_config(terminus=47250, **ocean))
    assert failures(table) == {}
    assert {"set_value", "update_until", "pointers", "indices", "restart"} < set(table.index)
    for name in ("test_update", "test_get_var_units", "test_time_units_is_valid"):
        assert {case.outcome for case in ran if case.name.split("[")[0] == name} == {"passed"}
    inputs = sermeq.BmiSermeq().get_input_item_count()
    assert f"{inputs} change other variables" in table.detail["set_value"]


@pytest.mark.slow
def test_the_command_prints_a_short_table_for_a_raster(cli):
    done = cli("check", RASTER)
    assert done.exit_code == 0, done.output
    lines = done.output.splitlines()
    assert lines[0].startswith("BmiCalvingFront on")
    assert (len(lines), lines[-1]) == (13, "All 11 checks passed")


@pytest.mark.slow
def test_the_command_fails_a_broken_component(cli):
    done = cli("check", HELHEIM, "--component", "helpers.broken:WrongUnitsAndOvershoots")
    assert done.exit_code == 1
    failed = {line.split()[0]: line for line in done.stdout.splitlines() if "  failed  " in line}
    assert "units" in failed["bmi-tester"]
    assert "it went to 0.25" in failed["update_until"]
    assert "checks failed" in done.stderr


@pytest.mark.parametrize(
    ("component", "check", "complaint"),
    [
        (broken.Overshoots, "update_until", "it went to"),
        (broken.TakesWholeSteps, "update_until", "the effect of a whole one"),
        (broken.IgnoresSetValue, "set_value", "does not read back"),
        (broken.OnlyEchoes, "set_value", "no input changes"),
        (broken.CopiesPointers, "pointers", "goes stale"),
        (broken.MissesPointerWrites, "pointers", "set through its pointer"),
        (broken.ReturnsItsOwnArray, "get_value", "not handed back"),
        (broken.ComputesNaN, "get_value", "nothing but NaN"),
        (broken.SortsIndices, "indices", "set by index"),
        (broken.SetsEveryIndex, "indices", "does not change that alone"),
        (broken.ForgetsInputs, "restart", "in a saved state"),
        (broken.HidesState, "restart", "restart from the inputs"),
        (broken.SharesState, "instances", "another instance"),
        (broken.MiscountsFaces, "grids", "3 values for 4 faces"),
        (broken.GoesBackInTime, "mistakes", "a time in the past raises no error"),
        (broken.CannotStart, "set_value", "ZeroDivisionError: on purpose"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_each_fault_is_caught(fake_bmi_tester, monkeypatch, component, check, complaint):
    checks = sermeq._bmi.check._CHECKS
    monkeypatch.setattr(sermeq._bmi.check, "_CHECKS", {check: checks[check]})
    config = RASTER if issubclass(component, sermeq.BmiCalvingFront) else HELHEIM
    assert complaint in failures(sermeq.check(config, component=component))[check]


def test_a_skip_without_an_excuse_is_a_failure(fake_bmi_tester):
    fake_bmi_tester(
        _TestResult("test_get_var_units[a__b]", "skipped", "gimli.units is not installed")
    )
    (complaint,) = failures(sermeq.check(RASTER)).values()
    assert "test_get_var_units[a__b] did not run" in complaint
    assert "sermeq[check]" in complaint


def wrapper_class(component):
    """A user's own class around one of ours."""

    class Wrapper:
        def __init__(self):
            self.inner = component()

        def initialize(self, config):
            self.inner.initialize(config)

        def __getattr__(self, name):
            return getattr(self.inner, name)

    return Wrapper


def test_a_wrapped_raster_passes(fake_bmi_tester):
    assert failures(sermeq.check(RASTER, component=wrapper_class(sermeq.BmiCalvingFront))) == {}


@pytest.mark.parametrize("component", [None, wrapper_class(sermeq.BmiSermeq)])
def test_a_saved_state_is_left_alone(fake_bmi_tester, write_config, flat_bed, tmp_path, component):
    state = tmp_path / "spin-up.nc"
    state.write_text("a month of work")
    keys = flat_bed | {"flowlines": "flat.csv", "save_state": state.name}
    assert failures(sermeq.check(write_config(**keys), component=component)) == {}
    assert state.read_text() == "a month of work"


def test_an_input_that_the_config_rules_out_is_listed(fake_bmi_tester, write_config, flat_bed):
    table = sermeq.check(write_config(**flat_bed))  # Runoff needs a width.
    assert failures(table) == {}
    assert "fixed in this config: glacier_terminus__runoff_volume_rate" in table.detail["set_value"]


@pytest.mark.slow
@pytest.mark.parametrize("time", [0.7, 1.0])
def test_a_state_saved_part_way_or_at_the_end_passes(
    fake_bmi_tester, started, flat_bed, tmp_path, time
):
    model = started(**flat_bed, end_year=2007)
    model.update_until(time)
    model.save_state(tmp_path / "state.nc")
    assert failures(sermeq.check(tmp_path / "state.nc")) == {}


@pytest.mark.slow
def test_a_run_of_one_step_with_series_that_end_there_passes(
    fake_bmi_tester, write_config, tmp_path
):
    (tmp_path / "smb.csv").write_text("year,smb\n2005,0.1\n2006,0.2\n")
    keys = {"flowlines": "example:fjord.csv", "terminus": 55e3, "mass_balance": "smb.csv"}
    config = write_config(**keys, end_year=2007, time_step=1, ice_temperature=-80)
    assert failures(sermeq.check(config)) == {}


@pytest.mark.parametrize(
    ("text", "component"),
    [
        ("flowlines: a.csv", sermeq.BmiSermeq),
        ("restart: a.nc", sermeq.BmiSermeq),
        ("Shape: [3, 4]\nspacing: 100\nsea level: 1", sermeq.BmiCalvingFront),
        ("grid: a.nc", sermeq.BmiCalvingFront),
    ],
)
def test_the_keys_tell_the_component(tmp_path, text, component):
    (tmp_path / "config.yaml").write_text(text)
    assert choose_component(tmp_path / "config.yaml") is component


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["absent.yaml"], "absent.yaml"),
        (["wrong.yaml"], "did you mean 'spacing'"),
        ([HELHEIM, "--component", "BmiSermq"], "did you mean 'BmiSermeq'"),
        ([HELHEIM, "--component", "helpers.broken:Absent"], "cannot import helpers.broken:Absent"),
        ([HELHEIM, "--component", "math:pi"], "is not a BMI class"),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, words, complaint):
    (tmp_path / "wrong.yaml").write_text("shape: [3, 4]\nspaceing: 100\n")
    done = cli("check", *words)
    assert (done.exit_code, len(done.output.splitlines())) == (1, 1)
    assert complaint in done.output


def test_a_thermal_forcing_of_zero_is_not_called_idle(fake_bmi_tester):
    assert "thermal_forcing" not in sermeq.check(RASTER).detail["set_value"]
