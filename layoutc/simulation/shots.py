"""From the faults of a shot to its outcome: the controller decides, and the state follows."""

import math
from dataclasses import dataclass

import numpy as np

from layoutc.noise import NoiseModel, Place, minority_share, noise_model
from layoutc.simulation.bit_rows import Floats, Integers, Rows, distinct, parities
from layoutc.simulation.faults import find_faults
from layoutc.simulation.protocols import Controller
from layoutc.simulation.settings import Settings
from layoutc.simulation.state import (
    ParityCode,
    ZNoise,
    dephasing_spectra,
    overturn_spectra,
    with_sign_flipped,
)
from layoutc.simulation.tally import SOURCES
from layoutc.specification.gates import Gate

_CODE_DEPHASING, _WRONG_FRAME, _OUTPUT_FLIP, _OUTPUT_DEPHASING = range(len(SOURCES))
_TERMS_AT_ONCE = 2**21
_MOST_SHOTS_AT_ONCE = 2_048


@dataclass(frozen=True)
class Outcomes:
    """Probabilities for each shot."""

    counted: Floats
    """1, or 0 if the shot would have had another number of rounds than this circuit has."""
    accepted: Floats
    wrong_by_source: Floats
    """Accepted and wrong, in one column for each of SOURCES."""

    @property
    def wrong(self) -> Floats:
        total: Floats = self.wrong_by_source.sum(axis=1)
        return total


class ShotModel:
    """One protocol on one factory.

    Before the rotation every logical X leaves the state alone, so a wrong frame is known
    by its syndrome, up to the output's logical X. The ideal decoding of the output settles that.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.faults = find_faults(settings.layout)
        self.code = ParityCode(settings.layout)
        self.controller = Controller(settings, self.faults, self.code)
        self._all_z = ZNoise(self.faults, self.code.size)
        self._code_z = ZNoise(self.faults, self.code.size, on_output=False)
        gate = settings.layout.factories[0].gate
        self._half_turns = 0.5 if settings.stand_in else gate.multiple / 2**gate.k
        # The correction of a quarter turn is a Pauli, which is made in software at the very end.
        self._is_clifford = settings.stand_in or gate.k == 1
        noise, code = noise_model(settings.layout.target), settings.layout.qubits_with("code")
        places = [noise.place(qubit.site, is_check=False) for qubit in code]
        self._corrective_z = np.array(
            [0.0 if self._is_clifford else _corrective_z_error(noise, gate, at) for at in places]
        )
        over_rotations = np.array([noise.over_rotation_on(place) for place in places])
        self._excess = math.copysign(1, self._half_turns) * over_rotations

    def outcomes(self, happened: Rows) -> Outcomes:
        """The exact outcome of each row's faults."""
        rows = max(1, min(_MOST_SHOTS_AT_ONCE, _TERMS_AT_ONCE // self.code.size))
        starts = range(0, max(1, happened.shape[0]), rows)
        parts = [self._outcomes(happened[start : start + rows]) for start in starts]
        return Outcomes(
            np.concatenate([part.counted for part in parts]),
            np.concatenate([part.accepted for part in parts]),
            np.concatenate([part.wrong_by_source for part in parts]),
        )

    def _outcomes(self, happened: Rows) -> Outcomes:
        code, columns, count = self.code, self.faults.columns, happened.shape[0]
        truth = parities(happened, self.faults.effects)
        counted = self.controller.ends_here(truth[:, columns.detectors])
        decided = self.controller.decide(truth[:, columns.detectors])
        truth, happened = truth[decided.kept], happened[decided.kept]
        last = self.controller.reconsider(truth[:, columns.detectors], decided)

        frame = code.with_syndrome(truth[:, columns.stale] ^ decided.assumed)
        at_end = frame ^ truth[:, columns.drifted]
        # The last belief has the output's true syndrome, so it is right or a logical X off.
        logical_x = (at_end ^ last.frame ^ last.drifted)[:, [code.output]] & code.codewords[1]
        frame, at_end = frame ^ logical_x, at_end ^ logical_x

        mended = last if self._is_clifford else decided.belief
        # A corrective rotation turns the wrong way on a qubit that is flipped unnoticed.
        direction = 1 - 2 * (at_end ^ mended.frame ^ mended.drifted).astype(np.int64)
        mends_sign = self.controller.mends_sign(truth[:, columns.detectors])
        fates = np.hstack(
            [frame[:, code.code], (mended.frame * direction)[:, code.code], mends_sign[:, None]]
        )
        # Many shots share one fate, and working out a state is the dearest step for a large code.
        kinds = self._all_z.kinds_in(happened)
        first, which = distinct(zip((row.tobytes() for row in fates), kinds, strict=True))
        found = self._final_states(fates[first], happened[first])
        passed, wrong, not_output, frame_harms = found[:, which]
        source = np.where(frame_harms, _WRONG_FRAME, _CODE_DEPHASING)
        source[code.is_output_flip(frame ^ mended.frame)] = _OUTPUT_FLIP
        outcomes = Outcomes(counted.astype(float), np.zeros(count), np.zeros((count, len(SOURCES))))
        outcomes.accepted[decided.kept] = passed
        outcomes.wrong_by_source[decided.kept, source] = not_output
        outcomes.wrong_by_source[decided.kept, _OUTPUT_DEPHASING] = wrong - not_output
        return outcomes

    def _final_states(self, fates: Integers, happened: Rows) -> Floats:
        """Four rows: the chance to pass, to be wrong, to be wrong through the distillation block,
        and whether the frame has harmed the state.

        A fate holds the wrong frame, the corrective rotations, and whether the output's sign was
        mended. A corrective rotation counts −1 if it went the wrong way.
        """
        code, mends_sign = self.code, fates[:, -1] == 1
        wrong_frame, corrections = np.hsplit(fates[:, :-1], 2)
        overturns = wrong_frame - corrections
        spectra = overturn_spectra(code, overturns, self._half_turns)
        frame_harms = (spectra != 1).any(axis=1)
        if self._excess.any():
            senses = 2 * wrong_frame - 1 - corrections * (not self._is_clifford)
            spectra = overturn_spectra(code, overturns, self._half_turns, self._excess * senses)
        if corrections.any():
            spectra *= dephasing_spectra(code, corrections != 0, self._corrective_z)
        passed, wrong = self._all_z.outcomes(happened, with_sign_flipped(spectra, mends_sign))
        not_output = np.minimum(wrong, self._code_z.outcomes(happened, spectra)[1])
        return np.array([passed, wrong, not_output, frame_harms])


def _corrective_z_error(noise: NoiseModel, gate: Gate, place: Place) -> float:
    """The chance that a rotation by twice the angle flips a code qubit's readout."""
    # The multiple is not reduced, which a checked gate would have to be.
    double = Gate.model_construct(k=gate.k - 1, multiple=gate.multiple)
    return minority_share(noise.rotation_on(double, place).errors, noise)
