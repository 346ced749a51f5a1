"""The cheapest Clifford+T or Clifford+T+√T word for a single-qubit unitary."""

from layoutc.synthesis.limits import MIN_EPSILON
from layoutc.synthesis.synthesizer import frontier, synthesize
from layoutc.synthesis.unitary import distance
from layoutc.synthesis.word import Word

__all__ = ["MIN_EPSILON", "Word", "distance", "frontier", "synthesize"]
