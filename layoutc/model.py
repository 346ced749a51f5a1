"""The base of every model that is stored in a file, and its errors in a user's words."""

import ast
import inspect
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from layoutc.reading import fold

_MOST_PROBLEMS_SHOWN = 8


class Model(BaseModel):
    """Frozen, closed to unknown keys, and documented by its attribute docstrings."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        ser_json_inf_nan="strings",
        defer_build=True,
    )


def meanings(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field. pydantic would read them in every run; this waits."""
    (definition,) = ast.parse(inspect.getsource(model)).body
    found = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(docstring))):
                found[name] = " ".join(docstring.split())
    return found


def respelt(value: Any, annotation: Any) -> Any:
    """Data for a type, with its keys and choices in the spelling that the type expects.

    >>> respelt([" Top", "middle"], tuple[Literal["top", "bottom"], ...])
    ['top', 'middle']
    """
    if isinstance(value, list) and get_origin(annotation) is tuple:
        return [respelt(item, get_args(annotation)[0]) for item in value]
    if isinstance(value, dict) and (fields := getattr(annotation, "model_fields", None)):
        return {
            fold(key): respelt(item, fields[fold(key)].annotation) if fold(key) in fields else item
            for key, item in value.items()
        }
    for option in (annotation, *get_args(annotation)) if isinstance(value, str) else ():
        for choice in get_args(option) if get_origin(option) is Literal else ():
            if fold(str(choice)) == fold(value):
                return choice
    return value


def key_path(location: Sequence[str | int]) -> str:
    """A place in nested data, as users write it.

    >>> key_path(("qubits", 3, "site"))
    'qubits[3].site'
    """
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def describe_problems(error: ValidationError) -> str:
    """One line for each of the first few things that pydantic refused."""
    lines = []
    for problem in error.errors()[:_MOST_PROBLEMS_SHOWN]:
        where, reason = key_path(problem["loc"]), problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            lines.append(f"{where} is missing")
        elif problem["type"] == "extra_forbidden":
            lines.append(f"{where} is not a known key")
        elif isinstance(problem["input"], dict) or not where:
            lines.append(f"{where}: {reason}" if where else reason)
        else:
            reason = reason.replace("Input should", "it should")
            lines.append(f"{where} is {repr(problem['input'])[:60]}, but {reason}")
    if error.error_count() > len(lines):
        lines.append(f"and {error.error_count() - len(lines)} more")
    return "\n".join(f"  {line}" for line in lines)
