"""The exact fate of a shot, by Walsh–Hadamard transforms over the 2^(m+1) terms of its state.

A code qubit j that is turned 2θ·t_j too far gives the term u the phase exp(2iθ Σ t_j ℓ_j·u).
The squared transform of that phase is a distribution over sums of labels, just as Z errors
have one. Sum 0 is a good state, the output's label is a bad one, and the volume stabilizers
reject the rest. Independent distributions convolve, so their spectra multiply.
"""

import numpy as np

from layoutc.simulation.arrays import (
    Bits,
    Floats,
    Integers,
    Rows,
    any_in_row,
    odd_overlaps,
    walsh_hadamard,
)
from layoutc.simulation.faults import Faults, ZErrors
from layoutc.simulation.parity_code import ParityCode

_OUTPUT_LABEL = 1
_MOST_Z_ERROR = 0.5 - 1e-12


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
