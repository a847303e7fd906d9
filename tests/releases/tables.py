"""Cases for the readers of configs, flowline tables and series, through `sermeq.run`."""

import numpy as np
import pandas as pd

import sermeq

from releases import inputs
from releases.corpus import case
from releases.inputs import flowline, series, table, text

DISTANCE = np.arange(0, 50_001, 10_000)
BED, SURFACE = 250 - DISTANCE * 19 // 1000, np.array([1500, 1300, 1050, 750, 350, 90])
SMB, FALL = np.linspace(0.5, -2, 6), np.linspace(0, -2, inputs.YEARS.size)
MONTHS = pd.date_range("2006-01-01", "2014-12-01", freq="MS")
SEASONS = np.round(-1 - np.cos(np.arange(MONTHS.size) * np.pi / 6) * np.linspace(0, 2, 108), 3)


def run(keys, **overrides):
    results = sermeq.run(keys, overrides=overrides)
    return {
        "front": results.terminus_position.values[-1, 0],
        "fronts": results.terminus_position.values,
        "sea level": results.sea_level_contribution.values[-1],
    }


def add_runs(kind, writers, key=None):
    """Each writer gives the value of `key`, or else a dict of keys."""
    for name, write in writers.items():

        @case(f"{kind}: {name}")
        def _(write=write, **overrides):
            return run(inputs.run_keys(**({key: write()} if key else write())), **overrides)


def rows(form, header, before="", encoding="utf-8"):
    body = "".join(form.format(*row) for row in zip(DISTANCE, BED + 0.5, strict=True))
    return text("line.txt", before + header + body, encoding)


def spreadsheet(**sheets):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return "book.xlsx"


def monthly(header, *columns):
    return table("monthly.csv", header, *columns)


def entry(file, **stated):
    return {"file": file, **stated}


add_runs(
    "config",
    {
        "defaults": dict,
        "continuity": lambda: {"closure": "Continuity", "mass_balance": 0.3},
        "no inflow": lambda: {"closure": "no-inflow", "allow_advance": False},
        "units": lambda: {"terminus": "45 km", "yield_strength": "0.2 MPa", "time_step": "1 month"},
        "water equivalent": lambda: {"mass_balance": "-500 mm w.e./yr", "ice_density": 910},
        "kelvins": lambda: {"ice_temperature": "268 K", "water_density": 1028, "sea_level": 5},
        "rate factor": lambda: {"rate_factor": "1.5e-24", "max_spacing": 700},
        "mohr coulomb": lambda: {"bed_law": "mohr_coulomb", "bed_strength": 1e5},
        "given speed": lambda: {"terminus_speed": "5 m/d", "terminus_strain_rate": 0.1},
        "offset and trend": lambda: {"mass_balance_offset": -0.4, "mass_balance_trend": -0.1},
        "melt": lambda: {"submarine_melt": 100, "terminus_mass_balance": -3, "end_year": 2010.5},
        "fit": lambda: {"flowlines": flowline(",surface", SURFACE), "yield_strength": "fit"},
        "bed fit": lambda: {
            "flowlines": flowline(",surface", SURFACE),
            "bed_strength": "fit",
            "surface_terminus": 46_000,
        },
        "ocean": lambda: {
            "flowlines": flowline(",width", 4000),
            "thermal_forcing": series("tf (degC)", 4 - FALL),
            "runoff": "1.5 km3/yr",
        },
        "example": lambda: {"flowlines": "example:helheim_network.csv", "terminus": None},
    },
)


@case("config: a file from a word processor")
def _():
    lines = (
        f"# Notes\r\nFlowlines:\t\u201c{flowline()}\u201d\r\nterminus: 45e3\r\nend year: 2010\r\n"
    )
    return run(text("run.yaml", lines + "rate_factor: None\r\nformat_version: 1\r\n", "utf-8-sig"))


add_runs(
    "flowlines",
    {
        "every column": lambda: flowline(",surface,width,smb", SURFACE, 3000 + DISTANCE / 50, SMB),
        "other spellings": lambda: table("a.csv", "Dist,topg,usurf", DISTANCE, BED, SURFACE),
        "kilometres": lambda: table("a.csv", "distance (km),bed [m a.s.l.]", DISTANCE / 1e3, BED),
        "units in the name": lambda: flowline(",width_km,smb_mm_we_yr", 4.5, 1000 * SMB),
        "x and y from the sea": lambda: table("a.csv", "x,y,bed", DISTANCE, 0, BED[::-1]),
        "turned by its surface": lambda: table(
            "a.csv", "distance,bed,surface", DISTANCE, BED[::-1], SURFACE[::-1]
        ),
        "shuffled and repeated": lambda: table(
            "a.csv", "distance,bed", *np.array([DISTANCE, BED])[:, [3, 0, 5, 1, 1, 4, 2]]
        ),
        "gaps and fills": lambda: flowline(
            ",surface,smb", [1500, -9999, "NaN", 750, 350, ""], ["", 0.2, 0, -1, -2, -9999]
        ),
        "other columns": lambda: flowline(",speed,notes,smb_error", 900, "x", 0.1),
        "tabs in UTF-16": lambda: rows("{}\t{}\r\n", "distance\tbed\r\n", encoding="utf-16"),
        "a title, in cp1252": lambda: rows(
            "{},{}\n", "distance,bed\n", "Sermeq \xe6\n\n", "cp1252"
        ),
        "as numpy writes it": lambda: rows("{:.4e} {:.4e}\n", "# distance bed\n"),
        "a row of units": lambda: rows("{}|{}\n", "distance|bed\nm|ft\n"),
        "decimal commas": lambda: text("a.csv", "distance;bed\n0;250,5\n50.000;-700,5\nTotal;0\n"),
        "a spreadsheet": lambda: spreadsheet(line={"distance": DISTANCE, "bed": BED}),
        "a stated sheet": lambda: entry(
            spreadsheet(
                a={"distance": DISTANCE, "bed": -300}, b={"distance": DISTANCE, "bed": BED}
            ),
            sheet="b",
        ),
        "stated columns": lambda: entry(
            table("a.csv", "s,z", DISTANCE / 1e3, BED[::-1]),
            column={"distance": "s", "bed": 2},
            units={"distance": "km"},
            sea="start",
            encoding="latin-1",
        ),
        "chosen rows": lambda: entry(flowline(",valid", [1, 1, 0, 1, 1, 1]), where={"valid": 1}),
        "water depth": lambda: table("a.csv", "distance,water_depth", DISTANCE, 250 - BED),
        "surface and thickness": lambda: table(
            "a.csv", "distance,surface,thickness", DISTANCE, SURFACE, SURFACE - BED
        ),
        "degrees": lambda: table("a.csv", "lon,lat,bed", -38 - DISTANCE / 4e4, 66.4, BED[::-1]),
        "distance from the terminus": lambda: table(
            "a.csv", "distance_from_terminus,bed", DISTANCE, BED[::-1]
        ),
        "counted width": lambda: flowline(",width,counted_width", 4000, 1000),
    },
    "flowlines",
)
add_runs("flowlines", {"a network": lambda: {"flowlines": inputs.network(), "terminus": None}})
add_runs(
    "series",
    {
        "yearly": lambda: series("smb", FALL),
        "a year's total of water": lambda: series("smb (mm w.e.)", 1000 * FALL),
        "a lone column": lambda: series("value", FALL),
        "mid-years": lambda: table("a.csv", "time,mb", inputs.YEARS + 0.5, FALL),
        "years and months": lambda: monthly("year,month,smb", MONTHS.year, MONTHS.month, SEASONS),
        "monthly totals": lambda: monthly(
            "date,smb (kg m-2 month-1)", MONTHS.strftime("%Y-%m-%d"), 80 * SEASONS
        ),
        **{
            f"dates as {form}": lambda form=form: monthly(
                "date,smb", MONTHS.strftime(form), SEASONS
            )
            for form in ("%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%Y%m", "%Y-%m-%dT12:00:00")
        },
        "a climatology": lambda: monthly("month,smb (m/yr)", np.arange(1, 13), SEASONS[-12:]),
        "its mean year": lambda: entry(series("smb", FALL), time="steady"),
        "an anomaly on a number": lambda: entry(series("anomaly", FALL), base=0.3),
        "an anomaly on a table": lambda: entry(
            series("asmb", FALL), base=series("smb", -FALL / 2, "base.csv")
        ),
        "one glacier's rows": lambda: entry(
            table("a.csv", "GlacierID,smb", [1, 2], [-1, -2]), where={"GlacierID": 2}
        ),
        "a stated column": lambda: entry(
            table("a.csv", "year,mar,racmo", inputs.YEARS, 1, 900 * FALL),
            column="racmo",
            units="mm w.e./yr",
        ),
    },
    "mass_balance",
)
add_runs(
    "series",
    {
        "melt in metres a day": lambda: {"submarine_melt": series("melt (m/d)", -FALL)},
        "at the terminus": lambda: {"terminus_mass_balance": series("terminus_smb", 2 * FALL)},
        "a grid on the flowlines": lambda: {
            "flowlines": inputs.network(),
            "terminus": None,
            "crs": inputs.POLAR,
            "mass_balance": inputs.mass_balance(time=(inputs.YEARS + 0.5, "year")),
        },
    },
)
