"""Yearly and monthly series."""

import calendar

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sermeq._base.errors import InputError
from sermeq._io.forcing import open_forcing
from sermeq._io.maps import FileSpec
from sermeq._io.notes import capture_notes, format_notes


@pytest.fixture
def read(tmp_path):
    def read(text, name="mass_balance", **stated):
        (tmp_path / "series.csv").write_text(text, encoding="utf-8")
        source = FileSpec.of({"file": "series.csv", **stated}, name, tmp_path)
        with capture_notes() as notes:
            series = open_forcing(source, name, period=(2006, 2008), missing_years="allow").series()
        read.guessed = format_notes(note for note in notes if note.assumed)
        return series

    return read


@pytest.mark.parametrize(
    "text",
    [
        "year,smb\n2006,-1\n2007,0.5\n",
        "SMB;Year\n0,5;2007\n-1;2006\n0,5;2007\n",
        "SMB,\nyear,value\n2006,-1\n2007,0.5\n",
        ",year,value\n0,2006,-1\n1,2007,0.5\n",
        "year,error,mass balance\n2006,9,-1\n2007,9,0.5\n",
        "time smb\n2006.5 -1\n2007.5 0.5\n",
        "date,smb\n2006-12-31,-1\n2007-12-31,0.5\n",
        "date,smb\n01/07/2006,-1\n01/07/2007,0.5\n",
        "year,smb (mm w.e.)\n2006,-920\n2007,460\n",
        "year,smb_mm_we_yr\n2006,-920\n2007,460\n",
        "year,value [kg m-2 a-1]\n2006,-920\n2007,460\n",
        "year,smb\n,m w.e./yr\n2006,-0.92\n2007,0.46\n",
    ],
)
def test_yearly(read, text):
    series = read(text)
    assert_array_equal(series.edges, [2006, 2007, 2008])
    assert_allclose(series.values, [-1, 0.5])


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("year,month", "{year},{month}"),
        ("year,month,day", "{year},{name},15"),
        ("date", "{year}-{month:02}"),
        ("month", "{year}-{month:02}"),
        ("date", "{year}-{month:02}-{last}T23:59:59Z"),
        ("date", "{year}{month:02}"),
        ("date", "{year}{month:02}15"),
        ("date", "01/{month:02}/{year}"),
        ("date", "{month}/1/{year} 12:00 AM"),
        ("date", "15.{month:02}.{year}"),
        ("date", "{name} {year}"),
        ("date", '"{name} 15, {year}"'),
        ("year", "{start:.2f}"),
        ("time", "{middle:.3f}"),
    ],
)
def test_monthly(read, heading, form):
    rows = []
    for index in np.random.default_rng(0).permutation(15):
        year, month = 2006 + index // 12, index % 12 + 1
        name, last = calendar.month_name[month], calendar.monthrange(year, month)[1]
        start, middle = 2006 + index / 12, 2006 + (index + 0.5) / 12
        time = form.format(year=year, month=month, name=name, last=last, start=start, middle=middle)
        rows.append(f"{time},{index}\n")
    series = read(f"{heading},smb\n" + "".join(rows))
    assert_allclose(series.edges, 2006 + np.arange(16) / 12, rtol=1e-15)
    assert_array_equal(series.values, np.arange(15))


def test_monthly_totals_add_up(read):
    series = read("year,month,smb (mm w.e./month)\n2006,12,-92\n2007,1,46\n")
    assert_allclose(series.values * np.diff(series.edges), [-0.1, 0.05])


def test_each_name_finds_its_column(read):
    text = "year,smb,terminus_smb,melt (m/day)\n2006,-1,-3,1\n"
    assert read(text, "mass_balance").values == [-1]
    assert read(text, "terminus_mass_balance").values == [-3]
    assert_allclose(read(text, "submarine_melt").values, [365.2422], rtol=1e-7)


def test_melt_is_not_negative(read):
    with pytest.raises(InputError, match=r"row 2, melt: .*not negative"):
        read("year,melt\n2006,-1\n", "submarine_melt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,smb\n2006,1\n2008,1\n", "no value for 2007"),
        ("date,smb\n2006-11,1\n2006-12,1\n2007-02,1\n", "no value for 2007-01"),
        ("year,smb\n2006,1\n2007,1\n2006,2\n", "rows 2 and 4 .* 2006"),
        ("date,smb\n2006-01-01,1\n2006-01-02,2\n", "each year or month"),
        ("year,smb\n2006,1\n2007,\n", "row 3, smb"),
        ("year,smb (mm/yr)\n2006,1\n2007,-9999\n", "row 3, smb.*gap"),
        ("year,smb\n2006,1\n,1\n", "row 3, year"),
        ("year,smb\n2006,-300\n", "not millimetres"),
        ("year,month,smb (mm w.e.)\n2006,1,3\n", "mm w.e./month"),
        ("year,smb (Gt/yr)\n2006,3\n", "'Gt/yr'"),
        ("year,month,smb\n2006,13,1\n", "row 2, month"),
        ("year,mnth,smb\n2006,1,1\n", "did you mean 'month'"),
        ("date,smb\n2006-01,1\nsoon,1\n", "row 3, date.*not a date"),
        ("date,smb\n01/02/06,1\n", "not a date"),
        ("date,smb\n01/02/2006,1\n02/03/2006,2\n", "swapped"),
        ("date,smb\n38718,1\n38749,1\n", "counts days"),
        ("time (days since 2006-01-01),smb\n0,1\n1,1\n", "epoch"),
        ("year,a,b\n2006,1,2\n", "called 'smb'"),
        ("year,sbm,error\n2006,1,2\n", "did you mean 'smb'"),
        ("month,smb\n1,1\n2,1\n", "a climatology needs all 12"),
    ],
)
def test_a_wrong_series(read, text, message):
    with pytest.raises(InputError, match=rf"series\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("heading", "name", "hint"),
    [
        ("runoff", "mass_balance", {"column": "runoff"}),
        ("cumulative SMB", "mass_balance", {"column": "cumulative SMB"}),
        ("smb_error", "terminus_mass_balance", {"column": 2}),
        ("SMB_Gt", "mass_balance", {"units": "m/yr"}),
        ("SMBGtYr", "mass_balance", {"units": "m/yr"}),
        ("ablation", "mass_balance", {"column": "ablation"}),
        ("smb", "submarine_melt", {"column": "smb"}),
        ("surface_melt", "submarine_melt", {"column": "surface_melt"}),
        ("temperature", "thermal_forcing", {"column": "temperature"}),
    ],
)
def test_a_lone_column_of_another_quantity_needs_the_configs_word(read, heading, name, hint):
    text = f"year,{heading}\n2006,2\n"
    with pytest.raises(InputError, match=rf"{heading}.*file: \.\.\., {next(iter(hint))}:"):
        read(text, name)
    assert read(text, name, **hint).values == [2]


@pytest.mark.parametrize(
    ("heading", "name", "value", "is_guess"),
    [
        ("meltrate_mday", "submarine_melt", 2 * 365.242198781, False),
        ("ANNUAL_BALANCE (mm w.e.)", "mass_balance", 2 / 920, False),
        ("racmo_mmwe", "mass_balance", 2 / 920, True),
        ("SMB_RACMO", "mass_balance", 2, True),
        ("Helheim", "mass_balance", 2, True),
        ("area_mean_smb", "mass_balance", 2, True),
        ("SMB per unit area (m/yr)", "mass_balance", 2, False),
        ("net_accumulation", "mass_balance", 2, True),
        ("smb", "mass_balance", 2, False),
    ],
)
def test_a_lone_column(read, heading, name, value, is_guess):
    assert_allclose(read(f"year,{heading}\n2006,2\n", name).values, [value])
    assert read.guessed.count("is taken") == is_guess


def test_an_anomaly_that_the_config_names_is_the_whole_and_is_offered_a_base(read):
    assert read("year,anomaly (m/yr)\n2006,2\n", column="anomaly").values == [2]
    assert "base: mean_smb.csv" in read.guessed


def test_months_with_no_units_are_a_guess(read):
    read("year,month,smb\n2006,1,1\n2006,2,1\n")
    assert "units:" in read.guessed


def test_the_config_settles_the_order_of_day_and_month(read):
    text = "date,smb\n01/02/2006,1\n02/03/2006,2\n"
    assert_allclose(read(text, date_order="dmy").edges[0], 2006 + 1 / 12)
    assert read(text, date_order="mdy").edges[0] == 2006


SEASONS = np.arange(12.0) - 8


@pytest.mark.parametrize("months", [range(1, 13), calendar.month_abbr[1:]])
def test_a_climatology_holds_in_every_year(read, months):
    rows = [f"{month},{value}\n" for month, value in zip(months, SEASONS, strict=True)]
    series = read("month,smb (m/yr)\n" + "".join(rows[9:] + rows[:9]))
    assert_allclose(series.edges, 2006 + np.arange(25) / 12)
    assert_array_equal(series.values, [*SEASONS, *SEASONS])


def test_a_steady_series_repeats_its_mean_year(read):
    rows = [f"{1990 + n // 12},{n % 12 + 1},{SEASONS[n % 12] + n // 12}\n" for n in range(24)]
    series = read("year,month,smb\n" + "".join(rows), time="steady")
    assert_array_equal(series.values, np.tile(SEASONS + 0.5, 2))
    assert read("year,smb\n1990,1\n1991,2\n", time="steady").values == [1.5]


def test_an_anomaly_on_a_base(read, tmp_path):
    text = "year,smb,aSMB\n2006,9,-1\n2007,9,-2\n"
    assert_allclose(read(text, base="460 mm w.e./yr").values, [-0.5, -1.5])
    rows = "".join(f"{n + 1},{value}\n" for n, value in enumerate(SEASONS))
    (tmp_path / "months.csv").write_text("month,smb\n" + rows)
    assert_allclose(read(text, base="months.csv").values, [*SEASONS - 1, *SEASONS - 2])
    (tmp_path / "past.csv").write_text("year,smb\n1960,1\n1961,2\n")
    with pytest.raises(InputError, match=r"base: covers 1960 to 1962.*time: steady"):
        read(text, base="past.csv")
    assert_allclose(read(text, base={"file": "past.csv", "time": "steady"}).values, [0.5, -0.5])


def test_each_glaciers_anomaly_on_its_own_base(tmp_path):
    (tmp_path / "a.csv").write_text("id,year,anomaly (m/yr)\n3,2006,-1\n4,2006,-2\n")
    (tmp_path / "b.csv").write_text("id,smb\n4,0.25\n3,0.5\n")
    source = FileSpec.of({"file": "a.csv", "base": "b.csv"}, "mass_balance", tmp_path)
    found = open_forcing(source, "mass_balance", by_glacier=True)
    assert [list(found.series(each).values) for each in "34"] == [[-0.5], [-1.75]]


def test_the_config_chooses_one_glaciers_rows(read, tmp_path):
    text = "GlacierID,year,value\n003,2006,-1\n4,2006,-2\n"
    with pytest.raises(InputError, match="column: HEADING"):
        read(text)
    assert read(text, where={"glacier id": 3}).values == [-1]
    source = {"file": tmp_path / "series.csv", "where": {"GlacierID": 3}}
    source = FileSpec.of(source | {"column": "value"}, "mass_balance")
    assert not open_forcing(source, "mass_balance", by_glacier=True).is_by_glacier
    with pytest.raises(InputError, match="where: no row"):
        read(text, where={"GlacierID": 5})
