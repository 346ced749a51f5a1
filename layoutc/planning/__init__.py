"""Planning an algorithm: which factories its rotations need, and what they save.

`survey` takes in a program, which `qasm` reads. `lowering` turns its gates into Cliffords and
rotations. `arranging` merges those (`runs`, `tableau`, `merging`, `sliding`) and builds in what
ancillas allow (`recognition`, `constructions`), and `census` counts the result. `solving` then
shares the budget (`allocation`) among the ways to apply each rotation (`choices`), at the prices of
`supply`. `provision` chooses better factories where the plan or its machine needs them, and
`refusal` explains a budget that none meet. `realising` writes the lowered circuit.
"""

from layoutc.planning.figures import Comparison, FactoryDemand, LogicalCounts, PlannedRotation
from layoutc.planning.planner import Plan, plan

__all__ = ["Comparison", "FactoryDemand", "LogicalCounts", "Plan", "PlannedRotation", "plan"]
