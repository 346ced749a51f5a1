"""The state of a code with too many logical bits to transform for every shot.

The 49-to-1 code has 2^14 terms and that for √T has 2^20, but one shot touches few qubits. So the
distribution that all shots share is worked out once, over the sums of labels. A shot adds a short
list of sums to it, and only the two entries that pass the volume stabilizers are looked up.
"""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutc.circuits.effects import ZErrors
from layoutc.code import OUTPUT_MASK, walsh_hadamard
from layoutc.noise import flip_rate
from layoutc.simulation.bit_rows import Bits, Floats, Integers, Rows, row_lists
from layoutc.simulation.faults import Faults
from layoutc.simulation.state import MOST_Z_ERROR, ParityCode, Rotations

Complex = NDArray[np.complex128]

# These three trade time for digits. The tests hold the result to the full transform.
_MOST_TERMS = 512
"""How many of a shot's Z errors are followed, of those that do the most harm or are likeliest."""
_MOST_AMPLITUDES = 2**13
"""How many amplitudes are added up for the interference of a wrong frame with an over-rotation."""
_MOST_REMEMBERED = 2_000
_ROUNDING = 1e-14


class Sums(NamedTuple):
    """A short list of sums of labels, with their probabilities. A sum may stand in it twice."""

    labels: Integers
    chances: Floats


class Frame(NamedTuple):
    """What a wrong frame and its corrections do."""

    sums: Sums
    is_harmful: bool
    interference: Floats
    """What the chances of a right and a wrong state gain, as an over-rotation is coherent."""


class SparseState:
    """The outcomes of `DenseState`, without the terms that are too small to matter."""

    def __init__(self, code: ParityCode, faults: Faults, rotations: Rotations) -> None:
        self._code, self._rotations = code, rotations
        # A Z error on the output itself gets a bit of its own, so that its share can be told.
        self._on_output = code.size
        kinds = [tuple(sorted(each.items())) if any(each) else () for each in faults.z_parts]
        self._if_happened = {kind: self._one_of(dict(kind)) for kind in set(kinds) if kind}
        self._kinds = kinds

        always = _without_other_effect(faults)
        self._output_dephasing = -math.expm1(-2 * always.pop(OUTPUT_MASK, 0.0)) / 2
        rates = np.zeros(code.size)
        rates[list(always)] = list(always.values())
        # As a difference from 1, the spectrum keeps errors below 1e-16.
        change = np.expm1(walsh_hadamard(rates) - rates.sum())
        self._shared = self._z_errors = _distribution(change)
        if rotations.excess.any():
            phases = code.odd_sums(-rotations.excess[None])[0]
            self._amplitudes = walsh_hadamard(np.exp(1j * phases)) / code.size
            spectrum = walsh_hadamard(np.abs(self._amplitudes) ** 2)
            self._shared = _distribution(spectrum * (1 + change) - 1)
            self._likeliest = np.argsort(-self._z_errors, kind="stable")[:_MOST_AMPLITUDES]
        shared, tiny = self._shared, np.finfo(float).eps ** 2
        right, wrong = shared + tiny, shared[np.arange(code.size) ^ OUTPUT_MASK] + tiny
        # Faults that follow may bring a sum nearer to either, and the root allows for that.
        self._promise = np.sqrt(right / right[0] + wrong / wrong[0])
        self._frame = lru_cache(_MOST_REMEMBERED)(self._frame_of)

    def kinds_in(self, happened: Rows) -> list[tuple[object, ...]]:
        """For each shot, a key that is the same wherever the Z errors are distributed alike."""
        return [tuple(filter(None, (self._kinds[at] for at in row))) for row in row_lists(happened)]

    def outcomes(
        self, wrong_frame: Integers, corrections: Integers, mends_sign: Bits, happened: Rows
    ) -> Floats:
        """The four rows of `DenseState.outcomes`."""
        found = np.zeros((4, len(mends_sign)))
        for shot, faults in enumerate(row_lists(happened)):
            frame = self._frame(np.array([wrong_frame[shot], corrections[shot]], np.int8).tobytes())
            parts = [self._if_happened[kind] for at in faults if (kind := self._kinds[at])]
            sums = frame.sums
            # The likeliest go first, so that a term is dropped only when it is sure to be small.
            for part in sorted(parts, key=_chance_of_none):
                sums = self._followed_by(sums, part)
            # A further Z error moves the sums, and its far smaller interference is left out.
            gains = frame.interference * math.prod(map(_chance_of_none, parts))
            labels, flipped = sums.labels % self._on_output, sums.labels // self._on_output
            _, by_code = self._entries(labels, sums.chances, gains)
            right, wrong = self._entries(labels ^ flipped, sums.chances, gains)
            if mends_sign[shot]:
                right, wrong = wrong, right
            in_all = wrong + (right - wrong) * self._output_dephasing
            found[:, shot] = right + wrong, in_all, min(in_all, by_code), frame.is_harmful
        return found

    def _entries(self, labels: Integers, chances: Floats, gains: Floats) -> Floats:
        """The chances of a right state and of a wrong one."""
        ends = labels ^ np.array([[0], [OUTPUT_MASK]])
        entries: Floats = np.maximum((self._shared[ends] * chances).sum(axis=1) + gains, 0)
        return entries

    def _one_of(self, z_errors: ZErrors) -> Sums:
        """The Z error of a fault that has happened."""
        labels, odds = np.array(list(z_errors)), np.array(list(map(_odds, z_errors.values())))
        return Sums(np.where(labels == OUTPUT_MASK, self._on_output, labels), odds / odds.sum())

    def _followed_by(self, sums: Sums, part: Sums) -> Sums:
        labels = (sums.labels[:, None] ^ part.labels).ravel()
        chances = (sums.chances[:, None] * part.chances).ravel()
        return self._pruned(labels, chances)

    def _pruned(self, labels: Integers, chances: Floats) -> Sums:
        if len(labels) > _MOST_TERMS:
            stakes = chances * self._promise[labels % self._on_output ^ labels // self._on_output]
            kept = np.argpartition(-stakes, _MOST_TERMS)[:_MOST_TERMS]
            labels, chances = labels[kept], chances[kept]
        return Sums(labels, chances)

    def _frame_of(self, fate: bytes) -> Frame:
        code, rotations = self._code, self._rotations
        wrong_frame, corrections = np.frombuffer(fate, np.int8).reshape(2, -1).astype(np.int64)
        # Adding a codeword to the frame reverses the turns on its qubits, and turns the output.
        codeword = code.nearest_codeword(wrong_frame.astype(bool))
        wrong_frame = wrong_frame ^ codeword[code.code]
        corrections = np.where(codeword[code.code], -corrections, corrections)
        overturns = np.append(wrong_frame - corrections, -code.sense * codeword[code.output])
        turns = overturns * rotations.half_turns % 1
        excess = rotations.excess * (rotations.senses(wrong_frame, corrections) + 1)

        labels, amplitudes = _amplitudes(code.labels, turns + np.append(excess, 0) / (2 * np.pi))
        sums = self._pruned(labels, np.abs(amplitudes) ** 2)
        interferes = len(labels) > 1 and rotations.excess.any()
        interference = self._interference(labels, amplitudes) if interferes else np.zeros(2)
        for qubit in np.flatnonzero(corrections):
            flip = rotations.corrective_z[qubit]
            noise = Sums(np.array([0, code.labels[qubit]]), np.array([1 - flip, flip]))
            sums, interference = self._followed_by(sums, noise), interference * (1 - flip)
        return Frame(sums, bool(turns.any()), interference)

    def _interference(self, labels: Integers, amplitudes: Complex) -> Floats:
        """Amplitudes add up where the table adds probabilities. The likeliest Z errors show how."""
        z_errors = self._likeliest[: max(1, _MOST_AMPLITUDES // len(labels))]
        ends = np.array([[0], [OUTPUT_MASK]]) ^ z_errors
        terms = self._amplitudes[ends[..., None] ^ labels] * amplitudes
        gains = np.abs(terms.sum(axis=2)) ** 2 - (np.abs(terms) ** 2).sum(axis=2)
        interference: Floats = (gains * self._z_errors[z_errors]).sum(axis=1)
        return interference


def _chance_of_none(sums: Sums) -> float:
    return float(sums.chances[sums.labels == 0].sum())


def _without_other_effect(faults: Faults) -> dict[int, float]:
    """The rates of the Z errors that any shot may have. Two faults that cancel leave one too."""
    rates: dict[int, float] = defaultdict(float)
    for label, chance in faults.pure_z.items():
        rates[label] += flip_rate(chance, MOST_Z_ERROR)
    for z_errors in faults.z_parts:
        for (one, first), (other, second) in combinations(z_errors.items(), 2):
            rates[one ^ other] += _odds(first) * _odds(second)
    return rates


def _odds(chance: float) -> float:
    return min(chance, MOST_Z_ERROR) / (1 - min(chance, MOST_Z_ERROR))


def _distribution(change: Floats) -> Floats:
    """The probability of each sum of labels, from the spectrum's difference from 1."""
    chances = walsh_hadamard(change) / len(change)
    chances[0] += 1
    return np.maximum(chances, 0)


def _amplitudes(labels: Integers, turns: Floats) -> tuple[Integers, Complex]:
    """The sums of labels that some qubits reach if they turn too far, and their amplitudes."""
    reached, places = np.zeros(1, np.int64), []
    for label in labels[turns != 0]:
        if label not in reached:
            reached = np.append(reached, reached ^ label)
        places.append(int((reached == label).argmax()))
    signed = walsh_hadamard(np.bincount(places, turns[turns != 0], len(reached)).astype(float))
    phases = np.exp(1j * np.pi * (signed[0] - signed))
    amplitudes = walsh_hadamard(phases) / len(reached)
    # Most sums of a large frame cancel, and leave only the rounding.
    is_reached = np.abs(amplitudes) > _ROUNDING
    return reached[is_reached], amplitudes[is_reached]
