"""Ensembles under `thinning: lagged`: the committed figures, and members as single runs."""

import shutil

import numpy as np
import pandas as pd
import pytest

import sermeq
from sermeq import InputError
from sermeq._cli.ensemble_summary import summary
from sermeq._ensemble import experiment

from helpers.ensembles import write_folder
from helpers.standards import cf_complaints

RISE, COMMITTED = "sea_level_contribution", "committed_sea_level_contribution"
FIXED = {"thinning": "lagged", "closure": "no_inflow", "time_step": 1, "end_year": 2020}
DRAWN = {
    "members": 3,
    "yield_strength": {"uniform": [120e3, 180e3]},
    "bed_error": 30,
    "bed_error_length": 2000,
}
HELHEIM = {"flowlines": "example:helheim_network.csv", "terminus": 47250}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """The third glacier starts in the middle of 2008, and the others as 2007 begins."""
    folder = write_folder(tmp_path_factory.mktemp("lagged") / "traced")
    (folder / "groups.csv").write_text("GlacierID,sector\n1,West\n2,West\n3,East\n")
    return {"flowlines": folder, "groups": folder / "groups.csv", **FIXED, **DRAWN}


@pytest.fixture(scope="module")
def results(config):
    return sermeq.ensemble(config, config["flowlines"].with_name("out.nc"), workers=1)


def assert_ends_as_run(member, run):
    for name in ("terminus_position", "volume", RISE, COMMITTED):
        np.testing.assert_allclose(member[name][-1], run[name][-1].squeeze(), 1e-7, err_msg=name)
    assert abs(run[RISE][-1] / run[COMMITTED][-1] - 1) > 0.01


def test_every_committed_figure_is_the_instant_ensemble_s_sea_level(config, results):
    instant = sermeq.ensemble(config | {"thinning": "instant"}, workers=1)
    np.testing.assert_array_equal(results.terminus_position, instant.terminus_position)
    prefixes = ["", "total_", "group_", "central_", "total_central_", "group_central_"]
    assert {*results} - {*instant} == {prefix + COMMITTED for prefix in prefixes}
    for prefix in prefixes:
        committed = results[prefix + COMMITTED]
        np.testing.assert_allclose(committed, instant[prefix + RISE], rtol=1e-9, atol=1e-18)
        assert (results[prefix + RISE][-1] < 0.99 * committed[-1]).all()


def test_quantiles_of_the_committed_total_are_taken_after_the_sum(config, results):
    kept = sermeq.ensemble(config | {"quantiles": [0.5]}, workers=1)
    expected = results[COMMITTED].sum("glacier").median("member")
    np.testing.assert_allclose(kept[f"total_{COMMITTED}"].squeeze("quantile"), expected)
    assert "committed contribution" in "".join(summary(kept))


@pytest.mark.parametrize("step", [0.3, 1, 5])
def test_a_member_that_starts_between_the_outputs_is_its_single_run(config, step, tmp_path):
    config = config | {"time_step": step}
    member = sermeq.ensemble(config, workers=1).sel(glacier="3", member=1)
    written = sermeq.member(config, 1, tmp_path, glacier=3)
    assert_ends_as_run(member, sermeq.run(written))
    earlier = member.isel(time=slice(-1))
    run = sermeq.run(written, overrides={"end_year": earlier.year.values[-1]})
    assert_ends_as_run(earlier, run)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("step", [0.25, 3])
def test_a_network_s_member_is_its_single_run_at_every_time(restarts, step, tmp_path):
    start = HELHEIM | FIXED
    if restarts:  # The state says that its thinning lags.
        sermeq.run(start | {"end_year": 2008.5, "save_state": tmp_path / "state.nc"})
        start = {"restart": tmp_path / "state.nc", "end_year": 2020}
    config = start | DRAWN | {"time_step": step}
    member = sermeq.ensemble(config, workers=1).sel(member=2)
    run = sermeq.run(sermeq.member(config, 2, tmp_path))
    assert_ends_as_run(member, run)
    for name in ("terminus_position", "volume", RISE, COMMITTED):
        np.testing.assert_allclose(member[name], run[name], 1e-7, err_msg=name)


def test_a_glacier_that_thins_at_once_counts_in_the_committed_total(config, results, tmp_path):
    folder = shutil.copytree(config["flowlines"], tmp_path / "mixed")
    with (folder / "2.yaml").open("a") as file:
        file.write("thinning: lagged\n")
    mixed = sermeq.ensemble(config | {"flowlines": folder, "thinning": None}, workers=1)
    for name in (f"total_{COMMITTED}", f"total_central_{COMMITTED}"):
        np.testing.assert_allclose(mixed[name], results[name], rtol=1e-9, atol=1e-18)


def test_a_folder_without_speeds_is_refused_with_the_cure(config, tmp_path):
    folder = shutil.copytree(config["flowlines"], tmp_path / "older")
    for table in folder.glob("[0-9].csv"):
        pd.read_csv(table).drop(columns="speed").to_csv(table, index=False)
    with pytest.raises(InputError, match=r"^[^\n]*'sermeq trace'[^\n]*thinning: instant$"):
        sermeq.ensemble(config | {"flowlines": folder})


def test_the_estimate_of_size_counts_the_committed_figures(config, monkeypatch):
    """For each member, time and glacier they take 8 bytes, and as much for each of three sums."""
    needs = []

    def refuse(size, *_):
        needs.append(size)
        raise InputError("no room")

    monkeypatch.setattr(experiment, "require_disk", refuse)
    for thinning in ("instant", "lagged"):
        with pytest.raises(InputError, match="no room"):
            sermeq.ensemble(config | {"thinning": thinning})
    assert needs[1] - needs[0] == 3 * 14 * (3 + 3) * 8


def test_the_summary_says_which_figure_is_which(results):
    _, central, lagged, committed, *_, last = summary(results)
    rise, whole = (results[f"total_central_{name}"].values[-1] * 1e3 for name in (RISE, COMMITTED))
    assert central.endswith(f"{rise:.3g} mm with lagged thinning; {whole:.3g} mm committed")
    for line, name in ((lagged, RISE), (committed, COMMITTED)):
        assert f"{results[f'total_{name}'][-1].median().item() * 1e3:.3g} mm (50 %)" in line
    assert "committed contribution" in committed
    assert "an estimate with lagged thinning, and no bound" in last


@pytest.mark.slow
def test_the_file_meets_cf_and_each_figure_draws_the_committed_rise(config, results):
    assert cf_complaints(config["flowlines"].with_name("out.nc")) == []
    for options, committed in (
        ({}, results[f"total_central_{COMMITTED}"]),
        ({"glacier": 2}, results[f"central_{COMMITTED}"].sel(glacier="2")),
        ({"groups": True}, results[f"group_central_{COMMITTED}"].sel(group="West")),
    ):
        axes = sermeq.plot(results, **options).axes[0]
        assert axes.lines[-1].get_ydata() == pytest.approx(committed.values * 1e3)
        key = axes.get_legend()
        assert key.get_texts()[0].get_text() == "central run, committed"
        assert key.get_lines()[0].get_linestyle() == axes.lines[-1].get_linestyle()
