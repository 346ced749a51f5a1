"""Whether the chip has the sites, couplers, operations and bias that a layout needs."""

from collections import Counter
from collections.abc import Iterator

from layoutc.ir import Basis, Coupler, Finding, Layout, Qubit
from layoutc.ir.editions import FORMAT_1_EDITION, REDRAWN_WARNING
from layoutc.noise import CHECK, NoiseModel, minority_share, noise_model
from layoutc.noise.models import LOSS_RATIO_RANGE, MIN_PHOTONS
from layoutc.target import CatNoise
from layoutc.target.calibration import noise_with, suits_role

# Check qubits use one basis and data qubits the other, so either kind of chip needs both.
_OUTSIDE_THE_ROTATION = {
    "R": "preparation in Z",
    "RX": "preparation in X",
    "M": "measurement in Z",
    "MX": "measurement in X",
    "CX": "CNOT between two of its qubits",
}
_NEEDED = _OUTSIDE_THE_ROTATION | {"ROTATION": "non-Clifford rotation"}
_MOST_TIMES_WORSE_WAITING = 10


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
    lattice = layout.target.measured_lattice
    dead = set(lattice.dead_qubits)
    for qubit in layout.qubits if lattice.is_fixed else ():
        if qubit.site in dead:
            yield _about(qubit, "lattice", f"stands on the dead site {qubit.site}")
        elif sum(qubit.site) % 2 == 0 and not lattice.has_site(qubit.site):
            size = f"{lattice.columns} × {lattice.rows}"
            yield _about(qubit, "lattice", f"stands at {qubit.site}, off the lattice of {size}")


def check_qubits_are_the_transmons(layout: Layout) -> Iterator[Finding]:
    """On a hybrid chip a site holds either a cat or a transmon, whatever the mode."""
    transmon = layout.target.check_qubits
    if transmon is None:
        return
    for qubit in layout.qubits:
        measures = {duty.role == "check" for duty in qubit.duties if duty.role != "idle"}
        on_transmon = qubit.site[0] % 2 == transmon.parity
        if len(measures) > 1:
            fault = "is a check qubit in one mode and a data qubit in another"
            yield _about(qubit, "transmons", f"{fault}, but it cannot be a transmon and a cat")
        elif layout.target.lattice.is_fixed and measures == {not on_transmon}:
            role, device = ("data", "transmon") if on_transmon else ("check", "cat")
            fault = f"is a {role} qubit, but the site {qubit.site} holds a {device}"
            cause = f'check_qubits.sublattice is "{transmon.sublattice}"'
            yield _about(qubit, "transmons", f"{fault}, as {cause}")


def qubits_serve_one_factory_at_a_time(layout: Layout) -> Iterator[Finding]:
    for qubit in layout.qubits:
        if qubit.other_duties:
            owners = (duty.factory for duty in qubit.duties if duty.factory is not None)
            ((mode, count),) = Counter(layout.factories[at].mode for at in owners).most_common(1)
            if count > 1:
                yield _about(qubit, "sites", f"serves {count} factories in mode {mode}")


def qubit_count_is_within_limit(layout: Layout) -> Iterator[Finding]:
    lattice = layout.target.measured_lattice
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
    # The checks that close an output, and those that join it to the algorithm qubit, lie lower.
    lower = {check.qubit for check in layout.checks if check.kind == "joint" or check.basis == "X"}
    rows = [
        qubit.site[1]
        for qubit in layout.qubits
        if qubit.factory is not None and qubit.index not in lower
    ]
    for factory in layout.factories:
        end = layout.qubits[factory.output[-1]]
        if end.site[1] > (edge := min(rows, default=end.site[1])):
            yield _about(end, "edge", f"ends the {factory.gate} output above the edge, row {edge}")


def _about(qubit: Qubit, rule: str, predicate: str) -> Finding:
    message = f"q{qubit.index} {predicate}"
    return Finding(rule=rule, message=message, qubits=(qubit.index,), location=qubit.site)


def every_cnot_has_one_coupler(layout: Layout) -> Iterator[Finding]:
    counts = Counter(frozenset(coupler.qubits) for coupler in layout.couplers)
    for check in layout.checks:
        for data in check.support:
            if frozenset((check.qubit, data)) not in counts:
                needed = Coupler(qubits=(check.qubit, data))
                yield _about_coupler(layout, needed, "couplers", "is missing, and a check needs it")
    for coupler in layout.couplers:
        if coupler.qubits[0] == coupler.qubits[1]:
            yield _about_coupler(layout, coupler, "couplers", "joins a qubit to itself")
        elif counts.pop(frozenset(coupler.qubits), 1) > 1:
            yield _about_coupler(layout, coupler, "couplers", "is listed more than once")


def couplers_are_alive(layout: Layout) -> Iterator[Finding]:
    dead = {frozenset(ends) for ends in layout.target.measured_lattice.dead_couplers}
    for coupler in layout.couplers if dead else ():
        if frozenset(layout.qubits[index].site for index in coupler.qubits) in dead:
            yield _about_coupler(layout, coupler, "lattice", "is dead on this chip")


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
            finding = _about_coupler(layout, coupler, "reach", predicate)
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


def _about_coupler(layout: Layout, coupler: Coupler, rule: str, predicate: str) -> Finding:
    one, other = coupler.qubits
    return Finding(
        rule=rule,
        message=f"the coupler q{one}–q{other} {predicate}",
        qubits=coupler.qubits,
        location=layout.qubits[one].site,
    )


def operations_are_native(layout: Layout) -> Iterator[Finding]:
    for name, meaning in _NEEDED.items():
        if name not in layout.target.gates.native:
            message = f"{layout.target.name} has no {meaning} ({name}), and distillation needs it"
            yield Finding(rule="gates", message=message)


def operations_preserve_bias(layout: Layout) -> Iterator[Finding]:
    gates = layout.target.gates
    for name, meaning in _OUTSIDE_THE_ROTATION.items():
        if name in gates.native and name not in gates.bias_preserving:
            yield Finding(
                rule="bias-preserving",
                message=f"on {layout.target.name}, the {meaning} ({name}) does not preserve the "
                "bias, and only the rotation may break it",
            )


def bias_is_enough(layout: Layout) -> Iterator[Finding]:
    """The narrowest output decides, since only a wider one has checks against minority errors."""
    target, noise = layout.target, noise_model(layout.target, layout.cnot_sites())
    # A layout that lacks an output is another rule's concern.
    outputs = (block for block in layout.blocks if block.purpose == "output")
    width = min((block.minority_distance for block in outputs), default=1)
    narrow = _worst_bias(layout, noise, "Z")
    wide = min(narrow, _worst_bias(layout, noise, "X"))
    (bias, qubits), least = narrow if width == 1 else wide, target.gates.least_bias(width)
    if _reaches(bias, least):
        return
    where = " on the coupler q{}–q{}".format(*qubits) if qubits else ""
    message = (
        f"the bias of {target.name} is {bias:.3g}{where}, below its stated minimum of {least:.3g} "
        f"for an output of width {width}"
    )
    if width == 1:
        message += ", and no check finds the other errors"
        if _reaches(wide[0], less := target.gates.least_bias(3)):
            message += f". Give --output-width 3, which needs a bias of only {less:.3g}"
    location = layout.qubits[qubits[0]].site if qubits else None
    yield Finding(
        rule="bias", message=message, qubits=qubits, location=location, value=bias, limit=least
    )


def _worst_bias(layout: Layout, noise: NoiseModel, basis: Basis) -> tuple[float, tuple[int, ...]]:
    """The least bias of a check's CNOT, and its two qubits if a calibration tells them apart."""
    checks = [check for check in layout.checks if check.basis == basis]
    if noise.is_uniform or not checks:
        return noise.bias_of(basis), ()

    def bias(check: int, data: int) -> float:
        one, other = layout.qubits[check].site, layout.qubits[data].site
        return noise.bias_of(
            basis, noise.place(one, is_check=True), noise.place(other, is_check=False)
        )

    pairs = ((check.qubit, data) for check in checks for data in check.support)
    return min((bias(*pair), pair) for pair in pairs)


def _reaches(bias: float, least: float) -> bool:
    # A bias set to the minimum comes back from its Pauli errors a rounding error short.
    return bias >= least * (1 - 1e-9)


def check_qubits_keep_the_bias(layout: Layout) -> Iterator[Finding]:
    """The bias is that of the CNOT, which misleads if a check qubit that waits does far worse."""
    noise = noise_model(layout.target, layout.cnot_sites())
    cnot = noise.check("Z").cnot
    on_check = minority_share(noise.idle_on(cnot.duration_ns, CHECK), noise)
    on_data = minority_share(noise.idle(cnot.duration_ns), noise)
    in_cnot = sum(p for pauli, p in cnot.errors.items() if set(pauli) - {"I", noise.dominant})
    if on_check > (limit := _MOST_TIMES_WORSE_WAITING * max(in_cnot, on_data)):
        yield Finding(
            rule="bias",
            severity="warning",
            message=f"a check qubit that waits for as long as a CNOT suffers {noise.axis} or Y "
            f"with probability {on_check:.3g}, and its later CNOTs spread that to data qubits. "
            f"The bias of {noise.bias:.3g} counts only the CNOT's own {in_cnot:.3g}",
            value=on_check,
            limit=limit,
        )


def noise_model_holds(layout: Layout) -> Iterator[Finding]:
    target, (lowest, highest) = layout.target, LOSS_RATIO_RANGE
    measured = target.calibration.noise if target.calibration else {}
    in_use = [(qubit.site,) for qubit in layout.qubits] if measured else [()]
    for sites in in_use:
        values = measured.get(frozenset(sites), ())
        noise = noise_with(target.noise, values)
        if not isinstance(noise, CatNoise) or noise.kappa_1_per_s == 0:
            continue
        ratio = noise.kappa_1_per_s / noise.kappa_2_per_s
        if noise.photons < MIN_PHOTONS or not lowest <= ratio <= highest:
            site = sites[0] if sites and values else None
            yield Finding(
                rule="noise-model",
                severity="warning",
                message=f"the cat noise model holds from {MIN_PHOTONS} photons up and for κ₁/κ₂ "
                f"from {lowest:g} to {highest:g}; at {noise.photons:g} and {ratio:.3g}"
                f"{f', as at {site},' if site else ''} it is extrapolated",
                location=site,
            )
            return


def calibration_meets_the_layout(layout: Layout) -> Iterator[Finding]:
    """A lattice that grows has only the layout's sites, so a row for any other does nothing."""
    target = layout.target
    if target.calibration is None or target.lattice.is_fixed:
        return
    present = {frozenset([qubit.site]) for qubit in layout.qubits}
    present |= {frozenset(ends) for ends in layout.cnot_sites()}
    if unmet := [row for row in target.calibration.rows if row.sites not in present]:
        yield Finding(
            rule="calibration",
            severity="warning",
            message=f"the layout lacks {len(unmet):,} of the calibration's "
            f"{len(target.calibration.rows):,} parts, such as {unmet[0]}. On a lattice that grows, "
            "a calibration steers nothing. Give lattice.columns and lattice.rows.",
            value=len(unmet),
            limit=0,
        )
    is_check = {qubit.site: qubit.role == "check" for qubit in layout.qubits}
    unused = [
        (key, row.site)
        for row in target.calibration.rows
        if not row.to and row.site in is_check
        for key in row.values
        if not suits_role(key, target, is_check=is_check[row.site])
    ]
    if unused:
        key, site = unused[0]
        yield Finding(
            rule="calibration",
            severity="warning",
            message=f"the layout has no use for {len(unused):,} of the calibration's values, such "
            f"as {key} at {site}, where a {'check' if is_check[site] else 'data'} qubit stands. "
            "Leave those cells empty.",
            location=site,
            value=len(unused),
        )


def pads_are_those_first_drawn(layout: Layout) -> Iterator[Finding]:
    if layout.edition == FORMAT_1_EDITION:
        yield Finding(rule="edition", severity="warning", message=REDRAWN_WARNING)
