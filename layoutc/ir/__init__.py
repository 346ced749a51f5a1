"""The intermediate representation: what every later stage reads."""

from layoutc.ir.finding import Finding, Severity
from layoutc.ir.layout import FORMAT_VERSION, Connectivity, Layout
from layoutc.ir.parts import (
    Arch,
    ArchKind,
    Boundary,
    Check,
    CheckKind,
    Coupler,
    Duty,
    Factory,
    Qubit,
    Role,
)
from layoutc.ir.storage import layout_json, load

__all__ = [
    "FORMAT_VERSION",
    "Arch",
    "ArchKind",
    "Boundary",
    "Check",
    "CheckKind",
    "Connectivity",
    "Coupler",
    "Duty",
    "Factory",
    "Finding",
    "Layout",
    "Qubit",
    "Role",
    "Severity",
    "layout_json",
    "load",
]
