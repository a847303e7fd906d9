"""Which column is which, which rows are a branch, which end is the sea, and what is said of it."""

import datetime
import re

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sermeq
from sermeq._base.errors import InputError
from sermeq._io.maps import FileSpec
from sermeq._io.notes import capture_notes, format_notes, relay_notes
from sermeq._io.tables.flowlines import read_flowlines
from sermeq._io.tables.series import read_series
from sermeq._io.text import read_text


@pytest.fixture
def read(tmp_path):
    def read(content, **stated):
        path = tmp_path / "line.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with capture_notes() as notes:
            lines = read_flowlines(FileSpec.of({"file": path, **stated}, "flowlines"), 920)
        read.said, read.guessed = format_notes(notes), format_notes(n for n in notes if n.assumed)
        return lines

    return read


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def test_what_was_read_is_said(read):
    read("Dist (km),bed,usurf,speed,note\n0,5,900,1,a\n9,-300,80,2,b\n")
    assert read.said == (
        "Read line.csv: took 'Dist (km)' as distance in km; bed, 'usurf' as surface in m by "
        "default; left 'speed', 'note' unused; the sea is at the greatest distance (row 3), where "
        "the surface is lower"
    )


def test_a_guess_warns_unless_someone_shows_it(tmp_path, recwarn):
    (tmp_path / "a.csv").write_text("distance,bed\n0,-5\n900,-9\n")
    with relay_notes() as notes:
        read_flowlines(tmp_path / "a.csv", 920)
    assert [str(each.message) for each in recwarn] == [str(notes[-1])]
    with capture_notes() as outer, relay_notes(guesses_only=True):
        read_flowlines(tmp_path / "a.csv", 920)
    assert outer == notes[-1:]
    assert len(recwarn) == 1


# Which end is the sea

SUBMERGED_ROWS = "\n0,-250\n1000,-300\n3000,-550\n"


def test_an_end_that_nothing_shows_is_a_guess_that_a_key_settles(read):
    assert read("distance,bed" + SUBMERGED_ROWS)[0].bed[-1] == -550
    assert "sea: start" in read.guessed
    (line,) = read("distance,bed" + SUBMERGED_ROWS, sea="start")
    assert_array_equal([line.distance, line.bed], [[0, 2000, 3000], [-550, -300, -250]])
    assert not read.guessed
    assert "least distance (row 2)" in read.said


def test_a_stated_end_wins_over_the_surface(read):
    text = "x,y,bed,surface\n0,0,-1,90\n900,0,-2,500\n"
    assert read(text)[0].bed[-1] == -1
    assert read(text, sea="end")[0].bed[-1] == -2


@pytest.mark.parametrize(
    ("heading", "mouth"),
    [
        ("Distance from terminus (m)", -250),
        ("dist_to_the_calving_front", -250),
        ("upstream distance", -250),
        ("distance inland", -250),
        ("Distance from divide", -550),
        ("distance_downstream_m", -550),
    ],
)
def test_a_heading_shows_the_end(read, heading, mouth):
    assert read(f"{heading},bed" + SUBMERGED_ROWS)[0].bed[-1] == mouth
    assert not read.guessed


def test_a_heading_turns_a_line_of_points(read):
    (line,) = read("x,y,bed,distance_from_front\n0,0,-9,800\n0,900,-5,0\n")
    assert_array_equal([line.distance, line.bed], [[0, 900], [-9, -5]])


def test_a_tributary_flows_to_the_end_that_meets_the_trunk(read):
    trunk = [("a", x, 0, x / 10 - 300) for x in range(0, 9001, 1000)]
    side = [("b", 4000, y, y / 10) for y in range(500, 5000, 1000)]
    for rows in (side, side[::-1]):
        assert read(csv("branch,x,y,bed", trunk + rows))[1].y[-1] == 500
        assert not read.guessed


# Branches

TRUNK = [(1, x, 0, x / 100 - 500, 80 + x / 40) for x in range(0, 40_001, 2000)]
TRIBUTARY = [(2, 20_000, y, y / 50 - 300, 600 + y / 40) for y in range(500, 14_501, 2000)]


@pytest.mark.parametrize("heading", ["id", "FID", "Profile no.", "Arm"])
@pytest.mark.parametrize("step", [1, -1])
def test_branches_under_another_heading(read, heading, step):
    lines = read(csv(f"{heading},x,y,bed,surface", TRUNK[::step] + TRIBUTARY[::step]))
    assert [(line.name, line.length) for line in lines] == [("1", 40_000), ("2", 14_000)]
    assert f"'{heading}' as branch" in read.said


def test_branches_whose_rows_alternate(read):
    rows = [row for pair in zip(TRUNK, TRIBUTARY, strict=False) for row in pair]
    assert [line.length for line in read(csv("id,x,y,bed,surface", rows))] == [14_000] * 2


def test_branches_whose_distances_start_again(read):
    rows = [(*row, row[1]) for row in TRUNK] + [(*row, row[2]) for row in TRIBUTARY]
    assert len(read(csv("id,x,y,bed,surface,distance", rows))) == 2
    with pytest.raises(InputError, match="row 23 jumps back"):
        read(csv("bed,surface,distance", [row[3:] for row in rows]))


def test_a_jump_is_refused_until_the_config_allows_it(read):
    text = csv("x,y,bed,surface", [row[1:] for row in TRUNK + TRIBUTARY])
    with pytest.raises(InputError, match=r"row 23 jumps back.*column: \{branch: none\}"):
        read(text)
    (line,) = read(text, column={"branch": "none"})
    assert_allclose(line.length, 54_000 + np.hypot(20_000, 500))


@pytest.mark.parametrize("step", [1, -1])
def test_a_hairpin_is_one_line(read, step):
    there = [(x, 0, x / 100 - 500) for x in range(0, 20_001, 1000)]
    back = [(x, 8000, -x / 100 - 100) for x in range(19_000, -1, -1000)]
    (line,) = read(csv("x,y,bed", (there + back)[::step]))
    assert_allclose(line.length, 39_000 + np.hypot(1000, 8000))
    assert "turns sharply" in read.said


@pytest.mark.parametrize(("first", "second"), [(1, -1), (-1, 1), (-1, -1)])
def test_a_tributary_with_no_name_is_no_hairpin(read, first, second):
    with pytest.raises(InputError, match="jumps back"):
        read(csv("x,y,bed,surface", [row[1:] for row in TRUNK[::first] + TRIBUTARY[::second]]))


def test_gaps_and_numbered_pieces_leave_one_line(read):
    rows = [(1 + (row[1] > 20_000), *row[1:]) for row in TRUNK if not 10_000 < row[1] < 30_000]
    assert [line.length for line in read(csv("id,x,y,bed,surface", rows))] == [40_000]
    assert "column: {branch: id}" in read.guessed
    points = [(n, *row[1:]) for n, row in enumerate(TRUNK)]
    assert len(read(csv("id,x,y,bed,surface", points))) == 1
    assert not read.guessed


def test_shuffled_rows_are_one_line(read):
    random = np.random.default_rng(0)
    for size in [*range(2, 22)] * 5:
        rows = random.permutation([(row[1], row[3]) for row in TRUNK[:size]])
        assert_array_equal(read(csv("distance,bed", rows))[0].bed, np.sort(rows[:, 1]))


# Columns

ROWS = "\n0,100,{}\n1000,-200,{}\n"


@pytest.mark.parametrize(
    ("heading", "cells", "name", "expected"),
    [
        ("Thickness", (500, 300), "surface", [600, 100]),
        ("Ice thickness (km)", (0.5, 0), "surface", [600, np.nan]),
        ("surface_ArcticDEM_2012", (600, 90), "surface", [600, 90]),
        ("BedMachine_surface", (600, 90), "surface", [600, 90]),
        ("half_width", (500, 300), "width", [1000, 600]),
        ("MeanWidth_km", (2, 3), "width", [2000, 3000]),
        ("SMB_RACMO2.3p2", (1, -2), "mass_balance", [1, -2]),
        ("smb_mmwe_yr_MAR", (920, -460), "mass_balance", [1, -0.5]),
    ],
)
def test_a_column_under_a_longer_heading(read, heading, cells, name, expected):
    (line,) = read(f"distance,bed,{heading}" + ROWS.format(*cells))
    assert_allclose(getattr(line, name), expected)
    assert f"left '{heading}' unused" not in read.said
    assert ": none}" in read.said


@pytest.mark.parametrize(
    "heading", ["surface_speed", "SMB error", "width_std", "thickness_change", "surface_foo"]
)
def test_another_quantity_is_left_unused(read, heading):
    (line,) = read(f"distance,bed,{heading}" + ROWS.format(5, 7))
    assert_array_equal(
        [line.surface, line.width, line.mass_balance], [[np.nan] * 2, [1, 1], [0, 0]]
    )
    assert f"left '{heading}' unused" in read.said
    assert bool(read.guessed) == heading.endswith("foo")


def test_the_config_chooses_among_columns(read):
    text = "distance,bed,surface_1985,surface_2007" + ROWS.format("600,500", "90,80")
    assert np.isnan(read(text)[0].surface).all()
    assert "may be 'surface_1985' or 'surface_2007'" in read.said
    with pytest.raises(InputError, match="may be 'surface_1985' or 'surface_2007'"):
        read(text.replace("bed", "thickness"))  # The bed would come from it.
    assert_array_equal(read(text, column={"surface": "surface_2007"})[0].surface, [500, 80])
    assert np.isnan(read(text, column={"surface": None})[0].surface).all()


def test_a_column_that_was_found_can_be_put_aside(read):
    text = "distance,bed,SMB_MAR" + ROWS.format(300, -900)
    assert not read(text)[0].mass_balance.any()
    assert re.search(r"not millimetres.*left unused.*column: \{smb: none\}", read.said)
    with pytest.raises(InputError, match="not millimetres"):
        read(text, column={"smb": "SMB_MAR"})
    assert not read(text, column={"smb": "none"})[0].mass_balance.any()
    assert_allclose(read(text, units={"smb": "mm/yr"})[0].mass_balance, [0.3, -0.9])


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_bed_from_the_waters_depth(read, sign):
    (line,) = read(f"distance,Water depth (m)\n0,{sign}50\n900,{sign}300\n")
    assert_array_equal(line.bed, [-50, -300])


@pytest.mark.parametrize(("west", "south"), [(-50, 69), (179.5, -78), (10, 0)])
def test_a_line_in_degrees_is_as_long_as_its_geodesic(read, west, south):
    from pyproj import Geod

    east = (west + 1 + 180) % 360 - 180
    (line,) = read(f"Lon [degrees_east],Lat,bed\n{west},{south},-9\n{east},{south + 0.5},5\n")
    assert_allclose(line.length, Geod(ellps="WGS84").inv(west, south, east, south + 0.5)[2], 1e-4)


def test_no_thickness_is_no_ice_though_the_surface_is_above_the_bed(read):
    (line,) = read("distance,bed,surface,thickness\n0,9,900,891\n900,5,90,85\n2000,2,3,0\n")
    assert_array_equal(line.surface, [900, 90, np.nan])


def test_a_bed_from_the_surface_and_the_thickness(read):
    assert_array_equal(read("x,surface,thk\n0,900,500\n2000,90,400\n")[0].bed, [400, -310])
    assert "less the thickness" in read.guessed


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
def test_columns_with_no_header(read, delimiter):
    text = "0 7 100\n".replace(" ", delimiter) + "1.5 7 -200\n".replace(
        " ", delimiter.strip() or " "
    )
    (line,) = read(text, column={"distance": 1, "bed": 3}, units={"distance": "km"})
    assert_array_equal([line.distance, line.bed], [[0, 1500], [100, -200]])


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"column": "bed"}, "say what each is for"),
        ({"units": "km"}, r"units: \{distance: km\}"),
        ({"column": {"bde": "z"}}, "did you mean 'bed'"),
        ({"column": {"bed": "z"}}, "no column for 'z' among 'distance', 'bed'"),
        ({"sea": "north"}, "start or end"),
        ({"sheet": 2}, "not a spreadsheet"),
        ({"encoding": "klingon"}, "not known"),
        ({"encoding": "utf-32"}, "not in utf-32"),
        ({"fill": -300}, "row 3, bed.*gap"),
    ],
)
def test_a_wrong_statement(read, stated, message):
    with pytest.raises(InputError, match=message):
        read("distance,bed" + SUBMERGED_ROWS, **stated)


# Encodings


def test_a_code_page_is_a_guess_only_if_a_name_shows_it(read, tmp_path):
    text = "branch,x,y,bed,surface\nČelo,0,0,-9,80\nČelo,900,0,5,300\n".encode("cp1250")
    assert read(text)[0].name == "Èelo"
    assert "Windows-1252" in read.guessed
    assert read(text, encoding="cp1250")[0].name == "Čelo"
    assert not read.guessed
    read("# Čelo\ndistance,bed,T (°C)\n0,5,1\n900,-9,1\n".encode("cp1250"))
    assert not read.guessed
    for line, count in (("flowlines: Čelo.csv", 1), ("ice_temperature: -5 °C # Čelo", 0)):
        (tmp_path / "a.yaml").write_text(line, encoding="cp1250")
        with capture_notes() as notes:
            read_text(tmp_path / "a.yaml", 100)
        assert len(notes) == count


# Spreadsheets

PROFILE = [["distance (km)", "bed", "note"], [0, 100.125, "1,5"], [1.125, -50, 'a "b"\nc']]


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        workbook = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return (tmp_path / "book.xlsx").read_bytes()

    return book


def test_a_spreadsheet(read, book):
    shifted = [[], [None, "A survey"], [], *([None, *row] for row in PROFILE)]
    (line,) = read(book(About=[["See the next sheet"]], Profile=shifted))
    assert_array_equal([line.distance, line.bed], [[0, 1125], [100.125, -50]])
    assert "sheet 'Profile'" in read.said
    with pytest.raises(InputError, match="row 7, bed: 'deep' is not a number"):
        read(book(Profile=[*shifted, [None, 2, "deep"]]))


def test_the_config_chooses_among_sheets(read, book):
    content = book(North=PROFILE, South=[PROFILE[0], [0, 7], [3, -7]])
    with pytest.raises(InputError, match=r"sheet 'North' or on 'South'.*sheet: North"):
        read(content)
    assert read(content, sheet="south")[0].length == read(content, sheet=3)[0].length == 3000
    with pytest.raises(InputError, match="did you mean 'South'"):
        read(content, sheet="Suoth")


def test_a_spreadsheet_of_dates(book, tmp_path):
    book(smb=[["date", "smb (m/yr)"], *([datetime.date(2006, m, 2), m] for m in (1, 2, 3))])
    series = read_series(tmp_path / "book.xlsx", "mass_balance", 920)
    assert_allclose(series.edges, 2006 + np.arange(4) / 12)
    assert_array_equal(series.values, [1, 2, 3])


def test_a_damaged_spreadsheet_is_read_or_refused(read, book):
    content = book(Profile=PROFILE)
    for size in (4, 100, len(content) - 30):
        with pytest.raises(InputError, match="damaged"):
            read(content[:size])


def test_depths_of_both_signs_are_a_guess(read):
    text = "distance from divide,water_depth\n0,-100\n9000,400\n"
    assert list(read(text)[0].bed) == [100, -400]
    assert "column: {bed: water_depth}" in read.guessed
    assert list(read(text, column={"bed": "water_depth"})[0].bed) == [-100, 400]


def test_a_column_of_words_gives_no_quantity(read):
    (line,) = read("dist,bed,width_data\n0,100,Landsat 8\n9000,-400,Landsat 8\n")
    assert list(line.width) == [1, 1]


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
def test_long_headings_are_not_split_at_their_spaces(read, delimiter):
    text = "distance from terminus,bed elevation 2008\n0,-400\n9000,100\n"
    assert list(read(text.replace(",", delimiter))[0].bed) == [100, -400]


def test_a_fit_names_the_two_surfaces_that_it_cannot_choose_between(tmp_path):
    rows = [(x, -400, 900 - x / 50, 890 - x / 50) for x in range(0, 40_001, 5000)]
    (tmp_path / "a.csv").write_text(csv("distance,bed,surface_2008,surface_2015", rows))
    with pytest.raises(InputError, match="surface may be 'surface_2008' or 'surface_2015'"):
        sermeq.run({"flowlines": tmp_path / "a.csv", "yield_strength": "fit"})
