"""The noise models: how long each operation takes, and which Pauli errors it leaves."""

import math
from abc import abstractmethod
from itertools import combinations, product

from layoutc.errors import InputError
from layoutc.noise.processes import (
    CHECK,
    DATA,
    NoiseModel,
    PauliErrors,
    Place,
    Process,
    followed_by,
    nonzero,
)
from layoutc.specification.gates import Gate
from layoutc.target import CatNoise, PaperNoise, TableNoise, Target
from layoutc.target.noise_keys import DEPOLARISING_SHARE, QubitNoise

MIN_PHOTONS = 4
LOSS_RATIO_RANGE = (1e-7, 0.1)
"""The formulas for cats hold from MIN_PHOTONS up, and for κ₁/κ₂ in this range."""

_NS_PER_S = 1e9
_MEASURE_Z_NS = 850.0
_CNOT_BIT_FLIPS = ("XI", "XX", "IX", "YI", "YX", "ZX")
_TABLE_KEYS = {"RX": "prepare_x", "R": "prepare_z", "MX": "measure_x", "M": "measure_z"}


def noise_model(target: Target) -> NoiseModel:
    """The target's noise, in the chip's own basis.

    >>> from layoutc import load_target
    >>> noise_model(load_target("paper")).operation("M")
    Process(duration_ns=100.0, errors={'X': 0.001})
    """
    if isinstance(target.noise, CatNoise):
        return CatModel(target.noise)
    if isinstance(target.noise, TableNoise):
        return TableModel(target.noise, target.gates.dominant_error)
    return PaperModel(target.noise, target.gates.dominant_error)


class _TargetModel(NoiseModel):
    """What a target's models share: the keys of the rotation, the readout and the decoder."""

    def __init__(self, settings: PaperNoise | CatNoise | TableNoise, dominant: str) -> None:
        self.dominant = dominant
        self.over_rotation = settings.over_rotation
        self.readout = settings.readout
        self.decoder_ns = settings.decoder_ns
        self._axis_share = settings.rotation_axis_share
        self._scales = settings.rotation == "scaled"

    @abstractmethod
    def _own_process(self, name: str) -> Process:
        """An operation without the further flip of the readout."""

    def operation(self, name: str) -> Process:
        return self._with_readout(name, self._own_process(name))

    def _with_readout(self, name: str, process: Process) -> Process:
        if name != self.final_readout:
            return process
        return Process(process.duration_ns, followed_by(process.errors, self.axis, self.readout))

    def _rotation_error(self, gate: Gate, t_error: float) -> float:
        """A rotation's error in all, which is constant or in proportion to the angle."""
        if self._scales:
            # A half turn is a Pauli, which is tracked in software and costs nothing.
            t_error *= abs(math.remainder(gate.angle, math.pi)) / (math.pi / 4)
        return min(t_error, 0.75)

    def _around_axis(self, error: float) -> PauliErrors:
        """An error with its share along the axis, and the rest split evenly."""
        # Counted in thirds, the depolarising share gives three errors that agree to the last bit.
        thirds = 3 * (DEPOLARISING_SHARE if self._axis_share is None else self._axis_share)
        weights = dict.fromkeys("XYZ", (3 - thirds) / 2) | {self.axis: thirds}
        return nonzero({pauli: error / 3 * weight for pauli, weight in weights.items()})


class PaperModel(_TargetModel):
    """The noise of arXiv:2604.15436, in either basis.

    The dominant errors of an operation share p equally, and all the others share p/bias equally.
    """

    def __init__(self, settings: PaperNoise, dominant: str) -> None:
        super().__init__(settings, dominant)
        self.settings = settings

    def _own_process(self, name: str) -> Process:
        settings = self.settings
        if name == "CX":
            return Process(settings.cnot_ns, self._biased(settings.p, qubits=2))
        duration_ns = settings.prepare_ns if name.startswith("R") else settings.measure_ns
        return Process(duration_ns, self._biased(settings.p, qubits=1))

    def rotation(self, gate: Gate) -> Process:
        stated = self.settings.rotation_error
        t_error = self.settings.p if stated is None else stated
        errors = self._around_axis(self._rotation_error(gate, t_error))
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


class CatModel(_TargetModel):
    """Dissipative cats, after Gouzien et al. (arXiv:2302.06639).

    Photon loss flips the phase, and bit flips fall exponentially with the photon number. The
    constants are those of qiskit-alice-bob-provider 3.0.0.
    """

    def __init__(self, settings: CatNoise) -> None:
        super().__init__(settings, "Z")
        self.settings = settings
        self.photons = settings.photons
        self.loss_per_ns = settings.photons * settings.kappa_1_per_s / _NS_PER_S
        self.confinement_ns = _NS_PER_S / settings.kappa_2_per_s

    @property
    def cnot_ns(self) -> float:
        """The CNOT's duration. The optimal one balances photon loss against haste."""
        chosen = self.settings.cnot_ns
        if not isinstance(chosen, str):
            return chosen
        # Without loss, slower is always better and no optimum exists.
        if chosen == "1/kappa_2" or not self.loss_per_ns:
            return self.confinement_ns
        return math.sqrt(self._haste_ns / (2 * self.loss_per_ns))

    @property
    def _haste_ns(self) -> float:
        """The control's non-adiabatic error, times the CNOT's duration."""
        return math.pi**2 * self.confinement_ns / (64 * self.photons)

    def _own_process(self, name: str) -> Process:
        if name == "CX":
            duration_ns, errors = self.cnot_ns, self._cnot_errors()
        elif name == "R":
            duration_ns = 0.1 * self.confinement_ns / self.photons
            errors = {"X": 0.39 * math.exp(-4 * self.photons)}
        elif name == "M":
            duration_ns, errors = _MEASURE_Z_NS, {"X": math.exp(-1.5 - 0.9 * self.photons)}
        else:
            duration_ns = self.confinement_ns
            errors = {"Z": self.loss_per_ns * duration_ns}
        if sum(errors.values()) > 1:
            raise InputError(
                f"the cat noise model gives {name} an error of {sum(errors.values()):.3g}, which "
                "is no probability. Lower noise.kappa_1_per_s, raise noise.kappa_2_per_s, "
                'or set noise.cnot_ns = "optimal".'
            )
        return Process(duration_ns, nonzero(errors))

    def _cnot_errors(self) -> dict[str, float]:
        loss = self.loss_per_ns * self.cnot_ns
        bit_flips = 2631 * loss * math.exp(-2 * self.photons)
        return {
            "ZI": loss + self._haste_ns / self.cnot_ns,
            "IZ": loss / 2,
            "ZZ": loss / 2,
            **dict.fromkeys(_CNOT_BIT_FLIPS, bit_flips / len(_CNOT_BIT_FLIPS)),
        }

    def rotation(self, gate: Gate) -> Process:
        errors = self._around_axis(self._rotation_error(gate, self.settings.rotation_error))
        return Process(self.settings.rotation_ns, errors)

    def idle(self, duration_ns: float) -> PauliErrors:
        # Flips arrive at constant rates; expm1 keeps bit flips of 1e-20 from rounding to zero.
        phase = self.loss_per_ns * duration_ns
        bit = 5.5e-4 * phase * math.exp(-2 * self.photons)
        x_or_y = -math.expm1(-4 * bit) / 4
        z = -math.expm1(-2 * (bit + phase)) / 2 - x_or_y
        return nonzero({"X": x_or_y, "Y": x_or_y, "Z": z})


class TableModel(_TargetModel):
    """Errors and durations as a target states them, for check qubits and data qubits apart."""

    def __init__(self, settings: TableNoise, dominant: str) -> None:
        super().__init__(settings, dominant)
        self.settings = settings

    def operation_on(self, name: str, *places: Place) -> Process:
        return self._with_readout(name, self._stated(name, places[0]))

    def _own_process(self, name: str) -> Process:
        on_check = ("R", "M") if self.dominant == "X" else ("RX", "MX", "CX")
        return self._stated(name, CHECK if name in on_check else DATA)

    def _stated(self, name: str, first: Place) -> Process:
        """An operation by its first qubit, which for a CNOT is the control."""
        if name == "CX":
            cnot = self.settings.cnot
            stated = cnot.check_to_data if first.is_check else cnot.data_to_check
        else:
            stated = getattr(self._qubit(first), _TABLE_KEYS[name])
        return Process(stated.duration_ns, stated.errors)

    def _qubit(self, place: Place) -> QubitNoise:
        return self.settings.check if place.is_check else self.settings.data

    def rotation(self, gate: Gate) -> Process:
        stated, wanted = self.settings.data.rotation, self.settings.rotation_error
        total = sum(stated.errors.values())
        error = self._rotation_error(gate, total if wanted is None else wanted)
        if total and self._axis_share is None:
            return Process(stated.duration_ns, _times(error / total, stated.errors))
        return Process(stated.duration_ns, self._around_axis(error))

    def idle(self, duration_ns: float) -> PauliErrors:
        return self.idle_on(duration_ns, DATA)

    def idle_on(self, duration_ns: float, place: Place) -> PauliErrors:
        stated = self._qubit(place).idle
        factor = duration_ns / stated.duration_ns
        # Two of the three Paulis flip any one basis, and no wait takes that beyond one half.
        fastest = max(map(sum, combinations((stated.x, stated.y, stated.z), 2)))
        return _times(factor if factor * fastest <= 0.5 else 0.5 / fastest, stated.errors)


def _times(factor: float, errors: PauliErrors) -> PauliErrors:
    return nonzero({pauli: factor * probability for pauli, probability in errors.items()})
