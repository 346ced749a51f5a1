"""The cheapest Clifford+T or Clifford+T+√T word for a single-qubit unitary."""

from layoutc.synthesis.synthesizer import MIN_EPSILON, frontier, synthesize
from layoutc.synthesis.unitary import distance
from layoutc.synthesis.words import Word

__all__ = ["MIN_EPSILON", "Word", "distance", "frontier", "synthesize"]
