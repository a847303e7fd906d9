"""Where a table starts, what divides its cells, and what its headings mean."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from sermeq._base.errors import InputError
from sermeq._base.numerals import MISSING, normalise_text
from sermeq._base.units import is_units

_DELIMITERS = ",;\t| "
_TITLE_ROWS = 100
_HEADER_CHARACTERS = 20_000
_COMMENT = re.compile(r"\s*#(?!N/?A\b|NV\b|[A-Z/0]+[!?])")  # but not a spreadsheet's #REF!
_BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")
_SPACED_CELL = re.compile(r'"([^"]*)"|([^\s(\[]*\s*[(\[][^)\]]*[)\]]|\S+)')
_WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")  # SMBRacmo2 has three.
_MOST_WORDS = 20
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
    lines: list[str], known: Collection[str], delimiter: str = "", numbered: bool = False
) -> Header:
    """The row that names the most known columns above a row of data, under any delimiter.

    If there is none, `numbered` columns are called 1, 2 and so on.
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
            best_possible_rank = len(row[1]), True, len(row[1]), True
            if best_possible_rank > rank and _is_mostly_text(row[1]):
                below = (later for later in rows[index + 1 :] if later[0] not in comments)
                candidate = _rank_as_header(row, list(islice(below, 2)), delimiter, known)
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
    row: Row, below: list[Row], delimiter: str, known: Collection[str]
) -> tuple[tuple[int, ...], Header]:
    """The rank of a row as the table's header, and the header that it would make."""
    end, cells = row
    headings = [_parse_heading(cell, known) for cell in cells]
    if below and _is_row_of_units(below[0][1]) and not _is_row_of_ids(below):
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
    return (recognised * has_data, fits, recognised, aligned), Header(delimiter, headings, start)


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


def _is_row_of_ids(rows: list[Row]) -> bool:
    """Whether a row such as "1, A" is glacier 1 in basin A, and not a row of units.

    The cells that read as units then have no numbers under them.
    """
    first, second = rows[0][1], rows[-1][1]
    under = (cell for units, cell in zip(first, second, strict=False) if is_units(units))
    return "1" in first and not any(is_numeric(cell) or cell.lower() in MISSING for cell in under)


def _split_at_spaces(line: str) -> list[str]:
    """Split at spaces, but not within quotes, nor before units in brackets."""
    if not any(mark in line for mark in '"(['):
        return line.split()
    return [(within or bare).strip() for within, bare in _SPACED_CELL.findall(line)]
