"""The planner, which takes a program and finds the factories that it needs."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from functools import partial
from numbers import Real
from typing import Unpack

from layoutc.base import Progress
from layoutc.base.limits import MAX_K, T_K, require_within
from layoutc.errors import InputError
from layoutc.machine import Machine, estimate_machine
from layoutc.planning.allocation import Allocation
from layoutc.planning.arranging import allowances_for
from layoutc.planning.census import Kind, Pool
from layoutc.planning.choices import Choice
from layoutc.planning.constructions import T_PER_AND, UNLIMITED
from layoutc.planning.figures import Comparison, FactoryDemand, LogicalCounts, PlannedRotation
from layoutc.planning.program import (
    MAX_PLAIN_CONTROLS,
    MAX_PLAIN_OPERATIONS,
    MAX_QUBITS,
    angle_text,
)
from layoutc.planning.realising import Recipe
from layoutc.planning.runs import angles_in
from layoutc.planning.solving import Means, Solution, Solver
from layoutc.planning.supply import Factories
from layoutc.planning.survey import Source, Survey, survey
from layoutc.specification.gates import Gate
from layoutc.specification.options import (
    DEFAULT_ERROR_BUDGET,
    DEFAULT_TARGET,
    FactoryKeywords,
    FactoryOptions,
    lists_factory_options,
)
from layoutc.synthesis import MIN_EPSILON
from layoutc.target import Overrides, TargetLike, load_target

MACHINE_SHARE = 0.8
"""The most of the budget that a plan may take if a machine is to run it."""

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
    _lowered: Recipe | None = field(repr=False, compare=False)
    _machine: Callable[..., Machine] | None = field(default=None, repr=False, compare=False)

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
        """The gates to give to `layoutc.compile` for a sector with one of each factory."""
        return tuple(demand.gate for demand in self.factories)

    def machine(self, *, lanes: int = 1) -> Machine:
        """Estimate the machine that runs the program, with up to `lanes` gates at once.

        The whole run keeps within the budget. So if this plan takes more than `MACHINE_SHARE` of
        it, the machine runs the plan for that share, whose words are a little longer.

        Raises:
            NoMachineError: If no machine on this chip meets the budget.
        """
        if self._machine is None:
            raise InputError("this plan holds no program. Get one from `layoutc.plan`.")
        return self._machine(self, lanes)

    def lowered_qasm(self, *, workers: int | None = None, progress: Progress | None = None) -> str:
        """The program as OpenQASM 3, in Clifford gates and rotations that the factories make.

        Rotations whose cost was fitted are synthesised now, on all cores unless `workers` is given.
        """
        if self._lowered is None:
            raise InputError("plain counts have no lowered circuit. Give the program itself.")
        return self._lowered.text(workers=workers, progress=progress)


@lists_factory_options
def plan(
    program: Source,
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
            {"qubits": 100, "toffoli": 1e4}, which may also be in a `.json` file.
        error: The budget for the total error.
        share: The share of it that synthesis and all magic states may come to.
        max_k: Use no factory finer than Z_k. The chip's size may set a lower bound.
        ancillas: The most logical qubits that the plan may add to the program's own.
        mix: Let words be drawn at random, so that their errors cancel.
        incoherent: Add synthesis errors in squares, as if they were random. That is cheaper,
            and wrong where they line up, as in the repeated steps of a simulation.
        progress: Called with the work done and the work in all, of each stage in turn.

    The other options are those of `compile`.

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
    factories = Factories(load_target(target, overrides), FactoryOptions.of(keywords))
    found = survey(program, allowances_for(ancillas), progress)
    budget, finest = error * share, min(max_k, factories.finest_in_room())
    solver = Solver(found.censuses, factories, budget, incoherent=incoherent, progress=progress)

    # Whatever is possible with fewer means is possible with more, so each list holds the last.
    plain = [Means()]
    asked = [*plain, Means(ancillas, bool(mix))]
    every = [*asked, Means(UNLIMITED, mix=True)]
    chosen = solver.best(asked, finest)
    if chosen is None or chosen.allocation.error > budget:
        raise _refusal(error, share, chosen, solver.best(every, finest))

    def compared(means: list[Means]) -> Comparison:
        ours, t_alone = (_counts(solver.best(means, k), found, budget) for k in (finest, T_K))
        return Comparison(ours=ours, t_alone=t_alone)

    comparison = compared(asked)
    t_only = comparison.t_alone
    return Plan(
        target=factories.chip.name,
        budget=error,
        share=share,
        logical_qubits=found.qubits,
        cost=chosen.allocation.cost,
        error=chosen.allocation.error,
        epsilon=chosen.allocation.epsilon,
        incoherent=incoherent,
        cost_t_only=t_only.cost if t_only else None,
        error_t_only=t_only.error if t_only else None,
        epsilon_t_only=t_only.epsilon if t_only else None,
        factories=chosen.demands(),
        rotations=_planned_rotations(chosen),
        chosen=comparison,
        plain=compared(plain),
        best=compared(every),
        _lowered=_recipe(chosen, found),
        _machine=partial(_machine, found, factories, asked, finest, keywords),
    )


def _machine(
    found: Survey,
    factories: Factories,
    means: list[Means],
    finest: int,
    keywords: FactoryKeywords,
    planned: Plan,
    lanes: int,
) -> Machine:
    counts, budget = planned.chosen.ours, MACHINE_SHARE * planned.budget
    assert counts
    if counts.synthesis_error and counts.error > budget:
        solver = Solver(
            found.censuses, factories, budget, incoherent=planned.incoherent, progress=None
        )
        counts = _counts(solver.best(means, finest), found, budget) or counts
    return estimate_machine(
        counts.workload,
        error=planned.budget,
        synthesis_error=counts.synthesis_error,
        lanes=lanes,
        target=factories.chip,
        **keywords,
    )


def _counts(solution: Solution | None, found: Survey, budget: float) -> LogicalCounts | None:
    if solution is None or solution.allocation.error > budget:
        return None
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


def _recipe(solution: Solution, found: Survey) -> Recipe | None:
    if found.program is None:
        return None
    return Recipe(
        source=found.program,
        blocks=None if found.blocks is None else tuple(found.blocks),
        ancillas=solution.arrangement,
        adders=solution.adders,
        is_pooled=solution.census.is_pooled,
        picks={kind: dict(picks) for kind, picks in solution.picks.items()},
        gate_set=solution.supply.gate_set,
    )


def _planned_rotations(solution: Solution) -> tuple[PlannedRotation, ...]:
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


def _refusal(
    error: float, share: float, nearest: Solution | None, best: Solution | None
) -> InputError:
    """Say what stands in the way: too many controls, the limit of synthesis, or noise."""
    budget = error * share
    if nearest is None:
        return InputError(
            f"a gate has more than {MAX_PLAIN_CONTROLS} controls beyond the ancillas, or such "
            f"gates expand to more than {MAX_PLAIN_OPERATIONS:,} operations. Give --ancillas N, "
            "with one for each control."
        )
    allocation = nearest.allocation
    # Rounded up, so that the figure works when it is given as the budget.
    least = float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(allocation.error / share))
    unmet = f"an error of {error:g} cannot be met: the least that was found is {min(least, 1):g}"
    mends = [f"give --error {least:g} or more"] if least < 1 else []
    if best and best.allocation.error <= budget:
        flags = [f"--ancillas {best.ancillas}"] * (best.ancillas > 0)
        mends.append(f"give {' '.join([*flags, *['--mix'] * (best.allocation.mixed_error > 0)])}")
    finest = Counter[Choice](
        {
            choice: count
            for choice, count in _tallied(allocation).items()
            if choice.fit and choice.epsilon + choice.mixed_error < 4 * MIN_EPSILON
        }
    )
    floor = Allocation((finest,), allocation.incoherent).synthesis_error
    is_noisy = allocation.gate_error > budget
    if floor > budget:
        cause = (
            f". Synthesis stops at ε = {MIN_EPSILON:g} for each rotation, and {finest.total():,} "
            f"at that limit already give an error of {floor:.3g}."
        )
        cause += f" The magic states add {allocation.gate_error:.3g}, too much as well." * is_noisy
        mends += ["give --incoherent if the errors do not line up"] * (not allocation.incoherent)
        mends.append("plan a shorter program")
    elif least >= 1:
        cause = ", as the magic states are too noisy for this program."
        mends.append("give a target with less noise")
    else:
        cause = (
            f", of which {allocation.gate_error / share:.3g} comes from the magic states and "
            f"{allocation.synthesis_error / share:.3g} from synthesis."
        )
        mends.append("give a target with less noise")
    mend = ", or ".join(mends)
    return InputError(f"{unmet}{cause} {mend[0].upper()}{mend[1:]}.")


def _tallied(allocation: Allocation) -> Counter[Choice]:
    return sum(allocation.picks, Counter[Choice]())
