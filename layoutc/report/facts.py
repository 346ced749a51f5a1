"""What the page's script shows, as plain data."""

from collections.abc import Iterator

from layoutc.circuits import syndrome_circuit
from layoutc.compiler.design import Design, Summary
from layoutc.estimation import estimate
from layoutc.ir import Layout
from layoutc.picture.palette import STEP
from layoutc.scheduling import Schedule

_MOST_QUBITS_FOR_CRUMBLE = 400
_MOST_FINDINGS = 200
_VERBS = {"R": "prepare in Z", "RX": "prepare in X", "M": "measure in Z", "MX": "measure in X"}


def facts(design: Design) -> dict[str, object]:
    layout = design.layout
    return {
        "step": STEP,
        "summary": Summary.of(design).rows(),
        "about": layout.target.description,
        "sites": [qubit.site for qubit in layout.qubits],
        "couplers": [coupler.qubits for coupler in layout.couplers],
        "ghz": [
            (cat.memory_ghz, cat.buffer_ghz, cat.pump_ghz)
            for cat in (design.frequencies.cats[qubit.index] for qubit in layout.qubits)
        ],
        "modes": [_mode(design, *numbered) for numbered in enumerate(layout.modes)],
        "findings": [finding.model_dump() for finding in design.findings[:_MOST_FINDINGS]],
        "moreFindings": len(design.findings[_MOST_FINDINGS:]),
        "estimates": list(_estimates(layout)),
    }


def _factories(layout: Layout, mode: int) -> list[dict[str, object]]:
    return [
        {"number": number, "gate": factory.gate.name, "m": layout.label_bits(factory=number) - 1}
        for number, factory in enumerate(layout.factories)
        if factory.mode == mode
    ]


def _mode(design: Design, number: int, layout: Layout) -> dict[str, object]:
    small = len(layout.qubits) <= _MOST_QUBITS_FOR_CRUMBLE
    return {
        "name": layout.name,
        "factories": _factories(design.layout, number),
        "qubits": [(qubit.role, qubit.label, qubit.factory) for qubit in layout.qubits],
        "arches": [arch.model_dump() for arch in layout.arches],
        "ticks": list(_ticks(design.schedules[number])),
        "crumble": small and syndrome_circuit(layout, noisy=False).to_stim().to_crumble_url(),
    }


def _ticks(timed: Schedule) -> Iterator[dict[str, object]]:
    rows = zip(timed.ticks, timed.operations, timed.durations_ns, strict=True)
    for number, (tick, operation, duration_ns) in enumerate(rows):
        prepared, measured = ([*each["Z"], *each["X"]] for each in (tick.prepared, tick.measured))
        if operation == "CX":
            beside = {"prepare": prepared, "measure": measured}
            others = (f"{verb} {len(qubits)}" for verb, qubits in beside.items() if qubits)
            name = ", ".join([f"CNOT layer {number}", *others])
        else:
            name = _VERBS[operation]
        yield {"name": name, "ns": duration_ns, "pairs": tick.cnots, "qubits": prepared + measured}


def _estimates(layout: Layout) -> Iterator[dict[str, object]]:
    kinds = ((each.gate, layout.options(at)) for at, each in enumerate(layout.factories))
    for gate, options in dict.fromkeys(kinds):
        found = estimate(gate, target=layout.target, options=options)
        yield {
            "name": f"{gate}, output distance {options.output_distance}",
            "rows": [
                ("distillation error", f"{found.p_dist:.2g}"),
                ("output's own error", f"{found.output_error:.2g}"),
                ("gate, with corrections", f"{found.total_error:.2g}"),
                ("bare rotation", f"{found.bare_error:.2g}"),
                ("accepted", f"{found.acceptance:.1%}"),
                ("cost", f"{found.cost:.3g} T states"),
            ],
        }
