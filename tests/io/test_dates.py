"""Tables and maps take the same spellings of a date, and each has its rule for an ambiguous one."""

import pytest

from sermeq import InputError
from sermeq._io.dates import parse_date
from sermeq._io.tables.dates import TIME_SPELLINGS, read_months
from sermeq._io.tables.table import read_table

THIRD_OF_MAY = 2006 + 122 / 365


def months_in_table(folder, *dates):
    (folder / "t.csv").write_text("date;smb\n" + "".join(f"{date};1\n" for date in dates))
    return read_months(read_table(folder / "t.csv", TIME_SPELLINGS, 99))[0].tolist()


@pytest.mark.parametrize(
    "date", ["2006-05-03", "20060503", "3 May 2006", "May 3, 2006", "2006-123", "2May2006-4May2006"]
)
def test_a_usual_date_is_read_by_both(tmp_path, date):
    assert parse_date(date) == pytest.approx(THIRD_OF_MAY, abs=1e-9)
    assert months_in_table(tmp_path, date) == [2006 * 12 + 4]


@pytest.mark.parametrize("date", ["2006-May-03", "3rd of May 2006", "2006 5 3"])
def test_an_unusual_date_is_read_by_both_and_a_map_reports_it(tmp_path, date):
    with pytest.warns(UserWarning, match="unusual form"):
        assert parse_date(date) == pytest.approx(THIRD_OF_MAY, abs=1e-9)
    assert months_in_table(tmp_path, date) == [2006 * 12 + 4]


def test_a_table_settles_an_ambiguous_date_by_its_other_rows(tmp_path):
    assert months_in_table(tmp_path, "01/02/2006", "01/03/2006") == [24073, 24074]
    assert months_in_table(tmp_path, "2006-002", "2006-003") == [24073, 24074]
    assert months_in_table(tmp_path, "2006-002", "2006-033") == [24072, 24073]
    with pytest.raises(InputError, match="may be swapped"):
        parse_date("01/02/2006")
