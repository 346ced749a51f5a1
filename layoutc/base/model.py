"""The base of every model that is stored in a file, and its errors in a user's words."""

import ast
import inspect
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Union

from pydantic import BaseModel, ConfigDict, ValidationError

from layoutc.base.forms import Form, form_of, one_of, shown
from layoutc.errors import suggest

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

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


def meanings(model: type[Model]) -> dict[str, str]:
    """The docstring under each field. pydantic would read them in every run; this waits."""
    found: dict[str, str] = {}
    for kind in model.__mro__[: model.__mro__.index(Model)]:
        (definition,) = ast.parse(inspect.getsource(kind)).body
        for pair in pairwise(ast.iter_child_nodes(definition)):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(docstring))):
                    found.setdefault(name, " ".join(docstring.split()))
    return found


def respelt(value: Any, annotation: Any) -> Any:
    """Data for a type, in the spelling that the type expects.

    >>> from typing import Literal
    >>> respelt([" Top", "middle"], tuple[Literal["top", "bottom"], ...])
    ['top', 'middle']
    """
    return form_of(annotation).respelt(value)


def key_path(location: Sequence[str | int]) -> str:
    """A place in nested data, as users write it.

    >>> key_path(("qubits", 3, "site"))
    'qubits[3].site'
    """
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def describe_problems(error: ValidationError) -> str:
    """One plain sentence for each of the first few things that a `Model` refused."""
    root = form_of(next(model for model in _kinds_of(Model) if model.__name__ == error.title))
    problems = error.errors()
    # pydantic calls a list too short when it has refused the items.
    outer = {each["loc"][:end] for each in problems for end in range(len(each["loc"]))}
    problems = [
        each for each in problems if each["type"] != "too_short" or each["loc"] not in outer
    ]
    lines = list(dict.fromkeys(_sentence(each, root) for each in problems[:_MOST_PROBLEMS_SHOWN]))
    if len(problems) > _MOST_PROBLEMS_SHOWN:
        lines.append(f"There are {len(problems) - _MOST_PROBLEMS_SHOWN:,} more.")
    return "\n".join(f"  {line}" for line in lines)


def _kinds_of(model: type[Model]) -> Iterator[type[Model]]:
    for kind in model.__subclasses__():
        yield kind
        yield from _kinds_of(kind)


def _sentence(problem: "ErrorDetails", root: Form) -> str:
    kind, location, value = problem["type"], problem["loc"], problem["input"]
    is_absent = kind == "missing" and isinstance(location[-1], str)
    if kind in ("missing", "extra_forbidden") and not is_absent:
        # The fault lies with the list that lacks an item, or the table that has a strange key.
        location = location[:-1]
    path, form, example = _follow(location, root)
    if kind == "extra_forbidden":
        key = str(problem["loc"][-1])
        return f"{key_path([*path, key])} is not a known key. {suggest(key, form.keys)}"
    if form.tag and kind.startswith("union_tag") and isinstance(value, dict):
        found = shown(value[form.tag]) if form.tag in value else "missing"
        choices = one_of(map(shown, form.tagged()))
        return f"{key_path([*path, form.tag])} is {found}, but it must be {choices}."
    where = key_path(path)
    if is_absent:
        return f"{where} is missing. It must be {form.words()}{example}."
    if kind != "value_error":
        return f"{where} is {shown(value)}, but it must be {form.words()}{example}."
    reason = problem["msg"].removeprefix("Value error, ")
    reason += "" if reason.endswith((".", "?")) else "."
    if not where:
        return reason
    if isinstance(value, dict):
        return f"{where}: {reason}"
    return f"{where} is {shown(value)}, but {reason}"


def _follow(location: Sequence[str | int], form: Form) -> tuple[list[str | int], Form, str]:
    """A place without the steps that pydantic adds for unions, its form, and an example."""
    path: list[str | int] = []
    example = ""
    for step in location:
        if form.tag:
            form = form.tagged()[str(step)]
            continue
        if step in form.keys:
            form = form.keys[str(step)]
            example = "" if form.example is None else f", as in {step} = {shown(form.example)}"
        elif isinstance(step, int) and form.kind is not Union and form.parts:
            form = form.parts[step if form.kind is tuple else 0]
        else:
            break
        path.append(step)
    return path, form, example
