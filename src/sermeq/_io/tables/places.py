"""Which of a table's columns is which: as the config states, or else by its heading."""

from collections.abc import Mapping, Sequence

from sermeq._base.errors import InputError, suggest_spelling
from sermeq._base.numerals import quoted
from sermeq._io.tables.header import Heading, key

ID_SPELLINGS = ["glacier_id", "glac_id", "rgi_id", "gid", "id", "glacier"]
_LISTED = 12  # headings in a message

Spellings = Mapping[str, Sequence[str]]  # each column's accepted headings, the best first


def by_name(
    what: str, entries: Sequence[tuple[str, str]], spellings: Spellings, main: str
) -> dict[str, str]:
    """What the config states of each column, which it may call by any of its spellings."""
    names = {key(word): name for name, words in spellings.items() for word in (*words, name)}
    labels, found = [next(iter(words), name) for name, words in spellings.items()], {}
    for written, text in entries:
        if not written and (not main or main in found):
            example = f"{{{'distance' if 'distance' in labels else labels[-1]}: {text:.40}}}"
            raise InputError(f"{what}: say what each is for, as in {what}: {example}")
        if written and key(written) not in names:
            raise InputError(
                f"{what}: '{written:.40}' is not known; {suggest_spelling(written, labels)}"
            )
        found[names[key(written)] if written else main] = text
    return found


def find_places(
    headings: list[Heading], spellings: Spellings, stated: dict[str, str]
) -> dict[str, int]:
    places = {
        name: stated_place(headings, text)
        for name, text in stated.items()
        if text.lower() not in ("none", "null", "~", "")
    }
    names = ["" if n in places.values() else heading.name for n, heading in enumerate(headings)]
    for name, words in spellings.items():
        if name not in stated and (word := next((w for w in words if key(w) in names), None)):
            if names.count(key(word)) > 1:
                raise InputError(f"more than one column is called '{word}'; keep one of them")
            places[name] = names.index(key(word))
    return places


def stated_place(headings: list[Heading], text: str) -> int:
    """The column with that heading, with or without its units, or else with that number."""
    for wanted, names in (
        (text, [heading.text for heading in headings]),
        (key(text), [key(heading.text) for heading in headings]),
        (key(text), [heading.name for heading in headings]),
        (text, [str(n) for n in range(1, len(headings) + 1)]),
    ):
        if names.count(wanted) > 1:
            raise InputError(f"more than one column is called {quoted(text)}; give its number")
        if wanted in names:
            return names.index(wanted)
    raise InputError(f"there is no column for {quoted(text)} among {listed(headings)}; name one")


def listed(headings: Sequence[Heading]) -> str:
    more = f" and {len(headings) - _LISTED} more" * (len(headings) > _LISTED)
    return ", ".join(quoted(heading.text) for heading in headings[:_LISTED]) + more
