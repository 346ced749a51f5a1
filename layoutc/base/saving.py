"""Replacing files so that a failure, an interrupt or a kill loses none of the earlier ones.

Files are first written into a hidden staging folder beside their place:

    .layoutc-*/lock       held for as long as the run lives
    .layoutc-*/new/       the new files, until they move in
    .layoutc-*/moving     the size and time by which each new file is known once it has moved in
    .layoutc-*/earlier/   the files that they replace, until the replacement is final

A run that fails undoes its own moves. What a killed run leaves is undone by the next one.
"""

import errno
import json
import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from layoutc.errors import InputError

OUT_OF_ROOM = {
    errno.ENOSPC: "Free some space on that disk, or write to another.",
    errno.EDQUOT: "Free some of your quota on that disk, or write to another.",
    errno.EFBIG: "Raise the limit on a file's size (`ulimit -f`), or write to another disk.",
}
"""The mend for each cause of a short write."""

_STAGING = ".layoutc-"
_LONGEST_WAIT_FOR_TURN_S = 5.0
_undecided: ContextVar[ExitStack | None] = ContextVar("undecided", default=None)


class WriteError(InputError):
    """Something could not be written whole."""

    @classmethod
    def of(cls, what: object, error: OSError, mend: str = "Choose another place.") -> "WriteError":
        mend = OUT_OF_ROOM.get(error.errno or 0, mend)
        return cls(f"cannot write {what}: {error.strerror or error}. {mend}")


def require_writable(folder: Path) -> None:
    """Refuse a folder before the work, rather than lose the result after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"cannot write to {folder}. Choose another folder with --out.")
    recover(folder)


def replace_file(path: Path, content: bytes) -> None:
    """Replace one file at once and for good. Even a kill leaves the old file or the new."""
    with _writing(path), staging_folder(path.parent) as staging:
        _write(staging / "new" / path.name, content)
        (staging / "new" / path.name).replace(path)


def replace_files(
    folder: Path, files: Iterable[tuple[str, bytes]], *, stale: re.Pattern[str] | None = None
) -> list[Path]:
    """Write the files, and remove earlier ones whose names match `stale` and are not among them.

    Everything is written beside its place first, so a failure or an interrupt changes nothing.
    """
    with _writing(f"to {folder}"), ExitStack() as stack:
        staging = stack.enter_context(staging_folder(folder))
        names = []
        for name, content in files:
            with _writing(folder / name):
                _write(staging / "new" / name, content)
            names.append(name)
        with _turn(folder):
            _swap_in(staging, names, stale)
        if (undecided := _undecided.get()) is not None:
            with uninterrupted():
                undecided.push(stack.pop_all())
    return [folder / name for name in names]


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Undo every `replace_files` of the block if the block ends with an exception."""
    with ExitStack() as undecided:
        undecided.callback(_undecided.reset, _undecided.set(undecided))
        yield


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """A hidden folder with an empty `new` in it, which goes at the end or after a kill."""
    recover(folder)
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    with ExitStack() as stack:
        stack.callback(_remove_if_empty, missing)
        with uninterrupted():
            staging, lock = _claim_staging(folder)
            stack.callback(_clear, staging, lock)
        (staging / "new").mkdir()
        yield staging
        # This one step makes a swap final.
        with suppress(FileNotFoundError):
            (staging / "moving").unlink()


def recover(folder: Path) -> None:
    """Undo and remove what killed runs left in a folder. Runs that still live are left alone."""
    with suppress(OSError):
        for staging in sorted(folder.glob(f"{_STAGING}*")):
            with suppress(OSError):
                _clear_if_abandoned(staging)


def _clear_if_abandoned(staging: Path) -> None:
    # In a shared folder, nobody else may decide which files are moved.
    if sys.platform == "win32" or staging.is_symlink() or staging.stat().st_uid != os.geteuid():
        return
    if not (staging / "lock").exists():
        _remove_if_empty([staging])
        return
    lock = os.open(staging / "lock", os.O_RDWR)
    try:
        _lock(lock)
    except OSError:
        os.close(lock)
    else:
        _clear(staging, lock)


def _claim_staging(folder: Path) -> tuple[Path, int]:
    """Until it is locked, another run may take a new folder for abandoned; then try again."""
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
        try:
            lock = os.open(staging / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        except FileNotFoundError:
            continue
        except OSError:
            _remove_if_empty([staging])
            raise
        if not _is_taken(lock) and (staging / "lock").exists():
            return staging, lock
        os.close(lock)


def _swap_in(staging: Path, names: list[str], stale: re.Pattern[str] | None) -> None:
    folder, new, earlier = staging.parent, staging / "new", staging / "earlier"
    if blocked := [name for name in names if (folder / name).is_dir()]:
        raise WriteError(f"{folder / blocked[0]} is a folder. Move it, or choose another --out.")
    earlier.mkdir()
    _write(staging / "listing", json.dumps({name: _stamp(new / name) for name in names}).encode())
    (staging / "listing").replace(staging / "moving")
    # All earlier files leave first, so that the folder never holds files of two layouts.
    outdated = [path.name for path in folder.iterdir() if stale and stale.fullmatch(path.name)]
    for name in (*names, *outdated):
        if os.path.lexists(folder / name) and not (folder / name).is_dir():
            (folder / name).replace(earlier / name)
    for name in names:
        (new / name).replace(folder / name)


def _undo_swap(staging: Path) -> None:
    """Put the earlier files back, but over no file that was written or edited since.

    Each step can be repeated, so a kill in here does no harm either.
    """
    folder, new = staging.parent, staging / "new"
    for name, stamp in json.loads((staging / "moving").read_bytes()).items():
        with suppress(FileNotFoundError):
            if not (new / name).exists() and _stamp(folder / name) == stamp:
                (folder / name).replace(new / name)
    for path in (staging / "earlier").iterdir():
        if not os.path.lexists(folder / path.name):
            path.replace(folder / path.name)
    (staging / "moving").unlink()


def _clear(staging: Path, lock: int) -> None:
    """Undo a swap that is not final, and remove the folder. If that fails, a later run tries."""
    with uninterrupted(), suppress(OSError):
        try:
            if (staging / "moving").exists():
                with _turn(staging.parent):
                    _undo_swap(staging)
            for part in ("new", "earlier"):
                shutil.rmtree(staging / part, ignore_errors=True)
            (staging / "listing").unlink(missing_ok=True)
            # Windows removes no file that is open.
            with suppress(PermissionError):
                (staging / "lock").unlink()
        finally:
            os.close(lock)
        (staging / "lock").unlink(missing_ok=True)
        staging.rmdir()


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Keep two runs from moving files in one folder at once, where folders can be locked."""
    with ExitStack() as stack:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            # A swap takes milliseconds. A longer lock is another program's, such as `flock DIR`.
            deadline = time.monotonic() + _LONGEST_WAIT_FOR_TURN_S
            while _is_taken(descriptor) and time.monotonic() < deadline:
                time.sleep(0.01)
        yield


def _lock(descriptor: int) -> None:
    """The system lifts this lock when the process ends, however it ends."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_taken(descriptor: int) -> bool:
    """Lock a file unless someone else has. On a file system without locks, nobody has."""
    try:
        _lock(descriptor)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        # Network and copy-on-write file systems may report a full disk only here.
        os.fsync(file.fileno())


def _stamp(path: Path) -> list[int]:
    status = path.lstat()
    return [status.st_size, status.st_mtime_ns]


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def _writing(what: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError.of(what, error) from None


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
