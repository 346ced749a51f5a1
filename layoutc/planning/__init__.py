"""Planning an algorithm: which factories its rotations need, and what they save."""

from layoutc.planning.planner import FactoryDemand, Plan, PlannedRotation, plan

__all__ = ["FactoryDemand", "Plan", "PlannedRotation", "plan"]
