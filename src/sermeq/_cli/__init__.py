"""The command line. Each command parses its arguments, calls one function and prints.

Start with `run`, which the others resemble. Each imports its function only when it is called, so
that help waits for no library.
"""

import atexit
import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from sermeq._base.errors import InputError, MissingExtraError
from sermeq._base.signals import stop_on_signal
from sermeq._base.version import __version__
from sermeq._cli import bmi, ensemble, fetch, hindcast, hosts, outlets, run, ssa
from sermeq._compiler.notice import COMPILING


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Report bad input in one line, and tidy up on a signal to stop."""
        COMPILING.wanted = True  # unless --quiet follows
        try:
            with stop_on_signal(), _rare_garbage_collection(), warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except MemoryError:
            raise click.ClickException("there is too little memory; give a smaller job") from None
        except (InputError, MissingExtraError, OSError) as error:
            raise click.ClickException(" ".join(str(error).splitlines())) from None


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """Collect garbage rarely, or searching the imports takes an eighth of a command's time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)  # It would search them all once more as it ends.
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _show_warning(message: Warning | str, *_origin: object, **_streams: object) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="%(prog)s %(version)s")
def main() -> None:
    """A physical upper bound on how fast a tidewater glacier can retreat.

    \b
    To begin:
      sermeq examples demo
      sermeq run demo/helheim_bound.yaml -o helheim.nc
      sermeq plot helheim.nc -o helheim.png
    """


main.add_command(bmi.check_command)
main.add_command(bmi.serve_command)
main.add_command(ensemble.ensemble_command)
main.add_command(ensemble.member_command)
main.add_command(fetch.fetch_command)
main.add_command(hindcast.hindcast_command)
main.add_command(hindcast.trace_command)
main.add_command(hosts.mask_command)
main.add_command(hosts.native_command)
main.add_command(hosts.rates_command)
main.add_command(outlets.outlets_command)
main.add_command(run.examples_command)
main.add_command(run.inspect_command)
main.add_command(run.plot_command)
main.add_command(run.run_command)
main.add_command(ssa.group)
