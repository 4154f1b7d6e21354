"""The ``fcbench`` command. Each verb has a file, and loads the science only when it runs."""

import sys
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
for verb in (
    *(
        up.up,
        set_point.set_point,
        panel.panel,
        bench_commands.start,
        bench_commands.pause,
        bench_commands.continue_,
    ),
    *(bench_commands.skip, bench_commands.stop, bench_commands.reset),
    *(simulate.simulate, trim.trim, plan.plan, compare.compare, tune.tune, analyze.analyze),
    *(plc.plc, check.check, keys.keys, repair.repair, resume.resume),
    *(import_log.import_log, fit.fit, report.report, export.export, replay.replay),
):
    app.command(verb.__name__.partition("_")[0])(verb)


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
