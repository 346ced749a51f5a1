"""Planning an algorithm: which factories its rotations need, and what they save."""

from layoutc.planning.planner import plan
from layoutc.planning.result import FactoryDemand, Plan, PlannedRotation

__all__ = ["FactoryDemand", "Plan", "PlannedRotation", "plan"]
