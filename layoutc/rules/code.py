"""Whether each factory of one mode really is RM(1, m) with a transversal Z_k."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import xor

import numpy as np

from layoutc.code import label_mask, rank
from layoutc.ir import Check, Finding, Layout, Qubit, Role

_DATA_ROLES: tuple[Role, ...] = ("code", "output", "arch", "data")


def checks_are_measurable(layout: Layout) -> Iterator[Finding]:
    """Each check has a check qubit to itself, and reads data qubits of its own factory."""
    uses = Counter(check.qubit for check in layout.checks)
    for check in layout.checks:
        qubit = layout.qubits[check.qubit]
        owners = (check.factory, None) if check.kind == "joint" else (check.factory,)
        foreign = [
            other.index
            for other in (layout.qubits[index] for index in check.support)
            if other.role not in _DATA_ROLES or other.factory not in owners
        ]
        if qubit.role != "check":
            problem = f"q{qubit.index} measures a check, but its role is {qubit.role}"
        elif uses[qubit.index] > 1:
            problem = f"q{qubit.index} measures {uses.pop(qubit.index)} checks in one round"
        elif foreign:
            problem = f"q{qubit.index} reads q{foreign[0]}, which is no data qubit of its factory"
        else:
            continue
        yield Finding(
            rule="checks", message=problem, qubits=(qubit.index, *foreign), location=qubit.site
        )


def roles_match_their_owners(layout: Layout) -> Iterator[Finding]:
    """Code, output and arch qubits belong to a factory, and those of the data qubit to none."""
    for qubit in layout.qubits_with(*_DATA_ROLES):
        if (qubit.factory is None) != (qubit.role == "data"):
            needs = "no factory" if qubit.role == "data" else "a factory"
            yield Finding(
                rule="checks",
                message=f"q{qubit.index} has the role {qubit.role}, so it must name {needs}",
                qubits=(qubit.index,),
                location=qubit.site,
            )


def code_is_reed_muller(layout: Layout) -> Iterator[Finding]:
    """The checks allow exactly the words that the labels describe, and those are RM(1, m)."""
    checks = defaultdict(list)
    for check in layout.round_checks:
        checks[check.factory].append(check)
    masks = [label_mask(qubit.label) for qubit in layout.qubits]
    for number, factory in enumerate(layout.factories):
        data = layout.qubits_with("code", "output", "arch", factory=number)
        name = f"factory {number} ({factory.gate})"
        yield from _labels_obey_checks(layout, checks[number], masks)
        yield from _checks_are_complete(name, factory.gate.m, data, checks[number])
        rotated = [qubit for qubit in data if qubit.role == "code"]
        yield from _labels_are_all_odd_words(name, factory.gate.m, rotated)


def _labels_obey_checks(layout: Layout, checks: list[Check], masks: list[int]) -> Iterator[Finding]:
    for check in checks:
        if reduce(xor, (masks[index] for index in check.support)):
            yield Finding(
                rule="code",
                message=f"the parity labels around the check of q{check.qubit} do not cancel",
                qubits=(check.qubit, *check.support),
                location=layout.qubits[check.qubit].site,
            )


def _checks_are_complete(
    name: str, m: int, data: tuple[Qubit, ...], checks: list[Check]
) -> Iterator[Finding]:
    bit = {qubit.index: position for position, qubit in enumerate(data)}
    rows = (sum(1 << bit[index] for index in check.support if index in bit) for check in checks)
    logical = len(data) - rank(rows)
    if logical != m + 1:
        yield Finding(
            rule="code",
            message=f"the checks of {name} leave {logical} logical qubits; RM(1,{m}) has {m + 1}",
            value=logical,
            limit=m + 1,
        )


def _labels_are_all_odd_words(name: str, m: int, rotated: list[Qubit]) -> Iterator[Finding]:
    wanted = {mask for mask in range(2, 2 ** (m + 1)) if mask.bit_count() % 2}
    found = [label_mask(qubit.label) for qubit in rotated]
    if len(found) != len(wanted) or set(found) != wanted:
        yield Finding(
            rule="code",
            message=f"{name} needs {len(wanted)} code qubits, one for each label of odd length "
            f"but the output's; it has {len(found)}, with {len(wanted & set(found))} such labels",
            value=len(wanted & set(found)),
            limit=len(wanted),
        )


def rotation_is_transversal(layout: Layout) -> Iterator[Finding]:
    """With the output's corner, every word must weigh a multiple of 2^(k+1).

    Rotating the code qubits by −θ then leaves the phase θ exactly where the output is 1.
    """
    for number, factory in enumerate(layout.factories):
        qubits = (*layout.qubits_with("code", factory=number), layout.qubits[factory.output[0]])
        masks = [label_mask(qubit.label) for qubit in qubits]
        weights = _word_weights(masks)
        period = 2 ** (factory.gate.k + 1)
        if len(wrong := weights[weights % period != 0]):
            yield Finding(
                rule="transversal",
                message=f"{factory.gate} is not transversal in factory {number}: a codeword "
                f"weighs {wrong[0]}, which is no multiple of {period}",
                value=int(wrong[0]),
                limit=period,
            )


def _word_weights(masks: list[int]) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
    """The weight of every codeword, by a Walsh–Hadamard transform of the labels."""
    bits = max(masks).bit_length()
    signed = np.bincount(masks, minlength=1 << bits).astype(np.int64)
    for bit in range(bits):
        low, high = signed.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        low[:], high[:] = low + high, low - high
    return (len(masks) - signed) // 2


def outputs_are_repetition_codes(layout: Layout) -> Iterator[Finding]:
    """Each output, and the data qubit, is a chain with a check between neighbours."""
    linked = {frozenset(check.support) for check in layout.round_checks if len(check.support) == 2}
    chains = {"the data qubit": tuple(qubit.index for qubit in layout.qubits_with("data"))}
    for number, factory in enumerate(layout.factories):
        chains[f"the output of factory {number}"] = factory.output
        outputs = layout.qubits_with("output", factory=number)
        stray = {qubit.index for qubit in outputs if qubit.label == (0,)} ^ set(factory.output)
        if stray or len(outputs) != len(factory.output):
            yield Finding(
                rule="output",
                message=f"the output of factory {number} must list exactly its qubits of role "
                "output, each with the label 0",
                qubits=tuple(sorted(stray)),
            )
    for name, chain in chains.items():
        for pair in pairwise(chain):
            if frozenset(pair) not in linked:
                yield Finding(
                    rule="output",
                    message=f"no check joins q{pair[0]} and q{pair[1]} in {name}",
                    qubits=pair,
                    location=layout.qubits[pair[0]].site,
                )


def arches_are_whole(layout: Layout) -> Iterator[Finding]:
    """An arch of width w has w arch qubits and w + 1 checks, whose product leaves them out."""
    supports = {check.qubit: check.support for check in layout.checks}
    for arch in layout.arches:
        touches = Counter(index for qubit in arch.checks for index in supports.get(qubit, ()))
        own = [index for index in arch.qubits if layout.qubits[index].role == "arch"]
        measured = [qubit for qubit in arch.checks if qubit in supports]
        counts = len(own), len(measured)
        if counts != (arch.width, arch.width + 1) or any(touches[index] != 2 for index in own):
            yield Finding(
                rule="arch",
                message=f"the arch S({arch.width},{arch.shift}) on the {arch.boundary} needs "
                f"{arch.width} arch qubits, each in two of {arch.width + 1} checks; "
                f"it has {counts[0]} qubits and {counts[1]} checks",
                qubits=arch.qubits + arch.checks,
                location=layout.qubits[own[0]].site if own else None,
            )
