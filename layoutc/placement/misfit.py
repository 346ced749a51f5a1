"""Why factories do not fit a finished chip, and what would."""

from dataclasses import replace

from layoutc.base.limits import T_K
from layoutc.ir import Finding, Layout
from layoutc.placement.assembly import PlacementRequest
from layoutc.placement.lattices import chip_regions, place_on_fixed
from layoutc.placement.positions import OBSTACLE, Position, cheapest_positions
from layoutc.specification.gates import Gate
from layoutc.target import Lattice

_MOST_OBSTACLES = 10_000
_MOST_NAMED = 6
_MOST_TRIED = 10


def explain_misfit(request: PlacementRequest, unplaced: Layout) -> Finding:
    """Say what is in the way. `unplaced` is the same request on a lattice that grows."""
    finding = _obstacle(request, unplaced)
    cause = f"{unplaced.name} does not fit {request.target.name}: {finding.message}."
    message = f"{cause}\n{_what_fits(request)}{_shorter_output(request)}"
    return finding.model_copy(update={"message": message})


def _obstacle(request: PlacementRequest, unplaced: Layout) -> Finding:
    lattice = request.target.measured_lattice
    needed = max(sum(qubit.role != "idle" for qubit in mode.qubits) for mode in unplaced.modes)
    if needed > (live := lattice.live_sites or 0):
        message = f"it needs {needed:,} sites and the chip has {live:,} live ones"
        return Finding(rule="fit", message=message, value=needed, limit=live)

    largest = max((factory.gate for factory in unplaced.factories), key=lambda gate: gate.k)
    positions = [
        position
        for chip in chip_regions(request)
        for position in cheapest_positions(
            chip, request.body(largest), each=1, most_obstacles=_MOST_OBSTACLES
        )
        if all(map(lattice.has_site, position.taken()))
    ]
    if not positions:
        rigid = "boundary checks" if request.output.width == 1 else "straight output"
        return Finding(
            rule="fit",
            message=f"the code and {rigid} of {largest} reach past the lattice of "
            f"{lattice.columns} × {lattice.rows} however they are turned",
        )
    best = min(positions, key=lambda position: position.price)
    if best.price >= OBSTACLE:
        return _dead_parts(lattice, largest, best)
    if request.is_sector:
        message = "no packing was found in which every output reaches the edge at row 0"
        return Finding(rule="fit", message=message + " and an algorithm qubit" * request.teleport)
    return Finding(
        rule="fit",
        message=f"the code fits, but no route was found for an output of distance "
        f"{request.options.output_distance}; a smaller --output-distance may find one",
        location=best.corner,
    )


def _dead_parts(lattice: Lattice, gate: Gate, position: Position) -> Finding:
    body = position.body()
    sites, couplers = set(body.sites), {frozenset(ends) for ends in body.couplers()}
    dead = [(site, f"qubit {site}") for site in lattice.dead_qubits if site in sites]
    dead += [
        (one, f"coupler {one}–{other}")
        for one, other in lattice.dead_couplers
        if frozenset((one, other)) in couplers
    ]
    names = ", ".join(name for _, name in dead[:_MOST_NAMED])
    more = f" and {len(dead) - _MOST_NAMED} more" if len(dead) > _MOST_NAMED else ""
    return Finding(
        rule="fit",
        message=f"every position of {gate} meets something dead; the best meets {names}{more}",
        location=dead[0][0],
        value=len(dead),
        limit=0,
    )


def _what_fits(request: PlacementRequest) -> str:
    def fits(*modes: tuple[Gate, ...], teleport: bool = request.teleport) -> Layout | None:
        return place_on_fixed(replace(request, modes=modes, teleport=teleport))

    if request.is_sector:
        for count in range(len(request.modes) - 1, 0, -1):
            if part := fits(*request.modes[:count]):
                return f"This part fits: {part.name}."
        kept: tuple[Gate, ...] = ()
        part, refused = None, set()
        for gate in sorted(request.modes[0], key=lambda gate: -gate.k):
            if gate.k not in refused and (larger := fits((*kept, gate))):
                kept, part = (*kept, gate), larger
            else:
                refused.add(gate.k)
        if part:
            return f"This part fits: {part.name}."
    finest = max(gate.k for mode in request.modes for gate in mode)
    for k in range(finest, T_K - 1, -1):
        if fits((Gate(k=k),), teleport=False):
            alone = " alone" if request.is_sector else ""
            return f"The largest gate that fits{alone} is Z_{k}."
    return f"No gate fits at an output distance of {request.options.output_distance}."


def _shorter_output(request: PlacementRequest) -> str:
    """A wide output cannot bend, so its length is often all that stands in the way."""
    if request.output.width == 1:
        return ""
    longest = max(request.target.lattice.columns or 0, request.target.lattice.rows or 0) // 2
    for distance in range(min(request.output.distance - 1, longest), 2, -1)[:_MOST_TRIED]:
        shorter = replace(request.options, output_distance=distance)
        if place_on_fixed(replace(request, options=shorter)):
            return f" All of it fits with --output-distance {distance}."
    return ""
