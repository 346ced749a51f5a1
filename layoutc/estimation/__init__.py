"""The error and cost of a factory, by the paper's formulas and from its circuit's faults."""

from layoutc.estimation.resources import Estimate, estimate

__all__ = ["Estimate", "estimate"]
