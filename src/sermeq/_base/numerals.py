"""Numbers as people write them: either decimal mark, thousands marks, words for a gap."""

import math
import os
import re
import reprlib
import unicodedata
from collections.abc import Iterable

from sermeq._base.errors import InputError

MISSING = frozenset(
    {"", "-", "--", "---", ".", "?", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "none"}
    | {"nil", "nodata", "no data", "missing", "<na>", "#n/a", "#na", "#nv", "\\n"}
)
_DASHES = dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
_PLAIN = str.maketrans({**_DASHES, "\u2019": "'", "\u200b": None, "\u200e": None, "\u200f": None})
_EXPONENT = r"(?:[eEdD](?P<exponent>[-+]?\d+))?"
_FORMS = {
    mark: re.compile(
        rf"(?P<sign>[-+]?) ?(?=\{mark}?\d)(?P<whole>\d*|[1-9]\d{{0,2}}(?:[{other} '_]\d{{3}})+)"
        rf"(?:\{mark}(?P<fraction>\d*))?{_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}


def normalise_text(text: str) -> str:
    """Text without typographic spaces, dashes and superscripts."""
    return (
        (text if text.isascii() else unicodedata.normalize("NFKC", text)).translate(_PLAIN).strip()
    )


def as_text(value: object) -> str:
    """A user's value as text. Python refuses to write an integer of thousands of digits."""
    try:
        return str(value)
    except ValueError:
        raise InputError("a number is too large for a float; check it") from None


def quote(text: str) -> str:
    """A user's text, short and on one line, for a message."""
    return reprlib.repr(text)


def describe_value(value: object) -> str:
    """A config's value or an argument, short and on one line. An array or table gives its kind."""
    if isinstance(value, os.PathLike):  # A config's tables and maps in memory have become files.
        return "a file, table or map"
    if getattr(value, "ndim", 0) or hasattr(value, "data_vars"):
        return f"data of the type {type(value).__name__}"
    return f"{' '.join(repr(value).split()):.60}"


def parse_number(text: str, marks: str = "") -> float:
    """Read a number, or NaN for a gap.

    `marks` are the decimal marks that the source may use, which decide what "1,234" and "1.234"
    mean. With none, a point is trusted and a comma is not.
    """
    text = normalise_text(text)
    if text.lower() in MISSING:
        return math.nan
    readings = _values_by_decimal_mark(text)
    if not readings:
        raise InputError(f"{quote(text)} is not a number; give one such as -12.5 or 1.5e3")
    if len(set(readings.values())) == 1:
        return readings.popitem()[1]
    if len(marks) == 1 or (not marks and "." in text):
        return readings[marks or "."]
    small, large = sorted(readings.values(), key=abs)
    raise InputError(f"{quote(text)} is ambiguous; write {large:g} or {small:.4f}")


def glacier_id(value: object) -> str:
    """An id as text, in which 3, 3.0 and "003" agree. It is blank for a missing one."""
    text = normalise_text(as_text(value))
    if re.fullmatch(r"\d(\.\d+)?e\+0\d", text, re.I):  # as numpy.savetxt writes whole numbers
        text = str(float(text))
    whole = re.fullmatch(r"\+?0*(\d+?)([.,]0{0,2}|\.0+)?", text)
    return whole[1] if whole else "" if text.lower() in MISSING else text


def normalise_label(text: str) -> str:
    """A label, compared as an id is, in which case does not count and true is 1."""
    text = " ".join(normalise_text(text).casefold().split())
    return {"true": "1", "false": "0"}.get(text) or glacier_id(text) or text


def decimal_marks(texts: Iterable[str]) -> str:
    """The decimal marks that some of these texts use beyond doubt."""
    readings = (
        _values_by_decimal_mark(normalise_text(text))
        for text in texts
        if "," in text or "." in text
    )
    return "".join(sorted({mark for found in readings if len(found) == 1 for mark in found}))


def _values_by_decimal_mark(text: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a number."""
    readings = {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            sign, whole, fraction, exponent = match.groups("0")
            digits = "".join(filter(str.isdigit, whole))
            readings[mark] = float(f"{sign}{digits}.{fraction}e{exponent}")
    if len(readings) == 2 and "e" in text.lower():  # Nobody groups the digits of a mantissa.
        del readings["," if "." in text else "."]
    return readings
