"""The noise of arXiv:2604.15436, in either basis."""

from itertools import product

from layoutc.gate import Gate
from layoutc.noise.model import NoiseModel, PauliErrors, Process, nonzero, rotation_errors
from layoutc.target import PaperNoise


class PaperModel(NoiseModel):
    """Dominant errors share p equally, and all the others share p/bias equally."""

    def __init__(self, settings: PaperNoise, dominant: str) -> None:
        self.settings = settings
        self.dominant = dominant

    def operation(self, name: str) -> Process:
        settings = self.settings
        if name == "CX":
            return Process(settings.cnot_ns, self._biased(settings.p, qubits=2))
        duration_ns = settings.prepare_ns if name.startswith("R") else settings.measure_ns
        return Process(duration_ns, self._biased(settings.p, qubits=1))

    def rotation(self, gate: Gate) -> Process:
        errors = rotation_errors(gate, self.settings.p, self.settings.rotation)
        return Process(self.settings.rotation_ns, errors)

    def idle(self, duration_ns: float) -> PauliErrors:
        probability = self.settings.idle * duration_ns / self.settings.cnot_ns
        return self._biased(min(probability, 0.5), qubits=1)

    def _biased(self, probability: float, *, qubits: int) -> PauliErrors:
        paulis = ["".join(letters) for letters in product("IXYZ", repeat=qubits)][1:]
        dominant = [pauli for pauli in paulis if set(pauli) <= {"I", self.dominant}]
        others = probability / self.settings.bias / (len(paulis) - len(dominant))
        errors = dict.fromkeys(paulis, others) | dict.fromkeys(
            dominant, probability / len(dominant)
        )
        return nonzero(errors)
