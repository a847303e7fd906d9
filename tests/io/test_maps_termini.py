"""Fronts are read from shapefiles, GeoPackages and GeoJSON."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from sermeq._base.errors import InputError
from sermeq._io.maps import read_names, read_termini
from sermeq._io.notes import capture_notes

from helpers import made_maps as made
from helpers.made_maps import POINTS, POLAR, UTM

LINE = np.transpose(POINTS)
RECORD = {"GlacierID": [3], "DATE": ["2015-02-16"]}
FEBRUARY_16 = 2015 + 46 / 365


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
@pytest.mark.parametrize("crs", [POLAR, UTM, "EPSG:4326"])
def test_any_format_in_any_projection(tmp_path, suffix, crs):
    line = np.transpose(made.reproject(POLAR, crs, *POINTS))
    path = made.fronts(tmp_path / f"a.{suffix}", [line], crs, **RECORD)
    (front,) = read_termini(path, POLAR)["3"]
    assert front.year == pytest.approx(FEBRUARY_16, abs=1e-9)
    assert_allclose(front.points, LINE, rtol=0, atol=0.01)


def test_both_versions_of_nsidc_0642_in_one_folder(tmp_path):
    esri = pyproj.CRS(POLAR).to_wkt("WKT1_ESRI")
    first = {"Id": [0, 0], "GlacierID": [175, 3], "DateRange": ["30Dec2006-04Feb2007"] * 2}
    made.fronts(tmp_path / "termini_0607_v01.2.shp", [LINE, LINE + 1], esri, **first)
    made.fronts(tmp_path / "termini_1415_v01.2.shp", [LINE + 2], DATE=RECORD["DATE"], GlacierID=[3])
    second = {"SourceDate": np.array(["2021-01-11"], "M8[D]"), "Glacier_ID": [3.0], "Name": ["SK"]}
    made.fronts(tmp_path / "termini_2020_2021_v02.0.shp", [LINE + 3], **second)
    names = {"GlacierID": [3, 175], "Official_n": [None, "Helheim"], "AltName": ["Isbræ", "H"]}
    made.fronts(tmp_path / "z_GlacierIDs.shp", shapely.points(LINE[:2]), **names)
    (tmp_path / "README.txt").write_text("About these files")
    fronts = read_termini(tmp_path, POLAR)
    assert list(fronts) == ["3", "175"]
    years = [2007 + 16 / 365, FEBRUARY_16, 2021 + 10 / 365]
    assert_allclose([front.year for front in fronts["3"]], years, rtol=0, atol=1e-9)
    assert_allclose(
        [front.points - LINE for front in fronts["3"]],
        np.full((4, 2, 3), [1, 2, 3]).transpose(2, 0, 1),
    )
    names = {glacier: own.name for glacier, own in read_names(tmp_path).items()}
    assert names == {"3": "Isbræ", "175": "Helheim"}


def test_a_geopackage_has_a_layer_for_each_winter(tmp_path):
    for year in (2009, 2007):
        made.fronts(tmp_path / "a.gpkg", [LINE], layer=f"w{year}", id=["A1"], year=[year])
    assert [front.year for front in read_termini(tmp_path, POLAR)["A1"]] == [2007, 2009]


def test_records_of_one_date_are_parts_of_one_front(tmp_path):
    shapes = [shapely.MultiLineString([LINE, LINE + 1]), LINE + 2, LINE, None]
    for name in ("a.gpkg", "copy.geojson"):
        made.fronts(tmp_path / name, shapes, **{key: 4 * one for key, one in RECORD.items()})
    (front,) = read_termini(tmp_path, POLAR)["3"]
    assert_allclose(front.parts, [LINE, LINE + 1, LINE + 2], rtol=0)


@pytest.mark.parametrize(
    "written", ["20150216", "2015/02/16 00:00", "16 Feb 2015", "February 16, 2015", "16.02.2015"]
)
def test_dates_are_written_many_ways(tmp_path, written):
    path = made.fronts(tmp_path / "a.shp", [LINE], GlacierID=[3], DATE=[written])
    assert read_termini(path, POLAR)["3"][0].year == pytest.approx(FEBRUARY_16, abs=1e-9)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", ["shp", "geojson"])
def test_a_missing_projection_names_its_key(tmp_path, suffix):
    path = made.fronts(tmp_path / f"a.{suffix}", [LINE], None, **RECORD)
    with pytest.raises(InputError, match=r"no projection.* termini: \{file: ..., crs: "):
        read_termini(path, POLAR)
    assert_allclose(read_termini({"file": path, "crs": 3413}, POLAR)["3"][0].points, LINE, rtol=0)


def test_fields_of_other_names_are_stated(tmp_path):
    path = made.fronts(tmp_path / "a.shp", [LINE], number=[3], seen=["2015-02-16"])
    with pytest.raises(InputError, match=r"date among 'number', 'seen'.*variable: \{date: "):
        read_termini(path, POLAR)
    fronts = read_termini({"file": path, "variable": {"id": "number", "date": "seen"}}, POLAR)
    assert fronts["3"][0].year == pytest.approx(FEBRUARY_16, abs=1e-9)


@pytest.mark.parametrize(
    ("shape", "fields", "complaint"),
    [
        (LINE, {"DATE": ["02/03/2015"]}, "record 1: day and month may be swapped"),
        (LINE, {"DATE": ["winter"]}, "record 1: 'winter' is not a date"),
        (LINE, {"DATE": [""]}, "record 1: has no date"),
        (LINE, {"GlacierID": [np.nan], "Id": [0]}, "record 1: has no glacier id"),
        (shapely.Polygon(LINE), {}, "holds polygons"),
        (shapely.Point(LINE[0]), {}, "holds no lines"),
    ],
)
def test_a_wrong_record_is_refused(tmp_path, shape, fields, complaint):
    with pytest.raises(InputError, match=f"a.shp: {complaint}"):
        read_termini(made.fronts(tmp_path / "a.shp", [shape], **RECORD | fields), POLAR)


def test_a_broken_download_is_named(tmp_path):
    made.fronts(tmp_path / "a.shp", [LINE], **RECORD).with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"a.shp: its .dbf file is missing"):
        read_termini(tmp_path / "a.shp", POLAR)
    (tmp_path / "a.gpkg").write_text("Not found")
    with pytest.raises(InputError, match=r"a.gpkg: cannot be read"):
        read_termini(tmp_path / "a.gpkg", POLAR)


def years_in(source):
    return [front.year for front in read_termini(source, POLAR)["1"]]


def as_file(path, fields):
    """The same records as lines, or as a table of positions."""
    count = len(next(iter(fields.values())))
    if path.suffix != ".csv":
        return made.fronts(path, [LINE + n for n in range(count)], **fields)
    pd.DataFrame(fields | {"position": 30e3 - np.arange(count)}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("name", ["a.gpkg", "a.csv"])
@pytest.mark.parametrize(
    ("fields", "stated", "expected"),
    [
        ({"year": [2015, 2015], "month": [2, 3], "day": [16, 0]}, {}, [46 / 365, 2.5 / 12]),
        ({"Year": [2015.0], "Month": ["Feb"], "Day": [16.0], "time": ["12:00"]}, {}, [46 / 365]),
        ({"year": [2015], "doy": [47]}, {}, [46 / 365]),
        ({"year": [2015], "month": [2]}, {"month": 9}, [1.5 / 12]),
        ({"date": ["2015", "2015-02", "2015-02-16"]}, {"month": 1}, [1 / 24, 1 / 8, 46 / 365]),
        ({"date": ["Feb 2015", "2015.5"]}, {}, [1.5 / 12, 0.5]),
        ({"date": ["01/02/2015", "16/02/2015"]}, {}, [31 / 365, 46 / 365]),
        ({"date": ["01/02/2015", "02/16/2015"]}, {}, [1 / 365, 46 / 365]),
        ({"date": ["01/02/2015"]}, {"date_order": "mdy"}, [1 / 365]),
        ({"y4": [2015], "m2": [2]}, {"variable": {"year": "y4", "month": "m2"}}, [1.5 / 12]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_dates_of_any_exactness_in_one_field_or_several(tmp_path, name, fields, stated, expected):
    found = years_in({"file": as_file(tmp_path / name, fields), **stated})
    assert_allclose(found, 2015 + np.array(expected), rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["a.gpkg", "a.csv"])
def test_a_bare_year_is_its_first_day_and_that_is_said(tmp_path, name):
    path = as_file(tmp_path / name, {"year": [2015], "month": [6]})
    with pytest.warns(UserWarning, match=r"only a year \(2015\) are taken as 1 January.*month: 7"):
        assert years_in({"file": path, "variable": {"date": "year"}}) == [2015]
    with capture_notes() as notes:
        read_termini({"file": path, "variable": {"date": "year"}}, made.POLAR, years=(2016, 2020))
    assert not any(note.assumed for note in notes)


@pytest.mark.parametrize("name", ["a.geojson", "a.csv"])
def test_records_are_chosen_by_their_fields(tmp_path, name):
    fields = {"year": [2001.5, 2002.5, 2003.5], "Valid": [True, False, True], "by": list("ABC")}
    path = as_file(tmp_path / name, fields)
    assert years_in({"file": path, "where": {"valid": 1}}) == [2001.5, 2003.5]
    assert years_in({"file": path, "where": {"valid": "true", "by": ["a", "b"]}}) == [2001.5]
    for where, complaint in (({"vaild": 1}, "'vaild'.*'Valid'"), ({"by": "D"}, "has these")):
        with pytest.raises(InputError, match=complaint):
            years_in({"file": path, "where": where})


def test_a_table_of_points_makes_lines(tmp_path):
    lon, lat = made.reproject(POLAR, "EPSG:4326", *POINTS)
    table = pd.DataFrame({"GlacierID": 3, "date": "2015-02-16", "lon": lon, "lat": lat})
    table.to_csv(tmp_path / "a.csv", index=False)
    (front,) = read_termini(tmp_path / "a.csv", POLAR)["3"]
    assert_allclose(front.points, LINE, rtol=0, atol=0.01)


def test_fronts_with_no_id_are_one_glacier_unless_their_names_differ(tmp_path):
    dates = ["2001-01-01", "2002-01-01", "2003-01-01"]
    path = made.fronts(tmp_path / "a.gpkg", [LINE] * 3, date=dates, id=[np.nan] * 3)
    assert {each: len(own) for each, own in read_termini(path, POLAR, "x").items()} == {"x": 3}
    path = made.fronts(tmp_path / "b.gpkg", [LINE] * 3, date=dates, name=list("AAB"))
    with pytest.raises(InputError, match=r"variable: \{id: name\}"):
        read_termini(path, POLAR)
    path = made.fronts(tmp_path / "c.gpkg", [LINE] * 3, date=dates, id=[1, 2, 3])
    with pytest.warns(UserWarning, match="id: none"):
        assert len(read_termini(path, POLAR)) == 3
    assert years_in({"file": path, "variable": {"id": "none"}}) == [2001, 2002, 2003]


def test_a_closed_ring_is_no_front(tmp_path):
    ring = np.vstack([LINE, LINE[:1]])
    path = made.fronts(tmp_path / "a.gpkg", [LINE, ring], date=["2001-01-01", "2002-01-01"])
    with pytest.warns(UserWarning, match="ring, given as the front of 2002-01-01, is left out"):
        assert years_in(path) == [2001]
    path = made.fronts(tmp_path / "b.gpkg", [ring], date=["2002-01-01"])
    with pytest.raises(InputError, match=r"closed rings.*as_drawn: true"):
        years_in(path)
    assert years_in({"file": path, "as_drawn": "true"}) == [2002]
