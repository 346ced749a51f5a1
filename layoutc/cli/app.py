"""The `layoutc` command: its subcommands, and how failures become exit statuses."""

import atexit
import gc
import io
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from layoutc import __version__
from layoutc.cli.output import print_json, printable
from layoutc.errors import InputError, LayoutcError

_COMMANDS = (
    "compile",
    "check",
    "targets",
    "simulate",
    "sweep",
    "estimate",
    "synth",
    "plan",
    "schema",
)
_NEGATIVE_ANGLE = re.compile(r"^-(?=[\d.*]*(pi|π)(/|$))")
_ALLOCATIONS_PER_COLLECTION = 200_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name in _COMMANDS:
    app.command(_name)(import_module(f"layoutc.cli.{_name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"layoutc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Compile, check, simulate and cost parity-unfolded magic-state factories."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command and exit: 0 done, 1 the chip cannot carry it, 2 bad input."""
    # A layout is many small objects without cycles, which the collector would scan
    # again and again, and once more at exit.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    # With a typeset minus, which reads the same, an angle like -pi/8 is not taken for an option.
    arguments = [
        _NEGATIVE_ANGLE.sub("\N{MINUS SIGN}", word)
        for word in (sys.argv[1:] if arguments is None else arguments)
    ]
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console in a legacy code page has no √ or κ.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="layoutc")
    except LayoutcError as error:
        print(printable(error.report()), file=sys.stderr)
        if "--json" in arguments:
            print_json(error.as_json())
        sys.exit(error.exit_status)
    except SystemExit as stop:
        # typer has already explained a usage error on standard error.
        if stop.code == InputError.exit_status and "--json" in arguments:
            print_json(InputError("the command line is malformed; see --help").as_json())
        raise
    sys.exit(0)
