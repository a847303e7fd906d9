"""What the readers took from each input, and what they had to assume, for the user to check."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Note(NamedTuple):
    """One thing that a reader took from an input, or assumed about it."""

    source: str  # a file's name, or a config's key
    text: str
    assumed: bool = False

    def __str__(self) -> str:
        return f"{self.source}: {self.text}"


_MOST_NAMED = 3  # files; a note that is shared by more names only the first
_NOTES: ContextVar[list[Note] | None] = ContextVar("notes", default=None)


@contextmanager
def capture_notes() -> Iterator[list[Note]]:
    """Collect the readers' notes, once each. The caller must show them."""
    notes: list[Note] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


@contextmanager
def relay_notes(guesses_only: bool = False) -> Iterator[list[Note]]:
    """Collect the notes and then pass them on, even after an error, which a guess may explain."""
    notes: list[Note] = []
    try:
        with capture_notes() as notes:
            yield notes
    finally:
        emit_notes(note for note in notes if note.assumed or not guesses_only)


@contextmanager
def fold_notes() -> Iterator[None]:
    """Pass on the notes, folding into one those that say the same of many files."""
    notes: list[Note] = []
    try:
        with capture_notes() as notes:
            yield
    finally:
        sources = defaultdict(list)
        for note in notes:
            sources[note.text, note.assumed].append(note.source)
        for (text, is_guess), own in sources.items():
            named = own if len(own) <= _MOST_NAMED else [f"{own[0]} and {len(own) - 1} more"]
            emit_notes(Note(source, text, is_guess) for source in named)


def emit_notes(notes: Iterable[Note]) -> None:
    for note in notes:
        _emit(note)


def note_read(source: object, text: str) -> None:
    """Say what was read: a column or a variable with its units, or those left unused."""
    _emit(Note(str(source), text))


def note_assumption(source: object, text: str) -> None:
    """Say what was guessed, and the key that settles it. It is a warning if no one collects it."""
    _emit(Note(str(source), text, assumed=True))


def format_notes(notes: Iterable[Note]) -> str:
    """A line for all that was read from each source, and then one for each guess."""
    read, guesses = defaultdict(list), []
    for note in notes:
        if note.assumed:
            guesses.append(f"Assumed for {note}")
        else:
            read[note.source].append(note.text)
    lines = [f"Read {source}: {'; '.join(texts)}" for source, texts in read.items()]
    return "\n".join(" ".join(line.split()) for line in (*lines, *guesses))


def _emit(note: Note) -> None:
    notes = _NOTES.get()
    if notes is None and note.assumed:
        # With no registry, Python shows a guess each time that it is made, not only the first.
        warnings.warn_explicit(str(note), UserWarning, "sermeq", 0, module="sermeq")
    if notes is not None and note not in notes:
        notes.append(note)
