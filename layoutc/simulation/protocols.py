"""The protocols: what a controller decides, from the detectors that it has seen by then."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from layoutc.simulation.bit_rows import Bits, Integers, Rows, any_in_row, parities, sparse_rows
from layoutc.simulation.decoding import Decoder
from layoutc.simulation.faults import Faults
from layoutc.simulation.settings import Settings
from layoutc.simulation.state import ParityCode


@dataclass(frozen=True)
class Belief:
    """Where a decoder places the X errors of each shot."""

    frame: Bits
    """The qubits whose frame was wrong at the rotation."""
    drifted: Bits
    """The qubits that have been flipped since."""
    detectors: Bits
    """The detectors of the Z checks that those errors would fire, up to the very end."""


@dataclass(frozen=True)
class Decisions:
    """What the controller did in the shots that it kept."""

    kept: Integers
    """The rows of those shots."""
    assumed: Bits
    """The checks whose last outcome it overruled when it chose the frame."""
    belief: Belief
    """Its belief at the readout. Each code qubit in that frame got a corrective rotation."""


class Controller:
    """Three decoders, each of which sees the detectors up to one moment."""

    def __init__(self, settings: Settings, faults: Faults, code: ParityCode) -> None:
        self.settings = settings
        self.faults = faults
        self.code = code
        self.columns = faults.columns

    def decide(self, detectors: Bits) -> Decisions:
        """Run the protocol on the detectors of all rounds, one shot to a row."""
        columns, protocol = self.columns, self.settings.protocol
        kept = np.flatnonzero(~detectors[:, self._must_be_silent].any(axis=1))
        effects = self._at_rotation.effects(self._at_rotation.explain(detectors[kept]))
        assumed = effects[:, columns.stale]
        accepted = np.ones(len(kept), bool)
        if protocol == "verify":
            accepted = (effects[:, columns.after] == detectors[kept, columns.after]).all(axis=1)
        elif protocol in ("correct", "flag"):
            blamed = self._at_readout.explain(detectors[kept])
            effects = self._at_readout.effects(blamed)
        frame = self.code.lightest(self.code.with_syndrome(effects[:, columns.stale] ^ assumed))
        if protocol == "flag":
            flagged = frame[:, self.code.code] | parities(blamed, self._suspects)
            accepted = flagged.sum(axis=1) <= self.settings.tolerance
        effects = effects[accepted]
        belief = Belief(frame[accepted], effects[:, columns.drifted], effects[:, columns.dominant])
        return Decisions(kept[accepted], assumed[accepted], belief)

    def reconsider(self, detectors: Bits, decided: Decisions) -> Belief:
        """The belief after the noiseless round on the output, in the shots that were kept.

        That round stands for whatever goes on to use the state. It may set the output's
        Pauli frame, and it comes too late for anything else.
        """
        columns, earlier = self.columns, decided.belief
        seen = detectors[:, columns.dominant]
        surprised = (seen != earlier.detectors).any(axis=1)
        effects = self._at_end.effects(self._at_end.explain(detectors[surprised]))
        found = self.code.with_syndrome(effects[:, columns.stale] ^ decided.assumed[surprised])
        frame, drifted = earlier.frame.copy(), earlier.drifted.copy()
        frame[surprised] ^= self.code.lightest(found ^ frame[surprised])
        drifted[surprised] = effects[:, columns.drifted]
        return Belief(frame, drifted, seen)

    def blamable(self) -> Bits:
        """The faults that a decoder may blame without the shot being discarded."""
        effects, columns, protocol = self.faults.effects, self.columns, self.settings.protocol
        fires = any_in_row(effects[:, columns.dominant])
        if protocol == "verify":
            before, after = (any_in_row(effects[:, at]) for at in (columns.before, columns.after))
            return fires & (before | ~after)
        return fires & (protocol != "silent")

    @property
    def _must_be_silent(self) -> slice:
        """The detectors that discard a shot with no need to decode."""
        before, after, checks = self.columns.before, self.columns.after, self.faults.check_count
        return {
            "preselect": slice(before.stop - self.settings.silent_rounds * checks, before.stop),
            "verify": slice(after.start + checks, after.stop),
            "silent": self.columns.detectors,
        }.get(self.settings.protocol, slice(0))

    @cached_property
    def _at_rotation(self) -> Decoder:
        return Decoder(self.settings.decoder, self.faults, self.columns.before)

    @cached_property
    def _at_readout(self) -> Decoder:
        return Decoder(self.settings.decoder, self.faults, self.columns.until_readout)

    @cached_property
    def _at_end(self) -> Decoder:
        return Decoder(self.settings.decoder, self.faults, self.columns.dominant)

    @cached_property
    def _suspects(self) -> Rows:
        """For each group of faults, the code qubit that the rotation may have flipped."""
        members = sparse_rows(self._at_readout.graph.members, len(self.faults))
        suspects: Rows = members @ self.faults.effects[:, self.columns.kicked]
        return suspects
