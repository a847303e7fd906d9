"""Text files, however they were saved."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from sermeq._base.errors import InputError
from sermeq._base.numerals import quote
from sermeq._base.units import is_units
from sermeq._io.notes import note_assumption

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, since its mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BINARY_SIGNATURES = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive; give a CSV or YAML file",
    (b"\x1f\x8b",): "compressed; unpack it first",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"): "netCDF, not text; give a CSV or YAML file",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SAMPLE_BYTES = 4096


def read_text(path: Path, max_bytes: int) -> str:
    """A file's text, with "\\n" between lines. Errors leave it to the caller to name the file."""
    text, is_guessed = decode_file(path, max_bytes)
    if is_guessed:
        words = re.findall(r"[^\s,:{}\[\]\"']+", re.sub(r"(^|\s)#.*", "", text))
        note_guessed_encoding(path.name, words, "save the file as UTF-8")
    return text


def note_guessed_encoding(source_name: str, names: Iterable[str], hint: str) -> None:
    """Say that Windows-1252 was assumed, if another code page would spell a name otherwise."""
    for name in names:
        if not name.isascii() and any(c.isalpha() for c in name) and not is_units(name):
            text = f"read as Windows-1252, which gives {quote(name)}; if not, {hint}"
            note_assumption(source_name, text)
            return


def decode_file(path: Path, max_bytes: int, encoding: str = "") -> tuple[str, bool]:
    """A file's text, and whether its encoding is a guess."""
    data = _read_bytes(path, max_bytes)
    known = _decode_as(data, encoding) if encoding else _decode_unicode(data)
    text = known or data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text or _CONTROL.search(text, 0, _SAMPLE_BYTES):
        raise InputError("the file is not text; save it as CSV, or as plain text in UTF-8")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), known is None


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder; name a file in it")
        fits = path.stat().st_size <= max_bytes
        with path.open("rb") as file:  # A pipe has no size until it is read.
            data = file.read(_SAMPLE_BYTES if not fits else -1 if path.is_file() else max_bytes + 1)
    except FileNotFoundError:
        raise InputError("no such file; check its name and folder") from None
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror}); check its path") from None
    for signatures, kind in _BINARY_SIGNATURES.items():
        if data.startswith(signatures):
            raise InputError(f"the file is {kind}")
    if not fits or len(data) > max_bytes:
        raise InputError(f"the file is over the limit of {max_bytes:,} bytes; is it the right one?")
    return data


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        hint = "give a name such as utf-8, cp1250, cp850 or mac-roman"
        raise InputError(f"the encoding {quote(encoding)} is not known; {hint}") from None
    except ValueError:
        raise InputError(f"the file is not in {encoding}; state another encoding") from None


def _decode_unicode(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    sample = data[:_SAMPLE_BYTES]
    for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return None
