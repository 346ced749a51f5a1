"""From gates and a target to a layout: placement, and then the order of the CNOTs."""

from typing import Unpack

from layoutc.base.limits import MAX_SECTOR_QUBITS
from layoutc.errors import InputError
from layoutc.ir import Finding, Layout
from layoutc.placement import PlacementRequest, explain_misfit, place_on_fixed, place_on_growing
from layoutc.rules.reporting import RuleError
from layoutc.scheduling import with_cnot_order, with_searched_order
from layoutc.specification.gates import Gate, parse_modes
from layoutc.specification.options import (
    DEFAULT_TARGET,
    FactoryKeywords,
    FactoryOptions,
    lists_factory_options,
)
from layoutc.target import CalibrationLike, Lattice, Overrides, TargetLike, load_target


@lists_factory_options
def compile(
    *gates: str | Gate,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
    teleport: bool = False,
    deterministic: bool = False,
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
        **keywords: The `FactoryOptions`, whole as `options` or one at a time.

    Raises:
        InputError: If the input is bad.
        RuleError: If the factories do not fit a fixed lattice. It holds every reason.

    >>> len(compile("sqrtT", output_distance=1).qubits)
    82
    >>> compile("sqrtT", deterministic=True).name
    'sqrtT or T'
    """
    options, modes = FactoryOptions.of(keywords), parse_modes(gates)
    request = PlacementRequest(
        modes=_with_corrections(modes) if deterministic else modes,
        target=load_target(target, overrides, calibration),
        options=options,
        teleport=teleport or deterministic,
    )
    _refuse_oversized(request)
    ordered = with_searched_order if options.cnot_order == "searched" else with_cnot_order
    return ordered(_placed(request))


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


def _refuse_oversized(request: PlacementRequest) -> None:
    for gates in request.modes:
        qubits = 2 * request.code_qubits(gates) + len(gates) * (request.output.qubits + 2)
        if len(gates) > 1 and qubits > MAX_SECTOR_QUBITS:
            raise InputError(
                f"these factories need about {qubits:,} qubits, and a sector holds at most "
                f"{MAX_SECTOR_QUBITS:,}. Compile them as several sectors."
            )
