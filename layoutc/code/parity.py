"""Arithmetic over GF(2): parity labels, ranks, Pauli frames and the Walsh–Hadamard transform."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Label = tuple[int, ...]
"""The logical qubits whose parity a physical qubit holds, in ascending order."""

Number = TypeVar("Number", bound=np.number[Any])


def label_mask(label: Iterable[int]) -> int:
    """A label as a bit mask, so that labels add by exclusive or.

    >>> label_mask((0, 1, 3))
    11
    """
    return sum(1 << index for index in label)


def mask_label(mask: int) -> Label:
    """The inverse of `label_mask`.

    >>> mask_label(11)
    (0, 1, 3)
    """
    return tuple(index for index in range(mask.bit_length()) if mask >> index & 1)


def rank(rows: Iterable[int]) -> int:
    """The rank over GF(2) of rows given as bit masks.

    >>> rank([0b011, 0b110, 0b101])
    2
    """
    pivots: dict[int, int] = {}
    for row in rows:
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row:
            pivots[row.bit_length()] = row
    return len(pivots)


def is_k_parity(labels: Iterable[Label], k: int) -> bool:
    """Whether every set of 1 to k logical indices lies in an even number of the labels.

    This is k-orthogonality of the logical X operators (arXiv:2604.15436, Appendix D);
    a code needs (k + 1)-parity to have a transversal Z_k.

    >>> labels = [(0,), (1,), (2,), (0, 1, 2)]
    >>> is_k_parity(labels, 1), is_k_parity(labels, 2)
    (True, False)
    """
    masks = np.array([label_mask(label) for label in labels], dtype=np.int64)
    indices = int(masks.max(initial=0)).bit_length()
    containing = np.bincount(masks, minlength=1 << indices)
    for index in range(indices):
        halves = containing.reshape(-1, 2, 1 << index)
        halves[:, 0] += halves[:, 1]
    sizes = np.bitwise_count(np.arange(1 << indices))
    return not (containing[(sizes >= 1) & (sizes <= k)] % 2).any()


def walsh_hadamard(values: NDArray[Number]) -> NDArray[Number]:
    """The transform along the last axis, not normalised.

    Entry u of the result is the sum of all values, each with a minus sign if its index has an odd
    overlap with u.

    >>> walsh_hadamard(np.array([0, 1, 0, 0])).tolist()
    [1, -1, 1, -1]
    """
    for _ in range(values.shape[-1].bit_length() - 1):
        even, odd = values[..., 0::2], values[..., 1::2]
        values = np.concatenate([even + odd, even - odd], axis=-1)
    return values


def fewest_that_flip_the_output(masks: Collection[int]) -> int | None:
    """The fewest of some labels that add up to the output's, or None if no sum does.

    The sums of w labels are a w-fold convolution, whose transform is the w-th power.

    >>> fewest_that_flip_the_output([0b010, 0b100, 0b111]), fewest_that_flip_the_output([0b11])
    (3, None)
    """
    bits = max([1, *masks]).bit_length()
    signs = walsh_hadamard(np.bincount([*masks], minlength=1 << bits).astype(np.int32))
    values, where = np.unique(signs, return_inverse=True)
    surplus = np.bincount(where[0::2], minlength=len(values))
    surplus -= np.bincount(where[1::2], minlength=len(values))
    terms = list(zip(values.tolist(), surplus.tolist(), strict=True))
    return next((w for w in range(1, bits + 1) if sum(n * value**w for value, n in terms)), None)


@dataclass(frozen=True)
class FrameProgram:
    """Turns a syndrome, held in one register per check, into flips that cancel it.

    Written out, a qubit's flip depends on a good share of all checks. The program stays
    about as short as the list of couplers.

    >>> program = frame_program([(0, 1), (1, 2)])
    >>> program.checks_behind()
    {0: 3, 1: 2}
    """

    steps: tuple[tuple[int, int], ...]
    """Pairs of registers: add the first to the second."""
    flipped_qubit: Mapping[int, int]
    """The qubit that each register flips in the end. Other qubits are left alone."""

    def checks_behind(self) -> dict[int, int]:
        """For each flipped qubit, the bit mask of the checks whose parity flips it."""
        registers = defaultdict(int, {check: 1 << check for check in self.flipped_qubit})
        for source, destination in self.steps:
            registers[destination] ^= registers[source]
        return {qubit: registers[check] for check, qubit in self.flipped_qubit.items()}

    def pull_back(self, masks: Mapping[int, int]) -> Mapping[int, int]:
        """For each check, the sum of the masks of the qubits that its outcome flips."""
        registers = defaultdict(int)
        for check, qubit in self.flipped_qubit.items():
            registers[check] = masks.get(qubit, 0)
        for source, destination in reversed(self.steps):
            registers[source] ^= registers[destination]
        return registers


def completion(
    operator: Collection[int], checks: Sequence[Collection[int]], free: Iterable[int]
) -> list[int]:
    """The free qubits that an operator must also act on, to commute with the checks.

    >>> completion([0], [(0, 1), (1, 2), (3, 4)], free=[1, 2, 3, 4])
    [1, 2]
    """
    support, allowed = set(operator), dict.fromkeys(free)
    crossed = sum(len(support.intersection(each)) % 2 << at for at, each in enumerate(checks))
    behind = frame_program(map(set(allowed).intersection, checks)).checks_behind()
    return [qubit for qubit in allowed if (behind.get(qubit, 0) & crossed).bit_count() % 2]


def frame_program(supports: Iterable[Iterable[int]]) -> FrameProgram:
    """Sparse Gaussian elimination, always on the qubit that is in the fewest checks."""
    rows = [set(support) for support in supports]
    checks_on = defaultdict(set)
    for check, row in enumerate(rows):
        for qubit in row:
            checks_on[qubit].add(check)
    queue = sorted((len(checks), qubit) for qubit, checks in checks_on.items())
    steps, register_of = [], {}
    while queue:
        degree, pivot = heapq.heappop(queue)
        if not degree or degree != len(checks_on[pivot]):
            continue
        chosen = register_of[pivot] = min(checks_on[pivot], key=lambda at: (len(rows[at]), at))
        touched = set(checks_on[pivot])
        for other in sorted(touched - {chosen}):
            rows[other] ^= rows[chosen]
            steps.append((chosen, other))
        for qubit in rows[chosen]:
            checks_on[qubit] ^= touched
            heapq.heappush(queue, (len(checks_on[qubit]), qubit))
    for pivot, check in reversed(register_of.items()):
        solved = sorted(qubit for qubit in rows[check] if qubit != pivot and qubit in register_of)
        steps += ((register_of[qubit], check) for qubit in solved)
    return FrameProgram(tuple(steps), {check: qubit for qubit, check in register_of.items()})
