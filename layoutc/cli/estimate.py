"""`layoutc estimate`, which gives the error and cost of a gate from formulas."""

from typing import TYPE_CHECKING, Annotated

import typer

from layoutc.cli import flags
from layoutc.cli.output import print_json, print_table, printable
from layoutc.specification.options import (
    BREAK_EVEN_EPSILON,
    DEFAULT_TARGET,
    FactoryKeywords,
)

if TYPE_CHECKING:
    from layoutc.estimation import Estimate


@flags.with_factory_flags
def command(
    *,
    gate: Annotated[str, typer.Argument(metavar="GATE", help="Such as T, sqrtT, Z_4 or 3pi/8.")],
    target: flags.TargetOption = DEFAULT_TARGET,
    overrides: flags.SetOption = None,
    calibration: flags.CalibrationOption = None,
    factory: FactoryKeywords,
    epsilon: Annotated[
        float,
        typer.Option(metavar="E", help="Synthesis error of the T word that it is compared with."),
    ] = BREAK_EVEN_EPSILON,
    as_json: flags.JsonOption = False,
) -> None:
    """Estimate a gate's error and cost from the paper's formulas."""
    from layoutc.estimation import estimate

    found = estimate(
        gate,
        target=target,
        overrides=overrides or (),
        calibration=calibration,
        epsilon=epsilon,
        **factory,
    )
    if as_json:
        print_json(vars(found) | {"gate": found.gate.name})
    else:
        _print_estimate(found)


def _print_estimate(found: "Estimate") -> None:
    print(
        f"{found.gate} on {printable(found.target)}: {found.connectivity}, output distance "
        f"{found.output_distance}, {found.rounds} rounds in all. An analytic estimate."
    )
    print_table(
        [
            ("", "the paper's model", "as compiled", ""),
            ("qubits", f"{found.bare_qubits:,}", f"{found.qubits:,}", ""),
            ("p_eff", f"{found.p_eff:.3e}", "", "per code qubit"),
            ("P_dist", f"{found.p_dist:.3e}", "", "per accepted state"),
            ("output error", "left out", f"{found.output_error:.3e}", "per accepted state"),
            ("P_gate", f"{found.p_gate:.3e}", f"{found.total_error:.3e}", "with corrections"),
            ("acceptance", f"{found.acceptance:.2%}", "", f"{found.attempts:.3f} attempts"),
            ("cost", f"{found.cost:,.2f}", f"{found.compiled_cost:,.2f}", "in T states"),
        ]
    )
    print(f"A bare rotation has an error of {found.bare_error:.3e}.")
    print(
        f"T gates alone cost about {found.cost_t_only:.1f} at ε = {found.epsilon:g}; "
        f"factories break even at k = {found.break_even_k:.1f}."
    )
    for note in found.notes:
        print(f"Note: {note}")
