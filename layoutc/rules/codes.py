"""Whether the blocks of one mode are the codes that they claim to be.

Nothing here knows a particular code. Each property is proved from the layout's own checks and
labels, so it holds for a layout that was edited by hand as it does for a compiled one.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import reduce
from operator import xor

import numpy as np

from layoutc.base.limits import MAX_OUTPUT_DISTANCE
from layoutc.blocks import DISTILLATION_CODES, OUTPUT_CODES, body_of
from layoutc.code import completion, fewest_that_flip_the_output, label_mask, rank, walsh_hadamard
from layoutc.errors import InputError
from layoutc.ir import ROLES_IN_BLOCK, Basis, Block, Check, Finding, Layout, Purpose
from layoutc.specification.options import FactoryOptions

_MOST_LABEL_BITS_LISTED = 24
"""Transversality is proved by listing all codewords, of which there are 2 to this power."""


def blocks_list_their_qubits(layout: Layout) -> Iterator[Finding]:
    """Every data qubit lies in one block of a known code. The other rules here rely on that."""
    wanted: list[tuple[Purpose, int | None]] = [
        (purpose, number)
        for number in range(len(layout.factories))
        for purpose in ("distillation", "output")
    ]
    if layout.qubits_with("data"):
        wanted.append(("algorithm", None))
    found = Counter((block.purpose, block.factory) for block in layout.blocks)
    for purpose, factory in dict.fromkeys([*wanted, *found]):
        needed = int((purpose, factory) in wanted)
        if found[purpose, factory] != needed:
            whose = "the chip" if factory is None else f"factory {factory}"
            message = f"{whose} has {found[purpose, factory]} {purpose} blocks, and needs {needed}"
            yield Finding(rule="block", message=message)
    for block in layout.blocks:
        roles = ROLES_IN_BLOCK[block.purpose]
        members = {qubit.index for qubit in layout.qubits_with(*roles, factory=block.factory)}
        widths = (
            {code.name: code.minority_distance for code in DISTILLATION_CODES}
            if block.purpose == "distillation"
            else {code.name: code.width for code in OUTPUT_CODES}
        )
        if stray := members ^ set(block.qubits):
            problem = f"must list exactly its qubits of role {' or '.join(roles)}"
        elif stray := {*block.logical_x, *block.logical_z} - members:
            problem = "has a logical operator on a qubit outside it"
        elif block.code not in widths:
            problem = f"has the code {block.code!r}, which is none of {', '.join(widths)}"
        elif block.minority_distance != widths[block.code]:
            problem = f"is a {block.code} code, whose minority distance is {widths[block.code]}"
        elif block.purpose == "distillation" and (cause := _no_such_code(layout, block)):
            problem = f"cannot be built: {cause}"
        elif block.purpose == "output" and block.dominant_distance > MAX_OUTPUT_DISTANCE:
            problem = f"is longer than the limit of {MAX_OUTPUT_DISTANCE:,}"
        else:
            continue
        yield Finding(
            rule="block", message=f"{_name(block)} {problem}", qubits=tuple(sorted(stray))
        )


def _no_such_code(layout: Layout, block: Block) -> str | None:
    """Why the block's code does not exist for its gate and connectivity, if it does not."""
    options = FactoryOptions(
        connectivity=layout.connectivity, code_distance=block.minority_distance
    )
    try:
        body_of(layout.factories[block.factory or 0].gate, options)
    except InputError as error:
        return str(error).partition(". ")[0]
    return None


def labels_describe_the_checks(layout: Layout) -> Iterator[Finding]:
    """The checks of a factory allow exactly the words that its labels describe."""
    masks = [label_mask(qubit.label) for qubit in layout.qubits]
    checks = defaultdict(list)
    for check in layout.round_checks:
        checks[check.factory].append(check)
        if check.basis == "Z" and reduce(xor, (masks[index] for index in check.support)):
            yield Finding(
                rule="code",
                message=f"the parity labels around the check of q{check.qubit} do not cancel",
                qubits=(check.qubit, *check.support),
                location=layout.qubits[check.qubit].site,
            )
    for number, factory in enumerate(layout.factories):
        block, name = layout.block("distillation", number), f"factory {number} ({factory.gate})"
        bits = body_of(factory.gate, layout.options(number)).distillation.label_bits
        logical = _logical_qubits(
            block.qubits + layout.block("output", number).qubits, checks[number]
        )
        rotated = {masks[qubit.index] for qubit in layout.qubits_with("code", factory=number)}
        if logical != bits:
            message = (
                f"the checks of {name} leave {logical} logical qubits, and its code has {bits}"
            )
            yield Finding(rule="code", message=message, value=logical, limit=bits)
        elif layout.label_bits(factory=number) != bits:
            message = f"the labels of {name} must use the bits 0 to {bits - 1}"
            yield Finding(rule="code", message=message)
        elif missing := [bit for bit in range(1, bits) if 1 << bit not in rotated]:
            message = f"{name} needs a code qubit whose label is {missing[0]} alone"
            yield Finding(rule="code", message=message)
        elif set(block.logical_x) != {index for index in block.qubits if masks[index] & 1}:
            message = f"the logical X of {_name(block)} must be its qubits whose label holds 0"
            yield Finding(rule="code", message=message)
        elif reduce(xor, (masks[index] for index in block.logical_z), 0) != 1:
            message = f"the labels under the logical Z of {_name(block)} must add up to 0 alone"
            yield Finding(rule="code", message=message, qubits=block.logical_z)


def rotation_distils(layout: Layout) -> Iterator[Finding]:
    """The rotation is transversal, and the distances are those that the block states.

    On the code qubits, a codeword must weigh a multiple of 2^(k+1) if its output bit is 0. If that
    bit is 1, all must weigh one less, or all one more. Rotating the code qubits by −θ, or by +θ,
    then leaves the phase θ exactly where the output is 1.
    """
    for number, factory in enumerate(layout.factories):
        masks = [label_mask(qubit.label) for qubit in layout.qubits_with("code", factory=number)]
        bits = max([1, *masks]).bit_length()
        if bits > _MOST_LABEL_BITS_LISTED:
            message = f"the labels of factory {number} have too many bits to prove it transversal"
            yield Finding(rule="transversal", message=message)
            continue
        signs = walsh_hadamard(np.bincount(masks, minlength=1 << bits).astype(np.int64))
        weights = (len(masks) - signs) // 2
        period = 2 ** (factory.gate.k + 1)
        sense = 1 if weights[1] % period == 1 else -1
        with_output = weights - sense * (np.arange(1 << bits) % 2)
        if len(wrong := with_output[with_output % period != 0]):
            yield Finding(
                rule="transversal",
                message=f"{factory.gate} is not transversal in factory {number}: a codeword "
                f"weighs {wrong[0]}, which is no multiple of {period}",
                value=int(wrong[0]),
                limit=period,
            )
            continue
        found = int(weights[1::2].min()), fewest_that_flip_the_output(masks)
        yield from _wrong_distances(layout.block("distillation", number), *found)


def outputs_hold_one_qubit(layout: Layout) -> Iterator[Finding]:
    """Each output, and the algorithm qubit, is a code of its own with the stated operators."""
    for block in layout.blocks:
        if block.purpose == "distillation":
            continue
        checks = layout.checks_within(block)
        if problem := _problem_as_a_code(block, checks) or _problem_with_labels(
            layout, block, checks
        ):
            site = layout.qubits[block.qubits[0]].site if block.qubits else None
            yield Finding(rule="output", message=f"{_name(block)} {problem}", location=site)
        else:
            dominant = _matching_distance(block.qubits, checks, "X", block.logical_z)
            minority = _matching_distance(block.qubits, checks, "Z", block.logical_x)
            yield from _wrong_distances(block, dominant, minority)


def _problem_as_a_code(block: Block, checks: Sequence[Check]) -> str | None:
    if (logical := _logical_qubits(block.qubits, checks)) != 1:
        return f"has checks that leave {logical} logical qubits, and must hold one"
    crossed = {"Z": set(block.logical_x), "X": set(block.logical_z)}
    for check in checks:
        if len(crossed[check.basis].intersection(check.support)) % 2:
            return f"has a logical operator that does not commute with the check of q{check.qubit}"
    if len(set(block.logical_x).intersection(block.logical_z)) % 2 == 0:
        return "needs a logical X and a logical Z that share an odd number of qubits"
    if len(block.logical_x) != block.dominant_distance:
        return f"needs a logical X of {block.dominant_distance} qubits, as its dominant distance"
    return None


def _problem_with_labels(layout: Layout, block: Block, checks: Sequence[Check]) -> str | None:
    """Bit 0 must be the output's logical X, and any other bit must be read by a seam."""
    if block.factory is None:
        return None
    holding = defaultdict(set)
    for index in block.qubits:
        for bit in layout.qubits[index].label:
            holding[bit].add(index)
    if layout.factories[block.factory].output != block.logical_x:
        return "must have the factory's `output` as its logical X"
    if holding.pop(0, set()) != set(block.logical_x):
        return "must have the label 0 on exactly the qubits of its logical X"
    seams = [set(check.support) for check in checks if check.kind == "seam"]
    if unread := [bit for bit, qubits in holding.items() if qubits not in seams]:
        return f"has the label {unread[0]} on qubits that no seam reads"
    return None


def _matching_distance(
    qubits: Iterable[int], checks: Sequence[Check], error: Basis, crossed: Collection[int]
) -> int | None:
    """The fewest errors of one kind that fire no check and cross a logical operator.

    A fault halfway through a check spreads to the qubits that are still to come, and such a hook
    counts as one error. The search is for a shortest path from boundary to boundary, so it gives
    None for a code in which one error fires more than two checks.
    """
    fired_by: dict[int, set[int]] = {qubit: set() for qubit in qubits}
    faults = [[qubit] for qubit in fired_by]
    for check in checks:
        if check.basis != error:
            for qubit in fired_by.keys() & check.support:
                fired_by[qubit].add(check.qubit)
        else:
            in_time = [qubit for _, qubit in sorted(zip(check.layers, check.support, strict=False))]
            faults += (in_time[at:] for at in range(2, len(in_time) - 1))
    if any(len(fired) > 2 for fired in fired_by.values()):
        return None
    boundary, under = -1, set(crossed)
    edges = defaultdict(list)
    for fault in faults:
        fired = reduce(xor, (fired_by.get(qubit, set()) for qubit in fault))
        if len(fired) <= 2:
            one, other, *_ = (*fired, boundary, boundary)
            crosses = len(under.intersection(fault)) % 2
            edges[one].append((other, crosses))
            edges[other].append((one, crosses))
    steps, queue = {(boundary, 0): 0}, [(boundary, 0)]
    for node, parity in queue:
        for other, crosses in edges[node]:
            if (reached := (other, parity ^ crosses)) not in steps:
                steps[reached] = steps[node, parity] + 1
                queue.append(reached)
    return steps.get((boundary, 1))


def joint_checks_merge_the_blocks(layout: Layout) -> Iterator[Finding]:
    """Teleporting must measure the product of the two logical Z, and nothing else."""
    for number in range(len(layout.factories)) if layout.teleports else ():
        checks = layout.teleport_checks(number)
        blocks = layout.block("output", number), layout.block("algorithm")
        read = (qubit for check in checks for qubit in check.support)
        qubits = {*blocks[0].qubits, *blocks[1].qubits, *read}
        in_z = [check for check in checks if check.basis == "Z"]
        own = [check.support for check in in_z if check.kind != "joint"]
        # The joint checks may differ from the two logical Z only by checks of the two blocks.
        joint = (set(check.support) for check in in_z if check.kind == "joint")
        difference = reduce(xor, joint, {*blocks[0].logical_z, *blocks[1].logical_z})
        if not any(check.kind == "joint" for check in checks):
            problem = "has no joint check between"
        elif _rank([*own, difference]) > _rank(own):
            problem = "has joint checks that do not measure the parity of"
        elif _logical_qubits(qubits, checks) != 1:
            problem = "has joint checks that do not make one logical qubit of"
        elif _is_weakened_by_merging(blocks[1], qubits, checks):
            problem = "has joint checks that lower the distance against minority errors of"
        else:
            continue
        message = f"factory {number} {problem} its output and the algorithm qubit"
        site = layout.qubits[layout.factories[number].output[-1]].site
        yield Finding(rule="teleport", message=message, location=site)


def _is_weakened_by_merging(algorithm: Block, qubits: set[int], checks: Sequence[Check]) -> bool:
    """Whether the merged code is narrower than the block, as a hook across the bus can make it."""
    in_z = [check.support for check in checks if check.basis == "Z"]
    beyond = completion(algorithm.logical_x, in_z, qubits.difference(algorithm.qubits))
    width = _matching_distance(qubits, checks, "Z", [*algorithm.logical_x, *beyond])
    return width is not None and width < algorithm.minority_distance


def arches_are_whole(layout: Layout) -> Iterator[Finding]:
    """An arch of width w has w arch qubits and w + 1 checks, whose product leaves them out."""
    supports = {check.qubit: check.support for check in layout.checks if check.kind == "arch"}
    for arch in layout.arches:
        touches = Counter(index for qubit in arch.checks for index in supports.get(qubit, ()))
        own = [at for at in arch.qubits if layout.qubits[at].role == "arch"]
        measured = [qubit for qubit in arch.checks if qubit in supports]
        ends = {len(supports[at]) for at in measured if len({*own} & {*supports[at]}) == 1}
        counts = len(own), len(measured)
        if counts != (arch.width, arch.width + 1) or any(touches[index] != 2 for index in own):
            problem = (
                f"needs {arch.width} arch qubits, each in two of {arch.width + 1} checks; "
                f"it has {counts[0]} qubits and {counts[1]} checks"
            )
        elif len(arch.qubits + arch.checks) > sum(counts):
            problem = "lists a qubit that is no part of an arch"
        elif {layout.qubits[at].factory for at in own + measured} != {arch.factory}:
            problem = f"has qubits that are not of factory {arch.factory}"
        elif ends != {3 if arch.kind == "centre-blocking" else 2}:
            problem = f"is called {arch.kind}, but the checks at its ends are of the other kind"
        elif layout.connectivity == "long-range":
            problem = "stands in a layout whose connectivity is long-range"
        else:
            continue
        yield Finding(
            rule="arch",
            message=f"the arch S({arch.width},{arch.shift}) on the {arch.boundary} {problem}",
            qubits=arch.qubits + arch.checks,
            location=layout.qubits[own[0]].site if own else None,
        )
    listed = Counter(index for arch in layout.arches for index in arch.qubits + arch.checks)
    for index in (*(qubit.index for qubit in layout.qubits_with("arch")), *supports):
        if listed[index] != 1:
            yield Finding(
                rule="arch",
                message=f"q{index} is part of an arch, so one entry of `arches` must list it, "
                f"and {listed[index]} do",
                qubits=(index,),
                location=layout.qubits[index].site,
            )


def _wrong_distances(block: Block, dominant: int | None, minority: int | None) -> Iterator[Finding]:
    for kind, found, stated in (
        ("dominant", dominant, block.dominant_distance),
        ("minority", minority, block.minority_distance),
    ):
        if found not in (None, stated):
            yield Finding(
                rule="distance",
                message=f"{_name(block)} states a distance of {stated} against {kind} errors, "
                f"and its checks give {found}",
                value=found,
                limit=stated,
            )


def _logical_qubits(qubits: Collection[int], checks: Sequence[Check]) -> int:
    in_basis = ([check.support for check in checks if check.basis == basis] for basis in "XZ")
    return len(qubits) - sum(map(_rank, in_basis))


def _rank(supports: Sequence[Collection[int]]) -> int:
    qubits = sorted({qubit for support in supports for qubit in support})
    bit = {qubit: position for position, qubit in enumerate(qubits)}
    return rank(sum(1 << bit[qubit] for qubit in support) for support in supports)


def _name(block: Block) -> str:
    if block.factory is None:
        return f"the {block.purpose} block"
    return f"the {block.purpose} block of factory {block.factory}"
