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
from sermeq._base.limits import FILL_VALUES, HUGE_FILL, Range
from sermeq._base.numerals import MISSING, decimal_marks, normalise_label, parse_number, quote
from sermeq._base.units import convert_units
from sermeq._io.notes import note_read
from sermeq._io.source import FileSpec
from sermeq._io.tables.column_lookup import (
    Spellings,
    entries_by_column,
    find_column_indices,
    list_headings,
    stated_column_index,
)
from sermeq._io.tables.header import Header, Heading, normalise_name
from sermeq._io.tables.rows import TableText, read_rows, read_table_text
from sermeq._io.text import note_guessed_encoding

_SAMPLE_CELLS = 200  # cells of a column that show its decimal mark


class ColumnError(InputError):
    """The column for `name` cannot be read. A reader may be able to do without it."""

    def __init__(self, complaint: str, name: str = "") -> None:
        super().__init__(complaint)
        self.name = name


@dataclass(frozen=True)
class Table:
    """A table's cells as text, with its columns found by the names that the reader was given."""

    source: FileSpec
    page: TableText  # without its lines
    header: Header
    spellings: Spellings
    column_indices: dict[str, int]  # of each named column that is present
    rows: list[int]  # the file's own numbers
    cells: list[str]  # row after row
    stated: Collection[str]  # the names for which the config gives a column, or none
    stated_units: Mapping[str, str]
    is_sermeq_format: bool  # whether the file states sermeq's format_version
    where_columns: Collection[int] = ()  # the indices of the columns in `where`
    inferred: Collection[str] = ()  # the names that were found under a heading not their own
    units_read: dict[str, str] = field(default_factory=dict)  # by column

    @property
    def source_name(self) -> str:
        """What a note calls the table."""
        return self.page.source_name

    def __contains__(self, name: str) -> bool:
        return name in self.column_indices

    def heading(self, name: str) -> Heading:
        return self.header.headings[self.column_indices[name]]

    def texts(self, name: str) -> list[str]:
        return self.column(self.column_indices[name])

    def names(self, name: str) -> list[str]:
        """A column of names, whose spelling may rest on a guess at the file's encoding."""
        if self.page.encoding_is_guessed:
            note_guessed_encoding(
                self.source_name, self.texts(name), self.source.hint("encoding: cp1250")
            )
        return self.texts(name)

    def column(self, column_index: int) -> list[str]:
        return self.cells[column_index :: len(self.header.headings)]

    def with_column(self, name: str, column_index: int) -> Table:
        table = replace(self, column_indices=self.column_indices | {name: column_index})
        return table.with_units(name, self.stated_units.get(name) or table.heading(name).units)

    def with_inferred_column(self, name: str, column_index: int, units: str) -> Table:
        """The table, with `name` bound to a column whose heading is none of its spellings."""
        table = replace(
            self,
            column_indices=self.column_indices | {name: column_index},
            inferred={*self.inferred, name},
        )
        return table.with_units(name, self.stated_units.get(name) or units)

    def without(self, name: str) -> Table:
        return replace(
            self, column_indices={own: n for own, n in self.column_indices.items() if own != name}
        )

    def with_units(self, name: str, units: str) -> Table:
        headings = list(self.header.headings)
        headings[self.column_indices[name]] = self.heading(name)._replace(units=units)
        return replace(self, header=self.header._replace(headings=headings))

    def is_filled(self, name: str) -> bool:
        """Whether the column is there, and has something in it."""
        return name in self and self.has_values(self.column_indices[name])

    def has_values(self, column_index: int) -> bool:
        return any(cell.lower() not in MISSING for cell in self.column(column_index))

    def unused_columns(self) -> list[int]:
        """The indices of the columns that have a heading, but not one that was asked for."""
        named = {*self.column_indices.values(), *self.where_columns}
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

    def values_in_units(
        self, name: str, units: str, ice_density: float, fills: bool = False
    ) -> Floats:
        """A column in `units`. With `fills`, the usual fill values are gaps."""
        values, heading = self.numbers(name), self.heading(name)
        values[np.isin(values, self.source.fill)] = math.nan
        if fills:
            values[np.isin(values, FILL_VALUES) | (np.abs(values) >= HUGE_FILL)] = math.nan
        self.units_read[name] = heading.units or f"{units} by default"
        try:
            return convert_units(values, heading.units, units, ice_density)
        except InputError as error:
            hint = self.source.hint(f"units: {{{self.label(name)}: {units}}}")
            hint = "" if name in self.stated_units else f". If the heading is wrong, {hint}"
            raise ColumnError(f"column {quote(heading.text)}: {error}{hint}", name) from None

    def note_columns(self, *unmeasured: str) -> None:
        """Note the columns that were read, with their units, and those left unused.

        `unmeasured` are the columns that were read with no units, such as ids and dates.
        """
        units = {name: self.units_read.get(name, "") for name in (*unmeasured, *self.units_read)}
        groups, used = dict[str, list[str]](), set(self.where_columns)
        for name in sorted(filter(self.__contains__, units), key=self.column_indices.__getitem__):
            heading, label = self.heading(name), self.label(name)
            is_plain = heading.name in (normalise_name(label), normalise_name(name))
            text = label if is_plain else f"{quote(heading.text)} as {label}"
            groups.setdefault(units[name] and f" in {units[name]}", []).append(text)
            used.add(self.column_indices[name])
        note_read(
            self.source_name, "took " + "; ".join(", ".join(own) + of for of, own in groups.items())
        )
        unused = [
            head for n, head in enumerate(self.header.headings) if head.name and n not in used
        ]
        if unused:
            note_read(self.source_name, f"left {list_headings(unused)} unused")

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
                raise self.gap_error(index, name)
            raise self.error(index, name, limits.describe_outlier(values[index]))

    def gap_error(self, index: int, name: str) -> InputError:
        cell = self.texts(name)[index]
        cause = f"{quote(cell)} marks a gap" if cell else "the cell is empty"
        return self.error(index, name, f"{cause}; give a value there")

    def error(self, index: int, name: str, complaint: str) -> InputError:
        return ColumnError(f"row {self.rows[index]}, {self.heading(name).text}: {complaint}", name)

    def missing_column_error(self, wanted: str, hint: str = "add one") -> InputError:
        found = list_headings(self.header.headings)
        return InputError(f"there is no column for {wanted} among {found}; {hint}")

    def refuse_misspellings(self) -> None:
        """Refuse a heading that nearly names a column that is absent."""
        for heading in (
            self.header.headings[column_index] for column_index in self.unused_columns()
        ):
            for name in (
                name for name in self.spellings if name not in {*self.column_indices, *self.stated}
            ):
                for word in self.spellings[name]:
                    if (
                        _is_misspelling(heading.name, normalise_name(word))
                        and name not in heading.words
                    ):
                        text = quote(heading.text)
                        complaint = f"unknown column {text}; did you mean '{word}'?"
                        # Of flowlines, a slip for any other name must not pass for a spare column.
                        raise ColumnError(complaint, name * (name == "counted_width"))

    def _decimal_marks(self, name: str) -> str:
        """What the column shows of its decimal mark or, failing that, what the table does."""
        stride = len(self.header.headings) * (len(self.rows) // _SAMPLE_CELLS + 1)
        samples = [
            self.cells[column_index::stride] for column_index in range(len(self.header.headings))
        ]
        semicolons = self.header.delimiter == ";"
        if not semicolons and not any("," in "".join(sample) for sample in samples):
            return ""
        return (
            decimal_marks(samples[self.column_indices[name]])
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
    columns = entries_by_column("column", source.variables, spellings, main)
    bare = [("", source.units)] if source.units else []
    units = entries_by_column("units", [*bare, *source.column_units], spellings, main)
    if source.axis_units:
        units = dict.fromkeys(("x", "y", "distance"), source.axis_units) | units
    known = {
        normalise_name(word) for words in (*spellings.values(), columns.values()) for word in words
    }
    page = read_table_text(source, known)
    ids = [columns["id"]] if "id" in columns else spellings.get("id", ())
    ids = [normalise_name(word) for word in ids if main in ("id", "group")]
    numbered = any(map(str.isdigit, columns.values()))
    header, rows, cells = read_rows(page, known, max_rows, numbered, ids)
    column_indices = find_column_indices(header.headings, spellings, columns)
    is_sermeq_format, page = page.version > 0, page._replace(lines=[])
    table = Table(
        source,
        page,
        header,
        spellings,
        column_indices,
        rows,
        cells,
        columns,
        units,
        is_sermeq_format,
    )
    for name in column_indices.keys() & units.keys():
        table = table.with_units(name, units[name])
    return _apply_where(table) if source.where else table


def _apply_where(table: Table) -> Table:
    """The table with only the rows that have the values under the config's `where`."""
    kept, where_columns = np.ones(len(table.rows), bool), []
    for heading, values in table.source.where:
        with error_context("where"):
            where_columns.append(stated_column_index(table.header.headings, heading))
        cells, wanted = table.column(where_columns[-1]), set(map(normalise_label, values))
        matches = {cell for cell in set(cells) if normalise_label(cell) in wanted}
        kept &= [cell in matches for cell in cells]
    if not kept.any():
        raise InputError("where: no row has these values; check their spelling")
    note_read(table.source_name, f"where keeps {kept.sum():,} of its {kept.size:,} rows")
    cells = list(compress(table.cells, kept.repeat(len(table.header.headings))))
    return replace(
        table, rows=list(compress(table.rows, kept)), cells=cells, where_columns=where_columns
    )


def _is_misspelling(written: str, word: str) -> bool:
    """Whether `written` is a misspelling of `word`. Short names such as x resemble too much."""
    if len(word) < 3 or abs(len(written) - len(word)) > 2:
        return False
    return sorted(written) == sorted(word) or SequenceMatcher(None, written, word).ratio() >= 0.8
