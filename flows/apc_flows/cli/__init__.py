"""The `apc` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

import typer

from apc_flows.callers import as_command
from apc_flows.cli.argument_help import CommandWithArgumentHelp
from apc_flows.cli.progress import sign_of_life
from apc_pdk.errors import ApcError

COMMANDS = {
    "new": "new.new",
    "check": "check.check",
    "build": "build.build",
    "verify": "build.verify",
    "simulate": "simulate.simulate",
    "yield": "lab.yields",
    "calibrate": "calibrate.calibrate",
    "program": "lab.program",
    "share": "build.share",
    "tapeout": "tapeout.tapeout",
    "drc": "drc.drc",
    "technology": "technology.technology",
    "schema": "new.schema",
}
"""This maps each command's name to its module in this package, and the function or group of commands there.
"""


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"apc-pdk {version('apc-pdk')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Compile anbit gates to a photonic chip, and check it from its polygons.

    Exit codes: 0 passed; 1 cannot be built, or a check failed; 2 bad input or usage.
    """


def application(wanted: str | None = None) -> typer.Typer:
    """Returns the Typer application, with only the command named `wanted`, or else with all commands.

    Leaving the others out saves importing them.
    """
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module, attribute = COMMANDS[str(name)].split(".")
        command = getattr(import_module(f"{__name__}.{module}"), attribute)
        # Given as a short help, a summary is wrapped and not cut.
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = CommandWithArgumentHelp
            app.add_typer(command, name=name, short_help=command.info.help)
        else:
            app.command(name, cls=CommandWithArgumentHelp, short_help=command.__doc__)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Runs the command in `arguments`, and exits with its code: 0 passed, 1 failed, 2 bad input.

    Without `arguments` it takes the process's command line, and tunes garbage collection for a short run.
    """
    is_whole_process = arguments is None
    if is_whole_process:
        # Most objects live to the end, so searching them for garbage, often or at exit, is wasted time.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with as_command(), sign_of_life() if is_whole_process else nullcontext():
            application(arguments[0] if arguments else None)(arguments, prog_name="apc")
    except ApcError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check that the folder exists, can be written and has room."
        print(f"error: {where}{error.strerror or error}.\n{remedy}", file=sys.stderr)
        sys.exit(2)
