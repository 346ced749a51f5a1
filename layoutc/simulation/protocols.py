"""The protocols: what a controller decides, from the detectors that it has seen by then."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from layoutc.circuits.effects import depths_in_output, odd_probability
from layoutc.code import mask_label
from layoutc.simulation.bit_rows import (
    Bits,
    Floats,
    Integers,
    Rows,
    any_in_row,
    parities,
    row_lists,
    sparse_rows,
)
from layoutc.simulation.decoding import Decoder
from layoutc.simulation.faults import Faults
from layoutc.simulation.settings import Settings
from layoutc.simulation.state import ParityCode
from layoutc.specification.options import LOCAL_REACH, MOST_ADDED_ROUNDS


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
    """Chooses the frame and accepts or discards, with decoders that each see up to one moment."""

    def __init__(self, settings: Settings, faults: Faults, code: ParityCode) -> None:
        self.settings = settings
        self.faults = faults
        self.code = code
        self.columns = faults.columns

    def decide(self, detectors: Bits) -> Decisions:
        """Run the protocol on the detectors of all rounds, one shot to a row."""
        columns, protocol = self.columns, self.settings.protocol
        kept = np.flatnonzero(~self.is_discarded_at_sight(detectors))
        effects = self._at_rotation.effects(self._at_rotation.explain(detectors[kept]))
        assumed = effects[:, columns.stale]
        accepted: Bits = np.ones(len(kept), bool)
        if protocol in ("verify", "local"):
            differs = effects[:, columns.after] != detectors[kept, columns.after]
            accepted &= ~self._by_round(differs)[:, 0, self._watched].any(axis=1)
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

    def mends_sign(self, detectors: Bits) -> Bits:
        """Whether the X checks, decoded at the very end, call for a logical Z on the output."""
        seen = detectors[:, self.columns.all_minority]
        if not seen.any():
            return np.zeros(len(seen), bool)
        # A shot that gets this far had even volume stabilizers, and the decoder knows that.
        known = np.pad(seen, [(0, 0), (0, self.code.bits - 1)])
        return self._of_minority.effects(self._of_minority.explain(known))[:, -1]

    def ends_here(self, detectors: Bits) -> Bits:
        """Whether a shot has the number of rounds that this circuit has.

        `preselect` adds rounds until enough are silent, so each number has a circuit of its own.
        A shot that is not silent by the last of them ends there too, and is discarded.
        """
        added = self.settings.added_rounds
        ends = np.ones(len(detectors), bool)
        if self.settings.adds_rounds:
            for rounds_ago in range(1, added + 1):
                ends &= ~self._was_silent(detectors, rounds_ago)
            if added < MOST_ADDED_ROUNDS:
                ends &= self._was_silent(detectors)
        return ends

    def blamable(self) -> Bits:
        """The faults that a decoder may blame without the shot being discarded."""
        effects, columns, protocol = self.faults.effects, self.columns, self.settings.protocol
        fires = any_in_row(effects[:, columns.dominant])
        if protocol in ("verify", "local"):
            watched = np.tile(self._watched, self.settings.layout.post_rounds)
            after = any_in_row(effects[:, columns.after][:, np.flatnonzero(watched)])
            return fires & (any_in_row(effects[:, columns.before]) | ~after)
        return fires & (protocol != "silent")

    def odds_of_blame(self, happened: Rows, others: Rows, *, at_end: bool) -> Floats:
        """How likely the `others` are, over the faults that the decoder blames for `happened`.

        The decoder is the last one if `at_end`, and otherwise the one that settles the frame.
        """
        decodes_again = self.settings.protocol in ("correct", "flag")
        settling = self._at_readout if decodes_again else self._at_rotation
        decoder = self._at_end if at_end else settling
        logarithms = np.log(decoder.graph.probabilities)
        of_fault = sparse_rows(decoder.graph.members, len(self.faults)).T @ logarithms
        blamed = decoder.explain(parities(happened, self.faults.effects))
        odds: Floats = np.exp(np.minimum(others @ of_fault - blamed @ logarithms, 0))
        return odds

    def is_discarded_at_sight(self, detectors: Bits) -> Bits:
        """The shots that are discarded with no need to decode."""
        columns, protocol = self.columns, self.settings.protocol
        if protocol == "silent":
            return np.asarray(detectors[:, columns.detectors].any(axis=1))
        discarded = self._shows_minority_error(detectors)
        if protocol == "preselect":
            discarded |= ~(self._was_silent(detectors) & self.ends_here(detectors))
        elif protocol in ("verify", "local"):
            later = self._by_round(detectors[:, columns.after])[:, 1:, self._watched]
            discarded |= later.any(axis=(1, 2))
        return discarded

    def _shows_minority_error(self, detectors: Bits) -> Bits:
        """An X check that reads 1 is forgiven only if it reads 0 again in the next round."""
        count = self.faults.minority_check_count
        if not count:
            return np.zeros(len(detectors), bool)
        changes = detectors[:, self.columns.minority]
        by_round = changes.reshape(len(changes), changes.shape[1] // count, count)
        outcomes = np.logical_xor.accumulate(by_round, axis=1)
        twice = (outcomes[:, 1:] & outcomes[:, :-1]).any(axis=(1, 2))
        return np.asarray(twice | outcomes[:, -1].any(axis=1))

    def _was_silent(self, detectors: Bits, rounds_ago: int = 0) -> Bits:
        """Whether `preselect` would have been content some rounds before the rotation."""
        by_round = self._by_round(detectors[:, self.columns.before])
        stop = by_round.shape[1] - rounds_ago
        last = by_round[:, stop - self.settings.silent_rounds : stop, self._watched]
        return np.asarray(~last.any(axis=(1, 2)))

    def _by_round(self, detectors: Bits) -> Bits:
        shots, count = len(detectors), self.faults.check_count
        return detectors.reshape(shots, detectors.shape[1] // count, count)

    @cached_property
    def _watched(self) -> Bits:
        """The Z checks on which the protocol discards or waits. The others are only decoded."""
        checks, protocol = self.faults.checks, self.settings.protocol
        if protocol == "verify" or self.settings.restarts:
            return np.ones(len(checks), bool)
        reach = LOCAL_REACH if protocol == "local" else 0
        return np.array(depths_in_output(checks)) <= reach

    @cached_property
    def _of_minority(self) -> Decoder:
        """A decoder of Z errors, whose detectors are the X checks and the volume stabilizers."""
        faults, bits = self.faults, self.code.bits
        fired = faults.effects[:, self.columns.all_minority]
        first = fired.shape[1] - 1
        chances = defaultdict(list)
        rows = [*row_lists(fired), np.zeros(0, np.int64)]
        for detectors, z_errors in zip(rows, (*faults.z_parts, faults.pure_z), strict=True):
            for mask, chance in z_errors.items():
                # The output's bit goes last, where it is an effect and no detector.
                of_labels = (first + (bit or bits) for bit in mask_label(mask))
                chances[*sorted([*detectors.tolist(), *of_labels])].append(chance)
        z_faults = replace(
            faults,
            effects=sparse_rows(list(chances), first + bits + 1),
            probabilities=np.array([odd_probability(each) for each in chances.values()]),
        )
        return Decoder(self.settings.decoder, z_faults, slice(first + bits))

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
