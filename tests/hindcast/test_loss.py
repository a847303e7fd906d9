"""The loss by basin, against tables whose sums are known."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest

import sermeq
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.loss import loss_scores, read_basins
from sermeq._hindcast.outcome import SIMULATED, Outcome

from helpers import ROOT

GIGATONNE = 1e12 / 1020 / 3.618e14  # m of sea level
BASINS = "GlacierID,sector,basin\n1,NW,A\n2,NW,A\n3,NW,B\n4,NW,\n5,NW,C\n6,NW,A\n"


def losing_glacier(glacier, gigatonnes, start=2007.0, end=2009.0):
    years, rise = np.array([start, end]), gigatonnes * GIGATONNE
    return Outcome(glacier, "", SIMULATED, years=years, committed_contribution=rise)


@pytest.fixture
def score_losses(tmp_path):
    def score(losses, outcomes, basins=BASINS, **keys):
        for key, text in (("observed_loss", losses), ("basins", basins)):
            if text:
                keys[key] = tmp_path / f"{key}.csv"
                keys[key].write_text(text)
        config = TraceConfig.read({"topography": __file__, "flowlines": __file__} | keys)
        return loss_scores(read_basins(config, [each.id for each in outcomes]), outcomes)

    return score


def test_a_basin_sums_the_rates_of_its_glaciers(score_losses):
    losses = "basin,year,loss\nA,2007,1\nA,2008,3\nB,2007,2\nB,2008,2\nC,2008,1\n"
    glaciers = [
        losing_glacier("1", 8),
        losing_glacier("2", 2, start=2008),
        losing_glacier("3", 2),
        losing_glacier("4", 9),
        losing_glacier("5", 9),
    ]
    scores = score_losses(losses, [*glaciers, Outcome("6", "", "bad trace")])
    rates = [(b["simulated"], b["observed"]) for b in scores["basins"]]
    assert np.array(rates) == pytest.approx(np.array([(6, 2), (1, 2)]))
    assert [basin["glaciers"] for basin in scores["basins"]] == [["1", "2"], ["3"]]
    assert (scores["judged"], scores["bound_holds"], scores["bound_fraction"]) == (2, 1, 0.5)
    assert scores["median_factor"] == pytest.approx((3 + 0.5) / 2)
    assert scores["glaciers_left_out"] == ["4", "5"]  # One has no basin, and one too few years.


@pytest.mark.parametrize(
    "table",
    [
        "basin,year,mass_change (Gt)\nA,2007,-1\nA,2008,-3\n",
        "Basin;Year;SMB (Gt/yr);Discharge (Gt/yr)\nA;2008;1,5;4,5\nA;2007;2;3\n",
        "basin,year,loss (kg/yr)\na,2007,1e12\nA,2008,3e12\n",
        "basin,year,month,loss (Gt)\n"
        + "".join(f"A,{2007 + n // 12},{n % 12 + 1},{1 / 6}\n" for n in range(24)),
    ],
)
def test_a_loss_may_be_written_in_other_ways(score_losses, table):
    assert score_losses(table, [losing_glacier("1", 1)])["observed"] == pytest.approx(2)


def test_the_lagged_loss_is_scored_as_an_estimate_and_the_bound_stays_the_committed(score_losses):
    observed = {"1": 2, "2": 4, "3": 10, "4": -1}
    rows = "".join(f"{n},{year},{loss}\n" for n, loss in observed.items() for year in (2007, 2008))
    committed = [losing_glacier(each, 40) for each in observed]
    lagged = [
        replace(each, thinning="lagged", sea_level_contribution=2 * rate * GIGATONNE)
        for each, rate in zip(committed, (3, 1, 6, 0.5), strict=True)
    ]
    instant, scores = (score_losses("id,year,loss\n" + rows, g, "") for g in (committed, lagged))
    assert scores.pop("lagged") == pytest.approx(
        {"simulated": 10.5, "median_factor": 0.6, "within_factor_of_two": 2 / 3, "rho": 0.8}
    )
    assert [basin.pop("lagged") for basin in scores["basins"]] == pytest.approx([3, 1, 6, 0.5])
    assert scores == instant
    assert scores["bound_holds"] == 4


def test_years_may_end_in_june(score_losses):
    table = "basin,year,loss\nA,2007,4\nA,2008,8\nA,2009,16\nA,2010,99\n"
    observed = score_losses(table, [losing_glacier("1", 1)], loss_year_ends=6)["observed"]
    assert observed == pytest.approx((4 / 2 + 8 + 16 / 2) / 2)


def test_without_basins_the_table_goes_by_glacier(score_losses):
    scores = score_losses(
        "GlacierID,year,loss\n001,2007,-1\n001,2008,-1\n", [losing_glacier("1", 0)], basins=""
    )
    assert (scores["bound_fraction"], scores["no_loss_bound_fraction"]) == (1, 1)


@pytest.mark.parametrize(
    ("losses", "basins", "cause"),
    [
        ("basin,year,smb\nA,2007,1\n", BASINS, "no column for the loss"),
        ("basin,year,loss\nZ,2007,1\n", BASINS, "has none of the basins"),
        ("basin,year,loss\nA,2007,1\n", "", "under 'basins'"),
        ("basin,year,loss\nA,2007,1\nA,2009,1\n", BASINS, "'A': there is no value for 2008"),
        ("basin,year,loss\nA,2007,-9999\n", BASINS, "row 2"),
        ("basin,year,loss\nA,2007,1\n", "id,basin\n1,A\n1,B\n", "'1' is in 'A' too"),
        ("", BASINS, "basins: has no effect"),
    ],
)
def test_a_wrong_table_is_refused(score_losses, losses, basins, cause):
    with pytest.raises(sermeq.InputError, match=cause):
        score_losses(losses, [losing_glacier("1", 1)], basins)


def test_a_hindcast_writes_and_draws_it_and_traces_nothing_again(tmp_path):
    config = runpy.run_path(str(ROOT / "examples/made_fjord.py"))["make"](tmp_path)
    (tmp_path / "basins.csv").write_text("id,basin\n2,<b>Bay\n")
    rows = "".join(f"<b>Bay,{year},0.001\n" for year in range(2000, 2020))
    (tmp_path / "loss.csv").write_text("basin,year,loss\n" + rows)
    keys, out = {"glaciers": [2], "closure": "no_inflow"}, tmp_path / "out"
    sermeq.hindcast(config, out, overrides=keys, report=False)
    keys |= {"basins": tmp_path / "basins.csv", "observed_loss": tmp_path / "loss.csv"}
    assert sermeq.hindcast(config, out, overrides=keys).attrs["reused"] == 1

    above = sermeq.run(out / "2.yaml").volume_above_buoyancy
    expected = (above[0] - above[-1]) * 920 / 1e12 / np.ptp(above.year.values)
    loss = json.loads((out / "scores.json").read_text())["loss"]
    assert (loss["simulated"], loss["observed"]) == pytest.approx((expected.item(), 0.001))
    page = (out / "report.html").read_text()
    assert 'id="figure-loss"' in page
    assert "&lt;b&gt;Bay" in page
    assert "<b>Bay" not in page
