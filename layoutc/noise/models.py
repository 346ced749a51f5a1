"""The noise models: how long each operation takes, and which Pauli errors it leaves."""

import math
from abc import abstractmethod
from itertools import combinations, product
from typing import Self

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
from layoutc.target import CatNoise, PaperNoise, TableNoise
from layoutc.target.noise_keys import DEPOLARISING_SHARE, QubitNoise

MIN_PHOTONS = 4
LOSS_RATIO_RANGE = (1e-7, 0.1)
"""The formulas for cats hold from MIN_PHOTONS up, and for κ₁/κ₂ in this range."""

_NS_PER_S = 1e9
_MEASURE_Z_NS = 850.0
_CNOT_BIT_FLIPS = ("XI", "XX", "IX", "YI", "YX", "ZX")
_TABLE_KEYS = {"RX": "prepare_x", "R": "prepare_z", "MX": "measure_x", "M": "measure_z"}


def uniform_model(settings: PaperNoise | CatNoise | TableNoise, dominant: str) -> "TargetModel":
    """The model of a chip on which one table of noise holds everywhere."""
    if isinstance(settings, CatNoise):
        return CatModel(settings)
    if isinstance(settings, TableNoise):
        return TableModel(settings, dominant)
    return PaperModel(settings, dominant)


class TargetModel(NoiseModel):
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

    def cnot_to(self, target: Self, *places: Place) -> Process:
        """A CNOT to a qubit with another model has their mean errors and the longer duration."""
        one, other = (model.operation_on("CX", *places) for model in (self, target))
        paulis = {**one.errors, **other.errors}
        errors = {at: (one.errors.get(at, 0.0) + other.errors.get(at, 0.0)) / 2 for at in paulis}
        return Process(max(one.duration_ns, other.duration_ns), errors)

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


class PaperModel(TargetModel):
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


class CatModel(TargetModel):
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
        return self._cnot_ns_to(self)

    def _cnot_ns_to(self, target: Self) -> float:
        """The CNOT's duration. The optimal one balances photon loss against haste."""
        chosen = self.settings.cnot_ns, target.settings.cnot_ns
        if stated := [each for each in chosen if not isinstance(each, str)]:
            return max(stated)
        loss_per_ns = self.loss_per_ns + target.loss_per_ns
        # Without loss, slower is always better and no optimum exists.
        if "1/kappa_2" in chosen or not loss_per_ns:
            return max(self.confinement_ns, target.confinement_ns)
        return math.sqrt(self._haste_ns / loss_per_ns)

    @property
    def _haste_ns(self) -> float:
        """The control's non-adiabatic error, times the CNOT's duration."""
        return math.pi**2 * self.confinement_ns / (64 * self.photons)

    def _own_process(self, name: str) -> Process:
        if name == "CX":
            return self.cnot_to(self)
        if name == "R":
            duration_ns = 0.1 * self.confinement_ns / self.photons
            errors = {"X": 0.39 * math.exp(-4 * self.photons)}
        elif name == "M":
            duration_ns, errors = _MEASURE_Z_NS, {"X": math.exp(-1.5 - 0.9 * self.photons)}
        else:
            duration_ns = self.confinement_ns
            errors = {"Z": self.loss_per_ns * duration_ns}
        return self._possible(name, duration_ns, errors)

    @staticmethod
    def _possible(name: str, duration_ns: float, errors: PauliErrors) -> Process:
        if sum(errors.values()) > 1:
            raise InputError(
                f"the cat noise model gives {name} an error of {sum(errors.values()):.3g}, which "
                "is no probability. Lower noise.kappa_1_per_s, raise noise.kappa_2_per_s, "
                'or set noise.cnot_ns = "optimal".'
            )
        return Process(duration_ns, nonzero(errors))

    def cnot_to(self, target: Self, *places: Place) -> Process:
        """Each cat's loss flips its own phase. The bit flips are the mean of the two cats'."""
        duration_ns = self._cnot_ns_to(target)
        loss, target_loss = (cat.loss_per_ns * duration_ns for cat in (self, target))
        bit_flips = sum(
            2631 * each * math.exp(-2 * cat.photons) / 2
            for each, cat in ((loss, self), (target_loss, target))
        )
        errors = {
            "ZI": loss + self._haste_ns / duration_ns,
            "IZ": target_loss / 2,
            "ZZ": target_loss / 2,
            **dict.fromkeys(_CNOT_BIT_FLIPS, bit_flips / len(_CNOT_BIT_FLIPS)),
        }
        return self._possible("CX", duration_ns, errors)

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


class TableModel(TargetModel):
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
