"""What `simulate --out` saves."""

import json
import math
from pathlib import Path

from layoutc.circuits.distill import distill_circuit
from layoutc.circuits.error_model import error_model_text
from layoutc.ir import Layout
from layoutc.saving import replace_file
from layoutc.simulation.result import Simulation

FORMAT_VERSION = 1


def save_simulation(result: Simulation, layout: Layout, folder: Path, *, exact: bool) -> None:
    """Write `simulation.json`, and the circuit with the rounds that the protocol ran."""
    ran = layout.model_copy(update={"post_rounds": result.post_rounds})
    stored = {"format_version": FORMAT_VERSION, **vars(result)}
    if math.isinf(result.qubit_rounds):
        stored["qubit_rounds"] = "Infinity"
    replace_file(folder / "simulation.json", f"{json.dumps(stored, indent=2)}\n".encode())
    circuit = distill_circuit(ran)
    replace_file(folder / "simulation.stim", str(circuit).encode())
    replace_file(folder / "simulation.dem", error_model_text(circuit).encode())
    if exact:
        replace_file(folder / "simulation.clifft", str(distill_circuit(ran, exact=True)).encode())
