"""A finished chip, which has all the qubits and couplers of its lattice whatever runs on it.

A layout lists only what its factories use. The floorplan and the frequency plan are made for the
whole chip, so that they depend on the target alone.
"""

from layoutc.base.limits import MAX_WIRED_SITES
from layoutc.ir.layout import Layout
from layoutc.ir.parts import Coupler, Qubit
from layoutc.target.sites import are_neighbours, couplers_among


def is_finished(layout: Layout) -> bool:
    """Whether the layout runs on a chip that was made without knowing of it."""
    return layout.target.lattice.is_fixed and not why_unfinished(layout)


def why_unfinished(layout: Layout) -> str | None:
    """Why the chip on a fixed lattice has to be drawn for this layout alone, if it has."""
    if layout.target.lattice.site_count > MAX_WIRED_SITES:
        return f"the lattice has more than {MAX_WIRED_SITES:,} sites"
    sites = [qubit.site for qubit in layout.qubits]
    pairs = (coupler.qubits for coupler in layout.couplers)
    if not all(are_neighbours(sites[one], sites[other]) for one, other in pairs):
        return "long-range couplers need the ports and the room of the others"
    return None


def whole_chip(layout: Layout) -> Layout:
    """The layout with the spare qubits and couplers of a finished chip, dead ones included.

    The spare qubits are idle, and their indices follow those of the layout.

    >>> import layoutc
    >>> chip = whole_chip(layoutc.compile("T", target="cat-250"))
    >>> len(chip.qubits), len(chip.qubits_with("idle")), len(chip.couplers)
    (250, 199, 456)
    """
    if not is_finished(layout):
        return layout
    sites, qubits = layout.target.lattice.sites, list(layout.qubits)
    index = {qubit.site: qubit.index for qubit in qubits}
    for site in sites:
        if site not in index:
            index[site] = len(qubits)
            qubits.append(Qubit(index=len(qubits), site=site, role="idle"))
    listed = {frozenset(coupler.qubits) for coupler in layout.couplers}
    pairs = ((index[one], index[other]) for one, other in couplers_among(sites))
    spare = (Coupler(qubits=pair) for pair in pairs if frozenset(pair) not in listed)
    parts = {"qubits": tuple(qubits), "couplers": (*layout.couplers, *spare)}
    return layout.model_copy(update={**parts, "blocks": layout.blocks})


def used_couplers(layout: Layout) -> set[frozenset[int]]:
    """The pairs of qubits between which some check runs a CNOT."""
    return {frozenset((check.qubit, data)) for check in layout.checks for data in check.support}
