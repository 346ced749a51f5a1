"""`layoutc plan`: the factories that an algorithm needs, and what they save."""

import shlex
import textwrap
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
    from layoutc.cli.building import Built
    from layoutc.planning import Plan

_MOST_ROTATIONS_SHOWN = 12
_ERROR_NOTE = (
    "The error bounds the circuit's infidelity: it is ε² plus the errors of the magic states. "
    "ε bounds how far synthesis moves the probability of any outcome."
)
_INCOHERENT_NOTE = (
    "The error estimates the circuit's infidelity, and ε how far synthesis moves the probability "
    "of an outcome. With --incoherent, neither is a bound."
)
_BASELINE_NOTE = (
    '"T alone" means T gates without ancillas. With ancillas it can cost far less, and it then '
    "beats this planner for a Fourier transform from 8 qubits up."
)


@flags.with_factory_flags
def command(
    *,
    program: Annotated[Path, typer.Argument(metavar="FILE.qasm", help="OpenQASM 2 or 3.")],
    error: Annotated[
        float, typer.Option("--error", metavar="E", help="The total error that is allowed.")
    ] = DEFAULT_ERROR_BUDGET,
    max_k: Annotated[
        int, typer.Option("--max-k", metavar="K", help="Use no factory finer than Z_K.")
    ] = MAX_K,
    incoherent: Annotated[
        bool,
        typer.Option("--incoherent", help="Add synthesis errors in squares: cheaper, no bound."),
    ] = False,
    lowered: Annotated[
        Path | None, typer.Option("--lowered", metavar="FILE", help="Write the lowered circuit.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Compile the factories into this folder."),
    ] = None,
    target: flags.TargetOption = DEFAULT_TARGET,
    overrides: flags.SetOption = None,
    factory: FactoryKeywords,
    as_json: flags.JsonOption = False,
) -> None:
    """Choose the factories for an algorithm, and cost them."""
    from layoutc.base.saving import replace_files
    from layoutc.planning import plan

    if lowered:
        _refuse_unfit_destination(lowered, program)
    chip: dict[str, Any] = {"target": target, "overrides": overrides or (), **factory}
    with progress("Planning") as report:
        found = plan(
            program, error=error, max_k=max_k, incoherent=incoherent, progress=report, **chip
        )
    sector = _build_sector(found, chip, out) if out and found.gates else None
    if lowered:
        place = lowered.resolve()
        replace_files(place.parent, [(place.name, found.lowered_qasm().encode())])
    compile_command = _compile_command(found, chip, factory, out)
    if as_json:
        print_json(
            _as_json(found) | {"compile": compile_command, "sector": sector and sector.as_json()}
        )
        return
    _print_plan(found, program)
    if lowered:
        print(f"\nThe lowered circuit is in {printable(str(lowered))}.")
    if sector:
        print()
        sector.print()
    if compile_command:
        print(f"\nThe command for these factories:\n{printable(compile_command)}")


def _refuse_unfit_destination(lowered: Path, program: Path) -> None:
    try:
        is_unfit = lowered.exists() and (not lowered.is_file() or lowered.samefile(program))
        is_unfit |= any(folder.is_file() for folder in lowered.parents)
    except OSError:
        return  # Reading the program or writing the circuit will say what is wrong.
    if is_unfit:
        raise InputError(f"--lowered {lowered} is the program, or no file. Give another name.")


def _build_sector(found: "Plan", chip: dict[str, Any], out: Path) -> "Built":
    from layoutc.cli.building import build
    from layoutc.compiler import compile

    return build(compile(*found.gates, **chip), out)


def _compile_command(
    found: "Plan", chip: dict[str, Any], factory: FactoryKeywords, out: Path | None
) -> str | None:
    if not found.gates:
        return None
    words = ["layoutc", "compile", *map(str, found.gates)]
    words += ["--target", chip["target"]] * (chip["target"] != DEFAULT_TARGET)
    words += [word for override in chip["overrides"] for word in ("--set", override)]
    words += flags.as_flags(factory)
    return shlex.join([*words, "--out", str(out)] if out else words)


def _as_json(found: "Plan") -> dict[str, object]:
    public = (field.name for field in fields(found) if not field.name.startswith("_"))
    return {name: getattr(found, name) for name in public} | {
        "saving": found.saving,
        "factories": [vars(each) | {"gate": each.gate.name} for each in found.factories],
        "rotations": [vars(each) for each in found.rotations],
    }


def _print_plan(found: "Plan", program: Path) -> None:
    count = sum(rotation.count for rotation in found.rotations)
    print(
        printable(
            f"{program.name} on {found.target}: {found.logical_qubits:,} logical qubits, "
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
        print("It needs no factory, so there is nothing to compile.")
    print()
    _print_totals(found)


def _print_totals(found: "Plan") -> None:
    t_cost, t_error, t_epsilon = "cannot meet the budget", "", ""
    if found.cost_t_only is not None:
        t_cost, t_error = f"{found.cost_t_only:,.1f}", f"{found.error_t_only:.2e}"
        t_epsilon = f"{found.epsilon_t_only:.2e}"
    saving = f"{found.saving:.0%} saved" if found.saving else ""
    print_table(
        [
            ("", "this plan", "T alone", ""),
            ("cost in T states", f"{found.cost:,.1f}", t_cost, saving),
            ("error", f"{found.error:.2e}", t_error, ""),
            ("ε of synthesis", f"{found.epsilon:.2e}", t_epsilon, ""),
        ]
    )
    print()
    for note in (_INCOHERENT_NOTE if found.incoherent else _ERROR_NOTE, _BASELINE_NOTE):
        print(textwrap.fill(note, width=100))


def _print_rotations(found: "Plan") -> None:
    shown, rest = found.rotations[:_MOST_ROTATIONS_SHOWN], found.rotations[_MOST_ROTATIONS_SHOWN:]
    rows = [
        (
            one.name,
            f"{one.count:,}",
            one.method,
            f"{one.cost:.2f}",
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
