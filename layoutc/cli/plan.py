"""`layoutc plan`: the factories that an algorithm needs, and what they save."""

import re
import shlex
from dataclasses import fields
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from layoutc.base.limits import MAX_K
from layoutc.cli import flags
from layoutc.cli.output import print_json, printable, progress, status
from layoutc.errors import InputError
from layoutc.specification.options import (
    DEFAULT_ERROR_BUDGET,
    DEFAULT_TARGET,
    FactoryKeywords,
)

if TYPE_CHECKING:
    from layoutc.machine import Sector
    from layoutc.planning import Comparison, FactoryDemand, Plan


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
    from layoutc.cli.machine import MachineEstimate, check_machine_flags, layout_of, print_note
    from layoutc.cli.plan_summary import print_summary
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
    estimate = MachineEstimate.of(found, lanes) if with_machine else MachineEstimate(found)
    if lowered:
        with progress("Synthesising") as report:
            circuit = estimate.plan.lowered_qasm(progress=report)
    loaded = load_target(target, overrides or ())
    order = estimate.order(loaded)
    if out:
        with status("laying out the factories"):
            order = estimate.checked(order, loaded)
    folders = [
        out and (out / f"sector-{at + 1}" if at else out) for at in range(len(order.sectors))
    ]
    layouts = [layout_of(sector, loaded) for sector in order.sectors] if out else []
    built = [build(layout, at) for layout, at in zip(layouts, folders, strict=False) if at]
    if plot and estimate.machine:
        estimate.machine.plot(plot)
    if lowered:
        place = lowered.resolve()
        replace_files(place.parent, [(place.name, circuit.encode())])
    commands = [_compile_command(*each, chip) for each in zip(order.sectors, folders, strict=True)]
    if as_json:
        sectors = [
            {"compile": line, "sector": each and each.as_json()}
            for line, each in zip_longest(commands, built)
        ] or [{"compile": None, "sector": None}]
        more = {"further_sectors": sectors[1:], "sector_note": " ".join(order.notes) or None}
        print_json(_as_json(estimate.plan) | estimate.as_json() | sectors[0] | more)
        return
    print_summary(estimate, program.name if program else "These counts", loaded)
    if plot:
        drawn = (
            f"The plot is in {plot}." if estimate.machine else "With no machine there is no plot."
        )
        print(f"\n{printable(drawn)}")
    if lowered:
        print(f"\nThe lowered circuit is in {printable(str(lowered))}.")
    for each in built:
        print()
        each.print()
    if order.notes:
        print()
        print_note(" ".join(order.notes))
    if commands:
        print(f"\nThe command{'s' * (len(commands) > 1)} for these factories:")
        print(printable("\n".join(commands)))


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


def _compile_command(sector: "Sector", out: Path | None, chip: dict[str, Any]) -> str:
    from layoutc.cli.machine import as_keywords

    words = ["layoutc", "compile", *sector.gates]
    words += ["--target", chip["target"]] * (chip["target"] != DEFAULT_TARGET)
    words += [word for override in chip["overrides"] for word in ("--set", override)]
    words += flags.as_flags(as_keywords(sector.options))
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
    return [
        vars(each) | {"gate": each.gate.name, "options": vars(each.options)} for each in demands
    ]


def _comparison_as_json(comparison: "Comparison") -> dict[str, object]:
    return {"saving": comparison.saving} | {
        name: side and vars(side) | {"factories": _demands_as_json(side.factories)}
        for name, side in vars(comparison).items()
    }
