"""Whether the chip can join the qubits that the checks need joined."""

from collections import Counter
from collections.abc import Iterator

from layoutc.ir import Coupler, Finding, Layout


def every_cnot_has_one_coupler(layout: Layout) -> Iterator[Finding]:
    counts = Counter(frozenset(coupler.qubits) for coupler in layout.couplers)
    for check in layout.checks:
        for data in check.support:
            if frozenset((check.qubit, data)) not in counts:
                needed = Coupler(qubits=(check.qubit, data))
                yield _about(layout, needed, "couplers", "is missing, and a check needs it")
    for coupler in layout.couplers:
        if coupler.qubits[0] == coupler.qubits[1]:
            yield _about(layout, coupler, "couplers", "joins a qubit to itself")
        elif counts.pop(frozenset(coupler.qubits), 1) > 1:
            yield _about(layout, coupler, "couplers", "is listed more than once")


def couplers_are_alive(layout: Layout) -> Iterator[Finding]:
    dead = {frozenset(ends) for ends in layout.target.lattice.dead_couplers}
    for coupler in layout.couplers if dead else ():
        if frozenset(layout.qubits[index].site for index in coupler.qubits) in dead:
            yield _about(layout, coupler, "lattice", "is dead on this chip")


def couplers_are_in_reach(layout: Layout) -> Iterator[Finding]:
    if layout.connectivity == "nearest":
        limit, whose = 1, "a nearest-neighbour layout"
    elif layout.target.couplers.max_reach is not None:
        limit, whose = layout.target.couplers.max_reach, layout.target.name
    else:
        return
    for coupler in layout.couplers:
        if (reach := _reach(layout, coupler)) > limit:
            predicate = f"spans {reach} lattice steps, and {whose} allows {limit}"
            finding = _about(layout, coupler, "reach", predicate)
            yield finding.model_copy(update={"value": reach, "limit": limit})


def degrees_are_within_limit(layout: Layout) -> Iterator[Finding]:
    limit = layout.target.couplers.max_degree
    degrees = Counter(index for coupler in layout.couplers for index in coupler.qubits)
    for index, degree in degrees.most_common():
        if degree <= limit:
            return
        yield Finding(
            rule="degree",
            message=f"q{index} has {degree} couplers, and {layout.target.name} allows {limit}",
            qubits=(index,),
            location=layout.qubits[index].site,
            value=degree,
            limit=limit,
        )


def _reach(layout: Layout, coupler: Coupler) -> int:
    one, other = coupler.qubits
    (x, y), (other_x, other_y) = layout.qubits[one].site, layout.qubits[other].site
    return max(abs(x - other_x), abs(y - other_y))


def _about(layout: Layout, coupler: Coupler, rule: str, predicate: str) -> Finding:
    one, other = coupler.qubits
    return Finding(
        rule=rule,
        message=f"the coupler q{one}–q{other} {predicate}",
        qubits=coupler.qubits,
        location=layout.qubits[one].site,
    )
