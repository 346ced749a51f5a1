"""Whether distilling beats the bare rotation, by what the factory is estimated to deliver."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from layoutc.base.limits import T_K
from layoutc.estimation.delivery import (
    LONGEST_OUTPUT,
    MOST_ROUNDS,
    Delivery,
    delivery,
    distinct_factories,
)
from layoutc.estimation.factory import FactoryModel
from layoutc.ir import Finding, Layout
from layoutc.specification.gates import Gate
from layoutc.specification.options import Protocol

_LEAST_ACCEPTANCE = 0.2
# Even a cat without loss keeps a trace of readout error.
_NEGLIGIBLE_ERROR = 1e-15
_OTHER_PROTOCOLS: tuple[Protocol, ...] = ("flag", "correct", "local", "verify", "preselect")


def payoff_findings(layout: Layout) -> Iterator[Finding]:
    """Warn of each kind of factory that would run but not pay off.

    A layout that stores no protocol may be run with any, so one that pays off is enough.
    """
    for number in distinct_factories(layout):
        paying = paying_protocol(layout, number)
        if paying and layout.protocol in (None, paying):
            continue
        model = FactoryModel.of(layout, number)
        # Without a protocol of its own, a factory is judged by the one that comes nearest.
        tried = [layout.protocol] if layout.protocol else _protocols(layout)
        found = max(
            (delivery(layout, number, protocol=protocol) for protocol in tried),
            key=lambda each: each.acceptance if _beats_bare_rotation(each, model) else -each.error,
        )
        if _beats_bare_rotation(found, model):
            value, limit = found.acceptance, _LEAST_ACCEPTANCE
            symptom = f"it accepts only {value:.2%} of its states"
        else:
            value, limit = _error_in_use(found, model), model.bare_error
            symptom = f"its error one round later is {value:.2g} and a bare rotation's {limit:.2g}"
        model = replace(model, options=replace(model.options, protocol=found.protocol))
        mend = f"It would with --protocol {paying}." if paying else _cause(found, model)
        corner = layout.factories[number].output[0]
        yield Finding(
            rule="payoff",
            severity="warning",
            message=f"the {model.gate} factory does not pay off: with {found.protocol}, {symptom}. "
            f"{mend}",
            qubits=(corner,),
            location=layout.qubits[corner].site,
            value=value,
            limit=limit,
        )


def paying_protocol(layout: Layout, factory: int) -> Protocol | None:
    """The layout's own protocol if the factory pays off with it, or else another that does."""
    model = FactoryModel.of(layout, factory)
    for protocol in _protocols(layout):
        if _pays_off(found := delivery(layout, factory, protocol=protocol), model):
            return found.protocol
    return None


def _protocols(layout: Layout) -> list[Protocol]:
    return [layout.options().usual_protocol, *_OTHER_PROTOCOLS]


def _beats_bare_rotation(found: Delivery, model: FactoryModel) -> bool:
    return _error_in_use(found, model) < max(model.bare_error, _NEGLIGIBLE_ERROR)


def _error_in_use(found: Delivery, model: FactoryModel) -> float:
    """A state waits at least one round to be used, and a very short output does not protect it."""
    return found.error + model.body.output.errors(model.rates, 1).dominant


def _pays_off(found: Delivery, model: FactoryModel) -> bool:
    return _beats_bare_rotation(found, model) and found.acceptance >= _LEAST_ACCEPTANCE


def _cause(found: Delivery, model: FactoryModel) -> str:
    options, is_wrong = model.options, not _beats_bare_rotation(found, model)
    if not model.bare_error:
        return "The target's rotation is free of noise, so apply it bare, or give its real error."
    if model.p_minority > model.p_eff / 2 or (is_wrong and found.main_cause == "output_minority"):
        return (
            f"A bias of {model.noise.bias:.3g} is too little for this factory. Raise the bias (on "
            "a cat, noise.photons), or let --error choose a factory that suits it."
        )
    longest = LONGEST_OUTPUT[options.output_width]
    if is_wrong and (distance := _least_that_pays(model, "output_distance", longest)):
        return (
            f"An output code of distance {options.output_distance} is too short. "
            f"Give an --output-distance of {distance} or more."
        )
    if is_wrong and (rounds := _least_that_pays(model, "rounds", MOST_ROUNDS)):
        return f"Too few rounds come before the rotation. Give --rounds {rounds} or more."
    for k in range(model.gate.k - 1, T_K - 1, -1):
        coarser = replace(model, gate=Gate(k=k))
        if _pays_off(coarser.delivery, coarser):
            return (
                f"k = {model.gate.k} is too high for this noise, as {model.code_qubits:,} qubits "
                f"are rotated. Stop at {coarser.gate}, or approximate the gate with layoutc synth."
            )
    cnot_error = sum(model.noise.operation("CX").errors.values())
    return (
        f"The chip's errors are too high: {cnot_error:.2g} for a CNOT and {model.p_eff:.2g} for "
        "each rotated qubit. Choose a target with less noise."
    )


def _least_that_pays(model: FactoryModel, option: str, most: int) -> int | None:
    """The least value of an option, above its own, with which the factory pays off."""

    def pays(value: int) -> bool:
        changes: dict[str, Any] = {option: value}
        larger = replace(model, options=replace(model.options, **changes))
        return _pays_off(larger.delivery, larger)

    # One try at a generous value saves trying every other in vain.
    values = range(getattr(model.options, option) + 1, most + 1)
    return next(filter(pays, values)) if values and pays(values[len(values) // 2]) else None
