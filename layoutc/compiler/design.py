"""A layout with all that follows from it, and the few figures that sum it up."""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING

from pydantic import Field

from layoutc.base.model import Model
from layoutc.estimation.distances import CircuitDistances, circuit_distances
from layoutc.floorplan import Floorplan, draw_floorplan
from layoutc.frequencies import FrequencyPlan, plan_frequencies
from layoutc.ir import Finding, Layout
from layoutc.ir.finished import why_unfinished
from layoutc.rules.checking import INCOHERENT, all_findings, structural_findings, with_masks
from layoutc.rules.reporting import count_findings
from layoutc.scheduling import Schedule, schedule

if TYPE_CHECKING:
    from layoutc.masks import Masks


class Design:
    """A layout's schedules, floorplan, frequencies and findings, each worked out at most once."""

    def __init__(self, layout: Layout, *, masks: bool = False) -> None:
        self.layout = layout
        self._wants_masks = masks

    @cached_property
    def schedules(self) -> tuple[Schedule, ...]:
        """The syndrome round of each mode."""
        return tuple(map(schedule, self.layout.modes))

    @cached_property
    def floorplan(self) -> Floorplan:
        return draw_floorplan(self.layout)

    @cached_property
    def frequencies(self) -> FrequencyPlan:
        return plan_frequencies(self.layout)

    @property
    def masks(self) -> "Masks | None":
        """The masks, if they were asked for and the layout has no error that comes before them."""
        return self._judged[0]

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What all rules find, errors first."""
        return self._judged[1]

    @cached_property
    def _judged(self) -> tuple["Masks | None", tuple[Finding, ...]]:
        findings = all_findings(self.layout, lambda: (self.floorplan, self.frequencies))
        if self._wants_masks:
            return with_masks(self.layout, lambda: self.floorplan, findings)
        return None, findings

    @property
    def is_coherent(self) -> bool:
        """Whether a floorplan and circuits exist at all, however many other rules are broken."""
        return all(finding.rule not in INCOHERENT for finding in self.findings)

    @cached_property
    def is_factory(self) -> bool:
        """Whether its circuits distil, on whatever chip."""
        return self.passes() or not structural_findings(self.layout)

    def passes(self, *, strict: bool = False) -> bool:
        return not any(strict or finding.severity == "error" for finding in self.findings)


class MaskSummary(Model):
    """What stands on the ground planes, and the figures of the control lines."""

    ground_bumps: int
    bridges: int
    holes: int
    impedance_ohm: float
    """That of a control line beneath the qubit die."""
    open_impedance_ohm: float | None
    """That of a line beyond the qubit die, or None if no line goes there."""
    launcher_impedance_ohm: float | None
    max_delay_ps: float
    max_skew_ps: float
    """The most that the delays of one qubit's lines differ."""

    @classmethod
    def of(cls, masks: "Masks") -> "MaskSummary":
        has_pads = any(timing.line.side for timing in masks.timings)
        return cls(
            ground_bumps=masks.ground_bumps.count,
            bridges=masks.bridge_count,
            holes=masks.hole_count,
            impedance_ohm=masks.covered.impedance_ohm,
            open_impedance_ohm=masks.in_the_open.impedance_ohm if has_pads else None,
            launcher_impedance_ohm=masks.launcher.impedance_ohm if has_pads else None,
            max_delay_ps=max(timing.delay_ps for timing in masks.timings),
            max_skew_ps=max(timing.skew_ps for timing in masks.timings),
        )

    def rows(self) -> list[tuple[str, str]]:
        ground = f"{self.ground_bumps:,} ground bumps, {self.bridges:,} bridges"
        ground += f", {self.holes:,} holes" * bool(self.holes)
        impedance = f"{self.impedance_ohm:.1f} Ω beneath the qubit die"
        if self.open_impedance_ohm and self.launcher_impedance_ohm:
            impedance += f", {self.open_impedance_ohm:.1f} Ω beyond it"
            impedance += f", {self.launcher_impedance_ohm:.1f} Ω at a pad"
        skew = f"skew within a qubit up to {self.max_skew_ps:.1f} ps"
        return [
            ("masks", f"{ground}; not a microwave design"),
            ("impedance", impedance),
            ("delay", f"up to {self.max_delay_ps:.1f} ps, {skew}"),
        ]


class Summary(Model):
    """What `compile` prints, and what the report shows at its top."""

    name: str
    target: str
    connectivity: str
    qubits: int
    roles: dict[str, int]
    """Qubits by their role in the first mode that uses them."""
    transmons: int = 0
    """How many of the qubits are transmons. The rest are cats."""
    modes: dict[str, int]
    """The qubits at work in each mode."""
    output_distances: tuple[int, ...]
    output_width: int
    code_distance: int
    circuit_distances: CircuitDistances
    arches: int
    arch_kinds: dict[str, int]
    couplers: int
    crossovers: int
    cnot_layers: int
    round_ns: float
    die_mm: tuple[float, float]
    wiring: str
    lines: int
    frequency_margin_mhz: float = Field(allow_inf_nan=True)
    masks: MaskSummary | None = None
    findings: tuple[Finding, ...]
    lattice: str | None = None
    """How much of a fixed lattice is drawn and used."""
    calibration: str | None = None
    """How much the calibration covers."""

    @classmethod
    def of(cls, design: Design) -> "Summary":
        layout, floorplan = design.layout, design.floorplan
        modes = layout.modes
        slowest = max(design.schedules, key=lambda timed: timed.round_ns)
        return cls(
            name=layout.name,
            target=layout.target.name,
            connectivity=layout.connectivity,
            qubits=len(layout.qubits),
            roles=dict(Counter(qubit.role for qubit in layout.qubits).most_common()),
            transmons=len(layout.transmons),
            modes={
                f"{number}: {mode.name}": len(mode.qubits) - len(mode.qubits_with("idle"))
                for number, mode in enumerate(modes)
            },
            output_distances=tuple(factory.output_distance for factory in layout.factories),
            output_width=layout.options().output_width,
            code_distance=layout.options().code_distance,
            circuit_distances=circuit_distances(layout),
            arches=len(layout.arches),
            arch_kinds=dict(sorted(Counter(arch.kind for arch in layout.arches).items())),
            couplers=len(layout.couplers),
            crossovers=floorplan.crossover_count,
            cnot_layers=len(slowest.layers),
            round_ns=slowest.round_ns,
            die_mm=(floorplan.width_um / 1000, floorplan.height_um / 1000),
            wiring=floorplan.wiring_style,
            lines=floorplan.line_count,
            frequency_margin_mhz=design.frequencies.worst_margin_mhz,
            masks=MaskSummary.of(design.masks) if design.masks else None,
            findings=design.findings,
            lattice=_lattice_in_words(design),
            calibration=_calibration_in_words(layout),
        )

    def rows(self) -> list[tuple[str, str]]:
        """The figures in words, each with its heading."""
        shortest, longest = min(self.output_distances), max(self.output_distances)
        crossovers = f", with {self.crossovers:,} crossovers" if self.crossovers else ""
        width = f", width {self.output_width}" * (self.output_width > 1)
        modes = self.modes.items() if len(self.modes) > 1 else ()
        devices = f"{self.qubits - self.transmons:,} cats, {self.transmons:,} transmons"
        return [
            ("qubits", _with_parts(self.qubits, self.roles)),
            *([("devices", devices)] if self.transmons else []),
            *(("mode", f"{name}, on {count:,} qubits") for name, count in modes),
            ("output", f"distance {shortest}" + f" to {longest}" * (longest > shortest) + width),
            ("code", f"distance {self.code_distance}"),
            ("circuit distance", str(self.circuit_distances)),
            ("arches", _with_parts(self.arches, self.arch_kinds)),
            ("couplers", f"{self.couplers:,} ({self.connectivity}){crossovers}"),
            ("round", f"{self.round_ns / 1000:.3g} µs, {self.cnot_layers} CNOT layers"),
            *([("lattice", self.lattice)] if self.lattice else []),
            *([("calibration", self.calibration)] if self.calibration else []),
            ("die", f"{self.die_mm[0]:.1f} × {self.die_mm[1]:.1f} mm"),
            ("wiring", f"{self.lines:,} lines, {self.wiring} style"),
            ("frequencies", f"worst margin {self.frequency_margin_mhz:.3g} MHz"),
            *(self.masks.rows() if self.masks else ()),
            ("findings", count_findings(self.findings)),
        ]


def _lattice_in_words(design: Design) -> str | None:
    layout = design.layout
    if not layout.target.lattice.is_fixed:
        return None
    if reason := why_unfinished(layout):
        return f"only the qubits in use are drawn, as {reason}"
    wired = len(design.floorplan.centres)
    return f"{wired:,} qubits wired, {len(layout.qubits):,} of them in use"


def _calibration_in_words(layout: Layout) -> str | None:
    if layout.target.calibration is None:
        return None
    rows = layout.target.calibration.rows
    couplers, dead = sum(bool(row.to) for row in rows), sum(row.dead for row in rows)
    return f"{len(rows) - couplers:,} qubits and {couplers:,} couplers, {dead:,} of them dead"


def _with_parts(total: int, parts: dict[str, int]) -> str:
    listed = ", ".join(f"{count:,} {name}" for name, count in parts.items())
    return f"{total:,} ({listed})" if parts else f"{total:,}"
