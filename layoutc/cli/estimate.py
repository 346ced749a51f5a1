"""`layoutc estimate`, which gives the error and cost of a gate without a simulation."""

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

_LEAST_SHARE_SHOWN = 0.005


@flags.with_factory_flags
def command(
    *,
    gate: Annotated[str, typer.Argument(metavar="GATE", help="Such as T, sqrtT, Z_4 or 3pi/8.")],
    target: flags.TargetOption = DEFAULT_TARGET,
    overrides: flags.SetOption = None,
    calibration: flags.CalibrationOption = None,
    error: flags.ErrorOption = None,
    factory: FactoryKeywords,
    epsilon: Annotated[
        float,
        typer.Option(metavar="E", help="Synthesis error of the T word that it is compared with."),
    ] = BREAK_EVEN_EPSILON,
    as_json: flags.JsonOption = False,
) -> None:
    """Estimate a gate's error and cost without simulating it."""
    from layoutc.estimation import estimate
    from layoutc.specification.gates import Gate
    from layoutc.target import load_target

    chip = load_target(target, overrides or (), calibration)
    choice = None
    if error is not None:
        choice = flags.chosen(Gate.parse(gate).name, error=error, target=chip, **factory)
        factory = {"options": choice.options}
    found = estimate(gate, target=chip, epsilon=epsilon, **factory)
    if as_json:
        chosen = {"choice": choice.as_json()} if choice else {}
        print_json(vars(found) | {"gate": found.gate.name} | chosen)
        return
    _print_estimate(found)
    if choice:
        print(f"For an error of {error:.3g}:")
        print_table(choice.rows())


def _print_estimate(found: "Estimate") -> None:
    from layoutc.estimation.counting import CAUSES
    from layoutc.estimation.delivery import in_figures

    print(
        f"{found.gate} on {printable(found.target)}: {found.connectivity}, output distance "
        f"{found.output_distance}, {found.rounds} rounds in all."
    )
    source = "extrapolated from a smaller factory" if found.is_extrapolated else "from its faults"
    print(f"What it delivers with {found.protocol}, {source}:")
    causes = sorted(found.delivered_causes.items(), key=lambda cause: -cause[1])
    print_table(
        [
            ("error", f"{found.delivered_error:.2e}", "per accepted state"),
            *(
                ("", f"{error / found.delivered_error:.0%}", f"from {CAUSES[cause]}")
                for cause, error in causes
                if error > _LEAST_SHARE_SHOWN * found.delivered_error
            ),
            ("with its margin", f"{found.error_bound:.2e}", "for what the count leaves out"),
            ("acceptance", f"{found.delivered_acceptance:.1%}", ""),
            ("qubit-rounds", in_figures(found.qubit_rounds), "per accepted state"),
        ]
    )
    print("By the paper's formulas:")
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
