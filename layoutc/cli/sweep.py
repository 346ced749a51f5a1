"""`layoutc sweep`: simulations over a grid, into a CSV that resumes."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from layoutc.cli import flags, simulate
from layoutc.cli.output import print_json, print_table, printable, progress
from layoutc.errors import InputError
from layoutc.specification.options import (
    DEFAULT_TARGET,
    ShapeKeywords,
)

if TYPE_CHECKING:
    from layoutc.simulation import Sweep

Value = TypeVar("Value")


def _axis(explanation: str) -> Any:
    return typer.Option(metavar="LIST", help=explanation)


@flags.with_factory_flags
def command(
    *,
    gates: Annotated[list[str], typer.Argument(metavar="GATE...", help="Such as T sqrtT Z_4.")],
    protocol: Annotated[str | None, _axis(flags.PROTOCOL_HELP)] = None,
    rounds: Annotated[str | None, _axis("Before the rotation: 3,4,5. Or pairs: 3+2,4+4.")] = None,
    post_rounds: Annotated[str | None, _axis("After the rotation.")] = None,
    p: Annotated[str | None, _axis("Values of noise.p, on a target like paper.")] = None,
    bias: Annotated[str | None, _axis("Values of noise.bias, such as 1e6,1e8,inf.")] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LIST", help="Values of any key of the target; repeatable."),
    ] = None,
    silent_rounds: Annotated[str, _axis("Silent rounds that preselect asks for.")] = "1",
    tolerance: Annotated[str, _axis("Flagged qubits that flag lets pass.")] = "0",
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The CSV. An existing one is resumed.")
    ] = Path("sweep.csv"),
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the sweep as PNG, SVG or PDF.")
    ] = None,
    target: flags.TargetOption = DEFAULT_TARGET,
    overrides: flags.SetOption = None,
    calibration: flags.CalibrationOption = None,
    factory: ShapeKeywords,
    samples: simulate.SamplesOption = None,
    seed: simulate.SeedOption = 0,
    stand_in: simulate.StandInOption = False,
    sampling: simulate.SamplingOption = None,
    decoder: simulate.DecoderOption = None,
    workers: simulate.WorkersOption = None,
    scheduler: simulate.SchedulerOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Simulate a grid of gates, protocols, rounds and noise. A LIST has commas."""
    from layoutc.simulation import sweep

    if plot is not None:
        from layoutc.base.plots import check_plot_path

        check_plot_path(plot)
    shorthands = [
        f"noise.{key}={text}" for key, text in (("p", p), ("bias", bias)) if text is not None
    ]
    with progress("Sweeping") as advance:
        found = sweep(
            *gates,
            protocol=None if protocol is None else _values(protocol, str, "--protocol"),
            rounds=None if rounds is None else _values(rounds, _rounds, "--rounds"),
            post_rounds=None if post_rounds is None else _values(post_rounds, int, "--post-rounds"),
            silent_rounds=_values(silent_rounds, int, "--silent-rounds"),
            tolerance=_values(tolerance, int, "--tolerance"),
            vary=_varied([*shorthands, *(vary or ())]),
            out=out,
            target=target,
            overrides=overrides or (),
            calibration=calibration,
            stand_in=stand_in,
            sampling=sampling,
            decoder=decoder,
            samples=samples,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
            **factory,
        )
    if plot is not None:
        found.plot(plot)
    if as_json:
        points = [point.result.as_json() | {"varied": point.varied} for point in found.points]
        print_json({"file": str(out), "points": points})
    else:
        _print_points(found)
        print(f"Saved in {printable(str(out))}.")


def _values(text: str, read: Callable[[str], Value], option: str) -> list[Value]:
    try:
        if values := [read(part.strip()) for part in text.split(",") if part.strip()]:
            return values
    except ValueError:
        pass
    raise InputError(f"cannot read {option} {text!r}. Give values with commas between, like 3,4,5.")


def _rounds(text: str) -> int | tuple[int, int]:
    before, plus, after = text.partition("+")
    return (int(before), int(after)) if plus else int(before)


def _number_or_word(text: str) -> object:
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    return text


def _varied(assignments: list[str]) -> dict[str, list[object]]:
    varied: dict[str, list[object]] = {}
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        varied.setdefault(key.strip(), []).extend(_values(text, _number_or_word, f"--vary {key}="))
    return varied


def _print_points(found: "Sweep") -> None:
    header = ("gate", "protocol", "rounds", *found.points[0].varied, "accepted", "logical error")
    rows = (
        (
            point.result.gate,
            simulate.protocol_in_words(point.result),
            simulate.rounds_in_words(point.result),
            *point.varied.values(),
            f"{point.result.acceptance:.1%}",
            simulate.error_in_words(point.result),
        )
        for point in found.points
    )
    print_table([header, *rows])
