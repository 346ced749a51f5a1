"""Planning together with the choice of factories, since each depends on the other.

The rotations are planned first, and factories are then chosen for the states that they take. If
those are too noisy, the next plan leaves more of the budget to them, or does without finer gates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from layoutc.base import Progress
from layoutc.base.limits import T_K
from layoutc.machine.sizing import Sizer
from layoutc.machine.sourcing import Catalogue
from layoutc.planning.solving import Means, Solution, Solver
from layoutc.planning.supply import Factories
from layoutc.planning.survey import Survey
from layoutc.planning.totals import logical_counts, repriced

MACHINE_SHARE = 0.8
"""The share of the budget for which a plan is made anew if it leaves too little to a machine."""
_LEAN_SHARE = 0.25
"""The share that synthesis takes of what noisy states leave. Its longer words take more states."""
_SQRT_T_K = T_K + 1


class Provision(NamedTuple):
    """A solution, with the factories that were chosen for it."""

    solver: Solver
    finest: int
    solution: Solution
    """Its costs and errors are those of `factories`."""
    factories: Factories
    sizer: Sizer


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A program, with all that was asked of its plan."""

    survey: Survey
    factories: Factories
    """Those with the usual options, and any that were given."""
    catalogue: Catalogue
    error: float
    share: float
    means: list[Means]
    finest: int
    incoherent: bool
    notes: tuple[str, ...] = ()
    leaves_enough: bool = False
    """Whether the plan with the usual factories leaves enough of the budget to a machine."""

    @property
    def budget(self) -> float:
        """What synthesis and the states of the rotations may come to."""
        return self.error * self.share

    def solver(self, factories: Factories, budget: float, progress: Progress | None) -> Solver:
        censuses = self.survey.censuses
        return Solver(censuses, factories, budget, incoherent=self.incoherent, progress=progress)

    def provisions(self, progress: Progress | None) -> Iterator[Provision]:
        """Plans with their factories, from the cheapest to those that leave most to noise.

        One that costs more than T alone, at the prices of its own factories, comes last.
        """
        dearer = []
        for each in self._provisions(progress):
            t_alone, budget = each.solver.best(self.means, T_K), each.solver.budget
            if t_alone and t_alone.allocation.rank(budget)[0] < round(
                each.solution.allocation.cost, 9
            ):
                dearer.append(each)
            else:
                yield each
        yield from dearer

    def _provisions(self, progress: Progress | None) -> Iterator[Provision]:
        budget = MACHINE_SHARE * self.budget
        usual = self.solver(self.factories, self.budget if self.leaves_enough else budget, progress)
        solution = usual.best(self.means, self.finest)
        if solution and solution.allocation.error <= usual.budget:
            yield self._provided(usual, self.finest, solution)

        ideal, finest = replace(self.factories, is_ideal=True), self.finest
        solver = self.solver(ideal, budget, progress)
        while solution := solver.best(self.means, finest):
            # Beyond the limit of synthesis, no factory helps.
            if solution.allocation.synthesis_error > self.budget:
                return
            yield (first := self._provided(solver, finest, solution))
            errors = (first.sizer.sources.error, first.solution.allocation.gate_error)
            spare = next((self.budget - each for each in errors if each < self.budget), 0.0)
            if 0 < _LEAN_SHARE * spare < solution.allocation.synthesis_error:
                leaner = self.solver(ideal, _LEAN_SHARE * spare, progress)
                lean = leaner.best(self.means, finest)
                if lean and lean.allocation.synthesis_error < solution.allocation.synthesis_error:
                    yield self._provided(leaner, finest, lean)
            used = max((demand.gate.k for demand in solution.demands()), default=T_K)
            if used == T_K:
                return
            finest = min(used - 1, _SQRT_T_K)

    def _provided(self, solver: Solver, finest: int, solution: Solution) -> Provision:
        counts = logical_counts(solution, self.survey)
        sizer = Sizer.of(
            counts.workload, self.catalogue, self.error, counts.synthesis_error, self.share
        )
        chosen = {gate.k: source for gate, source in sizer.sources.factories.items()}
        factories = replace(self.factories, chosen=chosen)
        return Provision(solver, finest, repriced(solution, factories), factories, sizer)
