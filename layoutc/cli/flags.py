"""The flags that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from layoutc.cli.output import status
from layoutc.specification.options import FactoryKeywords, FactoryOptions

if TYPE_CHECKING:
    from layoutc.compiler.choosing import FactoryChoice

TargetOption = Annotated[
    str, typer.Option("--target", metavar="NAME|FILE", help="A shipped target or a TOML file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the target; repeatable."),
]
CalibrationOption = Annotated[
    Path | None,
    typer.Option(
        "--calibration", metavar="FILE", help="Measured qubits and couplers: CSV or xlsx."
    ),
]
ErrorOption = Annotated[
    float | None,
    typer.Option(
        "--error", metavar="E", help="Choose the cheapest factory that reaches this error."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
StrictOption = Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Write the files despite errors, to look at them.")
]
MasksOption = Annotated[
    bool, typer.Option("--masks", help="Also draw and check a mask for each die.")
]

PROTOCOL_HELP = "direct, preselect, correct, verify, local, flag or silent."
_FACTORY_FLAGS = {
    "connectivity": ("nearest|long-range", "Boundary checks as arches, or over long couplers."),
    "arches": ("paper|side-blocking", "The paper's mix of arches, or only the sturdier kind."),
    "code_distance": ("3|5", "The fewest faulty rotations that pass unseen."),
    "output_distance": ("D", "The output's distance against the dominant error: its length."),
    "output_width": ("1|3", "Its distance against the other error; 3 is a surface code."),
    "cnot_order": ("searched|direction", "Order the CNOTs to suit the noise, or by direction."),
    "rounds": ("N", "Syndrome rounds before the rotation; 6 at width 3, 8 at distance 5."),
    "post_rounds": ("M", "Syndrome rounds after the rotation; 6 at distance 5."),
    "protocol": ("P", PROTOCOL_HELP),
}
"""The placeholder and the help of the flag for each of the `FactoryOptions`."""


def with_factory_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each factory option, in place of its parameter `factory`.

    That parameter receives the options which the user gave. A command that declares a flag of
    the same name keeps its own.
    """
    signature = inspect.signature(command)
    names = [name for name in _FACTORY_FLAGS if name not in signature.parameters]

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        given = {name: value for name in names if (value := arguments.pop(name)) is not None}
        command(factory=given, **arguments)

    parameters: list[inspect.Parameter] = []
    for parameter in signature.parameters.values():
        parameters += map(_flag, names) if parameter.name == "factory" else [parameter]
    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    with_flags.__signature__ = signature.replace(parameters=keywords)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in keywords}
    return with_flags


def chosen(*gates: str, error: float, **arguments: Any) -> "FactoryChoice":
    """The factory that `--error` asks for. All that a command says of it is worked out here."""
    from layoutc.compiler.choosing import OutOfReachError, choose_factory

    with status("choosing the factory") as show:
        try:
            choice = choose_factory(*gates, error=error, **arguments)
        except OutOfReachError as shortfall:
            show("finding what the chip lacks")
            _ = shortfall.improvements
            raise
        show("finding the next better factory")
        _ = choice.next_better
    return choice


def as_flags(factory: FactoryKeywords) -> list[str]:
    """The words of a command line that gives these options."""
    return [word for name, value in factory.items() for word in (_spelt(name), str(value))]


def _flag(name: str) -> inspect.Parameter:
    placeholder, meaning = _FACTORY_FLAGS[name]
    default = getattr(FactoryOptions(), name) or "verify; local at width 3, flag at distance 5"
    option = typer.Option(_spelt(name), metavar=placeholder, help=f"{meaning} [default: {default}]")
    annotation = Annotated[type(default) | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _spelt(name: str) -> str:
    return f"--{name.replace('_', '-')}"
