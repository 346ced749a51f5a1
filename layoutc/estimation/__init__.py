"""The analytic error and cost of a factory (arXiv:2604.15436, Secs. VI A and VII A)."""

from layoutc.estimation.resources import Estimate, estimate

__all__ = ["Estimate", "estimate"]
