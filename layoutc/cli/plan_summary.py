"""What `layoutc plan` prints: the machine's totals, its plan, and then the alternatives."""

from collections.abc import Iterator

from layoutc.cli.machine import (
    MachineEstimate,
    option_rows,
    print_factories,
    print_note,
    print_trade_off,
)
from layoutc.cli.output import print_table, printable
from layoutc.planning import Comparison, LogicalCounts, Plan
from layoutc.target import Target

_MOST_ROTATIONS_SHOWN = 12
_ERROR_NOTE = (
    "The error bounds the circuit's infidelity, and synthesis adds ε² to it. "
    "ε bounds how far synthesis moves the probability of any outcome."
)
_INCOHERENT_NOTE = (
    "The error estimates the circuit's infidelity, and ε how far synthesis moves the probability "
    "of an outcome. With --incoherent, neither is a bound."
)
_MIXING_NOTE = "The part of ε that comes from mixtures enters the error without being squared."
_FITTED_NOTE = (
    "A cost marked ~ is fitted: it rests on the mean cost of synthesis over random angles, and its "
    "words are found only for --lowered."
)
_AS_GOOD = 0.01
"""A saving below this share is within the accuracy of the fitted costs."""


def print_summary(estimate: MachineEstimate, name: str, chip: Target) -> None:
    found, machine = estimate.plan, estimate.machine
    print(
        printable(
            f"{name} on {found.target}, with an error budget of {found.budget:g}. An estimate."
        )
    )
    estimate.print_totals()
    count = sum(rotation.count for rotation in found.rotations)
    print(
        f"\nThe plan: {found.logical_qubits:,} logical qubits, {count:,} rotations after merging."
    )
    if found.rotations:
        _print_rotations(found)
        print()
    if not found.factories:
        print("It needs no factory for a rotation, so there is nothing to compile.\n")
    print_table(_totals(found, has_machine=machine is not None))
    if machine and machine.factories:
        print()
        print_factories(machine)
    elif found.factories:
        print()
        _print_factories(found)
    if machine:
        print_trade_off(machine)
    if found.rotations:
        _print_comparisons(found)
    print()
    for note in (*_verdicts(found), *found.notes, *_notes(found), *estimate.notes(chip)):
        print_note(note)


def _totals(found: Plan, *, has_machine: bool) -> Iterator[tuple[str, str]]:
    yield "cost in T states", f"{'~' * found.is_fitted}{found.cost:,.1f}"
    # A machine's error also counts the S states and the data, and stands above.
    if not has_machine:
        yield "error", f"{found.error:.2e}"
    yield "ε of synthesis", f"{found.epsilon:.2e}"
    if found.chosen.ours and found.chosen.ours.ancillas:
        yield "ancillas", f"{found.chosen.ours.ancillas:,}"


def _print_comparisons(found: Plan) -> None:
    compared = {"without ancillas or mixing": found.plain, "with both": found.best}
    if found.chosen not in compared.values():
        compared = {"with what was allowed": found.chosen, **compared}
    rows = [
        (name, _cost_and_ancillas(each.ours), _cost_and_ancillas(each.t_alone), _saving(each))
        for name, each in compared.items()
    ]
    print("\nFor comparison:")
    print_table([("least cost", "all factories", "T alone", ""), *rows])


def _notes(found: Plan) -> Iterator[str]:
    yield _INCOHERENT_NOTE if found.incoherent else _ERROR_NOTE
    if any("mixed" in each.method for each in found.rotations):
        yield _MIXING_NOTE
    every = (side for at in (found.chosen, found.plain, found.best) for side in vars(at).values())
    if any(side and side.is_fitted for side in every):
        yield _FITTED_NOTE


def _cost_and_ancillas(side: LogicalCounts | None) -> str:
    if side is None:
        return "none found"
    ancillas = f" with {side.ancillas:,} ancilla{'s' * (side.ancillas > 1)}" * bool(side.ancillas)
    return f"{'~' * side.is_fitted}{side.cost:,.1f}{ancillas}"


def _saving(comparison: Comparison) -> str:
    return f"{comparison.saving:.0%} saved" if comparison.saving else ""


def _verdicts(found: Plan) -> Iterator[str]:
    """Say plainly where the finer factories bring nothing."""
    if not found.cost:
        return
    plain, best = (
        each.saving is not None and each.saving < _AS_GOOD for each in (found.plain, found.best)
    )
    if best and (plain or not found.plain.ours):
        yield "T alone is as good here: the finer factories save nothing."
    elif best:
        yield "With ancillas and mixing, T alone is as good: the finer factories save nothing."
    elif plain:
        yield "Without ancillas or mixing, T alone is as good."
    if (rival := found.best.t_alone) and rival.cost < (1 - _AS_GOOD) * found.cost:
        ancillas = (found.best.ours or rival).ancillas
        flags = f"--ancillas {ancillas} --mix" if ancillas else "--mix"
        yield f"T alone at its best costs less than this plan. Give {flags} to use the same means."


def _print_rotations(found: Plan) -> None:
    shown, rest = found.rotations[:_MOST_ROTATIONS_SHOWN], found.rotations[_MOST_ROTATIONS_SHOWN:]
    rows = [
        (
            one.name,
            f"{one.count:,}",
            one.method,
            f"{'~' * one.is_fitted}{one.cost:.2f}",
            f"{one.epsilon:.1e}" if one.epsilon else "exact",
        )
        for one in shown
    ]
    print_table([("rotation", "count", "method", "cost each", "ε each"), *rows])
    if rest:
        count = sum(one.count for one in rest)
        dropped = sum(one.count for one in rest if one.method == "dropped")
        print(f"  and {count:,} more, {dropped:,} of them dropped; see --json")


def _print_factories(found: Plan) -> None:
    rows = [
        (one.gate, f"{one.qubits:,}", f"{one.states:,}", f"{one.correction_states:,.1f}")
        for one in found.factories
    ]
    print_table([("factory", "qubits", "states", "more for corrections, on average"), *rows])
    print()
    print_table(option_rows((one.gate.name, one.options) for one in found.factories))
