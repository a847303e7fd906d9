"""The made files of the corpus, written in the working folder.

The stored answers rest on these, so nothing here is shared with other tests.
"""

import json
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import rasterio
import shapely
import xarray as xr
import yaml

POLAR = "EPSG:3413"
EAST, NORTH = 300e3, -2570e3  # where glacier 1 ends; glacier 2 ends 8 km further north
X, Y = EAST + np.arange(-20e3, 6001, 500), NORTH + np.arange(-4e3, 12001, 500)
YEARS = np.arange(2006, 2015)


def text(name, content, encoding="utf-8"):
    Path(name).write_bytes(content.encode(encoding))
    return name


def table(name, header, *columns):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return text(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def config(name, keys):
    return text(name, yaml.safe_dump(keys))


def flowline(header="", *columns, name="line.csv"):
    """A bed that deepens towards the sea, with any further columns."""
    distance = np.arange(0, 50_001, 10_000)
    return table(name, f"distance,bed{header}", distance, 250 - distance * 19 // 1000, *columns)


def series(heading, values, name="series.csv"):
    return table(name, f"year,{heading}", YEARS, values)


def fjord_fields():
    """Two straight outlets that flow east, with a ridge of slow ice between them."""
    east, north = np.meshgrid(X - EAST, Y - NORTH)
    aside, inland = (north + 4e3) % 8e3 - 4e3, np.maximum(-east, 0)
    bed = -300 - 0.004 * east - 0.005 * north + (aside / 250) ** 2
    surface = np.where(east <= 0, np.sqrt(80**2 + 25 * inland), 0.0)
    vx = np.where(east <= 0, (1000 + 0.02 * east) * np.exp(-((aside / 2500) ** 4)), np.nan)
    thickness = np.where(east <= 0, surface - bed, 0.0)
    return {"bed": bed, "surface": surface, "thickness": thickness, "vx": vx, "vy": 0 * vx}


def netcdf(name, fields, time=None, x=X, y=Y, **attributes):
    """Each field is its values and its units, or all its attributes. So is `time`."""

    def described(about):
        return about if isinstance(about, dict) else {"units": about}

    axes = {"y": ("y", y, {"units": "m"}), "x": ("x", x, {"units": "m"})}
    if time:
        axes = {"time": ("time", time[0], described(time[1]))} | axes
    shape = [len(axis[1]) for axis in axes.values()]
    variables = {
        key: (list(axes), np.broadcast_to(values, shape), described(about))
        for key, (values, about) in fields.items()
    }
    xr.Dataset(variables, axes, {"proj4": POLAR} | attributes).to_netcdf(name)
    return name


def topography(name="topography.nc", **changes):
    fields = fjord_fields()
    kept = {key: (fields[key], "m") for key in ("bed", "surface", "thickness")} | changes
    return netcdf(name, {key: each for key, each in kept.items() if each})


def velocity(name="velocity.nc", units="m/yr", factor=1.0):
    fields = fjord_fields()
    return netcdf(name, {key: (factor * fields[key], units) for key in ("vx", "vy")})


def geotiff(name, values, units=None):
    corner = rasterio.Affine(500, 0, X[0] - 250, 0, -500, Y[-1] + 250)
    size = {"width": X.size, "height": Y.size, "count": 1, "dtype": "float32"}
    with rasterio.open(name, "w", "GTiff", crs=POLAR, transform=corner, **size) as file:
        file.write(np.broadcast_to(values, (Y.size, X.size))[::-1].astype("f4"), 1)
        file.units = [units]
    return name


def mass_balance(name="smb.nc", about="m ice/yr", factor=1.0, variable="smb", **more):
    """It falls towards the sea, and from year to year. With no `time`, it is steady."""
    values = -1 - (X - EAST) / 10e3 + 0 * Y[:, None]
    if "time" in more:
        values = values - np.linspace(0, 1, len(more["time"][0]))[:, None, None]
    return netcdf(name, {variable: (factor * values, about)}, **more)


def front(year, glacier=1):
    x = EAST - 100 * glacier * (year - 2007)
    return np.array([[x, NORTH + 8e3 * (glacier - 1) + aside] for aside in (-2e3, 0, 2e3)])


def shapes(name, lines, crs=POLAR, **fields):
    """A shapefile, GeoPackage or GeoJSON, by its suffix."""
    if crs != POLAR:
        move = pyproj.Transformer.from_crs(POLAR, crs, always_xy=True).transform
        lines = [np.column_stack(move(*line.T)) for line in lines]
    columns = [
        np.array(each, object if isinstance(each[0], str) else None) for each in fields.values()
    ]
    wkb = shapely.to_wkb([shapely.LineString(line) for line in lines])
    pyogrio.raw.write(name, wkb, columns, list(fields), geometry_type="LineString", crs=crs)
    return name


def fronts(name="fronts.geojson", glaciers=(1,), crs=POLAR, **fields):
    """Those of 2007, 2010 and 2013. A field of None is left out."""
    ids, years = zip(
        *((each, year) for each in glaciers for year in (2007, 2010, 2013)), strict=True
    )
    fields = {"GlacierID": ids, "date": [f"{year}-02-15" for year in years]} | fields
    fields = {key: values for key, values in fields.items() if values is not None}
    return shapes(name, list(map(front, years, ids)), crs, **fields)


def centreline(header="", *columns, name="1.csv"):
    """Glacier 1's, from the sea, in 41 points."""
    return table(name, f"x,y{header}", EAST - np.arange(41) * 450.0, NORTH, *columns)


def run_keys(**keys):
    return {"flowlines": flowline(name="plain.csv"), "terminus": 45_000} | keys


def map_keys(**keys):
    usual = {"topography": topography, "velocity": velocity, "termini": fronts}
    keys = {key: write() for key, write in usual.items() if key not in keys} | keys
    return {key: value for key, value in keys.items() if value is not None}


def network():
    """A trunk and a tributary on the map, with every column that both releases read."""
    along, aside = np.arange(0, 26_001, 2000), np.arange(6000, 0, -2000)
    x, y = np.append(along, 12_000 - aside), np.append(0 * along, aside)
    surface = np.where(x <= 20_000, np.sqrt(80**2 + 25 * np.abs(20_000 - x + y)).round(), np.nan)
    names = ["trunk"] * along.size + ["north"] * aside.size
    columns = EAST - 20e3 + x, NORTH + y, -200 - x // 200, surface, 3000, (10_000 - x) / 1e4, 20
    return table("network.csv", "branch,x,y,bed,surface,width,smb,bed_error", names, *columns)


def outlet():
    """The grid and the fields of a small outlet, for the shelfy-stream model."""
    x, y = np.arange(500, 10e3, 1000), np.arange(-500, 4e3, 1000)
    water = ((y > 0) & (y < 3e3))[:, None]
    bed, thickness = np.where(water, -300.0, 700.0) + 0 * x, water * (x < 7e3) * (700 - 0.03 * x)
    return x, y, bed, thickness, (400 + 0.05 * x) * (1 - ((y[:, None] - 1500) / 3000) ** 2)


def outlet_keys(**keys):
    x, y, bed, thickness, vx = outlet()
    fields = {
        "bed": (bed, "m"),
        "thickness": (thickness, "m"),
        "vx": (vx, "m/yr"),
        "vy": (0, "m/yr"),
    }
    maps = netcdf("outlet.nc", fields, x=x, y=y)
    lines = [np.array([[east, 0], [east, 3e3]]) for east in (7600, 6400)]
    termini = shapes("traces.geojson", lines, GlacierID=[7, 7], year=[2000.01, 2001.0])
    return {"topography": maps, "velocity": maps, "termini": termini, "max_iterations": 3} | keys


def outlet_fields():
    x, y, bed, thickness, _ = outlet()
    fields = {"bed": (bed, "m"), "thickness": (thickness, "m"), "friction": (3e4, "")}
    return {"fields": netcdf("fields.nc", fields, x=x, y=y), "mass_balance": -0.5}


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))
