"""Whether each check can be measured as the layout says: by its qubit, on time and in order."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from layoutc.ir import Check, CheckKind, Finding, Layout, Qubit, Role
from layoutc.scheduling.ordering import layers_by_direction

_OF_A_FACTORY: tuple[Role, ...] = ("code", "output", "arch", "bridge")
_OF_NO_FACTORY: tuple[Role, ...] = ("data", "bus", "idle")
_KINDS_WITH_X_CHECKS: tuple[CheckKind, ...] = ("output", "seam", "data", "joint")
_LAYERS_OF_A_ROUND = 4


def roles_match_their_owners(layout: Layout) -> Iterator[Finding]:
    """Only the data qubits of a factory name a factory and carry a label."""
    for qubit in layout.qubits:
        if qubit.role in _OF_A_FACTORY and qubit.factory is None:
            problem = "it must name a factory"
        elif qubit.role in _OF_NO_FACTORY and qubit.factory is not None:
            problem = "it must name no factory"
        elif qubit.role not in _OF_A_FACTORY and qubit.label:
            problem = "its label must be empty"
        else:
            continue
        yield _about(qubit, "checks", f"has the role {qubit.role}, so {problem}")


def check_qubits_have_work(layout: Layout) -> Iterator[Finding]:
    """A check qubit that measures nothing is what a deleted check leaves behind."""
    measured = {(check.qubit, owner) for check in layout.checks for owner in (check.factory, None)}
    on_a_bus = {data for check in layout.checks if check.kind == "joint" for data in check.support}
    for qubit in layout.qubits:
        for duty in qubit.duties:
            if duty.role == "check" and (qubit.index, duty.factory) not in measured:
                yield _about(qubit, "unused", "is a check qubit, but no check names it")
            elif duty.role == "bus" and qubit.index not in on_a_bus:
                yield _about(qubit, "unused", "is a bus qubit, but no joint check reads it")


def checks_are_measurable(layout: Layout) -> Iterator[Finding]:
    """Each check has a check qubit to itself, and reads data qubits of its own factory."""
    # A joint check may take over the qubit of an X check, and outputs may share one on the bus.
    uses = Counter(check.qubit for check in layout.checks if check.kind != "joint")
    for number in range(len(layout.factories)):
        uses |= Counter(
            check.qubit
            for check in layout.checks
            if (check.factory == number if check.kind == "joint" else check.basis == "Z")
        )
    for check in layout.checks:
        qubit, support = layout.qubits[check.qubit], [layout.qubits[at] for at in check.support]
        owners = (check.factory, None) if check.kind == "joint" else (check.factory,)
        foreign = [
            other.index
            for other in support
            if other.role in ("check", "idle") or other.factory not in owners
        ]
        is_shared = qubit.factory is None and any(other.role == "bus" for other in support)
        if qubit.role != "check":
            problem = f"measures a check, but its role is {qubit.role}"
        elif uses[qubit.index] > 1:
            problem = f"measures {uses.pop(qubit.index)} checks in one round"
        elif qubit.factory != check.factory and not is_shared:
            problem = (
                f"belongs to {_owner(qubit.factory)}, but its check to {_owner(check.factory)}"
            )
        elif foreign:
            problem = f"reads q{foreign[0]}, which is no data qubit of its factory"
        elif check.kind not in (kinds := _possible_kinds(layout, check, support)):
            problem = f"measures a check of kind {check.kind}, but its qubits make it {kinds[0]}"
        elif check.basis == "X" and check.kind not in _KINDS_WITH_X_CHECKS:
            problem = "measures an X check in a distillation block, which has only Z checks"
        else:
            continue
        yield _about(qubit, "checks", problem, *foreign)


def _possible_kinds(layout: Layout, check: Check, support: list[Qubit]) -> tuple[CheckKind, ...]:
    """The kind says when a check runs, so it has to follow from what the check reads."""
    roles = {qubit.role for qubit in support}
    if check.factory is None and "bus" not in roles:
        return ("data",)
    if roles & {"data", "bus"}:
        return ("joint",)
    if roles == {"output"}:
        return ("output", "seam") if check.basis == "X" else ("output",)
    if "arch" in roles:
        return ("arch",)
    if "bridge" in roles:
        return ("bridge", "bulk")
    return ("bulk", "long-range") if layout.connectivity == "long-range" else ("bulk",)


def cnots_are_in_order(layout: Layout) -> Iterator[Finding]:
    """In each kind of round, no qubit has two CNOTs at once and no check disturbs another."""
    for check in layout.checks:
        if check.layers and len(check.layers) != len(check.support):
            yield _about(
                layout.qubits[check.qubit],
                "schedule",
                f"has {len(check.layers)} layers for {len(check.support)} CNOTs. Give one for "
                "each, or give an empty list to have them chosen",
            )
    findings = [*_in_one_round(layout, layout.round_checks, most_layers=_LAYERS_OF_A_ROUND)]
    for number in range(len(layout.factories)):
        own = [check for check in layout.checks if check.factory == number]
        if any(check.kind == "seam" for check in own):
            closing = [check for check in own if check.kind in ("output", "seam")]
            findings += _in_one_round(layout, closing, most_layers=_LAYERS_OF_A_ROUND)
        if layout.teleports:
            findings += _in_one_round(layout, layout.teleport_checks(number), most_layers=None)
    yield from dict.fromkeys(findings)


def _in_one_round(
    layout: Layout, checks: Sequence[Check], *, most_layers: int | None
) -> Iterator[Finding]:
    orders = layers_by_direction(layout, checks)
    busy = Counter(
        (qubit, layer)
        for check, layers in zip(checks, orders, strict=True)
        for data, layer in zip(check.support, layers, strict=True)
        for qubit in (check.qubit, data)
    )
    for (qubit, layer), count in busy.items():
        if count > 1:
            yield _about(layout.qubits[qubit], "schedule", f"has {count} CNOTs in layer {layer}")
    used = len({layer for _, layer in busy})
    if most_layers and used > most_layers:
        needed = max(most_layers, *Counter(qubit for qubit, _ in busy).values())
        if used > needed:
            message = f"a round has {used} layers of CNOTs where {needed} are enough"
            yield Finding(rule="schedule", message=message, value=used, limit=needed)
    yield from _mistimings(layout, checks, orders)
    if any(check.basis == "X" for check in checks):
        yield from _disturbances(layout, checks, orders)


def _mistimings(
    layout: Layout, checks: Sequence[Check], orders: Sequence[tuple[int, ...]]
) -> Iterator[Finding]:
    """A check qubit is prepared before its first CNOT, and measured after its last."""
    end = max([_LAYERS_OF_A_ROUND - 1, *map(max, orders)]) + 2
    for check, layers in zip(checks, orders, strict=True):
        first, last, measured = min(layers) + 1, max(layers) + 1, check.measure_tick
        if check.prepare_tick >= first:
            problem = (
                f"is prepared in tick {check.prepare_tick}, and its first CNOT runs in tick "
                f"{first}. Give a prepare_tick below {first}"
            )
        elif measured is not None and not last < measured <= end:
            problem = (
                f"is measured in tick {measured}, but its last CNOT runs in tick {last} and the "
                f"round ends with tick {end}. Give a measure_tick after the one and up to the other"
            )
        else:
            continue
        yield _about(layout.qubits[check.qubit], "schedule", problem)


def _disturbances(
    layout: Layout, checks: Sequence[Check], orders: Sequence[tuple[int, ...]]
) -> Iterator[Finding]:
    """An X check and a Z check must share an even number of qubits, and meet them in step."""
    visits: dict[tuple[int, str], list[tuple[int, int]]] = defaultdict(list)
    for check, layers in zip(checks, orders, strict=True):
        for data, layer in zip(check.support, layers, strict=True):
            visits[data, check.basis].append((check.qubit, layer))
    x_is_first: dict[tuple[int, int], list[bool]] = defaultdict(list)
    for data in sorted({data for data, _ in visits}):
        for (x, x_layer), (z, z_layer) in product(visits[data, "X"], visits[data, "Z"]):
            x_is_first[x, z].append(x_layer < z_layer)
    for (x, z), firsts in x_is_first.items():
        if len(firsts) % 2:
            problem = f"measures an X check that does not commute with the Z check of q{z}"
        elif sum(firsts) % 2:
            problem = f"and q{z} cross in the order of their CNOTs, so both outcomes are random"
        else:
            continue
        yield _about(layout.qubits[x], "schedule", problem, z)


def _owner(factory: int | None) -> str:
    return "no factory" if factory is None else f"factory {factory}"


def _about(qubit: Qubit, rule: str, predicate: str, *others: int) -> Finding:
    message = f"q{qubit.index} {predicate}"
    return Finding(rule=rule, message=message, qubits=(qubit.index, *others), location=qubit.site)
