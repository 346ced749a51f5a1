"""Writing `layout.json`, reading it back, and the JSON Schemas of the files that users keep."""

import json
import logging
import os
import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import ValidationError
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import ModelSchema

from layoutc.base.limits import MAX_LAYOUT_BYTES
from layoutc.base.model import Model, describe_problems, meanings, respelt
from layoutc.base.reading import choose, read_text
from layoutc.errors import InputError
from layoutc.ir.editions import FORMAT_1_EDITION, LATEST_EDITION, REDRAWN_WARNING
from layoutc.ir.implied_options import with_implied_options
from layoutc.ir.layout import FORMAT_VERSION, Layout
from layoutc.target import Target

_MEND = "Undo the edit, or write the file again with `layoutc compile`."
_SWITCH = re.compile(r"true|false")
_DIALECT = "https://json-schema.org/draft/2020-12/schema"

_log = logging.getLogger(__name__)


def layout_json(layout: Layout) -> str:
    """The layout as JSON with one part to a line, so that it can be edited and diffed."""
    entries = []
    for key, value in layout:
        if isinstance(value, tuple):
            lines = ",\n".join(f"    {part.model_dump_json()}" for part in value)
            text = f"[\n{lines}\n  ]" if value else "[]"
        elif isinstance(value, Target):
            text = _target_json(value).replace("\n", "\n  ")
        else:
            text = json.dumps(value)
        entries.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _target_json(target: Target) -> str:
    # In ASCII, the file survives an editor that saves it in a legacy code page.
    text = target.model_dump_json(indent=2, ensure_ascii=True, exclude={"calibration"})
    if target.calibration is None:
        return text
    rows = ",\n".join(f"    {row.model_dump_json()}" for row in target.calibration.rows)
    return text.removesuffix("\n}") + f',\n  "calibration": {{"rows": [\n{rows}\n  ]}}\n}}'


def load(path: str | Path) -> Layout:
    """Read a saved layout, from its file or from the folder that holds `layout.json`.

    It logs a warning if the layout began in format 1, whose pads and bumps are not kept.
    """
    layout = read_layout(path)
    warn_if_redrawn(layout)
    return layout


def warn_if_redrawn(layout: Layout) -> None:
    """Log what the rule `edition` finds, for a user who is shown no findings."""
    if layout.edition == FORMAT_1_EDITION:
        _log.warning(f"warning: {REDRAWN_WARNING}.")


def read_layout(path: str | Path) -> Layout:
    """Like `load`, for a caller that will show the findings and so needs no warning."""
    if Path(path).is_dir():
        path = Path(path) / "layout.json"
    text = read_text(path, what="layout", max_bytes=MAX_LAYOUT_BYTES)
    try:
        stored = json.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}. {_MEND}") from None
    except RecursionError:
        raise InputError(f"{path} nests too deeply to be a layout. {_MEND}") from None
    if not isinstance(stored, dict) or "format_version" not in stored:
        raise InputError(f"{path} has no format_version, so it is not a layout. {_MEND}")
    for key, word, latest in (
        ("format_version", "format", FORMAT_VERSION),
        ("edition", "edition", LATEST_EDITION),
    ):
        if isinstance(number := stored.get(key), int) and number > latest:
            raise InputError(
                f"{path} has {word} {number}, and this layoutc reads up to {word} {latest}. "
                "Upgrade layoutc."
            )
    _find_cell_files(stored.get("target"), Path(path).absolute().parent)
    return with_implied_options(_validated(stored, path))


def _validated(stored: dict[str, Any], path: str | Path) -> Layout:
    # Few files are edited by hand, and respelling takes longer than all the rest.
    # Only the target has switches, and elsewhere pydantic would take `true` for 1.
    if not _SWITCH.search(json.dumps(stored | {"target": None})):
        with suppress(ValidationError):
            return Layout.model_validate(stored)
    try:
        return Layout.model_validate(respelt(stored, Layout))
    except ValidationError as error:
        raise InputError(f"{path} is damaged:\n{describe_problems(error)}\n{_MEND}") from None


def _find_cell_files(target: Any, folder: Path) -> None:
    """Make the path of each cell file absolute. A relative one starts at the layout's folder.

    Format 1 kept the path on its author's machine. If nothing is there, a file of that name
    beside the layout is taken.
    """
    for table in ("cell", "check_qubits") if isinstance(target, dict) else ():
        keys = target.get(table)
        if isinstance(keys, dict) and isinstance(file := keys.get("file"), str) and file:
            places = folder / file, folder / PureWindowsPath(file).name
            keys["file"] = str(next(filter(os.path.isfile, places), places[0]))


def json_schema(kind: str) -> dict[str, Any]:
    """The schema of a "target" file or of a "layout".

    >>> json_schema("layout")["properties"]["format_version"]["const"]
    2
    """
    if choose(kind, ("target", "layout"), what="schema") == "layout":
        return _described(Layout)

    # A file may leave any key, the noise model's name included, to the target that it extends.
    schema = _described(Target)
    for table in (schema, *schema["$defs"].values()):
        table.pop("required", None)
    schema["properties"]["noise"] = {"anyOf": schema["properties"]["noise"]["oneOf"]}
    schema["properties"]["calibration"]["anyOf"].append({"type": "string"})
    schema["properties"]["extends"] = {
        "type": "string",
        "description": "A shipped target, or a file's path from this one, to take other keys from.",
    }
    return schema


def _described(model: type[Model]) -> dict[str, Any]:
    return {"$schema": _DIALECT} | model.model_json_schema(schema_generator=_WithMeanings)


class _WithMeanings(GenerateJsonSchema):
    def model_schema(self, schema: ModelSchema) -> dict[str, Any]:
        table = super().model_schema(schema)
        for key, meaning in meanings(schema["cls"]).items():
            table["properties"][key]["description"] = meaning
        return table
