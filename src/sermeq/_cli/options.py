"""The arguments and options that commands share, and their summaries' notes."""

import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from sermeq._base.errors import error_context
from sermeq._compiler.notice import COMPILING
from sermeq._io.notes import capture_notes, emit_notes, format_notes

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)
_WIDTH = 100  # of a note's lines


def _parse_overrides(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, Any]:
    from sermeq._io.document import parse_document

    parsed = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"write '{pair}' as KEY=VALUE")
        with error_context(f"--set {key}"):
            parsed[key] = parse_document(value) if value.startswith(("[", "{")) else value
    return parsed


def _set_quiet(_context: object, _option: object, quiet: bool) -> bool:
    COMPILING.wanted = not quiet
    return quiet


config = click.argument("config", type=PATH)
overrides = click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_parse_overrides,
    help="Replace a key of the config; with no value, remove it. May be repeated.",
)
component = click.option(
    "--component",
    metavar="CLASS",
    help="BmiSermeq, BmiOutlets, BmiCalvingFront, or MODULE:CLASS.  [default: CONFIG's]",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT."
)
quiet = click.option(
    "-q", "--quiet", is_flag=True, callback=_set_quiet, help="Print no progress and no summary."
)


def output(description: str) -> Callable[[Command], Command]:
    return click.option("-o", "--output", type=PATH, help=description)


def workers(kind: str) -> Callable[[Command], Command]:
    description = f"How many {kind} to use.  [default: one for each core]"
    return click.option(
        "-j", "--workers", type=click.IntRange(min=1), metavar="N", help=description
    )


netcdf = output("The netCDF file to write.  [default: CONFIG's name, with .nc]")
folder = output("The folder to write in.  [default: CONFIG's name, with _COMMAND]")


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
