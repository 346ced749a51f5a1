"""`layoutc schema`."""

from typing import Annotated

import typer

from layoutc.cli import flags
from layoutc.cli.output import print_json


def command(
    kind: Annotated[str, typer.Argument(metavar="target|layout")],
    as_json: flags.JsonOption = True,
) -> None:
    """Print the JSON Schema of a target file or of layout.json."""
    from layoutc.ir import json_schema

    print_json(json_schema(kind))
