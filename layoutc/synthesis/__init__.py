"""Clifford+T and Clifford+T+√T words for single-qubit unitaries, and what they cost."""

from layoutc.synthesis.fitted import MeanCost, mean_cost
from layoutc.synthesis.gate_set import MIN_EPSILON
from layoutc.synthesis.mixing import (
    Attempt,
    Fallback,
    Mixture,
    synthesize_fallback,
    synthesize_mixed,
)
from layoutc.synthesis.parallel import synthesize_many
from layoutc.synthesis.synthesizer import PROVEN_EPSILON, frontier, synthesize
from layoutc.synthesis.unitary import distance
from layoutc.synthesis.words import Word

__all__ = [
    "MIN_EPSILON",
    "PROVEN_EPSILON",
    "Attempt",
    "Fallback",
    "MeanCost",
    "Mixture",
    "Word",
    "distance",
    "frontier",
    "mean_cost",
    "synthesize",
    "synthesize_fallback",
    "synthesize_many",
    "synthesize_mixed",
]
