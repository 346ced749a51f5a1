"""A factory's code and output qubits as parities of its m + 1 logical bits."""

import numpy as np
from scipy.sparse import csr_array

from layoutc.circuits.frame import frame_program
from layoutc.code import label_mask, mask_label
from layoutc.ir import Layout
from layoutc.simulation.arrays import (
    Bits,
    Floats,
    Integers,
    odd_overlaps,
    parities,
    sparse_rows,
    walsh_hadamard,
)


class ParityCode:
    """Arithmetic on X patterns: one row to a shot, the code qubits and then the output's."""

    def __init__(self, layout: Layout) -> None:
        (factory,) = layout.factories
        code = [qubit.index for qubit in layout.qubits_with("code")]
        qubits = [*code, *factory.output]
        self.size = 2 << factory.gate.m
        self.code, self.corner = slice(len(code)), len(code)
        self.labels = np.array([label_mask(layout.qubits[qubit].label) for qubit in qubits])
        self.codewords = odd_overlaps(self.labels, self.size).T
        """Row u is the X pattern of the logical bits u."""
        checks = layout.round_checks
        behind = frame_program(check.support for check in checks).checks_behind()
        rows = [mask_label(behind.get(qubit, 0)) for qubit in qubits]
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
        has_bit = (lightest ^ patterns)[:, self.corner]
        is_flip: Bits = has_bit & ~lightest[:, self.code].any(axis=1)
        return is_flip
