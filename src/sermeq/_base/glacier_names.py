"""Finding a glacier's id from its name, however the name is spelled."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from sermeq._base.errors import InputError
from sermeq._base.numerals import glacier_id

# The words for a glacier, without accents. In Danish they may end a compound.
_GENERIC_ENDING = re.compile(r"(?<=.)(gletsjer|gletscher|glacier|(is)?brae|isstrom|sermiat?)$")
_GENERIC_WORD = re.compile(r"\b(gletsjer|gletscher|glacier)\b")
_LETTERS = str.maketrans({"æ": "ae", "ø": "o", "ð": "d", "þ": "th", "ĸ": "q"})  # with no accent
_NEAR = 0.75  # the least likeness of a near miss, by difflib's ratio
_MOST_LISTED = 8


class KnownAs(NamedTuple):
    """A glacier's names, with the one to show first, and where it is."""

    names: tuple[str, ...] = ()
    place: str = ""  # such as "68.6 N, 33.0 W"

    @classmethod
    def of(cls, names: Iterable[str], place: str = "") -> "KnownAs":
        """From names that may be blank or repeated. The first spelling of each is kept."""
        distinct: dict[str, str] = {}
        for name in filter(None, names):
            distinct.setdefault(_proper_name(name), name)
        return cls(tuple(distinct.values()), place)

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""


def find_glacier(wanted: object, known: Mapping[str, KnownAs]) -> str | None:
    """The id of the glacier with this id or name, or None. A name that fits several is refused.

    A name in full comes before one that lacks its word for a glacier.
    """
    if (text := glacier_id(wanted)) in known:
        return text
    for simplify in (_letters, _proper_name) if _letters(text) and not text.isdecimal() else ():
        key = simplify(text)
        fits = [each for each in known if key in map(simplify, (each, *known[each].names))]
        if fits[1:]:
            raise InputError(
                f"'{text:.60}' fits {len(fits)} glaciers; give the id of one: "
                + _list_glaciers(fits, known)
            )
        if fits:
            return fits[0]
    return None


def suggest_glacier(wanted: object, known: Mapping[str, KnownAs]) -> str:
    """A question that offers the glaciers whose names are nearest to this one, or a blank."""
    if (key := _proper_name(str(wanted))).isdecimal() or not key:
        return ""
    keys = {each: set(map(_proper_name, (each, *own.names))) for each, own in known.items()}
    every = sorted(set().union(*keys.values()))
    close = get_close_matches(key, every, 1, _NEAR) or [name for name in every if key in name]
    ids = [each for each in known if keys[each] & set(close)]
    return f"did you mean {_list_glaciers(ids, known)}?" if ids else ""


def require_glacier(wanted: object, known: Mapping[str, KnownAs]) -> str:
    """The id of the glacier with this id or name, which must be among those known."""
    if (found := find_glacier(wanted, known)) is None:
        more = f", or {len(known) - _MOST_LISTED} more" * (len(known) > _MOST_LISTED)
        listed = ", ".join([*known][:_MOST_LISTED]) + more
        hint = suggest_glacier(wanted, known) or f"choose from {listed}"
        raise InputError(f"'{wanted!s:.60}' is not here; {hint}")
    return found


def describe_glacier(glacier: str, known_as: KnownAs) -> str:
    """Such as "3 (Sermeq Kujalleq or Jakobshavn Isbræ, at 69.2 N, 49.7 W)"."""
    about = ", at ".join(filter(None, [" or ".join(known_as.names), known_as.place]))
    return f"{glacier} ({about})" if about else glacier


def _list_glaciers(ids: list[str], known: Mapping[str, KnownAs]) -> str:
    ids = sorted(ids, key=lambda each: (len(each), each))
    listed = "; ".join(describe_glacier(each, known[each]) for each in ids[:_MOST_LISTED])
    return listed + f"; or {len(ids) - _MOST_LISTED} more" * (len(ids) > _MOST_LISTED)


def _fold(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold()).translate(_LETTERS)
    return "".join(each for each in letters if not unicodedata.combining(each))


def _letters(name: str) -> str:
    """A name without its case, accents, spaces and marks."""
    return "".join(filter(str.isalnum, _fold(name)))


@lru_cache(maxsize=4096)
def _proper_name(name: str) -> str:
    """The same, without its word for a glacier."""
    return _GENERIC_ENDING.sub("", _letters(_GENERIC_WORD.sub("", _fold(name))))
