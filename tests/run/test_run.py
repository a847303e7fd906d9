"""`sermeq run` and its results, from the outside."""

import contextlib
import io
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import sermeq

from helpers import ROOT
from helpers.independent import stored
from helpers.standards import cf_complaints

HELHEIM = ROOT / "bmi_config/helheim.yaml"


@pytest.mark.parametrize("closure", ["balance", "continuity"])
def test_a_run_from_files_matches_the_reference(cli, write_config, flat_bed, closure):
    cli("run", write_config(**flat_bed, closure=closure, time_step=1), "-o", "out.nc")
    expected = stored("fronts.csv", "flat")[closure]
    results = xr.load_dataset("out.nc")
    np.testing.assert_allclose(results.terminus_position[:, 0], expected, atol=2)
    assert results.yield_thickness[0, 0] == pytest.approx(455.73, abs=0.01)
    assert results.volume_above_buoyancy[0] == pytest.approx(37.032e6, rel=1e-3)
    lost = results.volume_above_buoyancy[0] - results.volume_above_buoyancy
    np.testing.assert_allclose(results.sea_level_contribution, lost * 920 / 1020 / 3.618e14)


def test_results_pass_the_cf_checker(cli):
    cli("run", HELHEIM, "--set", "yield_strength=fit")
    assert cf_complaints("helheim.nc") == []


def test_results_record_a_config_that_gives_them_again(cli, tmp_path):
    cli("run", HELHEIM, "--set", "yield_strength=120 kPa", "--set", "terminus=")
    results = xr.load_dataset("helheim.nc", decode_times=xr.coders.CFDatetimeCoder(time_unit="s"))
    assert (results.sermeq_version, results.format_version) == (sermeq.__version__, "1")
    assert list(results.branch_name) == ["trunk", "south", "north"]
    assert results.yield_strength == 120e3
    (tmp_path / "again.yaml").write_text(results.config)
    xr.testing.assert_equal(sermeq.run(tmp_path / "again.yaml"), results)


@pytest.mark.parametrize("start_year", [-20_000, 0, 1850, 2006, 12_000])
def test_any_era_can_be_written_and_drawn(write_config, tmp_path, start_year):
    config = write_config(start_year=start_year, time_step=4)
    results = sermeq.run(config, tmp_path / "out.nc")
    years = results.time.values.astype("datetime64[Y]").astype(int) + 1970
    assert list(years) == list(results.year) == [start_year, start_year + 4, start_year + 8]
    assert sermeq.plot(tmp_path / "out.nc").axes


def test_the_summary_is_in_a_glaciologist_s_units(cli, write_config, flat_bed):
    summary = cli("run", write_config(**flat_bed, end_year=2007)).stdout
    assert "2006 to 2007, yield strength 150 kPa" in summary
    assert "60.00 ->  59.53 km     -467 m/yr  calving" in summary
    assert "mm (per metre of width)" in summary
    assert cli("run", "run.yaml", "--quiet").output == ""


def test_the_summary_cautions_against_what_is_no_bound(cli, write_config, tmp_path):
    assert cli("run", HELHEIM).stdout.count("Note") == 1  # that its closure is no bound
    melting = write_config(mass_balance=-10, end_year=2030)
    assert "not an upper bound" in cli("run", melting).stdout
    (tmp_path / "backwards.csv").write_text("distance,bed\n0,-700\n50000,400\n")
    assert "from water to land" in cli("run", write_config(flowlines="backwards.csv")).stdout


def test_a_file_of_another_kind_is_never_replaced(cli, tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    for option in (["-o", "notes.csv"], ["--set", "save_state=notes.csv"]):
        assert "is not netCDF" in cli("run", HELHEIM, *option).stderr
    assert (tmp_path / "notes.csv").read_text() == "mine"


def test_a_long_run_shows_progress_on_a_terminal_alone(cli, monkeypatch):
    def progress_on_a_terminal():
        with contextlib.redirect_stderr(terminal := io.StringIO()):
            terminal.isatty = lambda: True
            sermeq.run(HELHEIM, progress=True)
        return terminal.getvalue()

    assert progress_on_a_terminal() == ""
    monkeypatch.setattr("sermeq._base.progress._DELAY", 0)
    assert "/32" in progress_on_a_terminal()
    assert cli("run", HELHEIM).stderr == ""


@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError("NetCDF: HDF error")])
def test_a_failed_write_leaves_the_old_output(cli, tmp_path, monkeypatch, failure):
    def write_half(path, _mode):
        path.write_text("half")
        raise failure

    monkeypatch.setattr("netCDF4.Dataset", write_half)
    (tmp_path / "out.nc").write_text("old")
    assert cli("run", HELHEIM, "-o", "out.nc").exit_code == 1
    assert [path.name for path in tmp_path.iterdir()] == ["out.nc"]
    assert (tmp_path / "out.nc").read_text() == "old"


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("run.yaml", "is an input"),
        ("flat.csv", "is an input"),
        ("state.nc", "is also save_state"),
        (".", "is a folder"),
        ("flat.csv/out.nc", "cannot write in"),
    ],
)
def test_an_output_that_would_do_harm_is_refused(cli, write_config, flat_bed, output, message):
    result = cli("run", write_config(**flat_bed, save_state="state.nc"), "-o", output)
    assert (result.exit_code, message in result.stderr) == (1, True)


@pytest.mark.parametrize("name", ["helheim", "fjord"])
def test_the_examples_copy_run_and_draw(cli, tmp_path, name):
    cli("examples", "demo")
    cli("run", f"demo/{name}.yaml")
    cli("plot", f"{name}.nc")
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_examples_keep_a_user_s_edits(cli, tmp_path):
    cli("examples", "demo")
    assert cli("examples", "demo").exit_code == 0
    (tmp_path / "demo/fjord.yaml").write_text("mine")
    assert "differs from the example" in cli("examples", "demo").stderr
    assert (tmp_path / "demo/fjord.yaml").read_text() == "mine"


def test_plot_names_a_file_that_is_not_results(cli):
    assert "is not a whole netCDF file" in cli("plot", HELHEIM).stderr
    assert "no such file" in cli("plot", "absent.nc").stderr


@pytest.mark.slow
def test_the_bmi_script_ends_where_the_run_does():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/bmi_helheim.py"], text=True)
    front = sermeq.run(HELHEIM).terminus_position[-1, 0].item()
    assert printed.splitlines()[-1] == f"2014.00  {front / 1e3:.2f} km"


def test_widths_that_could_be_in_km_are_refused(cli, write_config, tmp_path):
    (tmp_path / "line.csv").write_text("distance (km),bed,width\n0,0,6\n50,-400,5.2\n")
    assert "write 'width (km)'" in cli("run", write_config(flowlines="line.csv")).stderr
