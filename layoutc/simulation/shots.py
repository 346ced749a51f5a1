"""From the faults of a shot to its outcome: the controller decides, and the state follows."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from layoutc.code import OUTPUT_MASK
from layoutc.simulation.bit_rows import Bits, Floats, Rows, distinct, parities
from layoutc.simulation.faults import find_faults
from layoutc.simulation.protocols import Controller
from layoutc.simulation.settings import Settings
from layoutc.simulation.sparse_state import SparseState
from layoutc.simulation.state import DenseState, ParityCode, Rotations
from layoutc.simulation.tally import SOURCES

_CODE_DEPHASING, _WRONG_FRAME, _OUTPUT_FLIP, _OUTPUT_DEPHASING = range(len(SOURCES))
_MOST_DENSE_TERMS = 2**10
"""This covers every code of distance 3 that can be simulated."""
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
        self._rotations = Rotations.of(settings.layout, stand_in=settings.stand_in)
        kind = DenseState if self.code.size <= _MOST_DENSE_TERMS else SparseState
        self._state = kind(self.code, self.faults, self._rotations)

    def with_dephasing(self, least: float) -> Self:
        """The same model, but with at least this chance of a Z error on every code qubit."""
        own = self.faults.pure_z
        labels = self.code.labels[self.code.code].tolist()
        raised = {label: least for label in labels if own.get(label, 0) < least}
        other = copy(self)
        if raised:
            faults = replace(self.faults, pure_z=own | raised)
            other._state = type(self._state)(self.code, faults, self._rotations)
        return other

    def outcomes(self, happened: Rows, *, with_z: Bits | None = None) -> Outcomes:
        """The outcome of each row's faults. Only those `with_z` may bring a Z error, if given."""
        starts = range(0, max(1, happened.shape[0]), _MOST_SHOTS_AT_ONCE)
        parts = [self._outcomes(happened[at : at + _MOST_SHOTS_AT_ONCE], with_z) for at in starts]
        return Outcomes(
            np.concatenate([part.counted for part in parts]),
            np.concatenate([part.accepted for part in parts]),
            np.concatenate([part.wrong_by_source for part in parts]),
        )

    def _outcomes(self, happened: Rows, with_z: Bits | None) -> Outcomes:
        code, columns, count = self.code, self.faults.columns, happened.shape[0]
        truth = parities(happened, self.faults.effects)
        counted = self.controller.ends_here(truth[:, columns.detectors])
        decided = self.controller.decide(truth[:, columns.detectors])
        truth, happened = truth[decided.kept], happened[decided.kept]
        last = self.controller.reconsider(truth[:, columns.detectors], decided)

        frame = code.with_syndrome(truth[:, columns.stale] ^ decided.assumed)
        at_end = frame ^ truth[:, columns.drifted]
        # The last belief has the output's true syndrome, so it is right or a logical X off.
        logical_x = (at_end ^ last.frame ^ last.drifted)[:, [code.output]] & code.codeword(
            OUTPUT_MASK
        )
        frame, at_end = frame ^ logical_x, at_end ^ logical_x

        mended = last if self._rotations.is_clifford else decided.belief
        # A corrective rotation turns the wrong way on a qubit that is flipped unnoticed.
        direction = 1 - 2 * (at_end ^ mended.frame ^ mended.drifted).astype(np.int64)
        wrong_frame = frame[:, code.code].astype(np.int64)
        corrections = (mended.frame * direction)[:, code.code]
        mends_sign = self.controller.mends_sign(truth[:, columns.detectors])
        if with_z is not None:
            happened = csr_array(happened * with_z)
            happened.eliminate_zeros()
        # Many shots share one fate, and working out a state is the dearest step for a large code.
        fates = (row.tobytes() for row in np.column_stack([wrong_frame, corrections, mends_sign]))
        first, which = distinct(zip(fates, self._state.kinds_in(happened), strict=True))
        passed, wrong, not_output, frame_harms = self._state.outcomes(
            wrong_frame[first], corrections[first], mends_sign[first], happened[first]
        )[:, which]
        source = np.where(frame_harms, _WRONG_FRAME, _CODE_DEPHASING)
        source[code.is_output_flip(frame ^ mended.frame)] = _OUTPUT_FLIP
        outcomes = Outcomes(counted.astype(float), np.zeros(count), np.zeros((count, len(SOURCES))))
        outcomes.accepted[decided.kept] = passed
        outcomes.wrong_by_source[decided.kept, source] = not_output
        outcomes.wrong_by_source[decided.kept, _OUTPUT_DEPHASING] = wrong - not_output
        return outcomes
