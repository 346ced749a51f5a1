"""What Z errors and wrong frames do to a distillation code, to all orders.

Z errors matter only by the sum of the labels that they strike. The sum 0 leaves a good state, the
output's label a bad one, and the volume stabilizers reject all the rest. The simulator multiplies
Walsh–Hadamard spectra, which cancel to about 1e-16. Here the distribution of the sum is convolved
directly, so that every term is positive and an error of 1e-30 keeps its digits.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from layoutc.code import OUTPUT_MASK, mask_label, output_sense, walsh_hadamard

Floats = NDArray[np.float64]

MOST_CODE_QUBITS = 63
"""A frame is one machine word, with a bit for each code qubit and a last one for the output."""


class Frames:
    """Wrong frames, as masks over the code qubits and the output. A codeword changes nothing."""

    def __init__(self, code_labels: Sequence[int], angle: float) -> None:
        self.code_labels = code_labels
        self.output = 1 << len(code_labels)
        """The frame in which only the output is flipped."""
        self._labels = [*code_labels, OUTPUT_MASK]
        # A wrong frame turns the output with the code qubits or against them, as its code has it.
        self._angles = [angle] * len(code_labels) + [-output_sense(code_labels) * angle]
        self._codewords = np.zeros(1, np.uint64)
        self._basis: list[int] = []
        for bit in range(max(code_labels).bit_length()):
            word = sum(1 << at for at, label in enumerate(self._labels) if label >> bit & 1)
            self._codewords = np.append(self._codewords, self._codewords ^ np.uint64(word))
            self._basis.append(self.reduced(word))
        self._on_code = self._codewords & np.uint64(self.output - 1)
        self.lightest, self.z_errors = cache(self._lightest), cache(self._z_errors)
        self.on_code = cache(lambda frame: self.reduced(self.lightest(frame) & ~self.output))
        """The part of a frame that lies on the code qubits, in reduced form."""

    def reduced(self, frame: int) -> int:
        """The one form that equivalent frames share. A sum of such forms is one too."""
        for word in self._basis:
            frame = min(frame, frame ^ word)
        return frame

    def _lightest(self, frame: int) -> int:
        """The equivalent frame that flips the fewest code qubits."""
        flips = np.bitwise_count(self._on_code ^ np.uint64(frame & ~self.output))
        return frame ^ int(self._codewords[flips.argmin()])

    def _z_errors(self, frame: int) -> dict[int, float]:
        """The distribution of the sum of labels, if each qubit of a frame turns the wrong way."""
        sums, amplitudes = np.zeros(1, np.int64), np.ones(1, complex)
        for at in mask_label(self.lightest(frame)):
            stay, strike = math.cos(self._angles[at]), 1j * math.sin(self._angles[at])
            # The sums so far are a linear space, in an order in which their places add as they do.
            if place := int((sums == self._labels[at]).argmax()):
                amplitudes = stay * amplitudes + strike * amplitudes[np.arange(len(sums)) ^ place]
            else:
                sums = np.append(sums, sums ^ self._labels[at])
                amplitudes = np.append(stay * amplitudes, strike * amplitudes)
        return dict(zip(sums.tolist(), (np.abs(amplitudes) ** 2).tolist(), strict=True))

    def over_rotated(self, excess: float) -> "LabelSums":
        """The distribution that a coherent excess on every code qubit's rotation leaves."""
        if not excess:
            return LabelSums(np.eye(1, len(self._codewords))[0])
        phases = np.exp(1j * excess * np.bitwise_count(self._on_code).astype(float))
        return LabelSums(np.abs(walsh_hadamard(phases) / len(phases)) ** 2)


class LabelSums:
    """The probability of each sum of labels."""

    def __init__(self, chances: Floats) -> None:
        self.chances = chances

    @property
    def acceptance(self) -> float:
        return float(self.chances[0] + self.chances[OUTPUT_MASK])

    @property
    def error(self) -> float:
        return self.harm({0: 1.0})

    def harm(self, z_errors: Mapping[int, float]) -> float:
        """The error that a rare event leaves, if it adds labels with the given probabilities."""
        wrong = sum(p * self.chances.item(label ^ OUTPUT_MASK) for label, p in z_errors.items())
        return wrong / self.acceptance if wrong else 0.0

    def struck_by(self, z_errors: Mapping[int, float]) -> "LabelSums":
        """The distribution after further Z errors, which are independent."""
        chances, sums = self.chances, np.arange(len(self.chances))
        for label, p in z_errors.items():
            if label and p:
                p = min(p, 0.5)
                chances = (1 - p) * chances + p * chances[sums ^ label]
        return LabelSums(chances)


def likeliest_sets(z_errors: Mapping[int, float], size: int) -> Floats:
    """For each sum of labels, the probability of the likeliest set of Z errors that gives it."""
    best, sums = np.eye(1, size)[0], np.arange(size)
    for label, p in z_errors.items():
        best = np.maximum(best, p * best[sums ^ label])
    likeliest: Floats = best
    return likeliest
