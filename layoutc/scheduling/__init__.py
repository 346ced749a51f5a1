"""What happens when: the order of CNOTs, the timing of a round, and the chain of corrections."""

from layoutc.scheduling.corrections import Step, correction_chains
from layoutc.scheduling.ordering import with_cnot_order
from layoutc.scheduling.search import ordered, with_searched_order
from layoutc.scheduling.timing import Layer, Schedule, cnot_layers, schedule, schedule_of

__all__ = [
    "Layer",
    "Schedule",
    "Step",
    "cnot_layers",
    "correction_chains",
    "ordered",
    "schedule",
    "schedule_of",
    "with_cnot_order",
    "with_searched_order",
]
