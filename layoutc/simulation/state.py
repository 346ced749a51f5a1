"""The exact quantum state of a factory, by Walsh–Hadamard transforms.

The state has one term for each value u of the logical bits, so 2^(m+1) terms for RM(1, m). If code
qubit j, with the label ℓ_j, is turned too far by 2θ·t_j, term u gains exp(2iθ Σ t_j ℓ_j·u).
The squared transform of that phase is a probability distribution over sums of labels, just as
random Z errors have one. The sum 0 is a good state, the output's label is a bad one, and the volume
stabilizers reject all the rest. Independent distributions convolve, so their spectra multiply.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import xor
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from layoutc.circuits.effects import ZErrors
from layoutc.code import (
    OUTPUT_MASK,
    frame_program,
    label_mask,
    mask_label,
    output_sense,
    walsh_hadamard,
)
from layoutc.ir import Layout
from layoutc.noise import minority_share, noise_model
from layoutc.simulation.bit_rows import (
    Bits,
    Floats,
    Integers,
    Rows,
    odd_overlaps,
    parities,
    row_lists,
    sparse_rows,
)
from layoutc.simulation.faults import Faults
from layoutc.simulation.trellis import Trellis
from layoutc.specification.gates import Gate

MOST_Z_ERROR = 0.5 - 1e-12
_MOST_REMEMBERED = 100_000


class ParityCode:
    """Arithmetic on patterns of X errors.

    A pattern has a column for each code qubit, and a last one for the output's logical qubit.
    """

    def __init__(self, layout: Layout) -> None:
        code = layout.qubits_with("code")
        self.bits = layout.label_bits()
        self.size = 1 << self.bits
        self.code, self.output = slice(len(code)), len(code)
        self.labels = np.array([*(label_mask(qubit.label) for qubit in code), OUTPUT_MASK])
        self.sense = output_sense(self.labels[self.code].tolist())
        """Whether the output turns with the code qubits or against them."""
        self._trellis = Trellis(self.labels[self.code], self.bits)
        checks = [check for check in layout.round_checks if check.basis == "Z"]
        behind = frame_program(check.support for check in checks).checks_behind()
        columns = [*([qubit.index] for qubit in code), layout.block("output").logical_z]
        rows = [mask_label(reduce(xor, (behind.get(at, 0) for at in each))) for each in columns]
        self._frames = sparse_rows(rows, len(checks)).T.tocsr()
        self._nearest_codeword = lru_cache(_MOST_REMEMBERED)(self._find_nearest_codeword)

    def codeword(self, bits: int) -> Bits:
        """The pattern of some logical bits."""
        odd: Bits = np.bitwise_count(self.labels & bits) % 2 == 1
        return odd

    def with_syndrome(self, syndromes: Bits) -> Bits:
        """Some pattern with each syndrome; any codeword may be added to it."""
        return parities(csr_array(syndromes.view(np.uint8)), self._frames)

    def odd_sums(self, values: Bits | Integers | Floats) -> Floats:
        """For each u, the sum of the values on those code qubits whose label has odd overlap."""
        sums = np.zeros((len(values), self.size))
        used = np.flatnonzero(values.any(axis=1))
        by_label = sums[used]
        np.add.at(by_label.T, self.labels[self.code], values[used].T)
        signed = walsh_hadamard(by_label)
        sums[used] = (signed[:, :1] - signed) / 2
        return sums

    def lightest(self, patterns: Bits) -> Bits:
        """Each pattern plus the codeword that leaves the fewest flips on code qubits."""
        lightest = patterns.copy()
        for row in np.flatnonzero(patterns[:, self.code].any(axis=1)):
            lightest[row] ^= self.nearest_codeword(patterns[row, self.code])
        return lightest

    def nearest_codeword(self, flips: Bits) -> Bits:
        """The codeword that differs from some flips of the code qubits in the fewest places."""
        return self._nearest_codeword(flips.tobytes())

    def _find_nearest_codeword(self, pattern: bytes) -> Bits:
        return self.codeword(self._trellis.nearest(np.frombuffer(pattern, bool)))

    def is_output_flip(self, patterns: Bits) -> Bits:
        """Whether the code qubits' part is a codeword with the output's logical bit set."""
        lightest = self.lightest(patterns)
        has_bit = (lightest ^ patterns)[:, self.output]
        is_flip: Bits = has_bit & ~lightest[:, self.code].any(axis=1)
        return is_flip


@dataclass(frozen=True)
class Rotations:
    """How the code qubits are turned, and how a wrong frame is corrected."""

    half_turns: float
    is_clifford: bool
    """The correction of a quarter turn is a Pauli, which is made in software at the very end."""
    excess: Floats
    """Each qubit's over-rotation, in radians."""
    corrective_z: Floats
    """For each qubit, the chance that a rotation by twice the angle flips its readout."""

    @classmethod
    def of(cls, layout: Layout, *, stand_in: bool) -> Self:
        gate, noise = layout.factories[0].gate, noise_model(layout.target)
        half_turns = 0.5 if stand_in else gate.multiple / 2**gate.k
        is_clifford = stand_in or gate.k == 1
        places = [noise.place(qubit.site, is_check=False) for qubit in layout.qubits_with("code")]
        excess = math.copysign(1, half_turns) * np.array(list(map(noise.over_rotation_on, places)))
        # The multiple is not reduced, which a checked gate would have to be.
        double = Gate.model_construct(k=gate.k - 1, multiple=gate.multiple)
        flips = [
            0.0 if is_clifford else minority_share(noise.rotation_on(double, at).errors, noise)
            for at in places
        ]
        return cls(half_turns, is_clifford, excess, np.array(flips))

    def senses(self, wrong_frame: Integers, corrections: Integers) -> Integers:
        """How many times each qubit gets its excess, and in which direction."""
        return 2 * wrong_frame - 1 - corrections * (not self.is_clifford)


class DenseState:
    """Works out every term of the state, for many shots at once."""

    def __init__(self, code: ParityCode, faults: Faults, rotations: Rotations) -> None:
        self._code, self._rotations = code, rotations
        self._all_z = ZNoise(faults, code.size)
        self._code_z = ZNoise(faults, code.size, on_output=False)
        self.kinds_in = self._all_z.kinds_in

    def outcomes(
        self, wrong_frame: Integers, corrections: Integers, mends_sign: Bits, happened: Rows
    ) -> Floats:
        """Four rows: the chance to pass, to be wrong, to be wrong through the distillation block,
        and whether the frame has harmed the state.

        A corrective rotation counts −1 if it went the wrong way.
        """
        code, rotations, overturns = self._code, self._rotations, wrong_frame - corrections
        spectra = overturn_spectra(code, overturns, rotations.half_turns)
        frame_harms = (spectra != 1).any(axis=1)
        if rotations.excess.any():
            excess = rotations.excess * rotations.senses(wrong_frame, corrections)
            spectra = overturn_spectra(code, overturns, rotations.half_turns, excess)
        if corrections.any():
            spectra *= dephasing_spectra(code, corrections != 0, rotations.corrective_z)
        passed, wrong = self._all_z.outcomes(happened, with_sign_flipped(spectra, mends_sign))
        not_output = np.minimum(wrong, self._code_z.outcomes(happened, spectra)[1])
        return np.array([passed, wrong, not_output, frame_harms])


def overturn_spectra(
    code: ParityCode, overturns: Integers, half_turns: float, excess: Floats | None = None
) -> Floats:
    """The spectrum for each row of t_j, when θ is the given number of half-turns.

    `excess` holds a further angle for each code qubit, in radians.
    """
    spectra = np.ones((len(overturns), code.size))
    # This is exact in binary, so that a phase which is a whole number of turns vanishes.
    turns = code.odd_sums(overturns) * half_turns % 1
    if excess is not None:
        turns += code.odd_sums(excess) / (2 * np.pi)
    harmed = turns.any(axis=1)
    amplitudes = walsh_hadamard(np.exp(2j * np.pi * turns[harmed])) / code.size
    spectra[harmed] = walsh_hadamard(np.abs(amplitudes) ** 2)
    return spectra


def dephasing_spectra(code: ParityCode, qubits: Bits, z_errors: Floats) -> Floats:
    """The spectrum of independent Z errors on each row's code qubits, given each qubit's rate."""
    spectra = np.ones((len(qubits), code.size))
    for z_error in np.unique(z_errors[qubits.any(axis=0)]):
        spectra *= (1 - 2 * z_error) ** code.odd_sums(qubits & (z_errors == z_error))
    return spectra


class ZNoise:
    """All Z errors of the circuit, given which faults have happened."""

    def __init__(self, faults: Faults, size: int, *, on_output: bool = True) -> None:
        """Unless `on_output` is set, errors that only flip the output's sign are left out."""
        self._size, self._on_output = size, on_output
        logarithm = np.zeros(size)
        for mask, probability in faults.pure_z.items():
            logarithm += np.log1p(min(probability, MOST_Z_ERROR) * (self._signs(mask) - 1))
        # The faults of one place have the same Z errors in every round, and share a row.
        kinds: dict[tuple[tuple[int, float], ...], int] = {(): 0}
        self._kind = np.array(
            [
                kinds.setdefault(tuple(each.items()) if any(each) else (), len(kinds))
                for each in faults.z_parts
            ],
            dtype=np.int64,
        )
        self._if_happened = np.ones((len(kinds), size))
        absent = np.zeros((len(kinds), size))
        for mechanisms, kind in list(kinds.items())[1:]:
            pairs, odd = self._split(dict(mechanisms))
            absent[kind] = np.log1p(pairs) - np.log1p(pairs[0])
            self._if_happened[kind] = odd / odd[0] / np.exp(absent[kind])
        # The order of this sum decides ties between chains, and with them what a seed draws.
        for kind in self._kind[self._kind > 0]:
            logarithm += absent[kind]
        # This is kept as the difference from 1, or errors below 1e-16 would be lost.
        self._background = np.expm1(logarithm)

    def _signs(self, mask: int) -> Floats:
        """The spectrum of a certain Z error."""
        counted = mask if self._on_output or mask != OUTPUT_MASK else 0
        signs: Floats = 1.0 - 2 * odd_overlaps(np.array([counted]), self._size)[0]
        return signs

    def _split(self, mechanisms: ZErrors) -> tuple[Floats, Floats]:
        """The spectra for an even number of the mechanisms, not counting none, and an odd number.

        Both are relative to the chance that none happens.
        """
        even = odd = np.zeros(self._size)
        for mask, probability in mechanisms.items():
            probability = min(probability, MOST_Z_ERROR)
            odds = self._signs(mask) * probability / (1 - probability)
            even, odd = even + odd * odds, odd + (1 + even) * odds
        return even, odd

    def kinds_in(self, happened: Rows) -> list[bytes]:
        """For each shot, a key that is the same wherever the Z errors are distributed alike."""
        return [kinds.tobytes() for kinds in self._kinds_by_shot(happened)]

    def _kinds_by_shot(self, happened: Rows) -> list[Integers]:
        return [kinds[kinds > 0] for kinds in map(self._kind.take, row_lists(happened))]

    def outcomes(self, happened: Rows, spectra: Floats) -> tuple[Floats, Floats]:
        """For each shot, the chances that it passes, and that it passes and is wrong."""
        spectra = spectra.copy()
        for spectrum, kinds in zip(spectra, self._kinds_by_shot(happened), strict=True):
            if len(kinds):
                spectrum *= self._if_happened[kinds].prod(axis=0)
        change = spectra * self._background
        passed = (spectra + change)[:, 0::2].mean(axis=1)
        wrong = _output_component(spectra) + _output_component(change)
        return np.maximum(passed, 0), np.maximum(wrong, 0)


def with_sign_flipped(spectra: Floats, shots: Bits) -> Floats:
    """The spectra after a logical Z on the output, in the chosen shots."""
    spectra = spectra.copy()
    spectra[shots, 1::2] *= -1
    return spectra


def _output_component(spectra: Floats) -> Floats:
    component: Floats = (spectra[:, 0::2] - spectra[:, 1::2]).mean(axis=1) / 2
    return component
