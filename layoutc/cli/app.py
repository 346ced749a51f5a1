"""The `layoutc` command: its subcommands, and how failures become exit statuses."""

import atexit
import gc
import io
import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from typing import Annotated, NoReturn

import typer

from layoutc import __version__
from layoutc.base.saving import OUT_OF_ROOM, WriteError, all_or_nothing, exit_on_signals
from layoutc.cli import estimate, plan, simulate, sweep, synth
from layoutc.cli.compile import check_command, compile_command
from layoutc.cli.output import log_printed, print_json, printable, write_whole
from layoutc.cli.targets import schema_command, targets_command
from layoutc.errors import InputError, LayoutcError

_NEGATIVE_ANGLE = re.compile(r"^-(?=[\d.*]*(pi|π)(/|$))")
_ALLOCATIONS_PER_COLLECTION = 200_000
_STATUS_OF_SIGPIPE = 141

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("compile")(compile_command)
app.command("check")(check_command)
app.command("targets")(targets_command)
app.command("simulate")(simulate.command)
app.command("sweep")(sweep.command)
app.command("estimate")(estimate.command)
app.command("synth")(synth.command)
app.command("plan")(plan.command)
app.command("schema")(schema_command)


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
    """Run a command and exit.

    The status is 0 if the command is done, 1 if the chip cannot carry the layout, and 2 if the
    input is bad or a file could not be written.
    """
    # A layout is many small objects without cycles, which the collector would scan
    # again and again, and once more at exit.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    # An angle like -pi/8 would be taken for an option, so it gets a typeset minus sign instead.
    arguments = [
        _NEGATIVE_ANGLE.sub("\N{MINUS SIGN}", word)
        for word in (sys.argv[1:] if arguments is None else arguments)
    ]
    with exit_on_signals() as signals:
        # Results are printed in one place, so that files can be put back if printing fails.
        results = io.StringIO()
        try:
            with all_or_nothing():
                with redirect_stdout(results):
                    status = _run(arguments)
                if signals:
                    # typer has turned the interrupt into an ordinary exit.
                    raise KeyboardInterrupt
                status = _print_results(results) or status
        except WriteError as error:
            with redirect_stdout(results):
                status = _report(error, arguments)
            with suppress(WriteError):
                _print_results(results)
    sys.exit(status)


def _run(arguments: list[str]) -> int | str | None:
    """Run the command and return its exit status. Only a failure to write is raised."""
    try:
        with log_printed("layoutc.target.calibration_file"):
            app(arguments, prog_name="layoutc")
    except WriteError:
        raise
    except LayoutcError as error:
        return _report(error, arguments)
    except OSError as error:
        if error.errno not in OUT_OF_ROOM:
            raise
        raise WriteError.of(error.filename or "a temporary file", error) from None
    except SystemExit as stop:
        # typer has already explained a usage error on standard error.
        if stop.code == InputError.exit_status and "--json" in arguments:
            print_json(InputError("the command line is malformed; see --help").as_json())
        return stop.code
    return 0


def _report(error: LayoutcError, arguments: list[str]) -> int:
    with suppress(OSError):
        write_whole(f"{printable(error.report())}\n", sys.stderr)
    if "--json" in arguments:
        print_json(error.as_json())
    return error.exit_status


def _print_results(results: io.StringIO) -> int:
    """Print and forget the results. A reader that stops early, such as `head`, is no error."""
    text = results.getvalue()
    results.seek(0)
    results.truncate()
    try:
        write_whole(text, sys.stdout)
    except BrokenPipeError:
        return _STATUS_OF_SIGPIPE
    except OSError as error:
        raise WriteError.of("to standard output", error, "Send it elsewhere.") from None
    return 0
