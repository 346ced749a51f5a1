"""From gates and a target to a layout."""

from typing import get_args

from layoutc import defaults
from layoutc.design import RuleError, unplaced_findings
from layoutc.errors import InputError
from layoutc.gate import Gate
from layoutc.gate_list import parse_modes
from layoutc.ir import Connectivity, Layout
from layoutc.limits import MAX_SECTOR_QUBITS, require_factory_options
from layoutc.placement import Request, explain_misfit, place_on_fixed, place_on_growing
from layoutc.reading import choose
from layoutc.target import Overrides, TargetLike, load_target


def compile(
    *gates: str | Gate,
    target: TargetLike = defaults.TARGET,
    overrides: Overrides = (),
    connectivity: str = defaults.CONNECTIVITY,
    output_distance: int = defaults.OUTPUT_DISTANCE,
    rounds: int = defaults.ROUNDS,
    post_rounds: int = defaults.POST_ROUNDS,
    teleport: bool = False,
    deterministic: bool = False,
) -> Layout:
    """Lay out a factory for each gate on one chip. `check` judges it, and `write` saves it.

    Args:
        gates: Such as "sqrtT", "pi/16" or "4xT". The word "or" starts another mode.
        target: A shipped target's name, a TOML file or a `Target`.
        overrides: Changes to the target, such as {"noise.p": 2e-3}.
        connectivity: "nearest" for arches, or "long-range".
        output_distance: The length of each output's repetition code. In a sector, one
            that would not reach the edge is made longer.
        rounds: Syndrome rounds before the rotation.
        post_rounds: Syndrome rounds after it.
        teleport: Add a data qubit on the edge, with a joint check to every output.
        deterministic: Teleport, and add a second mode that makes every correction.

    Raises:
        InputError: For bad input.
        RuleError: If the factories do not fit a fixed lattice. It holds every reason.

    >>> len(compile("sqrtT", output_distance=1).qubits)
    82
    >>> compile("sqrtT", deterministic=True).name
    'sqrtT or T'
    """
    require_factory_options(output_distance, rounds, post_rounds)
    modes = parse_modes(gates)
    request = Request(
        modes=_with_corrections(modes) if deterministic else modes,
        target=load_target(target, overrides),
        connectivity=choose(connectivity, get_args(Connectivity), what="connectivity"),
        output_distance=output_distance,
        rounds=rounds,
        post_rounds=post_rounds,
        teleport=teleport or deterministic,
    )
    _refuse_oversized(request)
    if not request.target.lattice.is_fixed:
        return place_on_growing(request)
    if layout := place_on_fixed(request):
        return layout
    unplaced = place_on_growing(request)
    raise RuleError((explain_misfit(request, unplaced), *unplaced_findings(unplaced)))


def _with_corrections(modes: tuple[tuple[Gate, ...], ...]) -> tuple[tuple[Gate, ...], ...]:
    if len(modes) > 1:
        raise InputError(
            "--deterministic chooses the second mode itself. Leave out `or`, or use --teleport."
        )
    second = [correction for gate in modes[0] for correction in gate.corrections]
    return parse_modes([*modes[0], "or", *second]) if second else modes


def _refuse_oversized(request: Request) -> None:
    for gates in request.modes:
        qubits = sum(2 * (2**gate.m + request.output_distance) for gate in gates)
        if len(gates) > 1 and qubits > MAX_SECTOR_QUBITS:
            raise InputError(
                f"these factories need about {qubits:,} qubits, and a sector holds at most "
                f"{MAX_SECTOR_QUBITS:,}. Compile them as several sectors."
            )
