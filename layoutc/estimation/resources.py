"""What it takes to apply a rotation: its factory, its chain of corrections, and T alone."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Unpack

from layoutc.base.limits import MAX_K, T_K
from layoutc.errors import InputError
from layoutc.estimation.delivery import alone
from layoutc.estimation.factory import FactoryModel
from layoutc.estimation.margin import error_with_margin, is_trusted
from layoutc.noise import noise_model
from layoutc.specification.gates import Gate
from layoutc.specification.options import (
    BREAK_EVEN_EPSILON,
    DEFAULT_TARGET,
    Connectivity,
    FactoryKeywords,
    FactoryOptions,
    Protocol,
    lists_factory_options,
)
from layoutc.target import CalibrationLike, Overrides, TargetLike, load_target

_LARGEST_EPSILON = 0.1
_NOT_TRUSTED = (
    "the faults crowd so closely that the delivered error may be far too low. "
    "Measure it with `layoutc simulate`."
)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The figures of one gate: the paper's, and what its factory's protocol delivers.

    Costs are in units of one T state on the same chip.
    """

    gate: Gate
    target: str
    connectivity: Connectivity
    output_distance: int
    rounds: int
    """The rounds before and after the rotation, and the closing round of a wide output."""
    qubits: int
    """The number of qubits that `compile` lays out."""
    bare_qubits: int
    """The number of qubits as the paper counts them, with an output of one qubit."""
    p_eff: float
    """The probability that one code qubit's readout is flipped."""
    p_dist: float
    """The error of an accepted state, with an ideal output."""
    p_gate: float
    """The error of the gate with its chain of corrections, with ideal outputs."""
    output_error: float
    """The error that the output's own code adds to `p_dist`. The paper leaves it out."""
    total_error: float
    """The error of the gate with its corrections, with `output_error` added for every state."""
    bare_error: float
    """The error of one unprotected rotation, which distillation has to beat."""
    acceptance: float
    """The probability that a state is kept."""
    attempts: float
    """The mean number of runs for each state that is kept."""
    cost: float
    """The paper's R_k(k), which adds up bare qubits times attempts for the gate and for each
    correction, weighted by the chance that it is needed."""
    compiled_cost: float
    """The same cost with the compiled qubit count and the exact acceptance."""
    epsilon: float
    """The synthesis error that `cost_t_only` and `break_even_k` allow."""
    cost_t_only: float
    """The number of T gates that approximate this gate, by the paper's fit to random unitaries."""
    break_even_k: float
    """The k at which the cost of Z_k crosses that fit, interpolated between whole k."""
    notes: tuple[str, ...]
    """A sentence for each formula of the paper that was replaced, and for a doubtful figure."""
    protocol: Protocol = "verify"
    """The protocol that the delivered figures are for."""
    delivered_error: float = math.nan
    """The error of an accepted state, from the circuit's faults. `simulate` should find this."""
    delivered_acceptance: float = math.nan
    """The probability that the protocol keeps a state."""
    delivered_causes: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The `delivered_error` by cause."""
    qubit_rounds: float = math.nan
    """Qubits times rounds for each state that the protocol keeps."""
    is_extrapolated: bool = False
    """Whether the delivered figures are scaled from the faults of a smaller factory."""
    error_bound: float = math.nan
    """The `delivered_error` with the margin for what the count leaves out."""


@lists_factory_options
def estimate(
    gate: str | Gate,
    *,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
    epsilon: float = BREAK_EVEN_EPSILON,
    **keywords: Unpack[FactoryKeywords],
) -> Estimate:
    """Estimate the error and cost of a gate from the target's noise, without simulating it.

    Args:
        gate: The gate, such as "sqrtT".
        target: A shipped target's name, a TOML file or a `Target`.
        overrides: Changes to the target, such as {"noise.p": 2e-3}.
        calibration: A CSV or xlsx table of what was measured on each qubit and coupler. The
            factory is then laid out, and the formulas take the mean noise of what it uses.
        epsilon: The synthesis error of the word of T gates that the factory is compared with.
        **keywords: The `FactoryOptions`, whole or one at a time.

    >>> found = estimate("sqrtT", target="paper", overrides={"noise.rotation": "scaled"})
    >>> found.qubits, found.bare_qubits, f"{found.p_dist:.2e}", round(found.cost, 2)
    (98, 82, '1.24e-08', 2.84)
    """
    if not 0 < epsilon <= _LARGEST_EPSILON:
        raise InputError(
            f"epsilon is {epsilon!r}. Give a synthesis error above 0 and up to {_LARGEST_EPSILON}."
        )
    chip = load_target(target, overrides, calibration)
    options = FactoryOptions.of(keywords)
    factory = FactoryModel(Gate.parse(gate), chip, options)
    if not noise_model(chip).is_uniform:
        factory = replace(factory, cnots=tuple(alone(factory.gate, chip, options).cnot_sites()))
    delivered = factory.delivery
    return Estimate(
        gate=factory.gate,
        target=chip.name,
        connectivity=options.connectivity,
        output_distance=options.output_distance,
        rounds=options.total_rounds + options.closing_rounds,
        qubits=factory.qubits,
        bare_qubits=factory.bare_qubits,
        p_eff=factory.p_eff,
        p_dist=factory.p_dist,
        p_gate=min(_over_chain(factory, lambda step: step.p_dist), 1.0),
        output_error=factory.output_error,
        total_error=min(_over_chain(factory, lambda step: step.state_error), 1.0),
        bare_error=factory.bare_error,
        acceptance=factory.acceptance,
        attempts=1 / factory.acceptance,
        cost=paper_cost(factory),
        compiled_cost=_in_t_units(factory, lambda step: step.qubits / step.exact_acceptance),
        epsilon=epsilon,
        cost_t_only=_t_only_cost(factory.gate, epsilon),
        break_even_k=_break_even_k(factory, _fitted_t_count(epsilon)),
        notes=(*_notes(factory), *[_NOT_TRUSTED] * (not is_trusted(delivered))),
        protocol=delivered.protocol,
        delivered_error=delivered.error,
        delivered_acceptance=delivered.acceptance,
        delivered_causes=dict(delivered.causes),
        qubit_rounds=delivered.qubit_rounds,
        is_extrapolated=delivered.is_extrapolated,
        error_bound=error_with_margin(delivered),
    )


def correction_chain(gate: Gate) -> Iterator[tuple[Gate, float]]:
    """The states that teleporting a gate may use, each with the probability that it does.

    >>> [(step.name, share) for step, share in correction_chain(Gate.parse("3pi/16"))]
    [('3pi/16', 1.0), ('3pi/8', 0.5), ('3pi/4', 0.25)]
    """
    return ((step, 0.5**depth) for depth, step in enumerate((gate, *gate.corrections)))


def paper_cost(factory: FactoryModel) -> float:
    """The paper's R_k(k)."""
    return _in_t_units(factory, lambda step: step.bare_qubits / step.acceptance)


def _over_chain(factory: FactoryModel, figure: Callable[[FactoryModel], float]) -> float:
    chain = correction_chain(factory.gate)
    return sum(share * figure(replace(factory, gate=gate)) for gate, share in chain)


def _in_t_units(factory: FactoryModel, volume: Callable[[FactoryModel], float]) -> float:
    return _over_chain(factory, volume) / volume(replace(factory, gate=Gate(k=T_K)))


def _fitted_t_count(epsilon: float) -> float:
    return 3.05 * -math.log2(epsilon) - 5.97


def _t_only_cost(gate: Gate, epsilon: float) -> float:
    if gate.k <= T_K:
        return float(gate.k == T_K)
    to_nearest_clifford = math.sin(abs(math.remainder(gate.angle, math.pi / 2)) / 2)
    return 0.0 if to_nearest_clifford <= epsilon else _fitted_t_count(epsilon)


def _break_even_k(factory: FactoryModel, t_count: float) -> float:
    """Only the paper's code exists for every k, so the break-even is always that code's."""
    factory = replace(factory, options=replace(factory.options, code_distance=3))
    costs = (paper_cost(replace(factory, gate=Gate(k=k))) for k in range(T_K, MAX_K + 1))
    for k, (cost, next_cost) in enumerate(pairwise(costs), start=T_K):
        if next_cost > t_count:
            return k + math.log(t_count / cost) / math.log(next_cost / cost)
    return float(MAX_K)


def _notes(factory: FactoryModel) -> Iterator[str]:
    too_many = f"N·p_eff is {factory.faults:.2g}, too much for the paper's"
    if not factory.acceptance_is_first_order:
        yield f"{too_many} 1 − N·p_eff, so the acceptance and the cost use the exact form."
    if not factory.p_dist_is_first_order:
        yield f"{too_many} count of triple faults, so P_dist uses the exact form."
