"""The planner, which takes an OpenQASM program and finds the factories that it needs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Context
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Unpack

from layoutc.base import Progress
from layoutc.base.limits import MAX_K, MAX_SECTOR_QUBITS, T_K, require_within
from layoutc.compiler import compile
from layoutc.errors import InputError
from layoutc.estimation.factory import FactoryModel
from layoutc.estimation.resources import correction_chain
from layoutc.planning.allocation import Allocation, best_allocation
from layoutc.planning.choices import Choice, Method, Supply, angles_in, gate_of
from layoutc.planning.lowering import lower
from layoutc.planning.merging import merge, normalised
from layoutc.planning.program import (
    Block,
    Branch,
    Operation,
    Pieces,
    Program,
    Run,
    angle_text,
    program_text,
    walk,
)
from layoutc.planning.qasm import read_program
from layoutc.rules.reporting import RuleError
from layoutc.specification.gates import Gate
from layoutc.specification.options import (
    DEFAULT_ERROR_BUDGET,
    DEFAULT_TARGET,
    FactoryKeywords,
    FactoryOptions,
    lists_factory_options,
)
from layoutc.synthesis import PROVEN_EPSILON
from layoutc.target import Overrides, Target, TargetLike, load_target


@dataclass(frozen=True, kw_only=True)
class PlannedRotation:
    """Equal rotations that are applied in the same way."""

    name: str
    """A name such as `rz(pi/16)` or `rz(0.3)`, which ignores Cliffords before and after it."""
    count: int
    method: Method
    """Whether it is "native", made by "synthesis", or "dropped"."""
    cost: float
    """The cost of applying it once, in T states."""
    epsilon: float
    """The distance of the gates that are applied from the rotation that was asked for."""


@dataclass(frozen=True, kw_only=True)
class FactoryDemand:
    """What the program asks of one factory."""

    gate: Gate
    qubits: int
    """The physical qubits of one such factory."""
    states: int
    """The number of states that the lowered circuit's own gates take."""
    correction_states: float
    """The mean number of further states, which correct the teleportation of finer gates."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How to apply a program's rotations. Costs are in T states on the same chip."""

    target: str
    budget: float
    logical_qubits: int
    cost: float
    error: float
    """A bound on the circuit's infidelity, unless `incoherent` is set.

    It is epsilon² plus the error of every magic state that is used, which includes the errors of
    the code that holds the state.
    """
    epsilon: float
    """The distance of the lowered circuit from its source.

    Unless `incoherent` is set it is a bound, and synthesis moves the probability of no outcome by
    more than this.
    """
    incoherent: bool
    cost_t_only: float | None
    """The cost with T factories alone and no ancillas, or None if that misses the budget."""
    error_t_only: float | None
    """The error of the plan with T factories alone."""
    epsilon_t_only: float | None = None
    """The epsilon of the plan with T factories alone."""
    factories: tuple[FactoryDemand, ...]
    """The factories from the finest down to T, so that every correction has its factory."""
    rotations: tuple[PlannedRotation, ...]
    """The rotations, beginning with those that cost the most in total."""
    _lowered: Program = field(repr=False)

    @property
    def saving(self) -> float | None:
        """The share that is saved of the cost with T factories alone and no ancillas."""
        if self.cost_t_only is None:
            return None
        return 1 - self.cost / self.cost_t_only if self.cost_t_only else 0.0

    @property
    def gates(self) -> tuple[Gate, ...]:
        """The gates to give to `layoutc.compile` for a sector with one of each factory."""
        return tuple(demand.gate for demand in self.factories)

    def lowered_qasm(self) -> str:
        """The program as OpenQASM 3, in Clifford gates and rotations that the factories make."""
        return program_text(self._lowered)


@lists_factory_options
def plan(
    program: str | Path,
    *,
    error: float = DEFAULT_ERROR_BUDGET,
    max_k: int = MAX_K,
    incoherent: bool = False,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    progress: Progress | None = None,
    **keywords: Unpack[FactoryKeywords],
) -> Plan:
    """Choose how to apply each rotation of a program, to meet a total error at least cost.

    Args:
        program: The path of an OpenQASM 2 or 3 file.
        error: The most that the errors of synthesis and of all magic states may come to.
        max_k: Use no factory finer than Z_k. The chip's size may set a lower bound.
        incoherent: Add synthesis errors in squares, as if they were random. That is cheaper,
            and wrong where they line up, as in the repeated steps of a simulation.
        progress: Called with the work done and the work in all, of each stage in turn.

    The other options are those of `compile`.

    Raises:
        InputError: For a program that cannot be read, or a budget that cannot be met.
    """
    if isinstance(error, bool) or not isinstance(error, Real) or not 0 <= error < 1:
        raise InputError(f"the error budget is {error!r}. Give a probability below 1, like 1e-3.")
    require_within("the largest k", max_k, T_K, MAX_K)
    chip = load_target(target, overrides)
    factory = FactoryModel(Gate.parse("T"), chip, FactoryOptions.of(keywords))
    source = read_program(program, progress=progress)
    body = merge(lower(source.body))
    runs = (operation for operation in walk(body) if isinstance(operation, Run))
    rotations = Counter(core for run in runs if (core := _split(run.pieces)[1]))

    solve = partial(
        best_allocation, rotations, budget=error, incoherent=incoherent, progress=progress
    )
    for k in range(min(max_k, _finest_in_room(factory, chip)), T_K - 1, -1):
        best = solve(Supply(factory, k))
        if k == T_K or _fits(_demands(best, factory), factory, chip):
            break
    if best.error > error:
        raise _unmet(error, best)
    t_only = best if k == T_K else solve(Supply(factory, T_K), give_up_early=True)
    t_suffices = t_only.error <= error
    if t_suffices and t_only.cost <= best.cost:
        best = t_only

    picks = dict(zip(rotations, best.picks, strict=True))
    choices = {core: each.elements() for core, each in picks.items()}
    return Plan(
        target=chip.name,
        budget=error,
        logical_qubits=len(source.qubit_names),
        cost=best.cost,
        error=best.error,
        epsilon=best.epsilon,
        incoherent=incoherent,
        cost_t_only=t_only.cost if t_suffices else None,
        error_t_only=t_only.error if t_suffices else None,
        epsilon_t_only=t_only.epsilon if t_suffices else None,
        factories=_demands(best, factory),
        rotations=_planned_rotations(picks),
        _lowered=replace(source, body=tuple(_realised(body, choices))),
    )


def _split(pieces: Pieces) -> tuple[Pieces, Pieces, Pieces]:
    """Split a run into its leading Cliffords, its rotation, and its trailing Cliffords."""
    places = [at for at, piece in enumerate(pieces) if isinstance(piece, float)]
    start, stop = (places[0], places[-1] + 1) if places else (0, 0)
    return pieces[:start], pieces[start:stop], pieces[stop:]


def _realised(block: Block, choices: Mapping[Pieces, Iterator[Choice]]) -> Iterator[Operation]:
    """Replace each rotation of a block by the next of the choices that were made for it."""
    for operation in block:
        if isinstance(operation, Branch):
            sides = (operation.then, operation.otherwise)
            yield Branch(operation.condition, *(tuple(_realised(side, choices)) for side in sides))
        elif isinstance(operation, Run):
            before, core, after = _split(operation.pieces)
            applied = next(choices[core]).pieces if core else ()
            yield Run(operation.qubit, normalised(before + applied + after))
        else:
            yield operation


def _finest_in_room(factory: FactoryModel, chip: Target) -> int:
    """The largest k for which the chip has enough qubits for Z_k and all coarser factories."""
    lattice = chip.measured_lattice
    room = min(filter(None, (MAX_SECTOR_QUBITS, lattice.live_sites, lattice.max_qubits)))
    for k in range(T_K, MAX_K + 1):
        room -= replace(factory, gate=Gate(k=k)).qubits
        if room < 0:
            return max(k - 1, T_K)
    return MAX_K


def _fits(demands: tuple[FactoryDemand, ...], factory: FactoryModel, chip: Target) -> bool:
    """Whether the factories can be placed. On a fixed lattice, enough qubits may not suffice."""
    if not (demands and chip.lattice.is_fixed):
        return True
    try:
        compile(
            *(demand.gate for demand in demands),
            target=chip,
            options=factory.options,
        )
    except RuleError:
        return False
    return True


def _demands(allocation: Allocation, factory: FactoryModel) -> tuple[FactoryDemand, ...]:
    angles: Counter[float] = Counter()
    for choice, count in allocation.each():
        for angle in angles_in(choice.pieces):
            angles[angle] += count
    own: Counter[int] = Counter()
    in_all: defaultdict[int, float] = defaultdict(float)
    for angle, count in angles.items():
        own[gate_of(angle).k] += count
        for gate, share in correction_chain(gate_of(angle)):
            in_all[gate.k] += share * count
    return tuple(
        FactoryDemand(
            gate=Gate(k=k),
            qubits=replace(factory, gate=Gate(k=k)).qubits,
            states=own[k],
            correction_states=in_all[k] - own[k],
        )
        for k in sorted(in_all, reverse=True)
    )


def _planned_rotations(picks: Mapping[Pieces, Counter[Choice]]) -> tuple[PlannedRotation, ...]:
    rotations = (
        PlannedRotation(
            name=_name(core), count=count, method=one.method, cost=one.cost, epsilon=one.epsilon
        )
        for core, choices in picks.items()
        for one, count in choices.items()
    )
    return tuple(sorted(rotations, key=lambda each: -each.count * each.cost))


def _name(core: Pieces) -> str:
    angle, *others = angles_in(core)
    if others:
        return f"run of {1 + len(others)} rotations"
    is_dyadic = angle.as_integer_ratio()[1] <= 2**20
    return f"rz({angle_text(angle)})" if is_dyadic else f"rz({math.pi * angle:.6g})"


def _unmet(budget: float, nearest: Allocation) -> InputError:
    """Say whether the limit of synthesis or the noise of the magic states stands in the way."""
    # Rounded up, so that the figure works when it is given as the budget.
    least = float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(nearest.error))
    unmet = f"an error of {budget:g} cannot be met: the least that was found is {min(least, 1):g}"
    finest = Counter[Choice]()
    for choice, count in nearest.each():
        if 0 < choice.epsilon <= PROVEN_EPSILON:
            finest[choice] += count
    floor = Allocation((finest,), nearest.incoherent).epsilon ** 2
    if floor > budget:
        noise = f" The magic states add {nearest.gate_error:.3g}, which is too much as well."
        mends = [f"give --error {least:g} or more"] if least < 1 else []
        mends += [] if nearest.incoherent else ["give --incoherent if the errors do not line up"]
        return InputError(
            f"{unmet}. Synthesis stops at ε = {PROVEN_EPSILON:g} for each rotation, and "
            f"{finest.total():,} at that limit already give an error of {floor:.3g}."
            f"{noise if nearest.gate_error > budget else ''} "
            f"{', or '.join([*mends, 'plan a shorter program']).capitalize()}."
        )
    if least >= 1:
        return InputError(
            f"{unmet}, as the magic states are too noisy for this program. "
            "Give a target with less noise."
        )
    return InputError(
        f"{unmet}, of which {nearest.gate_error:.3g} comes from the magic states and "
        f"{nearest.epsilon**2:.3g} from synthesis. Give --error {least:g} or more, or a target "
        "with less noise."
    )
