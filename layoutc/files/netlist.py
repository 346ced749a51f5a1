"""The lists of a chip's devices: `netlist.yml`, `pads.csv` and `frequencies.csv`.

The netlist has gdsfactory's shape. Its components' names start with `cat`, or gdsfactory would take
them for its own coupler, pad and via.

The files are written as plain text, because a YAML library would take longer than the rest of a
compile. Nothing needs quoting: every name is made of indices and of line names, and the target
restricts those to plain words. So no field can hold a comma or start a spreadsheet formula.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import get_args

from layoutc.floorplan import Floorplan
from layoutc.floorplan.elements import Side
from layoutc.frequencies import FrequencyPlan
from layoutc.ir import Layout, Qubit, is_finished
from layoutc.ir.finished import used_couplers
from layoutc.target.sites import site_name


def netlist_yaml(layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan) -> bytes:
    """The devices, where they stand and what joins them, with one device to a line."""
    sections = {
        "instances": _instances(layout, floorplan, frequencies),
        "placements": _placements(floorplan),
        "nets": _nets(floorplan),
        "ports": (f'  {line.name}: "{line.terminal},out"\n' for line in floorplan.lines),
    }
    return b"".join(f"{name}:\n{''.join(entries)}".encode() for name, entries in sections.items())


def _instances(layout: Layout, floorplan: Floorplan, frequencies: FrequencyPlan) -> Iterator[str]:
    used = used_couplers(layout) if is_finished(layout) else None

    def info(*qubits: int) -> str:
        """On a finished chip, a device's lasting name and whether a factory uses it."""
        if used is None:
            return ""
        ends = sorted((layout.qubits[at] for at in qubits), key=lambda qubit: qubit.site)
        is_used = frozenset(qubits) in used if len(ends) > 1 else ends[0].role != "idle"
        name = "_".join(site_name(qubit.site) for qubit in ends)
        return f", info: {{name: {name}, used: {str(is_used).lower()}}}"

    for qubit, modes in zip(layout.qubits, frequencies.qubits, strict=True):
        component = "cat_transmon" if qubit.index in floorplan.transmons else "cat"
        settings = ", ".join([f"{key}: {decimal(ghz)}" for key, ghz in vars(modes).items()])
        yield (
            f"  q{qubit.index}: {{component: {component}, settings: {{role: {qubit.role}, "
            f"site: [{qubit.site[0]}, {qubit.site[1]}], {settings}}}{info(qubit.index)}}}\n"
        )
    width, wiring = f"width_um: {layout.target.waveguides.width_um}", layout.target.wiring
    for link in floorplan.links:
        yield (
            f"  {link.name}: {{component: cat_coupler, settings: {{cell: {link.cell}, "
            f"{width}, length_um: {decimal(link.length_um)}, crossovers: {link.crossovers}}}"
            f"{info(*link.qubits)}}}\n"
        )
    terminals: dict[Side | None, str] = {
        side: f"component: cat_pad, settings: {{side: {side}, width_um: {wiring.pad_um}}}"
        for side in get_args(Side)
    }
    terminals[None] = f"component: cat_via, settings: {{diameter_um: {wiring.via_um}}}"
    for line in floorplan.lines:
        yield (
            f"  {line.name}: {{component: cat_line, settings: {{line: {line.name}, {width}, "
            f"length_um: {decimal(line.length_um)}}}}}\n"
            f"  {line.terminal}: {{{terminals[line.side]}}}\n"
        )


def _placements(floorplan: Floorplan) -> Iterator[str]:
    places = [(f"q{index}", centre) for index, centre in enumerate(floorplan.centres)]
    places += [(link.name, link.origin) for link in floorplan.links]
    places += [(line.name, line.bump) for line in floorplan.lines]
    places += [(line.terminal, line.end) for line in floorplan.lines]
    return (
        f"  {name}: {{x: {decimal(at.real)}, y: {decimal(at.imag)}, rotation: 0, mirror: false}}\n"
        for name, at in places
    )


def _nets(floorplan: Floorplan) -> Iterator[str]:
    for link in floorplan.links:
        yield (
            f'  - {{p1: "q{link.qubits[0]},{link.ports[0]}", p2: "{link.name},e1"}}\n'
            f'  - {{p1: "{link.name},e2", p2: "q{link.qubits[1]},{link.ports[1]}"}}\n'
        )
    for line in floorplan.lines:
        yield (
            f'  - {{p1: "q{line.qubit},{line.port}", p2: "{line.name},e1"}}\n'
            f'  - {{p1: "{line.name},e2", p2: "{line.terminal},in"}}\n'
        )


@lru_cache(maxsize=2**14)
def decimal(value: float) -> str:
    """A number to three decimal places.

    The text is cached, because values repeat along the lattice and formatting is most of the work.

    >>> decimal(0.1 + 0.2), decimal(-0.0)
    ('0.3', '0.0')
    """
    return str(round(value, 3) + 0.0)


def pad_map(layout: Layout, floorplan: Floorplan) -> str:
    """A table with a row for each control line, which gives its pad or via and its bump."""
    heading, ends = _finished_columns(layout)
    rows = (
        f"{terminal},{side or 'back'},{decimal(end.real)},{decimal(end.imag)},{qubit},{port},"
        f"{decimal(bump.real)},{decimal(bump.imag)},{decimal(length_um)}{ends[qubit]}\n"
        for _, qubit, port, bump, end, terminal, side, length_um in floorplan.lines
    )
    return f"pad,side,x_um,y_um,qubit,line,bump_x_um,bump_y_um,length_um{heading}\n{''.join(rows)}"


def _finished_columns(layout: Layout) -> tuple[str, list[str]]:
    """The columns that a finished chip adds to a table: their heading, and each qubit's cells."""

    def cells(qubit: Qubit) -> str:
        return f",{site_name(qubit.site)},{'false' if qubit.role == 'idle' else 'true'}"

    if is_finished(layout):
        return ",name,used", [cells(qubit) for qubit in layout.qubits]
    return "", [""] * len(layout.qubits)


def frequency_table(layout: Layout, frequencies: FrequencyPlan) -> str:
    """A table with a row for each qubit, which gives its site, its role and its frequencies.

    A hybrid chip has two more columns, and a qubit leaves empty those that are not its own.
    """
    keys = ["memory_ghz", "buffer_ghz", "pump_ghz"]
    keys += ["qubit_ghz", "readout_ghz"] if layout.target.check_qubits else []
    heading, ends = _finished_columns(layout)
    rows = [f"qubit,x,y,role,{','.join(keys)}{heading}\n"]
    qubits = list(zip(layout.qubits, map(vars, frequencies.qubits), ends, strict=True))
    if heading:
        qubits.sort(key=lambda each: each[0].site[::-1])
    for qubit, modes, end in qubits:
        cells = ",".join([str(modes[key]) if key in modes else "" for key in keys])
        rows.append(f"{qubit.index},{qubit.site[0]},{qubit.site[1]},{qubit.role},{cells}{end}\n")
    return "".join(rows)
