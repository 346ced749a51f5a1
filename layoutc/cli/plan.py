"""`layoutc plan`: the factories that an algorithm needs, and what they save."""

import re
import shlex
import textwrap
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from layoutc.base.limits import MAX_K
from layoutc.cli import flags
from layoutc.cli.output import print_json, print_table, printable, progress
from layoutc.errors import InputError
from layoutc.specification.options import (
    DEFAULT_ERROR_BUDGET,
    DEFAULT_TARGET,
    FactoryKeywords,
)

if TYPE_CHECKING:
    from layoutc.cli.machine import SectorOrder
    from layoutc.planning import Comparison, FactoryDemand, LogicalCounts, Plan

_MOST_ROTATIONS_SHOWN = 12
_ERROR_NOTE = (
    "The error bounds the circuit's infidelity: it is ε² plus the errors of the magic states. "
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


@flags.with_factory_flags
def command(
    *,
    program: Annotated[
        Path | None,
        typer.Argument(metavar="FILE.qasm", help="OpenQASM 2 or 3, or counts in a .json file."),
    ] = None,
    counts: Annotated[
        str | None,
        typer.Option(
            "--counts",
            metavar="NAME=N,...",
            help="Plan counts in place of a file, like qubits=100,t=1e4,toffoli=1e3,rotations=50.",
        ),
    ] = None,
    error: Annotated[
        float, typer.Option("--error", metavar="E", help="The total error that is allowed.")
    ] = DEFAULT_ERROR_BUDGET,
    max_k: Annotated[
        int, typer.Option("--max-k", metavar="K", help="Use no factory finer than Z_K.")
    ] = MAX_K,
    ancillas: Annotated[
        int, typer.Option("--ancillas", metavar="N", help="Allow up to N more logical qubits.")
    ] = 0,
    mix: Annotated[
        bool, typer.Option("--mix", help="Allow words that are drawn at random on each run.")
    ] = False,
    incoherent: Annotated[
        bool,
        typer.Option("--incoherent", help="Add synthesis errors in squares: cheaper, no bound."),
    ] = False,
    share: Annotated[
        float,
        typer.Option("--share", metavar="S", help="The share of the error that the plan may take."),
    ] = 1.0,
    with_machine: Annotated[
        bool, typer.Option("--machine/--no-machine", help="Estimate physical qubits and run time.")
    ] = True,
    lanes: Annotated[
        int, typer.Option("--lanes", metavar="N", help="Let the machine run N gates at once.")
    ] = 1,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FILE", help="Draw the machine's qubits against its time."),
    ] = None,
    lowered: Annotated[
        Path | None, typer.Option("--lowered", metavar="FILE", help="Write the lowered circuit.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Compile the machine's factories into it."),
    ] = None,
    target: flags.TargetOption = DEFAULT_TARGET,
    overrides: flags.SetOption = None,
    factory: FactoryKeywords,
    as_json: flags.JsonOption = False,
) -> None:
    """Choose the factories for an algorithm, and cost them."""
    from layoutc.base.saving import replace_files
    from layoutc.cli.building import build
    from layoutc.cli.machine import MachineEstimate, check_machine_flags, print_note
    from layoutc.planning import plan
    from layoutc.target import load_target

    source = _source(program, counts)
    if lowered and program:
        _refuse_unfit_destination(lowered, program)
    check_machine_flags(with_machine, lanes, plot)
    chip: dict[str, Any] = {"target": target, "overrides": overrides or (), **factory}
    means: dict[str, Any] = {"max_k": max_k, "ancillas": ancillas, "mix": mix, "share": share}
    with progress("Planning") as report:
        found = plan(source, error=error, incoherent=incoherent, progress=report, **means, **chip)
    if lowered:
        with progress("Synthesising") as report:
            circuit = found.lowered_qasm(progress=report)
    estimate = MachineEstimate.of(found, lanes) if with_machine else MachineEstimate()
    order = estimate.order(found, load_target(target, overrides or ()), factory)
    sector = build(order.layout(), out) if out and order.gates else None
    if plot and estimate.machine:
        estimate.machine.plot(plot)
    if lowered:
        place = lowered.resolve()
        replace_files(place.parent, [(place.name, circuit.encode())])
    compile_command = _compile_command(order, chip, out)
    if as_json:
        built = {"compile": compile_command, "sector": sector and sector.as_json()}
        print_json(_as_json(found) | estimate.as_json() | built | {"sector_note": order.note})
        return
    _print_plan(found, program.name if program else "These counts")
    estimate.print(found, order.chip)
    if plot:
        drawn = f"The plot is in {plot}." if estimate.machine else "So there is no plot."
        print(f"\n{printable(drawn)}")
    if lowered:
        print(f"\nThe lowered circuit is in {printable(str(lowered))}.")
    if sector:
        print()
        sector.print()
    if order.note:
        print()
        print_note(order.note)
    if compile_command:
        print(f"\nThe command for these factories:\n{printable(compile_command)}")


def _source(program: Path | None, counts: str | None) -> Path | dict[str, float]:
    if program and counts is None:
        return program
    if program or counts is None:
        raise InputError("give either a program's file or --counts, like qubits=100,toffoli=1e4.")
    found: dict[str, float] = {}
    for pair in re.sub(r"\s*=\s*", "=", counts).replace(",", " ").split():
        name, _, number = pair.partition("=")
        if name in found:
            raise InputError(f"--counts gives {name} twice. Remove one.")
        try:
            found[name] = float(number)
        except ValueError:
            raise InputError(
                f"cannot read {pair!r} in --counts. Write each count like toffoli=1e4 or t=25000."
            ) from None
    return found


def _refuse_unfit_destination(lowered: Path, program: Path) -> None:
    try:
        is_unfit = lowered.exists() and (not lowered.is_file() or lowered.samefile(program))
        is_unfit |= any(folder.is_file() for folder in lowered.parents)
    except OSError:
        return  # Reading the program or writing the circuit will say what is wrong.
    if is_unfit:
        raise InputError(f"--lowered {lowered} is the program, or no file. Give another name.")


def _compile_command(order: "SectorOrder", chip: dict[str, Any], out: Path | None) -> str | None:
    if not order.gates:
        return None
    words = ["layoutc", "compile", *order.gates]
    words += ["--target", chip["target"]] * (chip["target"] != DEFAULT_TARGET)
    words += [word for override in chip["overrides"] for word in ("--set", override)]
    words += flags.as_flags(order.keywords)
    return shlex.join([*words, "--out", str(out)] if out else words)


def _as_json(found: "Plan") -> dict[str, object]:
    public = (field.name for field in fields(found) if not field.name.startswith("_"))
    return {name: getattr(found, name) for name in public} | {
        "saving": found.saving,
        "cost_best": found.cost_best,
        "cost_t_best": found.cost_t_best,
        "is_fitted": found.is_fitted,
        "factories": _demands_as_json(found.factories),
        "rotations": [vars(each) for each in found.rotations],
        **{name: _comparison_as_json(getattr(found, name)) for name in ("chosen", "plain", "best")},
    }


def _demands_as_json(demands: tuple["FactoryDemand", ...]) -> list[dict[str, object]]:
    return [vars(each) | {"gate": each.gate.name} for each in demands]


def _comparison_as_json(comparison: "Comparison") -> dict[str, object]:
    return {"saving": comparison.saving} | {
        name: side and vars(side) | {"factories": _demands_as_json(side.factories)}
        for name, side in vars(comparison).items()
    }


def _print_plan(found: "Plan", name: str) -> None:
    count = sum(rotation.count for rotation in found.rotations)
    print(
        printable(
            f"{name} on {found.target}: {found.logical_qubits:,} logical qubits, "
            f"{count:,} rotations after merging, error budget {found.budget:g}. An estimate."
        )
    )
    if found.rotations:
        print()
        _print_rotations(found)
    print()
    if found.factories:
        _print_factories(found)
    else:
        print("It needs no factory for a rotation, so there is nothing to compile.")
    print()
    _print_totals(found)


def _print_totals(found: "Plan") -> None:
    sides = (found.chosen.ours, found.chosen.t_alone)
    rows = [
        ("", "this plan", "T alone", ""),
        ("cost in T states", *map(_cost, sides), _saving(found.chosen)),
        ("error", *(f"{side.error:.2e}" if side else "" for side in sides), ""),
        ("ε of synthesis", *(f"{side.epsilon:.2e}" if side else "" for side in sides), ""),
    ]
    if any(side and side.ancillas for side in sides):
        rows.append(("ancillas", *(f"{side.ancillas:,}" if side else "" for side in sides), ""))
    print_table(rows)
    print()
    compared = {"without ancillas or mixing": found.plain, "with both": found.best}
    rows = [
        (name, _cost_and_ancillas(each.ours), _cost_and_ancillas(each.t_alone), _saving(each))
        for name, each in compared.items()
    ]
    print_table([("least cost", "all factories", "T alone", ""), *rows])
    print()
    notes = [*_verdicts(found), _INCOHERENT_NOTE if found.incoherent else _ERROR_NOTE]
    notes += [_MIXING_NOTE] * any("mixed" in each.method for each in found.rotations)
    every = (side for each in (found.chosen, *compared.values()) for side in vars(each).values())
    notes += [_FITTED_NOTE] * any(side and side.is_fitted for side in every)
    for note in notes:
        print(textwrap.fill(note, width=100, break_on_hyphens=False))


def _cost(side: "LogicalCounts | None") -> str:
    return f"{'~' * side.is_fitted}{side.cost:,.1f}" if side else "cannot meet the budget"


def _cost_and_ancillas(side: "LogicalCounts | None") -> str:
    if side is None:
        return "not possible"
    if not side.ancillas:
        return _cost(side)
    return f"{_cost(side)} with {side.ancillas:,} ancilla{'s' * (side.ancillas > 1)}"


def _saving(comparison: "Comparison") -> str:
    return f"{comparison.saving:.0%} saved" if comparison.saving else ""


def _verdicts(found: "Plan") -> Iterator[str]:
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


def _print_rotations(found: "Plan") -> None:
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


def _print_factories(found: "Plan") -> None:
    rows = [
        (one.gate, f"{one.qubits:,}", f"{one.states:,}", f"{one.correction_states:,.1f}")
        for one in found.factories
    ]
    print_table([("factory", "qubits", "states", "more for corrections, on average"), *rows])
