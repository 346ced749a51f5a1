"""The X frame that a syndrome calls for, as a short program of exclusive ors."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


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
