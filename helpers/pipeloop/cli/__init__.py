"""The command line. A command is a function `command` in the module of its name."""

import atexit
import gc
import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from pipeloop import __version__
from pipeloop.cli.notebooks import with_joined_parameters
from pipeloop.cli.output import EXIT_BAD_INPUT, EXIT_FAILED
from pipeloop.network.errors import InputError

COMMANDS = (
    "solve",
    "validate",
    "simulate",
    "plan",
    "convert",
    "template",
    "study",
    "notebooks",
    "lab",
    "fetch",
    "compile",
)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
        # Scanning Numba's objects for garbage, at import and at exit, took half of a short solve.
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may not exist in the console's code page
            stream.reconfigure(errors="backslashreplace")
    if arguments[:1] == ["notebooks"]:
        arguments = with_joined_parameters(arguments)
    try:
        _application(arguments)(arguments, prog_name="pipeloop")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except OSError as error:  # a file that may not be read or written, or a full disk
        print(f"{error.filename or 'pipeloop'}: {error.strerror or error}.", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except RuntimeError as error:
        from pipeloop.models.child import SolverCrash

        if not isinstance(error, SolverCrash):
            raise
        print(error, file=sys.stderr)
        sys.exit(EXIT_FAILED)


def _application(arguments: list[str]) -> typer.Typer:
    application = typer.Typer(  # plain help, as Typer's boxes show a flag as "<bool>"
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"max_content_width": 100},
        rich_markup_mode=None,
    )
    application.callback()(_root)
    named = [name for name in COMMANDS if name in arguments[:1]]
    for name in named or COMMANDS:
        module = import_module(f"pipeloop.cli.{name}")
        application.command(name, epilog=getattr(module, "EPILOG", None))(module.command)
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pipeloop {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Find the cheapest expansion of a gas, hydrogen or water pipe network, and prove it."""
