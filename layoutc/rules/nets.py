"""Whether the drawn metal joins what the layout asks for, and nothing else."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from layoutc.ir import Finding, Layout
from layoutc.rules.drawn import WIRING_DIE, Drawn, Indices
from layoutc.rules.repeats import first_of


def couplers_join_their_cats(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    touching = drawn.terminals.where(drawn.on("coupler")[drawn.terminals.other])
    cats: dict[int, set[int]] = defaultdict(set)
    nets, qubits = drawn.net[touching.other].tolist(), drawn.qubit[touching.one].tolist()
    for net, qubit in zip(nets, qubits, strict=True):
        cats[net].add(qubit)
    joined = {frozenset(qubits): net for net, qubits in cats.items()}
    wanted = {frozenset(coupler.qubits) for coupler in layout.couplers}
    shorted = [qubits for qubits in joined if len(qubits) > 1 and qubits not in wanted]
    in_a_short = frozenset().union(*shorted)
    missing = [pair for pair in wanted - joined.keys() if not pair <= in_a_short]

    def short(qubits: frozenset[int]) -> Finding:
        return Finding(
            rule="short",
            message=f"coupler metal joins {_names(tuple(sorted(qubits)))}, which no coupler should",
            qubits=tuple(sorted(qubits - {-1})),
            location_um=_contact(drawn, joined[qubits]),
        )

    def gap(pair: list[int]) -> Finding:
        return Finding(
            rule="open",
            message=f"no metal joins q{pair[0]} to q{pair[-1]}: the coupler is broken, or has no "
            "route. A long one needs a free port at each end, both on the same side of it.",
            qubits=tuple(pair),
            location=layout.qubits[pair[0]].site,
        )

    yield from first_of(shorted, short)
    yield from first_of(sorted(map(sorted, missing)), gap)


def lines_join_a_bump_to_a_pad(layout: Layout, drawn: Drawn) -> Iterator[Finding]:
    """A via counts as a pad, and every cat needs a bump for each of its lines."""

    def on_each_net(*layers: str) -> Indices:
        return np.bincount(drawn.net[drawn.on(*layers)], minlength=len(drawn.net))

    bumps, pads = on_each_net("bump"), on_each_net("pad", "via")
    shorted = (bumps > 1) | (pads > 1)
    broken = (on_each_net(*WIRING_DIE) > 0) & ((bumps == 0) | (pads == 0))

    def describe(net: int) -> Finding:
        qubits = drawn.qubits_of(net)
        return Finding(
            rule="short" if shorted[net] else "open",
            message=f"a control line of {_names(qubits) or 'no cat'} has {bumps[net]} bumps and "
            f"{pads[net]} pads or vias; it needs one of each",
            qubits=qubits,
            location_um=_contact(drawn, net),
        )

    yield from first_of(np.flatnonzero(shorted), describe)
    yield from first_of(np.flatnonzero(broken & ~shorted), describe)

    needed = len(layout.target.wiring.lines)
    owners = drawn.qubit[drawn.terminals.one[drawn.on("bump")[drawn.terminals.other]]]
    landed = np.bincount(owners[owners >= 0], minlength=len(layout.qubits))

    def unwired(qubit: int) -> Finding:
        return Finding(
            rule="open",
            message=f"q{qubit} has {landed[qubit]} bumps for its {needed} control lines",
            qubits=(qubit,),
            location=layout.qubits[qubit].site,
            value=landed.item(qubit),
            limit=needed,
        )

    yield from first_of(np.flatnonzero(landed != needed).tolist(), unwired)


def _contact(drawn: Drawn, net: int) -> tuple[float, float]:
    """Where two shapes of a net touch on one layer, as they never should; else any point of it."""
    one, other, gap_um = drawn.conductors
    suspect = (drawn.net[one] == net) & (gap_um == 0) & (drawn.layer[one] == drawn.layer[other])
    return drawn.place(one[suspect][0], other[suspect][0]) if suspect.any() else drawn.place(net)


def _names(qubits: tuple[int, ...]) -> str:
    names = [f"q{qubit}" for qubit in qubits]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
