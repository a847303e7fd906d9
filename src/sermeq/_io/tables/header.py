"""Where a table starts, what divides its cells, and what its headings mean."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from sermeq._base.errors import InputError
from sermeq._base.numerals import MISSING, glacier_id, normalise_text
from sermeq._base.units import is_units

_DELIMITERS = ",;\t| "
_TITLE_ROWS = 100
_HEADER_CHARACTERS = 20_000
_COMMENT = re.compile(r"\s*#(?!N/?A\b|NV\b|[A-Z/0]+[!?])")  # but not a spreadsheet's #REF!
_BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")
_SPACED_CELL = re.compile(r'"([^"]*)"|([^\s(\[]*\s*[(\[][^)\]]*[)\]]|\S+)')
_WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")  # SMBRacmo2 has three.
_MOST_WORDS = 20
_NOT_IDS = MISSING | {"id", "name", "text", "string", "unit", "units"}  # in a row of units
_NUMERIC = re.compile(r"[-+\u2212\u2013]?[.,]?\d")


class Heading(NamedTuple):
    """A column's heading, parted into its name and its units."""

    text: str  # as written
    name: str  # in the form that `normalise_name` gives
    units: str
    words: tuple[str, ...] = ()  # of its name


class Header(NamedTuple):
    """A table's delimiter and headings, and the row at which its data start."""

    delimiter: str
    headings: list[Heading]
    start: int  # the first row of data
    id_column: int | None = None  # in a list of glaciers, whose rows need have no number


Row = tuple[int, list[str]]


def normalise_name(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, normalise_text(text).casefold()))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_numeric(cell: str) -> bool:
    """Whether a cell starts as numbers and dates do."""
    return bool(_NUMERIC.match(cell))


def split_rows(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """The number and the trimmed cells of each row that is not empty."""
    if delimiter == " ":
        yield from (
            (n, cells) for n, line in enumerate(lines, first) if (cells := _split_at_spaces(line))
        )
        return
    reader, row = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), first
    try:
        for cells in reader:
            following = first + reader.line_num
            if following > row + 1 and "".join(cells).count(delimiter) >= max(len(cells) - 1, 1):
                raise csv.Error  # A cell has swallowed the rows below it.
            if any(cells := list(map(str.strip, cells))):
                yield row, cells
            row = following
    except csv.Error:
        raise InputError(f"row {row}: a cell does not end; close its quotation mark") from None


def find_header(
    lines: list[str],
    known: Collection[str],
    delimiter: str = "",
    numbered: bool = False,
    ids: Collection[str] = (),
) -> Header:
    """The row that names the most known columns above a row of data, under any delimiter.

    If there is none, `numbered` columns are called 1, 2 and so on. In a list of glaciers, a row
    that has one of the names in `ids` comes before any other.
    """
    start = next((n for n, line in enumerate(lines) if line and not is_comment(line)), 0)
    first = max(start - _TITLE_ROWS, 0)
    top = lines[first : start + _TITLE_ROWS]
    comments = {n for n, line in enumerate(top, first + 1) if is_comment(line)}
    top = [_strip_comment_mark(line[:_HEADER_CHARACTERS]) for line in top]
    text = "\n".join(top)
    stated = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    delimiters = stated[1] if stated else [d for d in _DELIMITERS if d == "," or d in text]
    delimiters = delimiter or delimiters
    rank: tuple[int, ...] = ()
    header = None
    for delimiter in delimiters:
        rows = list(split_rows(top, delimiter, first + 1))
        for index, row in enumerate(rows):
            best_possible_rank = 2 * bool(ids), len(row[1]), True, len(row[1]), True
            is_repeat = ids and row[1] in (cells for n, cells in rows[:index] if n not in comments)
            if best_possible_rank > rank and _is_mostly_text(row[1]) and not is_repeat:
                below = (later for later in rows[index + 1 :] if later[0] not in comments)
                candidate = _rank_as_header(row, list(islice(below, 2)), delimiter, known, ids)
                rank, header = max((rank, header), candidate, key=lambda pair: pair[0])
    if header is not None and any(rank):
        return header
    for delimiter in (delimiters if len(delimiters) == 1 else ";|, ") if numbered else ():
        for number, cells in split_rows(top, delimiter, first + 1):
            if len(cells) > 1 and number not in comments and not _is_mostly_text(cells):
                names = map(str, range(1, len(cells) + 1))
                return Header(delimiter, [Heading(f"column {n}", n, "") for n in names], number)
    raise InputError(
        "there is no header; start the table with a row that names its columns, or number them in "
        "the config, as in {file: ..., column: {distance: 1, bed: 2}}"
    )


def _strip_comment_mark(line: str) -> str:
    """A line without its comment mark, since numpy writes a header as a comment."""
    return line.lstrip("#% ").replace('"', "") if line.lstrip().startswith(("#", "%")) else line


def _rank_as_header(
    row: Row, below: list[Row], delimiter: str, known: Collection[str], ids: Collection[str]
) -> tuple[tuple[int, ...], Header]:
    """The rank of a row as the table's header, and the header that it would make."""
    end, cells = row
    headings = [_parse_heading(cell, known) for cell in cells]
    named = (n for n, each in enumerate(headings) if each.name in ids and not each.units)
    id_column = next(named, None)
    if below and _is_row_of_units(below[0][1]) and not _is_row_of_ids(below, id_column):
        end, units = below.pop(0)
        for index, cell in enumerate(units[: len(headings)]):
            if cell.lower() not in MISSING:
                headings[index] = headings[index]._replace(units=cell.strip("()[]"))
    while headings and not headings[-1].text:
        headings.pop()
    start, data = below[0] if below else (end + 1, [])
    aligned = len(data) == len(headings)
    has_data = any(map(is_numeric, data)) and (aligned or (delimiter != " " and len(data) > 1))
    recognised = sum(heading.name in known for heading in headings)
    fits = has_data and aligned and len(data) > 1  # even if only its words are known
    names_ids = 0 if id_column is None else 1 if delimiter == " " else 2  # Not "Store Glacier".
    rank = names_ids, recognised * has_data, fits, recognised, aligned
    return rank, Header(delimiter, headings, start, id_column)


def _parse_heading(text: str, known: Collection[str]) -> Heading:
    """Part a name from its units, as in "bed (m)", "bed [m]", "bed_m" or "bed in m"."""
    text = " ".join(normalise_text(text).strip("'\"").split())
    if bracketed := _BRACKETED.fullmatch(text):
        return _make_heading(text, bracketed[1], bracketed[2])
    if normalise_name(text) not in known and len(text) < 80:
        for gap in re.finditer(r"(?i)[ _]in[ _]|[ _/,:.]+", text):
            if is_units(text[gap.end() :]):
                return _make_heading(text, text[: gap.start()], text[gap.end() :])
    return _make_heading(text, text, "")


def _make_heading(text: str, name: str, units: str) -> Heading:
    whole = re.sub(
        "(?i)bed[ _]?(machine|map)", lambda product: normalise_name(product[0]).title(), name
    )
    words = map(str.casefold, _WORD.findall(whole)[:_MOST_WORDS])
    return Heading(text, normalise_name(name), units, tuple(words))


def _is_mostly_text(cells: list[str]) -> bool:
    return 2 * sum(map(is_numeric, cells)) < sum(map(bool, cells))


def _is_row_of_units(cells: list[str]) -> bool:
    if any(cell != "1" and is_numeric(cell) for cell in cells):
        return False
    return any(is_units(cell.strip("()[]")) for cell in cells) or set(cells) <= {"", "-"}


def _is_row_of_ids(rows: list[Row], id_column: int | None) -> bool:
    """Whether a row such as "1, A" or "Helheim, A" is a glacier in basin A, and not units.

    Units have numbers under them. In a list of glaciers, a row with a word for its id is units
    only if the next id is a number. In other tables, only a row with a 1 is in doubt.
    """
    first, second = rows[0][1], rows[-1][1]
    under = (cell for units, cell in zip(first, second, strict=False) if is_units(units))
    has_numbers = any(is_numeric(cell) or cell.lower() in MISSING for cell in under)
    if id_column is None or id_column >= min(len(first), len(second)) or "1" in first:
        return "1" in first and not has_numbers
    is_id = first[id_column][:1] not in "([" and first[id_column].lower() not in _NOT_IDS
    are_labels = all(cell.isupper() for cell in first if is_units(cell))  # as N, S and W are
    return is_id and (are_labels or not (has_numbers and glacier_id(second[id_column]).isdecimal()))


def _split_at_spaces(line: str) -> list[str]:
    """Split at spaces, but not within quotes, nor before units in brackets."""
    if not any(mark in line for mark in '"(['):
        return line.split()
    return [(within or bare).strip() for within, bare in _SPACED_CELL.findall(line)]
