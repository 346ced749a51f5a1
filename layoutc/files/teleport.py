"""The circuits of teleportation, and the table of which outcome calls for which step."""

import csv
import io
from collections.abc import Iterator

from layoutc.circuits import Circuit, teleport_circuit
from layoutc.ir import Layout
from layoutc.scheduling import correction_chains

_COLUMNS = ("chain", "step", "state", "factory", "mode", "circuit", "probability", "even", "odd")


def teleport_files(layout: Layout) -> Iterator[tuple[str, str | Circuit]]:
    if not layout.teleports:
        return
    for factory in range(len(layout.factories)):
        yield _circuit_name(factory), teleport_circuit(layout, factory)
    yield "teleport.csv", _table(layout)


def _circuit_name(factory: int) -> str:
    return f"teleport.factory{factory}.stim"


def _table(layout: Layout) -> str:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for number, chain in enumerate(correction_chains(layout)):
        for position, step in enumerate(chain):
            source: tuple[object, ...] = ("none on this chip", "", "")
            if step.factory is not None:
                mode = layout.factories[step.factory].mode
                source = step.factory, mode, _circuit_name(step.factory)
            odd = f"step {position + 1}" if position + 1 < len(chain) else "Pauli Z in the frame"
            writer.writerow((number, position, step.gate, *source, step.probability, "done", odd))
    return table.getvalue()
