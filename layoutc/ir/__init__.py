"""The intermediate representation, which every later stage reads."""

from layoutc.ir.finished import is_finished, whole_chip
from layoutc.ir.layout import FORMAT_VERSION, Layout
from layoutc.ir.parts import (
    ROLES_IN_BLOCK,
    Arch,
    ArchKind,
    Assignment,
    Basis,
    Block,
    Boundary,
    Check,
    CheckKind,
    Coupler,
    Factory,
    Finding,
    Purpose,
    Qubit,
    Role,
    Severity,
)
from layoutc.ir.storage import json_schema, layout_json, load
from layoutc.released import old_names
from layoutc.specification.options import Connectivity

__all__ = [
    "FORMAT_VERSION",
    "ROLES_IN_BLOCK",
    "Arch",
    "ArchKind",
    "Assignment",
    "Basis",
    "Block",
    "Boundary",
    "Check",
    "CheckKind",
    "Connectivity",
    "Coupler",
    "Duty",
    "Factory",
    "Finding",
    "Layout",
    "Purpose",
    "Qubit",
    "Role",
    "Severity",
    "is_finished",
    "json_schema",
    "layout_json",
    "load",
    "whole_chip",
]
__getattr__ = old_names(__name__)
