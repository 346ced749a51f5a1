"""The noise of a chip whose single qubits and couplers have been measured."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache

from layoutc.errors import InputError
from layoutc.noise.models import TargetModel, uniform_model
from layoutc.noise.processes import CHECK, DATA, NoiseModel, PauliErrors, Place, Process
from layoutc.specification.gates import Gate
from layoutc.target import Site, Target
from layoutc.target.calibration import Noise, Values, noise_with
from layoutc.target.sites import couplers_among

Cnots = Iterable[tuple[Site, Site]]
"""The sites of the check qubit and the data qubit of some CNOTs."""


def noise_model(target: Target, in_use: Cnots | None = None) -> NoiseModel:
    """The target's noise, in the chip's own basis.

    With a calibration, a question that names no qubit is answered by the mean over the CNOTs
    `in_use` and their qubits, or else over all that is alive on the chip.

    >>> from layoutc import load_target
    >>> noise_model(load_target("paper")).operation("M")
    Process(duration_ns=100.0, errors={'X': 0.001})
    """
    if target.calibration and any(row.noise for row in target.calibration.rows):
        return CalibratedModel(target, in_use)
    return uniform_model(target.noise, target.gates.dominant_error)


class CalibratedModel(NoiseModel):
    """Each qubit has the target's model, with the keys of its own row.

    A CNOT is worked out from the models of its two qubits, in both of which the keys of the
    coupler's row come first.
    """

    is_uniform = False

    def __init__(self, target: Target, in_use: Cnots | None = None) -> None:
        self.dominant = target.gates.dominant_error
        self.decoder_ns = target.noise.decoder_ns
        self._target, self._in_use = target, in_use
        self._values = target.calibration.noise if target.calibration else {}
        self._means: dict[tuple[object, ...], Process] = {}
        stated = {key for values in self._values.values() for key, _ in values}
        self.over_rotation, self.readout = target.noise.over_rotation, target.noise.readout
        if stated & {"over_rotation", "readout"}:
            data = [self._model(place) for (place,) in self._cases(DATA)]
            self.readout = math.fsum(each.readout for each in data) / len(data)
            # The error grows with the square of the angle, whatever its sign.
            angles = [each.over_rotation for each in data]
            root_mean_square = math.hypot(*angles) / math.sqrt(len(angles))
            self.over_rotation = math.copysign(root_mean_square, sum(angles))

    def place(self, site: Site, *, is_check: bool) -> Place:
        return Place(is_check, site)

    def operation_on(self, name: str, *places: Place) -> Process:
        if places[0].site is None:
            return self._mean(name, places, lambda *case: self.operation_on(name, *case))
        with _naming(places):
            if name != "CX":
                return self._model(places[0]).operation_on(name, *places)
            coupler = self._values_of(*places)
            control, target = (self._model(place, coupler) for place in places)
            return control.cnot_to(target, *places)

    def rotation_on(self, gate: Gate, place: Place) -> Process:
        if place.site is None:
            return self._mean(gate.angle, (place,), lambda each: self.rotation_on(gate, each))
        return self._model(place).rotation_on(gate, place)

    def idle_on(self, duration_ns: float, place: Place) -> PauliErrors:
        def wait(each: Place) -> Process:
            return Process(duration_ns, self._model(each).idle_on(duration_ns, each))

        mean = self._mean(("idle", duration_ns), (place,), wait) if place.site is None else None
        return (mean or wait(place)).errors

    def over_rotation_on(self, place: Place) -> float:
        return self.over_rotation if place.site is None else self._model(place).over_rotation

    def operation(self, name: str) -> Process:
        if name == "CX":
            return self.check("Z").cnot
        on_check = name.endswith("X") == (self.dominant == "Z")
        return self.operation_on(name, CHECK if on_check else DATA)

    def rotation(self, gate: Gate) -> Process:
        return self.rotation_on(gate, DATA)

    def idle(self, duration_ns: float) -> PauliErrors:
        return self.idle_on(duration_ns, DATA)

    def _values_of(self, *places: Place) -> Values:
        return self._values.get(frozenset(each.site for each in places if each.site), ())

    def _model(self, place: Place, coupler: Values = ()) -> TargetModel:
        return _model_with(self._target.noise, self._values_of(place) + coupler, self.dominant)

    @cached_property
    def _cnots(self) -> list[tuple[Site, Site]]:
        """What a mean is taken over. Until a factory is placed, any qubit may have any role."""
        if in_use := list(dict.fromkeys(self._in_use or ())):
            return in_use
        lattice = self._target.measured_lattice
        dead = {frozenset(ends) for ends in lattice.dead_couplers}
        live = sorted(set(lattice.sites) - set(lattice.dead_qubits))
        pairs = [ends for ends in couplers_among(live) if frozenset(ends) not in dead]
        # A lattice that grows has no sites but those that the rows name.
        pairs = pairs or [(min(sites), max(sites)) for sites in self._values]
        pairs += [(other, one) for one, other in pairs]
        transmon = self._target.check_qubits
        on_transmons = [ends for ends in pairs if transmon and ends[0][0] % 2 == transmon.parity]
        return on_transmons if on_transmons and lattice.is_fixed else pairs

    def _cases(self, *roles: Place) -> list[tuple[Place, ...]]:
        """Each qubit, or each coupled pair, that has the given roles."""
        cases = (
            tuple(Place(role.is_check, check if role.is_check else data) for role in roles)
            for check, data in self._cnots
        )
        return list(dict.fromkeys(cases))

    def _mean(self, what: object, roles: Sequence[Place], ask: Callable[..., Process]) -> Process:
        """The mean errors of a process, and its longest duration, for which all others wait."""
        if (what, *roles) not in self._means:
            processes = [ask(*case) for case in self._cases(*roles)]
            seen: dict[str, Counter[float]] = defaultdict(Counter)
            for process in processes:
                for pauli, probability in process.errors.items():
                    seen[pauli][probability] += 1
            # Counted like this, the mean of equal errors is that error to the last bit.
            errors = {
                pauli: math.fsum(each * (count / len(processes)) for each, count in counts.items())
                for pauli, counts in seen.items()
            }
            self._means[what, *roles] = Process(max(each.duration_ns for each in processes), errors)
        return self._means[what, *roles]


@lru_cache(maxsize=2**12)
def _model_with(noise: Noise, values: Values, dominant: str) -> TargetModel:
    return uniform_model(noise_with(noise, values), dominant)


@contextmanager
def _naming(places: Sequence[Place]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        sites = "–".join(str(place.site) for place in places)
        raise InputError(f"with the calibration of {sites}, {error}") from None
