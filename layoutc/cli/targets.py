"""`layoutc targets` and `layoutc schema`, which describe the files that a user writes."""

from typing import Annotated

import typer

from layoutc.cli import flags
from layoutc.cli.output import print_json, print_table, printable


def targets_command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A shipped target or a TOML file.")
    ] = None,
    overrides: flags.SetOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """List the shipped targets, or explain every key of one."""
    if name is None:
        _list(as_json)
    else:
        _explain(name, overrides or [], as_json)


def _list(as_json: bool) -> None:
    from layoutc.target import load_target, shipped_targets

    descriptions = {name: load_target(name).description for name in shipped_targets()}
    if as_json:
        print_json({"targets": descriptions})
    else:
        print_table(descriptions.items(), indent="")
        print("\n`layoutc targets NAME` gives each figure with its meaning and source.")


def _explain(name: str, overrides: list[str], as_json: bool) -> None:
    from layoutc.target import load_target
    from layoutc.target.explain import explain_target

    target, figures = load_target(name, overrides), explain_target(name, overrides)
    if as_json:
        print_json(target.model_dump() | {"sources": {each.key: each.source for each in figures}})
        return
    print(printable(f"{target.name}: {target.description}".removesuffix(": ")))
    section = None
    for figure in figures:
        table, _, key = figure.key.partition(".")
        if table != section:
            section = table
            print(f"\n[{table}]")
        print(printable(f"{key} = {figure.value}  ({figure.source})\n    {figure.meaning}"))


def schema_command(
    kind: Annotated[str, typer.Argument(metavar="target|layout")],
    as_json: flags.JsonOption = True,
) -> None:
    """Print the JSON Schema of a target file or of layout.json."""
    from layoutc.ir import json_schema

    print_json(json_schema(kind))
