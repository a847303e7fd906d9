"""The central run: every draw at its centre, and no bed errors."""

import numpy as np
import pandas as pd
import pytest
import yaml

import sermeq
from sermeq._cli.ensemble_summary import summary

from helpers.ensembles import write_folder

pytestmark = pytest.mark.filterwarnings("ignore:Bed errors put")

FIXED = {"closure": "no_inflow", "start_year": 2010, "end_year": 2020, "time_step": 1}
DRAWN = {
    "members": 4,
    "yield_strength": {"uniform": [50e3, 250e3]},
    "ice_temperature": {"triangular": [-30, -10, -2]},  # Its median is -13.3.
    "bed_error": {"uniform": [110, 330]},
    "bed_error_length": 3000,
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = write_folder(tmp_path_factory.mktemp("central") / "traced", rates=[0] * 2)
    return {"flowlines": folder, **FIXED, **DRAWN}


@pytest.fixture(scope="module")
def results(config):
    return sermeq.ensemble(config, workers=1)


def test_it_is_the_single_runs_at_the_best_guesses(config, results):
    keys = FIXED | {"yield_strength": 150e3, "ice_temperature": -10}
    runs = [
        sermeq.run(config["flowlines"] / f"{each}.yaml", overrides=keys).sea_level_contribution
        for each in results.glacier.values
    ]
    assert np.abs(runs)[:, -1].min() > 0
    np.testing.assert_allclose(results.central_sea_level_contribution.T, runs, rtol=1e-6)
    total = results.total_central_sea_level_contribution
    np.testing.assert_allclose(total, np.sum(runs, axis=0), rtol=1e-6)


@pytest.mark.parametrize("bed_error", [DRAWN["bed_error"], 200])
def test_one_key_makes_it_the_only_member(config, results, bed_error):
    alone = sermeq.ensemble(config | {"members": "Central", "bed_error": bed_error}, workers=1)
    expected = results.total_central_sea_level_contribution
    np.testing.assert_allclose(alone.total_sea_level_contribution.squeeze("member"), expected)
    assert yaml.safe_load(alone.config)["members"] == "central"
    said = "\n".join(summary(alone))
    assert "the central run of 2 glaciers" in said
    assert "(50 %)" not in said


def test_the_summary_gives_it_first(results):
    _, first, *_ = summary(results)
    rise = results.total_central_sea_level_contribution.values[-1] * 1e3
    assert first.split() == ["central", "run", f"{rise:.3g}", "mm"]


def test_fronts_that_bed_errors_put_on_land_are_counted(config, tmp_path):
    config = config | {"members": 8, "bed_error": 900}
    dry = np.zeros((2, 8), bool)
    for glacier, number in np.ndindex(dry.shape):
        written = sermeq.member(config, number, tmp_path, glacier=glacier + 1)
        table = pd.read_csv(written.with_suffix(".csv"), comment="#")
        dry[glacier, number] = np.interp(36e3, table.distance, table.bed) >= 0
    said = f"put {dry.sum()} of the members' 16 fronts on land at the start, at 2 of the glaciers"
    with pytest.warns(UserWarning, match=said):
        results = sermeq.ensemble(config, workers=1)
    assert said in [*summary(results)][-1]


@pytest.mark.parametrize("sea_level", [0, -600])  # The second leaves every front on land anyway.
def test_bed_errors_that_put_no_front_on_land_give_no_warning(config, sea_level, recwarn):
    results = sermeq.ensemble(config | {"bed_error": 30, "sea_level": sea_level}, workers=1)
    assert "Warning" not in "".join(summary(results))
    assert not [each for each in recwarn if "on land" in str(each.message)]


@pytest.mark.slow
def test_the_figure_draws_it(results):
    figure = sermeq.plot(results)
    rise = results.total_central_sea_level_contribution.values * 1e3
    assert figure.axes[0].lines[-1].get_ydata() == pytest.approx(rise)


@pytest.mark.slow
def test_a_glacier_s_figure_has_its_central_front_and_the_observed_ones(config):
    keys = {"closure": "no_inflow", "end_year": 2010}
    results = sermeq.ensemble({"flowlines": config["flowlines"], **keys, **DRAWN}, workers=1)
    best = keys | {"yield_strength": 150e3}
    run = sermeq.run(config["flowlines"] / "1.yaml", overrides=best)
    axes = sermeq.plot(results, glacier=1).axes[1]
    _, central, observed = axes.lines
    assert central.get_ydata() == pytest.approx(run.terminus_position.values[:, 0] / 1e3)
    assert observed.get_xydata().tolist() == [[2007, 36], [2010, 36]]  # and not that of 2011
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels == ["central run", "members", "observed"]


def test_no_input_is_blamed_for_a_spread_that_chance_explains(config):
    faint = {"members": 16, "yield_strength": {"uniform": [150e3, 150.001e3]}, "bed_error": 100}
    results = sermeq.ensemble(config | faint | {"ice_temperature": -10}, workers=1)
    assert "no one input that stands out from chance" in "".join(summary(results))
    alone = sermeq.ensemble(config | {"members": "central"}, workers=1)
    assert "spread" not in "".join(summary(alone))
