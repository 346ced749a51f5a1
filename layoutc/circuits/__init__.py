"""Scheduled, noisy circuits in the chip's own basis."""

from layoutc.circuits.circuit import Circuit
from layoutc.circuits.distill import distill_circuit
from layoutc.circuits.syndrome import syndrome_circuit
from layoutc.circuits.teleport import teleport_circuit

__all__ = ["Circuit", "distill_circuit", "syndrome_circuit", "teleport_circuit"]
