"""`layoutc simulate`: the error and acceptance of one factory."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from layoutc.cli import flags
from layoutc.cli.output import print_json, print_table, printable, progress, status
from layoutc.specification.options import (
    CircuitKeywords,
)

if TYPE_CHECKING:
    from layoutc.simulation import Simulation

StandInOption = Annotated[
    bool,
    typer.Option("--stand-in", help="The paper's simulation: S for the rotation, through sinter."),
]
SamplingOption = Annotated[
    str | None,
    typer.Option(metavar="aimed|plain", help="At rare events (the default), or as they come."),
]
DecoderOption = Annotated[
    str | None,
    typer.Option(
        metavar="astar|tesseract|bposd", help="Tesseract where it is installed, or else astar."
    ),
]
SamplesOption = Annotated[
    int | None, typer.Option(metavar="N", help="Samples to draw; 32 batches by default.")
]
SeedOption = Annotated[
    int,
    typer.Option(
        metavar="N",
        help="With --samples it fixes the result; with --stand-in, for one version of Stim.",
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes; all cores by default.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]

_SOURCES = {
    "code_dephasing": "errors that flip the code qubits' readout",
    "wrong_frame": "a wrong frame at the rotation",
    "output_flip": "the output: a logical flip",
    "output_dephasing": "the output: minority errors that its code lets through",
}


@flags.with_factory_flags
def command(
    *,
    gate: Annotated[
        str,
        typer.Argument(metavar="GATE|LAYOUT.json", help="Such as T or sqrtT, or a saved layout."),
    ],
    protocol: Annotated[str | None, typer.Option(metavar="P", help=flags.PROTOCOL_HELP)] = None,
    silent_rounds: Annotated[
        int, typer.Option(metavar="N", help="Silent rounds that preselect asks for.")
    ] = 1,
    tolerance: Annotated[
        int, typer.Option(metavar="N", help="Flagged qubits that flag lets pass.")
    ] = 0,
    target: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="The default is cat, or a saved layout's own."),
    ] = None,
    overrides: flags.SetOption = None,
    calibration: flags.CalibrationOption = None,
    error: flags.ErrorOption = None,
    factory: CircuitKeywords,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this long.")
    ] = None,
    samples: SamplesOption = None,
    seed: SeedOption = 0,
    stand_in: StandInOption = False,
    sampling: SamplingOption = None,
    decoder: DecoderOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save simulation.json and the circuit here.")
    ] = None,
    exact: Annotated[
        bool,
        typer.Option("--exact", help="With --out, save the clifft circuit too."),
    ] = False,
    as_json: flags.JsonOption = False,
) -> None:
    """Simulate a factory's error and acceptance, exactly."""
    from layoutc.base.saving import require_writable
    from layoutc.simulation import UnfinishedError, simulate
    from layoutc.simulation.results import save_simulation
    from layoutc.simulation.running import layout_to_simulate

    if out is not None:
        require_writable(out)
    with status("placing" if error is None else "choosing the factory"):
        layout = layout_to_simulate(
            gate, target, overrides or (), factory, calibration, error=error, protocol=protocol
        )
    unfinished = None
    with progress(f"Simulating {layout.name}") as advance:
        try:
            result = simulate(
                layout,
                protocol=protocol,
                silent_rounds=silent_rounds,
                tolerance=tolerance,
                stand_in=stand_in,
                sampling=sampling,
                decoder=decoder,
                samples=samples,
                seconds=seconds,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                progress=advance,
            )
        except UnfinishedError as failure:
            result, unfinished = failure.result, failure
    if not as_json:
        _print_result(result)
    if out is not None:
        save_simulation(result, layout, out, exact=exact)
    if unfinished:
        raise unfinished
    if as_json:
        print_json(result.as_json())


def error_in_words(result: "Simulation") -> str:
    low, high = result.interval
    if result.resolved:
        return f"{result.logical_error:.2e}  (95%: {low:.2e} to {high:.2e})"
    return f"not resolved: below {high:.2e}  (95%; above {low:.1e})"


def protocol_in_words(result: "Simulation") -> str:
    details = {
        "preselect": f"{result.silent_rounds} silent",
        "flag": f"tolerance {result.tolerance}",
    }
    detail = f" ({details[result.protocol]})" if result.protocol in details else ""
    return result.protocol + detail


def rounds_in_words(result: "Simulation") -> str:
    added = f" (and {result.added_rounds:.2f} added on average)" if result.added_rounds else ""
    closing = f" + {result.closing_rounds} closing" if result.closing_rounds else ""
    return f"{result.rounds_before}{added} + {result.post_rounds}{closing}"


def _print_result(result: "Simulation") -> None:
    rotation = "S stands in for the rotation" if result.stand_in else "the real rotation"
    print(
        f"{result.gate} on {printable(result.target)}: {protocol_in_words(result)}, "
        f"{rounds_in_words(result)} rounds, {result.qubits:,} qubits; {rotation}."
    )
    if not result.samples:
        print("No samples were drawn, so the error and the acceptance are unknown.")
        return
    low, high = result.acceptance_interval
    stim = f", Stim {result.stim_version}" if result.stim_version else ""
    seed = f"seed {result.seed}{stim}"
    cost = f"{result.qubit_rounds:,.0f}" if result.has_states else "unknown"
    rows = [
        ("logical error", error_in_words(result)),
        *(
            []
            if result.estimated_error is None
            else [("estimate", f"{result.estimated_error:.2e}")]
        ),
        ("acceptance", f"{result.acceptance:.2%}  (95%: {low:.2%} to {high:.2%})"),
        ("qubit-rounds", f"{cost} per accepted state"),
        ("samples", f"{result.samples:,} {result.sampling}, {result.decoder}, {seed}"),
    ]
    print_table(rows)
    if result.disagreement:
        print("The samples and the estimate disagree, so rely on neither beyond the upper end.")
    elif not result.resolved:
        print("More --seconds or --samples will narrow the interval.")
    elif result.sources and result.logical_error:
        print("The error comes from:")
        print_table(
            (f"{error:.1e}", f"{error / result.logical_error:4.0%}", _SOURCES[source])
            for source, error in result.sources.items()
        )
