"""Whether the chip has the operations, and the bias, that distillation needs."""

from collections.abc import Iterator

from layoutc.ir import Finding, Layout
from layoutc.noise import noise_model
from layoutc.noise.cat import LOSS_RATIO_RANGE, MIN_PHOTONS
from layoutc.target import CatNoise

# Check qubits use one basis and data qubits the other, so either kind of chip needs both.
_OUTSIDE_THE_ROTATION = {
    "R": "preparation in Z",
    "RX": "preparation in X",
    "M": "measurement in Z",
    "MX": "measurement in X",
    "CX": "CNOT between two of its qubits",
}
_NEEDED = _OUTSIDE_THE_ROTATION | {"ROTATION": "non-Clifford rotation"}


def operations_are_native(layout: Layout) -> Iterator[Finding]:
    for name, meaning in _NEEDED.items():
        if name not in layout.target.gates.native:
            message = f"{layout.target.name} has no {meaning} ({name}), and distillation needs it"
            yield Finding(rule="gates", message=message)


def operations_preserve_bias(layout: Layout) -> Iterator[Finding]:
    gates = layout.target.gates
    for name, meaning in _OUTSIDE_THE_ROTATION.items():
        if name in gates.native and name not in gates.bias_preserving:
            yield Finding(
                rule="bias-preserving",
                message=f"on {layout.target.name}, the {meaning} ({name}) does not preserve the "
                "bias, and only the rotation may break it",
            )


def bias_is_enough(layout: Layout) -> Iterator[Finding]:
    bias, least = noise_model(layout.target).bias, layout.target.gates.min_bias
    # A bias set to the minimum comes back from its Pauli errors a rounding error short.
    if bias < least * (1 - 1e-9):
        yield Finding(
            rule="bias",
            message=f"the bias of {layout.target.name} is {bias:.3g}, below its stated minimum "
            f"of {least:.3g}, and no check finds the other errors",
            value=bias,
            limit=least,
        )


def noise_model_holds(layout: Layout) -> Iterator[Finding]:
    noise = layout.target.noise
    if not isinstance(noise, CatNoise) or noise.kappa_1_per_s == 0:
        return
    ratio = noise.kappa_1_per_s / noise.kappa_2_per_s
    lowest, highest = LOSS_RATIO_RANGE
    if noise.photons < MIN_PHOTONS or not lowest <= ratio <= highest:
        yield Finding(
            rule="noise-model",
            severity="warning",
            message=f"the cat noise model holds from {MIN_PHOTONS} photons up and for κ₁/κ₂ from "
            f"{lowest:g} to {highest:g}; at {noise.photons:g} and {ratio:.3g} it is extrapolated",
        )
