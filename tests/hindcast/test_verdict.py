"""The verdict on a glacier: years at the head, spans of the record, and what is said of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sermeq
from sermeq._ensemble.scoring import glacier_scores
from sermeq._hindcast.scores.front import FrontObservations, compare_fronts
from sermeq._hindcast.scores.spans import find_worst_span

from helpers import ROOT
from helpers import made_maps as made
from helpers import straight_fjord as fjord
from helpers.closed_forms import level_retreat, rignot

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:sermeq")

RATE = level_retreat(300)  # of the bound in the straight fjord: 276 m a year
YEARS = np.arange(1990.0, 2019)


def observations(years, positions):
    return FrontObservations(np.asarray(years, float), *[np.asarray(positions, float)] * 3)


def steady_run(rate):
    def restart(year, position):
        times = np.arange(0, 40, 0.25)
        return year + times, (position + rate * times).clip(0)

    return restart


@pytest.fixture
def spell(tmp_path):
    """The config of a front that stands for 20 years, and then retreats by 600 m in each of 8."""
    retreats = 600 * (YEARS - 2010).clip(0)
    lines = [fjord.front(fjord.YEARS[0]) - [retreat, 0] for retreat in retreats]
    made.fronts(tmp_path / "fronts.gpkg", lines, date=[f"{year:.0f}-01-01" for year in YEARS])
    fjord.maps(tmp_path / "maps.nc")
    fjord.table(tmp_path / "line.csv", width=5000)
    keys = "topography: maps.nc\nflowlines: line.csv\ntermini: fronts.gpkg\nyield_strength: 150e3\n"
    (tmp_path / "c.yaml").write_text(keys + "closure: no_inflow\n")
    return tmp_path / "c.yaml"


@pytest.mark.parametrize("start", [2600.0, 9990.0, 10_000.0])
def test_years_at_the_head_do_not_enter_the_rate(start):
    seen = observations(YEARS, start - 80 * (YEARS - 1990))
    comparison = compare_fronts(seen, *steady_run(-1000)(1990, start))
    assert comparison.simulated.rate == pytest.approx(-1000)


def test_nor_do_they_enter_an_ensemble_s():
    years, path = steady_run(-1000)(1990, 9990.0)
    fronts = np.column_stack([YEARS, 9990 - 290 * (YEARS - 1990)])
    assert glacier_scores(fronts, years, np.tile(path, (3, 1)))["fast_rate"] == pytest.approx(-1000)


def test_a_leap_to_the_head_enters_it():
    years, positions = np.arange(6.0), np.array([900.0, 900, 900, 0, 0, 0])
    comparison = compare_fronts(observations([], []), years, positions)
    assert comparison.simulated.rate == pytest.approx(stats.linregress(years[:4], positions[:4])[0])


def test_a_hindcast_that_reaches_the_head_has_the_rate_of_a_longer_trunk(spell):
    row = sermeq.hindcast(spell, overrides={"thermal_forcing": 30}, workers=1).iloc[0]
    rate = level_retreat(300, melt=rignot(300, 5000, 30, 0))
    assert "to the head of its data" in row.detail
    assert (row.simulated_rate, row.worst_span_simulated_rate) == pytest.approx((-rate, -rate))


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_span_is_that_of_a_plain_search(seed):
    random = np.random.default_rng(seed)
    years = np.sort(random.uniform(1990, 2015, 20))
    positions = 5e4 + random.normal(-100, 300, 20).cumsum()
    rate, spans = -60.0 * (1 + seed) ** 1.5, []
    for first in range(20):
        for last in range(first + 2, 20):
            if (duration := years[last] - years[first]) >= 4.95:
                slope = stats.linregress(years[first : last + 1], positions[first : last + 1])[0]
                lead = positions[first] + rate * duration - positions[last]
                distance = min(lead, (rate - slope) * duration)
                rank = (True, distance) if slope < rate else (False, rate - slope)
                spans.append((rank, (years[first], years[last], slope, rate)))
    found = find_worst_span(observations(years, positions), steady_run(rate))
    assert found == pytest.approx(max(spans)[1])


@pytest.mark.parametrize("years", [[], [2000, 2010], [2000, 2001, 2002, 2004.9]])
def test_a_span_needs_five_years_and_three_fronts(years):
    assert find_worst_span(observations(years, np.full(len(years), 1e4)), steady_run(0)) is None


def test_a_span_s_run_starts_from_its_own_front_under_its_own_ocean(spell, tmp_path):
    rows = "".join(f"{year:.0f},{1 if year >= 2010 else 3}\n" for year in YEARS)
    (tmp_path / "ocean.csv").write_text("year,thermal_forcing (degC)\n" + rows)
    keys = {"thermal_forcing": tmp_path / "ocean.csv"}
    row = sermeq.hindcast(spell, overrides=keys, workers=1).iloc[0]
    rate = level_retreat(300, melt=rignot(300, 5000, 1, 0))
    assert (row.worst_span_start, row.worst_span_simulated_rate) == pytest.approx((2010, -rate))


def test_a_fast_spell_is_named_first_on_the_screen_and_in_every_file(cli, spell, tmp_path):
    said = [
        " ".join(line.split()) for line in cli("hindcast", spell, "-o", "out").stdout.split("\n")
    ]
    overall = stats.linregress(YEARS, -600 * (YEARS - 2010).clip(0)).slope
    assert said[:3] == [
        "Rates in m/yr simulated observed",
        f"Glacier c {-RATE:.0f} {overall:.0f} the bound holds overall",
        f"2010.0 to 2018.0 {-RATE:.0f} -600 it outran the bound",
    ]
    assert not [line for line in said if line.startswith("Read maps.nc")]
    row = pd.read_csv(tmp_path / "out/glaciers.csv").iloc[0]
    assert (row.bound_holds, row.never_outrun) == (1, 0)
    assert row.filter(like="worst_span").tolist() == pytest.approx([2010, 2018, -600, -RATE])
    page = " ".join((tmp_path / "out/report.html").read_text("utf-8").split())
    assert "It outran the bound</b> from 2010.0 to 2018.0" in page
    assert "0 of 1 never outran the bound" in page
    assert "Read maps.nc" in page


def test_the_share_that_never_outrun_it(spell):
    def scores(**keys):
        found = sermeq.hindcast(spell, overrides=keys, workers=1).attrs["scores"]
        return [found[key] for key in ("spans_judged", "never_outrun", "never_outrun_fraction")]

    assert scores() == [1, 0, 0]
    assert scores(end_year=2009) == [1, 1, 1]
    assert scores(end_year=1993) == pytest.approx([0, 0, np.nan], nan_ok=True)


@pytest.mark.parametrize("closure", ["balance", "continuity"])
def test_the_other_closures_claim_no_bound(cli, spell, tmp_path, closure):
    said = cli("hindcast", spell, "-o", "out", "--set", f"closure={closure}").stdout
    run = cli("run", ROOT / "bmi_config/helheim.yaml", "--set", f"closure={closure}").stdout
    page = (tmp_path / "out/report.html").read_text("utf-8")
    for text in (said, run, page):
        assert text.lower().count(f"the {closure} closure is no bound") == 1
        assert not [w for w in ("bound holds", "bound fails", "the bound") if w in text.lower()]
    assert "no bound" not in cli("run", ROOT / "bmi_config/helheim_bound.yaml").stdout
