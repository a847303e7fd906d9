"""Make up the maps and fronts of three small glaciers, and run the whole hindcast on them.

python examples/made_fjord.py [FOLDER]
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr

import sermeq


class Fjord(NamedTuple):
    name: str
    axis: float  # y, in m
    bed: float  # m
    strength: float  # Pa
    retreat: float  # m a year


FJORDS = {
    1: Fjord("Deep Fjord", 10e3, -450.0, 180e3, 150.0),
    2: Fjord("Shallow Fjord", 40e3, -200.0, 120e3, 30.0),
    3: Fjord("Dry Valley", 54e3, 100.0, 100e3, 5.0),
}
FRONT, HALF_WIDTH = 40e3, 2.5e3  # m. The ice flows towards greater x.
JUNCTION = 28e3 + 10e3j  # where a tributary enters Deep Fjord from the north-west
ORIGIN = -250e3 - 2300e3j  # in EPSG:3413
WINTERS = (2006, 2007, 2008, 2012, 2014)

CONFIG = """\
topography: maps.nc
velocity: maps.nc
mass_balance: maps.nc
termini: fronts.geojson
start_year: 2006
end_year: 2014
"""


def plastic_surface(fjord, inland):
    """The exact profile on a flat bed, at distances inland of the front."""
    k, depth = fjord.strength / (920 * 9.81), max(-fjord.bed, 0)
    cliff = 2 * k + np.sqrt(1020 / 920 * depth**2 + 4 * k**2)
    return fjord.bed + np.sqrt(cliff**2 + 2 * k * np.maximum(inland, 0))


def maps():
    x, y = np.arange(0, 50_001, 200.0), np.arange(0, 62_001, 200.0)
    place = x + 1j * y[:, None]
    bed, surface = np.full((2, *place.shape), 1500.0)
    velocity, mask = np.zeros_like(place), np.ones(place.shape, np.int8)

    def carve(fjord, across, direction, speed, where=True):
        valley = (np.abs(across) < HALF_WIDTH) & where
        ice = valley & (x <= FRONT)
        bed[valley], mask[valley] = fjord.bed, np.where(ice, 2, fjord.bed > 0)[valley]
        surface[valley] = np.where(ice, plastic_surface(fjord, FRONT - x), max(fjord.bed, 0))[
            valley
        ]
        velocity[ice] += (speed * direction * (1 - (across / HALF_WIDTH) ** 4))[ice]

    downhill = np.exp(-1j * np.pi / 4)
    side = (place - JUNCTION) / downhill
    within = (side.real > -25e3) & (place.imag > JUNCTION.imag)
    fading = np.clip((place.imag - JUNCTION.imag) / HALF_WIDTH, 0, 1)
    carve(FJORDS[1], side.imag, downhill, 800 * fading, within)
    for fjord in FJORDS.values():
        carve(fjord, place.imag - fjord.axis, 1, 1000 + x / 20)

    def field(values, units):
        return ("y", "x"), values.astype("float32"), {"units": units, "grid_mapping": "mapping"}

    classes = {"flag_values": [0, 1, 2], "flag_meanings": "ocean ice_free_land grounded_ice"}
    return xr.Dataset(
        {
            "bed": field(bed, "m"),
            "errbed": field(np.full_like(bed, 30), "m"),
            "surface": field(surface, "m"),
            "mask": (("y", "x"), mask, classes),
            "vx": field(velocity.real, "m/year"),
            "vy": field(velocity.imag, "m/year"),
            "smb": field((surface - 900) * 2, "kg m-2 year-1"),
            "mapping": ((), 0, pyproj.CRS(3413).to_cf()),
        },
        {"x": ("x", x + ORIGIN.real, {"units": "m"}), "y": ("y", y + ORIGIN.imag, {"units": "m"})},
    )


def fronts():
    """Gently bowed lines, seen each 1 January, that retreat steadily."""
    across, features = np.linspace(-1, 1, 21), []
    for number, fjord in FJORDS.items():
        for winter in WINTERS:
            x = FRONT - fjord.retreat * (winter - WINTERS[0]) + 300 * (across**2 - 1 / 3)
            line = np.column_stack([x + ORIGIN.real, fjord.axis + 2400 * across + ORIGIN.imag])
            about = {"GlacierID": number, "GlacName": fjord.name, "DATE": f"{winter + 1}-01-01"}
            geometry = {"type": "LineString", "coordinates": line.tolist()}
            features.append({"type": "Feature", "properties": about, "geometry": geometry})
    crs = {"type": "name", "properties": {"name": "EPSG:3413"}}
    return {"type": "FeatureCollection", "crs": crs, "features": features}


def make(folder):
    """Write the inputs, and return their config."""
    folder.mkdir(parents=True, exist_ok=True)
    maps().to_netcdf(folder / "maps.nc")
    (folder / "fronts.geojson").write_text(json.dumps(fronts()))
    (folder / "made_fjord.yaml").write_text(CONFIG)
    return folder / "made_fjord.yaml"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "made_fjord")
    glaciers = sermeq.hindcast(make(folder), folder / "hindcast")
    print(glaciers[["name", "status", "yield_strength", "simulated_rate", "observed_rate"]])
    print(f"Open {folder / 'hindcast' / 'report.html'}")
