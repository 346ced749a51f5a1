"""Arithmetic over GF(2): parity labels, ranks, Pauli frames and the Walsh–Hadamard transform."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import index as as_index
from operator import or_
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from layoutc.base.limits import require_within
from layoutc.errors import InputError

Label = tuple[int, ...]
"""The logical qubits whose parity a physical qubit holds, in ascending order."""

OUTPUT_MASK = 1
"""The label of the output's logical bit, as a bit mask."""

Number = TypeVar("Number", bound=np.number[Any])

_LARGEST_INDEX = 2**30
"""A mask with this bit takes 128 MB."""
_MOST_TABULATED_INDICES = 26
"""A table over all sums of this many indices takes 512 MB. Z_12 has 15."""


def plain_int(number: int, what: str) -> int:
    """A whole number from 0 up as Python's own integer, which unlike numpy's cannot overflow."""
    try:
        if (plain := as_index(number)) >= 0:
            return plain
    except TypeError:
        pass
    raise InputError(f"{what} is {number!r}. Give a whole number from 0 up.")


def label_mask(label: Iterable[int]) -> int:
    """A label as a bit mask, so that labels add by exclusive or.

    >>> label_mask((0, 1, 3))
    11
    """
    mask = 0
    for index in label:
        # A compile asks for every qubit's mask several times, so a plain index gets a quick test.
        if type(index) is not int or not 0 <= index <= _LARGEST_INDEX:
            require_within("an index of a label", index, 0, _LARGEST_INDEX)
            index = int(index)
        mask ^= 1 << index
    return mask


def mask_label(mask: int) -> Label:
    """The inverse of `label_mask`.

    >>> mask_label(11)
    (0, 1, 3)
    """
    digits = f"{plain_int(mask, 'a mask'):b}"
    return tuple([index for index, digit in enumerate(reversed(digits)) if digit == "1"])


def rank(rows: Iterable[int]) -> int:
    """The rank over GF(2) of rows given as bit masks.

    >>> rank([0b011, 0b110, 0b101])
    2
    """
    return len(_independent(plain_int(row, "a mask") for row in rows))


def _independent(rows: Iterable[int]) -> list[int]:
    """The rows that are no sum of earlier ones."""
    pivots: dict[int, int] = {}
    kept = []
    for row in rows:
        rest = row
        while rest.bit_length() in pivots:
            rest ^= pivots[rest.bit_length()]
        if rest:
            pivots[rest.bit_length()] = rest
            kept.append(row)
    return kept


def is_k_parity(labels: Iterable[Label], k: int) -> bool:
    """Whether every set of 1 to k logical indices lies in an even number of the labels.

    This is k-orthogonality of the logical X operators (arXiv:2604.15436, Appendix D);
    a code needs (k + 1)-parity to have a transversal Z_k.

    >>> labels = [(0,), (1,), (2,), (0, 1, 2)]
    >>> is_k_parity(labels, 1), is_k_parity(labels, 2)
    (True, False)
    """
    # Two equal labels cancel in every count.
    copies = Counter(tuple(label) for label in labels)
    holders: dict[int, int] = defaultdict(int)
    for position, label in enumerate(label for label in copies if copies[label] % 2):
        for index in label:
            holders[plain_int(index, "an index of a label")] ^= 1 << position
    # An overlap's parity is linear in each operator, so a basis of them decides for all.
    operators = _independent(holders.values())
    # Each is the labels that hold a set of indices, the set's size, and the next index to add.
    overlaps = [(-1, 0, 0)]
    while overlaps:
        common, size, start = overlaps.pop()
        for at in range(start, len(operators)) if size + 1 <= k else ():
            if overlap := common & operators[at]:
                if overlap.bit_count() % 2:
                    return False
                overlaps.append((overlap, size + 1, at + 1))
    return True


def output_sense(masks: Iterable[int]) -> int:
    """1 if the output turns with the code qubits that have these labels, and −1 if against them.

    It gains their angle once for each one under its logical X. Up to whole turns, that is −1 times
    in a Reed–Muller code.

    >>> output_sense(range(1, 15)), output_sense([0b01, 0b10])
    (-1, 1)
    """
    return 1 if sum(mask & OUTPUT_MASK for mask in masks) % 4 == 1 else -1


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
    masks = [plain_int(mask, "a mask") for mask in masks]
    used = mask_label(reduce(or_, masks, OUTPUT_MASK))
    if (bits := len(used)) > _MOST_TABULATED_INDICES:
        raise InputError(
            f"these labels have {bits} logical indices, and sums are counted for at most "
            f"{_MOST_TABULATED_INDICES}. Give the labels of one factory."
        )
    if used[-1] >= bits:
        masks = [label_mask(map(used.index, mask_label(mask))) for mask in masks]
    signs = walsh_hadamard(np.bincount(masks, minlength=1 << bits).astype(np.int32))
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
        registers = defaultdict(int, {check: 1 << int(check) for check in self.flipped_qubit})
        for source, destination in self.steps:
            registers[destination] ^= registers[source]
        return {qubit: registers[check] for check, qubit in self.flipped_qubit.items()}

    def pull_back(self, masks: Mapping[int, int]) -> Mapping[int, int]:
        """For each check, the sum of the masks of the qubits that its outcome flips."""
        registers = defaultdict(int)
        for check, qubit in self.flipped_qubit.items():
            registers[check] = int(masks.get(qubit, 0))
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
