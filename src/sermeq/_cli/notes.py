"""What was read, as a command's summary shows it."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from sermeq._io.notes import capture_notes, emit_notes, format_notes

_WIDTH = 100


@contextmanager
def summarised(quiet: bool) -> Iterator[list[str]]:
    """The lines that tell what was read. Where no summary will show them, guesses are warnings."""
    lines: list[str] = []
    try:
        with capture_notes() as notes:
            yield lines
        for line in () if quiet else format_notes(notes).splitlines():
            lines += textwrap.wrap(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    finally:
        if not lines:
            emit_notes(note for note in notes if note.assumed)
