"""A solution's totals and rotations, as the plain values that a plan holds."""

import math
from collections import Counter, defaultdict
from copy import copy
from dataclasses import replace

from layoutc.planning.census import Kind, Pool
from layoutc.planning.choices import Choice
from layoutc.planning.constructions import T_PER_AND
from layoutc.planning.figures import LogicalCounts, PlannedRotation
from layoutc.planning.program import angle_text
from layoutc.planning.runs import angles_in
from layoutc.planning.solving import Solution
from layoutc.planning.supply import Factories
from layoutc.planning.survey import Survey


def repriced(solution: Solution, factories: Factories) -> Solution:
    """The same gates and words, with the costs and errors of other factories."""

    def priced(choice: Choice) -> Choice:
        cost, error = factories.totals(choice.states)
        return replace(choice, cost=cost, gate_error=error)

    picks = tuple(
        Counter({priced(choice): count for choice, count in each.items()})
        for each in solution.allocation.picks
    )
    supply = copy(solution.supply)
    supply.factories = factories
    return replace(solution, supply=supply, allocation=replace(solution.allocation, picks=picks))


def logical_counts(solution: Solution, found: Survey) -> LogicalCounts:
    allocation, gates = solution.allocation, solution.census.gates.copy()
    in_words: defaultdict[str, float] = defaultdict(float)
    for choice, count in allocation.each():
        for name, each in choice.gates.items():
            in_words[name] += count * each
    gates.update({name: round(count) for name, count in in_words.items()})
    rotations = solution.census.rotations.total() - (T_PER_AND - 1) * gates["undone"]
    return LogicalCounts(
        cost=allocation.cost,
        error=allocation.error,
        epsilon=allocation.epsilon,
        is_fitted=any(choice.fit for choice, _ in allocation.each()),
        qubits=found.qubits + solution.ancillas,
        ancillas=solution.ancillas,
        factories=solution.demands(),
        toffolis=gates["toffoli"],
        cnots=gates["cx"],
        czs=gates["cz"],
        s_gates=gates["S"],
        h_gates=gates["H"],
        measurements=gates["measure"],
        rotation_depth=solution.census.depth,
        parallelism=max(1.0, rotations / max(solution.census.depth, 1)),
        undone_ands=gates["undone"],
        synthesis_error=allocation.synthesis_error,
    )


def planned_rotations(solution: Solution) -> tuple[PlannedRotation, ...]:
    rotations = (
        PlannedRotation(
            name=_name(kind),
            count=count,
            method=one.method,
            cost=one.cost,
            epsilon=one.epsilon + one.mixed_error,
            is_fitted=bool(one.fit),
        )
        for kind, choices in solution.picks.items()
        for one, count in choices.items()
    )
    return tuple(sorted(rotations, key=lambda each: -each.count * each.cost))


def _name(kind: Kind) -> str:
    count = kind.angles + kind.t_gates if isinstance(kind, Pool) else len(angles_in(kind))
    if count > 1:
        return f"run of {count} rotations"
    if isinstance(kind, Pool):
        return "rz(any angle)" if kind.reach == 1 else f"rz(up to {2 * kind.reach:.2g})"
    (angle,) = angles_in(kind)
    is_dyadic = angle.as_integer_ratio()[1] <= 2**20
    return f"rz({angle_text(angle)})" if is_dyadic else f"rz({math.pi * angle:.6g})"
