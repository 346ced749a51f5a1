"""What commands print. Results go to standard output, and progress to standard error."""

import errno
import io
import json
import logging
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO


def write_whole(text: str, stream: TextIO | None) -> None:
    """Write to a standard stream, and raise OSError unless all of the text arrives."""
    if not text:
        return
    if stream is None:
        raise OSError(errno.EBADF, "It is closed")
    if not isinstance(stream, io.TextIOWrapper):
        stream.write(text)
        return
    # A console in a legacy code page has no √ or κ.
    rest = memoryview(text.replace("\n", os.linesep).encode(stream.encoding, errors="replace"))
    try:
        stream.flush()
        # Under PYTHONUNBUFFERED, the text stream would take a short write for a whole one.
        while rest:
            rest = rest[stream.buffer.write(rest) :]
        stream.flush()
    except OSError:
        # Python would try the rest again at exit, and replace the exit status with its own.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def print_json(result: Mapping[str, object]) -> None:
    """Print one object. JSON has no infinity, so that is "Infinity", and a NaN is null."""
    print(json.dumps(_finite(result), indent=2))


def _finite(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value


def print_table(rows: Iterable[Sequence[object]], *, indent: str = "  ") -> None:
    """Print rows in aligned columns, as plain text."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print((indent + "  ".join(padded)).rstrip())


def printable(text: str) -> str:
    """A user's text with control characters spelt out, so that none reaches the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text
    )


@contextmanager
def log_printed(name: str) -> Iterator[None]:
    """Print what a module logs to standard error, and not only its warnings."""
    log, handler = logging.getLogger(name), _PrintedOnce()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _PrintedOnce(logging.Handler):
    """A command may load its target several times, and should not repeat itself."""

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._printed:
            self._printed.add(text)
            with suppress(OSError):
                write_whole(f"{printable(text)}\n", sys.stderr)


@contextmanager
def progress(title: str) -> Iterator[Callable[[float, float], None]]:
    """Show a progress bar if there is a terminal. It yields a function of (done, total)."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(title), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def status(doing: str) -> Iterator[Callable[[str], object]]:
    """Show a spinner if there is a terminal. It yields a function that changes the text."""
    if not sys.stderr.isatty():
        yield lambda doing: None
        return
    from rich.console import Console

    with Console(stderr=True).status(doing) as spinner:
        yield spinner.update
