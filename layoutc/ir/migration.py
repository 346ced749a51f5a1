"""Opening a layout of format 1, which has no blocks, no bases and no order of CNOTs.

Every check of format 1 is a Z check whose CNOTs go by direction, and those are the defaults of a
`Check`. That leaves the blocks, which follow from the roles because there was one code for each
purpose. This module describes the past, so it does not change when a code does.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from layoutc.ir.parts import ROLES_IN_BLOCK, Block, Factory, Purpose, Qubit

_PURPOSE_OF_ROLE = {role: purpose for purpose, roles in ROLES_IN_BLOCK.items() for role in roles}
_LABELS_OF_LOGICAL_Z = ((1,), (2,), (0, 1, 2))


def format_1_blocks(factories: Sequence[Factory], qubits: Sequence[Qubit]) -> Iterator[Block]:
    """The blocks that a layout without any implies. If it was edited badly, the rules say so."""
    members: dict[tuple[Purpose, int | None], list[int]] = defaultdict(list)
    holding_bit_0, logical_z = defaultdict(list), defaultdict(list)
    for qubit in qubits:
        for duty in qubit.duties:
            purpose = _PURPOSE_OF_ROLE.get(duty.role)
            if purpose is None or qubit.index in members[purpose, duty.factory][-1:]:
                continue
            members[purpose, duty.factory].append(qubit.index)
            if purpose == "distillation" and 0 in duty.label:
                holding_bit_0[duty.factory].append(qubit.index)
            if duty.role == "code" and tuple(sorted(duty.label)) in _LABELS_OF_LOGICAL_Z:
                logical_z[duty.factory].append(qubit.index)

    for number, factory in enumerate(factories):
        yield Block.model_construct(
            code="reed-muller",
            purpose="distillation",
            factory=number,
            qubits=tuple(members["distillation", number]),
            logical_x=tuple(holding_bit_0[number]),
            logical_z=tuple(logical_z[number]),
            dominant_distance=2 ** (factory.gate.m - 1) - 1,
            minority_distance=3,
        )
        yield _repetition_block("output", number, members["output", number], factory.output)
    if line := members["algorithm", None]:
        yield _repetition_block("algorithm", None, line, line)


def _repetition_block(
    purpose: Purpose, factory: int | None, qubits: Sequence[int], line: Sequence[int]
) -> Block:
    return Block.model_construct(
        code="repetition",
        purpose=purpose,
        factory=factory,
        qubits=tuple(qubits),
        logical_x=tuple(line),
        logical_z=tuple(line[:1]),
        dominant_distance=len(line),
        minority_distance=1,
    )
