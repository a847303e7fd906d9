"""What was read, as a command's summary shows it."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from sermeq._io.notes import capture_notes, emit_notes, format_notes

_WIDTH = 100


@contextmanager
def notes_for_summary(quiet: bool) -> Iterator[list[str]]:
    """Collect the lines that say what was read. With no summary, warn of each guess instead."""
    lines: list[str] = []
    try:
        with capture_notes() as notes:
            yield lines
        for line in () if quiet else format_notes(notes).splitlines():
            lines += textwrap.wrap(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    finally:
        if not lines:
            emit_notes(note for note in notes if note.assumed)
