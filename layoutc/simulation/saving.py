"""Saving results so that even a kill leaves the old file or the new."""

import json
import math
import os
from contextlib import suppress
from pathlib import Path

from layoutc.circuits.distill import distill_circuit
from layoutc.errors import InputError
from layoutc.ir import Layout
from layoutc.simulation.result import Simulation

FORMAT_VERSION = 1


def require_writable(folder: Path) -> None:
    """Refuse a folder before the work, rather than lose the result after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"cannot write to {folder}. Choose another folder with --out.")


def save_simulation(result: Simulation, layout: Layout, folder: Path, *, exact: bool) -> None:
    """Write `simulation.json`, and the circuit with the rounds that the protocol ran."""
    ran = layout.model_copy(update={"post_rounds": result.post_rounds})
    stored = {"format_version": FORMAT_VERSION, **vars(result)}
    if math.isinf(result.qubit_rounds):
        stored["qubit_rounds"] = "Infinity"
    replace_file(folder / "simulation.json", f"{json.dumps(stored, indent=2)}\n".encode())
    replace_file(folder / "simulation.stim", str(distill_circuit(ran)).encode())
    if exact:
        replace_file(folder / "simulation.clifft", str(distill_circuit(ran, exact=True)).encode())


def replace_file(path: Path, content: bytes) -> None:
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
