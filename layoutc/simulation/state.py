"""The exact quantum state of a factory, by Walsh–Hadamard transforms.

The state has one term for each value u of the logical bits, so 2^(m+1) terms for RM(1, m). If code
qubit j, with the label ℓ_j, is turned too far by 2θ·t_j, term u gains exp(2iθ Σ t_j ℓ_j·u).
The squared transform of that phase is a probability distribution over sums of labels, just as
random Z errors have one. The sum 0 is a good state, the output's label is a bad one, and the volume
stabilizers reject all the rest. Independent distributions convolve, so their spectra multiply.
"""

from functools import reduce
from operator import xor

import numpy as np
from scipy.sparse import csr_array

from layoutc.code import frame_program, label_mask, mask_label, walsh_hadamard
from layoutc.ir import Layout
from layoutc.simulation.bit_rows import (
    Bits,
    Floats,
    Integers,
    Rows,
    any_in_row,
    odd_overlaps,
    parities,
    sparse_rows,
)
from layoutc.simulation.faults import Faults, ZErrors

_OUTPUT_LABEL = 1
_MOST_Z_ERROR = 0.5 - 1e-12


class ParityCode:
    """Arithmetic on patterns of X errors.

    A pattern has a column for each code qubit, and a last one for the output's logical qubit.
    """

    def __init__(self, layout: Layout) -> None:
        code = layout.qubits_with("code")
        self.size = 1 << layout.label_bits()
        self.code, self.output = slice(len(code)), len(code)
        self.labels = np.array([*(label_mask(qubit.label) for qubit in code), _OUTPUT_LABEL])
        self.codewords = odd_overlaps(self.labels, self.size).T
        """Row u is the pattern of the logical bits u."""
        checks = [check for check in layout.round_checks if check.basis == "Z"]
        behind = frame_program(check.support for check in checks).checks_behind()
        columns = [*([qubit.index] for qubit in code), layout.block("output").logical_z]
        rows = [mask_label(reduce(xor, (behind.get(at, 0) for at in each))) for each in columns]
        self._frames = sparse_rows(rows, len(checks)).T.tocsr()

    def with_syndrome(self, syndromes: Bits) -> Bits:
        """Some pattern with each syndrome; any codeword may be added to it."""
        return parities(csr_array(syndromes.view(np.uint8)), self._frames)

    def odd_sums(self, values: Bits | Integers) -> Floats:
        """For each u, the sum of the values on those code qubits whose label has odd overlap."""
        by_label = np.zeros((len(values), self.size))
        by_label[:, self.labels[self.code]] = values
        signed = walsh_hadamard(by_label)
        return (signed[:, :1] - signed) / 2

    def lightest(self, patterns: Bits) -> Bits:
        """Each pattern plus the codeword that leaves the fewest flips on code qubits."""
        growth = self.odd_sums(1 - 2 * patterns[:, self.code].astype(np.int64))
        lightest: Bits = patterns ^ self.codewords[growth.argmin(axis=1)]
        return lightest

    def is_output_flip(self, patterns: Bits) -> Bits:
        """Whether the code qubits' part is a codeword with the output's logical bit set."""
        lightest = self.lightest(patterns)
        has_bit = (lightest ^ patterns)[:, self.output]
        is_flip: Bits = has_bit & ~lightest[:, self.code].any(axis=1)
        return is_flip


def overturn_spectra(code: ParityCode, overturns: Integers, half_turns: float) -> Floats:
    """The spectrum for each row of t_j, when θ is the given number of half-turns."""
    spectra = np.ones((len(overturns), code.size))
    # Exact in binary, so that a phase which is a whole number of turns vanishes.
    turns = code.odd_sums(overturns) * half_turns % 1
    harmed = turns.any(axis=1)
    amplitudes = walsh_hadamard(np.exp(2j * np.pi * turns[harmed])) / code.size
    spectra[harmed] = walsh_hadamard(np.abs(amplitudes) ** 2)
    return spectra


def dephasing_spectra(code: ParityCode, qubits: Bits, z_error: float) -> Floats:
    """The spectrum of independent Z errors on each row's code qubits."""
    spectra: Floats = (1 - 2 * z_error) ** code.odd_sums(qubits)
    return spectra


class ZNoise:
    """All Z errors of the circuit, given which faults have happened."""

    def __init__(self, faults: Faults, size: int, *, on_output: bool = True) -> None:
        """Without `on_output`, leave out the errors that only flip the output's sign."""
        self._signs = 1.0 - 2 * odd_overlaps(np.arange(size), size)
        if not on_output:
            self._signs[_OUTPUT_LABEL] = 1
        logarithm = np.zeros(size)
        for mask, probability in faults.pure_z.items():
            logarithm += np.log1p(min(probability, _MOST_Z_ERROR) * (self._signs[mask] - 1))
        self._if_happened = np.ones((len(faults), size))
        for fault, mechanisms in enumerate(faults.z_parts):
            if any(mechanisms):
                pairs, odd = self._split(mechanisms)
                absent = np.log1p(pairs) - np.log1p(pairs[0])
                logarithm += absent
                self._if_happened[fault] = odd / odd[0] / np.exp(absent)
        # Kept as the difference from 1, or errors below 1e-16 would be lost.
        self._background = np.expm1(logarithm)

    def _split(self, mechanisms: ZErrors) -> tuple[Floats, Floats]:
        """Spectra, in odds, of an even number of the mechanisms but none, and of an odd number."""
        even = odd = np.zeros(len(self._signs))
        for mask, probability in mechanisms.items():
            probability = min(probability, _MOST_Z_ERROR)
            odds = self._signs[mask] * probability / (1 - probability)
            even, odd = even + odd * odds, odd + (1 + even) * odds
        return even, odd

    def outcomes(self, happened: Rows, spectra: Floats) -> tuple[Floats, Floats]:
        """For each shot, the chances that it passes, and that it passes and is wrong."""
        spectra = spectra.copy()
        struck = any_in_row(happened)
        factors = self._if_happened[happened.indices]
        spectra[struck] *= np.multiply.reduceat(factors, happened.indptr[:-1][struck])
        change = spectra * self._background
        passed = (spectra + change)[:, 0::2].mean(axis=1)
        wrong = _output_component(spectra) + _output_component(change)
        return np.maximum(passed, 0), np.maximum(wrong, 0)


def _output_component(spectra: Floats) -> Floats:
    component: Floats = (spectra[:, 0::2] - spectra[:, 1::2]).mean(axis=1) / 2
    return component
