"""Ordering a syndrome round's CNOTs into layers, and timing them."""

from layoutc.scheduling.layers import Layer, cnot_layers
from layoutc.scheduling.timing import Schedule, schedule

__all__ = ["Layer", "Schedule", "cnot_layers", "schedule"]
