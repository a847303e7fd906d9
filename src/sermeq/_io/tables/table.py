"""A table of named columns, read from delimited text or a spreadsheet as people really save it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import compress
from pathlib import Path

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.limits import Range
from sermeq._base.numerals import MISSING, decimal_marks, normalise_label, parse_number, quoted
from sermeq._base.units import convert_units
from sermeq._io.notes import note_read
from sermeq._io.source import FileSpec
from sermeq._io.tables.header import Header, Heading, key
from sermeq._io.tables.places import Spellings, by_name, find_places, listed, stated_place
from sermeq._io.tables.rows import Page, read_page, read_rows
from sermeq._io.text import say_encoding

FILLS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -32767, -32768)
_HUGE = 1e9  # and beyond: the fills of netCDF and GeoTIFF
_SAMPLE = 200  # cells of a column that show its decimal mark


@dataclass(frozen=True)
class Table:
    """Cells as text, found by the names that the reader was given."""

    source: FileSpec
    page: Page  # without its lines
    header: Header
    spellings: Spellings
    places: dict[str, int]  # of each named column that is present
    rows: list[int]  # the file's own numbers
    cells: list[str]  # row after row
    stated: Collection[str]  # the names for which the config gives a column, or none
    stated_units: Mapping[str, str]
    is_ours: bool  # whether it says that it is in sermeq's format
    choosers: Collection[int] = ()  # the places of the columns by which rows were chosen
    inferred: Collection[str] = ()  # the names that were found under a heading not their own
    taken: dict[str, str] = field(default_factory=dict)  # the units in which each was read

    @property
    def place(self) -> str:
        """What a note calls the table."""
        return self.page.place

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def heading(self, name: str) -> Heading:
        return self.header.headings[self.places[name]]

    def texts(self, name: str) -> list[str]:
        return self.column(self.places[name])

    def names(self, name: str) -> list[str]:
        """A column of names, whose spelling may rest on a guess at the file's encoding."""
        if self.page.is_guessed:
            say_encoding(self.place, self.texts(name), self.source.hint("encoding: cp1250"))
        return self.texts(name)

    def column(self, place: int) -> list[str]:
        return self.cells[place :: len(self.header.headings)]

    def with_place(self, name: str, place: int) -> Table:
        table = replace(self, places=self.places | {name: place})
        return table.with_units(name, self.stated_units.get(name) or table.heading(name).units)

    def inferring(self, name: str, place: int, units: str) -> Table:
        """With a column whose heading is not one of its own, and the units that it shows."""
        table = replace(self, places=self.places | {name: place}, inferred={*self.inferred, name})
        return table.with_units(name, self.stated_units.get(name) or units)

    def without(self, name: str) -> Table:
        return replace(self, places={own: n for own, n in self.places.items() if own != name})

    def with_units(self, name: str, units: str) -> Table:
        headings = list(self.header.headings)
        headings[self.places[name]] = self.heading(name)._replace(units=units)
        return replace(self, header=self.header._replace(headings=headings))

    def is_filled(self, name: str) -> bool:
        """Whether the column is there, and has something in it."""
        return name in self and self.has_values(self.places[name])

    def has_values(self, place: int) -> bool:
        return any(cell.lower() not in MISSING for cell in self.column(place))

    def others(self) -> list[int]:
        """The places of the columns that have a heading, but not one that was asked for."""
        named = {*self.places.values(), *self.choosers}
        return [n for n, head in enumerate(self.header.headings) if head.name and n not in named]

    def numbers(self, name: str) -> Floats:
        """A column as written, with NaN in its gaps."""
        cells, marks = self.texts(name), self._decimal_marks(name)
        quick = cells
        if "," in marks:  # A point may then be a thousands mark: spoil it for float().
            mark = "." if marks == "," else ","
            quick = [cell.replace(".", "!").replace(",", mark) for cell in cells]
        with suppress(ValueError):
            return np.fromiter(map(float, quick), float, len(quick))
        values = []
        for index, cell in enumerate(quick):
            try:
                values.append(float(cell) if cell else math.nan)
            except ValueError:
                try:
                    values.append(parse_number(cells[index], marks))
                except InputError as error:
                    raise self.error(index, name, str(error)) from None
        return np.array(values)

    def measures(self, name: str, units: str, ice_density: float, fills: bool = False) -> Floats:
        """A column in `units`. With `fills`, the usual fill values are gaps."""
        values, heading = self.numbers(name), self.heading(name)
        values[np.isin(values, self.source.fill)] = math.nan
        if fills:
            values[np.isin(values, FILLS) | (np.abs(values) >= _HUGE)] = math.nan
        self.taken[name] = heading.units or f"{units} by default"
        try:
            return convert_units(values, heading.units, units, ice_density)
        except InputError as error:
            hint = self.source.hint(f"units: {{{self.label(name)}: {units}}}")
            hint = "" if name in self.stated_units else f". If the heading is wrong, {hint}"
            raise InputError(f"column {quoted(heading.text)}: {error}{hint}") from None

    def tell(self, *unmeasured: str) -> None:
        """Say which columns were measured, in what units, which others were read, and the rest."""
        units = {name: self.taken.get(name, "") for name in (*unmeasured, *self.taken)}
        groups, used = dict[str, list[str]](), set(self.choosers)
        for name in sorted(filter(self.__contains__, units), key=self.places.__getitem__):
            heading, label = self.heading(name), self.label(name)
            is_plain = heading.name in (key(label), key(name))
            text = label if is_plain else f"{quoted(heading.text)} as {label}"
            groups.setdefault(units[name] and f" in {units[name]}", []).append(text)
            used.add(self.places[name])
        note_read(
            self.place, "took " + "; ".join(", ".join(own) + of for of, own in groups.items())
        )
        unused = [
            head for n, head in enumerate(self.header.headings) if head.name and n not in used
        ]
        if unused:
            note_read(self.place, f"left {listed(unused)} unused")

    def label(self, name: str) -> str:
        """What the manual calls a column."""
        return next(iter(self.spellings.get(name, ())), name)

    def hint(self, name: str, heading: str) -> str:
        """How to state in the config which column gives `name`."""
        heading = heading if heading.isidentifier() else repr(heading)
        return self.source.hint(f"column: {{{self.label(name)}: {heading}}}")

    def check(self, name: str, values: Floats, limits: Range, gaps: bool = False) -> None:
        """Refuse the first value that is out of range or, unless `gaps` are allowed, missing."""
        wrong = limits.excludes(values) & ~(gaps & np.isnan(values))
        if wrong.any():
            index = int(wrong.argmax())
            if np.isnan(values[index]):
                raise self.gap(index, name)
            raise self.error(index, name, limits.describe_outlier(values[index]))

    def gap(self, index: int, name: str) -> InputError:
        cell = self.texts(name)[index]
        cause = f"{quoted(cell)} marks a gap" if cell else "the cell is empty"
        return self.error(index, name, f"{cause}; give a value there")

    def error(self, index: int, name: str, complaint: str) -> InputError:
        if name in self.inferred and "bed" in self.spellings:  # Other tables cannot do without.
            complaint += f". To leave the column unused, {self.hint(name, 'none')}"
        return InputError(f"row {self.rows[index]}, {self.heading(name).text}: {complaint}")

    def absent(self, wanted: str, hint: str = "add one") -> InputError:
        found = listed(self.header.headings)
        return InputError(f"there is no column for {wanted} among {found}; {hint}")

    def refuse_misspellings(self) -> None:
        """Refuse a heading that nearly names a column that is absent."""
        for heading in (self.header.headings[place] for place in self.others()):
            for name in (
                name for name in self.spellings if name not in {*self.places, *self.stated}
            ):
                for word in self.spellings[name]:
                    if _is_near(heading.name, key(word)) and name not in heading.words:
                        text = quoted(heading.text)
                        raise InputError(f"unknown column {text}; did you mean '{word}'?")

    def _decimal_marks(self, name: str) -> str:
        """What the column shows of its decimal mark or, failing that, what the table does."""
        stride = len(self.header.headings) * (len(self.rows) // _SAMPLE + 1)
        samples = [self.cells[place::stride] for place in range(len(self.header.headings))]
        semicolons = self.header.delimiter == ";"
        if not semicolons and not any("," in "".join(sample) for sample in samples):
            return ""
        return (
            decimal_marks(samples[self.places[name]])
            or decimal_marks(cell for sample in samples for cell in sample)
            or (",." if semicolons else "")
        )


def table_source(source: Path | FileSpec, config_key: str) -> FileSpec:
    """A table as a config names it, even by its path alone."""
    return source if isinstance(source, FileSpec) else FileSpec((source,), config_key)


def read_table(
    source: Path | FileSpec, spellings: Spellings, max_rows: int, main: str = ""
) -> Table:
    """Read a table. Errors give the row, and leave it to the caller to name the file.

    A column or units that the config states with no name are those of `main`.
    """
    source = table_source(source, "table")
    columns = by_name("column", source.variables, spellings, main)
    bare = [("", source.units)] if source.units else []
    units = by_name("units", [*bare, *source.column_units], spellings, main)
    if source.axis_units:
        units = dict.fromkeys(("x", "y", "distance"), source.axis_units) | units
    known = {key(word) for words in (*spellings.values(), columns.values()) for word in words}
    page = read_page(source, known)
    header, rows, cells = read_rows(page, known, max_rows, any(map(str.isdigit, columns.values())))
    places = find_places(header.headings, spellings, columns)
    is_ours, page = page.version > 0, page._replace(lines=[])
    table = Table(source, page, header, spellings, places, rows, cells, columns, units, is_ours)
    for name in places.keys() & units.keys():
        table = table.with_units(name, units[name])
    return _chosen(table) if source.where else table


def _chosen(table: Table) -> Table:
    """The rows that have the values under the config's `where`."""
    kept, choosers = np.ones(len(table.rows), bool), []
    for heading, values in table.source.where:
        with error_context("where"):
            choosers.append(stated_place(table.header.headings, heading))
        cells, wanted = table.column(choosers[-1]), set(map(normalise_label, values))
        matches = {cell for cell in set(cells) if normalise_label(cell) in wanted}
        kept &= [cell in matches for cell in cells]
    if not kept.any():
        raise InputError("where: no row has these values; check their spelling")
    note_read(table.place, f"where keeps {kept.sum():,} of its {kept.size:,} rows")
    cells = list(compress(table.cells, kept.repeat(len(table.header.headings))))
    return replace(table, rows=list(compress(table.rows, kept)), cells=cells, choosers=choosers)


def _is_near(written: str, word: str) -> bool:
    """Whether one is a slip for the other. Short names such as x are near to too much."""
    if len(word) < 3 or abs(len(written) - len(word)) > 2:
        return False
    return sorted(written) == sorted(word) or SequenceMatcher(None, written, word).ratio() >= 0.8
