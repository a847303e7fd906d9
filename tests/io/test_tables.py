"""Text files, units and flowline tables."""

import codecs
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sermeq._base.errors import InputError
from sermeq._base.limits import MAX_BRANCHES, MAX_NODES
from sermeq._base.units import convert_units, parse_quantity
from sermeq._base.variables import RANGES
from sermeq._io.tables.flowlines import read_flowlines
from sermeq._io.tables.table import read_table
from sermeq._io.text import read_text

from helpers import ROOT

HELHEIM = ROOT / "bmi_config" / "helheim_network.csv"
SECONDS = 365.242198781 * 86400
ROWS = "0,100.5,2000\n1500,-50,2500\n4000,-300.25,3000\n"
CLEAN = "distance,bed,width\n" + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "line.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_flowlines(path, 920)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_in_any_encoding(tmp_path, encoding, newline):
    text = "ice: -10 °C\nname: Sermeq Kujalleq é\n"
    (tmp_path / "a").write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04sheet", "give a CSV or YAML file"),
        (b"\x89HDF\r\n", "netCDF"),
        (bytes(range(64)), "not text"),
        (b"a" * 101, "limit of 100 bytes"),
    ],
)
def test_text_that_is_refused(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", 100)


def test_text_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match=r"^no such file"):
        read_text(tmp_path / "a", 100)
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, 100)


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        ("150e3", "Pa", 150e3),
        ("150 kPa", "Pa", 150e3),
        ("150kpa", "Pa", 150e3),
        ("1.5 bar", "Pa", 150e3),
        ("150 000", "Pa", 150e3),
        ("1,500,000 Pa", "Pa", 1.5e6),
        ("47.250 km", "m", 47250),
        ("3 m a.s.l.", "m", 3),
        ("\u221210 °C", "degC", -10),
        ("-10 degrees Celsius", "degC", -10),
        ("263.15 K", "degC", -10),
        ("14 °F", "degC", -10),
        ("-300 mm w.e./yr", "m year-1", -300 / 920),
        ("-0,3 m of ice a year", "m year-1", -0.3),
        ("2 m/d", "m year-1", 2 * SECONDS / 86400),
        ("1 month", "year", 1 / 12),
        ("1/12", "year", 1 / 12),
        ("0,25", "year", 0.25),
        ("0,250", "year", 0.25),
        ("2 1/yr", "year-1", 2),
        ("1e-9 s-1", "year-1", 1e-9 * SECONDS),
        ("0.917 g/cm³", "kg m-3", 917),
        ("3.5\u00d710⁻²⁵ Pa⁻³ s⁻¹", "Pa-3 s-1", 3.5e-25),
        ("3.5e-16 kPa^-3 s^-1", "Pa-3 s-1", 3.5e-25),
        ("1e-17 Pa-3 a-1", "Pa-3 s-1", 1e-17 / SECONDS),
        ("1 %", "", 0.01),
    ],
)
def test_quantity(text, units, expected):
    assert_allclose(parse_quantity(text, units, 920), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("text", "units", "message"),
    [
        ("150,000", "Pa", "ambiguous"),
        ("fit", "Pa", "not a number"),
        ("", "m", "not a number"),
        ("1e999", "m", "not a number"),
        ("3 kg", "m", "'kg'"),
        ("3 zorks", "m", "'zorks'"),
        ("3 m", "degC", "'m'"),
        ("3 m", "", "bare number"),
        ("3 degrees", "", "bare number"),
        ("3 K/yr", "degC", "'K/yr'"),
        ("3 mm w.e.", "m year-1", "m year-1"),
        ("9**9**9", "m", "units"),
    ],
)
def test_quantity_that_is_refused(text, units, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, units)


@pytest.mark.parametrize(
    ("given", "factor"),
    [
        *[(given, 1) for given in ("m a-1", "meter/year", "ma-1", "m.yr^-1", "m i.e. per year")],
        *[(given, 1 / 900) for given in ("mmWE/yr", "mm weq a-1", "kg/m2/yr", "kg/(m^2 yr)")],
        ("m/yr water equivalent", 1000 / 900),
        ("kg m-2 s-1", SECONDS / 900),
        ("mm w.e. month-1", 12 / 900),
        ("km/yr", 1000),
    ],
)
def test_rates_become_metres_of_ice_a_year(given, factor):
    assert_allclose(
        convert_units([1, -2], given, "m year-1", 900), [factor, -2 * factor], rtol=1e-10
    )


@pytest.mark.slow
def test_plain_input_loads_no_slow_library():
    script = f"""
import pathlib, sys
from sermeq._base import units
from sermeq._io.tables import flowlines
flowlines.read_flowlines(pathlib.Path({str(HELHEIM)!r}), 920)
for wanted in {sorted({limits.units for limits in RANGES.values()})}:
    assert units.parse_quantity("2 " + wanted, wanted) == 2
assert units.parse_quantity("2 meters/yr", "m year-1") == 2
assert not {{"pint", "pandas"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


EQUIVALENT_TABLES = {
    "clean": CLEAN,
    "bom and cp1252": codecs.BOM_UTF8 + ("Fjörd\n" + CLEAN).encode("cp1252"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": "distance;bed;width\n0;100,5;2.000\n1.500;-50;2.500\n4.000;-300,25;3.000",
    "thousands commas": CLEAN.replace("1500", '"1,500"').replace("3000", '"3,000"'),
    "thousands spaces": CLEAN.replace("1500", "1\u202f500"),
    "spaces": "distance (m)  bed [m]  width\n" + ROWS.replace(",", "   "),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "numpy header": "# " + CLEAN.replace(",", " "),
    "title": "The bed, surface and width along x\n2024-05-01\n\n" + CLEAN,
    "comment of names": "# x y bed surface width\ndistance,bed,width,speed (m yr-1)\n" + ROWS,
    "comments": "# format_version: 1\n" + "# a\n" * 300 + CLEAN.replace("\n15", '\n# "b\n15'),
    "case and quotes": '"Distance", "BED" ,Width\n' + ROWS,
    "empty rows and columns": ",,,,\n" + "".join(f",{row},\n\n" for row in CLEAN.split()),
    "units": "distance (KM),bed [m a.s.l.],width_km\n0,100.5,2\n1.5,-50,2.5\n4,-300.25,3",
    "wrapped heading": '"distance\n(m)",bed,width in m\n' + ROWS,
    "row of units": "distance,bed,width\nkm,m,(km)\n0,100.5,2\n1.5,-50,2.5\n4,-300.25,3",
    "row of no units": "distance,bed,width\n-,-,-\n" + ROWS,
    "units in cells": "distance,bed (m),width\n0 km,100.5 m,2000\n1.5 km,-50 m,2500\n"
    "4 km,-300.25 m,3000",
    "sources in headings": "Dist,BedMachineGreenland-v5_bed,mean width\n" + ROWS,
    "synonyms": "dist,Bed elevation,glacier_width\n" + ROWS,
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "extra columns": "distance,bed,width,bed_error,note,depth\n" + ROWS,
    "repeated": CLEAN + CLEAN,
    "footer": CLEAN + "Total,-249.75,7500\nSource: a survey\n",
    "any order": "distance,bed,width\n4100,-300.25,3000\n100,100.5,2000\n1600,-50,2500",
    "distance inland": "distance,bed,width,surface\n0,-300.25,3000,50\n2500,-50,2500,300\n"
    "4000,100.5,2000,600",
    "x and y from the sea": "x,y,bed,width\n2400,3200,-300.25,3000\n900,1200,-50,2500\n"
    "900,1200,-50,2500\n0,0,100.5,2000",
    "x and y from the head": "x,y,bed,width,surface\n0,0,100.5,2000,600\n900,1200,-50,2500,300\n"
    "2400,3200,-300.25,3000,",
}


@pytest.mark.parametrize("form", EQUIVALENT_TABLES)
def test_a_table_saved_another_way(read, form):
    (line,) = read(EQUIVALENT_TABLES[form])
    assert_allclose(line.distance, [0, 1500, 4000], rtol=1e-14)
    assert_array_equal(line.bed, [100.5, -50, -300.25])
    assert_allclose(line.width, [2000, 2500, 3000], rtol=1e-14)


def test_defaults(read):
    (line,) = read("distance,bed\n0,1\n1000,-1\n")
    assert line.name == "trunk"
    assert_array_equal([line.x, line.y], [[0, 1000], [0, 0]])
    assert_array_equal([line.width, line.mass_balance], [[1, 1], [0, 0]])
    assert np.isnan(line.surface).all()


def test_gaps_in_surface_and_mass_balance(read):
    (line,) = read(
        "distance,bed,surface,smb (mm w.e./yr)\n0,0,900,\n1000,0,500,460\n2000,0,-999,-920\n"
        "3000,0,9.97e36,-9999\n4000,0,#N/A,n/a\n5000,0\n"
    )
    assert_array_equal(line.surface, [900, 500] + [np.nan] * 4)
    assert_allclose(line.mass_balance, [0.5, 0.5, -1, -1, -1, -1])


def test_a_bed_may_pass_through_minus_999(read):
    (line,) = read("distance,bed\n0,-960\n500,-980\n1000,-999\n1500,-1020\n")
    assert line.bed[2] == -999


def test_branches_by_name(read):
    lines = read("branch,x,y,bed\nMain,0,0,-9\nnorth,5,9,1\n,5,809,2\nMAIN ,1000,0,3\n")
    assert [(line.name, line.length) for line in lines] == [("Main", 1000), ("north", 800)]
    assert_array_equal([line.bed for line in lines], [[3, -9], [2, 1]])


def test_helheim():
    table = np.genfromtxt(HELHEIM, delimiter=",", names=True, dtype=None, encoding="utf-8")
    lines = read_flowlines(HELHEIM, 920)
    assert [line.name for line in lines] == ["trunk", "south", "north"]
    for line in lines:
        rows = table[table["branch"] == line.name][::-1]
        for name in ("x", "y", "bed", "surface", "width"):
            assert_array_equal(getattr(line, name), rows[name])
        assert_array_equal(line.mass_balance, rows["smb"])


WRONG_TABLES = [
    *[
        ("Title\n\n" + CLEAN.replace("-50", cell), "row 5, bed")
        for cell in ("", "NaN", "-9999", "-999", "9.97e36", "inf", "deep", "#REF!")
    ],
    ("distance,bed\n0,-800\n1000,-810\n2000,-999\n3000,-999\n4000,-790\n", "row 4, bed"),
    (CLEAN.replace("2500", "0"), "row 3, width.*positive"),
    (CLEAN.replace("2500", ""), "row 3, width.*empty"),
    ("distance,bed,smb\n0,0,1\n1000,0,\n2000,0,1\n", "row 3, smb"),
    ("distance,bed,smb\n0,0,-300\n1000,0,-300\n", "row 2, smb.*not millimetres"),
    (CLEAN + "1500,-90,2500\n", "row 5, bed: row 3 gives"),
    (CLEAN.replace("100.5", "100,5"), "row 2 has 4 cells"),
    ("distance bed width\n0 1 2\n1000 2\n", "row 3 has 2 cells"),
    ('distance,bed,note\n0,1,a\n900,1,"b\n2000,1,c\n', "row 3.*quotation mark"),
    ('distance,bed\n0,1\n"1,500",2\n', "row 3, distance.*ambiguous"),
    ("distance;bed\n0;1\n1.500;2\n", "row 3, distance.*ambiguous"),
    (CLEAN.replace("width", "widht"), "did you mean 'width'"),
    (CLEAN.replace("distance", "distnce"), "did you mean 'distance'"),
    (CLEAN.replace("width", "Bed"), "more than one column"),
    (CLEAN.replace("bed", "bed (kg)"), "'kg'"),
    ("Line-number,x-coord,y-coord,width\n0,0,0,5\n0,900,0,5\n", "no column for bed"),
    ("lon,lat,bed\n-38.2,66.3,0\n-38.9,96.5,0\n", "row 3, lat"),
    ("x,y,bed\n-38.2,66.3,0\n-38.9,66.5,0\n", "degrees"),
    ("distance,x,y,bed\n0,-38.2,66.3,0\n9000,-38.9,66.5,0\n", "degrees"),
    ("distance,bed\n0,1\n47.25,-1\n", r"47\.2 m long.*km"),
    ("branch,distance,bed\na,0,1\na,900,1\nb,0,1\nb,900,1\n", "x and y"),
    ("branch,x,y,bed\na,0,0,1\na,900,0,1\naa,0,9,1\n", "row 4.*only one point"),
    ("# format_version: 2\n" + CLEAN, "newer"),
    (ROWS, "no header"),
    ("distance,bed\n", "no rows"),
    ("\n", "empty"),
]


@pytest.mark.parametrize(("content", "message"), WRONG_TABLES)
def test_a_wrong_table_gets_one_line(read, content, message):
    with pytest.raises(InputError, match=rf"line\.csv: .*{message}") as caught:
        read(content)
    assert "\n" not in str(caught.value)


def test_limits(read):
    with pytest.raises(InputError, match="1,000,000 rows"):
        read("distance,bed\n" + "0,1\n" * (MAX_NODES + 1))
    with pytest.raises(InputError, match="1,000; check"):
        read("branch,x,y,bed\n" + "".join(f"{n},0,0,1\n" for n in range(MAX_BRANCHES + 1)))


@pytest.mark.slow
def test_a_damaged_table_is_read_or_refused(read):
    random, refused = np.random.default_rng(0), 0
    sources = [content for content in EQUIVALENT_TABLES.values() if isinstance(content, str)]
    for source in sources * 20:
        characters = list(source)
        for place in random.integers(len(characters), size=3):
            characters[place] = random.choice([*',;\t\n"#()[.-e9 m²', ""])
        try:
            assert all((np.diff(line.distance) > 0).all() for line in read("".join(characters)))
        except InputError:
            refused += 1
    assert 0 < refused < 20 * len(sources)


def test_another_kind_of_table(shared):
    path = shared / "data" / "greenland" / "hirham5_catchment_smb.csv"
    table = read_table(path, {"id": ["glacier_id"], "smb": ["smb"]}, 10_000)
    expected = np.loadtxt(path, delimiter=",", skiprows=1)
    assert_array_equal(table.numbers("id"), expected[:, 0])
    assert_allclose(table.values_in_units("smb", "m year-1", 920), expected[:, 2] / 920)
