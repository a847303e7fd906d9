"""Observed calving fronts, and the names of their glaciers. Every command reads them here."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.glacier_names import KnownAs
from sermeq._base.numerals import glacier_id
from sermeq._io.calendar import years_to_dates
from sermeq._io.maps import front_dates
from sermeq._io.maps.features import Features, read_features, reproject_points
from sermeq._io.maps.front_files import Trace, glaciers_by_file, ids_in_paths
from sermeq._io.maps.projection import LONGITUDE_LATITUDE, Crs, Projection
from sermeq._io.notes import fold_notes, note_assumption, note_read
from sermeq._io.settings import is_blank
from sermeq._io.source import FileSpec, is_vector_file
from sermeq._io.tables.column_lookup import ID_SPELLINGS
from sermeq._io.tables.fronts import FrontTable, read_front_table
from sermeq._io.tables.header import normalise_name

_SPELLINGS = {
    "id": ID_SPELLINGS,
    "date": front_dates.SPELLINGS["date"],
    "name": ["official_n", "official_name", "grnlndcnam", "altname", "glacname", "name"],
    **front_dates.SPELLINGS,
}
_RING_GAP = 0.02  # of a line's extent: the most that parts the ends of a ring
_POSITIONS = {
    "head": "distances from the trunk's head",
    "sea": "distances inland from the trunk's seaward end",
    "first_date": "advance since the first date",
}
_MAX_LISTED = 3  # glaciers, in a note
_ALL_YEARS = (-math.inf, math.inf)


class Front(NamedTuple):
    """One glacier's calving front on one date."""

    year: float  # decimal; the middle, where the record gives a month or a range of dates
    parts: tuple[Floats, ...]  # lines of (n, 2) points in the working projection; usually one
    file: str  # the name of the file that holds it
    position: float = math.nan  # along the trunk, if a table gives that in place of parts
    is_year_only: bool = False  # The record gave no month or day.
    origin: str = "head"  # from which the position counts: or "sea", or "first_date"

    def distance_from_head(self, length: float, first: float) -> float:
        """The position on a trunk of this length, whose front was at `first` on the first date."""
        if self.origin == "sea":
            return length - self.position
        return self.position + (first if self.origin == "first_date" else 0.0)

    @property
    def points(self) -> Floats:
        """The points of all the parts, as (n, 2)."""
        return np.concatenate([np.empty((0, 2)), *self.parts])

    @property
    def label(self) -> str:
        return f"the front of {years_to_dates(np.array(self.year)).astype('datetime64[D]')}"


@fold_notes()
def read_termini(
    source: object,
    crs: Crs = None,
    default_id: str = "1",
    *,
    years: tuple[float, float] = _ALL_YEARS,
    layers: Sequence[Features] = (),
    known_ids: Collection[str] = (),
) -> dict[str, list[Front]]:
    """Each glacier's fronts in the projection `crs`, the earliest first.

    Files of points are passed over. Records of one glacier and date are the parts of one front.
    Fronts with no ids are of one glacier, whose id is `default_id`, unless their files lie apart
    or are named after several of the `known_ids`.
    No guess at a date is reported outside the `years` that the caller will use. `layers` are the
    source's, if already read.
    """
    source = FileSpec.of(source, "termini")
    read = list(_read_fronts(source, Projection.of(crs), layers))
    found = _drop_rings(_identify_by_file(read, source, known_ids), source)
    if not found:
        if source.where:
            raise InputError(f"{source}: where: no line has these values; check them")
        raise InputError(f"{source}: holds no lines; give files of calving fronts")
    nameless = [front for glacier, front in found if not glacier]
    if 0 < len(nameless) < len(found):
        hint = "give them ids, or leave it out"
        raise InputError(f"{nameless[0].file}: its fronts have no glacier id, as others do; {hint}")
    _note_year_only_dates(
        [f for _, f in found if f.is_year_only and years[0] <= f.year <= years[1]], source
    )
    fronts: dict[str, dict[tuple[float, float], Front]] = defaultdict(dict)
    for glacier, front in found:
        own, when = (
            fronts[glacier or default_id],
            (front.year, 0 if front.parts else front.position),
        )
        known = own.setdefault(when, front)
        if known is not front and known.file == front.file:
            new = (part for part in front.parts if not _is_among(part, known.parts))
            own[when] = known._replace(parts=(*known.parts, *new))
    return {
        glacier: _with_origin([fronts[glacier][when] for when in sorted(fronts[glacier])], source)
        for glacier in sorted(fronts, key=lambda name: (len(name) * name.isdigit(), name))
    }


def read_names(source: object, layers: Sequence[Features] = ()) -> dict[str, KnownAs]:
    """Each glacier's names and place: first from any file of points, and then from its fronts.

    There are none if the fronts have no ids by which to match them.
    """
    source, known, has_ids = FileSpec.of(source, "termini"), dict[str, KnownAs](), False
    for features in sorted(layers or read_features(source), key=lambda each: each.has_lines):
        fields = _find_fields(features, source)
        ids = list(map(glacier_id, features.texts(fields["id"]) or ()))
        has_ids |= any(ids) and features.has_lines
        columns = [features.texts([field]) or [] for field in fields["name"]]
        places = features.places(source) if {*ids} - known.keys() else [""] * len(ids)
        for glacier, place, *names in zip(ids, places, *columns, strict=False):
            before = known.get(glacier, KnownAs())
            known[glacier] = KnownAs.of([*before.names, *names], before.place or place)
    return {glacier: own for glacier, own in known.items() if glacier and has_ids}


def _with_origin(fronts: list[Front], source: FileSpec) -> list[Front]:
    """One glacier's fronts, in order of date, with the origin of their positions."""
    positions = np.array([front.position for front in fronts if not front.parts])
    origin, hint = source.origin or "head", source.hint("origin: first_date")
    if source.origin and not positions.size:
        raise InputError(f"{source}: origin: is only for a table of positions; remove it")
    if origin == "head" and (positions < 0).any():
        if source.origin or not positions[0] == 0 > positions[-1]:
            raise InputError(
                f"{source}: a position of {positions.min():g} m is inland of the trunk's head; if "
                f"the positions are changes, {hint}; if they count from the sea, write origin: sea"
            )
        origin = "first_date"
        text = "its positions fall from 0, so they are taken as advance since the first date"
        note_assumption(fronts[0].file, f"{text}; to confirm, {hint}")
    first = positions[0] if origin == "first_date" else 0.0
    return [front._replace(position=front.position - first, origin=origin) for front in fronts]


def _note_year_only_dates(fronts: list[Front], source: FileSpec) -> None:
    for file in dict.fromkeys(front.file for front in fronts):
        own = sorted(front.year for front in fronts if front.file == file)
        span = " to ".join(dict.fromkeys(f"{year:.0f}" for year in (own[0], own[-1])))
        hint = f"if they are of another month, {source.hint('month: 7')}"
        text = f"dates that are only a year ({span}) are taken as 1 January"
        note_assumption(file, f"{text}; {hint}")


def _read_fronts(
    source: FileSpec, crs: Projection | None, layers: Sequence[Features]
) -> Iterator[tuple[Path, str, Front]]:
    """Each line or row, with its file and id. Tables are read only if no file has shapes."""
    if not any(map(is_vector_file, source.files)):
        for one in source.split_by_file():
            with error_context(one):
                rows = _fronts_from_table(read_front_table(one, _SPELLINGS), one, crs)
                yield from ((one.files[0], *each) for each in rows)
    for features in layers or read_features(source):
        with error_context(features.path):
            yield from (
                (features.path, *each) for each in _fronts_from_lines(features, source, crs)
            )


def _identify_by_file(
    read: list[tuple[Path, str, Front]], source: FileSpec, known_ids: Collection[str]
) -> list[tuple[str, Front]]:
    """Each front with its id. If none has one, files of different glaciers give their names."""
    names: dict[Path, str] = {}
    if read and not any(glacier for _, glacier, _ in read) and not _states_id(source):
        traces = [Trace(path, front.year, front.points) for path, _, front in read]
        are_lines = all(front.parts for *_, front in read)
        if names := ids_in_paths({trace.path for trace in traces}, known_ids):
            note_read(source.key, "each file is of the glacier that it is named after")
        elif names := glaciers_by_file(traces) if are_lines else {}:
            listed = ", ".join(list(dict.fromkeys(names.values()))[:_MAX_LISTED])
            note_assumption(
                source.key,
                f"the files have no ids, and their fronts lie apart, so they are taken as "
                f"{len({*names.values()})} glaciers, such as {listed}; if all are one, "
                f"{source.hint('variable: {id: none}')}",
            )
        else:
            note_read(source.key, "fronts with no field of ids are all of one glacier")
    return [(glacier or glacier_id(names.get(path, "")), front) for path, glacier, front in read]


def _states_id(source: FileSpec) -> bool:
    """Of shapes, a field that is given with no name is the id. Of a table, it is the position."""
    fields = ["id", *[""] * any(map(is_vector_file, source.files))]
    return any(field in fields for field, _ in source.variables)


def _fronts_from_lines(
    features: Features, source: FileSpec, crs: Projection | None
) -> Iterator[tuple[str, Front]]:
    if not (lines := features.lines(source, crs)):
        return
    records, fields = [record for record, _ in lines], _find_fields(features, source)
    years = front_dates.date_shapes(features, fields, records, source)
    ids = _glacier_ids(features, fields, records, source)
    if _ids_number_records(features, fields, years) and not source.variables:
        hint = source.hint("variable: {id: none}")
        text = (
            f"each record is taken as a glacier, by its {fields['id'][0]}; if all are one, {hint}"
        )
        note_assumption(features.path.name, text)
    features.describe(source, "fronts", fields)
    for record, line in lines:
        year, is_year_only = years[record]
        yield ids[record], Front(year, (line,), features.path.name, is_year_only=is_year_only)


def _fronts_from_table(
    read: FrontTable, source: FileSpec, crs: Projection | None
) -> Iterator[tuple[str, Front]]:
    """A table's fronts. Points of one glacier and date are joined; blank rows are skipped."""
    table, places, path = read.table, read.positions, source.files[0]
    stated = LONGITUDE_LATITUDE.definition if "longitude" in read.names else ""
    columns = {head.text: table.column(n) for n, head in enumerate(table.header.headings)}
    features = Features(path, stated, np.full(len(table.rows), None), columns, table.rows)
    records = np.flatnonzero(~np.isnan(places).any(axis=1)).tolist()
    fields = {name: [table.heading(name).text] if name in table else [] for name in _SPELLINGS}
    if "date" in table.stated:
        fields |= {name: [] for name in front_dates.SPELLINGS if name not in table.stated}
    years = front_dates.date_table_rows(read, features, fields, records, source)
    if _ids_number_records(features, fields, years):
        fields["id"] = []
    if read.names == ("position",) and source.key == "observed_fronts":
        _ignore_labels(features, fields, years, source)
    ids = _glacier_ids(features, fields, records, source)
    fields |= {"name": []} | {name: [read.describe_column(name)] for name in read.names}
    used = {table.heading(name).text for name in read.names}
    features = features._replace(columns={k: v for k, v in columns.items() if k not in used})
    if read.names == ("position",):
        features.describe(source, f"fronts, as {_POSITIONS[source.origin or 'head']}", fields)
        for n in records:
            yield ids[n], Front(years[n].year, (), path.name, places[n, 0], years[n].is_year_only)
        return
    features.describe(source, "fronts, as points", fields)
    rows = defaultdict(list)
    for record in records:
        rows[ids[record], years[record]].append(record)
    if records and (stated or source.crs):
        places[records] = reproject_points(places[records], stated, source, crs)
    for (glacier, (year, is_year_only)), own in rows.items():
        yield glacier, Front(year, (places[own],), path.name, is_year_only=is_year_only)


def _ignore_labels(
    features: Features,
    fields: dict[str, list[str]],
    years: dict[int, front_dates.FrontDate],
    source: FileSpec,
) -> None:
    """Beside one line's positions, each of its own date, an id or a name may be a scene's."""
    names = [normalise_name(name) for name in fields["id"]]
    if source.variables or names not in ([], ["id"]) or len(set(years.values())) < len(years):
        return
    for label in fields["id"] + fields["name"]:
        if len(set(features.texts([label]) or ())) > 1:
            hint = f"if it names glaciers, {source.hint(f'where: {{{label}: ...}}')}"
            note_assumption(features.path.name, f"'{label}' is left unused; {hint}")
    fields["id"] = fields["name"] = []


def _find_fields(features: Features, source: FileSpec) -> dict[str, list[str]]:
    """The file's fields for each of _SPELLINGS, the best first."""
    stated = source.names(list(_SPELLINGS))
    fields = {name: features.matching_fields(spellings) for name, spellings in _SPELLINGS.items()}
    fields["id"] = fields["id"][:1]  # A gap must not fall back on Id, which is 0 in NSIDC's files.
    if "date" in stated:
        fields |= {name: [] for name in front_dates.SPELLINGS}
    for name, written in stated.items():
        fields[name] = features.matching_fields([written])
        if not (fields[name] or is_blank(written) or name == "name") and features.has_lines:
            raise features.absent(name, source)
    return fields


def _glacier_ids(
    features: Features, fields: dict[str, list[str]], records: Sequence[int], source: FileSpec
) -> dict[int, str]:
    """Each record's glacier, or blanks if the file tells of none."""
    texts = features.texts(fields["id"]) or [""] * len(features.shapes)
    ids = {record: glacier_id(texts[record]) for record in records}
    if any(ids.values()) or len(features.matching_fields(ID_SPELLINGS)) > 1:
        for record in (record for record in records if not ids[record]):
            hint = "give it one, or delete the record"
            raise InputError(f"{features.label(record)}: has no glacier id; {hint}")
    elif not _states_id(source):
        names = features.texts(fields["name"]) or texts
        if 1 < len({names[record] for record in records}) < len(set(records)):
            hint = source.hint(f"variable: {{id: {fields['name'][0]}}}")
            raise InputError(
                f"has several names but no id; {hint}, or with id: none for one glacier"
            )
    return ids


def _ids_number_records(
    features: Features, fields: dict[str, list[str]], years: dict[int, front_dates.FrontDate]
) -> bool:
    """Whether a field called id may only number the records, each of a date of its own."""
    if [normalise_name(name) for name in fields["id"]] not in (["id"], ["gid"]):
        return False
    ids = features.texts(fields["id"]) or []
    return 1 < len(years) == len({ids[record] for record in years}) == len(set(years.values()))


def _drop_rings(found: list[tuple[str, Front]], source: FileSpec) -> list[tuple[str, Front]]:
    """Leave out closed outlines, since nothing says which part of one is the terminus."""
    closed = [not source.as_drawn and _is_ring(front.points) for _, front in found]
    hint = f"to take each as it is, {source.hint('as_drawn: true')}"
    if found and all(closed):
        raise InputError(
            f"{source}: its lines are closed rings, such as outlines; cut the fronts out or, {hint}"
        )
    for glacier, front in compress(found, closed):
        whose = f" of glacier {glacier}" * bool(glacier)
        note_assumption(
            front.file, f"a closed ring, given as {front.label}{whose}, is left out; {hint}"
        )
    return [each for each, is_ring in zip(found, closed, strict=True) if not is_ring]


def _is_ring(line: Floats) -> bool:
    return len(line) > 3 and math.dist(line[0], line[-1]) < _RING_GAP * np.ptp(line, axis=0).max()


def _is_among(line: Floats, lines: tuple[Floats, ...]) -> bool:
    return any(np.array_equal(line, other) for other in lines)
