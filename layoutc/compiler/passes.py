"""From gates and a target to a layout: placement, and then the order of the CNOTs."""

from collections.abc import Iterable
from typing import Unpack

from layoutc.base.limits import MAX_SECTOR_QUBITS
from layoutc.errors import InputError
from layoutc.ir import Finding, Layout
from layoutc.placement import PlacementRequest, explain_misfit, place_on_fixed, place_on_growing
from layoutc.rules.reporting import RuleError
from layoutc.scheduling import ordered
from layoutc.specification.gates import Gate, parse_modes
from layoutc.specification.options import (
    DEFAULT_TARGET,
    FactoryKeywords,
    FactoryOptions,
    lists_factory_options,
)
from layoutc.target import CalibrationLike, Lattice, Overrides, Target, TargetLike, load_target


@lists_factory_options
def compile(
    *gates: str | Gate,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
    teleport: bool = False,
    deterministic: bool = False,
    error: float | None = None,
    **keywords: Unpack[FactoryKeywords],
) -> Layout:
    """Lay out a factory for each gate on one chip. `check` judges it, and `write` saves it.

    Args:
        *gates: The gates, such as "sqrtT", "pi/16" or "4xT". The word "or" starts another mode,
            which is another way to use the same chip.
        target: A shipped target's name, a TOML file or a `Target`.
        overrides: Changes to the target, such as {"noise.p": 2e-3}.
        calibration: A CSV or xlsx table of what was measured on each qubit and coupler.
        teleport: Add an algorithm qubit on the edge, and join every output to it.
        deterministic: Teleport, and add a second mode that makes the state of every correction.
        error: The error that each state may have. The options that are not given are then chosen
            to reach it most cheaply, as `choose_factory` describes.
        **keywords: The `FactoryOptions`, whole as `options` or one at a time.

    Raises:
        InputError: If the input is bad.
        RuleError: If the factories do not fit a fixed lattice. It holds every reason.
        OutOfReachError: If no factory on this chip reaches the `error`.

    >>> len(compile("sqrtT", output_distance=1).qubits)
    82
    >>> compile("sqrtT", deterministic=True).name
    'sqrtT or T'
    """
    chip = load_target(target, overrides, calibration)
    request = placement_request(gates, chip, teleport, deterministic, keywords)
    if error is not None:
        from layoutc.compiler.choosing import choice_for

        return choice_for(request, error, keywords).layout
    return laid_out(request)


def placement_request(
    gates: Iterable[str | Gate],
    target: Target,
    teleport: bool,
    deterministic: bool,
    keywords: FactoryKeywords,
) -> PlacementRequest:
    """The arguments of `compile`, read and checked."""
    options, modes = FactoryOptions.of(keywords), parse_modes(gates)
    return PlacementRequest(
        modes=_with_corrections(modes) if deterministic else modes,
        target=target,
        options=options,
        teleport=teleport or deterministic,
    )


def laid_out(request: PlacementRequest) -> Layout:
    if is_oversized(request):
        raise InputError(
            f"these factories need about {_largest_sector(request):,} qubits, and a sector holds "
            f"at most {MAX_SECTOR_QUBITS:,}. Compile them as several sectors."
        )
    return ordered(_placed(request), request.options.cnot_order)


def _placed(request: PlacementRequest) -> Layout:
    if not request.target.lattice.is_fixed:
        return place_on_growing(request)
    if layout := place_on_fixed(request):
        return layout
    unplaced = place_on_growing(request)
    raise RuleError((explain_misfit(request, unplaced), *_other_findings(unplaced)))


def _other_findings(layout: Layout) -> tuple[Finding, ...]:
    """The findings on a layout that found no place, less those that only repeat that."""
    from layoutc.rules.checking import check

    growing = Lattice(max_qubits=layout.target.lattice.max_qubits)
    target = layout.target.model_copy(update={"lattice": growing, "calibration": None})
    findings = check(layout, target=target)
    # A sector laid out in a strip says nothing about the die that a tighter packing needs.
    return tuple(each for each in findings if each.rule != "die" or len(layout.factories) == 1)


def _with_corrections(modes: tuple[tuple[Gate, ...], ...]) -> tuple[tuple[Gate, ...], ...]:
    if len(modes) > 1:
        raise InputError(
            "--deterministic chooses the second mode itself. Leave out `or`, or use --teleport."
        )
    second = [correction for gate in modes[0] for correction in gate.corrections]
    return parse_modes([*modes[0], "or", *second]) if second else modes


def is_oversized(request: PlacementRequest) -> bool:
    return _largest_sector(request) > MAX_SECTOR_QUBITS


def _largest_sector(request: PlacementRequest) -> int:
    """About the qubits of the largest mode that has several factories."""
    sizes = (
        2 * request.code_qubits(gates) + len(gates) * (request.output.qubits + 2)
        for gates in request.modes
        if len(gates) > 1
    )
    return max(sizes, default=0)
