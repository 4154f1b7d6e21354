"""Assembles the ``fcbench`` command line from its commands.

Each command imports what it needs only when it runs, so that ``--help`` answers quickly.
"""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from fcbench import __version__
from fcbench.cli import (
    analyze,
    bench_commands,
    check,
    compare,
    export,
    fit,
    import_log,
    keys,
    panel,
    plan,
    plc,
    repair,
    replay,
    report,
    resume,
    ros,
    set_point,
    simulate,
    trim,
    tune,
    up,
)
from fcbench.core.errors import Exit, InputError

app = typer.Typer(
    help="Control a fuel-cell test bench, in simulation or on hardware.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: dict[str, Callable[..., None]] = {  # in the order of ``fcbench --help``
    "up": up.up,
    "set": set_point.set_point,
    "panel": panel.panel,
    "start": bench_commands.start,
    "pause": bench_commands.pause,
    "continue": bench_commands.continue_,
    "skip": bench_commands.skip,
    "stop": bench_commands.stop,
    "reset": bench_commands.reset,
    "simulate": simulate.simulate,
    "trim": trim.trim,
    "plan": plan.plan,
    "compare": compare.compare,
    "tune": tune.tune,
    "analyze": analyze.analyze,
    "plc": plc.plc,
    "check": check.check,
    "keys": keys.keys,
    "repair": repair.repair,
    "resume": resume.resume,
    "import": import_log.import_log,
    "fit": fit.fit,
    "report": report.report,
    "export": export.export,
    "replay": replay.replay,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _print_version(is_requested: bool) -> None:
    if is_requested:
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
    """Runs the command line, and turns an error into a message and an exit code."""
    code = 0
    try:
        app(prog_name="fcbench")
    except SystemExit as ending:
        code = int(ending.code or 0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        code = Exit.BAD_INPUT
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        code = Exit.FAILED
    ros.exit_process(code)
