"""The report's page, which is a template filled with its style, script, pictures and facts."""

import json
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from string import Template

from layoutc import __version__
from layoutc.circuits import syndrome_circuit
from layoutc.compiler.design import Design, Summary
from layoutc.estimation.delivery import delivery, distinct_factories
from layoutc.estimation.factory import FactoryModel
from layoutc.estimation.resources import paper_cost
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Layout, is_finished, whole_chip
from layoutc.picture.style import STEP
from layoutc.report.chip_facts import calibration_facts, die_facts
from layoutc.rules.payoff import paying_protocol
from layoutc.scheduling import Schedule

_MOST_QUBITS_FOR_CRUMBLE = 400
_MOST_FINDINGS = 200
_VERBS = {"R": "prepare in Z", "RX": "prepare in X", "M": "measure in Z", "MX": "measure in X"}


def report_html(design: Design, pictures: Sequence[str]) -> str:
    """The text of `report.html`. `pictures` holds the SVG of each of the layout's modes."""
    assets = files("layoutc.report")
    layout = design.layout
    script = "".join(
        (assets / name).read_text("utf-8") for name in ("stage.js", "views.js", "page.js")
    )
    return Template((assets / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{layout.name} on {layout.target.name}"),
        version=__version__,
        style=(assets / "page.css").read_text(encoding="utf-8"),
        script=script,
        pictures="".join(f'<template class="picture">{svg}</template>' for svg in pictures),
        # The script shows facts as text only. With "<" escaped, none can close their element.
        facts=json.dumps(_facts(design), separators=(",", ":")).replace("<", "\\u003c"),
    )


def _facts(design: Design) -> dict[str, object]:
    """Everything that the page's script shows, as plain data."""
    layout, chip = design.layout, whole_chip(design.layout)
    return {
        "step": STEP,
        "summary": Summary.of(design).rows(),
        "about": layout.target.description,
        "sites": [qubit.site for qubit in chip.qubits],
        "couplers": [coupler.qubits for coupler in layout.couplers],
        "spareCouplers": [coupler.qubits for coupler in chip.couplers[len(layout.couplers) :]],
        "isFinished": is_finished(layout),
        "die": die_facts(layout, design.floorplan),
        **calibration_facts(layout),
        **_frequencies(design.frequencies),
        "modes": [_mode(design, *numbered) for numbered in enumerate(layout.modes)],
        "findings": [finding.model_dump() for finding in design.findings[:_MOST_FINDINGS]],
        "moreFindings": len(design.findings[_MOST_FINDINGS:]),
        "estimates": list(_estimates(design)),
    }


def _frequencies(plan: FrequencyPlan) -> dict[str, object]:
    qubits = [vars(modes) for modes in plan.qubits]
    # A cat and a transmon have different frequencies, and different numbers of them.
    names = {len(modes): [key.removesuffix("_ghz") for key in modes] for modes in qubits}
    return {"ghz": [list(modes.values()) for modes in qubits], "ghzNames": names}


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
        "minority": [check.qubit for check in layout.checks if check.basis == "X"],
        "arches": [arch.model_dump() for arch in layout.arches],
        "ticks": list(_ticks(design.schedules[number])),
        "crumble": small and syndrome_circuit(layout, noisy=False).to_stim().to_crumble_url(),
    }


def _ticks(timed: Schedule) -> Iterator[dict[str, object]]:
    """The steps of one syndrome round, for the page's slider."""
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


def _estimates(design: Design) -> Iterator[dict[str, object]]:
    """For each different factory on the chip, what it delivers and what the paper's model says."""
    layout = design.layout
    for number in distinct_factories(layout) if design.is_factory else ():
        gate, options = layout.factories[number].gate, layout.options(number)
        model, delivered = FactoryModel.of(layout, number), delivery(layout, number)
        better = paying_protocol(layout, number)
        advice = (
            [("protocol that pays off", better)] if better not in (None, delivered.protocol) else []
        )
        source = ", extrapolated from a smaller factory" * delivered.is_extrapolated
        yield {
            "name": f"{gate}, output distance {options.output_distance}",
            "rows": [
                ("protocol", delivered.protocol),
                ("delivered error", f"{delivered.error:.2g}{source}"),
                ("main cause", delivered.about_main_cause()),
                ("delivered acceptance", f"{delivered.acceptance:.1%}"),
                *advice,
                ("bare rotation", f"{model.bare_error:.2g}"),
                ("the paper's error", f"{model.p_dist:.2g}"),
                ("the paper's acceptance", f"{model.acceptance:.1%}"),
                ("the paper's cost", f"{paper_cost(model):.3g} T states"),
            ],
        }
