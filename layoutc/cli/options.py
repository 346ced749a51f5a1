"""Options that several commands share."""

from typing import Annotated

import typer

TargetOption = Annotated[
    str, typer.Option("--target", metavar="NAME|FILE", help="A shipped target or a TOML file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the target; repeatable."),
]
ConnectivityOption = Annotated[
    str,
    typer.Option(
        "--connectivity",
        metavar="nearest|long-range",
        help="Boundary checks as arches, or over long couplers.",
    ),
]
OutputDistanceOption = Annotated[
    int,
    typer.Option("--output-distance", metavar="D", help="Length of the output's repetition code."),
]
RoundsOption = Annotated[
    int, typer.Option("--rounds", metavar="N", help="Syndrome rounds before the rotation.")
]
PostRoundsOption = Annotated[
    int, typer.Option("--post-rounds", metavar="M", help="Syndrome rounds after the rotation.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
StrictOption = Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Write the files despite errors, to look at them.")
]
