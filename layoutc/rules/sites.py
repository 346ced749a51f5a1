"""Whether every qubit has a working place of its own."""

from collections import Counter
from collections.abc import Iterator

from layoutc.ir import Finding, Layout, Qubit


def sites_are_unique(layout: Layout) -> Iterator[Finding]:
    first_at: dict[tuple[int, int], int] = {}
    for qubit in layout.qubits:
        if (first := first_at.setdefault(qubit.site, qubit.index)) != qubit.index:
            yield Finding(
                rule="sites",
                message=f"q{first} and q{qubit.index} both stand at {qubit.site}",
                qubits=(first, qubit.index),
                location=qubit.site,
            )
        if sum(qubit.site) % 2:
            yield _about(qubit, "sites", f"stands at {qubit.site}, but x + y must be even")


def sites_are_alive(layout: Layout) -> Iterator[Finding]:
    lattice = layout.target.lattice
    dead = set(lattice.dead_qubits)
    for qubit in layout.qubits if lattice.is_fixed else ():
        if qubit.site in dead:
            yield _about(qubit, "lattice", f"stands on the dead site {qubit.site}")
        elif sum(qubit.site) % 2 == 0 and not lattice.has_site(qubit.site):
            size = f"{lattice.columns} × {lattice.rows}"
            yield _about(qubit, "lattice", f"stands at {qubit.site}, off the lattice of {size}")


def qubits_serve_one_factory_at_a_time(layout: Layout) -> Iterator[Finding]:
    for qubit in layout.qubits:
        if qubit.other_duties:
            owners = (duty.factory for duty in qubit.duties if duty.factory is not None)
            ((mode, count),) = Counter(layout.factories[at].mode for at in owners).most_common(1)
            if count > 1:
                yield _about(qubit, "sites", f"serves {count} factories in mode {mode}")


def qubit_count_is_within_limit(layout: Layout) -> Iterator[Finding]:
    lattice = layout.target.lattice
    limits = [limit for limit in (lattice.max_qubits, lattice.live_sites) if limit is not None]
    if limits and len(layout.qubits) > min(limits):
        yield Finding(
            rule="qubit-count",
            message=f"the layout has {len(layout.qubits):,} qubits, and {layout.target.name} "
            f"carries {min(limits):,}{_part_within(layout, min(limits))}",
            value=len(layout.qubits),
            limit=min(limits),
        )


def _part_within(layout: Layout, limit: int) -> str:
    """Which factories of the first mode the chip has qubits for, taking the largest first."""
    first = layout.in_mode(0)
    sizes = Counter(qubit.factory for qubit in first.qubits if qubit.role != "idle")
    room, kept = limit - sizes.pop(None, 0), []
    for number, size in sizes.most_common():
        if number is not None and size <= room:
            room -= size
            kept.append(first.factories[number].gate.name)
    return f". It has enough for {' + '.join(kept)}" if kept and len(layout.factories) > 1 else ""


def outputs_reach_the_edge(layout: Layout) -> Iterator[Finding]:
    """In a sector, no factory stands between an output's end and the data sector below."""
    if len(layout.factories) == 1:
        return
    joint = {check.qubit for check in layout.checks if check.kind == "joint"}
    rows = [
        qubit.site[1]
        for qubit in layout.qubits
        if qubit.factory is not None and qubit.index not in joint
    ]
    for factory in layout.factories:
        end = layout.qubits[factory.output[-1]]
        if end.site[1] > (edge := min(rows, default=end.site[1])):
            yield _about(end, "edge", f"ends the {factory.gate} output above the edge, row {edge}")


def _about(qubit: Qubit, rule: str, predicate: str) -> Finding:
    message = f"q{qubit.index} {predicate}"
    return Finding(rule=rule, message=message, qubits=(qubit.index,), location=qubit.site)
