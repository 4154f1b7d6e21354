"""The ``fcbench`` command. Each verb has a file, and loads the science only when it runs."""

import sys
from typing import Annotated

import typer

from fcbench import __version__
from fcbench.cli import analyze, compare, plan, set_point, simulate, trim, tune, up
from fcbench.core.errors import InputError

app = typer.Typer(
    help="Control a fuel-cell test bench, in simulation or on hardware.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(up.up)
app.command("set")(set_point.set_point)
app.command()(simulate.simulate)
app.command()(trim.trim)
app.command()(plan.plan)
app.command()(compare.compare)
app.command()(tune.tune)
app.command()(analyze.analyze)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fcbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        app(prog_name="fcbench")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
