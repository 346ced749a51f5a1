"""`netlist.yml`: the devices and what joins them, in gdsfactory's shape.

It is written as text, one device to a line, which is some hundred times faster than a YAML library.
Names are made of indices and of line names, which the target restricts to plain words.
"""

from collections.abc import Iterator
from functools import cache

from layoutc.floorplan import Floorplan
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Layout


def netlist_yaml(layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan) -> str:
    sections = {
        "instances": _instances(layout, floorplan, frequencies),
        "placements": _placements(floorplan),
        "nets": _nets(floorplan),
        "ports": (f'  {line.name}: "{line.terminal},out"\n' for line in floorplan.lines),
    }
    return "".join(f"{name}:\n{''.join(entries)}" for name, entries in sections.items())


def _instances(layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan) -> Iterator[str]:
    for qubit, cat in zip(layout.qubits, frequencies.cats, strict=True):
        yield (
            f"  q{qubit.index}: {{component: cat, settings: {{role: {qubit.role}, "
            f"site: [{qubit.site[0]}, {qubit.site[1]}], memory_ghz: {cat.memory_ghz}, "
            f"buffer_ghz: {cat.buffer_ghz}, pump_ghz: {cat.pump_ghz}}}}}\n"
        )
    width = f"width_um: {layout.target.waveguides.width_um}"
    for link in floorplan.links:
        yield (
            f"  {link.name}: {{component: coupler, settings: {{cell: {link.cell}, {width}, "
            f"length_um: {link.length_um}, crossovers: {link.crossovers}}}}}\n"
        )
    wiring = layout.target.wiring
    via = f"{{component: via, settings: {{diameter_um: {wiring.via_um}}}}}"
    for line in floorplan.lines:
        yield f"  {line.name}: {{component: line, settings: {{{width}, length_um: {line.length_um}}}}}\n"
        if line.side:
            settings = f"side: {line.side}, width_um: {wiring.pad_um}"
            yield f"  {line.terminal}: {{component: pad, settings: {{{settings}}}}}\n"
        else:
            yield f"  {line.terminal}: {via}\n"


def _placements(floorplan: Floorplan) -> Iterator[str]:
    # Coordinates repeat along rows and columns, and formatting them is most of the work.
    number = cache(lambda value: str(round(value, 3) + 0.0))

    def entry(name: str, at: complex) -> str:
        return f"  {name}: {{x: {number(at.real)}, y: {number(at.imag)}, rotation: 0, mirror: false}}\n"

    for index, centre in enumerate(floorplan.centres):
        yield entry(f"q{index}", centre)
    for link in floorplan.links:
        yield entry(link.name, link.origin)
    for line in floorplan.lines:
        yield entry(line.name, line.bump) + entry(line.terminal, line.end)


def _nets(floorplan: Floorplan) -> Iterator[str]:
    for name, _, _, (one, other), (one_port, other_port), _, _ in floorplan.links:
        yield (
            f'  - {{p1: "q{one},{one_port}", p2: "{name},e1"}}\n'
            f'  - {{p1: "{name},e2", p2: "q{other},{other_port}"}}\n'
        )
    for line in floorplan.lines:
        name = line.name
        yield (
            f'  - {{p1: "q{line.qubit},{line.port}", p2: "{name},e1"}}\n'
            f'  - {{p1: "{name},e2", p2: "{line.terminal},in"}}\n'
        )
