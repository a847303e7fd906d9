"""The commands for BMI components: `check` and `serve`."""

from contextlib import suppress
from pathlib import Path

import click

from sermeq._base.defaults import LOOPBACK, PORT
from sermeq._cli import options


@click.command("check", short_help="Test a BMI component.")
@options.config
@options.component
def check_command(config: Path, component: str | None) -> None:
    """Test the BMI component that CONFIG describes, with bmi-tester and further checks.

    The exit status is 1 if any check fails.
    """
    from sermeq._bmi.check import check

    table = check(config, component=component)
    width = table.index.str.len().max()
    click.echo(f"{table.attrs['component']} on {config}")
    for name, status, detail in table.itertuples():
        verdict = click.style(status, fg="green" if status == "passed" else "red")
        click.echo(f"  {name:<{width}}  {verdict}  {detail}")
    failed = (table.status != "passed").sum()
    if failed:
        raise click.ClickException(f"{failed} of {len(table)} checks failed")
    click.echo(f"All {len(table)} checks passed")


@click.command("serve", short_help="Serve a BMI component over grpc4bmi.")
@click.argument("config", type=options.PATH, required=False)
@click.option(
    "--host",
    default=LOOPBACK,
    show_default=True,
    help="The address to listen on. Clients are not authenticated.",
)
@click.option(
    "--port",
    type=int,
    default=PORT,
    envvar="BMI_PORT",
    show_default=True,
    show_envvar=True,
    help="The port to listen on. 0 takes any free one.",
)
@options.component
def serve_command(config: Path | None, host: str, port: int, component: str | None) -> None:
    """Serve the BMI component that CONFIG describes over grpc4bmi, until interrupted.

    Without CONFIG, the component waits for a client to call initialize.
    """
    from sermeq._bmi.serve import serve

    server = serve(config, host=host, port=port, component=component)
    with server, suppress(KeyboardInterrupt):
        click.echo(f"Serving {server.name} on {server.address}")
        server.wait()
