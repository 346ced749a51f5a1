"""The few figures that say what was compiled."""

from collections import Counter

from pydantic import Field

from layoutc.design import Design
from layoutc.ir import Finding
from layoutc.model import Model


class Summary(Model):
    name: str
    target: str
    connectivity: str
    qubits: int
    roles: dict[str, int]
    """Qubits by their role in the first mode that uses them."""
    modes: dict[str, int]
    """The qubits at work in each mode."""
    output_distances: tuple[int, ...]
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
    findings: tuple[Finding, ...]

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
            modes={
                f"{number}: {mode.name}": len(mode.qubits) - len(mode.qubits_with("idle"))
                for number, mode in enumerate(modes)
            },
            output_distances=tuple(factory.output_distance for factory in layout.factories),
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
            findings=design.findings,
        )

    def rows(self) -> list[tuple[str, str]]:
        """The figures in words, each with its heading."""
        shortest, longest = min(self.output_distances), max(self.output_distances)
        crossovers = f", with {self.crossovers:,} crossovers" if self.crossovers else ""
        modes = self.modes.items() if len(self.modes) > 1 else ()
        return [
            ("qubits", _with_parts(self.qubits, self.roles)),
            *(("mode", f"{name}, on {count:,} qubits") for name, count in modes),
            ("output", f"distance {shortest}" + f" to {longest}" * (longest > shortest)),
            ("arches", _with_parts(self.arches, self.arch_kinds)),
            ("couplers", f"{self.couplers:,} ({self.connectivity}){crossovers}"),
            ("round", f"{self.round_ns / 1000:.3g} µs, {self.cnot_layers} CNOT layers"),
            ("die", f"{self.die_mm[0]:.1f} × {self.die_mm[1]:.1f} mm"),
            ("wiring", f"{self.lines:,} lines, {self.wiring} style"),
            ("frequencies", f"worst margin {self.frequency_margin_mhz:.3g} MHz"),
            ("findings", count_findings(self.findings)),
        ]


def count_findings(findings: tuple[Finding, ...]) -> str:
    counts = Counter(finding.severity for finding in findings)
    words = (f"{count:,} {severity}{'s' * (count > 1)}" for severity, count in counts.items())
    return ", ".join(words) or "none"


def _with_parts(total: int, parts: dict[str, int]) -> str:
    listed = ", ".join(f"{count:,} {name}" for name, count in parts.items())
    return f"{total:,} ({listed})" if parts else f"{total:,}"
