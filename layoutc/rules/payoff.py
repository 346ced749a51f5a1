"""Whether distilling beats the bare rotation, by the analytic estimate."""

from collections.abc import Iterator
from dataclasses import replace

from layoutc.base.limits import T_K
from layoutc.estimation.factory import FactoryModel
from layoutc.ir import Finding, Layout
from layoutc.noise import noise_model
from layoutc.specification.gates import Gate
from layoutc.specification.options import FactoryOptions

_LEAST_ACCEPTANCE = 0.2
_LONGEST_SUGGESTED_OUTPUT = 99
# Even a cat without loss keeps a trace of readout error.
_NEGLIGIBLE_ERROR = 1e-15


def payoff_findings(layout: Layout) -> Iterator[Finding]:
    """Warn of each kind of factory that would run but not pay off."""
    noise = noise_model(layout.target, layout.cnot_sites())
    corners: dict[tuple[Gate, FactoryOptions], int] = {}
    for number, factory in enumerate(layout.factories):
        corners.setdefault((factory.gate, layout.options(number)), factory.output[0])
    for (gate, options), corner in corners.items():
        model = FactoryModel(gate, noise, options)
        if _pays_off(model):
            continue
        if _beats_bare_rotation(model):
            value, limit = model.exact_acceptance, _LEAST_ACCEPTANCE
            symptom = f"it accepts only {value:.2%} of its states"
            cause = _distillation_cause(model)
        else:
            value, limit = model.state_error, model.bare_error
            symptom = f"its estimated error is {value:.2g} and a bare rotation's {limit:.2g}"
            in_output = model.output_error > model.p_dist and model.p_dist < limit
            cause = _output_cause(model) if in_output else _distillation_cause(model)
        yield Finding(
            rule="payoff",
            severity="warning",
            message=f"the {gate} factory does not pay off: {symptom}. {cause}",
            qubits=(corner,),
            location=layout.qubits[corner].site,
            value=value,
            limit=limit,
        )


def _beats_bare_rotation(model: FactoryModel) -> bool:
    return model.state_error < max(model.bare_error, _NEGLIGIBLE_ERROR)


def _pays_off(model: FactoryModel) -> bool:
    return _beats_bare_rotation(model) and model.exact_acceptance >= _LEAST_ACCEPTANCE


def _output_cause(model: FactoryModel) -> str:
    if model.output_errors.minority > model.output_errors.dominant:
        return _too_little_bias(model)
    for distance in range(model.options.output_distance + 1, _LONGEST_SUGGESTED_OUTPUT + 1):
        longer = replace(model.options, output_distance=distance)
        if _beats_bare_rotation(replace(model, options=longer)):
            return (
                f"An output code of distance {model.options.output_distance} is too short. "
                f"Give an --output-distance of {distance} or more."
            )
    return _too_noisy(model)


def _distillation_cause(model: FactoryModel) -> str:
    if model.p_minority > model.p_eff / 2:
        return _too_little_bias(model)
    if not model.bare_error:
        return "The target's rotation is free of noise, so apply it bare, or give its real error."
    for k in range(model.gate.k - 1, T_K - 1, -1):
        coarser = replace(model, gate=Gate(k=k))
        if coarser.p_dist < coarser.bare_error and coarser.exact_acceptance >= _LEAST_ACCEPTANCE:
            return (
                f"k = {model.gate.k} is too high for this noise, as {model.code_qubits:,} qubits "
                f"are rotated. Stop at {coarser.gate}, or approximate the gate with layoutc synth."
            )
    return _too_noisy(model)


def _too_little_bias(model: FactoryModel) -> str:
    return (
        f"A bias of {model.noise.bias:.3g} is too little, as no check sees the minority errors. "
        "Raise the bias (on a cat, noise.photons), or use fewer rounds or a shorter output."
    )


def _too_noisy(model: FactoryModel) -> str:
    cnot_error = sum(model.noise.operation("CX").errors.values())
    return (
        f"The chip's errors are too high: {cnot_error:.2g} for a CNOT and {model.p_eff:.2g} for "
        "each rotated qubit. Choose a target with less noise."
    )
