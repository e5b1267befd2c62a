"""The `apc` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import sys
from contextlib import nullcontext
from importlib import import_module
from typing import Annotated

import typer

from apc_flows.callers import as_command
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
"""Each command's module in this package, and the function or the group of commands in it."""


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
    """With every command, or with only the one that is `wanted`."""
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
            app.add_typer(command, name=name, short_help=command.info.help)
        else:
            app.command(name, short_help=command.__doc__)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Runs a command, and exits with its code. Without `arguments`, the process is the command's own."""
    if own_process := arguments is None:
        # Most objects live to the end, so searching them for garbage, often or at exit, is wasted time.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with as_command(), sign_of_life() if own_process else nullcontext():
            application(arguments[0] if arguments else None)(arguments, prog_name="apc")
    except ApcError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check that the folder exists, can be written and has room."
        print(f"error: {where}{error.strerror or error}.\n{remedy}", file=sys.stderr)
        sys.exit(2)
