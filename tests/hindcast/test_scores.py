"""The scores against closed forms and scipy, and the files that hold them."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sermeq._hindcast.outcome import Outcome
from sermeq._hindcast.publish import write_glacier_table, write_results
from sermeq._hindcast.scores.front import FrontObservations, compare_fronts
from sermeq._hindcast.scores.statistics import linear_trend, rank_correlation
from sermeq._io.export import write_csv

from helpers import ROOT
from helpers.outcomes import DATES, island_outcomes, made_outcome

YEARS = np.arange(2007, 2015.1, 0.25)


def observations_of(years, positions, spread=400.0):
    positions = np.array(positions, float)
    edges = positions - np.divide(spread, 4), positions + np.multiply(spread, 0.75)
    return FrontObservations(np.array(years, float), positions, *edges)


@pytest.fixture
def scores_of(tmp_path):
    def scores(outcomes):
        write_results(outcomes, tmp_path, report=False)
        return json.loads((tmp_path / "scores.json").read_text(), parse_constant=pytest.fail)

    return scores


@pytest.mark.parametrize("count", [3, 4, 5, 9, 40])
def test_fits_and_ranks_agree_with_scipy(count):
    random = np.random.default_rng(count)
    for _ in range(20):
        years = np.sort(random.uniform(2000, 2020, count))
        positions = 1e5 - 30 * (years - 2000) + random.normal(0, 200, count)
        line = stats.linregress(years, positions)
        assert linear_trend(years, positions) == pytest.approx(
            (line.slope, line.stderr, line.pvalue), rel=1e-6
        )
        tied = np.append(random.integers(0, 3, count - 1), 3.0)
        expected = stats.spearmanr(positions, tied)
        assert rank_correlation(positions, tied) == pytest.approx(tuple(expected), abs=1e-7)


def test_a_fit_through_three_points_has_its_closed_form():
    # Residuals of -1/2, 1, -1/2 give t = sqrt(3), and with one degree of freedom t is Cauchy's.
    fit = linear_trend(np.array([2000.0, 2001, 2002]), np.array([0.0, 3, 3]))
    assert fit == pytest.approx((1.5, math.sqrt(0.75), 1 - 2 * math.atan(math.sqrt(3)) / math.pi))


@pytest.mark.parametrize(
    ("years", "positions", "expected"),
    [
        ([], [], (np.nan, np.nan, np.nan)),
        ([2007], [5], (np.nan, np.nan, np.nan)),
        ([2007, 2007, 2007], [5, 6, 7], (np.nan, np.nan, np.nan)),
        ([2007, 2009], [5, 1], (-2, np.nan, np.nan)),
        ([2007, 2008, 2011], [0.1, 0.1, 0.1], (0, 0, np.nan)),
    ],
)
def test_what_the_data_leave_open_is_nan(years, positions, expected):
    fit = linear_trend(np.array(years, float), np.array(positions, float))
    assert fit == pytest.approx(expected, nan_ok=True, abs=0)


def test_each_front_is_compared_at_its_own_date():
    observed = observations_of([2007, 2008.1, 2012.9], [9000, 8900, 8000], spread=[400, 230, 0])
    result = compare_fronts(observed, YEARS, 9000 - 300 * (YEARS - 2007))
    assert result.differences == pytest.approx([0, (8900 - 8670) / 230, np.nan], nan_ok=True)
    assert result.simulated.rate == pytest.approx(-300)
    assert result.rho.coefficient == pytest.approx(1)


def test_fronts_far_outside_the_run_are_not_scored():
    observed = observations_of([2001, 2006.9, 2011, 2015.1, 2017], [0, 9000, 8590, 8180, 0])
    result = compare_fronts(observed, YEARS, 9000 - 300 * (YEARS - 2007))
    assert result.observations.years.tolist() == [2006.9, 2011, 2015.1]
    assert result.observed.rate == pytest.approx(-100)


def test_round_off_in_a_still_front_has_no_rank():
    result = compare_fronts(
        observations_of(DATES, [9, 8, 7, 6, 5]), YEARS, 9000 - 1e-10 * (YEARS - 2007)
    )
    assert math.isnan(result.rho.coefficient)


@pytest.mark.parametrize(
    ("observed", "simulated", "holds"),
    [(-100, -300, 1), (-300, -100, 0), (-100, -100, 1), (50, 20, 1), (20, 50, 0), (-10, 500, 0)],
)
def test_the_bound_is_on_retreat_and_not_on_speed(scores_of, observed, simulated, holds):
    assert scores_of([made_outcome(1, observed, simulated)])["bound_fraction"] == holds


FIVE = [
    made_outcome(1, -100, -300, water_depth=50.0),
    made_outcome(2, -200, -140, water_depth=100.0),
    made_outcome(3, 30, -1000, water_depth=300.0),
    made_outcome(4, -10, -40, water_depth=900.0),
    made_outcome(5, -500, 0, dates=(2007.0, 2015.0), water_depth=0.0),
    Outcome("6", "", "no data", "the bed has no values here"),
]


def test_scores_worked_by_hand(scores_of):
    # After 1, 2, 6 and 8 years the gaps, in ranges of 400 m, are: 0.5, 1, 3, 4; -0.15, -0.3, -0.9,
    # -1.2; 2.575 and more; 0.075 to 0.6; and for the fifth glacier -10.
    expected = {
        "glaciers": 6,
        "traced": 5,
        "simulated": 5,
        "judged": 4,
        "bound_holds": 3,
        "bound_fraction": 0.75,
        "quantile_loss": (0.1 * (200 + 1030 + 30) + 0.9 * 60) / 4,
        "median_overshoot": (30 + 200) / 2,
        "median_overshoot_where_bound_holds": 200,
        "median_rate_error": (60 + 200) / 2,
        "rho_of_rates": 1 - 6 * (4 + 0 + 1 + 9) / (4 * 15),
        "comparisons": 17,
        "within_range": 9 / 17,
        "within_twice_range": 10 / 17,
        "more_retreated": 12 / 17,
        "within_range_with_first": 14 / 22,
        "within_twice_range_with_first": 15 / 22,
        "rho_defined": 4,
        "rho_positive": 3,
        "rho_strong": 3,
        "rho_negative_significant": 1,
        "rho_mean": 0.5,
    }
    scores = scores_of(FIVE)
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert scores["left_out"] == {"no data": 1}


def test_baselines_worked_by_hand(scores_of):
    found = {
        name: [scores["rate"], scores["bound_holds"], scores["median_overshoot"]]
        for name, scores in scores_of(FIVE)["baselines"].items()
    }
    assert found == {
        "no_change": pytest.approx([0, 1, -55]),
        "one_rate": pytest.approx([-70, 2, 15]),
        "matched_rate": pytest.approx([-100, 3, 45]),
        "best_rate": pytest.approx([-200, 4, 145]),
    }


@pytest.mark.parametrize("count", [1, 9, 10, 11, 30, 47])
def test_no_single_rate_has_less_quantile_loss_than_the_best(scores_of, count):
    observed = np.random.default_rng(count).normal(-100, 200, count)
    best = scores_of([made_outcome(n, rate) for n, rate in enumerate(observed)])["baselines"][
        "best_rate"
    ]
    errors = observed - observed[:, None]  # The loss is linear between the observed rates.
    assert best["quantile_loss"] == pytest.approx(
        np.maximum(errors / 10, -0.9 * errors).mean(1).min()
    )


def test_a_loose_bound_shows_beside_the_matched_rate(scores_of):
    scores = scores_of([made_outcome(n, -10.0 * n, -5000) for n in range(1, 6)])
    matched = scores["baselines"]["matched_rate"]
    assert scores["bound_fraction"] == matched["bound_fraction"] == 1
    assert (scores["median_overshoot"], matched["median_overshoot"]) == pytest.approx((4970, 20))


def test_each_glacier_is_in_one_class_of_depth(scores_of):
    names = "min_depth", "max_depth", "simulated", "bound_fraction"
    assert [[each[name] for name in names] for each in scores_of(FIVE)["by_water_depth"]] == [
        [0, 100, 2, 1],
        [100, 200, 1, 0],
        [200, 300, 0, None],
        [300, None, 2, 1],
    ]


@pytest.mark.parametrize("outcomes", [[], FIVE[5:], [made_outcome(1, dates=())]])
def test_nothing_to_score_gives_nulls(scores_of, outcomes):
    scores = scores_of(outcomes)
    assert (scores["format_version"], scores["judged"], scores["rho_positive"]) == (1, 0, 0)
    assert scores["bound_fraction"] is None


def test_the_order_of_fronts_does_not_matter(scores_of):
    assert scores_of([replace(each, fronts=each.fronts[::-1]) for each in FIVE]) == scores_of(FIVE)


def test_plain_pandas_reads_back_the_table(tmp_path):
    returned = write_results([made_outcome(7, name="Isbræ, “øst”"), *FIVE], tmp_path, report=False)
    table = pd.read_csv(tmp_path / "glaciers.csv")
    assert table.pop("format_version").tolist() == [1] * 7
    assert table["id"].tolist() == [7, 1, 2, 3, 4, 5, 6]
    assert table["name"][0] == "Isbræ, “øst”"
    assert table["observed_rate"][:6].tolist() == pytest.approx([-100, -100, -200, 30, -10, -500])
    assert table["bound_holds"].tolist() == pytest.approx(
        [1, 1, 0, 1, 1, np.nan, np.nan], nan_ok=True
    )
    numbers = returned.select_dtypes("number")
    pd.testing.assert_frame_equal(table[numbers.columns], numbers, check_dtype=False)


def test_the_table_alone(tmp_path):
    write_glacier_table([replace(FIVE[0], status="traced"), FIVE[5]], tmp_path)
    table = pd.read_csv(tmp_path / "glaciers.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["glaciers.csv"]
    assert table["status"].tolist() == ["traced", "no data"]
    assert table["simulated_rate"].isna().all()


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-2+A1", "'-2+A1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=A1", "' =A1"),
        ("a;=A1", "a;'=A1"),
        ("two\r\n=lines", "two  =lines"),
        ('Nord-Øst, "B"; -5 m', 'Nord-Øst, "B"; -5 m'),
        ("-5", "-5"),
        (-1.5e-7, "-1.5e-07"),
    ],
)
def test_no_cell_is_a_formula(tmp_path, text, cell):
    write_csv(tmp_path / "a.csv", {"name": [text]}, 1)
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [cell]


def test_every_column_and_key_is_in_the_manual(tmp_path):
    table = write_results(island_outcomes(5), tmp_path, report=False)
    scores = table.attrs["scores"]
    names = [*table, *scores, *scores["baselines"], *scores["by_water_depth"][0]]
    manual = (ROOT / "docs/scores.md").read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in manual] == []
