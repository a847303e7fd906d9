"""Files in the layouts that users bring, holding fields that are known everywhere.

The fields are linear in the x and y of EPSG:3413, so bilinear sampling gives them back.
"""

import netCDF4
import numpy as np
import pyogrio.raw
import pyproj
import rasterio
import shapely

POLAR, UTM = "EPSG:3413", "EPSG:32624"
EAST, NORTH = 300e3, -2570e3  # the middle of every map, near Helheim
X, Y = EAST + np.arange(-20e3, 20001, 1000), NORTH + np.arange(-15e3, 15001, 1000)
POINTS = EAST + np.array([-7300.0, 40, 5150, 8800]), NORTH + np.array([6100.0, -30, -7400, 2250])
DAYS = 365.2422  # in a year
WATER = 1 / 920  # m of ice in a mm of water
NETCDF_FILL = 9.969209968386869e36
SCALES = np.array([1.0, 1.5, 0.5])  # of the mass balance in 2007, 2008 and 2009
SEASONS = np.array([-1, -1, -1, 0, 1, 3, 5, 4, 1, 0, 0, -1]) / 10  # each month's share of a year
MONTHLY = np.outer(SCALES, SEASONS).ravel()


def bed(x, y):
    return -400 - 0.01 * (x - EAST) + 0.004 * (y - NORTH)


def vx(x, y):
    return 2000 + 0.03 * (x - EAST) + 0.01 * (y - NORTH)


def vy(x, y):
    return -700 + 0.005 * (x - EAST) - 0.02 * (y - NORTH)


def smb(x, y):
    """In mm of water a year."""
    return -900 - 0.02 * (x - EAST) + 0.01 * (y - NORTH)


def on_grid(field, x=X, y=Y):
    return field(*np.meshgrid(x, y))


def reproject(start, end, x, y):
    return pyproj.Transformer.from_crs(start, end, always_xy=True).transform(x, y)


def netcdf(path, variables, crs=POLAR):
    """Write variables of (dimensions, values, attributes). `crs` may be a mapping's attributes."""
    with netCDF4.Dataset(path, "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            values, dimensions = np.asarray(values), dimensions.split()
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            attributes = dict(attributes)
            fill = attributes.pop("_FillValue", None)
            variable = file.createVariable(name, values.dtype, dimensions, fill_value=fill)
            variable[...] = values
            mapped = {"grid_mapping": "mapping"} if crs and values.ndim > 1 else {}
            variable.setncatts(attributes | mapped)
        if crs:
            mapping = crs if isinstance(crs, dict) else pyproj.CRS(crs).to_cf()
            file.createVariable("mapping", "i4").setncatts(mapping)
    return path


def axes(x=X, y=Y, units="m", names="x y"):
    stated = {"units": units} if units else {}
    return {name: (name, nodes, stated) for name, nodes in zip(names.split(), (x, y), strict=True)}


def write_gridded(path, fields, crs=POLAR, **attributes):
    """Arrays on X and Y, saved as the products save them: with y decreasing."""
    maps = {name: ("y x", values[::-1], attributes) for name, values in fields.items()}
    return netcdf(path, axes(y=Y[::-1]) | maps, crs)


def geotiff(path, *bands, x=X, y=Y, crs=POLAR, nodata=None, units=None, names=None):
    dx, dy = x[1] - x[0], y[1] - y[0]
    corner = rasterio.Affine(dx, 0, x[0] - dx / 2, 0, -dy, y[-1] + dy / 2)
    size = {"width": x.size, "height": y.size, "count": len(bands), "dtype": "float32"}
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=corner, nodata=nodata, **size
    ) as file:
        file.write(np.array(bands, dtype="f4")[:, ::-1])
        file.units = [units] * len(bands)
        file.descriptions = names or [None] * len(bands)
    return path


def curvilinear():
    """The x and y of a climate model's nodes, 2 km apart on a grid that is turned and bent."""
    across, up = np.meshgrid(np.arange(-14, 15) * 2e3, np.arange(-12, 13) * 2e3)
    nodes = (across + 1j * (up + 1e-6 * across**2)) * np.exp(0.6j)
    return EAST + nodes.real, NORTH + nodes.imag


def lon_lat(dimensions="y x", names="lon lat"):
    angles = reproject(POLAR, "EPSG:4326", *curvilinear())
    return {
        name: (dimensions, values, {"units": "degrees"})
        for name, values in zip(names.split(), angles, strict=True)
    }


def fronts(path, shapes, crs=POLAR, layer=None, **fields):
    """A shapefile, GeoPackage or GeoJSON, by the path's suffix. Arrays stand for lines."""
    shapes = [shapely.LineString(s) if isinstance(s, np.ndarray) else s for s in shapes]
    columns = [np.asarray(values) for values in fields.values()]
    columns = [each.astype(object) if each.dtype.kind == "U" else each for each in columns]
    wkb = shapely.to_wkb(shapes)
    pyogrio.raw.write(
        path, wkb, columns, list(fields), geometry_type="Unknown", crs=crs, layer=layer
    )
    return path


def whole_greenland(folder):
    """Maps of BedMachine's full size, and a config for the one glacier that they hold.

    It runs for 170 km to the south-east, so that its window is as large as a straight one's can
    be. Only the chunks around it are written.
    """
    x, y = -652925 + 150 * np.arange(10218), -632675 - 150 * np.arange(18346)
    rows, columns = slice(12000, 13200), slice(5400, 6600)
    seaward = np.exp(-0.25j * np.pi)
    place = (x[columns] - EAST + 1j * (y[rows, None] - NORTH)) / seaward
    inland, aside = (-place.real).astype("f4"), place.imag.astype("f4")
    floor = np.minimum(-500 + 0.004 * inland + (aside / 150) ** 2, 300).round()
    ice = inland > 0
    surface = np.where(ice, 30 * np.sqrt(inland.clip(0) / 30 + 9) + floor.clip(0), 0).round()
    speed = np.where(ice, 4000 * np.exp(-inland / 100e3 - (aside / 4000) ** 2), np.nan).round()
    meanings = {"flag_values": [0, 1, 2], "flag_meanings": "ocean ice_free_land grounded_ice"}
    length, rate = {"units": "meters"}, {"units": "meter/year"}
    contents = {
        "bedmachine.nc": {
            "bed": (floor, length),
            "surface": (surface, length),
            "thickness": (ice * (surface - floor), length),
            "errbed": (np.full(ice.shape, 30, "i2"), length),
            "mask": (2 * ice.astype("i1"), meanings),
        },
        "velocity.nc": {"vx": (speed * 0.5**0.5, rate), "vy": (speed * -(0.5**0.5), rate)},
    }
    for name, fields in contents.items():
        with netCDF4.Dataset(netcdf(folder / name, axes(x, y)), "a") as file:
            for field, (values, attributes) in fields.items():
                variable = file.createVariable(
                    field, values.dtype, ("y", "x"), chunksizes=(600, 600)
                )
                variable.setncatts(attributes)
                variable[rows, columns] = values
    front = np.array([[EAST - 2000, NORTH - 2000], [EAST + 2000, NORTH + 2000]])
    fronts(folder / "fronts.gpkg", [front], GlacierID=[175], DATE=["2007-01-15"])
    config = folder / "trace.yaml"
    config.write_text("topography: bedmachine.nc\nvelocity: velocity.nc\ntermini: fronts.gpkg\n")
    return config
