"""Ctrl-C, SIGTERM and SIGHUP: making them alike, and holding them back for a moment."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Windows has no SIGHUP.
_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextmanager
def exit_on_signals() -> Iterator[list[int]]:
    """Unwind from each signal as from Ctrl-C, and then exit with 128 plus its number.

    The value lists the signals that have come.
    """
    received: list[int] = []

    def interrupt(number: int) -> None:
        received.append(number)
        raise KeyboardInterrupt

    try:
        with _handled_by(interrupt):
            yield received
    finally:
        # This hides further errors on purpose: after a hang-up, writing to the terminal fails.
        if received:
            raise SystemExit(128 + received[0])


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Deliver signals only after the block, which must be short."""
    held: list[int] = []
    try:
        with _handled_by(held.append):
            yield
    finally:
        for number in held:
            signal.raise_signal(number)


@contextmanager
def _handled_by(handle: Callable[[int], None]) -> Iterator[None]:
    """Signals that are ignored, as under `nohup`, stay so. Other threads receive none."""
    with ExitStack() as stack:
        for number in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if (earlier := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                stack.callback(signal.signal, number, earlier)
                signal.signal(number, lambda number, frame: handle(number))
        yield
