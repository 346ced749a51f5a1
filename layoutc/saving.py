"""Replacing files so that a failure or an interrupt leaves the earlier ones."""

import os
import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from layoutc.errors import InputError


def require_writable(folder: Path) -> None:
    """Refuse a folder before the work, rather than lose the result after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"cannot write to {folder}. Choose another folder with --out.")


def replace_file(path: Path, content: bytes) -> None:
    """Even a kill leaves the old file or the new."""
    staged = path.parent / f".{path.name}.{os.getpid()}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with staged.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        staged.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        with suppress(OSError):
            staged.unlink()


def replace_files(
    folder: Path, files: Iterable[tuple[str, bytes]], *, stale: re.Pattern[str]
) -> list[Path]:
    """Write the files, and remove earlier ones whose names match `stale` and are not among them.

    Everything is written beside its place first, so a failure or an interrupt changes nothing.
    """
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".layoutc-", dir=folder) as staging:
            names = []
            for name, content in files:
                (Path(staging) / name).write_bytes(content)
                names.append(name)
            left_over = {path.name for path in folder.iterdir() if stale.fullmatch(path.name)}
            _swap_in(Path(staging), folder, names, left_over - set(names))
    except BaseException as error:
        for path in created:
            with suppress(OSError):
                path.rmdir()
        if isinstance(error, OSError):
            raise InputError(
                f"cannot write to {folder}: {error.strerror}. Choose another folder with --out."
            ) from None
        raise
    return [folder / name for name in names]


def _swap_in(staging: Path, folder: Path, names: list[str], left_over: set[str]) -> None:
    if blocked := [name for name in names if (folder / name).is_dir()]:
        raise InputError(f"{folder / blocked[0]} is a folder. Move it, or choose another --out.")
    earlier = staging / "earlier"
    earlier.mkdir()
    moves = [
        (folder / name, earlier / name)
        for name in (*names, *left_over)
        if (folder / name).is_file()
    ]
    moves += [(staging / name, folder / name) for name in names]
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            source.replace(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():
                destination.replace(source)
        raise
