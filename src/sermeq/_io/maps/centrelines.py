"""A user's own flowlines, to be laid on a map: tables, shapefiles, GeoPackages and GeoJSON."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.numerals import glacier_id
from sermeq._flowline.network import Flowline
from sermeq._io.maps.features import Features, read_features, reproject_points
from sermeq._io.maps.projection import Projection
from sermeq._io.notes import capture_notes
from sermeq._io.settings import is_blank
from sermeq._io.source import FileSpec, is_vector_file
from sermeq._io.tables.column_lookup import ID_SPELLINGS
from sermeq._io.tables.flowlines import read_flowlines

# Plain ids number the lines.
_GLACIER_ID_FIELDS = [name for name in ID_SPELLINGS if name not in ("id", "gid")]
_GLACIER_SEPARATION = 3e3  # m, between lines with no id that are of different glaciers


class Centrelines(NamedTuple):
    """One glacier's lines. Their bed, surface and mass balance are NaN where none is given.

    Each runs towards the sea as far as its file and the config show. Maps may yet turn it round.
    """

    lines: list[Flowline]
    path: Path
    id: str  # of the glacier, if the file or its name gives one
    is_table: bool  # Then the first line is the trunk, and each parent precedes its tributaries.
    is_reversed: bool = False  # The first line runs against the order in which it was drawn.


def read_centrelines(
    source: FileSpec,
    crs: Projection | None,
    ice_density: float,
    needs_balance: bool,
    needs_speed: bool = False,
    on_map: bool = True,
) -> Iterator[Centrelines]:
    """Tables are read as one glacier each. Other files may hold many.

    Unless they are to be laid `on_map`, the lines must be tables, and are read as a run's are.
    """
    read_table = partial(
        read_flowlines, on_map=on_map, needs_balance=needs_balance, needs_speed=needs_speed
    )
    for one in source.split_by_file():
        path = one.files[0]
        if not (on_map and is_vector_file(path)):
            lines = read_table(one, ice_density)
            with capture_notes():
                drawn = read_table(replace(one, sea="end", as_drawn=True), ice_density)
            is_reversed = not any(_have_same_head(lines[0], line) for line in drawn)
            with error_context(path):
                if not one.crs and lines[0].length < 360:
                    one = replace(one, crs="EPSG:4326")  # Its columns are longitude and latitude.
                if one.crs and on_map:
                    lines = [_reproject_flowline(line, one, crs) for line in lines]
            yield Centrelines(lines, path, glacier_id(path.stem), True, is_reversed)
            continue
        groups = defaultdict(list)
        for features in read_features(one):
            with error_context(path):
                for glacier, name, points in _labelled_lines(features, one, crs):
                    groups[glacier].append((name, points))
        if not groups:
            lack = "where: no line has these values" if one.where else "holds no lines"
            raise InputError(f"{path}: {lack}; give each centreline as a line")
        for glacier, named in groups.items():
            for own in [named] if glacier else _cluster_lines(named):
                lines = [_flowline_from_points(*each, one.sea) for each in own]
                yield Centrelines(
                    lines, path, glacier or glacier_id(path.stem), False, one.sea == "start"
                )


def _have_same_head(line: Flowline, other: Flowline) -> bool:
    own, others = ([values[0] for values in each.columns.values()] for each in (line, other))
    return np.array_equal(own, others, equal_nan=True)


def _labelled_lines(
    features: Features, source: FileSpec, crs: Projection | None
) -> Iterator[tuple[str, str, Floats]]:
    """Each line that has a length, with its glacier's id and what a message calls it."""
    if not (lines := features.lines(source, crs)):
        return
    stated = source.names(["id"]).get("id")
    field = features.matching_fields(_GLACIER_ID_FIELDS if stated is None else [stated])[:1]
    if not (field or is_blank(stated)):
        raise features.absent("id", source)
    ids = features.texts(field) or [""] * len(features.shapes)
    features.describe(source, "centrelines", {"id": field})
    for record, points in lines:
        points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
        if len(points) > 1:
            yield glacier_id(ids[record]), features.label(record), points


def _cluster_lines(named: list[tuple[str, Floats]]) -> list[list[tuple[str, Floats]]]:
    """Group the lines that lie close together, as those of one glacier."""
    import shapely
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    shapes = [shapely.LineString(points) for _, points in named]
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", _GLACIER_SEPARATION)
    count, labels = connected_components(coo_array((np.ones(pairs.shape[1]), tuple(pairs))))
    return [[named[n] for n in np.flatnonzero(labels == label)] for label in range(count)]


def _flowline_from_points(name: str, points: Floats, sea: str) -> Flowline:
    x, y = (points[::-1] if sea == "start" else points).T
    unknown = np.full(x.size, np.nan)
    return Flowline(name, _distance_along(x, y), x, y, unknown, np.ones(x.size), unknown, unknown)


def _reproject_flowline(line: Flowline, source: FileSpec, crs: Projection | None) -> Flowline:
    x, y = reproject_points(line.points, "", source, crs).T
    return replace(line, x=x, y=y, distance=_distance_along(x, y))


def _distance_along(x: Floats, y: Floats) -> Floats:
    return np.append(0.0, np.hypot(np.diff(x), np.diff(y)).cumsum())
