"""The planner, which takes a program and finds the factories that it needs."""

from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Unpack, cast

from layoutc.base import Progress
from layoutc.base.limits import MAX_K, T_K, require_within
from layoutc.errors import InputError
from layoutc.machine import Machine, NoMachineError
from layoutc.machine.sizing import DATA_SHARE, Sizer, require_lanes
from layoutc.machine.sourcing import Catalogue
from layoutc.planning.arranging import allowances_for
from layoutc.planning.constructions import UNLIMITED
from layoutc.planning.counts import AlgorithmSummary, counts_of, notes_on
from layoutc.planning.figures import Comparison, FactoryDemand, LogicalCounts, PlannedRotation
from layoutc.planning.program import MAX_QUBITS
from layoutc.planning.provision import MACHINE_SHARE as MACHINE_SHARE
from layoutc.planning.provision import Problem, Provision
from layoutc.planning.realising import Recipe
from layoutc.planning.refusal import too_many_controls, unmet_budget
from layoutc.planning.solving import Means, Solution, Solver
from layoutc.planning.supply import Factories
from layoutc.planning.survey import Source, Survey, survey
from layoutc.planning.totals import logical_counts, planned_rotations, repriced
from layoutc.specification.gates import Gate
from layoutc.specification.options import (
    DEFAULT_ERROR_BUDGET,
    DEFAULT_TARGET,
    FactoryKeywords,
    FactoryOptions,
    lists_factory_options,
)
from layoutc.target import Overrides, TargetLike, load_target

_EVERY_MEANS = Means(UNLIMITED, mix=True)
_NO_COMPARISON = Comparison(ours=None, t_alone=None)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How to apply a program's rotations. Costs are in T states on the same chip."""

    target: str
    budget: float
    logical_qubits: int
    """The program's own qubits, without ancillas."""
    cost: float
    error: float
    """A bound on the circuit's infidelity, unless `incoherent` is set.

    It is epsilon² plus the error of every magic state that is used, which includes the errors of
    the code that holds the state. The part of epsilon that mixtures give is not squared.
    """
    epsilon: float
    """The distance of the lowered circuit from its source.

    Unless `incoherent` is set it is a bound, and synthesis moves the probability of no outcome by
    more than this.
    """
    incoherent: bool
    cost_t_only: float | None
    """The cost with T factories alone, or None if that misses the budget.

    It may use the same ancillas and mixing as this plan, which by default are none.
    """
    error_t_only: float | None
    """The error of the plan with T factories alone."""
    epsilon_t_only: float | None = None
    """The epsilon of the plan with T factories alone."""
    factories: tuple[FactoryDemand, ...]
    """The factories from the finest down to T, so that every correction has its factory."""
    rotations: tuple[PlannedRotation, ...]
    """The rotations, beginning with those that cost the most in total."""
    share: float = 1.0
    """The share of the budget that this plan was allowed to spend."""
    chosen: Comparison = _NO_COMPARISON
    """This plan and T alone, with the ancillas and mixing that were asked for."""
    plain: Comparison = _NO_COMPARISON
    """The two without ancillas or mixing."""
    best: Comparison = _NO_COMPARISON
    """The two with mixing and as many ancillas as pay."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What had to be assumed about plain counts."""
    _lowered: Recipe | None = field(repr=False, compare=False)
    _problem: Problem | None = field(default=None, repr=False, compare=False)
    _sizer: Sizer | None = field(default=None, repr=False, compare=False)
    """The machines for this very plan, if its factories were chosen."""

    @property
    def saving(self) -> float | None:
        """The share that is saved of `cost_t_only`."""
        if self.cost_t_only is None:
            return None
        return 1 - self.cost / self.cost_t_only if self.cost_t_only else 0.0

    @property
    def cost_best(self) -> float | None:
        """The cost with mixing and as many ancillas as pay."""
        return self.best.ours.cost if self.best.ours else None

    @property
    def cost_t_best(self) -> float | None:
        """The same with T factories alone, or None if that misses the budget."""
        return self.best.t_alone.cost if self.best.t_alone else None

    @property
    def is_fitted(self) -> bool:
        """Whether some rotations are priced by the mean over random angles."""
        return any(rotation.is_fitted for rotation in self.rotations)

    @property
    def gates(self) -> tuple[Gate, ...]:
        """The gates to give to `layoutc.compile` for one of each factory, with its options."""
        return tuple(demand.gate for demand in self.factories)

    def machine(self, *, lanes: int = 1) -> Machine:
        """Estimate the machine that runs the program, with up to `lanes` gates at once.

        The whole run keeps within the budget, so the machine runs the plan of `for_machine`.

        Raises:
            NoMachineError: If no machine on this chip meets the budget.
        """
        require_lanes(lanes)
        return (self._sizer and self._sizer.best(lanes)) or self._with_machine(lanes, None)[1]

    def for_machine(self, *, lanes: int = 1, progress: Progress | None = None) -> "Plan":
        """The plan that the machine runs, with the costs and errors of the machine's factories.

        If this plan leaves too little of the budget, that one has longer words or coarser gates.

        Raises:
            NoMachineError: If no machine on this chip meets the budget.
        """
        require_lanes(lanes)
        if self._sizer and self._sizer.best(lanes):
            return self
        provision, _ = self._with_machine(lanes, progress)
        assert self._problem
        return _provided_plan(self._problem, provision)

    def _with_machine(self, lanes: int, progress: Progress | None) -> tuple[Provision, Machine]:
        if (problem := self._problem) is None:
            raise InputError("this plan holds no program. Get one from `layoutc.plan`.")
        sizers = []
        for each in problem.provisions(progress):
            is_within = each.solution.allocation.error <= problem.budget
            if is_within and (machine := each.sizer.best(lanes)):
                return each, machine
            sizers.append(each.sizer)
        nearest = max(sizers, key=lambda sizer: sizer.left)
        if nearest.best(lanes):
            raise NoMachineError("with their margin, the states exceed --share. Give a larger one.")
        raise nearest.refusal(lanes)

    def lowered_qasm(self, *, workers: int | None = None, progress: Progress | None = None) -> str:
        """The program as OpenQASM 3, in Clifford gates and rotations that the factories make.

        Rotations whose cost was fitted are synthesised now, on all cores unless `workers` is given.
        """
        if self._lowered is None:
            raise InputError("plain counts have no lowered circuit. Give the program itself.")
        return self._lowered.text(workers=workers, progress=progress)


@lists_factory_options
def plan(
    program: Source | AlgorithmSummary,
    *,
    error: float = DEFAULT_ERROR_BUDGET,
    share: float = 1.0,
    max_k: int = MAX_K,
    ancillas: int = 0,
    mix: bool = False,
    incoherent: bool = False,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    progress: Progress | None = None,
    **keywords: Unpack[FactoryKeywords],
) -> Plan:
    """Choose how to apply each rotation of a program, to meet a total error at least cost.

    Args:
        program: The path of an OpenQASM 2 or 3 file, a Qiskit circuit, or plain counts such as
            {"qubits": 100, "toffoli": 1e4}, which may also be in a `.json` file. Microsoft's
            `LogicalCounts` and results and Qualtran's `AlgorithmSummary` are such counts.
        error: The budget for the total error.
        share: The share of it that synthesis and all magic states may come to.
        max_k: Use no factory finer than Z_k. The chip's size may set a lower bound.
        ancillas: The most logical qubits that the plan may add to the program's own.
        mix: Let words be drawn at random, so that their errors cancel.
        incoherent: Add synthesis errors in squares, as if they were random. That is cheaper,
            and wrong where they line up, as in the repeated steps of a simulation.
        progress: Called with the work done and the work in all, of each stage in turn.

    The other options are those of `compile`. If the usual factories are too noisy for the budget,
    the options that are not given are chosen for each gate, as they are for a machine.

    Raises:
        InputError: For a program that cannot be read, or a budget that cannot be met.

    >>> found = plan({"qubits": 50, "toffoli": 1000})
    >>> found.cost, found.cost_best
    (7000.0, 4000.0)
    """
    if isinstance(error, bool) or not isinstance(error, Real) or not 0 <= error < 1:
        raise InputError(f"the error budget is {error!r}. Give a probability below 1, like 1e-3.")
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 < share <= 1:
        raise InputError(f"the share is {share!r}. Give a number above 0 and up to 1.")
    require_within("the largest k", max_k, T_K, MAX_K)
    require_within("the number of ancillas", ancillas, 0, 10 * MAX_QUBITS)
    chip, counts = load_target(target, overrides), counts_of(program)
    factories = Factories(chip, FactoryOptions.of(keywords))
    source = cast(Source, program) if counts is None else counts
    problem = Problem(
        survey=survey(source, allowances_for(ancillas), progress),
        factories=factories,
        catalogue=Catalogue(chip, keywords),
        error=error,
        share=share,
        # Whatever is possible with fewer means is possible with more.
        means=[Means(), Means(ancillas, bool(mix))],
        finest=min(max_k, factories.finest_in_room()),
        incoherent=incoherent,
        notes=tuple(notes_on(counts)) if counts else (),
    )
    solver = problem.solver(factories, problem.budget, progress)
    usual = solver.best(problem.means, problem.finest)
    if usual is None:
        raise too_many_controls()
    if usual.allocation.error <= problem.budget:
        is_enough = usual.allocation.synthesis_error <= (1 - DATA_SHARE) * problem.budget
        problem = replace(problem, leaves_enough=is_enough)
        return _plan_of(problem, solver, problem.finest, usual, factories)

    tried: list[Provision] = []
    try:
        for each in problem.provisions(progress):
            if each.solution.allocation.error <= problem.budget:
                return _provided_plan(problem, each)
            tried.append(each)
    except NoMachineError as cause:
        raise InputError(f"an error of {error:g} cannot be met, and {cause}") from None
    best = solver.best([*problem.means, _EVERY_MEANS], problem.finest)
    raise unmet_budget(problem, usual, tried, best)


def _provided_plan(problem: Problem, provision: Provision) -> Plan:
    solver, finest, solution, factories, sizer = provision
    return replace(_plan_of(problem, solver, finest, solution, factories), _sizer=sizer)


def _plan_of(
    problem: Problem, solver: Solver, finest: int, chosen: Solution, factories: Factories
) -> Plan:
    def side(means: list[Means], k: int) -> LogicalCounts | None:
        """Another plan may take more states than the chosen factories can make well enough."""
        if solution := solver.best(means, k):
            for each in (factories, problem.factories):
                if (priced := repriced(solution, each)).allocation.error <= problem.budget:
                    return logical_counts(priced, problem.survey)
        return None

    def compared(means: list[Means]) -> Comparison:
        return Comparison(ours=side(means, finest), t_alone=side(means, T_K))

    comparison, best = compared(problem.means), compared([*problem.means, _EVERY_MEANS])
    t_only = comparison.t_alone
    # With other prices than the solver had, more means may no longer be the cheapest.
    cheapest = (each for each in (best.ours, best.t_alone, comparison.ours) if each)
    return Plan(
        target=factories.chip.name,
        budget=problem.error,
        share=problem.share,
        logical_qubits=problem.survey.qubits,
        cost=chosen.allocation.cost,
        error=chosen.allocation.error,
        epsilon=chosen.allocation.epsilon,
        incoherent=problem.incoherent,
        cost_t_only=t_only.cost if t_only else None,
        error_t_only=t_only.error if t_only else None,
        epsilon_t_only=t_only.epsilon if t_only else None,
        factories=chosen.demands(),
        rotations=planned_rotations(chosen),
        chosen=comparison,
        plain=compared([Means()]),
        best=replace(best, ours=min(cheapest, key=lambda each: round(each.cost, 9))),
        notes=problem.notes,
        _lowered=_recipe(chosen, problem.survey),
        _problem=problem,
    )


def _recipe(solution: Solution, found: Survey) -> Recipe | None:
    if found.program is None:
        return None
    return Recipe(
        source=found.program,
        blocks=None if found.blocks is None else tuple(found.blocks),
        arrangement=solution.arrangement,
        adders=solution.adders,
        is_pooled=solution.census.is_pooled,
        picks={kind: dict(picks) for kind, picks in solution.picks.items()},
        gate_set=solution.supply.gate_set,
    )
