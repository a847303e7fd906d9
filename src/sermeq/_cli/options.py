"""The arguments and options that commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from sermeq._base.errors import error_context
from sermeq._compiler.notice import COMPILING

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)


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
    help="BmiSermeq, BmiCalvingFront, or MODULE:CLASS.  [default: the one with CONFIG's keys]",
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
folder = output("The folder to write in.  [default: CONFIG's name and the command's]")
