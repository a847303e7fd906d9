"""The records of shapefiles, GeoPackages and GeoJSON."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats, Mask
from sermeq._base.errors import InputError, error_context, require_extra, suggest_spelling
from sermeq._base.numerals import MISSING, normalise_label, quote
from sermeq._io.maps.projection import (
    LONGITUDE_LATITUDE,
    Projection,
    pyproj_crs,
    require_both_or_no_projection,
    transform,
)
from sermeq._io.notes import note_assumption, note_read
from sermeq._io.source import FileSpec, is_vector_file
from sermeq._io.tables.header import normalise_name

_VECTOR_FORMATS = "a shapefile, GeoPackage or GeoJSON"
_POINT, _LINE = 0, 1  # shapely's dimensions
_MAX_NAMES_LISTED = 12  # fields or values, in a message


class Features(NamedTuple):
    """One layer of one file, or the rows of a table."""

    path: Path
    crs: str  # blank if the file states none
    shapes: Any  # an array of shapely geometries, with None where a record has none
    columns: dict[str, Any]
    rows: Sequence[int] = ()  # a table's own numbers for its records

    def label(self, record: int) -> str:
        return f"row {self.rows[record]}" if self.rows else f"record {record + 1}"

    @property
    def has_lines(self) -> bool:
        import shapely

        return bool(shapely.get_dimensions(self.shapes).max(initial=_POINT) > _POINT)

    def matching_fields(self, names: Sequence[str]) -> list[str]:
        """The fields that go by these names, as the file spells them."""
        spelled = {normalise_name(name): name for name in self.columns}
        wanted = dict.fromkeys(map(normalise_name, names))
        return [spelled[name] for name in wanted if name in spelled]

    def texts(self, names: Sequence[str]) -> list[str] | None:
        """Each record's first value under any of these names. None if there is no such field."""
        present = [self.columns[name] for name in self.matching_fields(names)]
        if not present:
            return None
        return [next(filter(None, map(_field_text, row)), "") for row in zip(*present, strict=True)]

    def absent(self, field: str, source: FileSpec) -> InputError:
        """The error for a field that the file lacks."""
        found = ", ".join(map(quote, list(self.columns)[:_MAX_NAMES_LISTED])) or "its records"
        hint = source.hint(f"variable: {{{field}: NAME}}")
        return InputError(f"there is no field for the {field} among {found}; {hint}")

    def selected_records(self, source: FileSpec) -> Mask:
        """The records that have the values under the config's `where`."""
        kept = np.ones(len(self.shapes), bool)
        for name, values in source.where:
            if (texts := self.texts([name])) is None:
                choice = suggest_spelling(name, self.columns) if self.columns else "it has none"
                raise InputError(f"where: there is no field {quote(name)}; {choice}")
            wanted = set(map(normalise_label, values))
            kept &= [normalise_label(text) in wanted for text in texts]
        if source.where:
            note_read(self.path.name, f"where keeps {kept.sum()} of its {kept.size} records")
        return kept

    def lines(self, source: FileSpec, crs: Projection | None) -> list[tuple[int, Floats]]:
        """Each line of the chosen records in the projection `crs`, with its record's index."""
        import shapely

        if not self.has_lines:
            return []
        shapes, records = shapely.get_parts(self.shapes, return_index=True)
        dimensions = shapely.get_dimensions(shapes)
        wanted = self.selected_records(source)[records] & ~shapely.is_empty(shapes)
        if (dimensions[wanted] > _LINE).any():
            raise InputError("holds polygons; give each front or centreline as a line")
        if not (drawn := wanted & (dimensions == _LINE)).any():
            return []
        points, owners = shapely.get_coordinates(shapes[drawn], return_index=True)
        points = reproject_points(points, self.crs, source, crs)
        lines = np.split(points, np.flatnonzero(np.diff(owners)) + 1)
        return list(zip(records[drawn].tolist(), lines, strict=True))

    def places(self, source: FileSpec) -> list[str]:
        """Each record's middle, such as "68.6 N, 33.0 W". It is blank if it cannot be told."""
        import shapely

        boxes = shapely.bounds(self.shapes)
        middles, places = (boxes[:, :2] + boxes[:, 2:]) / 2, [""] * len(boxes)
        if (drawn := np.flatnonzero(np.isfinite(middles).all(axis=1))).size:
            with suppress(InputError):
                angles = reproject_points(middles[drawn], self.crs, source, LONGITUDE_LATITUDE)
                for record, (east, north) in zip(drawn, angles.tolist(), strict=True):
                    places[record] = (
                        f"{abs(north):.1f} {'NS'[north < 0]}, {abs(east):.1f} {'EW'[east < 0]}"
                    )
        return places

    def describe(self, source: FileSpec, kind: str, taken: dict[str, list[str]]) -> None:
        """Note what the records were taken for, and the fields that gave each thing."""
        if own := Projection.of(source.crs or self.crs):
            kind += f" in {pyproj_crs(own).name}"
        uses = [f"{use} from {', '.join(names)}" for use, names in taken.items() if names]
        used = [name for names in taken.values() for name in names]
        used += self.matching_fields([name for name, _ in source.where])
        unused = ", ".join(name for name in self.columns if name not in used)
        note_read(self.path.name, "; ".join([kind, *uses, *[f"unused: {unused}"] * bool(unused)]))


def read_features(source: FileSpec) -> Iterator[Features]:
    """Every layer that has shapes. Other files that a pattern catches are passed over."""
    for path in filter(is_vector_file, source.files):
        require_extra("geo", "pyogrio", "shapely", "pyproj")
        with error_context(path):
            layers = _read_layers(path)
        yield from layers


def projection_of_files(source: FileSpec) -> Projection | None:
    """The files' projection, to be assumed for flowlines that state none. Degrees are refused."""
    stated = source.crs or next((each.crs for each in read_features(source)), "")
    own = Projection.of(stated)
    if own and own.is_geographic:
        raise InputError(f"{source}: is in degrees; state the flowlines' crs, as in crs: EPSG:3413")
    if own:
        text = f"the flowlines are taken to be in its {pyproj_crs(own).name}"
        note_assumption(source.key, f"{text}; if not, state theirs, as in crs: EPSG:3413")
    return own


def reproject_points(
    points: Floats, stated: str, source: FileSpec, crs: Projection | None
) -> Floats:
    """Rows of x and y in the projection `crs`, from that of the config or else of the file."""
    own = Projection.of(source.crs or stated)
    if own and own.is_geographic and np.abs(points).max() > 360:
        own = None  # GeoJSON that names no projection passes for degrees, whatever it holds.
    require_both_or_no_projection(own, crs, source)
    x, y = (points * (own.unit if own else 1)).T
    points = np.column_stack(transform(own, crs, x, y))
    if not np.isfinite(points).all():
        raise InputError(f"has points that its projection cannot hold; {source.hint('crs: ...')}")
    return points


def _read_layers(path: Path) -> list[Features]:
    import pyogrio
    import shapely

    if path.suffix.lower() == ".shp":
        for part in (".dbf", ".shx"):
            if not any(path.with_suffix(each).exists() for each in (part, part.upper())):
                raise InputError(f"its {part} file is missing; keep a shapefile's parts together")
    layers = []
    try:
        with warnings.catch_warnings(), _skip_epsg_search():
            warnings.simplefilter("ignore")  # of heights and measures, which are not wanted
            for name in (name for name, kind in pyogrio.list_layers(path) if kind):
                about, _, shapes, values = pyogrio.raw.read(
                    path, layer=name, force_2d=True, datetime_as_string=True
                )
                columns = dict(zip(about["fields"], values, strict=True))
                shapes = shapely.from_wkb(shapes, on_invalid="ignore")
                layers.append(Features(path, about["crs"] or "", shapes, columns))
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError):
        raise InputError(f"cannot be read as {_VECTOR_FORMATS}; check the download") from None
    return layers


@contextmanager
def _skip_epsg_search() -> Iterator[None]:
    """GDAL's search for a shapefile's EPSG code takes forty times as long as the rest."""
    import pyogrio

    option = "USE_OSR_FIND_MATCHES"
    before = pyogrio.get_gdal_config_option(option)
    pyogrio.set_gdal_config_options({option: "NO"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({option: before})


def _field_text(value: object) -> str:
    text = str(value).strip().removesuffix(".0") if isinstance(value, float) else str(value).strip()
    return "" if text.lower() in MISSING or text == "NaT" else text
