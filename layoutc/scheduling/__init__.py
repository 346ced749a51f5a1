"""What happens when: a syndrome round's layers and timing, and the order of corrections."""

from layoutc.scheduling.corrections import Step, correction_chains
from layoutc.scheduling.layers import Layer, cnot_layers
from layoutc.scheduling.timing import Schedule, schedule

__all__ = ["Layer", "Schedule", "Step", "cnot_layers", "correction_chains", "schedule"]
