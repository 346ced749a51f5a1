"""What a rule reports."""

from typing import Literal

from layoutc.model import Model

Severity = Literal["error", "warning"]


class Finding(Model):
    """One thing that a rule objects to.

    An error means that the chip cannot carry the layout; a warning, that it would not pay off.
    """

    rule: str
    severity: Severity = "error"
    message: str
    qubits: tuple[int, ...] = ()
    location: tuple[int, int] | None = None
    """The lattice site at or near the fault."""
    location_um: tuple[float, float] | None = None
    """The place in the floorplan, for a fault in drawn geometry."""
    value: float | None = None
    limit: float | None = None

    def __str__(self) -> str:
        return f"{self.severity}: {self.message} [{self.rule}]"
