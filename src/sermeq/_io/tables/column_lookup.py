"""Which of a table's columns is which: as the config states, or else by its heading."""

from collections.abc import Mapping, Sequence

from sermeq._base.errors import InputError, suggest_spelling
from sermeq._base.numerals import quote
from sermeq._io.tables.header import Heading, normalise_name

ID_SPELLINGS = ["glacier_id", "glac_id", "rgi_id", "gid", "id", "glacier"]
_MOST_LISTED = 12  # headings in a message

Spellings = Mapping[str, Sequence[str]]  # each column's accepted headings, the best first


def entries_by_column(
    what: str, entries: Sequence[tuple[str, str]], spellings: Spellings, main: str
) -> dict[str, str]:
    """The config's `column` or `units` entries (`what`), keyed by each column's own name.

    The config may call a column by any of its spellings. An entry with no name is that of `main`.
    """
    names = {
        normalise_name(word): name for name, words in spellings.items() for word in (*words, name)
    }
    labels, found = [next(iter(words), name) for name, words in spellings.items()], {}
    for written, text in entries:
        if not written and (not main or main in found):
            example = f"{{{'distance' if 'distance' in labels else labels[-1]}: {text:.40}}}"
            raise InputError(f"{what}: say what each is for, as in {what}: {example}")
        if written and normalise_name(written) not in names:
            hint = suggest_spelling(written, labels)
            raise InputError(f"{what}: '{written:.40}' is not known; {hint}")
        found[names[normalise_name(written)] if written else main] = text
    return found


def find_column_indices(
    headings: list[Heading], spellings: Spellings, stated: dict[str, str]
) -> dict[str, int]:
    """The index of each column that is present: as `stated` in the config, or by its spellings."""
    column_indices = {
        name: stated_column_index(headings, text)
        for name, text in stated.items()
        if text.lower() not in ("none", "null", "~", "")
    }
    taken = column_indices.values()
    names = ["" if n in taken else heading.name for n, heading in enumerate(headings)]
    for name, words in spellings.items():
        word = next((each for each in words if normalise_name(each) in names), None)
        if word and name not in stated:
            if names.count(normalise_name(word)) > 1:
                raise InputError(f"more than one column is called '{word}'; keep one of them")
            column_indices[name] = names.index(normalise_name(word))
    return column_indices


def stated_column_index(headings: list[Heading], text: str) -> int:
    """The index of the column with that heading, with or without units, or with that number."""
    for wanted, names in (
        (text, [heading.text for heading in headings]),
        (normalise_name(text), [normalise_name(heading.text) for heading in headings]),
        (normalise_name(text), [heading.name for heading in headings]),
        (text, [str(n) for n in range(1, len(headings) + 1)]),
    ):
        if names.count(wanted) > 1:
            raise InputError(f"more than one column is called {quote(text)}; give its number")
        if wanted in names:
            return names.index(wanted)
    listed = list_headings(headings)
    raise InputError(f"there is no column for {quote(text)} among {listed}; name one")


def list_headings(headings: Sequence[Heading]) -> str:
    more = f" and {len(headings) - _MOST_LISTED} more" * (len(headings) > _MOST_LISTED)
    return ", ".join(quote(heading.text) for heading in headings[:_MOST_LISTED]) + more
